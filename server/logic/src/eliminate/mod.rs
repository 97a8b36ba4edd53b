//! Quantifier elimination.
//!
//! Cheap rules come first: a quantifier distributes over a disjunction, skips the conjuncts that do
//! not mention it, and disappears where an equation gives its value. For the rest, the solver finds
//! one conjunction of literals after another, and each is projected and then excluded (Monniaux,
//! "A quantifier elimination algorithm for linear real arithmetic").

mod project;
mod test_points;

use std::collections::BTreeSet;

use crate::solve::{Solver, independent};
use crate::{Budget, Expr, Formula, FormulaKind, Relation, Sort, Substitution, Var, simplify};

/// More conjunctions than this, each for one value of an integer, suggest that there is no end.
const MAX_SINGLE_VALUES: usize = 300;
/// The size up to which a disjunction that the cheap rules leave is simplified.
const WORTH_SIMPLIFYING: usize = 200;

/// A formula without `vars` that is true exactly where some values of them make `formula` true.
///
/// `None` if the budget runs out, if a variable stands in a nonlinear term that no equation
/// removes, or if the result needs divisibility, as that of `x == 2 * n` does.
pub fn eliminate(vars: &[Var], formula: &Formula, budget: &Budget) -> Option<Formula> {
    exists(&vars.iter().copied().collect(), formula, budget)
}

/// The negation of [`eliminate`] for the negation.
pub fn eliminate_forall(vars: &[Var], formula: &Formula, budget: &Budget) -> Option<Formula> {
    eliminate(vars, &!formula, budget).map(|some_fail| !some_fail)
}

fn exists(vars: &BTreeSet<Var>, formula: &Formula, budget: &Budget) -> Option<Formula> {
    let is_bound = |part: &Formula| part.mentions_any(|var| vars.contains(&var));
    if !is_bound(formula) {
        return Some(formula.clone());
    }
    let parts = flattened(formula, true);
    budget.spend(4 * parts.len() as u64).ok()?;
    if let [only] = &parts[..]
        && let cases @ [_, _, ..] = &flattened(only, false)[..]
    {
        let cases = cases.iter().map(|case| exists(vars, case, budget));
        let result = Formula::any(cases.collect::<Option<Vec<_>>>()?);
        return Some(if result.size() <= WORTH_SIMPLIFYING {
            simplify(&result, budget)
        } else {
            result
        });
    }
    if let Some(rest) = without_defined(vars, &parts) {
        budget.spend(rest.size().min(10_000) as u64).ok()?;
        return exists(vars, &rest, budget);
    }
    let (bound, mut result): (Vec<_>, Vec<_>) = parts.into_iter().partition(is_bound);
    let mut groups = independent(bound, |part| &part.variables() & vars);
    if result.is_empty() && groups.len() == 1 {
        return enumerate(vars, &Formula::all(groups.pop()?), budget);
    }
    for group in groups {
        result.push(exists(vars, &Formula::all(group), budget)?);
    }
    Some(Formula::all(result))
}

/// The conjuncts if `is_and`, and otherwise the disjuncts, also from under negations.
fn flattened(formula: &Formula, is_and: bool) -> Vec<Formula> {
    match (formula.kind(), is_and) {
        (FormulaKind::And(parts), true) | (FormulaKind::Or(parts), false) => {
            parts.iter().flat_map(|part| flattened(part, is_and)).collect()
        }
        (FormulaKind::Not(inner), _) => flattened(inner, !is_and).iter().map(|it| !it).collect(),
        _ => vec![formula.clone()],
    }
}

/// Substitutes the variables that conjuncts define, as many as do not depend on each other.
fn without_defined(vars: &BTreeSet<Var>, parts: &[Formula]) -> Option<Formula> {
    let (mut values, mut used, mut rest) = (Substitution::new(), BTreeSet::new(), Vec::new());
    for part in parts {
        let is_free = |var: Var| vars.contains(&var) && !used.contains(&var);
        let is_untouched = !part.mentions_any(|var| values.contains_key(&var));
        match is_untouched.then(|| definition(part, is_free)).flatten() {
            Some((var, value)) => {
                used.extend(value.variables());
                values.insert(var, value);
                // It is now an identity, but still says that its sides are defined.
                rest.extend(part.is_partial().then(|| part.clone()));
            }
            None => rest.push(part.clone()),
        }
    }
    (!values.is_empty()).then(|| Formula::all(rest).substitute(&values))
}

