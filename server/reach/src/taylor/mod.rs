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

use std::cell::LazyCell;

use hybrid_core::{Context, Query, Unsupported};
use hybrid_logic::{Interval, Var};
use hybrid_witness::falsifier;

use self::atlas::Atlas;
use self::failure::Failure;
use self::refine::Refinement;
use self::sector::Sector;
use crate::{Finding, invariants};

/// The work that an effort of 0 allows. Each further unit doubles it.
const LEAST_WORK: u64 = 2000;
const GLANCE_AT_INVARIANTS: u64 = 1_500_000;
const FIRST_ROUND: u64 = 8000;
/// The last would take days.
const MAX_ROUNDS: u32 = 9;
/// About as much of the logic's work as takes the time of one unit of ours.
const LOGIC_WORK_PER_STEP: u64 = 1000;

/// Raises its accuracy until the goal is shown unreachable or the context stops it.
pub fn prove(problem: &Query, context: &Context) -> Finding {
    prove_in_rounds(problem, MAX_ROUNDS, context)
}

/// Enclosures and invariants take turns, with eight times the work in each round.
pub fn prove_in_rounds(problem: &Query, rounds: u32, context: &Context) -> Finding {
    let prover = match Prover::new(problem) {
        Ok(prover) => prover,
        Err(unsupported) => return unsupported.into(),
    };
    let phased = LazyCell::new(|| Prover::new(&phase::with_phase(problem)?).ok());
    let mut by_phase =
        LazyCell::new(|| Some(phased.as_ref()?.refinement(&[], 0, context).thorough()));
    let mut guessing = invariants::Search::new(&prover.atlas.problem);
    let mut refinement = prover.refinement(&[], 0, context).thorough();
    for round in 0..rounds.min(MAX_ROUNDS) {
        let allowance = FIRST_ROUND << (3 * round);
        let end = refinement.advance(allowance);
        if matches!(end, Some(Ok(()))) || context.should_stop() {
            break;
        }
        // A run may seem to reach the goal only by rounding, where it starts on the claim's bound.
        let is_doubted = refinement.seems_reached();
        let work = if is_doubted { GLANCE_AT_INVARIANTS } else { allowance * LOGIC_WORK_PER_STEP };
        let is_proof = |it: &mut Refinement| matches!(it.advance(allowance), Some(Ok(())));
        if !is_doubted && let Some(periodic) = by_phase.take_if(is_proof) {
            return prover.finding(periodic);
        } else if let Some(finding) = guessing.advance(work, &context.share(0.5)) {
            return finding;
        }
        // Splitting closes in on a narrow violation long before a blind search would.
        let is_last = end.is_some() && (is_doubted || round + 1 == MAX_ROUNDS);
        let suspect = refinement.suspect.as_ref().map(|sector| sector.narrowing(problem));
        let found = suspect.and_then(|suspect| match is_last && rounds == MAX_ROUNDS {
            true => falsifier::search(&suspect, &context.share(0.3)).map(Finding::simulated),
            false => falsifier::glance(&suspect, context).map(Finding::simulated),
        });
        if let Some(found) = found {
            return found;
        } else if is_last {
            break;
        }
    }
    let mut finding = prover.finding(refinement);
    // A cell overshoots a bound that runs only approach, where an invariant may have it exactly.
    if let Finding::Unreachable { bounds, .. } = &mut finding
        && problem.horizon.is_none()
    {
        invariants::tighten(&prover.atlas.problem, bounds, context);
    }
    finding
}

/// As `prove`, with an amount of work that doubles with each unit of `effort`, and does not depend
/// on the machine.
pub fn attempt(problem: &Query, effort: u32, context: &Context) -> Finding {
    let finding = |prover: Prover| {
        let mut refinement = prover.refinement(&[], 0, context);
        refinement.advance(work(effort));
        prover.finding(refinement)
    };
    Prover::new(problem).map_or_else(Finding::from, finding)
}

fn work(effort: u32) -> u64 {
    LEAST_WORK << effort.min(40)
}

/// Boxes over the observed variables that cover all judged states. The goal is ignored.
pub fn outer(
    problem: &Query,
    accuracy: u32,
    context: &Context,
) -> Result<Vec<Vec<Interval>>, String> {
    let prover = Prover::new(&Query { goal: false.into(), ..problem.clone() })
        .map_err(|unsupported| unsupported.0)?;
    let level = accuracy.min(accuracy::MAX_LEVEL);
    let mut refinement =
        prover.refinement(&[], level, context).with_boxes(1 << (2 * level).min(10));
    refinement.finish(u64::MAX).map_err(|failure| prover.reason(&failure))?;
    Ok(refinement.into_boxes())
}

/// A problem, compiled once for many boxes of its parameters.
pub struct Prover {
    atlas: Atlas,
}

/// Why a box was not cleared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// Some run seems to reach the goal.
    SeemsReached,
    Undecided,
}

impl Prover {
    pub fn new(problem: &Query) -> Result<Self, Unsupported> {
        Ok(Self { atlas: Atlas::new(&regimes::split(&fusion::fuse(problem)))? })
    }

    /// Whether the goal is unreachable while these constants are in these ranges.
    pub fn clears(
        &self,
        constants: &[(Var, Interval)],
        effort: u32,
        context: &Context,
    ) -> Result<(), Doubt> {
        let doubt = |failure: Failure| {
            if failure.seems_real { Doubt::SeemsReached } else { Doubt::Undecided }
        };
        self.refinement(constants, 0, context).finish(work(effort)).map_err(doubt)
    }

    /// Whether a rate depends on something that starts without bounds.
    pub fn needs_invariants(&self) -> bool {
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
    fn finding(&self, mut refinement: Refinement) -> Finding {
        if let Err(failure) = refinement.finish(0) {
            return Finding::Unknown { reason: self.reason(&failure) };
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
        Finding::Unreachable { method: method.into(), bounds }
    }

    fn reason(&self, failure: &Failure) -> String {
        failure.reason(self.atlas.problem.horizon.is_some())
    }
}
