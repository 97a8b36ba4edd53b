//! A run of a core system, and its telling as a trace.

use std::collections::BTreeMap;

use hybrid_core::{Context, Control, Role, Step, StepKind, System, Type, Unsupported, Variable};
use hybrid_logic::{Rational, Sort, Value, Var};
use hybrid_protocol::{Sample, Trace, TraceKind, TraceStep};
use itertools::Itertools;

use crate::floats::show;
use crate::tuning::LONGEST_LOOP;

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

    /// Of a float. `None` if it is undefined.
    pub(crate) fn near(variable: &Variable, value: f64) -> Option<Self> {
        Some(match variable.var.sort {
            _ if value.is_nan() => return None,
            Sort::Bool => Self::Exact(Value::from(value > 0.5)),
            Sort::Int => Self::Exact(Rational::from_f64(value.round())?.into()),
            Sort::Real => Self::Near(value),
        })
    }

    fn show(&self, variable: &Variable) -> String {
        let is_unwieldy = |it: &Rational| !it.is_integer() && it.to_string().len() > 12;
        match self {
            Self::Exact(Value::Number(it)) if is_unwieldy(it) => show_estimate(it.to_f64()),
            Self::Exact(value) => variable.ty.show(value),
            Self::Near(estimate) => show_estimate(*estimate),
        }
    }
}

/// Nine significant digits at most, which is enough to see a narrow violation.
pub fn show_estimate(estimate: f64) -> String {
    show(estimate, 9)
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
                // Every component takes part in every jump, and most just stay where they are.
                let only_loops = step.origins.iter().all(|it| it.is_loop);
                let mut origins = Vec::from_iter(&step.origins);
                origins.retain(|it| !it.is_loop || only_loops || !is_unseen(step));
                let is_changed =
                    |it: &&Variable| before.values.get(&it.var) != visit.values.get(&it.var);
                let mut changed = system.variables().iter().filter(is_changed);
                let events = changed.clone().filter(|it| it.ty == Type::Event);
                let events = events.map(|event| format!("{}!", event.var));
                let text = origins.iter().map(|it| it.text.clone()).chain(events).join("; ");
                told.kind = TraceKind::Jump;
                told.sources = origins.iter().filter_map(|it| context.place(it.span)).collect();
                told.text = match step.kind {
                    _ if only_loops && is_unseen(step) && before.values == visit.values => {
                        String::new()
                    }
                    _ if !text.is_empty() => text,
                    StepKind::Environment => "the inputs change".into(),
                    StepKind::Action(action) => format!("ignore {action}"),
                    _ if changed.any(|it| it.role == Role::Input) => "the inputs change".into(),
                    _ => text,
                };
            }
        }
        is_resumed = told.text.is_empty();
        trace.extend((!is_resumed).then_some(told));
    }
    Ok(trace)
}

impl Visit {
    /// Flows that follow each other become one.
    pub(crate) fn append_to(mut self, run: &mut Vec<Self>) {
        if let Move::Flow(later) = &mut self.by
            && let Some(last) = run.pop_if(|last| matches!(last.by, Move::Flow(_)))
            && let (between, Move::Flow(earlier)) = (last.sample(), last.by)
        {
            let rest = std::mem::replace(later, earlier);
            later.extend([between].into_iter().chain(rest));
        }
        run.push(self);
    }

    pub(crate) fn sample(&self) -> Sample {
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
