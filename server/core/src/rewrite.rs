//! Rewriting that needs no solver: folding what is plain to see, and solving equations.
//!
//! Most predicates of components are guarded assignments. Solving for the assigned variables
//! eliminates them at no cost, whether or not their values are linear.

use hybrid_logic::{
    Budget, Expr, Formula, FormulaKind, Function, Relation, Sort, Substitution, Term, TermKind,
    Var, eliminate,
};

/// An equivalent formula, in which each part of a junction is read in the light of the others.
pub fn reduce(formula: &Formula) -> Formula {
    reduce_under(formula, &mut Vec::new())
}

/// A formula that is equivalent to `formula` wherever `given` holds.
pub fn assuming(given: &Formula, formula: &Formula) -> Formula {
    let mut known = Vec::new();
    given.conjuncts().iter().for_each(|fact| learn(fact, true, &mut known));
    reduce_under(formula, &mut known)
}

fn learn(fact: &Formula, value: bool, known: &mut Vec<(Formula, bool)>) {
    known.extend([(fact.clone(), value), (!fact, !value)]);
}

fn reduce_under(formula: &Formula, known: &mut Vec<(Formula, bool)>) -> Formula {
    if let Some((_, value)) = known.iter().find(|(fact, _)| fact == formula) {
        return (*value).into();
    }
    match formula.kind() {
        FormulaKind::Compare(left, relation, right) if right.as_constant().is_none() => {
            let difference = (left - right).linear();
            let constant = difference.as_ref().and_then(|form| form.as_constant());
            constant.map_or(formula.clone(), |value| relation.holds(value.sign()).into())
        }
        FormulaKind::Iff(left, right) => {
            let (left, right) = (reduce_under(left, known), reduce_under(right, known));
            let is_contrary = left == !&right && !left.is_partial();
            if is_contrary { false.into() } else { Formula::iff(left, right) }
        }
        FormulaKind::And(parts) | FormulaKind::Or(parts) => {
            let goes_on_if = matches!(formula.kind(), FormulaKind::And(_));
            let mut parts = parts.clone();
            // The order of the parts guards partial operations. Otherwise small ones teach most.
            if !formula.is_partial() {
                parts.sort_by_key(|part| !is_literal(part));
            }
            let depth = known.len();
            for part in &mut parts {
                *part = reduce_under(part, known);
                if part.as_constant() == Some(!goes_on_if) {
                    break;
                }
                let facts = if goes_on_if { part.conjuncts() } else { part.disjuncts() };
                facts.iter().for_each(|fact| learn(fact, goes_on_if, known));
            }
            known.truncate(depth);
            if goes_on_if { Formula::all(parts) } else { Formula::any(parts) }
        }
        _ => formula.map_children(|part| reduce_under(part, known)),
    }
}

fn is_literal(formula: &Formula) -> bool {
    match formula.kind() {
        FormulaKind::Not(inner) => is_literal(inner),
        FormulaKind::And(_) | FormulaKind::Or(_) | FormulaKind::Iff(..) => false,
        _ => true,
    }
}

/// The unknowns that conjuncts of `formula` define, and the rest of it. Neither the values nor the
/// rest mention an unknown that was solved for.
pub fn solve(formula: &Formula, is_unknown: impl Fn(Var) -> bool) -> (Substitution, Formula) {
    let (mut solved, mut rest) = (Substitution::new(), formula.clone());
    loop {
        let before = solved.len();
        let mut kept = Vec::new();
        for conjunct in rest.conjuncts() {
            let conjunct = conjunct.substitute(&solved);
            let Some((var, value)) = definition(&conjunct, &is_unknown) else {
                kept.push(conjunct);
                continue;
            };
            let single = Substitution::from([(var, value)]);
            solved.values_mut().for_each(|known| *known = known.substitute(&single));
            solved.extend(single);
        }
        let reduced = reduce(&Formula::all(kept).substitute(&solved));
        if solved.len() == before && reduced == rest {
            return (solved, rest);
        }
        rest = reduced;
    }
}

