//! Sets of states in a location, with what is known of them apart from their enclosures.

use std::sync::Arc;

use hybrid_core::Signs;
use hybrid_logic::{Interval, Rational, Var};
use hybrid_numerics::{Search, Set, Space, TaylorModel};

use super::location::Location;
use super::reading::{Reading, cuts, is_telling};
use crate::analysis::ranges::enclosure;

/// Limits beyond these are forgotten, the oldest first.
const MAX_LIMITS: usize = 10;
/// How hard to try to show a set empty.
pub(super) const EMPTINESS_SPLITS: usize = 6;

/// Exact knowledge, which rounding would blur in a model.
#[derive(Clone, Debug)]
pub(super) struct Facts {
    /// For each atom.
    pub signs: Vec<Signs>,
    /// For each state.
    pub known: Vec<Interval>,
    pub exact: Vec<Option<Rational>>,
}

/// The states of a set at one instant, where all its limits are at most zero and its facts hold.
#[derive(Clone)]
pub(super) struct Piece {
    pub place: Arc<Location>,
    pub set: Set,
    pub limits: Vec<TaylorModel>,
    pub facts: Facts,
    pub history: History,
}

/// As a piece, but perhaps over a span of time, and with each state's error on its own.
#[derive(Clone)]
pub(super) struct Patch {
    pub space: Space,
    /// The parameters, then the states.
    pub models: Vec<TaylorModel>,
    pub limits: Vec<TaylorModel>,
    pub facts: Facts,
}

/// How a piece came about, since the start or the last cell.
#[derive(Clone, Default)]
pub(super) struct History {
    /// The variable that each symbol stands for, if no cell lies between the start and here.
    pub symbols: Option<Arc<[Var]>>,
    /// Whether nothing was forgotten that might rule its runs out.
    pub is_faithful: bool,
    /// How often each location was entered.
    pub visits: Vec<(usize, u32)>,
    /// The locations in which these same states have been followed already.
    pub instant: Vec<usize>,
    /// A length of step that has served before.
    pub stride: Option<f64>,
    /// Where errors grew the most, and by what share of the states.
    pub roughest: Option<(f64, Arc<Location>, Arc<Set>)>,
}

impl History {
    /// Counts an entry, and tells how many there have been.
    pub fn enter(&mut self, location: usize) -> u32 {
        let index = self
            .visits
            .iter()
            .position(|(visited, _)| *visited == location)
            .unwrap_or(self.visits.len());
        if index == self.visits.len() {
            self.visits.push((location, 0));
        }
        self.visits[index].1 += 1;
        self.visits[index].1
    }
}

impl Facts {
    /// Adds what the reading and the invariant tell, and the limits that follow. `None` if no state
    /// is left.
    fn admit(
        &mut self,
        place: &Location,
        reading: &mut Reading,
        limits: &mut Vec<TaylorModel>,
    ) -> Option<()> {
        for (index, atom) in place.atoms.list.iter().enumerate() {
            if let Some(value) = atom.exact_value(&self.exact) {
                reading.presume(index, Signs::of(value.sign()));
            }
            self.signs[index] = self.signs[index] & reading.signs(index);
        }
        (!self.signs.contains(&Signs::NONE)).then_some(())?;
        place.invariant.assume(&mut self.signs)?;
        for (atom, _) in
            place.atoms.list.iter().zip(&self.signs).filter(|(_, signs)| **signs == Signs::ZERO)
        {
            if let Some(linear) = &atom.linear
                && let [(state, by)] = linear.terms()
            {
                self.exact[*state] = Some(-&linear.constant / by);
            }
        }
        for (known, exact) in self.known.iter_mut().zip(&self.exact) {
            *known = exact.as_ref().map_or(*known, enclosure);
        }
        let before = limits.len();
        reading.add_limits(&self.signs, None, limits)?;
        (limits.len() == before || !Search::excludes(limits, EMPTINESS_SPLITS)).then_some(())
    }

