//! Validated enclosures of the reachable states, for any dynamics.
//!
//! A *location* is a control with the values of its discrete variables (`atlas`). A *piece* is a
//! set of states in one, as Taylor models over symbols for the parameters and the start. `sweep`
//! follows a piece through its location, `explore` follows all pieces to a fixpoint of *cells*, and
//! `refine` repeats that on smaller *sectors* of the start, at a higher `accuracy`, where it fails.

mod accuracy;
pub(crate) mod algebra;
mod atlas;
mod atoms;
mod cell;
mod departure;
mod explore;
mod extents;
mod failure;
mod fit;
mod flow;
mod jump;
mod landing;
mod leg;
mod location;
mod motion;
mod piece;
pub(crate) mod ranges;
mod reading;
mod refine;
mod rest;
mod scope;
mod settling;
mod signs;
mod start;
pub(crate) mod survey;
mod sweep;

use hybrid_logic::{Interval, Var};
use hybrid_model::core::Unsupported;

use self::atlas::Atlas;
use self::failure::Failure;
use self::refine::{Cleared, Refiner, Sector};
use crate::Context;
use crate::problem::{Finding, Reachability};

/// The work that an effort of 0 allows. Each further unit doubles it.
const LEAST_WORK: u64 = 2000;

/// Raises its accuracy until the goal is shown unreachable or the context stops it.
pub fn prove(problem: &Reachability, context: &Context) -> Finding {
    Prover::new(problem)
        .map_or_else(Finding::from, |prover| prover.finding(u64::MAX, true, context))
}

/// As `prove`, with an amount of work that doubles with each unit of `effort`, and does not depend
/// on the machine.
pub(crate) fn attempt(problem: &Reachability, effort: u32, context: &Context) -> Finding {
    Prover::new(problem).map_or_else(Finding::from, |prover| {
        prover.finding(LEAST_WORK << effort.min(40), false, context)
    })
}

/// Boxes over the observed variables that cover all judged states. The goal is ignored.
pub(crate) fn outer(
    problem: &Reachability,
    accuracy: u32,
    context: &Context,
) -> Result<Vec<Vec<Interval>>, String> {
    let prover = Prover::new(&Reachability { goal: false.into(), ..problem.clone() })
        .map_err(|unsupported| unsupported.0)?;
    let boxes_per_set = Some(1 << (2 * accuracy).min(10));
    let refiner = Refiner {
        atlas: &prover.atlas,
        context,
        boxes_per_set,
        allowance: u64::MAX,
        reports: false,
    };
    let cleared = prover
        .clear(&refiner, &[], accuracy.min(accuracy::MAX_LEVEL))
        .map_err(|failure| prover.reason(&failure))?;
    Ok(cleared.into_iter().flat_map(|done| done.boxes).collect())
}

/// A problem, compiled once for many boxes of its parameters.
pub(crate) struct Prover {
    atlas: Atlas,
}

/// Why a box was not cleared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// Some run seems to reach the goal.
    SeemsReached,
    Undecided,
}

impl Prover {
    pub fn new(problem: &Reachability) -> Result<Self, Unsupported> {
        Ok(Self { atlas: Atlas::new(problem)? })
    }

    /// Whether the goal is unreachable while these constants are in these ranges.
    pub fn clears(
        &self,
        constants: &[(Var, Interval)],
        effort: u32,
        context: &Context,
    ) -> Result<(), Doubt> {
        let refiner = Refiner {
            atlas: &self.atlas,
            context,
            boxes_per_set: None,
            allowance: LEAST_WORK << effort.min(40),
            reports: false,
        };
        let doubt = |failure: Failure| {
            if failure.seems_real { Doubt::SeemsReached } else { Doubt::Undecided }
        };
        self.clear(&refiner, constants, 0).map(drop).map_err(doubt)
    }

    fn clear(
        &self,
        refiner: &Refiner,
        constants: &[(Var, Interval)],
        level: u32,
    ) -> Result<Vec<Cleared>, Failure> {
        Sector::whole(&self.atlas, constants, level)
            .map_or(Ok(Vec::new()), |whole| refiner.clear(whole))
    }

    fn finding(&self, allowance: u64, is_thorough: bool, context: &Context) -> Finding {
        let refiner = Refiner {
            atlas: &self.atlas,
            context,
            boxes_per_set: None,
            allowance,
            reports: is_thorough,
        };
        let mut cleared = match self.clear(&refiner, &[], 0) {
            Ok(cleared) => cleared,
            Err(failure) => return Finding::Unknown { reason: self.reason(&failure) },
        };
        if is_thorough {
            refiner.tighten(&mut cleared);
        }
        let bounds = self.atlas.problem.observed.iter().zip(refine::bounds(&cleared));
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
