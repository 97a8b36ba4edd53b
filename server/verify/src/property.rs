//! `always`, `reaches` and `satisfies`: poses them as reachability, and reads the finding as a verdict.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use hybrid_core::{Context, Lane, MILLISECOND, Pace, Parameter, Query, Role, System, Unsupported};
use hybrid_logic::{Formula, Interval, Sort, Var};
use hybrid_model::design::{Check, Claim};
use hybrid_model::lower;
use hybrid_protocol::{Outcome, Trace};
use hybrid_reach::{Finding, Proof, Stalls};
use hybrid_witness::run::{Visit, show_estimate, tell};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::{boxes, vacuity};

/// Beside the search for a value that misses the goal, which gives the better message.
const FOR_ALL: Pace = Pace { delay: 20 * MILLISECOND, slowness: 1 };
/// So many boxes of the `for` variables have their corners tried.
const MOST_BOXES: usize = 1 << 10;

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

/// A proof for constant rates also fills in `stalls`.
pub(crate) fn decide_posed(
    check: &Check,
    problem: &Query,
    stalls: Option<&Stalls>,
    context: &Context,
) -> Result<Outcome, Unsupported> {
    match check.claim {
        Claim::Reaches { .. } => reaches(check, problem, context),
        _ => judge(problem, hybrid_reach::decide_keeping(problem, stalls, context), context),
    }
}

pub(crate) fn always(problem: &Query, context: &Context) -> Result<Outcome, Unsupported> {
    judge(problem, hybrid_reach::decide(problem, context), context)
}

fn judge(problem: &Query, finding: Finding, context: &Context) -> Result<Outcome, Unsupported> {
    Ok(match finding {
        Finding::Unreachable(proof) => Outcome {
            bounds: named(proof.bounds()),
            warnings: vacuity::warning(&*problem.system, context).into_iter().collect(),
            ..Outcome::proved(proof.method())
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
    let sides =
        boxes::sides_in(&*problem.system, check.ranges.iter().filter(|it| it.from != it.to));
    let constants = sides.iter().map(|side| side.var).collect_vec();
    let for_all = |context: &Context| {
        let finding = hybrid_reach::reach_for_all(problem, &constants, context)?;
        Some((finding, " for some values of the `for` variables".into()))
    };
    let for_some = |context: &Context| {
        let (proof, values) =
            context.in_rounds(|it| missed_for_some(check, it), Option::is_some)?;
        Some((Finding::Unreachable(proof), format!(" when {values}")))
    };
    let (finding, missed) = if sides.is_empty() {
        (hybrid_reach::decide(problem, context), String::new())
    } else {
        let lanes = [Lane::new(Pace::EVEN, for_some), Lane::new(FOR_ALL, for_all)];
        let Ok(Some(found)) = context.race(lanes, Option::is_some) else {
            return Ok(Outcome::unknown(
                "no run was found for some values of the `for` variables, and none was ruled out; \
                 narrow the ranges, or add `split` to see where it holds",
            ));
        };
        found
    };
    Ok(match finding {
        Finding::Reached { method, run } => {
            Outcome { trace: tell(&*problem.system, &run, context)?, ..Outcome::proved(method) }
        }
        Finding::Unreachable(proof) => {
            let within = problem
                .horizon
                .as_ref()
                .map_or(String::new(), |horizon| format!(" within {horizon}"));
            let reason =
                format!("no run reaches `{}`{within}{missed}", written(problem, &problem.goal));
            Outcome {
                bounds: named(proof.bounds()),
                ..Outcome::refuted(proof.method(), reason, Trace::new())
            }
        }
        Finding::Unknown { reason } => Outcome::unknown(reason),
    })
}

/// Looks for values of the `for` variables with which no run reaches the goal, on finer and finer grids.
fn missed_for_some(check: &Check, context: &Context) -> Option<(Proof, String)> {
    let whole = check.ranges.iter().map(boxes::side).collect_vec();
    let (mut pending, mut tried) = (VecDeque::from([whole.clone()]), FxHashSet::default());
    for _ in 0..MOST_BOXES {
        let part = pending.pop_front()?;
        let ends = part.iter().map(|side| [&side.from, &side.to].map(|end| side.at(end.clone())));
        for corner in ends.multi_cartesian_product().take_while(|_| !context.should_stop()) {
            let values =
                corner.iter().map(|side| format!("{} = {}", side.var, side.from)).join(", ");
            if tried.insert(values.clone())
                && let Ok(query) = pose(&boxes::narrowed(check, corner))
                && let Some(proof) = context.rationed(|it| hybrid_reach::decide(&query, it)).proof()
            {
                return Some((proof.retold(str::to_owned), values));
            }
        }
        pending.extend(Parameter::bisect(&part, &whole)?);
    }
    None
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
