//! The direct check: can the monitor of the design and the specification fail?

use std::sync::Arc;

use hybrid_logic::{Formula, Hazard, Var, is_satisfiable};
use hybrid_model::core::{self, System, Unsupported};
use hybrid_protocol::{Outcome, Trace, TraceKind, Verdict};
use indexmap::IndexSet;
use itertools::Itertools;

use super::echo::Echo;
use super::instant::QUESTION_WORK;
use super::monitor::{Aim, Monitor, Phase, Settings, is_own};
use super::question::Question;
use super::sides::Sides;
use crate::problem::{Finding, Reachability};
use crate::replay::{self, Path};
use crate::run::{Move, Visit, show_estimate, tell};
use crate::{Context, falsifier, portfolio, refinement};

const METHOD: &str = "direct refinement";

/// The monitors in the order in which they are tried, each with its copies of the registers and its
/// share of the time that is left. The first two are exact for most specifications.
const ATTEMPTS: [(Aim, usize, f64); 6] = [
    (Aim::Prove, 1, 0.6),
    (Aim::Refute, 2, 0.3),
    (Aim::Prove, 3, 0.4),
    (Aim::Prove, 6, 0.4),
    (Aim::Refute, 8, 0.5),
    (Aim::Prove, 12, 1.0),
];

pub(super) fn decide(question: &Question, context: &Context) -> Outcome {
    let sides = match Sides::new(question) {
        Ok(sides) => Arc::new(sides),
        Err(Unsupported(reason)) => return Outcome::unknown(reason),
    };
    if follows_blindly(&sides, &context.share(0.25)) == Ok(true) {
        return Outcome::proved(format!("{METHOD}, by simulation"));
    }
    let mut reason = None;
    for (aim, copies, share) in ATTEMPTS {
        let attempt = Attempt {
            question,
            sides: &sides,
            settings: Settings { aim, copies, is_timed: false },
        };
        match attempt.run(&context.share(share)) {
            Ok(outcome) if outcome.verdict != Verdict::Unknown => return outcome,
            Ok(outcome) => reason = reason.or(outcome.reason),
            Err(Unsupported(why)) => reason = reason.or(Some(why)),
        }
        if context.should_stop() {
            break;
        }
    }
    Outcome::unknown(reason.unwrap_or_else(|| "time ran out; raise the time limit".into()))
}

/// Whether the specification follows from all values, reachable or not, and with no register. Then
/// the dynamics need no analysis.
fn follows_blindly(sides: &Arc<Sides>, context: &Context) -> Result<bool, Unsupported> {
    let settings = Settings { aim: Aim::Prove, copies: 0, is_timed: false };
    let monitor = Monitor::new(sides.clone(), settings, context.budget())?;
    let mut controls =
        IndexSet::<_>::from_iter(monitor.starts()?.into_iter().map(|start| start.control));
    let mut done = 0;
    while let Some(control) = controls.get_index(done).cloned() {
        let stay = monitor.stay(&control)?;
        let may_occur = |hazard: &Hazard| {
            let known = stay.invariant.conjuncts().iter().filter(|part| !part.is_partial());
            is_satisfiable(
                &(Formula::all(known.cloned()) & &hazard.undefined_when),
                &context.budget().portion(QUESTION_WORK),
            ) != Some(false)
        };
        if monitor.state(&control).threads.is_empty()
            || stay.hazards().iter().any(may_occur)
            || context.should_stop()
        {
            return Ok(false);
        }
        controls.extend(monitor.steps(&control)?.iter().map(|step| step.target.clone()));
        done += 1;
    }
    Ok(true)
}

/// Whether the claim is false for all values of these unknowns.
pub(super) fn fails_throughout(
    question: &Question,
    unknowns: &[Var],
    context: &Context,
) -> Option<bool> {
    let sides = Arc::new(Sides::new(question).ok()?);
    let attempt = Attempt {
        question,
        sides: &sides,
        settings: Settings { aim: Aim::Refute, copies: 2, is_timed: false },
    };
    let (monitor, mut problem) = attempt.pose(false, context).ok()?;
    problem.goal = Monitor::goal() & !Monitor::undefined();
    let constants =
        Vec::from_iter(unknowns.iter().filter_map(|var| core::constant(monitor.variables(), *var)));
    Some(matches!(
        falsifier::reach_for_all(&problem, &constants, context)?,
        Finding::Reached { .. }
    ))
}

struct Attempt<'a> {
    question: &'a Question,
    sides: &'a Arc<Sides>,
    settings: Settings,
}

