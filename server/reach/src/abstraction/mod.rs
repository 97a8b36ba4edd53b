//! Reachability for systems in which the discrete part decides most: monitors, and components.
//! The cheap ways are tried before the portfolio.

mod coarse;
mod induction;
mod straight;

use hybrid_core::{Context, Flow, Lane, Query};
use hybrid_logic::Var;

use self::coarse::Survey;
use crate::{Attempt, Engine, Finding, Proof, Task};

/// The first finding of some ways to decide, in order of preference.
fn first(
    ways: &[&(dyn Fn(&Context) -> Option<Finding> + Sync)],
    context: &Context,
) -> Option<Finding> {
    let lanes = ways.iter().enumerate().map(|(rank, way)| Lane::ranked(rank, way));
    context.race(lanes, Option::is_some).ok()?
}

/// For a monitor, which observes nothing, and whose values may escape to infinity unheeded.
pub fn for_monitor(
    problem: &Query,
    wants_proof: bool,
    scheduler: fn(&Query, &Context) -> Finding,
    context: &Context,
) -> Finding {
    let survey = Survey::of(problem);
    let by_induction = |context: &Context| {
        (wants_proof && survey.is_hard && induction::proves(problem, context))
            .then(|| Finding::Unreachable(Proof::new("induction", [].into())))
    };
    let coarsely = |context: &Context| coarse::reach(problem, survey.clone(), false, context);
    let found = first(&[&by_induction, &coarsely, &|it| Some(scheduler(problem, it))], context);
    Attempt::from(found).finding()
}

/// For a component with curved flows. Its parts may jump at any instant, which is hard on
/// enclosures, so the flows are first bounded by straight ones, and then left out. Those bounds
/// also suit any system whose rates only read inputs.
pub(crate) struct Straightened(Survey);

impl Engine for Straightened {
    fn accept(query: &Query, _: &Context) -> Option<Self> {
        (query.system.is_synchronous() || starts_steered(query)).then(|| Self(Survey::of(query)))
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        let coarsely = |context: &Context| {
            coarse::reach(task.query, self.0.clone(), true, context).filter(Finding::is_decided)
        };
        first(&[&coarsely, &|context| straight::reach(task.query, context)], context).into()
    }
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
