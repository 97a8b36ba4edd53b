//! `blocks-inputs`: a system that keeps a guarantee by forbidding what the contract allows.
//!
//! An input is forbidden in a state if no steps lead from there to a state that has that input and
//! in which time can pass. Each input has a twin, its wish, which no step changes.

use hybrid_core::{Control, Role, Variable};
use hybrid_logic::{Expr, Formula, Substitution, Var};
use hybrid_model::Code;
use hybrid_model::design::Contract;
use hybrid_protocol::Warning;
use hybrid_reach::Explored;
use hybrid_witness::run::tell;
use itertools::Itertools;

use super::passage::{can_flow, for_some_rates, lasts};
use super::rounded;
use super::search::{Caught, Search};
use super::traps::Traps;
use super::tuning::WORK;

fn wish(input: &Variable) -> Var {
    Var::new(format!("#wish {}", input.var.name).as_str(), input.var.sort)
}

pub(super) fn warning(contract: &Contract, search: &Search) -> Option<Warning> {
    let (system, budget) = (&*search.problem.system, search.context.budget().portion(WORK));
    let inputs = system.variables().iter().filter(|known| known.role == Role::Input).collect_vec();
    (!inputs.is_empty()).then_some(())?;
    let wished = Substitution::from_iter(inputs.iter().map(|it| (it.var, wish(it).into())));
    let is_granted = Formula::all(wished.iter().map(|(var, wish)| Expr::from(*var).equals(wish)));
    let domains = Formula::all(inputs.iter().map(|input| input.ty.domain(input.var)));
    let assumption = domains
        & contract.assumption.map_vars(|var| match var.version {
            hybrid_logic::Version::Fixed => {
                hybrid_core::constant(system.variables(), var).unwrap_or(var)
            }
            _ => var,
        });
    let passes = |control: &Control| {
        Some(can_flow(&*system.stay(control).ok()?, &budget) | system.terminal(control).ok()?)
    };
    let is_settled = |control: &Control| {
        let stay = system.stay(control).ok()?;
        let assumption = stay.meaning(&assumption);
        // If the assumption would fail at once, it is the contract that forbids the input.
        let is_allowed = stay.flow.as_ref().map_or(assumption.clone(), |flow| {
            for_some_rates(lasts(&assumption, flow), flow, &budget)
        });
        Some((passes(control)? & &is_granted) | !is_allowed.substitute(&wished))
    };
    let mut traps = Traps::new(system, &is_settled, &passes, &budget);
    search.catch(&mut traps, Some(Explored::default()), &|Caught { run, wishes, .. }| {
        let end = run.last()?;
        let values = inputs.iter().filter_map(|input| {
            Some(format!("{} = {}", input.var.name, input.ty.show(wishes.get(&wish(input))?)))
        });
        let trace = tell(system, &run, search.context).ok()?;
        Some(Warning { trace, ..forbidden(contract, values, end.time) })
    })
}

pub(super) fn forbidden(
    contract: &Contract,
    mut values: impl Iterator<Item = String>,
    time: f64,
) -> Warning {
    let (name, values, time) = (&contract.name, values.join(", "), rounded(time));
    let message = format!(
        "`{name}` allows the input {values} at time {time}, but the system forbids it, so the proof says nothing of it; look at the invariants and the conditions of the flows"
    );
    Warning::new(Code::BlocksInputs, message)
}
