//! Exact reachability for rates that are bounded by constants.
//!
//! States are explored on the fly, as polyhedra at sites. A site is a control together with the
//! values of the variables that take only a few. Four searches take turns, by work done and not by
//! time, so the result does not depend on load. One is exact. One merges all sets of a site, which
//! proves most large models quickly. One widens along loops, which ends where counters and clocks
//! grow for ever. One is for systems that have only clocks. When a coarse search meets the goal
//! in vain, a finer one takes its place.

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
mod stalls;
mod zones;

use hybrid_core::{Context, Query, Unsupported};
use hybrid_logic::{Budget, Exhausted, Var};
use itertools::Itertools;

use self::coarsen::Strategy;
use self::layout::Hints;
use self::search::{End, Search};
use crate::Finding;

pub use stalls::{Explored, Stall};

/// The exact search starts alone up to this charge, so that small models get exact bounds.
const HEAD_START: u64 = 400_000 * Strategy::EXACT.slowness();
/// Zones give no bounds, so they wait longer where some are wanted.
const WAIT_FOR_BOUNDS: u64 = 30 * HEAD_START;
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

/// A search that takes turns with others.
trait Pausable {
    /// Does about this much work. Returns what it is charged for that, and the end if that has come.
    fn advance(&mut self, turn: u64, context: &Context) -> (u64, Option<End>);

    /// Whether it shows no sign of ending.
    fn diverges(&self) -> bool;

    fn has_long_numbers(&self) -> bool {
        false
    }

    /// Adds the sets in which time may stop, once it or another search has ended with a proof.
    fn leave(&mut self, explored: &mut Explored, has_ended: bool, budget: &Budget);
}

/// A search, and the finer ones that follow it.
struct Ladder<'a> {
    search: Search<'a>,
    finer: &'static [Strategy],
    hints: &'a Hints,
}

impl Pausable for Ladder<'_> {
    fn advance(&mut self, turn: u64, context: &Context) -> (u64, Option<End>) {
        let (work, mut end) = self.search.advance(turn, context);
        let charge = work * self.search.strategy.slowness();
        if let (Some(End::Failed), [next, finer @ ..]) = (&end, self.finer) {
            self.search = Search::new(self.search.graph.problem, *next, self.hints.clone());
            (self.finer, end) = (finer, None);
        }
        (charge, end)
    }

    fn diverges(&self) -> bool {
        self.search.diverges()
    }

    fn has_long_numbers(&self) -> bool {
        self.search.has_long_numbers
    }

    fn leave(&mut self, explored: &mut Explored, has_ended: bool, budget: &Budget) {
        if has_ended || self.search.strategy.is_exact() {
            explored.is_complete =
                stalls::sift(&mut self.search, &mut explored.stalls, budget) && has_ended;
        }
    }
}

/// `None` if the system, or a part of it that is reached, is not of this class, or if no search ends.
pub fn explore(problem: &Query, context: &Context) -> Option<Finding> {
    explore_or(problem, context, |_| None, None)
}

/// The exact search alone, for so much work.
pub fn explore_briefly(
    problem: &Query,
    work: u64,
    context: &Context,
) -> (Option<Finding>, Explored) {
    let mut explored = Explored::default();
    let Some(hints) = Hints::at_start(problem) else { return (None, explored) };
    let mut search = Search::new(problem, Strategy::EXACT, hints);
    let budget = context.budget().portion(work);
    let finding = match search.advance_within(work, &budget, context).1 {
        Some(End::Decided(finding)) => Some(finding),
        _ => None,
    };
    explored.is_complete =
        stalls::sift(&mut search, &mut explored.stalls, &context.budget().portion(work))
            && matches!(finding, Some(Finding::Unreachable { .. }));
    (finding, explored)
}

/// By zones alone. `None` if the system has more than clocks, or a run was not replayed.
pub fn explore_zones(problem: &Query, context: &Context) -> Option<Finding> {
    let mut search = zones::Search::new(problem, Hints::at_start(problem)?);
    match search.advance(u64::MAX, context).1? {
        End::Decided(finding) => Some(finding),
        End::Failed | End::OutOfReach => None,
    }
}

/// While the searches show no sign of ending, `instead` is asked too: first for round 1, and then
/// for one more whenever the work has grown eightfold. A proof fills in `explored`.
pub fn explore_or(
    problem: &Query,
    context: &Context,
    instead: impl Fn(u32) -> Option<Finding>,
    explored: Option<&mut Option<Explored>>,
) -> Option<Finding> {
    let hints = Hints::at_start(problem)?;
    let (patient, context) = (context.share(DIVERGING_SHARE), context.share(TOTAL_SHARE));
    let ladder = |rungs: &'static [Strategy]| -> Box<dyn Pausable> {
        let search = Search::new(problem, rungs[0], hints.clone());
        Box::new(Ladder { search, finer: &rungs[1..], hints: &hints })
    };
    let wants_bounds = !problem.observed.is_empty();
    let zones = Box::new(zones::Search::new(problem, hints.clone()));
    let head_start = if wants_bounds { HEAD_START } else { HEAD_START / 8 };
    // Each with what it has been charged. The one that has had least goes next.
    let mut lanes = vec![
        (0, ladder(&[Strategy::EXACT])),
        (
            head_start,
            ladder(if wants_bounds { Strategy::with_bounds() } else { Strategy::MERGING }),
        ),
        (if wants_bounds { WAIT_FOR_BOUNDS } else { head_start }, zones),
        (HEAD_START, ladder(Strategy::WIDENING)),
    ];
    let (mut round, mut due) = (1, 4 * HEAD_START);
    while !context.should_stop() {
        let index = lanes.iter().position_min_by_key(|(charged, _)| *charged)?;
        let diverges = lanes.iter().all(|(_, lane)| lane.diverges());
        let is_endless = diverges || lanes.iter().any(|(_, lane)| lane.has_long_numbers());
        let (charged, lane) = &mut lanes[index];
        if diverges && patient.is_late() {
            return None;
        } else if is_endless && *charged >= due {
            if let Some(finding) = instead(round) {
                return Some(finding);
            }
            (round, due) = (round + 1, charged.saturating_mul(8));
        }
        let (charge, end) = lane.advance(TURN, &context);
        *charged += charge;
        match end {
            None => {}
            Some(End::Decided(finding)) => {
                if let (Finding::Unreachable { .. }, Some(explored)) = (&finding, explored) {
                    let explored = explored.insert(Explored::default());
                    for (other, (_, lane)) in lanes.iter_mut().enumerate() {
                        lane.leave(explored, other == index, &context.budget());
                    }
                }
                return Some(finding);
            }
            Some(End::OutOfReach) => return None,
            Some(End::Failed) => drop(lanes.remove(index)),
        }
    }
    None
}
