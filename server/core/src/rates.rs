//! Solves flow predicates for the rates that they determine, so that the engines see differential
//! equations wherever the model has them, however they are written.

use std::collections::BTreeMap;

use hybrid_logic::{
    Budget, Expr, Formula, FormulaKind, Relation, Substitution, Term, TermKind, Var, Version,
    is_satisfiable,
};

use crate::{Flow, rewrite};

/// How many conditions in a row may choose between equations.
const CASE_DEPTH: u32 = 10;

#[derive(Default)]
pub struct Solved {
    /// From `der(x)` to a term without rates.
    pub rates: BTreeMap<Var, Term>,
    /// With `rates`, these say what the predicates said. They mention no solved rate.
    pub rest: Vec<Formula>,
}

pub fn is_rate(var: Var) -> bool {
    var.version == Version::Rate
}

pub fn mentions_rate(formula: &Formula) -> bool {
    formula.mentions_any(is_rate)
}

/// `given` holds in every state.
pub fn solve(predicates: Vec<Formula>, given: &Formula) -> Solved {
    let mut solved = equations(predicates, given);
    for group in groups(std::mem::take(&mut solved.rest)) {
        match by_cases(&Formula::all(group.iter().cloned()), given, CASE_DEPTH) {
            Some(rates) => solved.rates.extend(rates),
            None => solved.rest.extend(group),
        }
    }
    solved
}

/// Gaussian elimination, over the equations that are affine in some rate.
fn equations(predicates: Vec<Formula>, given: &Formula) -> Solved {
    let (mut solutions, mut rest) = (Substitution::new(), Vec::new());
    let mut pending = predicates;
    pending.reverse();
    while let Some(predicate) = pending.pop() {
        let has_solved = predicate.mentions_any(|var| solutions.contains_key(&var));
        let predicate = if has_solved { predicate.substitute(&solutions) } else { predicate };
        let Some((rate, value)) = isolated(&predicate, given) else {
            rest.push(predicate);
            continue;
        };
        let new = Substitution::from([(rate, value.into())]);
        solutions.values_mut().for_each(|earlier| *earlier = earlier.substitute(&new));
        solutions.extend(new);
        pending.extend(rest.extract_if(.., |earlier| earlier.mentions(rate)));
    }
    let mut solved = Solved::default();
    for (rate, value) in solutions {
        match value.as_term().filter(|value| !value.mentions_any(is_rate)) {
            Some(value) => drop(solved.rates.insert(rate, value.clone())),
            None => rest.push(value.equals(&rate.into())),
        }
    }
    solved.rest = Formula::all(rest).conjuncts().to_vec();
    solved
}

fn isolated(predicate: &Formula, given: &Formula) -> Option<(Var, Term)> {
    let FormulaKind::Compare(left, Relation::Eq, right) = predicate.kind() else { return None };
    if let Some(rate) = left.as_variable().filter(|var| is_rate(*var) && !right.mentions(*var)) {
        return Some((rate, right.clone()));
    }
    let difference = left - right;
    difference.variables().into_iter().filter(|var| is_rate(*var)).find_map(|rate| {
        let (slope, offset) = affine_in(&difference, rate)?;
        let may_vanish = || {
            is_satisfiable(&(given & slope.equals(&Term::zero())), &Budget::default())
                != Some(false)
        };
        let is_safe = slope.as_constant().map_or_else(
            || !slope.mentions_any(is_rate) && !may_vanish(),
            |slope| !slope.is_zero(),
        );
        is_safe.then(|| (rate, -offset / slope))
    })
}

/// The term as `slope * var + offset`.
fn affine_in(term: &Term, var: Var) -> Option<(Term, Term)> {
    match term.kind() {
        _ if !term.mentions(var) => Some((Term::zero(), term.clone())),
        TermKind::Variable(_) => Some((Term::one(), Term::zero())),
        TermKind::Sum(parts) => {
            let (slopes, offsets): (Vec<_>, Vec<_>) =
                parts.iter().map(|part| affine_in(part, var)).collect::<Option<_>>()?;
            Some((Term::sum(slopes), Term::sum(offsets)))
        }
        TermKind::Product(parts) => {
            let (varying, steady): (Vec<_>, Vec<_>) =
                parts.iter().cloned().partition(|part| part.mentions(var));
            let ([varying], steady) = (varying.as_slice(), Term::product(steady)) else {
                return None;
            };
            affine_in(varying, var).map(|(slope, offset)| (&steady * slope, steady * offset))
        }
        TermKind::Quotient(top, bottom) if !bottom.mentions(var) => {
            affine_in(top, var).map(|(slope, offset)| (slope / bottom, offset / bottom))
        }
        _ => None,
    }
}

