//! Reachability by polyhedra, for rates that are bounded by constants (Alur et al., "The algorithmic
//! analysis of hybrid systems").
//!
//! There are three engines. One is exact. One merges all sets of a location, which proves most large
//! models quickly. One widens along loops, which ends where counters and clocks grow for ever. When a
//! coarse search meets the goal in vain, a finer one takes its place.

mod bounds;
mod coarsen;
mod explore;
mod stalls;
mod straight;
mod tuning;

use hybrid_core::{Context, Query};

use self::coarsen::Strategy;
use self::explore::Explorer;
pub(crate) use self::straight::Straight;
use self::tuning::{EXACT, MERGING, WIDENING, WITHOUT_BOUNDS};
use crate::automaton::{Borders, Precision};
use crate::{Attempt, Engine, Explored, Finding, Task};

pub(crate) type Exact = Polyhedra<0>;
pub(crate) type Merging = Polyhedra<1>;
pub(crate) type Widening = Polyhedra<2>;

pub(crate) struct Polyhedra<const KIND: usize>(Precision);

impl<const KIND: usize> Engine for Polyhedra<KIND> {
    fn accept(query: &Query, _: &Context) -> Option<Self> {
        Precision::initial(query, true).map(Self)
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        let skipped = if task.query.observed.is_empty() { 0 } else { WITHOUT_BOUNDS };
        let mut precision = self.0.clone();
        for strategy in [&[EXACT], &MERGING[skipped..], &WIDENING][KIND] {
            let (mut explorer, finding) = Explorer::run(task.query, *strategy, &precision, context);
            let has_proved = matches!(finding, Some(Finding::Unreachable(_)));
            if has_proved || strategy.is_exact() {
                explorer.leave_stalls(task, has_proved, true);
            }
            if finding.is_some() || context.should_stop() {
                return finding.into();
            }
            // What had too many values for this search may have few enough for the next.
            precision = Precision { symbolic: precision.symbolic, ..explorer.automaton.precision };
        }
        Attempt::Declined
    }
}

/// The exact search alone, for so much work.
pub fn explore_briefly(query: &Query, work: u64, context: &Context) -> (Option<Finding>, Explored) {
    let Some(precision) = Precision::initial(query, false) else { return Default::default() };
    let (brief, strategy) = (context.limited(work), Strategy { slowness: None, ..EXACT });
    let (mut explorer, finding) = Explorer::run(query, strategy, &precision, &brief);
    let (mut stalls, has_proved) = (Vec::new(), matches!(finding, Some(Finding::Unreachable(_))));
    let is_complete = explorer.sift(&mut stalls, &context.budget().portion(work)) && has_proved;
    (finding, Explored { stalls, is_complete })
}
