//! Exact reachability for rates that are bounded by constants.
//!
//! States are explored on the fly, as polyhedra at sites. A site is a control together with the
//! values of the variables that take only a few. There are four searches.
//! One is exact. One merges all sets of a site, which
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

use hybrid_core::{Context, MILLISECOND, Query, Unsupported};
use hybrid_logic::{Exhausted, Var};

use self::coarsen::Strategy;
use self::layout::Hints;
use self::search::{End, Search};
use crate::portfolio::{Entry, entry, race};
use crate::{Attempt, Engine, Explored, Finding, Task};

/// The exact search starts alone for this much work, so that small models get exact bounds.
const HEAD_START: u64 = 10 * MILLISECOND;
const TURN: u64 = 50_000;
/// A search that shows no sign of ending gets so many times less work.
const DIVERGING: u64 = 16;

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

/// The searches, each with its delay and slowness. Zones nearly always decide where they apply, but
/// give no bounds.
pub(crate) fn engines(query: &Query) -> Vec<Entry> {
    let (exact, wants_bounds) = (Strategy::EXACT.slowness(), !query.observed.is_empty());
    let soon = HEAD_START * exact / 8;
    vec![
        entry::<Ladder<EXACT>>(0, exact),
        entry::<Ladder<MERGING>>(if wants_bounds { 8 * soon } else { soon }, 1),
        entry::<Zones>(if wants_bounds { 240 * soon } else { soon }, 1),
        entry::<Ladder<WIDENING>>(8 * soon, 1),
    ]
}

const EXACT: u8 = 0;
const MERGING: u8 = 1;
const WIDENING: u8 = 2;

/// A search, and the finer ones that follow it.
struct Ladder<const KIND: u8>(Hints);

impl<const KIND: u8> Engine for Ladder<KIND> {
    fn accept(query: &Query, _: &Context) -> Option<Self> {
        Hints::at_start(query).map(Self)
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        let rungs = match KIND {
            EXACT => &[Strategy::EXACT],
            MERGING if task.query.observed.is_empty() => Strategy::MERGING,
            MERGING => Strategy::with_bounds(),
            _ => Strategy::WIDENING,
        };
        for strategy in rungs {
            let mut search = Search::new(task.query, *strategy, self.0.clone());
            let end = loop {
                let is_endless = search.diverges() || search.has_long_numbers;
                context
                    .set_slowness(|_| strategy.slowness() * if is_endless { DIVERGING } else { 1 });
                if let Some(end) = search.advance(TURN, context).1 {
                    break end;
                }
            };
            let has_proved = matches!(end, End::Decided(Finding::Unreachable(_)));
            if let Some(stalls) = task.stalls.filter(|_| has_proved || KIND == EXACT) {
                stalls.add(has_proved, |stalls, budget| stalls::sift(&mut search, stalls, budget));
            }
            match end {
                End::Decided(finding) => return Attempt::Found(finding),
                End::Failed if !context.should_stop() => {}
                End::Failed | End::OutOfReach => break,
            }
        }
        Attempt::Declined
    }
}

pub struct Zones(Hints);

impl Engine for Zones {
    fn accept(query: &Query, _: &Context) -> Option<Self> {
        Hints::at_start(query).map(Self)
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        let mut search = zones::Search::new(task.query, self.0.clone());
        let End::Decided(finding) = search.run(context) else { return Attempt::Declined };
        if let (Some(stalls), Finding::Unreachable(_)) = (task.stalls, &finding) {
            // A zone that another simulates is dropped, though time may stop only in the first.
            stalls.add(true, |stalls, budget| (stalls::sift(&mut search, stalls, budget), false).1);
        }
        Attempt::Found(finding)
    }
}

/// By these searches alone. `None` if the system, or a part of it that is reached, is not of their
/// class, or if none ends.
pub fn explore(query: &Query, context: &Context) -> Option<Finding> {
    race(&engines(query), query, &Task::new(query), context).found()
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
