//! What the search for time-locks trades. It follows every proof.

use std::time::Duration;

use hybrid_core::MILLISECOND;

/// More bounds the time in more models, and delays the proofs of those that only seem to creep.
pub const CREEP_WORK: u64 = 400 * MILLISECOND;

/// For the logic, in each search. More finds time-locks in larger models, and delays every proof.
pub const WORK: u64 = 400_000;
/// For each factor, to carry a lock over to the whole. More delays the proofs where that fails.
pub const EXTENSION_WORK: u64 = 6 * MILLISECOND;
/// Lowering is not counted as work, so a limit in time stands behind the budgets.
pub const LEAST_TIME: Duration = Duration::from_secs(3);

/// Lowering a control takes time in proportion to its jumps, and cannot be interrupted.
pub const MOST_JUMPS: usize = 500;

/// On a bound, the first of so many derivatives that is not zero says whether it is being left.
pub const DERIVATIVES: usize = 2;
/// A state within this share of a strict bound is near it.
pub const NEAR: i64 = 1000;

/// Each of these makes the search find more, and every proof take longer.
pub const EXACT_WORK: u64 = 60_000;
pub const FEW_CONTROLS: usize = 10;
pub const MOST_CONTROLS: usize = 32;
pub const RUNS: usize = 4;
pub const RUN_WORK: usize = 100;
/// The runs are so much longer if an explored set has a trap.
pub const SUSPICION: usize = 40;
pub const ATTEMPTS: usize = 3;

/// After so many different arrivals at a control, what changes between them is forgotten.
pub const ARRIVALS: usize = 6;
/// A search among some states learns so many ways out, and one more for each step.
pub const LESSONS: usize = 4;
/// What lowering a control counts as.
pub const CONTROL_WORK: u64 = 2000;

/// So many forced steps, each after a delay, must end a run.
pub const LEAST_STEPS: usize = 5;
/// So many of them are replayed for the trace.
pub const STEPS_SHOWN: usize = 4;
/// A short run is followed further if its last half of forced steps is this much faster than its first.
pub const QUICKENING: f64 = 1.05;
/// The work for that longer run.
pub const LONG_RUN: usize = 10_000;
/// In the end it must be this much faster.
pub const PILING_UP: f64 = 100.0;
