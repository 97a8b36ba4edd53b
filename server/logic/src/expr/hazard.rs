//! Where partial operations are undefined.

use super::{Expr, Formula, FormulaKind, Function, Term, TermKind};

/// A partial operation that may be applied outside its domain.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Hazard {
    pub operation: Term,
    /// Holds where the operation is reached, reading left to right, and is undefined.
    pub undefined_when: Formula,
}

impl Term {
    /// Where the outermost operation is undefined, given that its operands are defined.
    pub(crate) fn outside_domain(&self) -> Formula {
        let zero = Term::zero();
        match self.kind() {
            TermKind::Quotient(_, divisor) | TermKind::Power(divisor, ..0) => divisor.equals(&zero),
            TermKind::RealPower(base, exponent) => {
                base.below(&zero) | (base.equals(&zero) & exponent.below(&zero))
            }
            TermKind::Apply(Function::Sqrt, argument) => argument.below(&zero),
            TermKind::Apply(Function::Ln, argument) => argument.at_most(&zero),
            TermKind::Apply(Function::Tan, argument) => {
                Term::apply(Function::Cos, argument.clone()).equals(&zero)
            }
            _ => Formula::constant(false),
        }
    }

    /// Innermost first.
    pub fn hazards(&self) -> Vec<Hazard> {
        let mut found = Vec::new();
        if self.is_partial() {
            in_term(self, &true.into(), &mut found);
        }
        found
    }
}

impl Formula {
    /// The conjunction of its conjuncts that are defined everywhere.
    pub fn total_part(&self) -> Self {
        Self::all(self.conjuncts().iter().filter(|part| !part.is_partial()).cloned())
    }

    /// Innermost first.
    pub fn hazards(&self) -> Vec<Hazard> {
        let mut found = Vec::new();
        if self.is_partial() {
            in_formula(self, &true.into(), &mut found);
        }
        found
    }
}

impl Expr {
    /// Innermost first.
    pub fn hazards(&self) -> Vec<Hazard> {
        match self {
            Self::Number(term) => term.hazards(),
            Self::Truth(formula) => formula.hazards(),
        }
    }
}

fn in_term(term: &Term, reached: &Formula, found: &mut Vec<Hazard>) {
    if !term.is_partial() {
        return;
    }
    if let TermKind::Ite(test, then, otherwise) = term.kind() {
        in_formula(test, reached, found);
        in_term(then, &(reached & test), found);
        return in_term(otherwise, &(reached & !test), found);
    }
    term.children().for_each(|child| in_term(child, reached, found));
    let hazard =
        Hazard { operation: term.clone(), undefined_when: reached & term.outside_domain() };
    if !hazard.undefined_when.is_false() && !found.contains(&hazard) {
        found.push(hazard);
    }
}

fn in_formula(formula: &Formula, reached: &Formula, found: &mut Vec<Hazard>) {
    if !formula.is_partial() {
        return;
    }
    match formula.kind() {
        FormulaKind::Constant(_) | FormulaKind::Variable(_) => {}
        FormulaKind::Compare(left, _, right) => {
            in_term(left, reached, found);
            in_term(right, reached, found);
        }
        FormulaKind::Not(inner) => in_formula(inner, reached, found),
        FormulaKind::And(parts) | FormulaKind::Or(parts) => {
            let goes_on_if = matches!(formula.kind(), FormulaKind::And(_));
            let mut reached = reached.clone();
            for part in parts {
                in_formula(part, &reached, found);
                reached = reached & part.with_polarity(goes_on_if);
            }
        }
        FormulaKind::Iff(left, right) => {
            in_formula(left, reached, found);
            in_formula(right, reached, found);
        }
    }
}
