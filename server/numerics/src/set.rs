//! Sets of states that remember where they came from.

use hybrid_logic::Interval;

use crate::flow::Stiffness;
use crate::model::{Space, TaylorModel};
use crate::rounding::above;
use crate::zonotope::Zonotope;

/// A range narrower than this, relative to its values, is not worth a symbol.
const NEGLIGIBLE: f64 = 1e-12;

/// For each value of the symbols: one value of each parameter, and the states within a zonotope
/// around a polynomial. No operation changes the parameters.
#[derive(Clone, Debug)]
pub struct Set {
    pub(crate) space: Space,
    pub(crate) parameters: Vec<TaylorModel>,
    /// Polynomials alone: their errors are in the remainder.
    pub(crate) states: Vec<TaylorModel>,
    /// Centred at the origin.
    pub(crate) remainder: Zonotope,
    pub(crate) stiffness: Stiffness,
}

impl Set {
    /// A box, with a symbol for each side that has any width: first the parameters', in order. The
    /// polynomials have this `degree` in the symbols, and this `order` in time.
    pub fn from_box(
        parameters: &[Interval],
        states: &[Interval],
        degree: usize,
        order: usize,
    ) -> Self {
        let symbols = parameters.iter().chain(states).filter(|side| Self::needs_symbol(**side));
        let space = Space::new(symbols.count(), degree, order);
        let mut used = 0;
        let mut model = |&side: &Interval| {
            if !Self::needs_symbol(side) {
                return TaylorModel::constant(space, side);
            }
            used += 1;
            TaylorModel::sweep(space, used - 1, side)
        };
        let parameters = parameters.iter().map(&mut model).collect();
        Self::new(space, parameters, states.iter().map(model).collect())
    }

    /// Whether `from_box` gives this side a symbol.
    pub fn needs_symbol(side: Interval) -> bool {
        side.is_bounded() && side.width() > NEGLIGIBLE * side.magnitude()
    }

    /// The models belong to `space`, and are free of time.
    pub fn new(space: Space, parameters: Vec<TaylorModel>, mut states: Vec<TaylorModel>) -> Self {
        let errors: Vec<_> = states.iter_mut().map(|x| std::mem::take(&mut x.error)).collect();
        let remainder = Zonotope::origin(errors.len()).plus_box(&errors);
        Self { space, parameters, states, remainder, stiffness: Stiffness::default() }
    }

    /// A set with the same parameters. The states' errors join the remainder.
    pub(crate) fn successor(&self, mut states: Vec<TaylorModel>, remainder: Zonotope) -> Self {
        let errors: Vec<_> = states.iter_mut().map(|x| std::mem::take(&mut x.error)).collect();
        let (parameters, remainder) = (self.parameters.clone(), remainder.plus_box(&errors));
        Self { parameters, states, remainder, ..*self }
    }

    pub fn space(&self) -> Space {
        self.space
    }

    /// The parameters, then the states, each on its own.
    pub fn models(&self) -> Vec<TaylorModel> {
        let states = self.states.iter().zip(self.remainder.radii());
        let states = states.map(|(state, &radius)| state.clone().widened(radius));
        self.parameters.iter().cloned().chain(states).collect()
    }

    /// A quick enclosure of each state.
    pub fn bounds(&self) -> Vec<Interval> {
        let states = self.states.iter().zip(self.remainder.radii());
        states.map(|(state, &radius)| state.range() + Interval::symmetric(radius)).collect()
    }

    /// The states' polynomials, without their errors.
    pub fn polynomials(&self) -> &[TaylorModel] {
        &self.states
    }

    pub fn parameters(&self) -> &[TaylorModel] {
        &self.parameters
    }

    /// Keeps a part of a symbol's range, as [`TaylorModel::restrict`] does.
    pub fn restricted(&self, symbol: usize, part: Interval) -> Self {
        let mut part_of = self.clone();
        let models = part_of.parameters.iter_mut().chain(&mut part_of.states);
        models.for_each(|model| model.restrict(symbol, part));
        let (states, remainder) = (std::mem::take(&mut part_of.states), self.remainder.clone());
        part_of.successor(states, remainder)
    }

    /// With any number in its offset added to each state.
    pub fn shifted(&self, offsets: &[Interval]) -> Self {
        let states = self.states.iter().zip(offsets).map(|(state, &offset)| state.clone() + offset);
        self.successor(states.collect(), self.remainder.clone())
    }

    /// How far each state of `other` may lie outside this set, for the same values of the symbols.
    /// It is small only for sets with a common history. Both have the same space and parameters.
    pub fn distances(&self, other: &Self) -> Vec<f64> {
        let mut distances = self.remainder.distances(&other.remainder);
        for ((distance, own), other) in distances.iter_mut().zip(&self.states).zip(&other.states) {
            *distance = above(*distance + (own.clone() - other).range().magnitude());
        }
        distances
    }

    /// Contains both sets, for the same values of the symbols. They have the same parameters.
    /// `None` if their spaces differ.
    pub fn hull(&self, other: &Self) -> Option<Self> {
        let shape = |space: Space| (std::ptr::from_ref(space.basis), space.order);
        (shape(self.space) == shape(other.space)).then_some(())?;
        let halved = |(own, other): (&TaylorModel, &TaylorModel)| {
            let mut mean = own.clone();
            let gap = own.clone() - other;
            mean.add_multiple(Interval::point(-0.5), &gap);
            let half = gap.range() * 0.5;
            (mean.widened(half.radius()), half.mid())
        };
        let (states, shift): (_, Vec<_>) =
            self.states.iter().zip(&other.states).map(halved).unzip();
        Some(self.successor(states, self.remainder.hull(&other.remainder, &shift)))
    }

    /// Without the states from this index on.
    pub fn first_states(&self, count: usize) -> Self {
        let (states, remainder) =
            (self.states[..count].to_vec(), self.remainder.scaled(count, |_, entry| entry));
        Self { parameters: self.parameters.clone(), states, remainder, ..*self }
    }

    /// How much of each state's extent is not explained by the symbols.
    pub fn errors(&self) -> &[f64] {
        self.remainder.radii()
    }
}
