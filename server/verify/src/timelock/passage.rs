//! Where a delay can begin, as a formula. It errs toward saying that one can.

use hybrid_core::{Flow, Stay};
use hybrid_logic::{
    Budget, Formula, FormulaKind, Rational, Relation, Term, TermKind, Version, eliminate,
    is_satisfiable,
};
use hybrid_witness::on_atoms;

use super::tuning::{DERIVATIVES, NEAR};

/// Holds wherever a positive delay can begin: no bound that is met exactly is being left at once.
pub(crate) fn can_flow(stay: &Stay, budget: &Budget) -> Formula {
    stay.flow.as_ref().map_or(false.into(), |flow| {
        for_some_rates(lasts(&conditions(stay, flow), flow), flow, budget)
    })
}

/// The same, but not where the flow is about to close in on a strict bound.
pub(super) fn can_flow_freely(stay: &Stay, budget: &Budget) -> Formula {
    stay.flow.as_ref().map_or(false.into(), |flow| {
        let closed = &stay.invariant & &flow.throughout;
        let room = Formula::all(closed.conjuncts().iter().map(|bound| has_room(bound, flow)));
        for_some_rates(lasts(&conditions(stay, flow), flow) & room, flow, budget)
    })
}

/// A condition that alone keeps time from passing freely in these states.
pub(super) fn obstacle(stay: &Stay, states: &Formula, budget: &Budget) -> Option<Formula> {
    let flow = stay.flow.as_ref()?;
    let blocks = |bound: &&Formula| {
        let passes = states & lasts(bound, flow) & has_room(bound, flow) & &flow.constraint;
        is_satisfiable(&passes, budget) == Some(false)
    };
    conditions(stay, flow).conjuncts().iter().find(blocks).cloned()
}

/// What holds throughout a delay, but perhaps at its end.
pub(super) fn conditions(stay: &Stay, flow: &Flow) -> Formula {
    &stay.invariant & &flow.throughout & &flow.before_end
}

/// Where some rates that the flow allows make the formula true.
pub(super) fn for_some_rates(formula: Formula, flow: &Flow, budget: &Budget) -> Formula {
    let rates = Vec::from_iter(flow.loose.iter().map(|var| var.rate()));
    eliminate(&rates, &(formula & &flow.constraint), budget).unwrap_or(true.into())
}

/// That a condition holds now, and may do so for a while.
pub(super) fn lasts(condition: &Formula, flow: &Flow) -> Formula {
    let mut soon = |term: &Term, relation| match relation {
        Relation::Ne => true.into(),
        Relation::Eq => stays_down(term, flow, DERIVATIVES) & stays_down(&-term, flow, DERIVATIVES),
        Relation::Le | Relation::Lt => stays_down(term, flow, DERIVATIVES),
        Relation::Ge | Relation::Gt => stays_down(&-term, flow, DERIVATIVES),
    };
    condition & on_atoms(condition, &mut soon)
}

/// That a term may be at most zero for a while.
fn stays_down(term: &Term, flow: &Flow, derivatives: usize) -> Formula {
    let (zero, slope) = (Term::zero(), flow.slope(term));
    let is_smooth = !term.is_partial() && !term.mentions_any(|var| var.version == Version::Rate);
    let now = match derivatives > 0 && is_smooth && !slope.is_zero() {
        true => {
            term.below(&zero) | (term.equals(&zero) & stays_down(&slope, flow, derivatives - 1))
        }
        false => term.at_most(&zero),
    };
    now | on_a_switch(term, flow)
}

/// Where an `if` in the term may be about to take its other branch, or a run may slide along it.
fn on_a_switch(term: &Term, flow: &Flow) -> Formula {
    let mut switches = Vec::from_iter(term.children().map(|child| on_a_switch(child, flow)));
    if let TermKind::Ite(test, ..) = term.kind() {
        on_atoms(test, &mut |level, _| {
            if !flow.slope(level).is_zero() {
                switches.push(level.equals(&Term::zero()) | on_a_switch(level, flow));
            }
            true.into()
        });
    }
    Formula::any(switches)
}

fn has_room(bound: &Formula, flow: &Flow) -> Formula {
    let excess = match bound.kind() {
        FormulaKind::Compare(left, Relation::Lt, right) => left - right,
        FormulaKind::Compare(left, Relation::Gt, right) => right - left,
        _ => return true.into(),
    };
    let scale = Some(excess.polynomial().constant.abs()).filter(|it| !it.is_zero());
    let margin = scale.unwrap_or(Rational::ONE) / Rational::from(NEAR);
    excess.below(&(-margin).into()) | flow.slope(&excess).at_most(&Term::zero())
}
