//! Flowpipe segments: sets over a span of time, as Taylor models in the symbols and in time.

use hybrid_logic::Interval;
use hybrid_numerics::{Map, Search, Space, TaylorModel};

use super::{Enclosure, Segment, halves, is_infeasible};
use crate::taylor::tuning::INSTANT;

/// Taylor models, each with its own remainder: of so many parameters, and then of the dimensions.
#[derive(Clone)]
pub struct Tube {
    pub space: Space,
    pub models: Vec<TaylorModel>,
    pub parameters: usize,
}

impl Tube {
    pub fn dims(&self) -> &[TaylorModel] {
        &self.models[self.parameters..]
    }

    /// Coordinates are numbered through the dimensions, and then through the parameters.
    pub fn coordinate(&self, index: usize) -> &TaylorModel {
        &self.models[(index + self.parameters) % self.models.len()]
    }
}

impl Enclosure for Tube {
    fn tube(&self) -> Tube {
        self.clone()
    }

    fn image(&self, map: &Map, offsets: &[Interval]) -> Self {
        let mut dims = map.enclose(self.space, &self.models);
        dims.iter_mut().zip(offsets).for_each(|(dim, &offset)| *dim = dim.clone() + offset);
        Self { models: [&self.models[..self.parameters], &dims].concat(), ..*self }
    }
}

impl Segment {
    /// Encloses a model where the constraints hold, by branch and bound. `None` if they hold nowhere.
    /// The search for an end stops once that is within `wanted`, or known to a share of the whole range.
    pub fn range_of(
        &self,
        model: &TaylorModel,
        wanted: Option<Interval>,
        (share, splits): (f64, usize),
    ) -> Option<Interval> {
        let tolerance = share * model.range().width();
        let most = |model: &TaylorModel, wanted: Option<Interval>| {
            let enough = wanted.map_or(f64::NEG_INFINITY, Interval::hi);
            Search { enough, tolerance, splits }.maximum(model, &self.constraints)
        };
        let (lo, hi) = (-most(&-model.clone(), wanted.map(|it| -it))?, most(model, wanted)?);
        (lo <= hi).then(|| Interval::new(lo, hi))
    }

    pub fn restrict(&mut self, axis: usize, part: Interval) {
        let models = self.set.models.iter_mut().chain(&mut self.constraints);
        models.for_each(|model| model.restrict(axis, part));
    }

    /// Its halves along an axis, where they are not empty.
    pub fn halves(&self, axis: usize) -> impl Iterator<Item = Self> {
        halves().into_iter().filter_map(move |part| {
            let mut half = self.clone();
            half.restrict(axis, part);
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
