//! Cells: the simple sets in which a fixpoint is sought.
//!
//! A cell bounds each state twice: by a box, and by its distance from a function of the parameters
//! and of the states before it. The first makes containment exact for what never moves. The second
//! keeps a set slanted and thin, and keeps an equilibrium tied to the parameters that it depends on.
//! As its rows are triangular, a cell turns back into a set by substitution.

use std::sync::Arc;

use hybrid_core::Signs;
use hybrid_logic::{Interval, Rational};
use hybrid_numerics::{Search, Set, Space, TaylorModel};

use super::atlas::time;
use super::location::Location;
use super::piece::{EMPTINESS_SPLITS, Facts, History, Patch, Piece};
use super::reading::Reading;
use super::scope::Scope;

/// `state - terms - centre` lies in `span`.
#[derive(Clone)]
pub(super) struct Slant {
    pub terms: Vec<(usize, f64)>,
    pub centre: TaylorModel,
    pub span: Interval,
}

pub(super) struct Cell {
    pub place: Arc<Location>,
    /// Each state once, after those that its slant mentions.
    pub rows: Vec<(usize, Option<Slant>)>,
    /// For each parameter and state.
    pub hull: Vec<Interval>,
    pub facts: Facts,
    /// The state that counts the time, if any later time is as good as contained.
    pub clock: Option<usize>,
    pub is_at_rest: bool,
    pub is_pending: bool,
    pub joins: u32,
    /// For each state, how many joins made it grow.
    pub growths: Vec<u32>,
}

impl Slant {
    /// `terms + centre`.
    fn base(&self, space: Space, states: &[TaylorModel]) -> TaylorModel {
        let mut base = self.centre.leading_part(self.centre.space().symbols(), space);
        self.terms.iter().for_each(|&(state, by)| base.add_multiple(by.into(), &states[state]));
        base
    }

    pub fn value(&self, state: usize, patch: &Patch) -> TaylorModel {
        patch.states()[state].clone() - &self.base(patch.space, patch.states())
    }
}

impl Patch {
    pub fn states(&self) -> &[TaylorModel] {
        &self.models[self.models.len() - self.facts.known.len()..]
    }

    /// What the facts say of a parameter or a state.
    pub fn known(&self, index: usize) -> Interval {
        let state = (index + self.facts.known.len()).checked_sub(self.models.len());
        state.map_or(Interval::ENTIRE, |state| self.facts.known[state])
    }

    /// Encloses a model within the limits, exactly enough to tell whether it lies in `wanted`.
    /// `None` if the limits leave nothing.
    pub fn bounds(
        &self,
        model: &TaylorModel,
        wanted: Option<Interval>,
        scope: &Scope,
    ) -> Option<Interval> {
        let (splits, tolerance) = (
            scope.accuracy.search_splits / 4,
            0.01 * model.range().width() / scope.accuracy.slices as f64,
        );
        let most = |model: &TaylorModel, enough: Option<f64>| {
            Search { enough: enough.unwrap_or(f64::NEG_INFINITY), tolerance, splits }
                .maximum(model, &self.limits)
        };
        let lo = -most(&-model.clone(), wanted.map(|wanted| -wanted.lo()))?;
        let hi = most(model, wanted.map(Interval::hi))?;
        (lo <= hi).then(|| Interval::new(lo, hi))
    }

    /// As `bounds`, for a parameter or a state, with the facts.
    pub fn side(&self, index: usize, wanted: Option<Interval>, scope: &Scope) -> Option<Interval> {
        match self.known(index) {
            known if wanted.is_some_and(|wanted| wanted.encloses(known)) => Some(known),
            known => self.bounds(&self.models[index], wanted, scope)?.intersect(known),
        }
    }
}

impl Cell {
    pub fn first_state(&self) -> usize {
        self.hull.len() - self.rows.len()
    }

    /// The values of a parameter or a state that count as contained.
    pub fn admits(&self, index: usize) -> Interval {
        let is_clock = self.clock.is_some_and(|clock| index == self.first_state() + clock);
        if is_clock {
            Interval::new(self.hull[index].lo(), f64::INFINITY)
        } else {
            self.hull[index]
        }
    }

