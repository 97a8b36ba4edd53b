//! Exact truth, for all values of some variables.

use hybrid_logic::{Budget, Formula, Rational, Term, Valuation, is_satisfiable};
use itertools::Itertools;

use super::dynamics::delay;
use crate::atoms::on_atoms;

/// Whether the formula is defined and true wherever `given` holds.
pub fn holds_given(given: Formula, formula: &Formula, budget: &Budget) -> bool {
    let undefined = formula.hazards().into_iter().map(|hazard| hazard.undefined_when);
    let fails = given & Formula::any(undefined.chain([!formula]));
    fails.is_false() || is_satisfiable(&fails, budget) == Some(false)
}

/// Whether a formula in the delay alone holds wherever that lies strictly between 0 and `end`.
pub fn holds_inside(formula: &Formula, end: &Rational, budget: &Budget) -> bool {
    let (mut cuts, mut is_linear) = (vec![Rational::ZERO, end.clone()], true);
    on_atoms(formula, &mut |term, _| {
        let line = term.linear();
        is_linear &= line.is_some();
        cuts.extend(line.and_then(|it| it.solved_for(&delay())).map(|root| root.constant));
        true.into()
    });
    if !is_linear {
        let time = Term::from(delay());
        let inside = time.above(&Term::zero()) & time.below(&end.clone().into());
        return holds_given(inside, formula, budget);
    }
    let cuts = cuts.into_iter().filter(|cut| !cut.is_negative() && cut <= end).sorted().dedup();
    let probes =
        cuts.tuple_windows().flat_map(|(from, to)| [(&from + to) / Rational::from(2), from]);
    let holds = |probe: Rational| formula.evaluate(&Valuation::from([(delay(), probe.into())]));
    probes.filter(Rational::is_positive).all(|probe| holds(probe) == Ok(true))
}
