//! Certifies that a proposed run exists.

mod exact;
mod path;
mod straight;
mod unrolled;

use std::fmt;

use hybrid_model::core::Unsupported;

pub use exact::{Leg, Waypoint, exact};
pub use path::{Path, along, endings};

/// Why a proposed run was not certified. It may exist all the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flaw(String);

impl Flaw {
    fn new(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }

    fn unless(is_shown: bool, what: &str) -> Result<(), Self> {
        if is_shown { Ok(()) } else { Err(Self(format!("{what} is not shown to hold"))) }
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
