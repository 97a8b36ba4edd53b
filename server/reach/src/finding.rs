use std::collections::BTreeMap;

use hybrid_core::Unsupported;
use hybrid_logic::{Interval, Var};
use hybrid_witness::CertifiedRun;

pub enum Finding {
    /// By exact or outward-rounded arithmetic, with no undefined value on the way.
    Unreachable {
        method: String,
        /// Each encloses an observed variable over all judged states. An unbounded one may be left out.
        bounds: BTreeMap<Var, Interval>,
    },
    /// The run was replayed, and ends in the goal.
    Reached { method: String, run: CertifiedRun },
    /// Says what ran out or failed, where, and what to try.
    Unknown { reason: String },
}

impl From<Unsupported> for Finding {
    fn from(unsupported: Unsupported) -> Self {
        Self::Unknown { reason: unsupported.0 }
    }
}

impl Finding {
    pub fn simulated(run: CertifiedRun) -> Self {
        Self::Reached { method: "simulation and certified replay".into(), run }
    }
}
