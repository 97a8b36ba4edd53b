//! The terms whose signs decide all that happens in one location.
//!
//! Comparisons of the same two sides share an atom, so `x <= 1` in an invariant and `x >= 1` in a
//! guard are known to leave just `x == 1`, which no enclosure could show.

use std::sync::OnceLock;

use hybrid_core::Signs;
use hybrid_logic::{Formula, FormulaKind, Interval, Linear, Rational, Term, Var};
use hybrid_numerics::{Map, Regularity, Signature, Space, Surface, Tape, TaylorModel};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::condition::Condition;
use crate::analysis::algebra::{normalised, positive, spread};
use crate::analysis::ranges::Ranges;

/// How many derivatives of a compared term are atoms too.
const DERIVATIVES: usize = 2;

pub(super) struct Atom {
    pub term: Term,
    pub tape: Tape,
    /// Whether it is continuous in time: it has no `if`, and mentions no input.
    pub is_steady: bool,
    /// Whether its sign must not be trusted where it may be undefined, because that would hide the
    /// states in which it is.
    pub is_wary: bool,
    pub slope: Slope,
    /// Over the indices of the states, if it is linear in them alone.
    pub linear: Option<Linear<usize>>,
    projection: OnceLock<Option<Map>>,
    surface: OnceLock<Option<Surface>>,
}

/// The derivative of an atom while time passes.
#[derive(Clone, Copy)]
pub(super) enum Slope {
    Unknown,
    /// Also `Signs::ZERO` for a multiple of the atom itself, whose sign then never changes either.
    Fixed(Signs),
    /// A positive multiple of this atom, or a negative one if flipped.
    Atom(usize, bool),
}

pub(super) struct Atoms {
    pub list: Vec<Atom>,
    /// The atoms from this index on are only derivatives.
    pub compared: usize,
    pub signature: Signature,
    index: FxHashMap<Linear<Term>, usize>,
    /// Holds the parameters and the inputs.
    ranges: Ranges,
}

/// What is known of a term before any set is looked at.
#[derive(Clone, Copy)]
pub(super) enum Identity {
    Fixed(Signs),
    Atom(usize, bool),
}

impl Identity {
    pub fn signs(self, signs: &[Signs]) -> Signs {
        match self {
            Self::Fixed(signs) => signs,
            Self::Atom(atom, flipped) => signs[atom].flipped_if(flipped),
        }
    }
}

impl Atoms {
    pub fn new(signature: Signature, ranges: Ranges) -> Self {
        Self { list: Vec::new(), compared: 0, signature, index: FxHashMap::default(), ranges }
    }

    pub fn condition(&mut self, formula: &Formula, is_wary: bool) -> Condition {
        let condition = self.translate(&positive(formula), is_wary);
        self.compared = self.list.len();
        condition
    }

    fn translate(&mut self, formula: &Formula, is_wary: bool) -> Condition {
        let mut of_parts =
            |parts: &[Formula]| parts.iter().map(|part| self.translate(part, is_wary)).collect();
        match formula.kind() {
            FormulaKind::Constant(holds) => Condition::constant(*holds),
            FormulaKind::And(parts) => Condition::All(of_parts(parts)),
            FormulaKind::Or(parts) => Condition::Any(of_parts(parts)),
            FormulaKind::Compare(left, relation, right) => {
                let allowed = Signs::meeting(*relation);
                match self.intern(&(left - right), is_wary) {
                    Identity::Fixed(signs) => Condition::constant(signs.meets(allowed)),
                    Identity::Atom(atom, flipped) => {
                        Condition::Sign(atom, allowed.flipped_if(flipped))
                    }
                }
            }
            // A boolean that is left is an input, or is known only by its range.
            _ => Condition::constant(self.ranges.within(formula).is_some()),
        }
    }

    /// What the atoms that differ only by a constant imply of each other.
    pub fn order(&self) -> Condition {
        let mut atoms = Vec::from_iter(self.index.iter().filter(|(_, atom)| {
            self.list[**atom].is_steady && !self.list[**atom].term.is_partial()
        }));
        atoms.sort_by_key(|(key, _)| (key.terms(), &key.constant));
        let mut clauses = Vec::new();
        for family in atoms.chunk_by(|(one, _), (other, _)| one.terms() == other.terms()) {
            for (&(_, &less), &(_, &greater)) in family.iter().tuple_combinations() {
                clauses.push(Condition::Any(vec![
                    Condition::Sign(less, Signs::NEGATIVE),
                    Condition::Sign(greater, Signs::POSITIVE),
                ]));
            }
        }
        Condition::All(clauses)
    }

    /// What the atoms tell of the sign of a term.
    pub fn identify(&self, term: &Term) -> Identity {
        let (key, flipped) = normalised(&spread(term));
        match (key.as_constant(), self.index.get(&key)) {
            (Some(value), _) => Identity::Fixed(Signs::of(value.sign())),
            (_, Some(&atom)) if self.list[atom].is_steady => Identity::Atom(atom, flipped),
            _ => Identity::Fixed(Signs::DEFINED),
        }
    }