fn definition(conjunct: &Formula, is_unknown: &impl Fn(Var) -> bool) -> Option<(Var, Expr)> {
    let (positive, atom) = match conjunct.kind() {
        FormulaKind::Not(inner) => (false, inner),
        _ => (true, conjunct),
    };
    match atom.kind() {
        FormulaKind::Variable(var) if is_unknown(*var) => {
            Some((*var, Formula::from(positive).into()))
        }
        FormulaKind::Iff(left, right) => {
            [(left, right), (right, left)].into_iter().find_map(|(side, value)| match side.kind() {
                FormulaKind::Variable(var) if is_unknown(*var) && !value.mentions(*var) => {
                    Some((*var, value.with_polarity(positive).into()))
                }
                _ => None,
            })
        }
        FormulaKind::Compare(left, Relation::Eq, right) if conjunct.mentions_any(is_unknown) => {
            let candidates = left.variables().into_iter().chain(right.variables());
            candidates.filter(|var| is_unknown(*var)).find_map(|var| {
                let value = isolate(var, left, right)?;
                (var.sort == Sort::Real || is_whole(&value)).then(|| (var, value.into()))
            })
        }
        _ => None,
    }
}

/// The value of `var` for which the two sides are equal, if it occurs in them linearly.
fn isolate(var: Var, left: &Term, right: &Term) -> Option<Term> {
    for (side, value) in [(left, right), (right, left)] {
        if side.as_variable() == Some(var) && !value.mentions(var) {
            return Some(value.clone());
        }
    }
    let (with, without): (Vec<_>, Vec<_>) =
        summands(&(left - right)).into_iter().partition(|summand| summand.mentions(var));
    let form = Term::sum(with).linear().filter(|form| form.terms().len() == 1)?;
    let others = Term::sum(without) + Term::from(form.constant.clone());
    Some(tidy(-others / Term::from(form.coefficient(&var)?.clone())))
}

/// The parts of a sum, with constant factors multiplied out.
pub fn summands(term: &Term) -> Vec<Term> {
    let expand = |summand: &Term| match summand.factors() {
        [factor, sum] if factor.as_constant().is_some() && sum.summands().len() > 1 => {
            summands(sum).into_iter().map(|part| factor * part).collect()
        }
        _ => vec![summand.clone()],
    };
    term.summands().iter().flat_map(expand).collect()
}

/// One spelling for all linear terms of the same value.
pub fn tidy(term: Term) -> Term {
    term.linear().map_or(term, |form| form.to_term())
}

/// Whether it is plain that the value is an integer.
pub fn is_whole(term: &Term) -> bool {
    match term.kind() {
        TermKind::Constant(value) => value.is_integer(),
        TermKind::Variable(var) => var.sort == Sort::Int,
        TermKind::Sum(_)
        | TermKind::Product(_)
        | TermKind::Power(_, 0..)
        | TermKind::Apply(Function::Abs, _)
        | TermKind::Min(..)
        | TermKind::Max(..)
        | TermKind::Ite(..) => term.children().all(is_whole),
        _ => false,
    }
}

/// An equivalent of "`formula` holds for some values of the bound variables".
/// Conjuncts that do not mention them are kept as they are.
pub fn exists(
    is_bound: impl Fn(Var) -> bool,
    formula: &Formula,
    budget: &Budget,
) -> Option<Formula> {
    if !formula.mentions_any(&is_bound) {
        return Some(formula.clone());
    }
    let (_, rest) = solve(formula, &is_bound);
    let (with, without): (Vec<_>, Vec<_>) =
        rest.conjuncts().iter().cloned().partition(|part| part.mentions_any(&is_bound));
    if with.is_empty() {
        return Some(rest);
    }
    let with = Formula::all(with);
    let bound: Vec<_> = with.variables().into_iter().filter(|var| is_bound(*var)).collect();
    Some(Formula::all(without) & eliminate(&bound, &with, budget)?)
}
