//! What is known of the specification's hidden variables, and how a step changes it.
//!
//! The values that one run of the specification may have form a convex set, written as bounds on
//! linear forms. The forms are part of the monitor's control and the bounds are its data, so a
//! finite control can follow a specification that picks a real number early.

use hybrid_core::rewrite::{exists, reduce, solve, summands, tidy};
use hybrid_logic::{
    Budget, Expr, Formula, FormulaKind, Linear, Rational, Relation, Substitution, Term, Var,
    Version,
};
use itertools::Itertools;

use super::specification::{NEW, OLD, Specification, is_hidden};

/// More cases than this after one step, and the step counts as too hard.
const MOST_CASES: usize = 256;

/// `form relation value`, where the relation is `==`, `<=` or `<`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    /// Over hidden variables.
    pub form: Expr,
    pub relation: Relation,
    /// Over the variables of the monitor.
    pub value: Expr,
    /// Whether a register holds the value. Otherwise it is a constant or a variable of the design.
    pub is_stored: bool,
}

/// The facts that hold after a step, if the condition on the step is met.
#[derive(Clone)]
pub(super) struct Case {
    pub condition: Formula,
    pub facts: Vec<Fact>,
}

impl Fact {
    pub(crate) fn formula(&self) -> Formula {
        match (&self.form, &self.value) {
            (Expr::Number(form), Expr::Number(value)) => {
                Formula::compare(form.clone(), self.relation, value.clone())
            }
            (form, value) => form.equals(value),
        }
    }

    /// The hidden variable whose value this is.
    pub(crate) fn subject(&self) -> Option<Var> {
        let var = match &self.form {
            Expr::Number(term) => term.as_variable(),
            Expr::Truth(formula) => formula.variables().pop_first(),
        };
        var.filter(|_| self.relation == Relation::Eq).map(Var::now)
    }

    /// The register or the variable of the design that has the value.
    pub(super) fn holder(&self) -> Option<Var> {
        self.value.as_term()?.as_variable()
    }
}

pub(crate) fn known(facts: &[Fact]) -> Formula {
    Formula::all(facts.iter().map(Fact::formula))
}

/// The hidden variables that have one value.
pub(crate) fn points(facts: &[Fact]) -> Substitution {
    facts.iter().filter_map(|fact| Some((fact.subject()?.at(OLD), fact.value.clone()))).collect()
}

/// The new values of `kept` that `relation` allows, case by case. `None` if that is too hard.
pub(super) fn narrow(
    specification: &Specification,
    relation: &Formula,
    kept: &[Var],
    budget: &Budget,
) -> Option<Vec<Case>> {
    let is_kept = |var: Var| var.version == Version::At(NEW) && kept.contains(&var.now());
    let condition = exists(|var| is_hidden(var) && !is_kept(var), relation, budget)?;
    let mut cases = vec![Case { condition, facts: Vec::new() }];
    for &var in kept {
        let Some(values) = specification.values(var) else { continue };
        let pairs = cases.iter().cartesian_product(&values);
        cases = pairs.filter_map(|(case, value)| with_value(case, var, value)).collect();
        (cases.len() <= MOST_CASES).then_some(())?;
    }
    let mut narrowed = Vec::new();
    for case in cases {
        for cube in cubes(&reduce(&case.condition), true)? {
            let start = Case { condition: reduce(&cube), facts: case.facts.clone() };
            narrowed.extend(with_bounds(start, budget)?);
        }
    }
    narrowed.retain(|case| !case.condition.is_false());
    (narrowed.len() <= MOST_CASES).then_some(narrowed)
}

fn with_value(case: &Case, var: Var, value: &Expr) -> Option<Case> {
    let condition = reduce(&case.condition.substitute(&[(var.at(NEW), value.clone())].into()));
    let (form, value) = (var.at(OLD).into(), value.clone());
    let fact = Fact { form, relation: Relation::Eq, value, is_stored: false };
    let facts = case.facts.iter().cloned().chain([fact]).collect();
    (!condition.is_false()).then_some(Case { condition, facts })
}

