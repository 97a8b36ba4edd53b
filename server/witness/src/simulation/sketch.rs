//! A simulated run for people to read.

use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use hybrid_core::{Context, Control, Query, Step, StepKind, System, Unsupported, Variable};
use hybrid_logic::{Name, Rational};
use hybrid_protocol::Trace;
use itertools::Itertools;

use super::{Choices, Simulator, Stop, Task};
use crate::floats::show;
use crate::run::{Move, Reading, Visit, tell};
use crate::tuning::{LONGEST_SKETCH, MOST_ROWS};

/// A state of a simulated run.
pub struct Row<'a> {
    pub time: f64,
    pub places: &'a [Name],
    /// Of the system's variables, in order. False and true are 0 and 1.
    pub values: &'a [f64],
    /// The step that has just been taken.
    pub step: Option<&'a Step>,
    pub(super) control: &'a Control,
    /// Of `step`, among those of the control before.
    pub(super) index: Option<usize>,
}

impl Row<'_> {
    /// The value of the variable of this index, as the user would write it. `None` if undefined.
    pub fn show(&self, index: usize, variable: &Variable) -> Option<String> {
        match Reading::near(variable, self.values[index])? {
            Reading::Exact(value) => Some(variable.ty.show(&value)),
            Reading::Near(value) => Some(Self::number(value)),
        }
    }

    /// Without the digits that are rounding alone.
    pub fn number(value: f64) -> String {
        show(value, 12)
    }

    /// What has just happened, if anything.
    pub fn event(&self) -> String {
        let Some(step) = self.step else { return String::new() };
        if step.kind == StepKind::Environment && step.origins.is_empty() {
            return "the inputs change".into();
        }
        step.origins.iter().map(|origin| &origin.text).join("; ")
    }
}

/// One run up to a time, which is the same for the same seed. `read` tells whether to go on.
pub fn simulate(
    system: Arc<dyn System>,
    until: Rational,
    seed: u64,
    read: &mut dyn FnMut(Row) -> bool,
) -> Result<Stop, Unsupported> {
    let query = Query { system, goal: false.into(), horizon: Some(until), observed: Vec::new() };
    let context = Context::new(&(), &|_| None, Duration::MAX);
    let simulator = Simulator { tolerance: 1e-10, ..Simulator::new(&query, &context)? };
    let (choices, task) = (Choices::typical(seed), Task::meet(LONGEST_SKETCH));
    let trial = simulator.run(choices, task, Some(&mut |row| read(row)))?;
    Ok(trial.map_or(Stop::NoStart, |trial| trial.stop))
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
    let (mut visits, mut rows) = (Vec::new(), 0);
    let stop = simulate(system.clone(), until, seed, &mut |row| {
        let flow = if rows == 0 { Move::Start } else { Move::Flow(Vec::new()) };
        let (by, control) = (row.index.map_or(flow, Move::Step), row.control.clone());
        let values = system.variables().iter().zip(row.values);
        let values = values.filter_map(|(it, value)| Some((it.var, Reading::near(it, *value)?)));
        Visit { by, control, time: row.time, values: values.collect() }.append_to(&mut visits);
        rows += 1;
        rows < MOST_ROWS && !context.should_stop()
    })?;
    Ok(Sketch { visits, stop })
}
