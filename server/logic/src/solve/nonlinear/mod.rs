//! Nonlinear arithmetic, one conjunction at a time.
//!
//! Equations are solved and substituted, which makes equal terms identical. Then the simplex tries
//! again, with true linear facts about the monomials. What is left goes to interval branch-and-prune.

mod lemmas;
mod prune;
mod root;

use std::collections::BTreeSet;

use super::{Answer, GateId, Solver, solve};
use crate::polynomial::Polynomial;
use crate::tape::Tape;
use crate::{Budget, Exhausted, Formula, Interval, Rational, Relation, Term, Valuation, Var};

/// The search gives up after this many conjunctions that it could not decide.
const MAX_UNDECIDED: usize = 16;

/// Goes through the models of the linear abstraction, of which the solver has found the first.
pub(super) fn search(
    mut solver: Solver,
    root: GateId,
    formula: &Formula,
    budget: &Budget,
) -> Result<Answer, Exhausted> {
    let (mut undecided, mut has_lemmas) = (0, false);
    loop {
        let literals = solver.implicant(root, |_| false);
        let mut values = solver.witness(root, formula);
        if formula.evaluate(&values) == Ok(true) {
            return Ok(Answer::Sat(values));
        }
        if !has_lemmas {
            lemmas::require_facts(&mut solver)?;
            has_lemmas = true;
        } else {
            let (mut is_exact, mut stuck, mut refuted) = (true, None, None);
            for group in independent(literals, |(_, literal)| literal.variables()) {
                let (gates, literals): (Vec<_>, Vec<_>) = group.into_iter().unzip();
                if literals.iter().all(|literal| literal.evaluate(&values) == Ok(true)) {
                    continue;
                }
                match conjunction(&literals, budget)? {
                    Answer::Sat(found) => values.extend(found),
                    Answer::Near(found) => {
                        values.extend(found);
                        is_exact = false;
                    }
                    Answer::Undecided => stuck = Some(gates),
                    Answer::Unsat => {
                        refuted = Some(gates);
                        break;
                    }
                }
            }
            undecided += usize::from(refuted.is_none());
            match refuted.or(stuck) {
                None => {
                    return Ok(if is_exact { Answer::Sat(values) } else { Answer::Near(values) });
                }
                Some(_) if undecided > MAX_UNDECIDED => return Ok(Answer::Undecided),
                Some(gates) => solver.forbid(&gates),
            }
        }
        if !solver.check(&[])? {
            return Ok(if undecided == 0 { Answer::Unsat } else { Answer::Undecided });
        }
    }
}

/// Groups the items so that no two groups share a variable.
pub fn independent<Item>(
    items: impl IntoIterator<Item = Item>,
    variables: impl Fn(&Item) -> BTreeSet<Var>,
) -> Vec<Vec<Item>> {
    let mut groups: Vec<(BTreeSet<Var>, Vec<Item>)> = Vec::new();
    for item in items {
        let own = variables(&item);
        let mut joined = (own.clone(), Vec::new());
        for (shared, members) in groups.extract_if(.., |(shared, _)| !shared.is_disjoint(&own)) {
            joined.0.extend(shared);
            joined.1.extend(members);
        }
        joined.1.push(item);
        groups.push(joined);
    }
    groups.into_iter().map(|(_, members)| members).collect()
}

/// `polynomial relation 0`, where the relation is `==`, `>=` or `>`.
type Sign = (Polynomial, Relation);

/// The literals in normal form. Two that pin a polynomial from both sides become an equation.
fn signs(literals: &[Formula]) -> Vec<Sign> {
    let mut signs: Vec<Sign> = Vec::new();
    for (polynomial, relation) in literals.iter().filter_map(Formula::against_zero) {
        let Some(unit) = Rational::ONE.checked_div(&polynomial.content()) else { continue };
        let sign = match relation {
            Relation::Le | Relation::Lt => (polynomial.scaled(&-unit), relation.flipped()),
            _ => (polynomial.scaled(&unit), relation),
        };
        let opposite = (-&sign.0, Relation::Ge);
        match signs.iter().position(|other| sign.1 == Relation::Ge && *other == opposite) {
            Some(other) => signs[other].1 = Relation::Eq,
            None if signs.contains(&sign) => {}
            None => signs.push(sign),
        }
    }
    signs
}

/// The literals include those that say where the others are defined.
fn conjunction(literals: &[Formula], budget: &Budget) -> Result<Answer, Exhausted> {
    let whole = Formula::all(literals.iter().cloned());
    budget.spend(8 * whole.size() as u64)?;
    let signs = signs(literals);
    if let Some((var, value)) = solved_variable(&signs) {
        return substituted(&whole, var, &value, budget);
    }
    let mut solver = Solver::new(budget);
    let root = solver.require(&whole)?;
    lemmas::require_products(&mut solver, &signs, budget)?;
    lemmas::require_facts(&mut solver)?;
    if !solver.check(&[])? {
        return Ok(Answer::Unsat);
    }
    let values = solver.witness(root, &whole);
    if whole.evaluate(&values) == Ok(true) {
        return Ok(Answer::Sat(values));
    }
    prune::search(&whole, &signs, budget)
}

/// A variable that an equation defines, and its value. Affine values are preferred.
fn solved_variable(signs: &[Sign]) -> Option<(Var, Term)> {
    let equations = signs.iter().filter(|(_, relation)| *relation == Relation::Eq);
    let solutions = equations.flat_map(|(polynomial, _)| {
        let vars = polynomial.terms().iter().filter_map(|(key, _)| key.as_variable());
        vars.filter_map(|var| Some((var, polynomial.root(var)?)))
    });
    let (var, value) =
        solutions.min_by_key(|(_, value)| (!value.is_affine(), value.terms().len()))?;
    Some((var, value.to_term()))
}

fn substituted(
    whole: &Formula,
    var: Var,
    value: &Term,
    budget: &Budget,
) -> Result<Answer, Exhausted> {
    let rest = whole.substitute(&[(var, value.clone().into())].into());
    let (mut values, mut is_exact) = match solve(&rest, true, budget)? {
        Answer::Sat(values) => (values, true),
        Answer::Near(values) => (values, false),
        other => return Ok(other),
    };
    for free in whole.variables() {
        values.entry(free).or_insert(Rational::ZERO.into());
    }
    let number = value.evaluate(&values).unwrap_or_else(|_| {
        is_exact = false;
        estimate(value, &values)
    });
    values.insert(var, number.into());
    Ok(if is_exact { Answer::Sat(values) } else { Answer::Near(values) })
}

fn estimate(term: &Term, values: &Valuation) -> Rational {
    let tape = Tape::<Interval>::new([term.assign(values)], 0, &|_| None);
    let node = tape.outputs[0];
    tape.evaluate(&[]).map_or(Rational::ZERO, |found| prune::rounded(found.values[node].mid()))
}
