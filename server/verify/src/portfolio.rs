//! Chooses the engines for a reachability problem, and runs the falsifier beside the prover.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use hybrid_model::core::Unsupported;
use hybrid_protocol::{Outcome, Verdict};

use crate::polyhedra::Explored;
use crate::problem::{Finding, Reachability};
use crate::{Context, affine, falsifier, nonlinear, polyhedra, refinement};

/// On one thread, the prover runs for the first part of each round and the falsifier for the rest.
const ROUND_MILLIS: u64 = 400;
const PROVER_MILLIS: u64 = 300;

pub fn reach(problem: &Reachability, context: &Context) -> Finding {
    reach_keeping(problem, None, context)
}

/// A proof for constant rates also fills in `explored`.
pub(crate) fn reach_keeping(
    problem: &Reachability,
    explored: Option<&mut Option<Explored>>,
    context: &Context,
) -> Finding {
    let prove = |context: &Context| {
        let meanwhile = |rounds| {
            Some(nonlinear::prove_in_rounds(problem, rounds, context))
                .filter(|finding| !matches!(finding, Finding::Unknown { .. }))
        };
        polyhedra::explore_or(problem, context, meanwhile, explored)
            .or_else(|| refinement::straightened(problem, context))
            .or_else(|| affine::prove(problem, context))
            .or_else(|| falsifier::glance(problem, context))
            .unwrap_or_else(|| nonlinear::prove(problem, context))
    };
    race(prove, |context| falsifier::search(problem, context), context)
}

/// The first verdict of some attempts, each with its share of the time that is left. If none has
/// one, the first reason is kept.
pub(crate) fn first_verdict<Settings>(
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
pub(crate) fn race(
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
                hybrid_model::deep(|| falsify(&falsifier))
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

/// One of two searches that share a core.
#[derive(Clone)]
pub(crate) struct Turn {
    started: Instant,
    proving: bool,
    /// Cleared when either search has ended.
    contested: Arc<AtomicBool>,
}

impl Turn {
    pub(crate) fn wait(&self) {
        let is_provers =
            || self.started.elapsed().as_millis() as u64 % ROUND_MILLIS < PROVER_MILLIS;
        while self.contested.load(Ordering::Relaxed) && is_provers() != self.proving {
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}
