//! Judges claims that come down to reachability, with the system lowered once for the whole map.

use hybrid_core::{Context, Query};
use hybrid_model::design::Range;
use hybrid_reach::{Finding, Scheduler, Wanted, reach_throughout};

use super::judge::{Attempt, Judge};
use crate::boxes::sides_in;

pub(super) struct ReachabilityJudge {
    to_clear: Scheduler,
    to_reach: Scheduler,
    claims_reach: bool,
}

impl ReachabilityJudge {
    /// The two queries are about one system.
    pub fn new(queries: [Query; 2], claims_reach: bool) -> Self {
        let [to_clear, to_reach] =
            queries.map(|it| Scheduler::new(&Query { observed: Vec::new(), ..it }));
        Self { to_clear, to_reach, claims_reach }
    }
}

impl Judge for ReachabilityJudge {
    fn clear(&self, region: &[Range], effort: u32, context: &Context) -> Attempt {
        use hybrid_reach::Attempt::{Found, Suspect};
        let sides = sides_in(&*self.to_clear.query().system, region);
        match self.to_clear.attempt(&sides, Wanted::Proof, effort, context) {
            Found(Finding::Unreachable(_)) => Attempt::Shown,
            Found(_) | Suspect(_) => Attempt::Doubted,
            _ => Attempt::Undecided,
        }
    }

    fn reach(&self, region: &[Range], effort: u32, context: &Context) -> bool {
        // `reaches` is claimed for every value of the other ranges too, and one value refutes `always`.
        let ranges = region.iter().filter(|range| self.claims_reach || range.split.is_some());
        let sides = sides_in(&*self.to_reach.query().system, ranges);
        reach_throughout(&self.to_reach, &sides, effort, context).is_some()
    }

    fn reach_somewhere(&self, region: &[Range], effort: u32, context: &Context) -> bool {
        let sides = sides_in(&*self.to_reach.query().system, region);
        let is_all_split = region.iter().all(|it| it.split.is_some() || it.from == it.to);
        (is_all_split || !self.claims_reach)
            && self.to_reach.attempt(&sides, Wanted::Run, effort, context).finding().run().is_some()
    }

    fn claims_reach(&self) -> bool {
        self.claims_reach
    }
}
