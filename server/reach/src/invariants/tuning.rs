//! What the search for invariants trades. Work is in the units of the logic.

/// The guesses come from so many controls. More would lower controls that no run reaches.
pub(super) const SAMPLED_CONTROLS: usize = 200;
/// What a step of those counts as, with the lowering behind it and the guesses that it gives.
pub(super) const STEP_WORK: u64 = 1000;
/// A search gives up beyond so many locations, so as to leave its share of the work to others.
pub(super) const MAX_LOCATIONS: usize = 2000;
/// A fact that needs more work for one question is dropped. More keeps harder facts, more slowly.
pub(super) const QUESTION_WORK: u64 = 1_500_000;
/// One family of guesses gives up after this much.
pub(super) const FAMILY_WORK: u64 = 400_000_000;
/// Of each family over the next, in the order of how often they succeed for their cost.
pub(super) const HEAD_START: u64 = 4_000_000;
/// What narrower bounds may add to the cost of another engine's proof.
pub(super) const TIGHTENING_WORK: u64 = 300_000;

/// The comparisons of the model that a location starts with, in the discrete family and in the
/// others. Each makes every question longer.
pub(super) const MAX_DISCRETE_GUESSES: usize = 400;
pub(super) const MAX_GUESSES: usize = 160;
/// The same for first integrals, for facts about the state on entry, and for functions with levels.
pub(super) const MAX_INTEGRALS: usize = 6;
pub(super) const MAX_REWOUND: usize = 24;
pub(super) const MAX_FUNCTIONS: usize = 4;
/// The levels, as multiples of the greatest value at the start, and as divisors of the least.
pub(super) const MULTIPLES: [f64; 6] = [1.0005, 1.02, 1.2, 2.0, 5.0, 25.0];
/// The room given to a curved bound, as a share of its spread. With less, the logic cannot show it.
pub(super) const SLACK: f64 = 1e-3;

/// The summands that a first integral is sought among, and the highest degree of one, or in time of
/// a solution that is written out. The elimination is cubic in the first.
pub(super) const MAX_CANDIDATES: usize = 200;
pub(super) const MAX_DEGREE: usize = 4;
/// Of a Lyapunov function. The logic could not check one of more variables.
pub(super) const MAX_DIMENSION: usize = 5;

/// The search for a box gives up after so many evaluations of intervals.
pub(super) const MAX_EVALUATIONS: u32 = 20_000;
/// A side of a box moves beyond where it could stop by up to this share of the box. More ends
/// sooner, and on rounder numbers.
pub(super) const OVERSHOOT: f64 = 0.01;
