//! A run of a core system, and its telling as a trace.

use std::collections::BTreeMap;

use hybrid_core::{
    Context, Control, Origin, Role, Step, StepKind, System, Type, Unsupported, Variable,
};
use hybrid_logic::{Rational, Sort, Value, Var};
use hybrid_protocol::{Sample, Trace, TraceKind, TraceStep};
use itertools::Itertools;

/// Longer loops are not looked for.
const LONGEST_LOOP: usize = 64;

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

/// A value to show. One that is only near is no part of the evidence.
#[derive(Clone, Debug, PartialEq)]
pub enum Reading {
    Exact(Value),
    Near(f64),
}

impl Reading {
    pub(crate) fn estimate(&self) -> Option<f64> {
        match self {
            Self::Exact(value) => Some(value.as_number()?.to_f64()),
            Self::Near(estimate) => Some(*estimate),
        }
    }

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
pub fn show_estimate(estimate: f64) -> String {
    let rounded: f64 = format!("{estimate:.8e}").parse().unwrap_or(estimate);
    if rounded != 0.0 && !(1e-5..1e12).contains(&rounded.abs()) {
        format!("{rounded:e}")
    } else {
        (rounded + 0.0).to_string()
    }
}

/// Tells a run in the model's own names, without the steps that change nothing.
pub fn tell(system: &dyn System, run: &[Visit], context: &Context) -> Result<Trace, Unsupported> {
    let (run, mut trace) = (without_loops(system, run)?, Trace::new());
    // Whether a step was left out since the last flow.
    let mut is_resumed = false;
    for (index, visit) in run.iter().enumerate() {
        let before = run[index.saturating_sub(1)];
        let mut told = state_of(system, visit)?;
        match &visit.by {
            Move::Start => told.text = "the run starts".into(),
            Move::Flow(samples) => {
                let goes_on = |last: &mut TraceStep| last.kind == TraceKind::Flow && is_resumed;
                if let Some(earlier) = trace.pop_if(goes_on) {
                    told.samples = earlier.samples;
                    told.samples.push(before.sample());
                }
                let start = trace.last().map_or(0.0, |last| last.time);
                told.kind = TraceKind::Flow;
                told.text = format!("time passes for {}", show_estimate(visit.time - start));
                told.samples.extend_from_slice(samples);
            }
            Move::Step(step) => {
                let step = &system.steps(&before.control)?[*step];
                let origins = telling_origins(step);
                let events = issued_events(system, before, visit).map(|event| format!("{event}!"));
                let story = origins.iter().map(|it| it.text.clone()).chain(events).join("; ");
                let is_idle = before.values == visit.values && origins.iter().all(|it| it.is_loop);
                told.kind = TraceKind::Jump;
                told.sources = origins.iter().filter_map(|it| context.place(it.span)).collect();
                told.text = match step.kind {
                    _ if is_idle && is_unseen(step) => String::new(),
                    StepKind::Environment if story.is_empty() => "the inputs change".into(),
                    StepKind::Action(action) if story.is_empty() => format!("ignore {action}"),
                    _ if story.is_empty() && changes_input(system, before, visit) => {
                        "the inputs change".into()
                    }
                    _ => story,
                };
            }
        }
        is_resumed = told.text.is_empty();
        trace.extend((!is_resumed).then_some(told));
    }
    Ok(trace)
}

impl Visit {
    /// The samples of the flow that led here, and then this state.
    pub fn into_samples(self) -> Vec<Sample> {
        let end = self.sample();
        let mut samples = if let Move::Flow(samples) = self.by { samples } else { Vec::new() };
        samples.push(end);
        samples
    }

    fn sample(&self) -> Sample {
        let reals = self.values.iter().filter(|(var, _)| var.sort == Sort::Real);
        let values = reals.filter_map(|(var, it)| Some((var.name.to_string(), it.estimate()?)));
        Sample { time: self.time, values: values.collect() }
    }
}

/// Leaves out what comes back to the same state at the same time, with no action on the way.
fn without_loops<'a>(system: &dyn System, run: &'a [Visit]) -> Result<Vec<&'a Visit>, Unsupported> {
    let (mut kept, mut since) = (Vec::<&Visit>::new(), 0);
    for visit in run {
        let is_seen = match (&visit.by, kept.last()) {
            (Move::Step(step), Some(last)) => !is_unseen(&system.steps(&last.control)?[*step]),
            (_, last) => last.is_none_or(|last| last.time != visit.time),
        };
        since =
            if is_seen { kept.len() } else { since.max(kept.len().saturating_sub(LONGEST_LOOP)) };
        let same =
            |earlier: &&Visit| earlier.control == visit.control && earlier.values == visit.values;
        match kept[since..].iter().position(same) {
            Some(offset) => kept.truncate(since + offset + 1),
            None => kept.push(visit),
        }
    }
    Ok(kept)
}

fn is_unseen(step: &Step) -> bool {
    matches!(step.kind, StepKind::Silent | StepKind::Environment)
}

/// Every component takes part in every jump, and most of them just stay where they are.
fn telling_origins(step: &Step) -> Vec<&Origin> {
    let has_move = is_unseen(step) && !step.origins.iter().all(|it| it.is_loop);
    step.origins.iter().filter(|origin| !has_move || !origin.is_loop).collect()
}

fn changes_input(system: &dyn System, before: &Visit, after: &Visit) -> bool {
    let mut inputs = system.variables().iter().filter(|variable| variable.role == Role::Input);
    inputs.any(|input| before.values.get(&input.var) != after.values.get(&input.var))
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
