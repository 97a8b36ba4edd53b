//! The terms whose signs decide all that happens in one location.
//!
//! Comparisons of the same two sides share an atom, so `x <= 1` in an invariant and `x >= 1` in a
//! guard are known to leave just `x == 1`, which no enclosure could show.

use std::sync::OnceLock;

use hybrid_core::Condition::{self, Sign};
use hybrid_core::Signs;
use hybrid_logic::{Formula, FormulaKind, Linear, Rational, Term, Var};
use hybrid_numerics::{Map, Regularity, Signature, Space, Surface, Tape, TaylorModel};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::analysis::algebra::{normalised, positive, spread};
use crate::analysis::ranges::Ranges;
use crate::taylor::tuning::LIE_DERIVATIVES;

pub struct Atom {
    pub term: Term,
    pub tape: Tape,
    /// Whether it is continuous in time where it is defined: it has no `if`, and mentions no input.
    pub is_continuous: bool,
    /// Whether it counts as having any sign where it may be undefined. Otherwise an invariant could
    /// rule out the very states in which it is undefined.
    pub is_guarded: bool,
    /// Its Lie derivative. That is `Fixed(ZERO)` also for a multiple of the atom itself, whose sign
    /// then never changes either.
    pub derivative: Literal,
    /// Over the dimensions, if it is linear in them alone.
    pub linear: Option<Linear<usize>>,
    projection: OnceLock<Option<Map>>,
    surface: OnceLock<Option<Surface>>,
}

pub struct Atoms {
    pub list: Vec<Atom>,
    /// The atoms from this index on are in no condition: they are derivatives, or the section.
    pub compared: usize,
    pub signature: Signature,
    /// Of the parameters and the inputs.
    pub ranges: Ranges,
    index: FxHashMap<Linear<Term>, usize>,
}

/// The sign of a term, as far as the atoms tell it.
#[derive(Clone, Copy)]
pub enum Literal {
    Fixed(Signs),
    /// That of this atom, or the opposite if negated.
    Atom(usize, bool),
}

impl Literal {
    pub const UNKNOWN: Self = Self::Fixed(Signs::DEFINED);

    pub fn signs(self, of_atom: impl FnOnce(usize) -> Signs) -> Signs {
        match self {
            Self::Fixed(signs) => signs,
            Self::Atom(atom, negated) => of_atom(atom).flipped_if(negated),
        }
    }
}

impl Atoms {
    pub fn new(signature: Signature, ranges: Ranges) -> Self {
        Self { list: Vec::new(), compared: 0, signature, ranges, index: FxHashMap::default() }
    }

    pub fn condition(&mut self, formula: &Formula, is_guarded: bool) -> Condition {
        let condition = self.translate(&positive(formula), is_guarded);
        self.compared = self.list.len();
        condition
    }

    fn translate(&mut self, formula: &Formula, is_guarded: bool) -> Condition {
        let mut of_parts =
            |parts: &[Formula]| parts.iter().map(|part| self.translate(part, is_guarded)).collect();
        match formula.kind() {
            FormulaKind::And(parts) => Condition::All(of_parts(parts)),
            FormulaKind::Or(parts) => Condition::Any(of_parts(parts)),
            FormulaKind::Compare(left, relation, right) => {
                let allowed = Signs::meeting(*relation);
                match self.intern(&(left - right), is_guarded) {
                    Literal::Fixed(signs) => Condition::constant(signs.meets(allowed)),
                    Literal::Atom(atom, negated) => Sign(atom, allowed.flipped_if(negated)),
                }
            }
            // A constant, or a boolean that is known only by its range.
            _ => Condition::constant(self.ranges.within(formula).is_some()),
        }
    }

    /// What the atoms that differ only by a constant imply of each other.
    pub fn order(&self) -> Condition {
        let is_plain = |atom: &Atom| atom.is_continuous && !atom.term.is_partial();
        let mut atoms = Vec::from_iter(self.index.iter().filter(|it| is_plain(&self.list[*it.1])));
        atoms.sort_by_key(|(key, _)| (key.terms(), &key.constant));
        let families = atoms.chunk_by(|(one, _), (other, _)| one.terms() == other.terms());
        let pairs = families.flat_map(|family| family.iter().map(|it| *it.1).tuple_combinations());
        let clause = |(less, more)| vec![Sign(less, Signs::NEGATIVE), Sign(more, Signs::POSITIVE)];
        Condition::All(pairs.map(clause).map(Condition::Any).collect())
    }

    /// What the atoms that there are tell of the sign of a term.
    pub fn literal(&self, term: &Term) -> Literal {
        let (key, negated) = normalised(&spread(term));
        match (key.as_constant(), self.index.get(&key)) {
            (Some(value), _) => Literal::Fixed(Signs::of(value.sign())),
            (_, Some(&atom)) if self.list[atom].is_continuous => Literal::Atom(atom, negated),
            _ => Literal::UNKNOWN,
        }
    }

