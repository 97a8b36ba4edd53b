//! Which variables are axes of the polyhedra, and which have their values in the site.

use std::collections::BTreeSet;

use hybrid_core::{Flow, Query};
use hybrid_logic::{Formula, Linear, Rational, Relation, Sort, Term, TermKind, Var};
use rustc_hash::FxHashMap;

use super::Halt;

/// What a search learns about the variables. It starts again with each lesson.
#[derive(Clone, Default)]
pub(super) struct Hints {
    pub symbolic: BTreeSet<Var>,
    /// Where any other explicit variable may have any value, the site leaves it open.
    pub read: BTreeSet<Var>,
}

impl Hints {
    /// `None` if the system is plainly not of this class.
    pub fn at_start(problem: &Query) -> Option<Self> {
        Some(Self { symbolic: moving_at_start(problem)?, ..Self::default() })
    }

    /// Whether the halt has a lesson.
    pub fn learn(&mut self, halt: &Halt) -> bool {
        match halt {
            Halt::Symbolic(vars) => {
                self.symbolic.extend(vars);
                true
            }
            Halt::Read(var) => self.read.insert(*var),
            _ => false,
        }
    }
}

pub(super) struct Layout {
    /// By axis. With a horizon, the last is the time.
    pub symbolic: Vec<Var>,
    pub explicit: Vec<Var>,
    pub time: Option<usize>,
    axes: FxHashMap<Var, usize>,
}

impl Layout {
    pub fn new(problem: &Query, symbolic: &BTreeSet<Var>) -> Self {
        let all = problem.system.variables().iter().map(|variable| variable.var);
        let (mut symbolic, explicit): (Vec<_>, Vec<_>) =
            all.partition(|var| symbolic.contains(var));
        let time = problem.horizon.as_ref().map(|_| symbolic.len());
        symbolic.extend(time.map(|_| Var::real("#time")));
        Self { axes: symbolic.iter().copied().zip(0..).collect(), symbolic, explicit, time }
    }

    /// With further axes for these variables.
    pub fn extended(&self, more: impl IntoIterator<Item = Var>) -> Self {
        let symbolic = Vec::from_iter(self.symbolic.iter().copied().chain(more));
        let axes = symbolic.iter().copied().zip(0..).collect();
        Self { axes, symbolic, explicit: self.explicit.clone(), time: self.time }
    }

    pub fn dimension(&self) -> usize {
        self.symbolic.len()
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

    pub fn formula(&self, constraints: &[hybrid_logic::Constraint]) -> Formula {
        Formula::all(constraints.iter().map(|it| self.comparison(&it.form(), it.relation())))
    }

    fn comparison(&self, form: &Linear<usize>, relation: Relation) -> Formula {
        let terms =
            form.terms().iter().map(|(axis, factor)| (self.symbolic[*axis], factor.clone()));
        Linear::new(terms, form.constant.clone()).compared(relation)
    }
}

pub(super) fn moving(flow: &Flow) -> impl Iterator<Item = Var> {
    flow.rates.iter().map(|(var, _)| *var).chain(flow.loose.iter().copied())
}

/// The variables that move in an initial control. `None` if a rate there plainly varies with them.
fn moving_at_start(problem: &Query) -> Option<BTreeSet<Var>> {
    let mut all = BTreeSet::new();
    // If the system cannot be lowered, the search says why.
    for start in problem.system.starts().unwrap_or_default() {
        let Ok(stay) = problem.system.stay(&start.control) else { continue };
        let Some(flow) = &stay.flow else { continue };
        let here = BTreeSet::from_iter(moving(flow));
        if flow.rates.iter().any(|(_, rate)| varies_smoothly(rate, &here)) {
            return None;
        }
        all.extend(here);
    }
    Some(all)
}

/// A guess that errs towards `false`, since the search finds out for certain.
fn varies_smoothly(rate: &Term, moving: &BTreeSet<Var>) -> bool {
    let varies = |factor: &Term| match factor.kind() {
        TermKind::Variable(var) => moving.contains(var),
        TermKind::Sum(_) | TermKind::Power(..) | TermKind::Apply(..) => {
            factor.children().any(|child| varies_smoothly(child, moving))
        }
        _ => false,
    };
    let is_plain = |factor: &Term| factor.as_constant().is_some() || varies(factor);
    rate.summands()
        .iter()
        .any(|it| it.factors().iter().any(varies) && it.factors().iter().all(is_plain))
}
