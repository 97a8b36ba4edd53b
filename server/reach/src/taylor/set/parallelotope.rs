//! Parallelotopes, each cut by a box: the sets in which a fixpoint is sought.
//!
//! Each dimension is bounded twice: by the box, and by a slab around a function of the parameters and
//! of the dimensions before it. The box makes inclusion exact for what never moves. The slabs keep a
//! slanted set thin, and keep an equilibrium tied to the parameters that it depends on. As the slabs
//! are triangular, substitution turns a parallelotope back into Taylor models.

use std::slice::from_ref;
use std::sync::Arc;

use hybrid_logic::{Interval, Rational};
use hybrid_numerics::{Set, Space, TaylorModel};

use super::{Facts, History, Segment, State, Tube};
use crate::taylor::{Location, Trial};

/// The states in which `x[dim] - Σ factor · x[other] - centre(parameters)` lies in `span`.
pub struct Slab {
    pub dim: usize,
    /// Each other dimension, with its factor.
    pub terms: Vec<(usize, f64)>,
    pub centre: TaylorModel,
    pub span: Interval,
}

pub struct Parallelotope {
    pub location: Arc<Location>,
    /// Each dimension once, after those that its slab mentions.
    pub(super) rows: Vec<(usize, Option<Slab>)>,
    /// The box, by coordinate: the dimensions, then the parameters.
    pub hull: Vec<Interval>,
    pub facts: Facts,
    /// The dimension that counts the time, if only its least value is kept. Whatever can happen before
    /// the horizon from a later time can happen from that one.
    pub clock: Option<usize>,
    /// Whether it was made around a flow that converges.
    pub is_at_equilibrium: bool,
    /// For [`Segment::range_of`].
    pub(super) search: (f64, usize),
    /// How often it was widened, and how often that made each dimension grow.
    pub(super) widenings: u32,
    pub growths: Vec<u32>,
}

impl Slab {
    /// `Σ factor · x[other] + centre`.
    fn base(&self, space: Space, dims: &[TaylorModel]) -> TaylorModel {
        let mut base = self.centre.leading_part(self.centre.space().symbols(), space);
        self.terms.iter().for_each(|&(other, by)| base.add_multiple(by.into(), &dims[other]));
        base
    }

    /// The model that must lie in the span.
    fn offset(&self, tube: &Tube) -> TaylorModel {
        tube.dims()[self.dim].clone() - &self.base(tube.space, tube.dims())
    }
}

/// What a parallelotope bounds: a coordinate, or the offset of a slab.
#[derive(Clone, Copy)]
pub enum Direction<'a> {
    Axis(usize),
    Across(&'a Slab),
}

impl Parallelotope {
    /// The values of a coordinate that count as contained.
    pub fn admits(&self, index: usize) -> Interval {
        let side = self.hull[index];
        if self.clock == Some(index) { Interval::new(side.lo(), f64::INFINITY) } else { side }
    }

    /// Encloses a direction over segments, tightly enough to tell whether it is within `wanted`. `None`
    /// if it is within, or if the segments are empty.
    pub(super) fn excess(
        &self,
        segments: &[Segment],
        direction: Direction,
        wanted: Option<Interval>,
    ) -> Option<Interval> {
        let is_beyond = |range: &Interval| wanted.is_none_or(|wanted| !wanted.encloses(*range));
        let range = |it: &Segment| match direction {
            Direction::Across(slab) => it.range_of(&slab.offset(&it.set), wanted, self.search),
            Direction::Axis(index) if !is_beyond(&it.facts.bound(index)) => None,
            Direction::Axis(index) => it
                .range_of(it.set.coordinate(index), wanted, self.search)?
                .intersect(it.facts.bound(index)),
        };
        segments.iter().filter_map(range).reduce(Interval::hull).filter(is_beyond)
    }

    pub fn contains(&self, segment: &Segment) -> bool {
        let Segment { set, constraints, facts, .. } = segment;
        // Quick tests of the centre spare most searches.
        let is_near = |index: usize| {
            let range = set.coordinate(index).range();
            let middle = Interval::symmetric(1e-3 * range.width() + 1e-12) + range.mid();
            let core = if constraints.is_empty() { middle } else { range };
            self.admits(index).intersect(core).is_some()
        };
        let fits = |way: Direction, to| self.excess(from_ref(segment), way, Some(to)).is_none();
        let is_inside = |index: usize| fits(Direction::Axis(index), self.admits(index));
        let is_in_slab = |slab: &Slab| {
            (!constraints.is_empty() || slab.span.contains(slab.offset(set).centre()))
                && fits(Direction::Across(slab), slab.span)
        };
        let values = std::cell::LazyCell::new(|| segment.evaluation());
        let has_sign = |atom: usize| {
            let (own, given) = (self.facts.signs[atom], facts.signs[atom]);
            given.among(own)
                || (given & values.signs(atom)).among(own)
                || own.side().is_some_and(|side| values.is_surely(atom, side, constraints))
        };
        self.location.id == segment.location.id
            && self.facts.exact.iter().zip(&facts.exact).all(|(own, it)| own.is_none() || own == it)
            && (0..self.hull.len()).all(is_near)
            && self.rows.iter().flat_map(|(_, slab)| slab).all(is_in_slab)
            && (0..self.hull.len()).all(is_inside)
            && (0..facts.signs.len()).all(has_sign)
    }

    /// All its states, with a new symbol for each row that has any width.
    pub fn state(&self, trial: &Trial) -> Option<State> {
        let (sides, parameter_sides) = self.hull.split_at(self.rows.len());
        let span = |dim: usize, slab: &Option<Slab>| slab.as_ref().map_or(sides[dim], |it| it.span);
        let is_wide = |dim, slab| span(dim, slab).width() > 1e-7 * (1e-2 + sides[dim].magnitude());
        let mut symbol = trial.symbols.len();
        let space =
            trial.space(symbol + self.rows.iter().filter(|it| is_wide(it.0, &it.1)).count());
        let mut dims = vec![TaylorModel::constant(space, Interval::ZERO); sides.len()];
        for &(dim, ref slab) in &self.rows {
            let own = match is_wide(dim, slab) {
                true => TaylorModel::sweep(space, symbol, span(dim, slab)),
                false => TaylorModel::constant(space, span(dim, slab)),
            };
            symbol += usize::from(is_wide(dim, slab));
            dims[dim] = slab.iter().fold(own, |own, slab| own + &slab.base(space, &dims));
        }
        let (parameters, mut constraints) = (trial.parameters(space), Vec::new());
        for (model, &side) in parameters.iter().zip(parameter_sides).chain(dims.iter().zip(sides)) {
            for (model, side) in [(model.clone(), side), (-model.clone(), -side)] {
                let sticks_out = model.range().hi() > side.hi() + (0.02 * side.width() + 1e-9);
                constraints.extend(sticks_out.then(|| model + Interval::point(-side.hi())));
            }
        }
        let mut facts = Facts { bounds: sides.to_vec(), ..self.facts.clone() };
        if let Some(clock) = self.clock {
            facts.exact[clock] = Rational::from_f64(sides[clock].lo());
        }
        let (location, set) = (self.location.clone(), Set::new(space, parameters, dims));
        let mut history = History::default();
        history.enter(location.id);
        State { location, set, constraints, facts, history }.admitted()
    }
}
