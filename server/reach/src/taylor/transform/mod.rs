//! Transforms of a query that keep every run, and that make its flows easier to enclose.

mod merge;
mod phase;
mod regimes;

use hybrid_core::Query;

pub use self::phase::with_phase;

/// The same runs, in the form that enclosures and invariants follow best.
pub fn simplified(query: &Query) -> Query {
    regimes::split(&merge::merge(query))
}
