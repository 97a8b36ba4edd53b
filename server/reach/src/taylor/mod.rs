//! Validated enclosures of the reachable states, for any dynamics.
//!
//! A *location* is a control with the values of its discrete variables (`atlas`). A *piece* is a
//! set of states in one, as Taylor models over symbols for the parameters and the start. `sweep`
//! follows a piece through its location, `explore` follows all pieces to a fixpoint of *cells*, and
//! `refine` repeats that on smaller *sectors* of the start, at a higher `accuracy`, where it fails.

mod accuracy;
mod anchor;
mod atlas;
mod atoms;
mod cell;
mod coast;
mod condition;
mod departure;
mod explore;
mod extents;
mod failure;
mod fit;
mod flow;
mod fusion;
mod jump;
mod landing;
mod leg;
mod location;
mod motion;
mod passage;
mod phase;
mod piece;
mod reading;
mod recurrence;
mod refine;
mod regimes;
mod rest;
mod scope;
mod sector;
mod settling;
mod start;
mod sweep;

use std::sync::OnceLock;

use hybrid_core::{Context, MILLISECOND, Query, Unsupported};
use hybrid_logic::{Interval, Var};
use hybrid_witness::falsifier;

use self::atlas::Atlas;
use self::failure::Failure;
use self::refine::Refinement;
use self::sector::Sector;
use crate::{Attempt, Engine, Finding, Proof, Task, Wanted, invariants};

pub(crate) use self::phase::with_phase;

/// In steps. A sector that needs more waits for the next round, which allows eight times as many.
const FIRST_ROUND: u64 = 8000;
/// The last would take days.
const MAX_ROUNDS: u32 = 9;
/// What a step is charged.
const WORK_PER_STEP: u64 = 1000;
/// For the falsifier, in the narrowest sector that has failed for good.
const LAST_SEARCH: u64 = 10_000 * MILLISECOND;

/// The same runs, in the form that enclosures and invariants follow best.
pub(crate) fn simplified(query: &Query) -> Query {
    regimes::split(&fusion::fuse(query))
}

/// It is compiled only once a proof is wanted.
pub struct Taylor {
    query: Query,
    prover: OnceLock<Result<Prover, Unsupported>>,
}

impl Engine for Taylor {
    fn accept(query: &Query, _: &Context) -> Option<Self> {
        Some(Self { query: query.clone(), prover: OnceLock::new() })
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        if task.wanted == Wanted::Run {
            return Attempt::Declined;
        }
        let prover = match self.prover.get_or_init(|| Prover::new(&self.query)) {
            Ok(prover) => prover,
            Err(Unsupported(reason)) => return Attempt::Failed(reason.clone()),
        };
        let sides = Vec::from_iter(task.parameters.iter().map(|it| (it.var, it.enclosure())));
        let mut refinement = prover.refinement(&sides, 0, context);
        if let Some(work) = task.allowance() {
            refinement.advance(work / WORK_PER_STEP);
            return prover.attempt(refinement);
        }
        let mut refinement = refinement.thorough();
        for round in 0..MAX_ROUNDS {
            let end = refinement.advance(FIRST_ROUND << (3 * round));
            if matches!(end, Some(Ok(()))) || context.should_stop() {
                break;
            }
            // Splitting closes in on a narrow violation long before a blind search would.
            let suspect = refinement.suspect.as_ref().map(|sector| sector.narrowing(task.query));
            let run =
                suspect.and_then(|suspect| match refinement.seems_reached() && end.is_some() {
                    true => {
                        context.set_slowness(|slowness| 8 * slowness);
                        falsifier::search(&suspect, &context.limited(LAST_SEARCH))
                    }
                    false => falsifier::glance(&suspect, context),
                });
            if let Some(run) = run {
                return Attempt::Found(Finding::simulated(run));
            } else if end.is_some() {
                break;
            }
        }
        let mut attempt = prover.attempt(refinement);
        // A cell overshoots a bound that runs only approach, where an invariant may have it exactly.
        if let Attempt::Found(Finding::Unreachable(proof)) = &mut attempt
            && task.query.horizon.is_none()
        {
            invariants::tighten(&prover.atlas.problem, &mut proof.bounds, context);
        }
        attempt
    }
}

/// Boxes over the observed variables that cover all judged states. The goal is ignored.
pub fn outer(
    problem: &Query,
    accuracy: u32,
    context: &Context,
) -> Result<(Proof, Vec<Vec<Interval>>), String> {
    let prover = Prover::new(&Query { goal: false.into(), ..problem.clone() })
        .map_err(|unsupported| unsupported.0)?;
    let level = accuracy.min(accuracy::MAX_LEVEL);
    let mut refinement =
        prover.refinement(&[], level, context).with_boxes(1 << (2 * level).min(10));
    refinement.finish(u64::MAX).map_err(|failure| prover.reason(&failure))?;
    Ok((Proof::new("Taylor models", [].into()), refinement.into_boxes()))
}

/// A problem, compiled once for many boxes of its parameters.
struct Prover {
    atlas: Atlas,
}

impl Prover {
    fn new(problem: &Query) -> Result<Self, Unsupported> {
        Ok(Self { atlas: Atlas::new(&simplified(problem))? })
    }

    /// Whether a rate depends on something that starts without bounds.
    fn needs_invariants(&self) -> bool {
        let mut slots =
            self.atlas.slots.iter().filter(|slot| slot.moves && !slot.is_input && !slot.is_inert);
        slots.any(|slot| {
            self.atlas.origins.iter().any(|origin| !origin.ranges.get(slot.var).is_bounded())
        })
    }

    fn refinement<'a>(
        &'a self,
        constants: &[(Var, Interval)],
        level: u32,
        context: &'a Context,
    ) -> Refinement<'a> {
        Refinement::new(&self.atlas, Sector::whole(&self.atlas, constants, level), context)
    }

    /// Of the work done so far.
    fn attempt(&self, mut refinement: Refinement) -> Attempt {
        let is_over = refinement.advance(0).is_some();
        if let Err(failure) = refinement.finish(0) {
            return match self.reason(&failure) {
                reason if failure.seems_real => Attempt::Suspect(reason),
                reason if is_over || self.needs_invariants() => Attempt::Failed(reason),
                reason => Attempt::OutOfWork(reason),
            };
        }
        refinement.tighten();
        let bounds = self.atlas.problem.observed.iter().zip(refinement.bounds());
        let bounds = bounds
            .filter_map(|(&var, range)| Some((var, range.filter(|range| range.is_bounded())?)))
            .collect();
        let method = if self.atlas.problem.horizon.is_some() {
            "Taylor models"
        } else {
            "Taylor models, to a fixpoint"
        };
        Attempt::Found(Finding::Unreachable(Proof::new(method, bounds)))
    }

    fn reason(&self, failure: &Failure) -> String {
        failure.reason(self.atlas.problem.horizon.is_some())
    }
}
