//! Case distinctions inside terms (`if`, `min`, `max`, `abs`), and where terms are defined.

use crate::{Formula, FormulaKind, Function, Term, TermKind};

impl Term {
    /// An outermost case distinction: itself, its test, and its value if the test holds or fails.
    fn first_piecewise(&self) -> Option<(&Term, Formula, Term, Term)> {
        let (test, then, otherwise) = match self.kind() {
            TermKind::Ite(test, then, otherwise) => (test.clone(), then, otherwise.clone()),
            TermKind::Min(left, right) => (left.at_most(right), left, right.clone()),
            TermKind::Max(left, right) => (left.at_least(right), left, right.clone()),
            TermKind::Apply(Function::Abs, inner) => (inner.at_least(&Term::zero()), inner, -inner),
            _ => return self.children().find_map(Term::first_piecewise),
        };
        Some((self, test, then.clone(), otherwise))
    }

    fn with_replaced(&self, old: &Term, new: &Term) -> Term {
        match self {
            _ if self == old => new.clone(),
            _ if self.size() <= old.size() => self.clone(),
            _ => self.map_children(|child| child.with_replaced(old, new), Formula::clone),
        }
    }

    /// The test of the first `if`.
    pub fn first_test(&self) -> Option<&Formula> {
        match self.kind() {
            TermKind::Ite(test, ..) => Some(test),
            _ => self.children().find_map(Term::first_test),
        }
    }

    /// The term where `test` has this truth value.
    pub fn with_branch(&self, test: &Formula, truth: bool) -> Term {
        match self.kind() {
            TermKind::Ite(own, then, otherwise) if own == test => {
                if truth { then } else { otherwise }.with_branch(test, truth)
            }
            _ => self.map_children(|child| child.with_branch(test, truth), Formula::clone),
        }
    }

    /// True exactly where the term has a value.
    pub fn domain(&self) -> Formula {
        match self.kind() {
            _ if !self.is_partial() => true.into(),
            TermKind::Ite(test, then, otherwise) => {
                Formula::ite(test.clone(), then.domain(), otherwise.domain())
            }
            _ => Formula::all(self.children().map(Term::domain).chain([!self.outside_domain()])),
        }
    }
}

impl Formula {
    /// Splits a comparison on one of its case distinctions: the test, and the comparison if the
    /// test holds or fails. `None` if it has none, or is no comparison.
    pub fn split_piece(&self) -> Option<(Formula, Formula, Formula)> {
        let FormulaKind::Compare(left, relation, right) = self.kind() else { return None };
        let (piecewise, test, then, otherwise) =
            left.first_piecewise().or_else(|| right.first_piecewise())?;
        let with = |value: &Term| {
            let side = |side: &Term| side.with_replaced(piecewise, value);
            Formula::compare(side(left), *relation, side(right))
        };
        Some((test, with(&then), with(&otherwise)))
    }

    /// An equivalent formula whose comparisons have no case distinctions.
    pub fn split_pieces(&self) -> Formula {
        match self.split_piece() {
            Some((test, then, otherwise)) => {
                Formula::ite(test.split_pieces(), then.split_pieces(), otherwise.split_pieces())
            }
            None => self.map_children(Formula::split_pieces),
        }
    }
}
