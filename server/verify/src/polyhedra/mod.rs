//! Exact reachability for rates that are bounded by constants.
//!
//! States are explored on the fly, as polyhedra at sites. A site is a control together with the
//! values of the variables that take only a few. Three searches take turns, by work done and not by
//! time, so the result does not depend on load. One is exact. One merges all sets of a site, which
//! proves most large models quickly. One widens along loops, which ends where counters and clocks
//! grow for ever. When a coarse search meets the goal in vain, a finer one takes its place.

mod activity;
mod bounds;
mod coarsen;
mod condition;
mod expand;
mod explicit;
mod flow;
mod graph;
mod jump;
mod layout;
mod search;

use hybrid_logic::{Exhausted, Var};
use hybrid_model::core::Unsupported;

use self::coarsen::Strategy;
use self::layout::Hints;
use self::search::{End, Search};
use crate::Context;
use crate::problem::{Finding, Reachability};

/// The exact search starts alone for this much work, so that small models get exact bounds.
const HEAD_START: u64 = 400_000;
const TURN: u64 = 50_000;
/// The shares of the time after which other engines get their chance: if only a search that shows
/// no sign of ending is left, and in any case.
const DIVERGING_SHARE: f64 = 0.15;
const TOTAL_SHARE: f64 = 0.9;

/// Why a search cannot go on.
#[derive(Clone, Debug)]
enum Halt {
    /// These variables take too many values to be part of a site.
    Symbolic(Vec<Var>),
    /// This explicit variable is read where it may have any value.
    Read(Var),
    OutOfClass,
    Exhausted,
    Unsupported(Unsupported),
}

impl From<Exhausted> for Halt {
    fn from(_: Exhausted) -> Self {
        Self::Exhausted
    }
}

impl From<Unsupported> for Halt {
    fn from(unsupported: Unsupported) -> Self {
        Self::Unsupported(unsupported)
    }
}

/// A search, and the finer ones that follow it.
struct Lane<'a> {
    search: Search<'a>,
    finer: &'static [Strategy],
    /// The work done, times `slowness`. The lane that has done least goes next.
    account: u64,
    slowness: u64,
}

/// `None` if the system, or a part of it that is reached, is not of this class, or if no search ends.
pub fn explore(problem: &Reachability, context: &Context) -> Option<Finding> {
    let hints = Hints { symbolic: layout::moving_at_start(problem)?, ..Hints::default() };
    let (patient, context) = (context.share(DIVERGING_SHARE), context.share(TOTAL_SHARE));
    let lane = |ladder: &'static [Strategy], account, slowness| Lane {
        search: Search::new(problem, ladder[0], hints.clone()),
        finer: &ladder[1..],
        account,
        slowness,
    };
    let mut lanes = vec![
        lane(&[Strategy::EXACT], 0, 2),
        // The coarsest strategies give no bounds worth having.
        lane(
            &Strategy::MERGING[if problem.observed.is_empty() { 0 } else { 2 }..],
            2 * HEAD_START,
            1,
        ),
        lane(Strategy::WIDENING, 2 * HEAD_START, 6),
    ];
    while !context.should_stop() {
        let index = (0..lanes.len()).min_by_key(|index| lanes[*index].account)?;
        if lanes.iter().all(|lane| lane.search.diverges()) && patient.is_late() {
            return None;
        }
        let lane = &mut lanes[index];
        let (work, end) = lane.search.advance(TURN, &context);
        lane.account += work * lane.slowness;
        match (end, lane.finer) {
            (None, _) => {}
            (Some(End::Decided(finding)), _) => return Some(finding),
            (Some(End::OutOfReach), _) => return None,
            (Some(End::Failed), [next, finer @ ..]) => {
                (lane.search, lane.finer) = (Search::new(problem, *next, hints.clone()), finer);
            }
            (Some(End::Failed), []) => drop(lanes.remove(index)),
        }
    }
    None
}
