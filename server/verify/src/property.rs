//! `always`, `reaches` and `satisfies`: poses them as reachability, and reads the finding as a verdict.

use std::collections::BTreeMap;
use std::sync::Arc;

use hybrid_core::{Context, Query, Role, System, Unsupported};
use hybrid_logic::{Formula, Interval, Rational, Sort, Var};
use hybrid_model::design::{Check, Claim, Range};
use hybrid_model::lower;
use hybrid_protocol::{Outcome, Trace};
use hybrid_reach::polyhedra::Explored;
use hybrid_reach::{Finding, portfolio};
use hybrid_witness::run::{Visit, show_estimate, tell};
use itertools::Itertools;

use crate::vacuity;

/// The goal is the property of a `reaches`, and otherwise its negation.
pub fn pose(check: &Check) -> Result<Query, Unsupported> {
    let (system, goal) = match &check.claim {
        Claim::Always { system, property } => (lower::lower(system)?, !property),
        Claim::Reaches { system, property } => (lower::lower(system)?, property.clone()),
        Claim::Satisfies { system, contract, .. } => {
            let (system, guarantee) = lower::lower_under(system, contract)?;
            (system, !guarantee)
        }
        _ => return Err(Unsupported("this claim is not about reachable states".into())),
    };
    Ok(posed(system, goal, check))
}

pub(crate) fn posed(system: Arc<dyn System>, goal: Formula, check: &Check) -> Query {
    let reals = system
        .variables()
        .iter()
        .filter(|known| known.var.sort == Sort::Real && known.role != Role::Constant);
    let observed = reals.map(|known| known.var).filter(|var| goal.mentions(*var)).collect();
    Query { system, goal, horizon: check.horizon.clone(), observed }
}

pub(crate) fn decide(check: &Check, context: &Context) -> Outcome {
    let decided = pose(check).and_then(|problem| decide_posed(check, &problem, None, context));
    decided.unwrap_or_else(|unsupported| Outcome::unknown(unsupported.0))
}

/// A proof for constant rates also fills in `explored`.
pub(crate) fn decide_posed(
    check: &Check,
    problem: &Query,
    explored: Option<&mut Option<Explored>>,
    context: &Context,
) -> Result<Outcome, Unsupported> {
    match check.claim {
        Claim::Reaches { .. } => reaches(check, problem, context),
        _ => judge(problem, portfolio::reach_keeping(problem, explored, context), context),
    }
}

pub(crate) fn always(problem: &Query, context: &Context) -> Result<Outcome, Unsupported> {
    judge(problem, portfolio::reach(problem, context), context)
}

fn judge(problem: &Query, finding: Finding, context: &Context) -> Result<Outcome, Unsupported> {
    Ok(match finding {
        Finding::Unreachable { method, bounds } => Outcome {
            bounds: named(&bounds),
            warnings: vacuity::warning(&*problem.system, context).into_iter().collect(),
            ..Outcome::proved(method)
        },
        Finding::Reached { method, run } => {
            let trace = tell(&*problem.system, &run, context)?;
            let reason = format!(
                "`{}` is false {}",
                written(problem, &!&problem.goal),
                ending(problem, &run, &trace)
            );
            Outcome::refuted(method, reason, trace)
        }
        Finding::Unknown { reason } => Outcome::unknown(reason),
    })
}

fn reaches(check: &Check, problem: &Query, context: &Context) -> Result<Outcome, Unsupported> {
    let variables = problem.system.variables();
    let ranged = check.ranges.iter().filter(|range| range.from != range.to);
    let constants =
        ranged.filter_map(|range| hybrid_core::constant(variables, range.var)).collect_vec();
    let mut missed = String::new();
    let finding = match constants.as_slice() {
        [] => portfolio::reach(problem, context),
        _ => portfolio::race(
            |context| missed_for_some(check, &mut missed, context),
            |context| hybrid_reach::reach_for_all(problem, &constants, context),
            context,
        ),
    };
    Ok(match finding {
        Finding::Reached { method, run } => {
            Outcome { trace: tell(&*problem.system, &run, context)?, ..Outcome::proved(method) }
        }
        Finding::Unreachable { method, bounds } => {
            let within = problem
                .horizon
                .as_ref()
                .map_or(String::new(), |horizon| format!(" within {horizon}"));
            if missed.is_empty() && !constants.is_empty() {
                missed = " for some values of the `for` variables".into();
            }
            let reason =
                format!("no run reaches `{}`{within}{missed}", written(problem, &problem.goal));
            Outcome { bounds: named(&bounds), ..Outcome::refuted(method, reason, Trace::new()) }
        }
        Finding::Unknown { reason } => Outcome::unknown(reason),
    })
}

/// Looks for values of the `for` variables with which no run reaches the goal, on finer and finer grids.
fn missed_for_some(check: &Check, missed: &mut String, context: &Context) -> Finding {
    const FINEST_GRID: i64 = 64;
    for cells in (0..).map(|level| 1 << level).take_while(|cells| *cells <= FINEST_GRID) {
        let grid = check.ranges.iter().map(|_| 0..=cells).multi_cartesian_product();
        for indices in
            grid.filter(|indices| cells == 1 || indices.iter().any(|index| index % 2 == 1))
        {
            if context.should_stop() {
                break;
            }
            let ranges = check.ranges.iter().zip(indices).map(|(range, index)| {
                let value = &range.from + (&range.to - &range.from) * Rational::new(index, cells);
                Range { from: value.clone(), to: value, ..range.clone() }
            });
            let point = check.over(ranges.collect());
            let finding =
                pose(&point).map(|problem| portfolio::reach(&problem, &context.share(0.2)));
            if let Ok(Finding::Unreachable { method, .. }) = finding {
                let values =
                    point.ranges.iter().map(|range| format!("{} = {}", range.var, range.from));
                *missed = format!(" when {}", values.format(", "));
                return Finding::Unreachable { method, bounds: BTreeMap::new() };
            }
        }
    }
    let advice = "narrow the ranges, or add `split` to see where it holds";
    Finding::Unknown {
        reason: format!(
            "no run was found for some values of the `for` variables, and none was ruled out; {advice}"
        ),
    }
}

fn named(bounds: &BTreeMap<Var, Interval>) -> BTreeMap<String, [f64; 2]> {
    let ends = bounds
        .iter()
        .map(|(var, bound)| (var.name.to_string(), [bound.lo() + 0.0, bound.hi() + 0.0]));
    ends.filter(|(_, [low, high])| low.is_finite() && high.is_finite() && low <= high).collect()
}

fn written(problem: &Query, formula: &Formula) -> String {
    hybrid_core::print::formula(formula, problem.system.variables())
}

/// When the run ends, and what the goal's variables are then.
fn ending(problem: &Query, run: &[Visit], trace: &Trace) -> String {
    let time = show_estimate(run.last().map_or(0.0, |visit| visit.time));
    let values = trace.last().into_iter().flat_map(|step| &step.values);
    let mentioned =
        values.filter(|(name, _)| problem.goal.mentions_any(|var| var.name == name.as_str()));
    match mentioned.map(|(name, value)| format!("{name} = {value}")).join(", ") {
        values if values.is_empty() => format!("at time {time}"),
        values => format!("at time {time}, when {values}"),
    }
}
