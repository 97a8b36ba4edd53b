//! Whether a condition holds for a while from now, judged by first derivatives.

use hybrid_core::rewrite::reduce;
use hybrid_logic::{Formula, FormulaKind, Function, Relation, Term, TermKind, Var};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Certainty {
    /// The result holds wherever the condition lasts.
    Possibly,
    /// The condition lasts wherever the result holds, if each rate keeps its formula.
    Certainly,
}

/// Whether the term has an `if`, and so may jump.
pub fn may_jump(term: &Term) -> bool {
    matches!(term.kind(), TermKind::Ite(..)) || term.children().any(may_jump)
}

/// Whether the term has a derivative everywhere.
pub fn is_smooth(term: &Term) -> bool {
    use TermKind::{Apply, Ite, Max, Min};
    !term.is_partial()
        && !matches!(term.kind(), Min(..) | Max(..) | Ite(..) | Apply(Function::Abs, _))
        && term.children().all(is_smooth)
}

/// Pushes negations and case distinctions out of the comparisons, and replaces each of those.
pub fn on_comparisons(
    formula: &Formula,
    replace: &mut dyn FnMut(Term, Relation) -> Formula,
) -> Formula {
    let split = |test: &Formula, then: &Formula, otherwise: &Formula| {
        Formula::ite(test.clone(), then.clone(), otherwise.clone())
    };
    match formula.kind() {
        FormulaKind::Constant(_) | FormulaKind::Variable(_) => formula.clone(),
        FormulaKind::And(_) | FormulaKind::Or(_) => {
            formula.map_children(|part| on_comparisons(part, replace))
        }
        FormulaKind::Iff(left, right) => on_comparisons(&split(left, right, &!right), replace),
        FormulaKind::Not(inner) => match inner.kind() {
            FormulaKind::And(parts) => {
                Formula::any(parts.iter().map(|part| on_comparisons(&!part, replace)))
            }
            FormulaKind::Or(parts) => {
                Formula::all(parts.iter().map(|part| on_comparisons(&!part, replace)))
            }
            FormulaKind::Iff(left, right) => on_comparisons(&split(left, &!right, right), replace),
            _ => formula.clone(),
        },
        FormulaKind::Compare(left, relation, right) => match formula.split_piece() {
            Some((test, then, otherwise)) => {
                on_comparisons(&split(&test, &then, &otherwise), replace)
            }
            None => replace(left - right, *relation),
        },
    }
}

/// Each comparison that [`on_comparisons`] finds, as `gap relation 0`.
pub fn comparisons(formula: &Formula) -> Vec<(Term, Relation)> {
    let mut found = Vec::new();
    on_comparisons(formula, &mut |gap, relation| {
        found.push((gap.clone(), relation));
        Formula::compare(gap, relation, Term::zero())
    });
    found
}

/// That `formula` holds now and for a while. `rate_of` is `None` for a rate that is not known.
pub fn lasts(
    formula: &Formula,
    rate_of: &dyn Fn(Var) -> Option<Term>,
    certainty: Certainty,
) -> Formula {
    let moves = |var: Var| rate_of(var).is_none_or(|rate| !rate.is_zero());
    let zero = Term::zero();
    let soon = on_comparisons(formula, &mut |gap, relation| {
        let compared =
            |term: &Term, relation| Formula::compare(term.clone(), relation, zero.clone());
        if !gap.mentions_any(moves) {
            return compared(&gap, relation);
        }
        let is_known = is_smooth(&gap)
            && !gap.mentions_any(|var| rate_of(var).is_none_or(|it| !is_smooth(&it)));
        let slope = is_known.then(|| {
            gap.derivative_along(&|var| rate_of(var).unwrap_or_else(Term::zero))
                .polynomial()
                .to_term()
        });
        let signs =
            [(Relation::Lt, std::cmp::Ordering::Less), (Relation::Gt, std::cmp::Ordering::Greater)];
        let signs =
            signs.into_iter().filter(|(_, sign)| relation.holds(*sign)).map(|(strict, _)| strict);
        let clearly =
            |term: &Term| Formula::any(signs.clone().map(|strict| compared(term, strict)));
        let at_zero = match (slope, certainty) {
            (Some(slope), _) if !slope.mentions_any(moves) => compared(&slope, relation),
            (Some(slope), Certainty::Possibly) => clearly(&slope) | slope.equals(&zero),
            (Some(slope), Certainty::Certainly) => clearly(&slope),
            (None, _) => (certainty == Certainty::Possibly).into(),
        };
        clearly(&gap) | (gap.equals(&zero) & at_zero)
    });
    reduce(&(formula & soon))
}
