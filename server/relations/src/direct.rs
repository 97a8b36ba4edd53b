//! The direct check: can the monitor of the design and the specification fail?

use std::sync::Arc;

use hybrid_core::{Context, Lane, Pace, Query, System, Unsupported, constant};
use hybrid_logic::{Rational, Var};
use hybrid_reach::Finding;
use indexmap::IndexSet;

use crate::Answer;
use crate::explain::explain;
use crate::membership::certified;
use crate::monitor::{Aim, Choices, Monitor, Phase, Settings};
use crate::sides::Sides;
use crate::tuning::{HEAD_START, PREFERENCE};

const METHOD: &str = "direct refinement";

const fn settings(aim: Aim, choices: Choices, copies: usize) -> Settings {
    Settings { aim, choices, copies, is_timed: false }
}

/// In order of preference. The second is exact for most specifications, and then proves as well.
const ATTEMPTS: [Settings; 8] = [
    settings(Aim::Prove, Choices::CopyCommon, 1),
    settings(Aim::Refute, Choices::Open, 2),
    settings(Aim::Prove, Choices::CopyNamesakes, 1),
    settings(Aim::Prove, Choices::Open, 4),
    settings(Aim::Prove, Choices::Guess, 3),
    settings(Aim::Refute, Choices::Open, 12),
    settings(Aim::Prove, Choices::Open, 12),
    settings(Aim::Prove, Choices::Guess, 12),
];

/// Whether each trace of the design, up to the horizon, is one of the specification's.
pub fn refinement(sides: Sides, horizon: Option<&Rational>, context: &Context) -> Answer {
    let sides = &Arc::new(sides);
    // In lockstep, an escape to infinity blocks a proof, and only the engines can rule one out.
    if sides.lockstep().is_none() && context.rationed(|it| simulates(sides, it)) == Ok(true) {
        return Answer::Holds { method: format!("{METHOD}, by simulation"), proof: None };
    }
    let lanes = ATTEMPTS.into_iter().zip(0..).map(|(settings, rank)| {
        let slowness = PREFERENCE.pow(rank);
        let delay = HEAD_START * (slowness - 1) / (PREFERENCE - 1);
        Lane::new(Pace { delay, slowness }, move |context| {
            attempt(sides, settings, horizon, context).unwrap_or_else(|it| Some(it.into()))
        })
    });
    let decides =
        |it: &Option<Answer>| matches!(it, Some(Answer::Holds { .. } | Answer::Fails { .. }));
    let answer =
        context.race(lanes, decides).unwrap_or_else(|all| all.into_iter().flatten().next());
    answer
        .unwrap_or_else(|| Answer::Unknown { reason: "time ran out; raise the time limit".into() })
}

/// Whether the specification is shown to miss a trace, whatever values these unknowns have.
pub fn fails_throughout(
    sides: Sides,
    horizon: Option<&Rational>,
    unknowns: &[Var],
    context: &Context,
) -> bool {
    let settings = settings(Aim::Refute, Choices::Open, 4);
    let Ok(monitor) = Monitor::new(sides.into(), settings, context.budget()) else { return false };
    let constants =
        Vec::from_iter(unknowns.iter().filter_map(|var| constant(monitor.variables(), *var)));
    let query = Arc::new(monitor).query(horizon);
    let query = Query { goal: query.goal & !Monitor::undefined(), ..query };
    hybrid_reach::reach_for_all(&query, &constants, context).and_then(Finding::run).is_some()
}

/// Whether the specification follows from all values, reachable or not, and with no register. Then
/// the dynamics need no analysis.
fn simulates(sides: &Arc<Sides>, context: &Context) -> Result<bool, Unsupported> {
    let settings = settings(Aim::Prove, Choices::CopyCommon, 0);
    let monitor = Monitor::new(sides.clone(), settings, context.budget())?;
    let mut controls =
        IndexSet::<_>::from_iter(monitor.starts()?.into_iter().map(|start| start.control));
    let mut done = 0;
    while let Some(control) = controls.get_index(done) {
        let (stay, steps) = (monitor.stay(control)?, monitor.steps(control)?);
        let executor = monitor.executor(stay.invariant.clone());
        let mut next = std::iter::once(control).chain(steps.iter().map(|step| &step.target));
        if next.any(|control| monitor.state(control).threads.is_empty())
            || stay.hazards().iter().any(|it| executor.may_hold(&it.undefined_when))
            || context.should_stop()
        {
            return Ok(false);
        }
        controls.extend(steps.iter().map(|step| step.target.clone()));
        done += 1;
    }
    Ok(true)
}

/// `None` if what the engines found is of no use.
fn attempt(
    sides: &Arc<Sides>,
    settings: Settings,
    horizon: Option<&Rational>,
    context: &Context,
) -> Result<Option<Answer>, Unsupported> {
    let monitor = Arc::new(Monitor::new(sides.clone(), settings, context.budget())?);
    let (design, specification) = (&sides.design_name, &sides.specification_name);
    let unknown = |reason| Ok(Some(Answer::Unknown { reason }));
    let (method, run) = match hybrid_reach::decide(&monitor.clone().query(horizon), context) {
        Finding::Unreachable(proof) => {
            let method = format!("{METHOD}, by {}", proof.method());
            return Ok(monitor
                .serves(Aim::Prove)
                .then_some(Answer::Holds { method, proof: Some(proof) }));
        }
        // The engine's reason may be about registers, of which the user knows nothing.
        Finding::Unknown { .. } if monitor.uses_own_variables() => {
            return unknown(format!(
                "whether `{specification}` can always follow depends on the states that `{design}` reaches, \
                 which were not enclosed closely enough; try a horizon (`within`) or a longer time limit"
            ));
        }
        Finding::Unknown { reason } => return unknown(reason),
        Finding::Reached { method, run } => (format!("{METHOD}, by {method}"), run),
    };
    if let Some(Phase::Undefined(operation)) = run.last().map(|it| monitor.state(&it.control).phase)
    {
        return unknown(format!("`{operation}` may be undefined in some run; guard it"));
    }
    let counterexample = match monitor.serves(Aim::Refute) {
        true => Some((monitor.clone(), run.clone())),
        false => certified(&monitor, &run, horizon, context),
    };
    let Some((monitor, run)) = counterexample else {
        return unknown(format!(
            "not every hidden choice of `{specification}` could be followed, so this may or may not be a \
             counterexample: {}; let the specification show its choices in outputs or actions",
            explain(&monitor, &run, context)?.0
        ));
    };
    let (reason, trace) = explain(&monitor, &run, context)?;
    Ok(Some(Answer::Fails { method, reason, trace, run: Some(run) }))
}
