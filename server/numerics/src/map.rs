//! Functions of the state, and the images of sets under them.

use hybrid_logic::{Interval, Term, Var};

use crate::matrix::Matrix;
use crate::model::{Space, TaylorModel};
use crate::rounding::{above, roundoff};
use crate::set::Set;
use crate::tape::{Regularity, Tape};

/// What the variables of a function stand for.
#[derive(Clone, Debug, Default)]
pub struct Signature {
    /// Unknown, and constant.
    pub parameters: Vec<Var>,
    pub states: Vec<Var>,
    /// Each takes any value in its range at any time.
    pub inputs: Vec<(Var, Interval)>,
}

impl Signature {
    /// The parameters, the states, then the inputs.
    pub fn variables(&self) -> Vec<Var> {
        let inputs = self.inputs.iter().map(|(var, _)| var);
        self.parameters.iter().chain(&self.states).chain(inputs).copied().collect()
    }
}

/// A list of terms, ready to be applied to sets.
#[derive(Clone, Debug)]
pub struct Map {
    pub(crate) tape: Tape,
    jacobian: Tape,
    places: Vec<(usize, usize)>,
}

/// Encloses a Jacobian near a polynomial, as `middle + drift * time ± spread` for times in `[-1, 1]`.
#[derive(Clone)]
pub(crate) struct Slopes {
    pub middle: Matrix,
    pub drift: Matrix,
    pub spread: Matrix,
    /// The outputs with no bound on their slope, as at a step or at the root of zero. Their rows
    /// are zero, so their values must be enclosed with the remainder included.
    pub rough: Vec<bool>,
}

impl Map {
    pub fn new(terms: &[Term], signature: &Signature) -> Self {
        let tape = Tape::over(terms, signature);
        let first_state = signature.parameters.len();
        let (jacobian, places) = tape.jacobian(first_state..first_state + signature.states.len());
        Self { tape, jacobian, places }
    }

    /// The set whose states are the terms' values, and how regular the terms are on `set`.
    pub fn image(&self, set: &Set) -> (Set, Regularity) {
        let radii = set.remainder.radii();
        let slopes = self.slopes(set, &set.states, radii);
        let (mut values, _) = self.values(set, set.states.iter().cloned());
        let regularity = self.cover_remainder(set, &set.states, radii, &slopes, &mut values);
        let mut errors = vec![0.0; values.len()];
        slopes.spread.add_absolute_product(&mut errors, 1.0, radii);
        let remainder = set.remainder.mapped(&slopes.middle, &mut errors);
        let values = values.into_iter().zip(errors).map(|(value, error)| value.widened(error));
        (set.successor(values.collect(), remainder), regularity)
    }

    /// Encloses each term, given models of the parameters and the states.
    pub fn enclose(&self, space: Space, variables: &[TaylorModel]) -> Vec<TaylorModel> {
        self.tape.enclose(space, variables)
    }

    pub(crate) fn arguments(
        space: Space,
        set: &Set,
        states: impl Iterator<Item = TaylorModel>,
    ) -> Vec<TaylorModel> {
        let parameters = set.parameters.iter().map(|parameter| parameter.truncated(space));
        parameters.chain(states).collect()
    }

    /// The terms at these states and the parameters of `set`.
    pub(crate) fn values(
        &self,
        set: &Set,
        states: impl Iterator<Item = TaylorModel>,
    ) -> (Vec<TaylorModel>, Regularity) {
        self.values_in(set.space, set, states)
    }

    fn values_in(
        &self,
        space: Space,
        set: &Set,
        states: impl Iterator<Item = TaylorModel>,
    ) -> (Vec<TaylorModel>, Regularity) {
        let done = self.tape.evaluate(space, &Self::arguments(space, set, states));
        let outputs = self.tape.outputs.iter();
        let regularity = outputs.clone().map(|&node| done.regularity[node]).min();
        let values = outputs.map(|&node| done.models[node].clone()).collect();
        (values, regularity.unwrap_or(Regularity::Continuous))
    }

    /// Encloses the rough outputs anew, for all states within `radii` of `states`.
    pub(crate) fn cover_remainder(
        &self,
        set: &Set,
        states: &[TaylorModel],
        radii: &[f64],
        slopes: &Slopes,
        values: &mut [TaylorModel],
    ) -> Regularity {
        if self.tape.is_plainly_continuous() && !slopes.rough.contains(&true) {
            return Regularity::Continuous;
        }
        let space = if slopes.rough.contains(&true) { set.space } else { coarse(set.space) };
        let (wide, regularity) = self.values_in(space, set, widened(states, radii, space));
        for ((value, wide), _) in values.iter_mut().zip(wide).zip(&slopes.rough).filter(|x| *x.1) {
            *value = wide;
        }
        regularity
    }

    /// The Jacobian by the states, anywhere within `radii` of `states`.
    pub(crate) fn slopes(&self, set: &Set, states: &[TaylorModel], radii: &[f64]) -> Slopes {
        let space = coarse(set.space);
        let arguments = Self::arguments(space, set, widened(states, radii, space));
        let done = self.jacobian.evaluate(space, &arguments);
        let entries = || self.jacobian.outputs.iter().zip(&self.places);
        let mut rough = vec![false; self.tape.outputs.len()];
        for (&node, &(row, _)) in entries() {
            let bounded = (done.models[node].norm() + done.models[node].error).is_finite();
            rough[row] |= !bounded || done.regularity[node] == Regularity::Partial;
        }
        let zero = Matrix::zero(rough.len(), states.len());
        let mut slopes = Slopes { middle: zero.clone(), drift: zero.clone(), spread: zero, rough };
        for (&node, &place) in entries().filter(|(_, place)| !slopes.rough[place.0]) {
            let mut entry = done.models[node].clone();
            let rounding = roundoff(1 << 10, entry.norm());
            slopes.middle[place] = std::mem::take(&mut entry.coefficients[0]);
            slopes.drift[place] =
                entry.coefficients.get_mut(space.basis.len()).map_or(0.0, std::mem::take);
            slopes.spread[place] = above(entry.norm() + entry.error + rounding);
        }
        slopes
    }
}

/// Enough to bound a Jacobian, whose errors matter only as a factor of the remainder.
fn coarse(space: Space) -> Space {
    Space { basis: space.basis.linear(), order: 2 }
}

fn widened(
    states: &[TaylorModel],
    radii: &[f64],
    space: Space,
) -> impl Iterator<Item = TaylorModel> {
    states.iter().zip(radii).map(move |(state, &radius)| state.truncated(space).widened(radius))
}
