//! Exact truth at a point, and along a straight line.

use hybrid_logic::{
    Budget, EvalError, Formula, FormulaKind, Rational, Term, Valuation, Value, Var, is_satisfiable,
};
use itertools::Itertools;

/// Whether the formula is defined and true at these values.
pub(super) fn holds_at(formula: &Formula, values: &Valuation, budget: &Budget) -> bool {
    match formula.evaluate(values) {
        Err(EvalError::Inexact) => never(&fails(&formula.assign(values)), budget),
        outcome => outcome == Ok(true),
    }
}

/// Whether a formula in one variable holds wherever that lies strictly between 0 and `end`.
pub(super) fn holds_inside(formula: &Formula, time: Var, end: &Rational, budget: &Budget) -> bool {
    let mut cuts = vec![Rational::ZERO, end.clone()];
    if collect_roots(formula, time, &mut cuts).is_none() {
        let time = Term::from(time);
        let inside = time.above(&Term::zero()) & time.below(&end.clone().into());
        return never(&(inside & fails(formula)), budget);
    }
    let cuts = cuts.into_iter().filter(|cut| !cut.is_negative() && cut <= end).sorted().dedup();
    let probes =
        cuts.tuple_windows().flat_map(|(from, to)| [(&from + to) / Rational::from(2), from]);
    probes
        .filter(Rational::is_positive)
        .all(|probe| formula.evaluate(&Valuation::from([(time, Value::from(probe))])) == Ok(true))
}

fn fails(formula: &Formula) -> Formula {
    let undefined = formula.hazards().into_iter().map(|hazard| hazard.undefined_when);
    Formula::any(undefined.chain([!formula]))
}

fn never(formula: &Formula, budget: &Budget) -> bool {
    formula.is_false() || is_satisfiable(formula, budget) == Some(false)
}

/// `None` if a comparison is not linear.
fn collect_roots(formula: &Formula, time: Var, roots: &mut Vec<Rational>) -> Option<()> {
    match formula.kind() {
        FormulaKind::Constant(_) | FormulaKind::Variable(_) => {}
        FormulaKind::Compare(left, _, right) => {
            let root = (left - right).linear()?.solved_for(&time);
            roots.extend(root.map(|root| root.constant));
        }
        FormulaKind::Not(inner) => collect_roots(inner, time, roots)?,
        FormulaKind::And(parts) | FormulaKind::Or(parts) => {
            parts.iter().try_for_each(|part| collect_roots(part, time, roots))?;
        }
        FormulaKind::Iff(left, right) => {
            collect_roots(left, time, roots)?;
            collect_roots(right, time, roots)?;
        }
    }
    Some(())
}
