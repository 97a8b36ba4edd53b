//! `always`, `reaches` and `satisfies`: poses them as reachability, and reads the finding as a verdict.

use std::collections::VecDeque;
use std::sync::Arc;

use hybrid_core::{Context, Lane, MILLISECOND, Pace, Parameter, Query, Role, System, Unsupported};
use hybrid_logic::{Formula, Sort};
use hybrid_model::design::{Check, Claim};
use hybrid_model::lower;
use hybrid_protocol::Trace;
use hybrid_reach::{Finding, Proof, Stalls};
use hybrid_witness::run::{Visit, show_estimate, tell};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::verdict::Decision;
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

/// A proof for constant rates also fills in `stalls`.
pub(crate) fn decide(
    check: &Check,
    query: &Query,
    stalls: Option<&Stalls>,
    context: &Context,
) -> Decision {
    let decision = match check.claim {
        Claim::Reaches { .. } => reaches(check, query, context),
        _ => always(query, stalls, context),
    };
    decision.unwrap_or_else(Decision::from)
}

pub(crate) fn always(
    query: &Query,
    stalls: Option<&Stalls>,
    context: &Context,
) -> Result<Decision, Unsupported> {
    let decision = avoids(query, hybrid_reach::decide_keeping(query, stalls, context), context)?;
    let warning = decision.is_proved().then(|| vacuity::warning(query, context));
    Ok(decision.annotated(|it| it.warnings.extend(warning.flatten())))
}

/// About the claim that no run reaches the goal.
fn avoids(query: &Query, finding: Finding, context: &Context) -> Result<Decision, Unsupported> {
    Ok(match finding {
        Finding::Unreachable(proof) => Decision::proved(&proof),
        Finding::Reached { method, run } => {
            let trace = tell(&*query.system, &run, context)?;
            let (property, end) = (written(query, &!&query.goal), ending(query, &run, &trace));
            Decision::refuted(&run, method, format!("`{property}` is false {end}"), trace)
        }
        Finding::Unknown { reason } => Decision::unknown(reason),
    })
}

fn reaches(check: &Check, problem: &Query, context: &Context) -> Result<Decision, Unsupported> {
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
            return Ok(Decision::unknown(
                "no run was found for some values of the `for` variables, and none was ruled out; \
                 narrow the ranges, or add `split` to see where it holds",
            ));
        };
        found
    };
    let within = problem.horizon.iter().map(|horizon| format!(" within {horizon}")).join("");
    let reason = || format!("no run reaches `{}`{within}{missed}", written(problem, &problem.goal));
    Ok(avoids(problem, finding, context)?.negated(reason))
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
