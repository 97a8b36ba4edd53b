//! A simulated run in the model's own names.

use std::ops::Deref;
use std::sync::Arc;

use hybrid_core::{Context, StepKind, System, Unsupported, Variable};
use hybrid_logic::{Rational, Sort, Value};
use hybrid_protocol::Trace;
use itertools::Itertools;

use super::{Row, Stop, simulate};
use crate::run::{Move, Reading, Visit, tell};

/// A run with more states than this is cut short, as no reader could follow it.
const MOST_ROWS: usize = 50_000;

impl Row<'_> {
    /// The value of the variable of this index, as the user would write it. `None` if undefined.
    pub fn show(&self, index: usize, variable: &Variable) -> Option<String> {
        match reading(variable, self.values[index])? {
            Reading::Exact(value) => Some(variable.ty.show(&value)),
            Reading::Near(value) => Some(Self::number(value)),
        }
    }

    /// Without the digits that are rounding alone.
    pub fn number(value: f64) -> String {
        let value: f64 = format!("{value:.11e}").parse().unwrap_or(value);
        let is_plain = value == 0.0 || (1e-5..1e15).contains(&value.abs());
        if is_plain { (value + 0.0).to_string() } else { format!("{value:e}") }
    }

    /// What has just happened, if anything.
    pub fn event(&self) -> String {
        match self.step {
            Some(step) if step.kind == StepKind::Environment && step.origins.is_empty() => {
                "the inputs change".into()
            }
            step => {
                step.iter().flat_map(|step| &step.origins).map(|origin| &origin.text).join("; ")
            }
        }
    }
}

fn reading(variable: &Variable, value: f64) -> Option<Reading> {
    Some(match variable.var.sort {
        _ if value.is_nan() => return None,
        Sort::Bool => Reading::Exact(Value::from(value > 0.5)),
        Sort::Int => Reading::Exact(Rational::from_f64(value.round())?.into()),
        Sort::Real => Reading::Near(value),
    })
}

/// The run of [`simulate`] as a trace, and why it ends.
pub fn trace(
    system: &Arc<dyn System>,
    until: Rational,
    seed: u64,
    context: &Context,
) -> Result<(Trace, Stop), Unsupported> {
    let sketch = sketch(system, until, seed, context)?;
    Ok((tell(&**system, &sketch, context)?, sketch.stop))
}

/// A run computed in floating point. It may not exist.
///
/// It can be shown like a certified run:
/// ```
/// use hybrid_witness::{CertifiedRun, Sketch, run::Visit};
/// fn either<'a>(sketch: &'a Sketch, run: &'a CertifiedRun) -> [&'a [Visit]; 2] { [sketch, run] }
/// ```
/// But it does not pass for one:
/// ```compile_fail
/// use hybrid_witness::{CertifiedRun, Sketch};
/// fn forge(sketch: Sketch) -> CertifiedRun { sketch.into() }
/// ```
#[derive(Clone, Debug)]
pub struct Sketch {
    visits: Vec<Visit>,
    pub stop: Stop,
}

impl Deref for Sketch {
    type Target = [Visit];

    fn deref(&self) -> &[Visit] {
        &self.visits
    }
}

/// The run of [`simulate`], kept whole.
pub fn sketch(
    system: &Arc<dyn System>,
    until: Rational,
    seed: u64,
    context: &Context,
) -> Result<Sketch, Unsupported> {
    let (mut run, mut rows) = (Vec::<Visit>::new(), 0);
    let stop = simulate(system.clone(), until, seed, &mut |row| {
        let by = match (
            row.index,
            run.pop_if(|last| row.index.is_none() && matches!(last.by, Move::Flow(_))),
        ) {
            (Some(index), _) => Move::Step(index),
            (None, Some(last)) => Move::Flow(last.into_samples()),
            (None, _) if run.is_empty() => Move::Start,
            (None, _) => Move::Flow(Vec::new()),
        };
        let values = system.variables().iter().zip(row.values);
        let values =
            values.filter_map(|(variable, value)| Some((variable.var, reading(variable, *value)?)));
        run.push(Visit {
            by,
            control: row.control.clone(),
            time: row.time,
            values: values.collect(),
        });
        rows += 1;
        rows < MOST_ROWS && !context.should_stop()
    })?;
    Ok(Sketch { visits: run, stop })
}
