//! Symbolic states: sets at one instant, as polynomials in the symbols with a zonotope as remainder.

use std::sync::Arc;

use hybrid_core::{Signs, Unsupported};
use hybrid_logic::{Interval, Var};
use hybrid_numerics::{Map, Search, Set, TaylorModel};

use super::{Enclosure, Facts, History, State, Tube, cuts};
use crate::analysis::algebra::free_of;
use crate::taylor::Trial;
use crate::taylor::location::{Atom, Atoms, InitialSet};
use crate::taylor::tuning::MAX_CONSTRAINTS;

impl Enclosure for Set {
    fn tube(&self) -> Tube {
        Tube { space: self.space(), models: self.models(), parameters: self.parameters().len() }
    }

    fn image(&self, map: &Map, offsets: &[Interval]) -> Self {
        let image = map.image(self).0;
        if offsets.is_empty() { image } else { image.shifted(offsets) }
    }
}

impl State {
    /// The part of an initial set that lies in the trial's sub-box.
    pub fn initial(start: &InitialSet, trial: &Trial) -> Result<Option<Self>, Unsupported> {
        let (cache, accuracy) = (trial.cache, trial.accuracy);
        let on_entry = |slot: usize| start.ranges.get(cache.slots[slot].var);
        Ok(cache.locate(start.key(&cache.slots), &on_entry)?.and_then(|location| {
            let (atoms, tracked) = (location.atoms.clone(), location.tracked());
            let side = |&var: &Var| start.ranges.get(var).intersect(trial.ranges.get(var));
            let bounds = tracked.iter().map(side).collect::<Option<Vec<_>>>()?;
            let exact = tracked.iter().map(|var| start.exact.get(var)?.as_number().cloned());
            let wide = tracked.iter().zip(&bounds).filter(|(_, side)| Set::needs_symbol(**side));
            let symbols = Arc::from_iter(trial.symbols.iter().chain(wide.map(|it| it.0)).copied());
            let sides = Vec::from_iter(cache.parameters.iter().map(|&var| trial.ranges.get(var)));
            let degree = accuracy.degree_for(symbols.len());
            let set = Set::from_box(&sides, &bounds, degree, accuracy.order);

            // The start's condition has atoms of its own, which tell the signs of the location's.
            let mut own = Atoms::new(atoms.signature.clone(), atoms.ranges.clone());
            let known = own.condition(&free_of(&start.condition, |var| atoms.is_input(var)), false);
            let facts = Facts {
                signs: vec![Signs::DEFINED; own.list.len()],
                bounds,
                exact: exact.collect(),
            };
            let (own, is_faithful) = (Arc::new(own), location.is_exact);
            let history = History { is_faithful, symbols: Some(symbols), ..History::default() };
            let state = Self { location, set, constraints: Vec::new(), facts, history };
            let mut state = state.intersected(&own, &known)?;
            let signs = |it: &Atom| own.literal(&it.term).signs(|atom| state.facts.signs[atom]);
            state.facts.signs = atoms.list.iter().map(signs).collect();
            state.admitted()
        }))
    }

    /// Within the invariant of its location, and contracted.
    pub fn admitted(self) -> Option<Self> {
        self.within_invariant()?.contracted()
    }

    /// Without the ends of symbols that the constraints rule out, and without useless constraints.
    pub fn contracted(mut self) -> Option<Self> {
        let parts = Search::parts(self.set.space().symbols(), &self.constraints)?;
        for (symbol, &part) in parts.iter().enumerate().filter(|it| *it.1 != Interval::UNIT) {
            // The parameters' symbols mean the same in all sets.
            if self.set.parameters().iter().all(|parameter| parameter.slope(symbol) == 0.0) {
                self.restrict(symbol, part);
            }
        }
        for old in std::mem::take(&mut self.constraints).into_iter().rev().filter(cuts) {
            let is_implied = |new| (old.clone() - new).range().hi() <= 2.0 * old.error() + 1e-12;
            let is_informative = old.range().radius() > 1.01 * old.error() + 1e-12;
            if !is_informative || self.constraints.len() == MAX_CONSTRAINTS {
                (old.range().lo() <= 0.0).then_some(())?;
                self.history.is_faithful = false;
            } else if !self.constraints.iter().any(is_implied) {
                self.constraints.insert(0, old);
            }
        }
        Some(self)
    }

    pub fn restrict(&mut self, symbol: usize, part: Interval) {
        self.set = self.set.restricted(symbol, part);
        self.constraints.iter_mut().for_each(|constraint| constraint.restrict(symbol, part));
    }

    /// Takes in a state that differs by little more than rounding, as when two steps commute.
    pub fn absorb(&mut self, other: &Self) -> bool {
        let is_near = |(own, other): (&TaylorModel, &TaylorModel)| {
            (own.centre() - other.centre()).abs() <= 1e-6 * (1.0 + own.centre().abs())
        };
        if self.set.space().symbols() != other.set.space().symbols()
            || self.constraints.len() != other.constraints.len()
            || !self.set.polynomials().iter().zip(other.set.polynomials()).all(is_near)
        {
            return false;
        }
        let mut constraints = Vec::new();
        for (own, other) in self.constraints.iter().zip(&other.constraints) {
            let gap = (own.clone() - other).range().magnitude();
            constraints.extend((gap <= 3.0 * own.error() + 1e-9).then(|| own.clone().widened(gap)));
        }
        let (distances, bounds) = (self.set.distances(&other.set), self.set.bounds());
        let rounding = |dim: usize| 1e-9 * (1e-3 + bounds[dim].magnitude());
        let is_bearable = |dim| distances[dim] <= rounding(dim) + 0.05 * self.set.errors()[dim];
        if constraints.len() < self.constraints.len() || !(0..bounds.len()).all(is_bearable) {
            return false;
        }
        (self.set, self.constraints) = (self.padded(&distances), constraints);
        self.facts.join(&other.facts);
        self.history.expanded_in.retain(|location| other.history.expanded_in.contains(location));
        self.history.is_faithful &= other.history.is_faithful;
        true
    }

    /// Its set, wider to both sides by a pad for each dimension.
    pub fn padded(&self, pads: &[f64]) -> Set {
        self.set.shifted(&Vec::from_iter(pads.iter().map(|&pad| Interval::symmetric(pad))))
    }
}
