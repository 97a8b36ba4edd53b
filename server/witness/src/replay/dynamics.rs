//! The equations of one flow, and those of their solutions that are polynomials in time.

use std::collections::{BTreeMap, BTreeSet};

use hybrid_core::rates::is_rate;
use hybrid_core::rewrite::exists;
use hybrid_core::{Flow, Signs};
use hybrid_logic::{Budget, Expr, Formula, Linear, Rational, Substitution, Term, Var};

use super::Replayer;
use super::state::State;
use crate::atoms::{degree, is_affine};
use crate::plan::elapsed;
use crate::tuning::HIGHEST_DEGREE;

/// The time since the start of the flow.
pub fn delay() -> Var {
    Var::real("#delay")
}

pub struct Dynamics {
    /// Of the variables that move. Here and below, plain numbers stand in for those that do not.
    pub rates: BTreeMap<Var, Term>,
    /// The rates with no numbers put in, of the variables that rest too.
    pub general: BTreeMap<Var, Term>,
    /// Over symbols and [`delay`].
    pub solutions: Substitution,
    /// Holds at the end.
    pub closed: Formula,
    /// Holds at the start.
    pub open: Formula,
    /// Holds in between.
    pub inside: Formula,
}

impl Replayer<'_> {
    /// Of one branch of a flow from here. A loose variable stands still unless `chosen` has its rate.
    pub(super) fn dynamics(
        &self,
        whole: &Flow,
        mut chosen: Substitution,
        branches: &[(Formula, bool)],
    ) -> Dynamics {
        let flow = branches.iter().fold(whole.clone(), |flow, it| flow.with_branch(&it.0, it.1));
        let rate = |var: Var| (var, chosen.remove(&var).unwrap_or_else(|| Term::zero().into()));
        let chosen = flow.loose.iter().map(|var| var.rate()).map(rate).collect();
        let own = flow.moving().map(|var| (var, flow.rate_of(var).substitute(&chosen)));
        let general = BTreeMap::from_iter(own.chain([(elapsed(), Term::one())]));
        let moving = moving(&general, &self.state);
        let plain = |var| self.state.plain(var).filter(|_| !moving.contains(&var)).cloned();
        let rates = moving.iter().map(|&var| (var, general[&var].replace_vars(plain))).collect();
        let mut allowed = flow.constraint.substitute(&chosen);
        if flow.constraint != whole.constraint {
            // Another branch may apply at an end, and must allow some rates.
            let some = exists(is_rate, &whole.constraint, &Budget::default());
            allowed = allowed & some.unwrap_or_else(|| whole.constraint.substitute(&chosen));
        }
        let closed = (&self.stay.invariant & &flow.throughout & allowed).replace_vars(plain);
        let open = &closed & flow.before_end.replace_vars(plain);
        let tests = branches.iter().map(|(test, truth)| test.with_polarity(*truth));
        let inside = &open & Formula::all(tests).replace_vars(plain);
        Dynamics { solutions: solve(&rates, &self.state), rates, general, closed, open, inside }
    }
}

impl Dynamics {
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

    pub fn solutions_at(&self, time: Term) -> Substitution {
        let at = Substitution::from([(delay(), time.into())]);
        self.solutions.iter().map(|(var, solution)| (*var, solution.substitute(&at))).collect()
    }

    /// Gives a state the values after this time, or after one that is only enclosed. What has no
    /// closed form becomes a symbol, for which the caller has an enclosure.
    pub fn end(&self, mut state: State, time: Option<&Rational>) -> State {
        let solved = self.solutions_at(time.map_or_else(|| state.symbol(), |it| it.clone().into()));
        for &var in self.rates.keys() {
            let value = match solved.get(&var).and_then(Expr::as_term) {
                Some(solution) => state.kept(solution.polynomial().to_term()),
                None => state.symbol(),
            };
            state.values.insert(var, value.into());
        }
        state
    }

    /// From the right, at a kink.
    pub fn slope(&self, term: &Term) -> Term {
        term.derivative_along(&|var| self.rates.get(&var).cloned().unwrap_or_else(Term::zero))
    }

    /// A term over symbols and [`delay`], if it has a closed form.
    fn closed_form(&self, term: &Term, state: &State) -> Option<Linear<Term>> {
        let is_solved =
            !term.is_partial() && !term.mentions_any(|it| self.solution(it, state).is_none());
        is_solved.then(|| term.replace_vars(|var| self.solution(var, state).cloned()).polynomial())
    }