    /// Bounds each state by the signs of the atoms that compare it with a number, since no limit
    /// cuts a remainder.
    pub fn narrow(&mut self, place: &Location) {
        for (atom, signs) in place.atoms.list.iter().zip(&self.signs) {
            let Some(linear) = &atom.linear else { continue };
            let [(state, by)] = linear.terms() else { continue };
            let (level, signs) =
                (enclosure(&(-&linear.constant / by)), signs.flipped_if(by.is_negative()));
            let lo = if signs.meets(Signs::NEGATIVE) { f64::NEG_INFINITY } else { level.lo() };
            let hi = if signs.meets(Signs::POSITIVE) { f64::INFINITY } else { level.hi() };
            let known = &mut self.known[*state];
            *known = known.intersect(Interval::new(lo, hi)).unwrap_or(*known);
        }
    }

    /// What still holds after some time has passed.
    pub fn pass_time(&mut self, place: &Location) {
        for ((known, exact), (_, rate)) in
            self.known.iter_mut().zip(&mut self.exact).zip(&place.paces)
        {
            let lo = if rate.meets(Signs::NEGATIVE) { f64::NEG_INFINITY } else { known.lo() };
            let hi = if rate.meets(Signs::POSITIVE) { f64::INFINITY } else { known.hi() };
            *known = Interval::new(lo, hi);
            exact.take_if(|_| *rate != Signs::ZERO);
        }
    }

    /// Keeps what holds of both.
    pub fn join(&mut self, other: &Self) {
        self.signs.iter_mut().zip(&other.signs).for_each(|(own, &other)| *own = *own | other);
        self.known.iter_mut().zip(&other.known).for_each(|(own, &other)| *own = own.hull(other));
        self.exact
            .iter_mut()
            .zip(&other.exact)
            .filter(|(own, other)| *own != *other)
            .for_each(|(own, _)| *own = None);
    }
}

/// The atoms that are zero, but whose models do not show it.
pub(super) fn equations(reading: &Reading, signs: &[Signs]) -> Vec<usize> {
    let is_blurred = |&atom: &usize| {
        reading.signs(atom) != Signs::ZERO && reading.value(atom).range().radius() > 1e-12
    };
    (0..reading.atoms.compared)
        .filter(|&atom| signs[atom] == Signs::ZERO)
        .filter(is_blurred)
        .collect()
}

impl Piece {
    /// Within the invariant of its location.
    pub fn admitted(mut self) -> Option<Self> {
        let (place, models) = (self.place.clone(), self.set.models());
        let mut reading = Reading::new(&place.atoms, self.set.space(), &models, &self.facts.known);
        self.facts.admit(&place, &mut reading, &mut self.limits)?;
        self.project(&equations(&reading, &self.facts.signs));
        self.history.is_faithful &= place.invariant.is_certain(&self.facts.signs);
        self.tidied()
    }

    pub fn project(&mut self, equations: &[usize]) {
        for projection in equations.iter().filter_map(|&atom| self.place.atoms.projection(atom)) {
            self.set = projection.image(&self.set).0;
        }
    }

    /// Without the ends of its own symbols that the limits rule out, and without idle limits.
    pub fn tidied(mut self) -> Option<Self> {
        if self.limits.is_empty() {
            return Some(self);
        }
        let symbols = self.set.space().symbols();
        let parts = Search::parts(symbols, &self.limits)?;
        for (symbol, &part) in parts.iter().enumerate().filter(|(_, part)| **part != Interval::UNIT)
        {
            // Cells of all pieces share the parameters' symbols.
            if self.set.parameters().iter().all(|parameter| parameter.slope(symbol) == 0.0) {
                self = self.restricted(symbol, part);
            }
        }
        let mut kept: Vec<TaylorModel> = Vec::new();
        for limit in self.limits.drain(..).rev().filter(cuts) {
            let is_implied = |newer: &TaylorModel| {
                (limit.clone() - newer).range().hi() <= 2.0 * limit.error() + 1e-12
            };
            if !is_telling(&limit) || kept.len() == MAX_LIMITS {
                (limit.range().lo() <= 0.0).then_some(())?;
                self.history.is_faithful = false;
            } else if !kept.iter().any(is_implied) {
                kept.push(limit);
            }
        }
        self.limits.extend(kept.into_iter().rev());
        Some(self)
    }

