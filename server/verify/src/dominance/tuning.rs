//! What the search for dominance trades. None of it bears on soundness.

/// Of the boxes around the narrow side. More decides thinner margins, at four times the boxes each.
pub const FINEST_ACCURACY: u32 = 6;
/// At each accuracy, so many boxes that are not covered are tried as refutations.
pub const MOST_GAPS: usize = 6;

/// So many points outside the cover are added to it. More follows a more ragged border.
pub const MOST_POINTS: usize = 300;
/// How often the search is widened when a point is neither covered nor told apart.
pub const MOST_SETBACKS: usize = 4;

/// A box is split no more often than this, for each variable.
pub const DEEPEST: usize = 10;

/// The reach set is sought in full with no more paths than this.
pub const MOST_PATHS: usize = 100;

/// The ranges of the `for` variables are halved no more often than this.
pub const DEEPEST_SPLIT: usize = 12;
/// How hard to look for the wide side's extreme runs, by which part of their extent to bound it beyond
/// them, and the effort for that.
pub const MARGINS: [(usize, i64, u32); 6] =
    [(2, 2500, 9), (4, 2500, 9), (8, 2500, 9), (1, 500, 9), (1, 100, 10), (1, 10, 11)];

/// The shares of each choice's range that are tried, in order.
pub const RADII: [f64; 6] = [0.5, 0.2, 0.07, 0.02, 0.005, 0.001];
/// Of a run, as candidates for the symbols of a parallelotope. Each costs a symbol in one replay.
pub const MOST_CHOICES: usize = 8;
