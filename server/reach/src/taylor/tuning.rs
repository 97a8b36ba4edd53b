//! The engine's tuning constants. None bears on soundness.

use hybrid_core::MILLISECOND;
use hybrid_logic::Interval;
use hybrid_numerics::Set;

/// The work that one sub-box may take in the first round. Each further round allows eight times as much.
pub const FIRST_ROUND: u64 = 8000;
/// The last would take days.
pub const MAX_ROUNDS: u32 = 9;
/// What the context is charged for one unit of the engine's work.
pub const WORK_PER_STEP: u64 = 250;
/// For the falsifier, in the narrowest sub-box that has failed for good.
pub const LAST_SEARCH: u64 = 10_000 * MILLISECOND;
/// With more sub-boxes waiting than this, the engine gives up.
pub const MAX_SUB_BOXES: usize = 1 << 14;
/// The highest level of [`Accuracy`].
pub const MAX_LEVEL: u32 = 8;
/// The accuracy rises with every so many bisections. Fewer suit long flows, and more suit wide starts.
pub const SPLITS_PER_LEVEL: u32 = 4;
/// From this level on, a sub-box is bisected even if no symbol is to blame.
pub const BLIND_LEVEL: u32 = 3;
/// After a proof, bounds are tightened with this much work, or as much as the proof took.
pub const TIGHTENING_WORK: u64 = 6000;
/// Tightening ends when it narrows no bound by this share.
pub const NEGLIGIBLE_GAIN: f64 = 0.002;
/// How many sets wait before they are searched for a bound: memory against needless searches.
pub const MAX_UNSEARCHED: usize = 48;
/// The bisections in one such search: time against tightness.
pub const BOUND_SPLITS: usize = 24;

/// Past these, a discrete variable is known only by its range: accuracy against the number of locations.
pub const MAX_VALUES: usize = 64;
pub const MAX_INITIAL_SETS: usize = 2048;
pub const MAX_JUMP_CASES: usize = 256;
/// Exact values with more bits than this are forgotten, as they slow down all arithmetic.
pub const MAX_BITS: usize = 256;
/// How many derivatives of an atom are atoms too. More tell the side of a flatter contact.
pub const LIE_DERIVATIVES: usize = 2;
/// For eliminating the inputs from one comparison. If it runs out, the comparison bounds no state.
pub const PROJECTION_WORK: u64 = 100_000;
/// For one sign that the merging of locations needs. If it runs out, they stay apart.
pub const MERGING_WORK: u64 = 2_000_000;
/// A control with more regimes than this stays whole.
pub const MAX_REGIMES: usize = 100;
/// For one question about a regime. If it runs out, a regime or a step is kept that is never reached.
pub const REGIME_WORK: u64 = 30_000;
/// A common period of more turns of the fastest wave than this takes too long to close.
pub const MAX_TURNS: i64 = 64;

/// A symbolic state forgets its oldest constraints beyond these, since each slows down every search.
pub const MAX_CONSTRAINTS: usize = 10;
/// The bisections to show a set empty. Too few cost successors that no run reaches.
pub const EMPTINESS_SPLITS: usize = 6;
/// A guard that can hold for less than this share of a step is taken as at one instant.
pub const INSTANT: f64 = 1e-6;
/// How often a step is retried: before a border, and to tell which alternative lets time pass.
pub const MAX_SHORTENINGS: u32 = 3;
pub const MAX_HALVINGS: u32 = 16;
/// The ratio of the fastest run to the slowest up to which a border is crossed without a shorter step
/// first, and up to which it is crossed at all. Uneven speeds make the crossing inaccurate.
pub const EVEN_SPEEDS: f64 = 2.0;
pub const UNEVEN_SPEEDS: f64 = 8.0;
/// A variable beyond this is reported as escaping, well before the arithmetic overflows.
pub const ESCAPED: f64 = 1e60;

