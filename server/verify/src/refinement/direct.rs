//! The direct check: can the monitor of the design and the specification fail?

use std::sync::Arc;

use hybrid_model::core::Unsupported;
use hybrid_protocol::{Outcome, Verdict};

use super::monitor::{Aim, Monitor, Settings, State};
use super::question::Question;
use super::{coarse, explain, induction};
use crate::problem::{Finding, Reachability};
use crate::run::{Move, Visit};
use crate::{Context, portfolio};

const fn attempt(aim: Aim, copies: usize, share: f64) -> (Settings, f64) {
    (Settings { aim, has_timer: copies > 1, copies, mimics: false }, share)
}

/// The monitors in the order in which they are tried, each with its share of the time that is left.
/// The first is exact for most specifications.
const ATTEMPTS: [(Settings, f64); 7] = [
    attempt(Aim::Prove, 1, 0.8),
    (Settings { aim: Aim::Prove, has_timer: false, copies: 1, mimics: true }, 0.2),
    attempt(Aim::Prove, 4, 0.4),
    attempt(Aim::Refute, 4, 0.4),
    (Settings { aim: Aim::Prove, has_timer: true, copies: 4, mimics: true }, 0.3),
    attempt(Aim::Prove, 12, 0.5),
    attempt(Aim::Refute, 12, 1.0),
];

pub(super) fn decide(question: &Question, context: &Context) -> Outcome {
    let mut reason = None;
    for (settings, share) in ATTEMPTS {
        match try_monitor(question, settings, &context.share(share)) {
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

fn try_monitor(
    question: &Question,
    settings: Settings,
    context: &Context,
) -> Result<Outcome, Unsupported> {
    let monitor = Arc::new(Monitor::new(question, settings, context.budget())?);
    let undecided = || Ok(Outcome::new(Verdict::Unknown));
    if settings.mimics && !monitor.can_mimic() {
        return undecided();
    }
    let problem = Reachability {
        system: monitor.clone(),
        goal: Monitor::goal(),
        horizon: question.horizon.clone(),
        observed: Vec::new(),
    };
    match reach(&problem, settings.aim, context) {
        Finding::Unreachable { method, .. } if settings.aim == Aim::Prove => {
            Ok(Outcome::proved(format!("direct refinement, by {method}")))
        }
        Finding::Unreachable { .. } => undecided(),
        Finding::Unknown { reason } => Ok(Outcome::unknown(reason)),
        Finding::Reached { method, run } => {
            if let Some(State::Undefined(operation)) =
                run.last().map(|it| monitor.state(&it.control))
            {
                return Ok(Outcome::unknown(format!("`{operation}` may be undefined in some run")));
            }
            let (reason, trace) = explain::failure(&monitor, question, &run, context)?;
            Ok(if !settings.mimics && is_exact(&monitor, &run)? {
                Outcome::refuted(format!("direct refinement, by {method}"), reason, trace)
            } else {
                Outcome::unknown(format!(
                    "not every hidden choice of `{}` could be followed, so this may or may not be \
                     a counterexample: {reason}; let the specification show its choices in outputs",
                    question.specification
                ))
            })
        }
    }
}

/// The cheap ways first: most refinements do not depend on most of the data.
fn reach(problem: &Reachability, aim: Aim, context: &Context) -> Finding {
    let survey = coarse::Survey::of(problem);
    if aim == Aim::Prove && survey.is_hard && induction::proves(problem, &context.share(0.25)) {
        return Finding::Unreachable { method: "induction".into(), bounds: Default::default() };
    }
    let share = if survey.is_hard { 0.4 } else { 1.0 };
    coarse::reach(problem, survey, &context.share(share))
        .unwrap_or_else(|| portfolio::reach(problem, context))
}

/// Whether the run of the monitor has kept every run of the specification.
fn is_exact(monitor: &Monitor, run: &[Visit]) -> Result<bool, Unsupported> {
    for pair in run.windows(2) {
        if let Move::Step(index) = pair[1].by
            && !monitor.expansion(&pair[0].control)?.notes[index].is_exact
        {
            return Ok(false);
        }
    }
    Ok(true)
}
