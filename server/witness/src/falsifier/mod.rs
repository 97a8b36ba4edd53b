//! Searches for runs that reach a goal. Simulation proposes them, and the replay certifies.
//!
//! All choices follow from fixed seeds and all budgets count work, so a search that ends gives the
//! same run every time.

mod archive;
mod climb;
mod for_all;
mod hunter;
mod rounds;
mod simplify;

use hybrid_core::{Context, Parameter, Query};
use hybrid_logic::Var;

use self::rounds::Rounds;
use crate::CertifiedRun;
use crate::simulation::Simulator;

pub use for_all::ranges;
pub use hunter::{Candidate, Hunter, Task};

/// A few milliseconds' fixed work, for the goals that nearly any run reaches.
pub fn glance(problem: &Query, context: &Context) -> Option<CertifiedRun> {
    let simulator = Simulator::new(problem, &[]).ok()?;
    let mut hunter = Hunter::new(&simulator, context);
    hunter.tolerance = 1e-7;
    hunter.refuel(1);
    let best = hunter.sample(6, Task::meet(120))?;
    let (best, _) = hunter.flip(best);
    hunter.witness(&best)
}

/// Goes on until it finds a run, the context stops it, or it has long made no progress.
pub fn search(problem: &Query, context: &Context) -> Option<CertifiedRun> {
    let simulator = Simulator::new(problem, &[]).ok()?;
    let (mut hunter, mut rounds) = (Hunter::new(&simulator, context), Rounds::default());
    while !context.should_stop() && !rounds.is_futile(&hunter) {
        if let Some(run) = rounds.play(&mut hunter) {
            return Some(run);
        }
    }
    None
}

/// Like [`glance`], for one witness that works whatever values `constants` have.
pub fn glance_for_all(
    problem: &Query,
    constants: &[Var],
    context: &Context,
) -> Option<CertifiedRun> {
    glance_over(problem, &ranges(problem, constants)?, 1, context)
}

/// One witness for all values in a box, with fixed work that grows with `effort`, from 1.
pub fn glance_over(
    problem: &Query,
    ranges: &[Parameter],
    effort: usize,
    context: &Context,
) -> Option<CertifiedRun> {
    let constants = Vec::from_iter(ranges.iter().map(|range| range.var));
    let simulator = Simulator::new(problem, &constants).ok()?;
    let mut hunter = Hunter::new(&simulator, context);
    hunter.tolerance = if effort == 1 { 1e-5 } else { 1e-7 };
    hunter.cover(ranges, None, effort).ok()
}
