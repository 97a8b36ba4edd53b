//! Shows that a condition holds at all times strictly between the two ends of a flight.
//!
//! An enclosure cannot tell the sign of a term near a time at which it is zero, as it often is at an
//! end. There the sign follows from the exact value at that end and the sign of the slope, which may
//! in turn follow from the next derivative. And a term that hugs zero, as in saturation, keeps its side
//! if its slope would not point across wherever it is zero.

use std::cell::OnceCell;

use hybrid_logic::Term;
use hybrid_numerics::{Regularity, Tape, TaylorModel};

use super::Signs;
use super::dynamics::Dynamics;
use super::flight::{Flight, halves};
use super::state::{State, has_branch, signs_of};
use crate::condition::{Atoms, Condition};

const DERIVATIVES: usize = 3;
const MOST_CASES: usize = 4;
const DEEPEST_BISECTION: u32 = 30;
const MOST_BISECTIONS: usize = 400;

pub(super) struct Watch<'a> {
    dynamics: &'a Dynamics,
    ends: [&'a State; 2],
    condition: Condition,
    atoms: Vec<Watched>,
    bisections: usize,
}

struct Watched {
    quantity: Quantity,
    /// What it is known to be throughout.
    fixed: Option<Signs>,
    /// Where the next piece begins, unless that is the start.
    latest: Option<Signs>,
}

struct Quantity {
    term: Term,
    tape: OnceCell<Tape>,
    at_ends: [OnceCell<Signs>; 2],
    slope: OnceCell<Box<Quantity>>,
    /// The slope wherever the term is zero, if it is linear and the slope is Lipschitz.
    slope_at_zero: OnceCell<Option<Tape>>,
}

#[derive(Clone, Copy)]
struct Piece<'a> {
    tube: &'a [TaylorModel],
    is_first: bool,
    is_last: bool,
}

impl Quantity {
    fn new(term: Term) -> Self {
        Self {
            term,
            tape: OnceCell::new(),
            at_ends: Default::default(),
            slope: OnceCell::new(),
            slope_at_zero: OnceCell::new(),
        }
    }
}

