//! What a map asks of the engines.

use hybrid_core::Context;
use hybrid_model::design::Range;

/// The result of an attempt to show a claim for all values in a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Attempt {
    Shown,
    /// It seems false for some values, so more effort would be wasted.
    Doubted,
    Undecided,
}

/// Each unit of `effort` doubles the work allowed.
pub(super) trait Judge: Sync {
    /// Tries to show the side of the claim that is about all runs.
    fn clear(&self, region: &[Range], effort: u32, context: &Context) -> Attempt;

    /// Tries to show the opposite for every value of the ranges that are split.
    fn reach(&self, region: &[Range], effort: u32, context: &Context) -> bool;

    /// Tries to show the opposite for some value in the region.
    fn reach_somewhere(&self, region: &[Range], effort: u32, context: &Context) -> bool;

    /// Whether the claim is the side that `reach` shows.
    fn claims_reach(&self) -> bool {
        false
    }
}
