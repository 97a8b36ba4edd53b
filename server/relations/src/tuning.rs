//! The limits of the monitor and of the bisimulation game. None bears on soundness.

use hybrid_core::MILLISECOND;

/// The work for one question to the logic about one step of the monitor. More decides harder
/// questions, and loses more time on those that stay open.
pub const STEP_WORK: u64 = 2_000_000;
/// The same for one challenge of the game, where an open question costs the verdict.
pub const CHALLENGE_WORK: u64 = 20_000_000;
/// The unseen steps of one instant are followed to this many states. More follows longer chains,
/// and wastes more on those that never end.
pub const MOST_UNSEEN_STATES: usize = 48;
/// Unseen steps among more controls than this are not examined, and get no pauses.
pub const MOST_UNSEEN_CONTROLS: usize = 200;
/// Past this many cases of bounds after one step, the choice is guessed or forgotten.
pub const MOST_CASES: usize = 256;
/// Past this many sets of threads after one step, the monitor gives up, and leaves time to others.
pub const MOST_OUTCOMES: usize = 4096;
/// A proof keeps this many threads for each copy of the registers. More keeps more runs of the
/// specification, in more controls.
pub const THREADS_PER_COPY: usize = 64;
/// How many controls of the design are searched for numbers to guess, and how many are guessed.
/// Each guess is one more thread.
pub const LOOKAHEAD: usize = 8;
/// Private variables are paired in this many ways at most. Each is one more game.
pub const MOST_PAIRINGS: usize = 120;
/// Each monitor waits for this much work of the one before, and then gets this fraction of its
/// share. More of either favours the first, which decides most claims.
pub const HEAD_START: u64 = 1500 * MILLISECOND;
pub const PREFERENCE: u64 = 4;
/// What it costs to work out one way for the specification to take a step, beside the logic's work.
pub const ANSWER_WORK: u64 = MILLISECOND / 200;
