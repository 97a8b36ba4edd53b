//! Formulas as conditions on the signs of terms, which a simulation estimates and a replay proves.

use hybrid_core::{Condition, Signs};
use hybrid_logic::{Formula, FormulaKind, Relation, Term, TermKind, Var};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::tuning::MOST_SPLITS;

/// Tells the variables that vary from those that are fixed.
pub type Varies<'a> = &'a dyn Fn(Var) -> bool;

/// The terms whose signs some conditions speak of.
#[derive(Default)]
pub struct Atoms {
    pub terms: IndexSet<Term, FxBuildHasher>,
}

impl Atoms {
    /// An `if` whose test varies is taken out of its comparison, so that atoms are continuous.
    pub fn condition(&mut self, formula: &Formula, varies: Varies) -> Condition {
        self.convert(formula, varies, MOST_SPLITS)
    }

    fn convert(&mut self, formula: &Formula, varies: Varies, splits: usize) -> Condition {
        let join = |is_all, it| if is_all { Condition::All(it) } else { Condition::Any(it) };
        fold_literals(formula, true, join, &mut |literal, positive| {
            let FormulaKind::Compare(left, relation, right) = literal.kind() else {
                let term = Term::ite(literal.clone(), Term::one(), -Term::one());
                let atom = self.terms.insert_full(term).0;
                return Condition::Sign(atom, Signs::POSITIVE.flipped_if(!positive));
            };
            let relation = if positive { *relation } else { relation.negated() };
            let (gap, allowed) = (left - right, Signs::meeting(relation));
            if let Some(test) = varying_test(&gap, varies).filter(|_| splits > 0) {
                let [then, otherwise] = [true, false].map(|truth| gap.with_branch(&test, truth));
                let cases = Formula::ite(test, allowed.of_term(&then), allowed.of_term(&otherwise));
                return self.convert(&cases, varies, splits - 1);
            }
            match self.terms.get_index_of(&(right - left)) {
                Some(opposite) => Condition::Sign(opposite, -allowed),
                None => Condition::Sign(self.terms.insert_full(gap).0, allowed),
            }
        })
    }
}

/// Pushes negations down to the comparisons, and replaces each, given as `term relation 0`.
pub fn on_atoms(formula: &Formula, replace: &mut dyn FnMut(&Term, Relation) -> Formula) -> Formula {
    let join = |is_all, parts| if is_all { Formula::all(parts) } else { Formula::any(parts) };
    fold_literals(formula, true, join, &mut |literal, positive| match literal.kind() {
        FormulaKind::Compare(left, relation, right) => {
            replace(&(left - right), if positive { *relation } else { relation.negated() })
        }
        _ => literal.with_polarity(positive),
    })
}

/// Over the negation normal form. `join` is told whether it makes a conjunction.
fn fold_literals<T>(
    formula: &Formula,
    positive: bool,
    join: fn(bool, Vec<T>) -> T,
    literal: &mut dyn FnMut(&Formula, bool) -> T,
) -> T {
    let mut fold = |part: &Formula, positive| fold_literals(part, positive, join, literal);
    match formula.kind() {
        FormulaKind::Constant(truth) => join(*truth == positive, Vec::new()),
        FormulaKind::Not(inner) => fold(inner, !positive),
        FormulaKind::And(all) => join(positive, all.iter().map(|it| fold(it, positive)).collect()),
        FormulaKind::Or(any) => join(!positive, any.iter().map(|it| fold(it, positive)).collect()),
        FormulaKind::Iff(left, right) => fold(&((left & right) | (!left & !right)), positive),
        FormulaKind::Variable(_) | FormulaKind::Compare(..) => literal(formula, positive),
    }
}

/// The test of an `if` in the term that mentions a variable which varies.
fn varying_test(term: &Term, varies: Varies) -> Option<Formula> {
    let (mut found, mut pending, mut seen) = (None, vec![term], FxHashSet::default());
    while let Some(term) = pending.pop() {
        if let TermKind::Ite(test, ..) = term.kind() {
            found = Some(test).filter(|it| it.mentions_any(varies)).or(found);
        }
        pending.extend(term.children().filter(|child| child.size() > 3 && seen.insert(*child)));
    }
    found.cloned()
}

/// Its degree as a polynomial in the variables that vary, if it is one.
pub fn degree(term: &Term, varies: Varies) -> Option<u32> {
    let degrees = || term.children().map(|part| degree(part, varies));
    match term.kind() {
        _ if !term.mentions_any(varies) => Some(0),
        TermKind::Variable(_) => Some(1),
        TermKind::Sum(_) => degrees().try_fold(0, |most, it| Some(it?.max(most))),
        TermKind::Product(_) => degrees().try_fold(0, |sum, it| it?.checked_add(sum)),
        TermKind::Power(base, power @ 1..) => degree(base, varies)?.checked_mul(*power as u32),
        TermKind::Quotient(top, bottom) if !bottom.mentions_any(varies) => degree(top, varies),
        _ => None,
    }
}

pub fn is_affine(term: &Term, varies: Varies) -> bool {
    matches!(degree(term, varies), Some(0 | 1))
}