    /// The delay after which the term is exactly zero, if that is a number near the estimate.
    pub fn exact_crossing(&self, term: &Term, estimate: f64, state: &State) -> Option<Rational> {
        let solution = self.closed_form(term, state)?;
        let root = solution.solved_for(&delay().into()).and_then(|it| it.as_constant().cloned());
        let [low, high] = [1.0 - 1e-7, 1.0 + 1e-7].map(|by| Rational::from_f64(by * estimate));
        root.or_else(|| {
            let guess = Rational::simplest_in(low?..=high?)?;
            value_after(&solution, &guess)?.is_zero().then_some(guess)
        })
    }

    /// The one sign strictly within this time of a term that stands still or moves straight.
    pub fn signs_along_line(&self, term: &Term, time: &Rational, state: &State) -> Option<Signs> {
        if let Some(signs) = self.signs_if_still(term, state) {
            return Some(signs);
        }
        let line =
            self.closed_form(term, state).filter(|it| is_affine(&it.to_term(), &|_| true))?;
        let [from, to] = [&Rational::ZERO, time].map(|it| value_after(&line, it));
        let signs = Signs::of(from?.sign()) | Signs::of(to?.sign());
        signs.side().or((signs == Signs::ZERO).then_some(signs))
    }

    pub fn signs_if_still(&self, term: &Term, state: &State) -> Option<Signs> {
        let plain = if term.is_partial() { term.clone() } else { term.polynomial().to_term() };
        (!plain.mentions_any(|var| self.moves(var))).then(|| state.signs(term))
    }
}

fn value_after(solution: &Linear<Term>, time: &Rational) -> Option<Rational> {
    let there = solution.to_term().assign(&[(delay(), time.clone().into())].into());
    there.polynomial().as_constant().cloned()
}

/// That of a multiple of `level`, which is defined and has the sign `side` until it is zero.
pub fn sign_before_crossing(term: &Term, level: &Term, side: Signs) -> Option<Signs> {
    let (own, other, hazards) = (term.polynomial(), level.polynomial(), level.hazards());
    let factor = &own.terms().first()?.1 / &other.terms().first()?.1;
    let is_multiple =
        own == other.scaled(&factor) && term.hazards().iter().all(|it| hazards.contains(it));
    is_multiple.then(|| side.flipped_if(factor.is_negative()))
}

/// All but the greatest set of variables whose rates stay zero for as long as they all rest.
fn moving(rates: &BTreeMap<Var, Term>, state: &State) -> BTreeSet<Var> {
    let mut readers = BTreeMap::<Var, Vec<Var>>::new();
    for (&var, rate) in rates {
        rate.variables().into_iter().for_each(|read| readers.entry(read).or_default().push(var));
    }
    let (mut moving, mut pending) = (BTreeSet::new(), Vec::from_iter(rates.keys().copied()));
    while let Some(var) = pending.pop() {
        let (rate, moves) = (&rates[&var], |it| moving.contains(&it));
        let at_rest =
            || rate.replace_vars(|it| state.values.get(&it).filter(|_| !moves(it)).cloned());
        let stays_defined =
            || !rate.is_partial() || (!rate.mentions_any(moves) && state.is_defined(rate));
        if !(moves(var) || at_rest().polynomial().to_term().is_zero() && stays_defined()) {
            moving.insert(var);
            pending.extend(readers.get(&var).into_iter().flatten());
        }
    }
    moving
}

fn solve(rates: &BTreeMap<Var, Term>, state: &State) -> Substitution {
    let mut solutions = Substitution::new();
    let moves = |var| rates.contains_key(&var);
    let is_polynomial = |rate: &Term| degree(rate, &moves).is_some() && !rate.mentions_any(is_rate);
    let mut open = Vec::from_iter(rates.iter().filter(|(_, rate)| is_polynomial(rate)));
    let is_ready = |rate: &Term, solved: &Substitution| {
        !rate.mentions_any(|var| moves(var) && !solved.contains_key(&var))
    };
    while let Some(ready) = open.iter().position(|(_, rate)| is_ready(rate, &solutions)) {
        let (&var, rate) = open.swap_remove(ready);
        let solution =
            rate.replace_vars(|it| solutions.get(&it).or(state.values.get(&it)).cloned());
        if let Some(change) = integral(solution).filter(|_| state.is_defined(rate)) {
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