    fn intern(&mut self, term: &Term, is_guarded: bool) -> Literal {
        let (key, negated) = normalised(&spread(term));
        if let Some(value) = key.as_constant() {
            return Literal::Fixed(Signs::of(value.sign()));
        }
        let atom = *self.index.entry(key.clone()).or_insert(self.list.len());
        if atom == self.list.len() {
            self.list.push(self.compile(key.to_term()));
        }
        self.list[atom].is_guarded |= is_guarded && self.may_be_undefined(&self.list[atom]);
        Literal::Atom(atom, negated)
    }

    fn compile(&self, term: Term) -> Atom {
        let linear = term.linear().and_then(|linear| {
            let terms = linear.terms().iter().map(|(var, by)| Some((self.dim(*var)?, by.clone())));
            Some(Linear::new(terms.collect::<Option<Vec<_>>>()?, linear.constant.clone()))
        });
        Atom {
            tape: Tape::over(std::slice::from_ref(&term), &self.signature),
            is_continuous: term.first_test().is_none()
                && !term.mentions_any(|it| self.is_input(it)),
            is_guarded: false,
            derivative: Literal::UNKNOWN,
            linear,
            projection: OnceLock::new(),
            surface: OnceLock::new(),
            term,
        }
    }

    /// Adds an atom for a term, if that is continuous and no condition has it.
    pub fn uncompared(&mut self, term: &Term) -> Option<usize> {
        let Literal::Atom(atom, _) = self.intern(term, false) else { return None };
        (atom >= self.compared && self.list[atom].is_continuous).then_some(atom)
    }

    fn may_be_undefined(&self, atom: &Atom) -> bool {
        let space = Space::new(0, 1, 1);
        let any = |var| TaylorModel::constant(space, self.ranges.get(var));
        let anywhere = || Vec::from_iter(self.signature.variables().into_iter().map(any));
        atom.term.is_partial()
            && atom.tape.enclose_defined(space, &anywhere())[0].1 == Regularity::Partial
    }

    /// Adds the Lie derivatives, once all conditions are in. `rates` has a term for each dimension.
    pub fn differentiate(&mut self, rates: &[Term]) {
        let mut done = 0;
        for depth in 0..=LIE_DERIVATIVES {
            for atom in std::mem::replace(&mut done, self.list.len())..done {
                if !self.list[atom].is_continuous {
                    continue;
                }
                let rate_of = |var| self.dim(var).map_or_else(Term::zero, |dim| rates[dim].clone());
                let is_known = |var: Var| !self.is_input(var);
                let slope = self.list[atom].term.derivative_along(&rate_of);
                let literal = if !slope.is_partial() && !slope.mentions_any(is_known) {
                    Literal::Fixed(Signs::within(self.ranges.of(&slope)))
                } else if depth < LIE_DERIVATIVES {
                    self.intern(&slope, false)
                } else {
                    self.literal(&slope)
                };
                let is_own = matches!(literal, Literal::Atom(same, _) if same == atom);
                self.list[atom].derivative =
                    if is_own { Literal::Fixed(Signs::ZERO) } else { literal };
            }
        }
    }

    pub fn dim(&self, var: Var) -> Option<usize> {
        self.signature.states.iter().position(|&tracked| tracked == var)
    }

    /// Whether a variable is neither tracked nor a parameter.
    pub fn is_input(&self, var: Var) -> bool {
        self.dim(var).is_none() && !self.signature.parameters.contains(&var)
    }

    /// The map that replaces one dimension by the value that makes the atom zero.
    pub fn projection(&self, atom: usize) -> Option<&Map> {
        let Atom { term, projection, is_continuous, .. } = &self.list[atom];
        let build = || {
            let (sum, tracked) = (spread(term), &self.signature.states);
            let (pivot, value) = tracked.iter().find_map(|&var| {
                let value = sum.solved_for(&var.into())?.to_term();
                (!value.mentions(var) && !value.is_partial()).then_some((var, value))
            })?;
            let image = |&var: &Var| if var == pivot { value.clone() } else { var.into() };
            Some(Map::new(&Vec::from_iter(tracked.iter().map(image)), &self.signature))
        };
        projection.get_or_init(build).as_ref().filter(|_| *is_continuous)
    }

    pub fn surface(&self, atom: usize, rates: &[Term]) -> Option<&Surface> {
        let Atom { term, surface, .. } = &self.list[atom];
        surface.get_or_init(|| Surface::new(rates, term, &self.signature)).as_ref()
    }
}

impl Atom {
    /// Its value, if it is linear in dimensions that all have one.
    pub fn exact_value(&self, values: &[Option<Rational>]) -> Option<Rational> {
        let linear = self.linear.as_ref()?;
        let terms = linear.terms().iter().map(|(dim, by)| Some(by * values[*dim].as_ref()?));
        Some(terms.sum::<Option<Rational>>()? + &linear.constant)
    }

    /// The dimension `x` and the number `c`, if it is `x - c`.
    pub fn threshold(&self) -> Option<(usize, Rational)> {
        let linear = self.linear.as_ref()?;
        let [(dim, by)] = linear.terms() else { return None };
        by.is_one().then(|| (*dim, -&linear.constant))
    }
}
