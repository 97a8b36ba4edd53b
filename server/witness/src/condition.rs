//! Formulas as conditions on the signs of terms, which a simulation estimates and a replay proves.

use hybrid_core::Signs;
use hybrid_logic::{Formula, FormulaKind, Relation, Sort, Term, TermKind, Var};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// A comparison is split at no more than this many `if`s, since each doubles it.
const MOST_SPLITS: usize = 6;

#[derive(Clone, Debug)]
pub enum Condition {
    Atom {
        index: usize,
        allowed: Signs,
        /// Whether holding by more makes it any surer.
        is_gradual: bool,
    },
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    /// Whether it holds whichever of its possible signs each atom has.
    pub fn holds(&self, signs: &[Signs]) -> bool {
        match self {
            Self::Atom { index, allowed, .. } => signs[*index].among(*allowed),
            Self::All(parts) => parts.iter().all(|part| part.holds(signs)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(signs)),
        }
    }

    /// Likewise, but going through the cases of up to `splits` atoms, which `x <= 1 or x >= 1` needs.
    pub fn holds_in_each_case(&self, signs: &mut [Signs], splits: usize) -> bool {
        let is_open = |signs: &Signs| !signs.is_one() && signs.among(Signs::DEFINED);
        let open = signs.iter().position(is_open).filter(|_| splits > 0);
        self.holds(signs)
            || open.is_some_and(|atom| {
                let all = signs[atom];
                let cases = [Signs::NEGATIVE, Signs::ZERO, Signs::POSITIVE].into_iter();
                let holds = cases.filter(|case| case.among(all)).all(|case| {
                    signs[atom] = case;
                    self.holds_in_each_case(signs, splits - 1)
                });
                signs[atom] = all;
                holds
            })
    }

    /// By how much it holds at these values of the atoms, or by how much it fails, if negative.
    pub fn margin(&self, values: &[f64]) -> f64 {
        match *self {
            Self::Atom { index, allowed, is_gradual } => {
                let value = values[index];
                let holds = Signs::estimated(value, 0.0).among(allowed);
                match (holds, is_gradual) {
                    _ if value.is_nan() => f64::NEG_INFINITY,
                    (true, true) => value.abs(),
                    (true, false) => f64::INFINITY,
                    (false, false) if value == 0.0 => -0.5,
                    (false, _) => -value.abs(),
                }
            }
            Self::All(ref parts) => {
                let margins = parts.iter().map(|part| part.margin(values));
                margins.fold(f64::INFINITY, |all, one| {
                    if all < 0.0 && one < 0.0 { all + one } else { all.min(one) }
                })
            }
            Self::Any(ref parts) => {
                parts.iter().map(|part| part.margin(values)).fold(f64::NEG_INFINITY, f64::max)
            }
        }
    }
}

/// The terms whose signs some conditions speak of.
#[derive(Default)]
pub struct Atoms {
    pub terms: IndexSet<Term, FxBuildHasher>,
}

impl Atoms {
    /// An `if` whose test `varies` is taken out of its comparison, so that atoms are continuous.
    pub fn condition(&mut self, formula: &Formula, varies: &dyn Fn(Var) -> bool) -> Condition {
        self.convert(formula, true, varies, MOST_SPLITS)
    }

    fn convert(
        &mut self,
        formula: &Formula,
        positive: bool,
        varies: &dyn Fn(Var) -> bool,
        splits: usize,
    ) -> Condition {
        let junction =
            |is_all, parts| if is_all { Condition::All(parts) } else { Condition::Any(parts) };
        match formula.kind() {
            FormulaKind::Constant(truth) => junction(*truth == positive, Vec::new()),
            FormulaKind::Variable(_) => {
                let term = Term::ite(formula.clone(), Term::one(), -Term::one());
                let allowed = if positive { Signs::POSITIVE } else { Signs::NEGATIVE };
                Condition::Atom {
                    index: self.terms.insert_full(term).0,
                    allowed,
                    is_gradual: false,
                }
            }
            FormulaKind::Compare(left, relation, right) => {
                let relation = if positive { *relation } else { relation.negated() };
                let gap = left - right;
                let Some(test) = varying_tests(&gap, varies).pop().filter(|_| splits > 0) else {
                    return self.atom(gap, right - left, relation);
                };
                let [then, otherwise] = [true, false].map(|truth| {
                    Formula::compare(gap.with_branch(&test, truth), relation, Term::zero())
                });
                self.convert(&Formula::ite(test, then, otherwise), true, varies, splits - 1)
            }
            FormulaKind::Not(inner) => self.convert(inner, !positive, varies, splits),
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let parts = parts.iter().map(|part| self.convert(part, positive, varies, splits));
                junction(matches!(formula.kind(), FormulaKind::And(_)) == positive, parts.collect())
            }
            FormulaKind::Iff(left, right) => {
                self.convert(&((left & right) | (!left & !right)), positive, varies, splits)
            }
        }
    }

    fn atom(&mut self, gap: Term, opposite: Term, relation: Relation) -> Condition {
        let allowed = Signs::meeting(relation);
        let is_gradual = relation != Relation::Eq && gap.mentions_any(|var| var.sort == Sort::Real);
        match self.terms.get_index_of(&opposite) {
            Some(index) => Condition::Atom { index, allowed: -allowed, is_gradual },
            None => Condition::Atom { index: self.terms.insert_full(gap).0, allowed, is_gradual },
        }
    }
}

/// The tests of the `if`s in a term that mention a variable which varies.
fn varying_tests(term: &Term, varies: &dyn Fn(Var) -> bool) -> Vec<Formula> {
    let (mut tests, mut pending) = (Vec::new(), vec![term]);
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some(term) = pending.pop() {
        if let TermKind::Ite(test, ..) = term.kind()
            && test.mentions_any(varies)
            && !tests.contains(test)
        {
            tests.push(test.clone());
        }
        pending.extend(term.children().filter(|child| child.size() > 3 && seen.insert(*child)));
    }
    tests
}

/// Whether it is a sum of multiples of the variables that vary, and of terms without them.
pub fn is_affine(term: &Term, varies: &dyn Fn(Var) -> bool) -> bool {
    match term.kind() {
        _ if !term.mentions_any(varies) => true,
        TermKind::Variable(_) => true,
        TermKind::Sum(parts) => parts.iter().all(|part| is_affine(part, varies)),
        TermKind::Product(parts) => {
            let mut varying = parts.iter().filter(|part| part.mentions_any(varies));
            varying.next().is_some_and(|part| is_affine(part, varies)) && varying.next().is_none()
        }
        _ => false,
    }
}
