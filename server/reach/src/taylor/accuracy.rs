//! Everything that a user of another tool would tune, as a function of one level.

/// No exploration goes beyond this level.
pub(super) const MAX_LEVEL: u32 = 8;

#[derive(Clone, Copy, Debug)]
pub(super) struct Accuracy {
    pub level: u32,
    degree: usize,
    /// The most monomials in a polynomial, which may lower the degree.
    monomials: usize,
    pub order: usize,
    /// The relative error that a step may add.
    pub tolerance: f64,
    /// How many cells a search for a bound may bisect.
    pub search_splits: usize,
    /// How often a piece that came from a cell may be bisected.
    pub local_splits: u32,
    /// How many values of one discrete variable are told apart.
    pub exact_values: usize,
    /// How often a piece may enter one location before it is replaced by a cell.
    pub patience: u32,
    /// How many pieces may wait in one location before the next is replaced by a cell.
    pub crowd: usize,
    /// How many cells a window in which a guard holds is cut into.
    pub slices: usize,
    /// How many cells of one kind a location may have before they are joined.
    pub cells: usize,
    /// The share of its whole way that a flow may still have to go when it counts as settled.
    pub settled: f64,
    /// How many steps a flow may take before it is replaced by a cell, settled or not.
    pub longest_flow: u64,
    /// Whether cells keep only the earliest time, which lets a fixpoint end a long horizon early.
    pub forgets_time: bool,
    /// Whether a flow that keeps turning is stopped once in each turn.
    pub uses_sections: bool,
    /// Whether what jumps over a span of time goes on as one piece, and not as several cells.
    pub carries_windows: bool,
    pub most_work: u64,
}

impl Accuracy {
    /// `symbols` counts those of the start.
    pub fn new(level: u32, symbols: usize, has_horizon: bool) -> Self {
        let (step, scale) = (level as usize, 1 << level);
        let degree = if symbols <= 2 { 3 + step } else { 2 + step.div_ceil(2) + step / 2 };
        let leniency = if has_horizon { 8 } else { 1 };
        Self {
            level,
            degree,
            monomials: 120 << step.min(4),
            order: (5 + step).min(12),
            tolerance: (1e-4 / 5f64.powi(level as i32)).max(1e-11),
            search_splits: 16 * scale,
            local_splits: 2 * level,
            exact_values: 8 * scale * scale,
            patience: leniency << (2 * level),
            crowd: 8 * scale,
            slices: scale,
            cells: 2 * scale,
            settled: 0.03 / 3f64.powi(level as i32),
            longest_flow: (150 * u64::from(leniency * leniency)) << (2 * level),
            forgets_time: has_horizon && matches!(level, 0 | 2),
            uses_sections: !has_horizon && level > 0,
            carries_windows: level % 2 == 1,
            most_work: 20_000 << (2 * level),
        }
    }

    /// It never rises with the number of symbols.
    pub fn degree_for(&self, symbols: usize) -> usize {
        let monomials = |degree: usize| {
            (1..=degree).fold(1.0, |count, k| count * (symbols + k) as f64 / k as f64)
        };
        (2..=self.degree.min(self.order))
            .rfind(|&degree| monomials(degree) <= self.monomials as f64)
            .unwrap_or(1)
    }
}
