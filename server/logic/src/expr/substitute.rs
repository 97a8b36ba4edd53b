//! Finding and replacing variables.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::node::Summary;
use super::{Expr, Formula, FormulaKind, Term, TermKind, Var};

/// Replacements that are all made at once. A replacement of the wrong sort is ignored.
pub type Substitution = BTreeMap<Var, Expr>;

/// Nodes larger than this are visited once, however often they are shared.
const WORTH_REMEMBERING: usize = 32;

impl Term {
    /// The same operation on new operands, folded anew.
    pub fn map_children(
        &self,
        mut on_term: impl FnMut(&Term) -> Term,
        on_test: impl FnOnce(&Formula) -> Formula,
    ) -> Term {
        match self.kind() {
            TermKind::Constant(_) | TermKind::Pi | TermKind::Variable(_) => self.clone(),
            TermKind::Sum(parts) => Term::sum(parts.iter().map(on_term)),
            TermKind::Product(parts) => Term::product(parts.iter().map(on_term)),
            TermKind::Quotient(top, bottom) => on_term(top) / on_term(bottom),
            TermKind::Power(base, exponent) => on_term(base).powi(*exponent),
            TermKind::RealPower(base, exponent) => on_term(base).pow(&on_term(exponent)),
            TermKind::Apply(function, argument) => Term::apply(*function, on_term(argument)),
            TermKind::Min(left, right) => Term::min(on_term(left), on_term(right)),
            TermKind::Max(left, right) => Term::max(on_term(left), on_term(right)),
            TermKind::Ite(test, then, otherwise) => {
                Term::ite(on_test(test), on_term(then), on_term(otherwise))
            }
        }
    }

    /// The terms directly below this one. The test of an `if` is not among them.
    pub fn children(&self) -> impl Iterator<Item = &Term> {
        use TermKind::*;
        let (many, few): (&[Term], _) = match self.kind() {
            Constant(_) | Pi | Variable(_) => (&[], [None, None]),
            Sum(parts) | Product(parts) => (parts, [None, None]),
            Power(inner, _) | Apply(_, inner) => (&[], [Some(inner), None]),
            Quotient(left, right)
            | RealPower(left, right)
            | Min(left, right)
            | Max(left, right)
            | Ite(_, left, right) => (&[], [Some(left), Some(right)]),
        };
        many.iter().chain(few.into_iter().flatten())
    }
}

impl Formula {
    /// The same connective on new operands, folded anew. Atoms are returned as they are.
    pub fn map_children(&self, mut on_part: impl FnMut(&Formula) -> Formula) -> Formula {
        match self.kind() {
            FormulaKind::Not(inner) => !on_part(inner),
            FormulaKind::And(parts) => Formula::all(parts.iter().map(on_part)),
            FormulaKind::Or(parts) => Formula::any(parts.iter().map(on_part)),
            FormulaKind::Iff(left, right) => Formula::iff(on_part(left), on_part(right)),
            _ => self.clone(),
        }
    }
}

struct Replacer<'a> {
    replace: &'a mut dyn FnMut(Var) -> Option<Expr>,
    /// Nodes with no variable in this filter are left alone.
    filter: u64,
    done: FxHashMap<Expr, Expr>,
}

impl Replacer<'_> {
    fn term(&mut self, term: &Term) -> Term {
        if term.0.summary.variables & self.filter == 0 {
            return term.clone();
        }
        let key = (term.size() > WORTH_REMEMBERING).then(|| Expr::from(term.clone()));
        if let Some(Expr::Number(known)) = key.as_ref().and_then(|key| self.done.get(key)) {
            return known.clone();
        }
        let result = match term.kind() {
            TermKind::Variable(var) => match (self.replace)(*var) {
                Some(Expr::Number(replacement)) => replacement,
                _ => term.clone(),
            },
            TermKind::Ite(test, then, otherwise) => {
                Term::ite(self.formula(test), self.term(then), self.term(otherwise))
            }
            _ => term.map_children(|child| self.term(child), Formula::clone),
        };
        self.done.extend(key.map(|key| (key, result.clone().into())));
        result
    }

    fn formula(&mut self, formula: &Formula) -> Formula {
        if formula.0.summary.variables & self.filter == 0 {
            return formula.clone();
        }
        let key = (formula.size() > WORTH_REMEMBERING).then(|| Expr::from(formula.clone()));
        if let Some(Expr::Truth(known)) = key.as_ref().and_then(|key| self.done.get(key)) {
            return known.clone();
        }
        let result = match formula.kind() {
            FormulaKind::Variable(var) => match (self.replace)(*var) {
                Some(Expr::Truth(replacement)) => replacement,
                _ => formula.clone(),
            },
            FormulaKind::Compare(left, relation, right) => {
                Formula::compare(self.term(left), *relation, self.term(right))
            }
            _ => formula.map_children(|part| self.formula(part)),
        };
        self.done.extend(key.map(|key| (key, result.clone().into())));
        result
    }

    fn expr(&mut self, expr: &Expr) -> Expr {
        match expr {
            Expr::Number(term) => self.term(term).into(),
            Expr::Truth(formula) => self.formula(formula).into(),
        }
    }
}

