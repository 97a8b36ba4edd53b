//! `blocks-inputs` for the inputs that a contract's environment drives.
//!
//! The environment runs without the system, toward values with which the system cannot start, or
//! can let time pass nowhere.

use hybrid_core::{Query, Role, System, Variable, outline};
use hybrid_logic::{Budget, Formula, Name, Var, eliminate, satisfy};
use hybrid_model::design::{Contract, Part};
use hybrid_model::lower;
use hybrid_protocol::Warning;
use hybrid_witness::run::tell;
use itertools::Itertools;

use super::inputs::forbidden;
use super::passage::conditions;
use super::search::Search;
use super::tuning::{MOST_CONTROLS, RUN_WORK, WORK};

pub(super) fn warning(part: &Part, contract: &Contract, search: &Search) -> Option<Warning> {
    let (environment, budget) =
        (contract.environment.as_ref()?, search.context.budget().portion(WORK));
    let role_in =
        |part: &Part, name: Name| part.interface.variables.get(&name).map(|known| known.role);
    // Alone, one that reads the system would do more than it does beside it.
    let mut written = part.interface.variables.iter().filter(|(_, known)| known.is_writable());
    written.all(|(name, _)| role_in(environment, *name).is_none()).then_some(())?;
    let system = lower::lower(part).ok()?;
    let is_driven = |known: &&Variable| {
        known.role == Role::Input && role_in(environment, known.var.name) == Some(Role::Output)
    };
    let driven = system.variables().iter().filter(is_driven).collect_vec();
    let others = system.variables().iter().filter(|known| !is_driven(known));
    let others = others.map(|known| known.var).collect_vec();
    let assumed = Contract { environment: None, guarantee: true.into(), ..contract.clone() };
    let alone = lower::lower_under(environment, &assumed).ok()?.0;
    let problem = Query { system: alone, ..search.problem.clone() };

    let later = || {
        let refused = !accepted(&*system, &others, &budget)?;
        let run = Search::new(&problem, search.context).run_to(refused.clone(), RUN_WORK)?;
        let trace = tell(&*problem.system, &run, search.context).ok()?;
        let end = trace.last()?;
        let names = driven.iter().filter(|it| refused.mentions(it.var)).map(|it| it.var.name);
        let values =
            names.filter_map(|name| Some(format!("{name} = {}", end.values.get(name.as_str())?)));
        let warning = forbidden(contract, values, end.time);
        Some(Warning { trace, ..warning })
    };
    let at_first = || {
        let starts = Formula::any(system.starts().ok()?.into_iter().map(|start| start.condition));
        let refused = !eliminate(&others, &starts, &budget)?;
        problem.system.starts().ok()?.into_iter().find_map(|start| {
            let stay = problem.system.stay(&start.control).ok().filter(|stay| stay.judged)?;
            let answer = satisfy(&(start.condition & stay.meaning(&refused)), &budget);
            let state = answer.example()?;
            let values = driven.iter().filter(|it| refused.mentions(it.var)).filter_map(|input| {
                let value = stay.value_of(input.var).evaluate(state).ok()?;
                Some(format!("{} = {}", input.var.name, input.ty.show(&value)))
            });
            Some(forbidden(contract, values, 0.0))
        })
    };
    later().or_else(at_first)
}

/// The inputs with which time may pass in some state. `others` are all other variables.
fn accepted(system: &dyn System, others: &[Var], budget: &Budget) -> Option<Formula> {
    let controls = outline::controls(system, MOST_CONTROLS).ok()?;
    let states = controls.iter().map(|control| {
        let stay = system.stay(control).ok()?;
        let flows = stay.flow.as_ref().map_or(false.into(), |flow| conditions(&stay, flow));
        eliminate(others, &(flows | (system.terminal(control).ok()? & &stay.invariant)), budget)
    });
    Some(Formula::any(states.collect::<Option<Vec<_>>>()?)).filter(|all| !all.is_false())
}
