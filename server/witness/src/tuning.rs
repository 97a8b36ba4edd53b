//! The constants that trade work against reach. No verdict's soundness depends on one.

use hybrid_core::MILLISECOND;

// Simulation

/// A comparison is split at no more than this many `if`s, since each doubles it.
pub const MOST_SPLITS: usize = 6;
/// Beyond this many, the compiled locations are forgotten: memory against compiling again.
pub const MOST_LOCATIONS: usize = 20_000;
/// For the logic: to find where a step is enabled, and to find values that meet a formula.
pub const ELIMINATION_WORK: u64 = 100_000;
pub const SAMPLER_WORK: u64 = 200_000;
/// A term counts as zero within this share of the size of its summands, plus this much. Wider bands
/// merge events that are close; narrower ones take rounding for a crossing.
pub const RELATIVE_BAND: f64 = 1e-10;
pub const ABSOLUTE_BAND: f64 = 1e-14;
/// How near a value or a time comes to a strict bound, as a share of its range.
pub const NEAREST: f64 = 1e-6;
/// How many choices of loose rates are tried before time counts as stopped.
pub const RATE_ATTEMPTS: u32 = 8;
/// And how many ways for the switches to stand, before a run counts as chattering.
pub const MOST_BRANCHES: usize = 100;
/// After this many steps at one instant, a run lets time pass if it can.
pub const RESTLESS_STEPS: usize = 40;
/// A dead end is final after this many changes of the inputs.
pub const MOST_RESCUES: usize = 12;
/// A flow with no end in sight is followed no further than this.
pub const ETERNITY: f64 = 1e12;
/// A solution keeps its steps, so a longer flow is followed in several parts.
pub const MOST_KNOTS: usize = 5000;
/// A flow stalls after so many events of each atom within one step. More bears longer with a sign
/// that flickers.
pub const EVENTS_OF_AN_ATOM: usize = 64;
/// The implicit method: the iterations of one step, and the largest system worth its elimination.
pub const NEWTON_ITERATIONS: usize = 8;
pub const MOST_STIFF_VARIABLES: usize = 30;
/// A step's length times the fastest rate: above the first, stability holds an explicit step short,
/// and above the second, an implicit step pays.
pub const UNSTABLE: f64 = 2.0;
pub const WORTHWHILE: f64 = 10.0;
/// This many steps with no time between them count as endless.
pub const MOST_AT_ONCE: usize = 20_000;
/// So do this many, if there was no choice and the pauses before them were dying out.
pub const MOST_FORCED: usize = 20;
/// As shares of all the time that has passed: a pause that counts as none, and a flow between two
/// switches that counts as chatter.
pub const INSTANT: f64 = 1e-9;
pub const CHATTER: f64 = 1e-5;
/// A run for reading is given up after this much work, and cut short after this many states.
pub const LONGEST_SKETCH: usize = 5_000_000;
pub const MOST_ROWS: usize = 50_000;

// Falsification

/// About three milliseconds of simulation.
pub const FUEL_PER_EFFORT: usize = 60_000;
/// The new runs of one round, and the least and the most work for one run: breadth against depth.
pub const RUNS: usize = 16;
pub const SHORTEST_RUN: usize = 200;
pub const LONGEST_RUN: usize = 400_000;
/// The search ends after this cost with no gain; about ten seconds.
pub const PATIENCE: u64 = 150_000_000;
/// Bounds the memory: no more answers and situations are kept than this.
pub const ARCHIVE_CAPACITY: usize = 4_000_000;
/// How many of the newest situations compete for the next run, and as many of the others.
pub const CONTESTANTS: usize = 8;
/// The simplex tunes no more choices than this at once, since it slows down with more.
pub const MOST_TUNED: usize = 8;
/// A box with more corners has only some tried before its replay.
pub const MOST_CORNERS: usize = 16;
/// A run that misses by less than the first may touch the goal exactly, and one that misses by less
/// than the second may have a neighbour that meets it. Each costs a replay.
pub const TOUCHING: f64 = 1e-9;
pub const NEAR: f64 = 1e-4;
/// The longest path that is handed to the solver, and the work for it.
pub const LONGEST_SOLVED_PATH: usize = 60;
pub const PATH_WORK: u64 = 1000 * MILLISECOND;
/// A run with fewer acts than this is short enough to read.
pub const SHORT: usize = 4;
/// To shorten a run: the work of simulation, the acts to replay, and the longest run to replay.
pub const SHORTENING_WORK: usize = 10_000;
pub const REPLAYED_ACTS: usize = 1500;
pub const LONGEST_DETOUR: usize = 400;

// Replay

/// What the falsifier is charged for choices that give no run.
pub const NO_RUN_WORK: u64 = 3000;
/// What an act and a step of a flowpipe are charged.
pub const ACT_WORK: u64 = 1000;
pub const TAYLOR_STEP_WORK: u64 = 2000;
/// For the logic: on one state, and along one flow in closed form.
pub const STATE_WORK: u64 = 50_000;
pub const FLOW_WORK: u64 = 100_000;
/// A value with more nodes than this, or a number with more bits, is only enclosed.
pub const LARGEST_VALUE: usize = 150;
pub const MOST_BITS: usize = 400;
/// How many equations and signs from past crossings a state remembers.
pub const MOST_FACTS: usize = 8;
/// A solution of a higher degree is integrated, and so not exact.
pub const HIGHEST_DEGREE: i64 = 6;
/// How many times a crossing is approached anew, each time with shorter steps.
pub const APPROACHES: i32 = 7;
/// To show a condition along a flow: the derivatives looked at, the atoms split into cases, and the
/// bisections of time, in depth and in all.
pub const DERIVATIVES: usize = 3;
pub const MOST_CASES: usize = 4;
pub const DEEPEST_BISECTION: u32 = 30;
pub const MOST_BISECTIONS: usize = 400;
/// To meet an equality: the shares of its range by which a first value varies, and how many do.
pub const VARIED_SHARES: [f64; 2] = [1e-6, 1e-4];
pub const MOST_VARIED_PICKS: usize = 4;
/// A flow may need this many straight pieces to get round the corners of its conditions.
pub const STRAIGHT_PIECES: [usize; 4] = [1, 2, 3, 6];
/// In a path's formula a larger value gets a name, as a recurrence may double in size at each step.
pub const LARGEST_UNNAMED: usize = 200;

// Traces

/// The samples for one flow, for a whole run, and for a flow whose inputs change on every step.
pub const FLOW_SAMPLES: usize = 48;
pub const RUN_SAMPLES: usize = 2000;
pub const AFFINE_SAMPLES: f64 = 600.0;
/// In a larger affine system, a plot has only the variables of the property and the inputs.
pub const MOST_PLOTTED: usize = 24;
/// Longer loops of idle steps are not looked for.
pub const LONGEST_LOOP: usize = 64;
