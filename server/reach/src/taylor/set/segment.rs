//! Flowpipe segments: sets over a span of time, as Taylor models in the symbols and in time.

use std::sync::Arc;

use hybrid_logic::Interval;
use hybrid_numerics::{Map, Search, Space, TaylorModel};

use super::{Enclosure, Facts, History, Segment, is_infeasible};
use crate::taylor::location::Location;
use crate::taylor::tuning::{Accuracy, INSTANT};

#[derive(Clone)]
pub struct Tube {
    pub space: Space,
    pub parameters: Vec<TaylorModel>,
    pub dims: Vec<TaylorModel>,
}

impl Tube {
    /// The models are those of the parameters, then those of so many dimensions.
    pub fn new((space, mut models): (Space, Vec<TaylorModel>), dims: usize) -> Self {
        Self { space, dims: models.split_off(models.len() - dims), parameters: models }
    }

    /// Coordinates are numbered through the dimensions, and then through the parameters.
    pub fn coordinate(&self, index: usize) -> &TaylorModel {
        self.dims.get(index).unwrap_or_else(|| &self.parameters[index - self.dims.len()])
    }
}

impl Enclosure for Tube {
    fn taylor_models(&self) -> (Space, Vec<TaylorModel>) {
        (self.space, [&self.parameters[..], &self.dims].concat())
    }

    fn image(&self, map: &Map, offsets: &[Interval]) -> Self {
        let mut dims = map.enclose(self.space, &self.taylor_models().1);
        dims.iter_mut().zip(offsets).for_each(|(dim, &offset)| *dim = dim.clone() + offset);
        Self { space: self.space, parameters: self.parameters.clone(), dims }
    }
}

/// Encloses a model where the constraints hold, by branch and bound. `None` if they hold nowhere.
/// The search for an end stops once that is within `wanted`, or known to a `share` of the whole range.
pub fn tight_range(
    model: &TaylorModel,
    constraints: &[TaylorModel],
    wanted: Option<Interval>,
    (share, splits): (f64, usize),
) -> Option<Interval> {
    let tolerance = share * model.range().width();
    let most = |model: &TaylorModel, wanted: Option<Interval>| {
        let enough = wanted.map_or(f64::NEG_INFINITY, Interval::hi);
        Search { enough, tolerance, splits }.maximum(model, constraints)
    };
    let (lo, hi) = (-most(&-model.clone(), wanted.map(|it| -it))?, most(model, wanted)?);
    (lo <= hi).then(|| Interval::new(lo, hi))
}

impl Segment {
    pub fn new(at: &Arc<Location>, set: Tube, constraints: Vec<TaylorModel>, facts: Facts) -> Self {
        Self { location: at.clone(), set, constraints, facts, history: History::default() }
    }

    /// Encloses a coordinate, tightly enough to tell whether it is within `wanted`. `None` if the
    /// segment is empty.
    pub fn side(
        &self,
        index: usize,
        wanted: Option<Interval>,
        accuracy: &Accuracy,
    ) -> Option<Interval> {
        let (model, bound) = (self.set.coordinate(index), self.facts.bound(index));
        if wanted.is_some_and(|wanted| wanted.encloses(bound)) {
            return Some(bound);
        }
        tight_range(model, &self.constraints, wanted, accuracy.range_search)?.intersect(bound)
    }

    pub fn restrict(&mut self, axis: usize, part: Interval) {
        let models = self.set.parameters.iter_mut().chain(&mut self.set.dims);
        models.chain(&mut self.constraints).for_each(|model| model.restrict(axis, part));
    }

    /// Its earlier and its later half, where they are not empty.
    pub fn halves(&self) -> impl Iterator<Item = Self> {
        <[_; 2]>::from(Interval::UNIT.bisect()).into_iter().filter_map(|part| {
            let mut half = self.clone();
            half.restrict(self.set.space.symbols(), part);
            (!is_infeasible(&half.constraints)).then_some(half)
        })
    }

    /// Cuts off the times that the constraints rule out, and encloses the part of `[-1, 1]` that is left.
    pub fn contract_time(&mut self) -> Option<Interval> {
        let (time, mut times) = (self.set.space.symbols(), Interval::UNIT);
        for _ in 0..6 {
            let part = Search::parts(time + 1, &self.constraints)?[time];
            if part == Interval::UNIT || times.width() <= INSTANT {
                break;
            }
            self.restrict(time, part);
            let kept = Interval::symmetric(part.radius()) + part.mid();
            times = kept * times.radius() + times.mid() + Interval::symmetric(1e-14);
        }
        Some(times)
    }
}