impl Attempt<'_> {
    fn pose(
        &self,
        is_timed: bool,
        context: &Context,
    ) -> Result<(Arc<Monitor>, Reachability), Unsupported> {
        let monitor = Arc::new(Monitor::new(
            self.sides.clone(),
            Settings { is_timed, ..self.settings },
            context.budget(),
        )?);
        let horizon = self.question.horizon.clone();
        Ok((
            monitor.clone(),
            Reachability { system: monitor, goal: Monitor::goal(), horizon, observed: Vec::new() },
        ))
    }

    fn run(&self, context: &Context) -> Result<Outcome, Unsupported> {
        let (monitor, problem) = self.pose(false, context)?;
        let is_proof = self.settings.aim == Aim::Prove;
        let (method, run) = match portfolio::reach(&problem, context) {
            Finding::Unreachable { method, .. } if is_proof => {
                return Ok(Outcome::proved(format!("{METHOD}, by {method}")));
            }
            Finding::Unreachable { .. } => return Ok(Outcome::new(Verdict::Unknown)),
            Finding::Unknown { reason } => return Ok(Outcome::unknown(reason)),
            Finding::Reached { method, run } => (format!("{METHOD}, by {method}"), run),
        };
        if let Some(Phase::Undefined(operation)) =
            run.last().map(|visit| monitor.state(&visit.control).phase)
        {
            return Ok(Outcome::unknown(format!(
                "`{operation}` may be undefined in some run; guard it"
            )));
        }
        let certified = if is_proof {
            self.certified(&monitor, &run, context)
        } else {
            Some((monitor.clone(), run.clone()))
        };
        if let Some((monitor, run)) = certified {
            let (reason, trace) = self.explain(&monitor, &run, context)?;
            return Ok(Outcome::refuted(method, reason, trace));
        }
        Ok(Outcome::unknown(format!(
            "not every hidden choice of `{}` could be followed, so this may or may not be a \
             counterexample: {}; let the specification show its choices in outputs or actions",
            self.question.specification,
            self.explain(&monitor, &run, context)?.0
        )))
    }

    /// A run with the same steps whose trace is shown to be none of the specification's.
    fn certified(
        &self,
        monitor: &Monitor,
        run: &[Visit],
        context: &Context,
    ) -> Option<(Arc<Monitor>, Vec<Visit>)> {
        let (timed, problem) = self.pose(true, context).ok()?;
        let steps = Vec::from_iter(
            run.iter()
                .filter_map(|it| if let Move::Step(step) = it.by { Some(step) } else { None }),
        );
        let starts =
            monitor.starts().ok()?.into_iter().positions(|start| start.control == run[0].control);
        let run = starts.into_iter().find_map(|start| {
            replay::along(&problem, &Path { start, steps: steps.clone() }, context)
        })?;
        let system = Arc::new(Echo::new(&timed, &run, context.budget())?);
        let echo = Reachability { system, goal: Echo::goal(), horizon: None, observed: Vec::new() };
        matches!(portfolio::reach(&echo, &context.share(0.25)), Finding::Unreachable { .. })
            .then_some((timed, run))
    }

    fn explain(
        &self,
        monitor: &Monitor,
        run: &[Visit],
        context: &Context,
    ) -> Result<(String, Trace), Unsupported> {
        let mut trace = Trace::new();
        for mut step in tell(monitor, run, context)? {
            step.values.retain(|name, _| !is_own(name));
            step.samples
                .iter_mut()
                .for_each(|sample| sample.values.retain(|name, _| !is_own(name)));
            step.at.retain(|place| !is_own(place));
            if let Some(earlier) = trace
                .pop_if(|earlier| earlier.kind == TraceKind::Flow && step.kind == TraceKind::Flow)
            {
                let end = earlier
                    .values
                    .iter()
                    .filter_map(|(name, value)| Some((name.clone(), value.parse().ok()?)));
                let corner = hybrid_protocol::Sample { time: earlier.time, values: end.collect() };
                step.samples = [earlier.samples, vec![corner], step.samples].concat();
                step.text = format!(
                    "time passes for {}",
                    show_estimate(step.time - trace.last().map_or(0.0, |it| it.time))
                );
            }
            trace.push(step);
        }
        let mut places = Vec::new();
        let last = run
            .iter()
            .rev()
            .map(|visit| monitor.state(&visit.control).threads)
            .find(|it| !it.is_empty());
        for thread in last.unwrap_or_default() {
            places.extend(self.sides.specification.stay(&thread.control)?.places.last().copied());
        }
        let there = match places.iter().unique().map(|place| format!("`{place}`")).join(" or ") {
            places if places.is_empty() => places,
            places => format!(" from {places}"),
        };
        let what = match trace.last() {
            Some(step) if step.kind == TraceKind::Flow => {
                format!("follow the flow up to time {}{there}", show_estimate(step.time))
            }
            Some(step) if step.kind == TraceKind::Jump => {
                format!("follow `{}` at time {}{there}", step.text, show_estimate(step.time))
            }
            _ => "start with these values".into(),
        };
        let shown = trace.last().into_iter().flat_map(|step| &step.values);
        let shown = shown
            .filter(|(name, _)| self.sides.shown.iter().any(|(_, own)| own.name == name.as_str()));
        let values = shown.map(|(name, value)| format!("{name} = {value}")).join(", ");
        let values = if values.is_empty() { values } else { format!(", where {values}") };
        Ok((format!("`{}` cannot {what}{values}", self.question.specification), trace))
    }
}
