//! The direct check: can the monitor of the design and the specification fail?

use std::sync::Arc;

use hybrid_core::{Context, Query, System, Unsupported};
use hybrid_logic::{Formula, Var};
use hybrid_protocol::{Outcome, Verdict};
use hybrid_reach::Finding;
use hybrid_witness::run::{Move, Visit};

use super::explain;
use super::monitor::{Aim, Mimicry, Monitor, Settings, State};
use super::question::Question;

const fn settings(aim: Aim, copies: usize, mimicry: Mimicry) -> Settings {
    Settings { aim, has_timer: copies > 1, copies, mimicry }
}

/// The monitors in the order in which they are tried.
/// The second is exact for most specifications.
const ATTEMPTS: [Settings; 8] = [
    settings(Aim::Prove, 1, Mimicry::CommonParts),
    settings(Aim::Prove, 1, Mimicry::None),
    settings(Aim::Prove, 1, Mimicry::Namesakes),
    settings(Aim::Prove, 4, Mimicry::None),
    settings(Aim::Refute, 4, Mimicry::None),
    settings(Aim::Prove, 4, Mimicry::Namesakes),
    settings(Aim::Prove, 12, Mimicry::None),
    settings(Aim::Refute, 12, Mimicry::None),
];

pub fn decide(question: &Question, context: &Context) -> Outcome {
    crate::first_verdict(ATTEMPTS, context, |settings, context| {
        try_monitor(question, settings, context)
    })
}

fn try_monitor(
    question: &Question,
    settings: Settings,
    context: &Context,
) -> Result<Outcome, Unsupported> {
    let monitor = Arc::new(Monitor::new(question, settings, context.budget())?);
    let undecided = || Ok(Outcome::new(Verdict::Unknown));
    if !monitor.has_model() {
        return undecided();
    }
    let problem = pose(monitor.clone(), Monitor::has_failed() | Monitor::is_undefined(), question);
    match hybrid_reach::decide(&problem, context) {
        Finding::Unreachable(proof) if settings.aim == Aim::Prove => {
            let method = proof.method();
            Ok(Outcome::proved(format!("direct refinement, by {method}")))
        }
        Finding::Unreachable(_) => undecided(),
        Finding::Reached { .. } if settings.mimicry != Mimicry::None => undecided(),
        Finding::Unknown { reason } => Ok(Outcome::unknown(reason)),
        Finding::Reached { method, run } => {
            if let Some(State::Undefined(operation)) =
                run.last().map(|it| monitor.state(&it.control))
            {
                return Ok(Outcome::unknown(format!("`{operation}` may be undefined in some run")));
            }
            let (reason, trace) = explain::failure(&monitor, question, &run, context)?;
            Ok(if is_exact(&monitor, &run)? {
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

/// Whether the specification fails to follow some run, whatever values these unknowns have.
pub fn fails_for_all(question: &Question, unknowns: &[Var], context: &Context) -> bool {
    let settings = settings(Aim::Refute, 4, Mimicry::None);
    let Ok(monitor) = Monitor::new(question, settings, context.budget()) else { return false };
    let constants =
        unknowns.iter().filter_map(|var| hybrid_core::constant(monitor.variables(), *var));
    let constants: Vec<_> = constants.collect();
    let problem = pose(Arc::new(monitor), Monitor::has_failed(), question);
    matches!(
        hybrid_reach::reach_for_all(&problem, &constants, context),
        Some(Finding::Reached { .. })
    )
}

fn pose(monitor: Arc<Monitor>, goal: Formula, question: &Question) -> Query {
    Query { system: monitor, goal, horizon: question.horizon.clone(), observed: Vec::new() }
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
