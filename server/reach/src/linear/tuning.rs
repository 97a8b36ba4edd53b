//! What trades speed against verdicts. None of it bears on soundness.

/// Below this many variables Taylor models do as well, so the engine gives up after that many
/// multiplications.
pub const FEW_VARIABLES: usize = 8;
pub const WORK_FOR_FEW: u64 = 60_000_000;
/// So many multiplications are charged as one unit of work. More give it longer turns.
pub const PER_UNIT: u64 = 48;

/// Each level of accuracy divides the tolerance by 8, and takes about three times as many steps.
pub const HIGHEST_LEVEL: u32 = 8;
/// At level 0, the error of a step as a share of the range of a form.
pub const FIRST_TOLERANCE: f64 = 0.01;
/// At level 0, the generators for each dimension. More wrap less at a jump, and slow each step.
pub const FIRST_ORDER: usize = 8;
/// A side of the start is split only if it has this share of the start's effect on the goal.
pub const LEAST_INFLUENCE: f64 = 0.2;

/// With more controls, cases of one formula or discrete starts, the engine declines, and saves the
/// time to list them.
pub const MOST_CONTROLS: usize = 3_000;
pub const MOST_CASES: usize = 2_048;
pub const MOST_VALUATIONS: usize = 64;
/// With more nodes, or more numbers in the zonotopes that wait, a search gives way to the next
/// level. They bound the memory.
pub const MOST_NODES: usize = 20_000;
pub const MOST_WAITING: usize = 40_000_000;

/// Each observed variable costs a support function. Past this many, only those of conditions get one.
pub const MOST_OBSERVED: usize = 12;
/// A flow of more base steps than this pays for a Lyapunov function, which may end it early.
pub const LONG_FLOW: f64 = 200_000.0;

/// How many earlier entries to a location a new one is compared with: the longest cycle that closes.
pub const MEMORY: usize = 64;
/// At level 0, the share by which a box is widened. A wider one closes sooner, and may meet the goal.
pub const FIRST_MARGIN: f64 = 0.1;
