//! Chooses the engines for a reachability problem, and runs the falsifier beside the prover.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use hybrid_core::context::{PROVER_MILLIS, Turn};
use hybrid_core::{Context, Query, Unsupported};
use hybrid_protocol::{Outcome, Verdict};
use hybrid_witness::falsifier;

use crate::polyhedra::{self, Explored};
use crate::{Finding, abstraction, linear, taylor};

pub fn reach(problem: &Query, context: &Context) -> Finding {
    reach_keeping(problem, None, context)
}

/// A proof for constant rates also fills in `explored`.
pub fn reach_keeping(
    problem: &Query,
    explored: Option<&mut Option<Explored>>,
    context: &Context,
) -> Finding {
    let prove = |context: &Context| {
        let meanwhile = |rounds| {
            Some(taylor::prove_in_rounds(problem, rounds, context))
                .filter(|finding| !matches!(finding, Finding::Unknown { .. }))
        };
        polyhedra::explore_or(problem, context, meanwhile, explored)
            .or_else(|| abstraction::straightened(problem, context))
            .or_else(|| linear::prove(problem, context))
            .or_else(|| falsifier::glance(problem, context).map(Finding::simulated))
            .unwrap_or_else(|| taylor::prove(problem, context))
    };
    race(prove, |context| falsifier::search(problem, context).map(Finding::simulated), context)
}

/// The first verdict of some attempts, each with its share of the time that is left. If none has
/// one, the first reason is kept.
pub fn first_verdict<Settings>(
    attempts: impl IntoIterator<Item = (Settings, f64)>,
    context: &Context,
    attempt: impl Fn(Settings, &Context) -> Result<Outcome, Unsupported>,
) -> Outcome {
    let mut reason = None;
    for (settings, share) in attempts {
        match attempt(settings, &context.share(share)) {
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

/// The first finding that decides. If neither does, the reason is the prover's.
pub fn race(
    prove: impl FnOnce(&Context) -> Finding,
    falsify: impl FnOnce(&Context) -> Option<Finding> + Send,
    context: &Context,
) -> Finding {
    let (started, contested) = (Instant::now(), Arc::new(AtomicBool::new(true)));
    let branch = |proving| match context.threads {
        1 => context.in_turn(Turn { started, proving, contested: contested.clone() }),
        _ => context.branch(),
    };
    let (prover, falsifier) = (branch(true), branch(false));
    std::thread::scope(|scope| {
        let searching = scope.spawn(|| {
            // Most proofs end within the head start, and their traces then do not depend on a race.
            std::thread::park_timeout(Duration::from_millis(PROVER_MILLIS));
            let found = if falsifier.should_stop() {
                None
            } else {
                hybrid_core::deep(|| falsify(&falsifier))
            };
            if found.is_some() {
                prover.cancel();
            }
            contested.store(false, Ordering::Relaxed);
            found
        });
        let finding = prove(&prover);
        let is_decided = !matches!(finding, Finding::Unknown { .. });
        if is_decided {
            falsifier.cancel();
        }
        contested.store(false, Ordering::Relaxed);
        searching.thread().unpark();
        match searching.join() {
            Ok(Some(found)) if !is_decided => found,
            Ok(_) => finding,
            Err(panic) => std::panic::resume_unwind(panic),
        }
    })
}
