//! Shows that a goal is reached for every value of some constants.

use hybrid_core::{Context, Lane, Parameter, Query};
use hybrid_logic::{Answer, Formula, Var, satisfy};
use hybrid_witness::falsifier::{self, Falsifier, ranges};
use hybrid_witness::{CertifiedRun, replay};
use itertools::Itertools;

use crate::{Finding, Scheduler, Wanted, allowance, explore};

/// The exact covering gives up after this many paths.
const MOST_PATHS: usize = 200;
/// A box that no one plan serves may take this multiple of the allowance.
const OVERRUN: u64 = 20;

/// Shows that the goal is reached whatever values `constants` have. The run is one of them.
/// Where rates are constant, it may show instead that the goal is unreachable for some values.
pub fn reach_for_all(problem: &Query, constants: &[Var], context: &Context) -> Option<Finding> {
    cover_sliced(&Scheduler::new(problem), &ranges(problem, constants)?, None, context)
}

/// The same for a box, with work that doubles with each unit of `effort`.
pub fn reach_throughout(
    scheduler: &Scheduler,
    sides: &[Parameter],
    effort: u32,
    context: &Context,
) -> Option<CertifiedRun> {
    let finding = match sides.iter().all(Parameter::is_point) {
        true => scheduler.attempt(sides, Wanted::Run, effort, context).found(),
        false => cover_sliced(scheduler, sides, Some(effort), context),
    };
    finding?.run()
}

fn cover_sliced(
    scheduler: &Scheduler,
    sides: &[Parameter],
    effort: Option<u32>,
    context: &Context,
) -> Option<Finding> {
    if let Some(sliced) = scheduler.sliced()
        && let Some(others) = sliced.companions(sides, context)
        && let Finding::Reached { method, run } =
            cover(&sliced.slice.factors[0].1, sides, effort, context)?
        && let Some(run) = replay::interleave(&sliced.slice, &[&[run], others].concat(), 0)
    {
        return Some(Finding::Reached { method, run });
    }
    cover(scheduler.query(), sides, effort, context)
}

fn cover(
    query: &Query,
    sides: &[Parameter],
    effort: Option<u32>,
    context: &Context,
) -> Option<Finding> {
    let zeal = 1 + effort.unwrap_or(0) as usize / 2;
    if let Some(run) = falsifier::glance_over(query, sides, zeal, context) {
        return Some(Finding::simulated(run));
    }
    let query = query.narrowed(sides);
    let in_parts = |context: &Context| {
        (effort != Some(0)).then_some(())?;
        Falsifier::new(&query, sides, context)?.cover_in_parts(sides).map(Finding::simulated)
    };
    let lanes = [Lane::ranked(0, |it| cover_exactly(&query, sides, it)), Lane::ranked(1, in_parts)];
    let context = context.limited(effort.map_or(u64::MAX, |it| OVERRUN * allowance(it)));
    context.race(lanes, Option::is_some).ok()?
}

/// Where rates are constant: each path to the goal serves a region of values that is known exactly,
/// and the next path is sought for the values that are left.
fn cover_exactly(problem: &Query, ranges: &[Parameter], context: &Context) -> Option<Finding> {
    let names = ranges.iter().map(|range| (range.var.fixed(), range.var)).collect_vec();
    let (mut left, mut first) = (Formula::all(ranges.iter().map(Parameter::range)), None);
    for _ in 0..MOST_PATHS {
        let example = match satisfy(&left, &context.budget()) {
            Answer::Sat(example) => example,
            Answer::Unsat => return first,
            _ => return None,
        };
        let rest = Query { goal: &problem.goal & &left, ..problem.clone() };
        match explore(&rest, context)? {
            Finding::Reached { method, run } => {
                let served = replay::endings(problem, &run, &names, context)?;
                left = left & !served.map_vars(|var| Var::new(var.name, var.sort));
                first = first.or(Some(Finding::Reached { method, run }));
            }
            Finding::Unreachable(proof) => {
                let values =
                    example.iter().map(|(var, value)| format!("{var} = {value}")).join(", ");
                return Some(Finding::Unreachable(
                    proof.retold(|it| format!("{it}, for {values}")),
                ));
            }
            Finding::Unknown { .. } => return None,
        }
    }
    None
}
