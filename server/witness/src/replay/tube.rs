//! Shows that a condition holds at all times strictly between the two ends of a flowpipe.
//!
//! An enclosure cannot tell the sign of a term near a time at which it is zero, as it often is at an
//! end. There the sign follows from the exact value at that end and the sign of the slope, which may
//! in turn follow from the next derivative. And a term that hugs zero, as in saturation, keeps its side
//! if its slope would not point across wherever it is zero.

use std::cell::OnceCell;

use hybrid_core::{Condition, Signs};
use hybrid_logic::Term;
use hybrid_numerics::{Tape, TaylorModel};

use super::dynamics::{Dynamics, sign_before_crossing};
use super::flowpipe::{Flowpipe, halves};
use super::state::{State, has_branch, signs_of};
use crate::atoms::Atoms;
use crate::tuning::{DEEPEST_BISECTION, DERIVATIVES, MOST_BISECTIONS, MOST_CASES};

pub struct TubeCheck<'a> {
    dynamics: &'a Dynamics,
    ends: [&'a State; 2],
    condition: Condition,
    atoms: Vec<Atom>,
    bisections: usize,
}

struct Atom {
    quantity: Quantity,
    /// What it is known to be throughout.
    fixed: Option<Signs>,
    /// Where the next segment begins, unless that is the start.
    latest: Option<Signs>,
}

/// A term, and what has been compiled or found of it so far.
struct Quantity {
    term: Term,
    tape: OnceCell<Tape>,
    at_ends: [OnceCell<Signs>; 2],
    slope: OnceCell<Box<Quantity>>,
    /// The slope wherever the term is zero, if it is linear and the slope is Lipschitz.
    slope_at_zero: OnceCell<Option<Tape>>,
}

/// A part of a flowpipe, in time.
#[derive(Clone, Copy)]
struct Segment<'a> {
    tube: &'a [TaylorModel],
    is_first: bool,
    is_last: bool,
}

impl Quantity {
    fn new(term: Term) -> Self {
        let (tape, at_ends, slope, slope_at_zero) = Default::default();
        Self { term, tape, at_ends, slope, slope_at_zero }
    }
}

