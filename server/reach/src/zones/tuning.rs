//! What the search by zones trades.

/// The bounds of all zones, and the locations. These limit the memory.
pub(super) const MAX_BOUNDS: usize = 60_000_000;
pub(super) const MAX_LOCATIONS: usize = 400_000;
/// A condition of more conjunctions is left to polyhedra, which keep it as a tree.
pub(super) const MAX_CASES: usize = 64;
/// An explicit variable with more values ends the search, unless it can be a clock.
pub(super) const MAX_VALUES: usize = 1000;
/// So many suggest that it will come to that. The search then gets so many times less work.
pub(super) const CROWD: usize = 100;
pub(super) const DIVERGING: u64 = 128;