/// A disjunctive form, in which whatever mentions no hidden variable counts as an atom.
fn cubes(formula: &Formula, positive: bool) -> Option<Vec<Formula>> {
    if !formula.mentions_any(is_hidden) {
        return Some(vec![formula.with_polarity(positive)]);
    }
    match formula.kind() {
        FormulaKind::Not(inner) => cubes(inner, !positive),
        FormulaKind::Iff(left, right) => {
            cubes(&Formula::ite(left.clone(), right.clone(), !right), positive)
        }
        FormulaKind::And(parts) | FormulaKind::Or(parts) => {
            let is_product = matches!(formula.kind(), FormulaKind::And(_)) == positive;
            let mut all = if is_product { vec![Formula::from(true)] } else { Vec::new() };
            for part in parts {
                let own = cubes(part, positive)?;
                if is_product {
                    all = all.iter().cartesian_product(&own).map(|(a, b)| a & b).collect();
                } else {
                    all.extend(own);
                }
                (all.len() <= MOST_CASES).then_some(())?;
            }
            Some(all)
        }
        _ => {
            let atom = formula.with_polarity(positive);
            let FormulaKind::Compare(left, relation, right) = atom.kind() else { return None };
            if *relation == Relation::Ne {
                Some(vec![left.below(right), left.above(right)])
            } else if separate(&(left - right)).is_some() {
                Some(vec![atom])
            } else {
                let (test, then, otherwise) = atom.split_piece()?;
                cubes(&Formula::ite(test, then, otherwise), true)
            }
        }
    }
}

/// A term as the sum of a linear form in hidden variables and a term with none.
pub(super) fn separate(term: &Term) -> Option<(Linear, Term)> {
    let (with, without): (Vec<_>, Vec<_>) =
        summands(term).into_iter().partition(|summand| summand.mentions_any(is_hidden));
    let form = Term::sum(with).linear()?;
    let (hidden, shown): (Vec<_>, Vec<_>) =
        form.terms().iter().cloned().partition(|(var, _)| is_hidden(*var));
    let rest = Linear::new(shown, form.constant.clone()).to_term() + Term::sum(without);
    Some((Linear::new(hidden, Rational::ZERO), rest))
}

/// A conjunct as a bound on a form whose first coefficient is 1 or -1.
fn bound(conjunct: &Formula) -> Option<Fact> {
    let FormulaKind::Compare(left, relation, right) = conjunct.kind() else { return None };
    let (form, rest) = separate(&(left - right))?;
    let leading = &form.terms().first()?.1;
    let (divisor, relation) = match relation {
        Relation::Eq => (leading.clone(), Relation::Eq),
        Relation::Le | Relation::Lt => (leading.abs(), *relation),
        Relation::Ge | Relation::Gt => (-leading.abs(), relation.flipped()),
        Relation::Ne => return None,
    };
    let scale = Rational::ONE.checked_div(&divisor)?;
    let form = form.scaled(&scale).to_term().map_vars(|var| var.at(OLD));
    let value = tidy(rest * Term::from(-scale));
    Some(Fact { form: form.into(), relation, value: value.into(), is_stored: true })
}

/// Turns the hidden part of a conjunction into facts. Of two bounds on one form the tighter stays,
/// and which that is makes two cases.
fn with_bounds(start: Case, budget: &Budget) -> Option<Vec<Case>> {
    let (solved, rest) = solve(&start.condition, is_hidden);
    let condition = exists(is_hidden, &rest, budget)?;
    let mut facts = start.facts;
    for (var, value) in solved {
        facts.push(match value.mentions_any(is_hidden) {
            true => bound(&Expr::from(var).equals(&value))?,
            false => {
                Fact { form: var.at(OLD).into(), relation: Relation::Eq, value, is_stored: true }
            }
        });
    }
    let mut cases = vec![Case { condition, facts }];
    for conjunct in rest.conjuncts().iter().filter(|part| part.mentions_any(is_hidden)) {
        let fact = bound(conjunct)?;
        cases = cases.into_iter().flat_map(|case| tightened(case, &fact)).collect();
        (cases.len() <= MOST_CASES).then_some(())?;
    }
    Some(cases)
}

fn tightened(mut case: Case, new: &Fact) -> Vec<Case> {
    let is_rival = |old: &Fact| {
        old.form == new.form && old.relation != Relation::Eq && new.relation != Relation::Eq
    };
    let rival = case.facts.iter().position(is_rival);
    let values = rival.and_then(|at| case.facts[at].value.as_term().zip(new.value.as_term()));
    let (Some(rival), Some((old_value, new_value))) = (rival, values) else {
        case.facts.push(new.clone());
        return vec![case];
    };
    let replaces = match new.relation {
        Relation::Lt => new_value.at_most(old_value),
        _ => new_value.below(old_value),
    };
    let mut replaced = Case { condition: reduce(&(&case.condition & &replaces)), ..case.clone() };
    replaced.facts[rival] = new.clone();
    case.condition = reduce(&(&case.condition & !replaces));
    [case, replaced].into_iter().filter(|case| !case.condition.is_false()).collect()
}
