//! Projects a conjunction that is linear in the variables to eliminate.
//!
//! The result implies the exact projection and holds in the solver's model. It is the exact one
//! (Fourier and Motzkin) where that is small; otherwise the model picks the tightest lower bound.

use std::collections::BTreeSet;

use crate::polynomial::Polynomial;
use crate::solve::Solver;
use crate::{Budget, Exhausted, Formula, Linear, Rational, Relation, Term, Var};

/// All pairs of bounds are formed while there are no more than this.
const MAX_PAIRS: usize = 36;

/// `polynomial relation 0`, where the relation is `==`, `>=` or `>`.
type Constraint = (Polynomial, Relation);

pub(super) struct Projection {
    pub constraints: Vec<Formula>,
    /// Whether an integer got its value from the model, for want of a general rule.
    pub fixed_an_integer: bool,
}

/// A value that the variable lies above, or below.
struct Bound {
    value: Polynomial,
    is_strict: bool,
}

pub(super) fn project(
    vars: &BTreeSet<Var>,
    constraints: Vec<Constraint>,
    model: &Solver,
    budget: &Budget,
) -> Result<Projection, Exhausted> {
    let (mut constraints, mut fixed_an_integer) = (tidy(constraints), false);
    while let Some(key) = cheapest(vars, &constraints) {
        budget.spend(constraints.iter().map(|(form, _)| 4 * form.terms().len() as u64).sum())?;
        let (with, mut rest): (Vec<_>, Vec<_>) =
            constraints.into_iter().partition(|(form, _)| form.coefficient(&key).is_some());
        rest.extend(eliminate(&key, &with, model).unwrap_or_else(|| {
            fixed_an_integer = true;
            substitute(&key, &model.value(&key).into(), &with)
        }));
        constraints = tidy(rest);
    }
    let constraints = constraints.iter().map(|(form, relation)| form.compared(*relation)).collect();
    Ok(Projection { constraints, fixed_an_integer })
}

/// Reals come before integers, and then the variable that leaves the fewest constraints.
fn cheapest(vars: &BTreeSet<Var>, constraints: &[Constraint]) -> Option<Term> {
    let mut uses = std::collections::BTreeMap::<&Term, [usize; 3]>::new();
    for (form, relation) in constraints {
        for (key, factor) in form.terms() {
            if key.as_variable().is_some_and(|var| vars.contains(&var)) {
                let kind =
                    if *relation == Relation::Eq { 2 } else { usize::from(factor.is_positive()) };
                uses.entry(key).or_default()[kind] += 1;
            }
        }
    }
    let cost = |(key, [upper, lower, equal]): &(&Term, [usize; 3])| {
        (key.is_int_variable(), if *equal > 0 { 0 } else { upper * lower })
    };
    uses.into_iter().min_by_key(cost).map(|(key, _)| key.clone())
}

/// Scales each constraint, rounds those on integers, and keeps the tightest of parallel ones.
fn tidy(constraints: Vec<Constraint>) -> Vec<Constraint> {
    let mut kept: Vec<Constraint> = Vec::new();
    for (form, relation) in constraints {
        let Some(unit) = Rational::ONE.checked_div(&form.content()) else { continue };
        let (mut form, mut relation) = match relation {
            Relation::Le | Relation::Lt => (form.scaled(&-unit), relation.flipped()),
            _ => (form.scaled(&unit), relation),
        };
        if relation != Relation::Eq && form.terms().iter().all(|(key, _)| key.is_int_variable()) {
            let is_strict = relation == Relation::Gt;
            form.constant = if is_strict {
                form.constant.ceil() - Rational::ONE
            } else {
                form.constant.floor()
            };
            relation = Relation::Ge;
        }
        let opposite = (-&form, Relation::Ge);
        if let Some(other) =
            kept.iter_mut().find(|other| relation == Relation::Ge && **other == opposite)
        {
            other.1 = Relation::Eq;
            continue;
        }
        // The model meets both, so an equation is at least as tight as an inequality.
        let looseness =
            |it: &Constraint| (it.0.constant.clone(), it.1 != Relation::Eq, it.1 != Relation::Gt);
        let new = (form, relation);
        match kept.iter_mut().find(|(other, _)| other.terms() == new.0.terms()) {
            Some(other) if looseness(&new) < looseness(other) => *other = new,
            Some(_) => {}
            None => kept.push(new),
        }
    }
    kept
}

fn substitute(key: &Term, value: &Polynomial, constraints: &[Constraint]) -> Vec<Constraint> {
    let change = value - &Linear::unknown(key.clone());
    let replace = |form: &Polynomial| {
        form.plus_scaled(form.coefficient(key).unwrap_or(&Rational::ZERO), &change)
    };
    constraints.iter().map(|(form, relation)| (replace(form), *relation)).collect()
}

/// `None` for an integer whose bounds do not say whether a whole number lies between them.
fn eliminate(key: &Term, constraints: &[Constraint], model: &Solver) -> Option<Vec<Constraint>> {
    let is_integer = key.is_int_variable();
    let equations = constraints.iter().filter(|(_, relation)| *relation == Relation::Eq);
    if let Some(value) =
        equations.filter_map(|(form, _)| form.solved_for(key)).min_by_key(|it| !it.is_whole())
    {
        return (!is_integer || value.is_whole()).then(|| substitute(key, &value, constraints));
    }
    let (mut lower, mut upper) = (Vec::new(), Vec::new());
    for (form, relation) in constraints {
        let bound = Bound { value: form.solved_for(key)?, is_strict: *relation == Relation::Gt };
        if form.coefficient(key)?.is_positive() { lower.push(bound) } else { upper.push(bound) }
    }
    let in_model = |form: &Polynomial| form.value(|key| model.value(key));
    let relation = |is_strict| if is_strict { Relation::Gt } else { Relation::Ge };
    let mut result = Vec::new();
    if !is_integer && lower.len() * upper.len() > MAX_PAIRS {
        let height = |index: &usize| (in_model(&lower[*index].value), lower[*index].is_strict);
        let best = lower.swap_remove((0..lower.len()).max_by_key(height)?);
        for other in lower {
            result.push((&best.value - &other.value, relation(other.is_strict && !best.is_strict)));
        }
        lower = vec![best];
    }
    for (low, high) in itertools::iproduct!(&lower, &upper) {
        let mut gap = &high.value - &low.value;
        let is_attained = |bound: &Bound| !bound.is_strict && bound.value.is_whole();
        if !is_integer || is_attained(low) || is_attained(high) {
            result.push((gap, relation(low.is_strict || high.is_strict)));
            continue;
        }
        // A gap of 1 holds a whole number, wherever it lies.
        gap.constant -= Rational::ONE;
        let wide_enough = relation(low.is_strict && high.is_strict);
        if !wide_enough.holds(in_model(&gap).sign()) {
            return None;
        }
        result.push((gap, wide_enough));
    }
    Some(result)
}
