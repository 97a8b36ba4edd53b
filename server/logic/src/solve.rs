//! Satisfiability and elimination.

use crate::{Budget, Formula, Valuation, Var};

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Sat(Valuation),
    Unsat,
    Undecided,
}

pub fn satisfy(_: &Formula, _: &Budget) -> Answer {
    Answer::Undecided
}

pub fn is_satisfiable(formula: &Formula, budget: &Budget) -> Option<bool> {
    match satisfy(formula, budget) {
        Answer::Sat(_) => Some(true),
        Answer::Unsat => Some(false),
        Answer::Undecided => None,
    }
}

pub fn is_valid(formula: &Formula, budget: &Budget) -> Option<bool> {
    is_satisfiable(&!formula, budget).map(|refutable| !refutable)
}

pub fn entails(premise: &Formula, conclusion: &Formula, budget: &Budget) -> Option<bool> {
    is_valid(&Formula::implies(premise.clone(), conclusion.clone()), budget)
}

/// An equivalent of "for some values of `vars`, `formula`" that does not mention them.
pub fn eliminate(_vars: &[Var], _: &Formula, _: &Budget) -> Option<Formula> {
    None
}

pub fn eliminate_forall(vars: &[Var], formula: &Formula, budget: &Budget) -> Option<Formula> {
    eliminate(vars, &!formula, budget).map(|some_fail| !some_fail)
}

/// An equivalent formula that is no larger.
pub fn simplify(formula: &Formula, _: &Budget) -> Formula {
    formula.clone()
}
