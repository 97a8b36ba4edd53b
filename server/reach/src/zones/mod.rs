//! Reachability for timed automata: systems whose axes are all clocks, each compared only with numbers.
//!
//! Zones are far cheaper than polyhedra, and one subsumes another that it only simulates, so the
//! order of clocks that nothing will test is never told apart. The simulation rests on LU-bounds: the
//! greatest numbers that each clock may yet be compared with, from below and from above. They are
//! found on the way. A pass that raises one proves nothing, and is followed by another.

mod clocks;
mod explore;
mod stalls;
mod tuning;
mod zone;

use hybrid_core::{Context, Query};

use self::explore::Explorer;
use self::tuning::MAX_VALUES;
use crate::automaton::{Automaton, Borders, Halt, Precision};
use crate::{Attempt, Engine, Finding, Proof, Task};

const METHOD: &str = "zones of clocks";

pub struct Zones(Precision);

impl Engine for Zones {
    fn accept(query: &Query, _: &Context) -> Option<Self> {
        Precision::initial(query, true).map(Self)
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        let mut precision = Precision { max_values: MAX_VALUES, ..self.0.clone() };
        loop {
            let mut explorer =
                Explorer::new(Automaton::new(task.query, &precision, context), context);
            return Attempt::Found(match explorer.run() {
                Ok(()) => {
                    // A zone that another simulates is dropped, though time may stop only in the first.
                    explorer.leave_stalls(task, true, false);
                    Finding::Unreachable(Proof::new(METHOD, [].into()))
                }
                Err(Halt::Found(finding)) if finding.is_decided() => finding,
                Err(halt) if precision.refine(&halt) => continue,
                Err(_) => return Attempt::Declined,
            });
        }
    }
}