    pub fn contains(&self, patch: &Patch, scope: &Scope) -> bool {
        let mut exact = self.facts.exact.iter().zip(&patch.facts.exact);
        let is_near = |index: usize| {
            let range = patch.models[index].range();
            self.admits(index)
                .intersect(if patch.limits.is_empty() {
                    Interval::symmetric(1e-3 * range.width() + 1e-12) + range.mid()
                } else {
                    range
                })
                .is_some()
        };
        if !exact.all(|(own, other)| own.is_none() || own == other)
            || !(0..self.hull.len()).all(is_near)
        {
            return false;
        }
        let slants = self.rows.iter().filter_map(|(state, slant)| Some((*state, slant.as_ref()?)));
        let fits = |(state, slant): (usize, &Slant)| {
            let value = slant.value(state, patch);
            (!patch.limits.is_empty() || slant.span.contains(value.centre()))
                && patch
                    .bounds(&value, Some(slant.span), scope)
                    .is_none_or(|found| slant.span.encloses(found))
        };
        let is_inside = |index: usize| {
            let wanted = self.admits(index);
            patch.side(index, Some(wanted), scope).is_none_or(|found| wanted.encloses(found))
        };
        slants.into_iter().all(fits)
            && (0..self.hull.len()).all(is_inside)
            && self.has_signs_of(patch)
    }

    fn has_signs_of(&self, patch: &Patch) -> bool {
        let reading =
            Reading::new(&self.place.atoms, patch.space, &patch.models, &patch.facts.known);
        self.facts.signs.iter().zip(&patch.facts.signs).enumerate().all(|(atom, (&own, &given))| {
            let is_ruled_out = |side: Signs| {
                Search::excludes(
                    &[&patch.limits[..], &[reading.limit(atom, side.flipped_if(true))]].concat(),
                    EMPTINESS_SPLITS,
                )
            };
            given.among(own)
                || (given & reading.signs(atom)).among(own)
                || own.side().is_some_and(is_ruled_out)
        })
    }

    /// All its states, with a symbol for each row that has any width.
    pub fn piece(&self, scope: &Scope) -> Option<Piece> {
        let sides = &self.hull[self.first_state()..];
        let span = |(state, slant): &(usize, Option<Slant>)| {
            slant.as_ref().map_or(sides[*state], |slant| slant.span)
        };
        let is_wide =
            |row: &(usize, _)| span(row).width() > 1e-7 * (1e-2 + sides[row.0].magnitude());
        let mut symbol = scope.symbols.len();
        let space = scope.space(symbol + self.rows.iter().filter(|row| is_wide(row)).count());
        let mut states = vec![TaylorModel::constant(space, Interval::ZERO); sides.len()];
        for row @ (state, slant) in &self.rows {
            let own = if is_wide(row) {
                TaylorModel::sweep(space, symbol, span(row))
            } else {
                TaylorModel::constant(space, span(row))
            };
            symbol += usize::from(is_wide(row));
            states[*state] = slant.iter().fold(own, |own, slant| own + &slant.base(space, &states));
        }
        let parameters = scope.parameters(space);
        let mut limits = Vec::new();
        for (model, side) in parameters.iter().chain(&states).zip(&self.hull) {
            let (range, slack) = (model.range(), 0.02 * side.width() + 1e-9);
            limits.extend(
                (range.hi() > side.hi() + slack)
                    .then(|| model.clone() + Interval::point(-side.hi())),
            );
            limits.extend(
                (range.lo() < side.lo() - slack)
                    .then(|| -model.clone() + Interval::point(side.lo())),
            );
        }
        let mut facts = Facts { known: sides.to_vec(), ..self.facts.clone() };
        if let Some(clock) = self.clock {
            facts.exact[clock] = Rational::from_f64(sides[clock].lo());
        }
        let mut history = History::default();
        history.enter(self.place.id);
        Piece {
            place: self.place.clone(),
            set: Set::new(space, parameters, states),
            limits,
            facts,
            history,
        }
        .admitted()
    }

    /// Drops the facts that a cell cannot keep.
    pub fn forget(&mut self) {
        for (atom, signs) in self.place.atoms.list.iter().zip(&mut self.facts.signs) {
            if !atom.is_steady
                || atom.term.is_partial()
                || (self.clock.is_some() && atom.term.mentions(time()))
            {
                *signs = Signs::DEFINED;
            }
        }
        if let Some(clock) = self.clock {
            let index = self.first_state() + clock;
            (self.facts.exact[clock], self.hull[index]) = (None, self.hull[index].lo().into());
        }
    }
}
