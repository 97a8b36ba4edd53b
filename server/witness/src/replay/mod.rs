//! Certifies that a proposed run exists.
//!
//! One [`Replayer`] checks all runs, whoever proposes them: a simulation, the solver or the linear
//! engine. It keeps exact values where there are any, and encloses the rest. A flow is solved in
//! closed form if it can be, and else integrated, by Taylor models (`flowpipe`) or, if it is large
//! and affine, by its matrix exponential (`affine`). Nothing that a proposal says is taken on trust.

mod accuracy;
mod affine;
mod certified;
mod dynamics;
mod flowpipe;
mod interleave;
mod parametric;
mod path;
mod recorder;
mod replayer;
mod state;
mod straight;
mod truth;
mod tube;
mod unrolled;

use std::fmt;

use hybrid_core::Unsupported;

pub(crate) use accuracy::Accuracy;
pub use affine::{AffineFlow, Exponentials, Input};
pub use certified::CertifiedRun;
pub use interleave::interleave;
pub(crate) use parametric::certify_between;
pub use parametric::{last_values, spans};
pub use path::{along, endings};
pub use replayer::Replayer;
pub use straight::{Leg, Waypoint, exact};

/// Why a proposed run was not certified. It may exist all the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flaw(String);

impl Flaw {
    fn unless(is_shown: bool, what: &str) -> Result<(), Self> {
        Self::without(is_shown.then_some(()), what)
    }

    fn without<T>(evidence: Option<T>, what: &str) -> Result<T, Self> {
        evidence.ok_or_else(|| Self(format!("{what} is not shown to hold")))
    }
}

impl From<Unsupported> for Flaw {
    fn from(unsupported: Unsupported) -> Self {
        Self(unsupported.0)
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}
