//! Satisfiability: whether some values make a formula evaluate to true.
//!
//! A SAT solver proposes sets of comparisons, and an exact simplex judges them as if they were
//! linear. A set that passes and has nonlinear terms goes on to [`nonlinear`].

mod arithmetic;
mod encode;
mod integers;
mod nonlinear;
mod simplex;
mod solver;
mod witness;

pub use nonlinear::independent;
pub(crate) use solver::{GateId, Solver};

use crate::{Budget, Exhausted, Formula, Valuation};

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    /// These values, one for each variable, make the formula true.
    Sat(Valuation),
    /// Some values certainly make it true. They, or a term at them, are irrational; these are close.
    Near(Valuation),
    Unsat,
    Undecided,
}

impl Answer {
    /// Values to show to a person, whether exact or close.
    pub fn example(&self) -> Option<&Valuation> {
        match self {
            Self::Sat(values) | Self::Near(values) => Some(values),
            Self::Unsat | Self::Undecided => None,
        }
    }
}

pub fn satisfy(formula: &Formula, budget: &Budget) -> Answer {
    solve(formula, true, budget).unwrap_or(Answer::Undecided)
}

pub fn is_satisfiable(formula: &Formula, budget: &Budget) -> Option<bool> {
    if let Some(truth) = formula.as_constant() {
        return Some(truth);
    }
    match solve(formula, false, budget).ok()? {
        Answer::Sat(_) | Answer::Near(_) => Some(true),
        Answer::Unsat => Some(false),
        Answer::Undecided => None,
    }
}

/// Whether it is false for no values. Where it is undefined, it is not false.
pub fn is_valid(formula: &Formula, budget: &Budget) -> Option<bool> {
    is_satisfiable(&!formula, budget).map(|refutable| !refutable)
}

pub fn entails(premise: &Formula, conclusion: &Formula, budget: &Budget) -> Option<bool> {
    is_satisfiable(&(premise & !conclusion), budget).map(|refutable| !refutable)
}

fn solve(formula: &Formula, wants_values: bool, budget: &Budget) -> Result<Answer, Exhausted> {
    let mut solver = Solver::new(budget);
    let root = solver.require(formula)?;
    if !solver.check(&[])? {
        return Ok(Answer::Unsat);
    }
    if !solver.is_linear() {
        return nonlinear::search(solver, root, formula, budget);
    }
    Ok(Answer::Sat(if wants_values {
        solver.plainest_witness(root, formula)
    } else {
        Valuation::new()
    }))
}
