//! Which variables are axes of the sets, which have their values in the location, and which are left out.

use std::collections::BTreeSet;

use hybrid_core::{Flow, Query};
use hybrid_logic::{Constraint, Formula, FormulaKind, Linear, Rational, Relation, Sort, Term, Var};
use rustc_hash::FxHashMap;

use super::{Halt, Precision, Result};
use crate::analysis::algebra::conjuncts_where;

#[derive(Clone)]
pub(crate) struct Layout {
    /// By axis.
    pub symbolic: Vec<Var>,
    pub explicit: Vec<Var>,
    untracked: BTreeSet<Var>,
    /// The last axis, which is the time, and that it is within the horizon.
    pub horizon: Option<(usize, Constraint)>,
    axes: FxHashMap<Var, usize>,
}

impl Layout {
    pub(super) fn new(query: &Query, Precision { symbolic, untracked, .. }: &Precision) -> Self {
        let all = query.system.variables().iter().map(|variable| variable.var);
        let (mut symbolic, explicit): (Vec<_>, Vec<_>) =
            all.filter(|var| !untracked.contains(var)).partition(|var| symbolic.contains(var));
        let horizon = query.horizon.clone().map(|end| {
            let (axis, end) = (symbolic.len(), Linear::from(end));
            symbolic.push(Var::real("#time"));
            (axis, Constraint::at_least_zero(axis + 1, &(&end - &Linear::unknown(axis))))
        });
        let (untracked, axes) = (untracked.clone(), symbolic.iter().copied().zip(0..).collect());
        Self { symbolic, explicit, untracked, horizon, axes }
    }

    /// With further axes for these variables.
    pub fn extended(&self, more: impl IntoIterator<Item = Var>) -> Self {
        let symbolic = Vec::from_iter(self.symbolic.iter().copied().chain(more));
        let axes = symbolic.iter().copied().zip(0..).collect();
        Self { axes, symbolic, ..self.clone() }
    }

    pub fn dimension(&self) -> usize {
        self.symbolic.len()
    }

    pub fn time(&self) -> Option<usize> {
        self.horizon.as_ref().map(|(axis, _)| *axis)
    }

    pub fn axis(&self, var: Var) -> Option<usize> {
        self.axes.get(&var).copied()
    }

    /// A polynomial as a form in the axes, if each monomial is a variable that `rename` makes one.
    pub fn form(
        &self,
        polynomial: &Linear<Term>,
        rename: impl Fn(Var) -> Option<Var>,
    ) -> Option<Linear<usize>> {
        let on_axis = |(key, factor): &(Term, Rational)| {
            Some((self.axis(rename(key.as_variable()?)?)?, factor.clone()))
        };
        let terms = polynomial.terms().iter().map(on_axis).collect::<Option<Vec<_>>>()?;
        Some(Linear::new(terms, polynomial.constant.clone()))
    }

    /// A term as a form in the axes, if it is affine and defined everywhere.
    pub fn affine(&self, term: &Term) -> Option<Linear<usize>> {
        self.form(&term.polynomial(), Some).filter(|_| !term.is_partial())
    }

    pub fn is_whole(&self, form: &Linear<usize>) -> bool {
        form.terms().iter().all(|(axis, _)| self.symbolic[*axis].sort == Sort::Int)
    }

    pub fn formula(&self, constraints: &[Constraint]) -> Formula {
        Formula::all(constraints.iter().map(|constraint| {
            let form = constraint.form();
            let terms = form.terms().iter().map(|(axis, by)| (self.symbolic[*axis], by.clone()));
            Linear::new(terms, form.constant.clone()).compared(constraint.relation())
        }))
    }

    pub(super) fn is_untracked(&self, var: Var) -> bool {
        self.untracked.contains(&var.now())
    }

    pub fn require_tracked(&self, formula: &Formula) -> Result {
        if self.untracked.is_empty() || !formula.mentions_any(|var| self.is_untracked(var)) {
            return Ok(());
        }
        Err(Halt::Read(formula.variables().into_iter().map(Var::now).collect()))
    }

    /// Without the conjuncts that only say what becomes of untracked variables.
    pub(super) fn tracked_effect(&self, constraint: &Formula) -> Formula {
        if self.untracked.is_empty() {
            return constraint.clone();
        }
        let is_dropped = |var: Var| var != var.now() && self.is_untracked(var);
        let uses = |var| constraint.conjuncts().iter().filter(|part| part.mentions(var)).count();
        conjuncts_where(constraint, |part| {
            let defined = match part.kind() {
                FormulaKind::Compare(left, Relation::Eq, _) => left.as_variable(),
                _ => None,
            };
            let is_definition = defined.is_some_and(|var| is_dropped(var) && uses(var) == 1);
            part.is_false() || (!is_definition && part.mentions_any(|var| !is_dropped(var)))
        })
    }
}

pub(super) fn moving(flow: &Flow) -> impl Iterator<Item = Var> {
    flow.rates.iter().map(|(var, _)| *var).chain(flow.loose.iter().copied())
}