struct Finder<'a> {
    wanted: &'a mut dyn FnMut(Var) -> bool,
    filter: u64,
    seen: FxHashSet<Expr>,
}

impl Finder<'_> {
    fn term(&mut self, term: &Term) -> bool {
        if term.0.summary.variables & self.filter == 0
            || (term.size() > WORTH_REMEMBERING && !self.seen.insert(term.clone().into()))
        {
            return false;
        }
        match term.kind() {
            TermKind::Variable(var) => (self.wanted)(*var),
            TermKind::Ite(test, ..) if self.formula(test) => true,
            _ => term.children().any(|child| self.term(child)),
        }
    }

    fn formula(&mut self, formula: &Formula) -> bool {
        if formula.0.summary.variables & self.filter == 0
            || (formula.size() > WORTH_REMEMBERING && !self.seen.insert(formula.clone().into()))
        {
            return false;
        }
        match formula.kind() {
            FormulaKind::Constant(_) => false,
            FormulaKind::Variable(var) => (self.wanted)(*var),
            FormulaKind::Compare(left, _, right) => self.term(left) || self.term(right),
            FormulaKind::Not(inner) => self.formula(inner),
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                parts.iter().any(|part| self.formula(part))
            }
            FormulaKind::Iff(left, right) => self.formula(left) || self.formula(right),
        }
    }

    fn expr(&mut self, expr: &Expr) -> bool {
        match expr {
            Expr::Number(term) => self.term(term),
            Expr::Truth(formula) => self.formula(formula),
        }
    }
}

macro_rules! variable_methods {
    ($type:ty, $walk:ident) => {
        impl $type {
            pub fn substitute(&self, substitution: &Substitution) -> Self {
                let filter = substitution
                    .keys()
                    .fold(0, |filter, var| filter | Summary::of_variable(*var).variables);
                let replace = &mut |var| substitution.get(&var).cloned();
                Replacer { replace, filter, done: FxHashMap::default() }.$walk(self)
            }

            /// Replaces each variable for which `replace` gives something.
            pub fn replace_vars(&self, mut replace: impl FnMut(Var) -> Option<Expr>) -> Self {
                Replacer { replace: &mut replace, filter: !0, done: FxHashMap::default() }
                    .$walk(self)
            }

            pub fn map_vars(&self, mut rename: impl FnMut(Var) -> Var) -> Self {
                self.replace_vars(|var| Some(rename(var)).filter(|new| *new != var).map(Expr::from))
            }

            pub fn variables(&self) -> BTreeSet<Var> {
                let mut found = BTreeSet::new();
                self.mentions_any(|var| {
                    found.insert(var);
                    false
                });
                found
            }

            pub fn mentions(&self, var: Var) -> bool {
                let filter = Summary::of_variable(var).variables;
                Finder { wanted: &mut |other| other == var, filter, seen: FxHashSet::default() }
                    .$walk(self)
            }

            pub fn mentions_any(&self, mut wanted: impl FnMut(Var) -> bool) -> bool {
                Finder { wanted: &mut wanted, filter: !0, seen: FxHashSet::default() }.$walk(self)
            }
        }
    };
}
variable_methods!(Term, term);
variable_methods!(Formula, formula);
variable_methods!(Expr, expr);
