//! Shows that a goal is reached for every value of some constants.

use std::collections::BTreeMap;

use hybrid_core::{Context, Parameter, Query};
use hybrid_logic::{Answer, Formula, Var, satisfy};
use hybrid_witness::falsifier::{self, Hunter, ranges};
use hybrid_witness::replay;
use hybrid_witness::simulation::Simulator;
use itertools::Itertools;

use crate::{Finding, polyhedra};

/// The exact covering gives up after this many paths.
const MOST_PATHS: usize = 200;
/// Shows that the goal is reached whatever values `constants` have. The run is one of them.
/// Where rates are constant, it may show instead that the goal is unreachable for some values.
pub fn reach_for_all(problem: &Query, constants: &[Var], context: &Context) -> Option<Finding> {
    let ranges = ranges(problem, constants)?;
    falsifier::glance_for_all(problem, constants, context)
        .map(Finding::simulated)
        .or_else(|| cover_exactly(problem, &ranges, &context.share(0.5)))
        .or_else(|| {
            let simulator = Simulator::new(problem, constants).ok()?;
            Hunter::new(&simulator, context).cover_in_parts(&ranges).map(Finding::simulated)
        })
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
        match polyhedra::explore(&rest, context)? {
            Finding::Reached { method, run } => {
                let served = replay::endings(problem, &run, &names, context)?;
                left = left & !served.map_vars(|var| Var::new(var.name, var.sort));
                first = first.or(Some(Finding::Reached { method, run }));
            }
            Finding::Unreachable { method, .. } => {
                let values =
                    example.iter().map(|(var, value)| format!("{var} = {value}")).join(", ");
                return Some(Finding::Unreachable {
                    method: format!("{method}, for {values}"),
                    bounds: BTreeMap::new(),
                });
            }
            Finding::Unknown { .. } => return None,
        }
    }
    None
}
