//! Rules out that a flow leaves all bounds in finite time.

use hybrid_core::Flow;
use hybrid_core::rates::is_rate;
use hybrid_logic::{Formula, FormulaKind, Interval, Term, Var};

use super::algebra::{growth, positive};
use super::ranges::Ranges;

/// From here on, a variable's own sign is known.
const FAR: f64 = 1e9;

pub fn may_escape(flow: &Flow, ranges: &Ranges) -> bool {
    escaping(&[flow.rates.clone(), limits_of_rates(&flow.constraint)].concat(), ranges).is_some()
}

/// Each term that a constraint compares the rate of a variable with. A loose variable may escape as
/// it would at any of these rates.
pub fn limits_of_rates(constraint: &Formula) -> Vec<(Var, Term)> {
    let (constraint, mut limits) = (positive(constraint), Vec::new());
    let (left, right) = match constraint.kind() {
        FormulaKind::Compare(left, _, right) => (left, right),
        FormulaKind::And(parts) | FormulaKind::Or(parts) => {
            return parts.iter().flat_map(limits_of_rates).collect();
        }
        _ => return limits,
    };
    let (gap, whole) = ((left - right).polynomial(), (left - right).map_vars(Var::now));
    for rate in constraint.variables().into_iter().filter(|var| is_rate(*var)) {
        match gap.solved_for(&rate.into()).map(|limit| limit.to_term()) {
            Some(limit) if !limit.mentions_any(is_rate) => limits.push((rate.now(), limit)),
            _ => limits.extend([(rate.now(), whole.clone()), (rate.now(), -&whole)]),
        }
    }
    limits
}

/// Some variable that may escape, given the rates of those that have no other bound, and ranges
/// that hold throughout.
///
/// The parts of a rate that point back to zero do not count. What grows at most linearly in itself
/// stays finite while the others do, and variables that all grow at most linearly do so together.
pub fn escaping(rates: &[(Var, Term)], ranges: &Ranges) -> Option<Var> {
    let unbounded = rates.iter().filter(|(var, _)| !ranges.get(*var).is_bounded());
    let mut wild =
        Vec::from_iter(unbounded.map(|(var, rate)| (*var, outward_part(*var, rate, ranges))));
    loop {
        let names = Vec::from_iter(wild.iter().map(|(var, _)| *var));
        let is_tame = |(var, rate): &(Var, Term)| {
            growth(rate, &|other| other == *var) <= 1
                && growth(rate, &|other| other != *var && names.contains(&other)) == 0
        };
        wild.retain(|entry| !is_tame(entry));
        if wild.len() == names.len() {
            let is_superlinear = |rate: &Term| growth(rate, &|var| names.contains(&var)) > 1;
            return wild.iter().find(|(_, rate)| is_superlinear(rate)).map(|(var, _)| *var);
        }
    }
}

fn outward_part(var: Var, rate: &Term, ranges: &Ranges) -> Term {
    let is_harmless = |part: &Term| {
        let is_bounded_on = |side: Interval, sign: f64| {
            let Some(far) = ranges.get(var).intersect(side * sign) else { return true };
            (ranges.with(var, far).of(part) * sign).hi().is_finite()
        };
        [1.0, -1.0].into_iter().all(|sign| is_bounded_on(Interval::new(FAR, f64::INFINITY), sign))
    };
    if is_harmless(rate) {
        return Term::zero();
    }
    Term::sum(
        rate.polynomial().to_term().summands().iter().filter(|part| !is_harmless(part)).cloned(),
    )
}