    pub fn restricted(mut self, symbol: usize, part: Interval) -> Self {
        self.set = self.set.restricted(symbol, part);
        self.limits.iter_mut().for_each(|limit| limit.restrict(symbol, part));
        self
    }

    pub fn patch(&self) -> Patch {
        Patch {
            space: self.set.space(),
            models: self.set.models(),
            limits: self.limits.clone(),
            facts: self.facts.clone(),
        }
    }

    /// Takes in a piece that differs by little more than rounding, as when two steps commute.
    pub fn absorb(&mut self, other: &Self) -> bool {
        let is_alike = self.set.space().symbols() == other.set.space().symbols()
            && self.limits.len() == other.limits.len();
        let is_near = |own: &TaylorModel, other: &TaylorModel| {
            (own.centre() - other.centre()).abs() <= 1e-6 * (1.0 + own.centre().abs())
        };
        if !is_alike
            || !self
                .set
                .polynomials()
                .iter()
                .zip(other.set.polynomials())
                .all(|(own, other)| is_near(own, other))
        {
            return false;
        }
        let distances = self.set.distances(&other.set);
        let bearable = self
            .set
            .bounds()
            .into_iter()
            .zip(self.set.errors())
            .map(|(bounds, error)| 1e-9 * (1e-3 + bounds.magnitude()) + 0.05 * error);
        let gaps = Vec::from_iter(
            self.limits
                .iter()
                .zip(&other.limits)
                .map(|(own, other)| (own.clone() - other).range().magnitude()),
        );
        let limits_agree =
            self.limits.iter().zip(&gaps).all(|(limit, gap)| *gap <= 3.0 * limit.error() + 1e-9);
        if !limits_agree
            || !distances.iter().zip(bearable).all(|(distance, bearable)| *distance <= bearable)
        {
            return false;
        }
        self.set =
            self.set.shifted(&Vec::from_iter(distances.into_iter().map(Interval::symmetric)));
        self.limits =
            self.limits.drain(..).zip(gaps).map(|(limit, gap)| limit.widened(gap)).collect();
        self.facts.join(&other.facts);
        self.history.instant.retain(|location| other.history.instant.contains(location));
        self.history.is_faithful &= other.history.is_faithful;
        true
    }
}

impl Patch {
    /// Within the invariant of a location.
    pub fn admitted(mut self, place: &Location) -> Option<Self> {
        let mut reading = Reading::new(&place.atoms, self.space, &self.models, &self.facts.known);
        self.facts.admit(place, &mut reading, &mut self.limits)?;
        let equations = equations(&reading, &self.facts.signs);
        self.project(place, &equations);
        Some(self)
    }

    pub fn project(&mut self, place: &Location, equations: &[usize]) {
        for projection in equations.iter().filter_map(|&atom| place.atoms.projection(atom)) {
            let states = projection.enclose(self.space, &self.models);
            self.models.splice(place.atoms.signature.parameters.len().., states);
        }
    }

    pub fn restrict(&mut self, axis: usize, part: Interval) {
        self.models.iter_mut().chain(&mut self.limits).for_each(|model| model.restrict(axis, part));
    }

    /// Its earlier and its later half, where they are not empty.
    pub fn halves(&self) -> impl Iterator<Item = Self> {
        <[_; 2]>::from(Interval::UNIT.bisect()).into_iter().filter_map(|part| {
            let mut half = self.clone();
            half.restrict(self.space.symbols(), part);
            (!Search::excludes(&half.limits, EMPTINESS_SPLITS)).then_some(half)
        })
    }
}
