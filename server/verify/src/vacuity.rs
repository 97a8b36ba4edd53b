//! `vacuous`: a claim that holds because no state is initial, or because time can never pass.

use hybrid_logic::{Budget, Formula, Rational, Sort, Term, Var, is_satisfiable};
use hybrid_model::Code;
use hybrid_model::core::{Control, Flow, Start, Stay, Step, System};
use hybrid_protocol::Warning;
use rustc_hash::FxHashSet;

use crate::Context;

/// Keeps the search a small part of any proof. When it runs out, there is no warning.
const WORK: u64 = 300_000;
const INSTANT_STATES: usize = 64;

pub(crate) fn warning(system: &dyn System, context: &Context) -> Option<Warning> {
    let budget = context.budget().portion(WORK);
    let mut starts = system.starts().ok()?;
    starts.retain(|start| is_satisfiable(&start.condition, &budget) != Some(false));
    let message = if starts.is_empty() {
        "this holds only because no state is initial; look at the `init`s, the initial values and the invariants"
    } else if !time_may_pass(system, starts, &budget)? {
        "this holds, but time can never pass in this system; look at the invariants, the rates and the `urgent` edges"
    } else {
        return None;
    };
    Some(Warning { code: Code::Vacuous.to_string(), message: message.into() })
}

/// Follows the steps from the start with exact sets of states, and those that are left with none.
fn time_may_pass(system: &dyn System, starts: Vec<Start>, budget: &Budget) -> Option<bool> {
    let mut pending: Vec<(Control, Formula)> =
        starts.into_iter().map(|start| (start.control, start.condition)).collect();
    let mut seen: Vec<(Control, Formula)> = Vec::new();
    let mut widened = FxHashSet::default();
    while let Some((control, mut states)) = pending.pop() {
        budget.spend(1_000).ok()?;
        let stay = system.stay(&control).ok()?;
        let known = seen
            .iter()
            .filter(|(earlier, _)| *earlier == control)
            .map(|(_, states)| states.clone());
        if widened.contains(&control) || !is_satisfiable(&(&states & !Formula::any(known)), budget)?
        {
            continue;
        }
        if seen.len() >= INSTANT_STATES {
            widened.insert(control.clone());
            states = stay.invariant.clone();
        }
        if stay.flow.as_ref().is_some_and(|flow| {
            is_satisfiable(&(&states & can_flow(&stay, flow)), budget) != Some(false)
        }) {
            return Some(true);
        }
        for step in system.steps(&control).ok()?.iter() {
            let invariant = &system.stay(&step.target).ok()?.invariant;
            pending.push((step.target.clone(), successors(&states, step, budget)? & invariant));
        }
        seen.push((control, states));
    }
    Some(false)
}

fn successors(states: &Formula, step: &Step, budget: &Budget) -> Option<Formula> {
    let written: Vec<Var> =
        step.assignments.iter().map(|(var, _)| *var).chain(step.chosen.iter().copied()).collect();
    let assigned = step.assignments.iter().map(|(var, value)| value.equals(&var.next().into()));
    let relation = states & &step.guard & &step.constraint & Formula::all(assigned);
    Some(hybrid_logic::eliminate(&written, &relation, budget)?.map_vars(Var::now))
}

/// Holds wherever a positive delay can begin: no bound that is met exactly is being left at once.
fn can_flow(stay: &Stay, flow: &Flow) -> Formula {
    use hybrid_logic::{FormulaKind::Compare, Relation};
    let conditions = &stay.invariant & &flow.throughout & &flow.before_end;
    let rate = |var: Var| if var.sort == Sort::Real { flow.rate_of(var) } else { Term::zero() };
    let is_kept = |conjunct: &Formula| match conjunct.kind() {
        Compare(left, relation @ (Relation::Le | Relation::Ge | Relation::Eq), right)
            if (left - right).linear().is_some() =>
        {
            let slope = (left - right).derivative_along(&rate);
            !left.equals(right) | Formula::compare(slope, *relation, Rational::ZERO.into())
        }
        _ => true.into(),
    };
    Formula::all(conditions.conjuncts().iter().map(is_kept)) & conditions & &flow.constraint
}