    fn intern(&mut self, term: &Term, is_wary: bool) -> Identity {
        let (key, flipped) = normalised(&spread(term));
        if let Some(value) = key.as_constant() {
            return Identity::Fixed(Signs::of(value.sign()));
        }
        let atom = *self.index.entry(key.clone()).or_insert(self.list.len());
        if atom == self.list.len() {
            self.list.push(Atom::new(key.to_term(), &self.signature));
        }
        self.list[atom].is_wary |= is_wary && !self.is_total(&self.list[atom]);
        Identity::Atom(atom, flipped)
    }

    /// An atom that nothing compares.
    pub fn extra(&mut self, term: &Term) -> Option<usize> {
        match self.intern(term, false) {
            Identity::Atom(atom, _) if atom >= self.compared && self.list[atom].is_steady => {
                Some(atom)
            }
            _ => None,
        }
    }

    fn is_total(&self, atom: &Atom) -> bool {
        let space = Space::new(0, 1, 1);
        let variables = self.signature.variables().into_iter();
        let anywhere =
            Vec::from_iter(variables.map(|var| TaylorModel::constant(space, self.ranges.get(var))));
        !atom.term.is_partial()
            || atom.tape.enclose_defined(space, &anywhere)[0].1 != Regularity::Partial
    }

    /// Adds the derivatives, once all conditions are in. `rates` has a term for each state.
    pub fn differentiate(&mut self, rates: &[Term]) {
        let mut done = 0;
        for depth in 0..=DERIVATIVES {
            for atom in std::mem::replace(&mut done, self.list.len())..done {
                if !self.list[atom].is_steady {
                    continue;
                }
                let rate_of =
                    |var| self.state(var).map_or_else(Term::zero, |state| rates[state].clone());
                let slope = self.list[atom].term.derivative_along(&rate_of);
                let is_known =
                    |var| self.state(var).is_some() || self.signature.parameters.contains(&var);
                let identity = if !slope.mentions_any(is_known) && !slope.is_partial() {
                    Identity::Fixed(Signs::within(self.ranges.of(&slope)))
                } else if depth < DERIVATIVES {
                    self.intern(&slope, false)
                } else {
                    self.identify(&slope)
                };
                self.list[atom].slope = match identity {
                    Identity::Fixed(signs) => Slope::Fixed(signs),
                    Identity::Atom(same, _) if same == atom => Slope::Fixed(Signs::ZERO),
                    Identity::Atom(other, flipped) => Slope::Atom(other, flipped),
                };
            }
        }
    }

    pub fn state(&self, var: Var) -> Option<usize> {
        self.signature.states.iter().position(|&state| state == var)
    }

    /// Replaces one state by the value that makes the atom zero.
    pub fn projection(&self, atom: usize) -> Option<&Map> {
        let build = || {
            let sum = spread(&self.list[atom].term);
            let mut states =
                Vec::from_iter(self.signature.states.iter().map(|&state| Term::from(state)));
            let solved = |(index, state): (usize, &Term)| {
                let value = sum.solved_for(state)?.to_term();
                (!value.mentions(state.as_variable()?) && !value.is_partial())
                    .then_some((index, value))
            };
            let (pivot, value) = states.iter().enumerate().find_map(solved)?;
            states[pivot] = value;
            Some(Map::new(&states, &self.signature))
        };
        self.list[atom].projection.get_or_init(build).as_ref().filter(|_| self.list[atom].is_steady)
    }

    pub fn surface(&self, atom: usize, rates: &[Term]) -> Option<&Surface> {
        let Atom { term, surface, .. } = &self.list[atom];
        surface.get_or_init(|| Surface::new(rates, term, &self.signature)).as_ref()
    }
}

impl Atom {
    fn new(term: Term, signature: &Signature) -> Self {
        let state = |var: Var| signature.states.iter().position(|&state| state == var);
        let is_unknown = |var| state(var).is_none() && !signature.parameters.contains(&var);
        let linear = term.linear().and_then(|linear| {
            let terms = linear.terms().iter().map(|(var, by)| Some((state(*var)?, by.clone())));
            Some(Linear::new(terms.collect::<Option<Vec<_>>>()?, linear.constant.clone()))
        });
        Self {
            tape: Tape::over(std::slice::from_ref(&term), signature),
            is_steady: term.first_test().is_none() && !term.mentions_any(is_unknown),
            is_wary: false,
            slope: Slope::Unknown,
            linear,
            projection: OnceLock::new(),
            surface: OnceLock::new(),
            term,
        }
    }

    /// Its value, if it is linear in states that all have one.
    pub fn exact_value(&self, states: &[Option<Rational>]) -> Option<Rational> {
        let linear = self.linear.as_ref()?;
        let mut terms = linear.terms().iter();
        terms.try_fold(linear.constant.clone(), |sum, (state, by)| {
            Some(sum + by * states[*state].as_ref()?)
        })
    }

    pub fn slope_signs(&self, signs: &[Signs]) -> Signs {
        match self.slope {
            Slope::Unknown => Signs::DEFINED,
            Slope::Fixed(signs) => signs,
            Slope::Atom(atom, flipped) => signs[atom].flipped_if(flipped),
        }
    }

    pub fn range(&self, variables: &[Interval]) -> Interval {
        self.tape.ranges(variables)[0]
    }
}
