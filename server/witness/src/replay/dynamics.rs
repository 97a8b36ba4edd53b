//! The equations of one flow, and those of their solutions that are polynomials in time.

use std::collections::BTreeMap;

use hybrid_core::rewrite::exists;
use hybrid_core::{Flow, Stay};
use hybrid_logic::{Budget, Expr, Formula, Rational, Substitution, Term, TermKind, Var, Version};

use super::state::State;
use crate::plan::{Pick, elapsed};

/// No closed form has a higher degree.
const HIGHEST_DEGREE: i64 = 6;

/// The time since the start of the flow.
pub(super) fn delay() -> Var {
    Var::real("#delay")
}

pub(super) struct Dynamics {
    /// Of the variables that move. Here and below, plain numbers stand in for those that do not.
    pub rates: BTreeMap<Var, Term>,
    /// Over symbols and [`delay`].
    pub solutions: Substitution,
    /// Holds at the end.
    pub closed: Formula,
    /// Holds at the start.
    pub open: Formula,
    /// Holds in between.
    pub inside: Formula,
}

impl Dynamics {
    pub fn new(
        stay: &Stay,
        whole: &Flow,
        loose: &[Pick],
        branches: &[(Formula, bool)],
        state: &State,
    ) -> Self {
        let branch = |flow: Flow, (test, truth): &(Formula, bool)| flow.with_branch(test, *truth);
        let flow = branches.iter().fold(whole.clone(), branch);
        let mut chosen =
            Substitution::from_iter(flow.loose.iter().map(|it| (it.rate(), Term::zero().into())));
        for pick in loose {
            chosen.insert(pick.var, pick.value().substitute(&chosen));
        }
        let own = flow.rates.iter().map(|(var, _)| var).chain(&flow.loose);
        let own = own.map(|&var| (var, flow.rate_of(var).substitute(&chosen)));
        let mut rates = BTreeMap::from_iter(own.chain([(elapsed(), Term::one())]));
        drop_resting(&mut rates, state);
        let moving = Vec::from_iter(rates.keys().copied());
        let plain = |var| state.plain(var).filter(|_| moving.binary_search(&var).is_err()).cloned();
        rates.values_mut().for_each(|rate| *rate = rate.replace_vars(plain));
        let mut allowed = flow.constraint.substitute(&chosen);
        if flow.constraint != whole.constraint {
            // Another branch may apply at an end, and must allow some rates.
            let some =
                exists(|it| it.version == Version::Rate, &whole.constraint, &Budget::default());
            allowed = allowed & some.unwrap_or_else(|| whole.constraint.substitute(&chosen));
        }
        let closed = (&stay.invariant & &flow.throughout & allowed).replace_vars(plain);
        let open = &closed & flow.before_end.replace_vars(plain);
        let tests = branches.iter().map(|(test, truth)| test.with_polarity(*truth));
        let inside = &open & Formula::all(tests).replace_vars(plain);
        Self { solutions: solve(&rates, state), rates, closed, open, inside }
    }

    pub fn moves(&self, var: Var) -> bool {
        self.rates.contains_key(&var)
    }

    /// With plain numbers for the variables that stand still.
    pub fn specialised(&self, term: &Term, state: &State) -> Term {
        term.replace_vars(|var| state.plain(var).filter(|_| !self.moves(var)).cloned())
    }

    /// The value of a variable over symbols and [`delay`], if it has a closed form.
    pub fn solution<'a>(&'a self, var: Var, state: &'a State) -> Option<&'a Expr> {
        if self.moves(var) { self.solutions.get(&var) } else { state.values.get(&var) }
    }

    /// From the right, at a kink.
    pub fn slope(&self, term: &Term) -> Term {
        term.derivative_along(&|var| self.rates.get(&var).cloned().unwrap_or_else(Term::zero))
    }

    /// The delay after which the term is exactly zero, if that is a number near the estimate.
    pub fn exact_crossing(&self, term: &Term, estimate: f64, state: &State) -> Option<Rational> {
        if term.mentions_any(|var| self.solution(var, state).is_none()) || term.is_partial() {
            return None;
        }
        let course = term.replace_vars(|var| self.solution(var, state).cloned()).polynomial();
        let root = course.solved_for(&delay().into()).and_then(|it| it.as_constant().cloned());
        let [low, high] =
            [1.0 - 1e-7, 1.0 + 1e-7].map(|factor| Rational::from_f64(factor * estimate));
        root.or_else(|| {
            let guess = Rational::simplest_in(low?..=high?)?;
            let there = Substitution::from([(delay(), Term::from(guess.clone()).into())]);
            course.to_term().substitute(&there).polynomial().to_term().is_zero().then_some(guess)
        })
    }
}

/// Leaves out the greatest set of variables whose rates stay zero for as long as they all rest.
fn drop_resting(rates: &mut BTreeMap<Var, Term>, state: &State) {
    let mut moving = vec![elapsed()];
    loop {
        let rests = |rate: &Term| {
            let at_rest = rate.replace_vars(|var| {
                state.values.get(&var).filter(|_| !moving.contains(&var)).cloned()
            });
            let stays_defined = || {
                !rate.is_partial()
                    || (!rate.mentions_any(|it| moving.contains(&it)) && state.is_defined(rate))
            };
            at_rest.polynomial().to_term().is_zero() && stays_defined()
        };
        let stirred = rates.iter().filter(|(var, rate)| !moving.contains(var) && !rests(rate));
        let stirred = Vec::from_iter(stirred.map(|(var, _)| *var));
        if stirred.is_empty() {
            return rates.retain(|var, _| moving.contains(var));
        }
        moving.extend(stirred);
    }
}

fn solve(rates: &BTreeMap<Var, Term>, state: &State) -> Substitution {
    let mut solutions = Substitution::new();
    let moves = |var| rates.contains_key(&var);
    let mut open = Vec::from_iter(rates.iter().filter(|(_, rate)| is_polynomial(rate, &moves)));
    while let Some(ready) = open
        .iter()
        .position(|(_, rate)| !rate.mentions_any(|it| moves(it) && !solutions.contains_key(&it)))
    {
        let (&var, rate) = open.swap_remove(ready);
        let course = rate.replace_vars(|it| solutions.get(&it).or(state.values.get(&it)).cloned());
        if let Some(change) = integral(course).filter(|_| state.is_defined(rate)) {
            let solution = Term::from(var).substitute(&state.values) + change;
            solutions.insert(var, solution.polynomial().to_term().into());
        }
    }
    solutions
}

/// From zero, of a polynomial in [`delay`], by its Taylor series.
fn integral(mut slope: Term) -> Option<Term> {
    let at_start = Substitution::from([(delay(), Term::zero().into())]);
    let mut sum = Term::zero();
    for power in 1..=HIGHEST_DEGREE {
        sum = sum + slope.substitute(&at_start) * Term::from(delay()).powi(power as i32);
        if !slope.mentions(delay()) {
            return Some(sum);
        }
        slope = (slope.partial_derivative(delay()) / Term::from(power + 1)).polynomial().to_term();
    }
    None
}

fn is_polynomial(term: &Term, varies: &dyn Fn(Var) -> bool) -> bool {
    match term.kind() {
        TermKind::Variable(_) => true,
        TermKind::Sum(parts) | TermKind::Product(parts) => {
            parts.iter().all(|it| is_polynomial(it, varies))
        }
        TermKind::Power(base, 1..) => is_polynomial(base, varies),
        TermKind::Quotient(top, bottom) => {
            is_polynomial(top, varies) && !bottom.mentions_any(varies)
        }
        _ => !term.mentions_any(varies),
    }
}
