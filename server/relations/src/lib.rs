//! Refinement and bisimilarity between two systems of the core.
//!
//! [`refinement`] asks the reachability engines whether one monitor can fail. What differs among
//! notations is data, a [`Semantics`]. [`bisimilarity`] solves a game on pairs of controls.
//!
//! Invariants: nothing here knows a notation, and only this crate can make an [`Answer`] that decides.

mod bisimulation;
mod direct;
mod execution;
mod explain;
mod lasting;
pub mod lockstep;
mod membership;
mod monitor;
mod sides;
mod tuning;

use hybrid_core::Unsupported;
use hybrid_protocol::Trace;
use hybrid_reach::Proof;
use hybrid_witness::CertifiedRun;

pub use bisimulation::bisimilarity;
pub use direct::{fails_throughout, refinement};
pub use lasting::may_jump;
pub use sides::{Semantics, Side, Sides};

pub enum Answer {
    /// There is no `proof` by an engine where the logic has checked a relation between controls.
    #[non_exhaustive]
    Holds {
        method: String,
        proof: Option<Proof>,
    },
    /// There is no `run` where the trace is a play of the bisimulation game.
    #[non_exhaustive]
    Fails {
        method: String,
        reason: String,
        trace: Trace,
        run: Option<CertifiedRun>,
    },
    Unknown {
        reason: String,
    },
}

impl From<Unsupported> for Answer {
    fn from(Unsupported(reason): Unsupported) -> Self {
        Self::Unknown { reason }
    }
}
