//! Quantities that a flow conserves, such as a mass, a momentum or an energy.
//!
//! The rate of a sum of candidates is the sum of their rates, so the sums whose rate is zero are found
//! by exact elimination.

use std::collections::{BTreeMap, BTreeSet};

use hybrid_logic::{Function, Interval, Linear, Rational, Term, TermKind, Var};
use hybrid_numerics::estimate::{dot, independent};
use itertools::Itertools;

use super::tuning::{MAX_CANDIDATES, MAX_DEGREE};
use crate::analysis::ranges::Ranges;

/// The simplest first. None is a function of those before it.
pub(super) fn conserved(rates: &BTreeMap<Var, Term>) -> Vec<Term> {
    let rate_of = |var: Var| rates.get(&var).cloned().unwrap_or_else(Term::zero);
    // By its last monomial, each rate that no others add up to, and the sum that has it.
    let mut rows = BTreeMap::<Term, (Linear<Term>, Linear<Term>)>::new();
    let (mut found, mut gradients) = (Vec::new(), Vec::new());
    for candidate in candidates(rates) {
        let rate = candidate.derivative_along(&rate_of).polynomial();
        let terms = rate.terms().iter().cloned().chain([(Term::one(), rate.constant.clone())]);
        let (mut rate, mut sum) = (Linear::new(terms, Rational::ZERO), Linear::unknown(candidate));
        while let Some((last, factor)) = rate.terms().last().cloned() {
            let Some((other, its_sum)) = rows.get(&last) else {
                let unit = Rational::ONE / factor;
                rows.insert(last, (rate.scaled(&unit), sum.scaled(&unit)));
                break;
            };
            (rate, sum) = (rate.plus_scaled(&-&factor, other), sum.plus_scaled(&-factor, its_sum));
        }
        if rate.terms().is_empty() && adds_direction(&sum.to_term(), rates, &mut gradients) {
            found.push(sum.to_term());
        }
    }
    found
}

/// Monomials, logarithms, and what the other functions in the rates may be the slopes of. Each may
/// have one unknown constant as a factor.
fn candidates(rates: &BTreeMap<Var, Term>) -> Vec<Term> {
    let moves = |var: Var| rates.contains_key(&var);
    let read = BTreeSet::from_iter(rates.values().flat_map(Term::variables));
    let constants = read.into_iter().filter(|&var| !moves(var) && var == var.now());
    let factors = Vec::from_iter([Term::one()].into_iter().chain(constants.map(Term::from)));
    let variables = Vec::from_iter(rates.keys().map(|&var| Term::from(var)));
    let mut plain = variables.clone();
    for (var, rate) in rates {
        let rate = rate.polynomial();
        if rate.constant.is_zero() && rate.terms().iter().all(|(key, _)| key.mentions(*var)) {
            plain.push(Term::apply(Function::Ln, (*var).into()));
        }
        let parts = rate.terms().iter().flat_map(|(monomial, _)| monomial.factors());
        plain.extend(parts.filter(|part| part.mentions_any(moves)).flat_map(primitives));
    }
    for degree in 2..=MAX_DEGREE {
        let monomials = variables.iter().cloned().combinations_with_replacement(degree);
        let room = (MAX_CANDIDATES / factors.len()).saturating_sub(plain.len());
        let monomials = monomials.take(room + 1).map(Term::product).collect_vec();
        if monomials.len() > room {
            break;
        }
        plain.extend(monomials);
    }
    let all = plain.into_iter().unique().cartesian_product(factors);
    all.map(|(plain, factor)| (factor * plain).polynomial().to_term())
        .take(MAX_CANDIDATES)
        .collect()
}

fn primitives(factor: &Term) -> Vec<Term> {
    match factor.kind() {
        TermKind::Apply(Function::Sin, angle) => vec![Term::apply(Function::Cos, angle.clone())],
        TermKind::Apply(Function::Cos, angle) => vec![Term::apply(Function::Sin, angle.clone())],
        TermKind::Apply(Function::Exp, _) => vec![factor.clone()],
        TermKind::Power(base, -1) => vec![Term::apply(Function::Ln, base.clone())],
        TermKind::Power(base, power @ ..-1) => vec![base.powi(power + 1), base.powi(power + 2)],
        _ => Vec::new(),
    }
}

/// Whether its gradient at some unremarkable point leaves the span of the others, which it then joins.
fn adds_direction(term: &Term, rates: &BTreeMap<Var, Term>, others: &mut Vec<Vec<f64>>) -> bool {
    let value = |var: Var| {
        let rank = rates.keys().position(|moving| *moving == var).unwrap_or(rates.len());
        (var, Interval::point((rank as f64 + 2.3).ln()))
    };
    let point = Ranges(term.variables().into_iter().map(value).collect());
    let slopes = rates.keys().map(|&var| point.of(&term.partial_derivative(var)).mid());
    let gradient = slopes.collect_vec();
    let length = dot(&gradient, &gradient).sqrt();
    others.push(gradient.iter().map(|slope| slope / length).collect());
    let is_new = length.is_normal() && independent(others, 1e-8).len() == others.len();
    others.truncate(others.len() - usize::from(!is_new));
    is_new
}
