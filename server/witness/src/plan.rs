//! What a simulation proposes: the choices of a run, from which a replay works out its states.

use hybrid_core::{Parameter, Query};
use hybrid_logic::{Expr, Formula, Rational, Sort, Term, Var};

pub use crate::floats::tidy;

/// The time since the start, as a variable.
pub fn elapsed() -> Var {
    Var::real("#time")
}

/// That the horizon has not passed.
pub(crate) fn in_time(query: &Query) -> Formula {
    query.horizon.clone().map_or(true.into(), |end| Term::from(elapsed()).at_most(&end.into()))
}

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// Among the system's starts.
    pub start: usize,
    /// First values, each over those before it.
    pub picks: Vec<Pick>,
    pub acts: Vec<Act>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Act {
    Flow {
        /// The rate of each loose variable.
        rates: Vec<Pick>,
        /// The truth, while time passes, of the switches that choose the rates.
        branches: Vec<(Formula, bool)>,
        /// The delay; with `until`, an estimate of it.
        duration: f64,
        /// The flow ends when this term first comes to zero, from below if the flag is set.
        until: Option<(Term, bool)>,
    },
    Step {
        index: usize,
        /// The next value of each chosen variable.
        picks: Vec<Pick>,
    },
}

/// A value told by where it lies between its bounds, so that one on a bound is exactly on it.
#[derive(Clone, Debug, PartialEq)]
pub struct Pick {
    pub var: Var,
    /// Zero if left out.
    pub base: Option<Term>,
    /// With this, `amount` is a share of the way from `base`. Without, it is added to `base`.
    pub toward: Option<Term>,
    pub amount: f64,
}

impl Plan {
    pub fn path(&self) -> Path {
        let steps = self.acts.iter().filter_map(|act| match act {
            Act::Step { index, .. } => Some(*index),
            Act::Flow { .. } => None,
        });
        Path { start: self.start, steps: steps.collect() }
    }
}

impl Pick {
    /// Lets its share of the range be `var`, which varies by `radius` around what it was.
    pub fn vary(&mut self, var: Var, radius: f64) -> Option<Parameter> {
        let (base, toward) = (self.base.clone()?, self.toward.take()?);
        self.base = Some(&base + Term::from(var) * (toward - &base));
        let from = (std::mem::take(&mut self.amount) - radius).clamp(0.0, 1.0 - 2.0 * radius);
        Some(Parameter { var, from: tidy(from), to: tidy(from + 2.0 * radius).min(Rational::ONE) })
    }

    pub(crate) fn exactly(var: Var, value: Term) -> Self {
        Self { base: Some(value), ..Self::plain(var, 0.0) }
    }

    pub fn plain(var: Var, amount: f64) -> Self {
        Self { var, base: None, toward: None, amount }
    }

    pub fn value(&self) -> Expr {
        match self.var.sort {
            Sort::Bool => return Formula::from(self.amount > 0.5).into(),
            Sort::Int => return Term::from(tidy(self.amount.round())).into(),
            Sort::Real => {}
        }
        let (base, amount) = (self.base.clone().unwrap_or_else(Term::zero), tidy(self.amount));
        match &self.toward {
            Some(end) => Term::from(Rational::ONE - &amount) * base + Term::from(amount) * end,
            None => base + Term::from(amount),
        }
        .into()
    }
}

/// The discrete part of a run. Time may pass before each step, and at the end.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Path {
    /// Among the system's starts.
    pub start: usize,
    /// Each among the steps of the control before it.
    pub steps: Vec<usize>,
}
