//! Reachability for systems in which the discrete part decides most: monitors, and components.
//! The cheap ways are tried before the portfolio.

mod coarse;
mod induction;
mod straight;

use hybrid_core::{Context, Flow, Query};
use hybrid_logic::Var;

use self::coarse::Survey;
use crate::{Finding, portfolio};

/// For a monitor, which observes nothing, and whose values may escape to infinity unheeded.
pub fn reach(problem: &Query, wants_proof: bool, context: &Context) -> Finding {
    let survey = Survey::of(problem);
    if wants_proof && survey.is_hard && induction::proves(problem, &context.share(0.25)) {
        return Finding::Unreachable { method: "induction".into(), bounds: Default::default() };
    }
    let share = if survey.is_hard { 0.4 } else { 1.0 };
    coarse::reach(problem, survey, false, &context.share(share))
        .unwrap_or_else(|| portfolio::reach(problem, context))
}

/// For a component with curved flows. Its parts may jump at any instant, which is hard on
/// enclosures, so the flows are first bounded by straight ones, and then left out. Those bounds
/// also suit any system whose rates only read inputs.
pub fn straightened(problem: &Query, context: &Context) -> Option<Finding> {
    (problem.system.is_synchronous() || starts_steered(problem)).then_some(())?;
    coarse::reach(problem, Survey::of(problem), true, &context.share(0.3))
        .filter(|finding| !matches!(finding, Finding::Unknown { .. }))
        .or_else(|| straight::reach(problem, &context.share(0.1)))
}

/// Whether the first flows have a rate that reads an input, and none that reads another variable.
fn starts_steered(problem: &Query) -> bool {
    let starts = problem.system.starts().unwrap_or_default();
    let stays = starts.iter().filter_map(|start| problem.system.stay(&start.control).ok());
    let flows = Vec::from_iter(stays.filter_map(|stay| stay.flow.clone()));
    let is_steered = |flow: &Flow| {
        let is_input =
            |var: Var| flow.loose.contains(&var) && !flow.constraint.mentions(var.rate());
        flow.rates.iter().all(|(_, rate)| !rate.mentions_any(|var| !is_input(var)))
    };
    flows.iter().any(coarse::is_curved) && flows.iter().all(is_steered)
}
