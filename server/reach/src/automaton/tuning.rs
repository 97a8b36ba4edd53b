//! What the making of locations trades. Work is in the units of the logic.

/// What a location and an edge count as, with the lowering behind them.
pub(super) const LOCATION_WORK: u64 = 1000;
pub(super) const EDGE_WORK: u64 = 100;
/// A variable with more values at once becomes an axis: fewer locations, and dearer sets.
pub(super) const MAX_INTEGER_VALUES: usize = 32;
pub(super) const MAX_REAL_VALUES: usize = 6;
/// With more combinations of values than this, an explicit search is hopeless.
pub(super) const MAX_CASES: usize = 1 << 14;
/// A flow of more convex cells is left to other engines, as each set is followed through each cell.
pub(super) const MAX_CELLS: usize = 1024;
/// Rates whose bounds take more work than this are left unbounded.
pub(super) const PROJECTION_WORK: u64 = 2_000_000;
/// Of each kind of stall, the first so many are kept. More would cost the search for time-locks.
pub(super) const MAX_STALLS: usize = 256;
