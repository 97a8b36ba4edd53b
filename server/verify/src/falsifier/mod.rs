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

use hybrid_logic::Var;

pub(crate) use for_all::ranges;
pub(crate) use hunter::{Candidate, Hunter, Task};

use self::rounds::Rounds;
use crate::Context;
use crate::problem::{Finding, Reachability};
use crate::replay::Parameter;
use crate::run::Run;
use crate::simulation::Simulator;

/// A few milliseconds' fixed work, for the goals that nearly any run reaches.
pub fn glance(problem: &Reachability, context: &Context) -> Option<Finding> {
    let simulator = Simulator::new(problem, &[]).ok()?;
    let mut hunter = Hunter::new(&simulator, context);
    hunter.tolerance = 1e-7;
    hunter.refuel(1);
    let best = hunter.sample(6, Task::meet(120))?;
    let (best, _) = hunter.flip(best);
    hunter.witness(&best).map(reached)
}

/// Goes on until it finds a run, the context stops it, or it has long made no progress.
pub fn search(problem: &Reachability, context: &Context) -> Option<Finding> {
    let simulator = Simulator::new(problem, &[]).ok()?;
    let (mut hunter, mut rounds) = (Hunter::new(&simulator, context), Rounds::default());
    while !context.should_stop() && !rounds.is_futile(&hunter) {
        if let Some(run) = rounds.play(&mut hunter) {
            return Some(reached(run));
        }
    }
    None
}

/// Like [`glance`], for one witness that works whatever values `constants` have.
pub fn glance_for_all(
    problem: &Reachability,
    constants: &[Var],
    context: &Context,
) -> Option<Finding> {
    glance_over(problem, &ranges(problem, constants)?, 1, context).map(reached)
}

/// One witness for all values in a box, with fixed work that grows with `effort`, from 1.
pub(crate) fn glance_over(
    problem: &Reachability,
    ranges: &[Parameter],
    effort: usize,
    context: &Context,
) -> Option<Run> {
    let constants = Vec::from_iter(ranges.iter().map(|range| range.var));
    let simulator = Simulator::new(problem, &constants).ok()?;
    let mut hunter = Hunter::new(&simulator, context);
    hunter.tolerance = if effort == 1 { 1e-5 } else { 1e-7 };
    hunter.cover(ranges, None, effort).ok()
}

/// Shows that the goal is reached whatever values `constants` have. The run is one of them.
/// Where rates are constant, it may show instead that the goal is unreachable for some values.
pub fn reach_for_all(
    problem: &Reachability,
    constants: &[Var],
    context: &Context,
) -> Option<Finding> {
    let ranges = ranges(problem, constants)?;
    glance_for_all(problem, constants, context)
        .or_else(|| for_all::cover_exactly(problem, &ranges, &context.share(0.5)))
        .or_else(|| {
            let simulator = Simulator::new(problem, constants).ok()?;
            Hunter::new(&simulator, context).cover_in_parts(&ranges).map(reached)
        })
}

fn reached(run: Run) -> Finding {
    Finding::Reached { method: "simulation and certified replay".into(), run }
}
