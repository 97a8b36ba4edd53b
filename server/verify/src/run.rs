//! A run of a core system, and its telling as a trace.

use std::collections::BTreeMap;

use hybrid_logic::{Rational, Value, Var};
use hybrid_model::core::{Control, StepKind, System, Unsupported};
use hybrid_model::design::{Type, Variable};
use hybrid_protocol::{Sample, Trace, TraceKind, TraceStep};
use itertools::Itertools;

use crate::Context;

/// Begins with [`Move::Start`].
pub type Run = Vec<Visit>;

/// A state of a run, and how the run came to it.
#[derive(Clone, Debug)]
pub struct Visit {
    pub by: Move,
    pub control: Control,
    pub time: f64,
    /// Every variable, defined ones too.
    pub values: BTreeMap<Var, Reading>,
}

#[derive(Clone, Debug)]
pub enum Move {
    Start,
    /// Time passed. The samples lie inside a curved flow, for plotting.
    Flow(Vec<Sample>),
    /// The step of this index, among those of the control before.
    Step(usize),
}

/// A value to show. It is no part of the evidence.
#[derive(Clone, Debug, PartialEq)]
pub enum Reading {
    Exact(Value),
    Near(f64),
}

impl Reading {
    fn show(&self, variable: &Variable) -> String {
        match self {
            Self::Exact(Value::Number(number)) if is_unwieldy(number) => {
                show_estimate(number.to_f64())
            }
            Self::Exact(value) => variable.ty.show(value),
            Self::Near(estimate) => show_estimate(*estimate),
        }
    }
}

fn is_unwieldy(number: &Rational) -> bool {
    !number.is_integer() && number.to_string().len() > 12
}

/// Nine significant digits at most, which is enough to see a narrow violation.
pub(crate) fn show_estimate(estimate: f64) -> String {
    let rounded: f64 = format!("{estimate:.8e}").parse().unwrap_or(estimate);
    if rounded != 0.0 && !(1e-5..1e12).contains(&rounded.abs()) {
        format!("{rounded:e}")
    } else {
        (rounded + 0.0).to_string()
    }
}

/// Tells a run in the model's own names.
pub fn tell(system: &dyn System, run: &[Visit], context: &Context) -> Result<Trace, Unsupported> {
    let mut trace = Trace::new();
    for (index, visit) in run.iter().enumerate() {
        let before = &run[index.saturating_sub(1)];
        let mut told = state_of(system, visit)?;
        match &visit.by {
            Move::Start => told.text = "the run starts".into(),
            Move::Flow(_) if visit.time == before.time && visit.values == before.values => continue,
            Move::Flow(samples) => {
                told.kind = TraceKind::Flow;
                told.text = format!("time passes for {}", show_estimate(visit.time - before.time));
                told.samples = samples.clone();
            }
            Move::Step(step) => {
                let step = &system.steps(&before.control)?[*step];
                let events = issued_events(system, before, visit).map(|event| format!("{event}!"));
                let story =
                    step.origins.iter().map(|origin| origin.text.clone()).chain(events).join("; ");
                told.kind = TraceKind::Jump;
                told.sources =
                    step.origins.iter().filter_map(|origin| context.place(origin.span)).collect();
                told.text = match step.kind {
                    _ if !story.is_empty() => story,
                    StepKind::Environment => "the inputs change".into(),
                    _ => continue,
                };
            }
        }
        trace.push(told);
    }
    Ok(trace)
}

fn state_of(system: &dyn System, visit: &Visit) -> Result<TraceStep, Unsupported> {
    let shown = system.variables().iter().filter(|variable| variable.ty != Type::Event);
    let values = shown.filter_map(|variable| {
        Some((variable.var.name.to_string(), visit.values.get(&variable.var)?.show(variable)))
    });
    Ok(TraceStep {
        kind: TraceKind::Start,
        time: visit.time,
        text: String::new(),
        at: system.stay(&visit.control)?.places.iter().map(ToString::to_string).collect(),
        values: values.collect(),
        sources: Vec::new(),
        samples: Vec::new(),
    })
}

fn issued_events(system: &dyn System, before: &Visit, after: &Visit) -> impl Iterator<Item = Var> {
    let events = system.variables().iter().filter(|variable| variable.ty == Type::Event);
    events.map(|event| event.var).filter(|var| before.values.get(var) != after.values.get(var))
}
