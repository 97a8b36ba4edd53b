use hybrid_core::Unsupported;
use hybrid_witness::CertifiedRun;

use crate::Proof;

pub enum Finding {
    Unreachable(Proof),
    /// The run was replayed, and ends in the goal.
    Reached {
        method: String,
        run: CertifiedRun,
    },
    /// Says what ran out or failed, where, and what to try.
    Unknown {
        reason: String,
    },
}

impl From<Unsupported> for Finding {
    fn from(unsupported: Unsupported) -> Self {
        Self::Unknown { reason: unsupported.0 }
    }
}

impl Finding {
    pub fn is_decided(&self) -> bool {
        !matches!(self, Self::Unknown { .. })
    }

    pub fn proof(self) -> Option<Proof> {
        if let Self::Unreachable(proof) = self { Some(proof) } else { None }
    }

    pub fn run(self) -> Option<CertifiedRun> {
        if let Self::Reached { run, .. } = self { Some(run) } else { None }
    }

    pub fn simulated(run: CertifiedRun) -> Self {
        Self::Reached { method: "simulation and certified replay".into(), run }
    }
}
