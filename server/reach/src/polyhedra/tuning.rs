//! What the searches by polyhedra trade. Work is in the units of the logic.

use super::coarsen::{Merge, Strategy};

pub(super) const EXACT: Strategy = Strategy {
    merge: Merge::Never,
    patience: None,
    extrapolates: false,
    max_values: usize::MAX,
    slowness: Some(32),
};

/// With more work, components are refuted sooner and proved later.
pub(super) const STRAIGHT: Strategy = Strategy { slowness: Some(64), ..EXACT };

/// From the cheapest to the most precise. The surer a search is to end, the more work it gets.
pub(super) const MERGING: [Strategy; 5] = [
    coarse(Merge::Everything, usize::MAX, 24, 4),
    coarse(Merge::AlongThresholds, usize::MAX, 24, 8),
    coarse(Merge::AlongFaces, 12, 24, 16),
    coarse(Merge::Convex, 3, 12, 16),
    coarse(Merge::Convex, 24, 100, 16),
];
/// The first so many of those give no bounds worth having.
pub(super) const WITHOUT_BOUNDS: usize = 2;

pub(super) const WIDENING: [Strategy; 4] = [
    coarse(Merge::Never, 2, 12, 96),
    Strategy { extrapolates: true, ..coarse(Merge::Never, 24, 24, 96) },
    coarse(Merge::Never, 12, 100, 96),
    Strategy { extrapolates: true, ..coarse(Merge::Never, 200, 2000, 96) },
];

const fn coarse(merge: Merge, patience: usize, max_values: usize, slowness: u64) -> Strategy {
    Strategy { merge, patience: Some(patience), max_values, slowness: Some(slowness), ..EXACT }
}

/// So many sets in one location, or values of one variable, suggest that a search will not end. It
/// then gets so many times less work.
pub(super) const CROWD: usize = 1000;
pub(super) const DIVERGING: u64 = 16;
/// Likewise where numbers grow long, whose arithmetic also takes longer than it is charged.
pub(super) const LONG_NUMBERS: u64 = 256;
/// The entries of all stored rows, which bounds the memory.
pub(super) const MAX_STORED: usize = 40_000_000;
/// A coarse search gives way to the next if one node costs more than this and all its work so far.
pub(super) const NODE_WORK: u64 = 5_000_000;
/// A set is taken to meet a curved condition if it takes more than this to tell.
pub(super) const QUESTION_WORK: u64 = 1_000_000;
/// The exact search gives up after this many paths to the goal that were not replayed.
pub(super) const MAX_SPURIOUS: usize = 8;
/// Of the comparisons of the model. More keep widened sets smaller, and make each widening dearer.
pub(super) const MAX_THRESHOLDS: usize = 400;