/// Splits predicates into groups that have no rate in common.
pub fn groups(predicates: Vec<Formula>) -> Vec<Vec<Formula>> {
    let mut groups: Vec<Vec<Formula>> = Vec::new();
    for predicate in predicates {
        let shares_rate =
            |other: &Formula| other.mentions_any(|var| is_rate(var) && predicate.mentions(var));
        let mut joined: Vec<_> =
            groups.extract_if(.., |group| group.iter().any(shares_rate)).flatten().collect();
        joined.push(predicate);
        groups.push(joined);
    }
    groups
}

/// Reads `if c then der(x) == a else der(x) == b`, and its like, as `der(x) == if c then a else b`.
fn by_cases(predicate: &Formula, given: &Formula, depth: u32) -> Option<BTreeMap<Var, Term>> {
    let Some(test) = first_test(predicate) else {
        let solved = equations(predicate.conjuncts().to_vec(), given);
        return solved.rest.is_empty().then_some(solved.rates);
    };
    let depth = depth.checked_sub(1).filter(|_| mentions_rate(predicate))?;
    let is_impossible = |truth| {
        is_satisfiable(&(given & test.with_polarity(truth)), &Budget::default()) == Some(false)
    };
    let case = |truth| {
        by_cases(&decided(predicate, test, truth), &(given & test.with_polarity(truth)), depth)
    };
    if let Some(impossible) = [true, false].into_iter().find(|truth| is_impossible(*truth)) {
        return case(!impossible);
    }
    let (then, otherwise) = (case(true)?, case(false)?);
    let merged = then.iter().zip(otherwise.values());
    let merged = merged.map(|((rate, then), otherwise)| {
        (*rate, Term::ite(test.clone(), then.clone(), otherwise.clone()))
    });
    then.keys().eq(otherwise.keys()).then(|| merged.collect())
}

/// The first atom that mentions no rate.
fn first_test(predicate: &Formula) -> Option<&Formula> {
    match predicate.kind() {
        FormulaKind::Constant(_) => None,
        FormulaKind::Variable(_) | FormulaKind::Compare(..) => {
            Some(predicate).filter(|atom| !mentions_rate(atom))
        }
        FormulaKind::Not(inner) => first_test(inner),
        FormulaKind::And(parts) | FormulaKind::Or(parts) => parts.iter().find_map(first_test),
        FormulaKind::Iff(left, right) => first_test(left).or(first_test(right)),
    }
}

fn decided(predicate: &Formula, test: &Formula, truth: bool) -> Formula {
    if predicate == test || *predicate == !test {
        return (truth == (predicate == test)).into();
    }
    predicate.map_children(|part| decided(part, test, truth))
}

impl Flow {
    /// The flow that `predicate` allows, in which only `moving` may change.
    pub fn of_predicate(predicate: &Formula, moving: &[Var]) -> Self {
        let (solved, rest) = rewrite::solve(predicate, is_rate);
        let (mut constraint, throughout): (Vec<_>, Vec<_>) =
            rest.conjuncts().iter().cloned().partition(|part| part.mentions_any(is_rate));
        let (mut rates, mut loose) = (Vec::new(), Vec::new());
        for &var in moving {
            match solved.get(&var.rate()).and_then(Expr::as_term) {
                Some(rate) if rate.is_zero() => {}
                Some(rate) if !rate.mentions_any(is_rate) => rates.push((var, rate.clone())),
                tied => {
                    loose.push(var);
                    constraint.extend(tied.map(|rate| Term::from(var.rate()).equals(rate)));
                }
            }
        }
        let (constraint, throughout) = (Formula::all(constraint), Formula::all(throughout));
        Self { rates, loose, constraint, throughout, before_end: true.into() }
    }
}