impl<'a> Watch<'a> {
    /// `crossing` is a term whose sign is known until the end.
    pub fn new(
        dynamics: &'a Dynamics,
        ends: [&'a State; 2],
        crossing: Option<(&Term, Signs)>,
    ) -> Self {
        let mut atoms = Atoms::default();
        let condition = atoms.condition(&dynamics.inside, &|var| dynamics.moves(var));
        let crossing = crossing.map(|(level, sign)| (level.polynomial(), level.hazards(), sign));
        let watched = |term: Term| {
            let plain = (!term.is_partial()).then(|| term.polynomial());
            let is_still = !plain
                .as_ref()
                .map_or(term.clone(), |it| it.to_term())
                .mentions_any(|var| dynamics.moves(var));
            let fixed = match (&crossing, plain.unwrap_or_else(|| term.polynomial())) {
                _ if is_still => Some(ends[0].signs(&term)),
                (Some((_, hazards, _)), _)
                    if term.hazards().iter().any(|it| !hazards.contains(it)) =>
                {
                    None
                }
                (Some((level, _, sign)), own) if own == *level => Some(*sign),
                (Some((level, _, sign)), own) if own == -level => Some(-*sign),
                _ => None,
            };
            Watched { quantity: Quantity::new(term), fixed, latest: None }
        };
        let atoms = atoms.terms.into_iter().map(watched).collect();
        Self { dynamics, ends, condition, atoms, bisections: 0 }
    }

    /// If it does, gives the signs that its continuous terms are then known to have at the end.
    pub fn holds_along(mut self, flight: &Flight) -> Option<Vec<(Term, Signs)>> {
        let known = Vec::from_iter(self.atoms.iter().map(|it| it.fixed.unwrap_or(Signs::UNKNOWN)));
        let tubes = flight.steps.iter().map(|step| &step.tube).chain(&flight.passage);
        let last = flight.steps.len() + flight.passage.len() - 1;
        let holds = self.condition.holds(&known)
            || tubes.enumerate().all(|(index, tube)| {
                self.holds_on(Piece { tube, is_first: index == 0, is_last: index == last }, 0)
            });
        let lasting = self.atoms.into_iter().filter(|it| it.fixed.is_none());
        let lasting = lasting.filter_map(|it| Some((it.quantity.term, it.latest? | Signs::ZERO)));
        let is_telling = |(term, signs): &(Term, Signs)| {
            !has_branch(term)
                && !term.is_partial()
                && [Signs::AT_LEAST_ZERO, -Signs::AT_LEAST_ZERO].iter().any(|it| signs.among(*it))
        };
        holds.then(|| lasting.filter(is_telling).collect())
    }

    fn holds_on(&mut self, piece: Piece, depth: u32) -> bool {
        let quick = self
            .atoms
            .iter()
            .map(|it| it.fixed.unwrap_or_else(|| self.enclosed(&it.quantity, piece)));
        let mut signs = Vec::from_iter(quick);
        if !self.condition.holds(&signs) {
            for (signs, atom) in signs.iter_mut().zip(&self.atoms).filter(|it| it.1.fixed.is_none())
            {
                *signs = self.by_slope(&atom.quantity, piece, *signs, atom.latest, DERIVATIVES);
            }
        }
        if self.condition.holds_in_each_case(&mut signs, MOST_CASES) {
            self.atoms.iter_mut().zip(signs).for_each(|(atom, signs)| atom.latest = Some(signs));
            return true;
        }
        self.bisections += 1;
        if depth == DEEPEST_BISECTION || self.bisections > MOST_BISECTIONS {
            return false;
        }
        let time = self.ends[0].set.space().symbols();
        halves().into_iter().enumerate().all(|(index, part)| {
            let mut tube = piece.tube.to_vec();
            tube.iter_mut().for_each(|model| model.restrict(time, part));
            let (is_first, is_last) = (piece.is_first && index == 0, piece.is_last && index == 1);
            self.holds_on(Piece { tube: &tube, is_first, is_last }, depth + 1)
        })
    }

    fn enclosed(&self, quantity: &Quantity, piece: Piece) -> Signs {
        let start = self.ends[0];
        let tape = quantity
            .tape
            .get_or_init(|| Tape::over(std::slice::from_ref(&quantity.term), &start.signature));
        match tape.enclose_defined(start.set.space(), piece.tube).pop() {
            Some((model, regularity)) if regularity >= Regularity::Defined => signs_of(&model, 4),
            _ => Signs::UNKNOWN,
        }
    }

    /// The slope is at most that at zero plus a multiple of the term's size, so Grönwall's lemma applies.
    fn side_kept(&self, quantity: &Quantity, piece: Piece, before: Signs) -> Signs {
        let compile = || {
            let (linear, slope) = (quantity.term.linear()?, self.dynamics.slope(&quantity.term));
            let pivot = linear
                .terms()
                .iter()
                .map(|it| it.0)
                .find(|it| self.dynamics.moves(*it) && slope.mentions(*it))?;
            let at_zero =
                slope.substitute(&[(pivot, linear.solved_for(&pivot)?.to_term().into())].into());
            (!slope.is_partial() && !has_branch(&slope))
                .then(|| Tape::over(&[at_zero], &self.ends[0].signature))
        };
        let Some(tape) = quantity.slope_at_zero.get_or_init(compile) else { return Signs::DEFINED };
        let ranges = Vec::from_iter(piece.tube.iter().map(TaylorModel::range));
        let slope = Signs::within(tape.ranges(&ranges)[0]);
        drifted(before, slope | Signs::ZERO)
    }

    /// Narrows the enclosed signs, for the times of the piece but its first and the flight's last.
    fn by_slope(
        &self,
        quantity: &Quantity,
        piece: Piece,
        enclosed: Signs,
        before: Option<Signs>,
        derivatives: usize,
    ) -> Signs {
        if enclosed.is_one()
            || enclosed == Signs::UNKNOWN
            || derivatives == 0
            || has_branch(&quantity.term)
        {
            return enclosed;
        }
        let at_end = |end: usize| {
            *quantity.at_ends[end].get_or_init(|| self.ends[end].signs(&quantity.term))
        };
        let slope = quantity.slope.get_or_init(|| {
            let slope = self.dynamics.slope(&quantity.term);
            // The flight has shown that the rates are defined.
            let is_defined = !quantity.term.time_derivative().is_partial();
            Box::new(Quantity::new(match slope.is_partial() {
                true if is_defined && slope.is_identically_zero() => Term::zero(),
                true => slope,
                false => slope.polynomial().to_term(),
            }))
        });
        let slope = match slope.term.as_constant() {
            Some(number) => Signs::of(number.sign()),
            None => self.by_slope(slope, piece, self.enclosed(slope, piece), None, derivatives - 1),
        };
        let before = if piece.is_first { Some(at_end(0)) } else { before };
        let forward = before.map_or(Signs::DEFINED, |before| drifted(before, slope));
        let backward = if piece.is_last { drifted(at_end(1), -slope) } else { Signs::DEFINED };
        let kept = before
            .filter(|_| !(forward & backward).is_one())
            .map_or(Signs::DEFINED, |before| self.side_kept(quantity, piece, before));
        Some(enclosed & forward & backward & kept)
            .filter(|signs| *signs != Signs::NONE)
            .unwrap_or(enclosed)
    }
}

/// The signs that a continuous function has strictly after a time, by those of its slope since.
fn drifted(from: Signs, slope: Signs) -> Signs {
    let upward = |from: Signs, slope: Signs| match () {
        () if !(from | slope).among(Signs::AT_LEAST_ZERO) => Signs::DEFINED,
        () if from == Signs::POSITIVE || slope == Signs::POSITIVE => Signs::POSITIVE,
        () => Signs::AT_LEAST_ZERO,
    };
    upward(from, slope) & -upward(-from, -slope)
}