fn definition(part: &Formula, is_wanted: impl Fn(Var) -> bool) -> Option<(Var, Expr)> {
    let boolean = |side: &Formula, value: &Formula| {
        let (var, value) = match side.kind() {
            FormulaKind::Variable(var) => (*var, value.clone()),
            FormulaKind::Not(inner) => match inner.kind() {
                FormulaKind::Variable(var) => (*var, !value),
                _ => return None,
            },
            _ => return None,
        };
        (is_wanted(var) && !value.mentions(var)).then(|| (var, value.into()))
    };
    match part.kind() {
        FormulaKind::Iff(left, right) => boolean(left, right).or_else(|| boolean(right, left)),
        FormulaKind::Compare(_, Relation::Eq, _) if part.mentions_any(&is_wanted) => {
            let (difference, _) = part.against_zero()?;
            let vars = difference.terms().iter().filter_map(|(key, _)| key.as_variable());
            vars.filter(|var| is_wanted(*var))
                .find_map(|var| Some((var, difference.root(var)?.to_term().into())))
        }
        _ => boolean(part, &true.into()),
    }
}

fn enumerate(vars: &BTreeSet<Var>, formula: &Formula, budget: &Budget) -> Option<Formula> {
    let is_free = |part: &Formula| !part.mentions_any(|var| vars.contains(&var));
    let mut solver = Solver::new(budget);
    let root = solver.require(formula).ok()?;
    let (mut cases, mut single_values) = (Vec::new(), 0);
    while solver.check(&[]).ok()? {
        let literals = solver.implicant(root, is_free).into_iter().map(|(_, literal)| literal);
        let (mut case, mut bound): (Vec<_>, Vec<_>) = literals.partition(is_free);
        bound.retain(|literal| matches!(literal.kind(), FormulaKind::Compare(..)));
        let constraints = Vec::from_iter(bound.iter().filter_map(Formula::against_zero));
        let is_curved = |var: &Var| {
            let mut keys = constraints.iter().flat_map(|(form, _)| form.terms());
            keys.any(|(key, _)| key.as_variable().is_none() && key.mentions(*var))
        };
        if vars.iter().any(|var| var.sort != Sort::Bool && is_curved(var)) {
            let whole = Formula::all(case.iter().chain(&bound).cloned());
            case.push(curved(vars, &bound, budget)?);
            solver.exclude(&whole).ok()?;
            cases.push(Formula::all(case));
            continue;
        }
        let projection = project::project(vars, constraints, &solver, budget).ok()?;
        single_values += usize::from(projection.fixed_an_integer);
        if single_values > MAX_SINGLE_VALUES {
            return None;
        }
        case.extend(projection.constraints);
        let case = Formula::all(case);
        if case.is_partial() && cases.contains(&case) {
            // The solver does not see that this case is defined, so it cannot exclude it.
            return None;
        }
        solver.exclude(&case).ok()?;
        cases.push(case);
    }
    Some(simplify(&Formula::any(cases), budget))
}

/// For comparisons in which a variable stands in a nonlinear term.
fn curved(vars: &BTreeSet<Var>, literals: &[Formula], budget: &Budget) -> Option<Formula> {
    let whole = Formula::all(literals.iter().cloned());
    let present = whole.variables();
    if present.is_subset(vars) {
        return crate::is_satisfiable(&whole, budget).map(Formula::from);
    }
    if let Some(rest) = without_defined(vars, literals) {
        return exists(vars, &rest, budget);
    }
    let rests = present.intersection(vars).filter_map(|var| test_points::eliminate(*var, literals));
    let rest = rests.min_by_key(Formula::size)?;
    budget.spend(8 * rest.size() as u64).ok()?;
    exists(vars, &rest, budget)
}