/// Each sample of a flow's speed is this many times as late as the last. Closer ones are noisier.
pub const SAMPLE_SPACING: f64 = 1.15;
/// A flow with this share of its way left has converged, however near the goal it is.
pub const CONVERGED: f64 = 1e-5;
/// The set at an equilibrium allows for this many times the way left. Less needs more widenings.
pub const EQUILIBRIUM_MARGIN: f64 = 1.5;
/// A remainder of this share of a dimension's extent is put down to noise, and a periodic set is tried.
pub const NOISY_SHARE: f64 = 0.05;
/// A periodic set is larger than the states by this share. More closes sooner, if it closes at all.
pub const PERIODIC_MARGIN: f64 = 0.15;
/// A loop whose layers have more states than this is left to the parallelotopes.
pub const MAX_LAYER: usize = 6;
/// A loop has settled after at least so many layers, if their boxes moved by less than this share in
/// the later half of them. Settling early risks a periodic set that does not close.
pub const MIN_LAYERS: usize = 8;
pub const LAYER_DRIFT: f64 = 0.1;
/// Parallelotopes are joined, even where there is room, if that adds less than this share over the room.
pub const CHEAP_JOIN: f64 = 0.2;
/// A slab costs searches, and is kept only if it is narrower than the box by this factor.
pub const USEFUL_SLAB: f64 = 0.7;
/// The slab of a dimension that never moves and still grew this often grows by rounding, and is dropped.
pub const CREEPING_GROWTHS: u32 = 3;

/// The work of one integration step, in units of a few microseconds.
pub fn step_work(set: &Set) -> u64 {
    2 + (set.space().monomials() * set.errors().len()) as u64 / 24
}

/// A positive size against which to measure changes of a range.
pub fn scale_of(range: Interval) -> f64 {
    range.width() + 1e-3 * range.magnitude() + 1e-12
}

/// Everything that a user of another tool would tune, as a function of one level.
#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    pub level: u32,
    /// Of the polynomials: their degree in the symbols, unless that gives more monomials than these.
    degree: usize,
    monomials: usize,
    /// Their order in time.
    pub order: usize,
    /// The relative error that a step may add.
    pub tolerance: f64,
    /// The bisections to show that a set misses what is forbidden.
    pub search_splits: usize,
    /// The relative tolerance and the bisections to bound a segment for a parallelotope.
    pub range_search: (f64, usize),
    /// How often a symbolic state that came from a parallelotope may be bisected.
    pub local_splits: u32,
    /// How many values of one discrete variable are told apart.
    pub exact_values: usize,
    /// How often a symbolic state may enter one location before a parallelotope replaces it.
    pub patience: u32,
    /// How many may wait in one location before a parallelotope replaces the next.
    pub crowd: usize,
    /// How many parallelotopes cover a window of time in which a guard holds.
    pub slices: usize,
    /// How many of one kind a location may have before they are joined.
    pub parallelotopes: usize,
    /// The share of its way that a flow may have left when a set at its equilibrium is tried.
    pub converged: f64,
    /// After how many steps that is tried anyway.
    pub longest_flow: u64,
    /// Whether parallelotopes keep only the earliest time, so that a fixpoint ends a long horizon early.
    pub forgets_time: bool,
    /// Whether a flow that keeps turning is stopped on a Poincaré section.
    pub uses_sections: bool,
    /// Whether what jumps over a window goes on as one symbolic state, and not as parallelotopes.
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
            range_search: (0.01 / scale as f64, 4 * scale),
            local_splits: 2 * level,
            exact_values: 8 * scale * scale,
            patience: leniency << (2 * level),
            crowd: 8 * scale,
            slices: scale,
            parallelotopes: 2 * scale,
            converged: 0.03 / 3f64.powi(level as i32),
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

/// How far beyond the ranges a rate is examined. Any positive distance is sound, and less proves more.
pub const NEARBY: f64 = 1e-100;