impl<'a> TubeCheck<'a> {
    /// `crossing` is a term whose sign is known until the end.
    pub fn new(
        dynamics: &'a Dynamics,
        ends: [&'a State; 2],
        crossing: Option<(&Term, Signs)>,
    ) -> Self {
        let mut atoms = Atoms::default();
        let condition = atoms.condition(&dynamics.inside, &|var| dynamics.moves(var));
        let atom = |term: Term| {
            let crossed =
                || crossing.and_then(|(level, side)| sign_before_crossing(&term, level, side));
            let fixed = dynamics.signs_if_still(&term, ends[0]).or_else(crossed);
            Atom { quantity: Quantity::new(term), fixed, latest: None }
        };
        let atoms = atoms.terms.into_iter().map(atom).collect();
        Self { dynamics, ends, condition, atoms, bisections: 0 }
    }

    /// If it does, gives the signs that its continuous terms are then known to have at the end.
    pub fn holds_along(mut self, flowpipe: &Flowpipe) -> Option<Vec<(Term, Signs)>> {
        let known = Vec::from_iter(self.atoms.iter().map(|it| it.fixed.unwrap_or(Signs::UNKNOWN)));
        let tubes = flowpipe.steps.iter().map(|step| &step.tube).chain(&flowpipe.passage);
        let last = flowpipe.steps.len() + flowpipe.passage.len() - 1;
        let holds = self.condition.is_certain(&known)
            || tubes.enumerate().all(|(index, tube)| {
                self.holds_on(Segment { tube, is_first: index == 0, is_last: index == last }, 0)
            });
        let lasting = self.atoms.into_iter().filter(|it| it.fixed.is_none());
        let lasting = lasting.filter_map(|it| Some((it.quantity.term, it.latest? | Signs::ZERO)));
        let is_telling = |(term, signs): &(Term, Signs)| {
            let is_one_sided =
                signs.among(Signs::AT_LEAST_ZERO) || signs.among(-Signs::AT_LEAST_ZERO);
            is_one_sided && !has_branch(term) && !term.is_partial()
        };
        holds.then(|| lasting.filter(is_telling).collect())
    }

    fn holds_on(&mut self, segment: Segment, depth: u32) -> bool {
        let quick = |it: &Atom| it.fixed.unwrap_or_else(|| self.enclosed(&it.quantity, segment));
        let mut signs = Vec::from_iter(self.atoms.iter().map(quick));
        if !self.condition.is_certain(&signs) {
            let open = signs.iter_mut().zip(&self.atoms).filter(|(_, atom)| atom.fixed.is_none());
            for (signs, atom) in open {
                *signs = self.by_slope(&atom.quantity, segment, *signs, atom.latest, DERIVATIVES);
            }
        }
        if self.condition.is_certain_by_cases(&mut signs, MOST_CASES) {
            self.atoms.iter_mut().zip(signs).for_each(|(atom, signs)| atom.latest = Some(signs));
            return true;
        }
        self.bisections += 1;
        if depth == DEEPEST_BISECTION || self.bisections > MOST_BISECTIONS {
            return false;
        }
        let time = self.ends[0].set.space().symbols();
        halves().into_iter().enumerate().all(|(index, part)| {
            let mut tube = segment.tube.to_vec();
            tube.iter_mut().for_each(|model| model.restrict(time, part));
            let (is_first, is_last) =
                (segment.is_first && index == 0, segment.is_last && index == 1);
            self.holds_on(Segment { tube: &tube, is_first, is_last }, depth + 1)
        })
    }

    fn enclosed(&self, quantity: &Quantity, segment: Segment) -> Signs {
        let compile = || Tape::over(std::slice::from_ref(&quantity.term), &self.ends[0].signature);
        let model = self.ends[0].enclose_on(quantity.tape.get_or_init(compile), segment.tube);
        model.map_or(Signs::UNKNOWN, |model| signs_of(&model, 4))
    }

    /// The slope is at most that at zero plus a multiple of the term's size, so Grönwall's lemma applies.
    fn side_kept(&self, quantity: &Quantity, segment: Segment, before: Signs) -> Signs {
        let compile = || {
            let (linear, slope) = (quantity.term.linear()?, self.dynamics.slope(&quantity.term));
            let mut vars = linear.terms().iter().map(|(var, _)| *var);
            let pivot = vars.find(|var| self.dynamics.moves(*var) && slope.mentions(*var))?;
            let root = linear.solved_for(&pivot)?.to_term();
            let at_zero = slope.substitute(&[(pivot, root.into())].into());
            (!slope.is_partial() && !has_branch(&slope))
                .then(|| Tape::over(&[at_zero], &self.ends[0].signature))
        };
        let Some(tape) = quantity.slope_at_zero.get_or_init(compile) else { return Signs::DEFINED };
        let ranges = Vec::from_iter(segment.tube.iter().map(TaylorModel::range));
        let slope = Signs::within(tape.ranges(&ranges)[0]);
        before.later(slope | Signs::ZERO)
    }

    /// Narrows the enclosed signs, for the times of the segment but its first and the flowpipe's last.
    fn by_slope(
        &self,
        quantity: &Quantity,
        segment: Segment,
        enclosed: Signs,
        before: Option<Signs>,
        derivatives: usize,
    ) -> Signs {
        let is_open = !enclosed.is_one() && enclosed != Signs::UNKNOWN;
        if !is_open || derivatives == 0 || has_branch(&quantity.term) {
            return enclosed;
        }
        let at_end = |end: usize| {
            *quantity.at_ends[end].get_or_init(|| self.ends[end].signs(&quantity.term))
        };
        let slope = quantity.slope.get_or_init(|| {
            let slope = self.dynamics.slope(&quantity.term);
            // The flowpipe has shown that the rates are defined.
            let is_defined = !quantity.term.time_derivative().is_partial();
            Box::new(Quantity::new(match slope.is_partial() {
                true if is_defined && slope.is_identically_zero() => Term::zero(),
                true => slope,
                false => slope.polynomial().to_term(),
            }))
        });
        let slope = match slope.term.as_constant() {
            Some(number) => Signs::of(number.sign()),
            None => {
                self.by_slope(slope, segment, self.enclosed(slope, segment), None, derivatives - 1)
            }
        };
        let before = if segment.is_first { Some(at_end(0)) } else { before };
        let forward = before.map_or(Signs::DEFINED, |before| before.later(slope));
        let backward = if segment.is_last { at_end(1).later(-slope) } else { Signs::DEFINED };
        let kept = match before {
            Some(before) if !(forward & backward).is_one() => {
                self.side_kept(quantity, segment, before)
            }
            _ => Signs::DEFINED,
        };
        let signs = enclosed & forward & backward & kept;
        if signs == Signs::NONE { enclosed } else { signs }
    }
}
