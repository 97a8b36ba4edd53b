//! Bounds on the observed variables.
//!
//! A tight bound costs a search, and most sets turn out to lie well within the others. So sets wait
//! with a quick bound, and are searched from the outermost in until the rest cannot matter.

use hybrid_logic::Interval;
use hybrid_numerics::{Search, TaylorModel};
use itertools::Itertools;

use super::Segment;
use super::set::Tube;
use super::tuning::{BOUND_SPLITS, MAX_UNSEARCHED};

/// The greatest value of one model over many sets.
#[derive(Clone)]
struct Maximum {
    /// Over the sets that were searched.
    found: f64,
    /// For each other set: a quick bound, the model, and its constraints.
    unsearched: Vec<(f64, TaylorModel, Vec<TaylorModel>)>,
}

#[derive(Clone)]
pub struct Extrema {
    /// For each observed variable, the maximum of its negative and its own.
    maxima: Vec<[Maximum; 2]>,
    /// If this is not 0, `boxes` covers all sets, with at most so many for each.
    boxes_per_set: usize,
    pub boxes: Vec<Vec<Interval>>,
}

impl Maximum {
    fn add(&mut self, bound: f64, model: impl FnOnce() -> TaylorModel, within: &[TaylorModel]) {
        self.unsearched.extend((bound > self.found).then(|| (bound, model(), within.to_vec())));
        if self.unsearched.len() > MAX_UNSEARCHED {
            self.search();
        }
    }

    fn search(&mut self) -> f64 {
        self.unsearched.sort_by(|left, right| right.0.total_cmp(&left.0));
        for (bound, model, constraints) in self.unsearched.drain(..) {
            if bound > self.found {
                let tolerance = 1e-3 * model.range().width();
                let search = Search { enough: self.found, tolerance, splits: BOUND_SPLITS };
                let most = search.maximum(&model, &constraints).unwrap_or(f64::NEG_INFINITY);
                self.found = most.min(bound).max(self.found);
            }
        }
        self.found
    }
}

impl Extrema {
    pub fn new(observed: usize, boxes_per_set: usize) -> Self {
        let none = Maximum { found: f64::NEG_INFINITY, unsearched: Vec::new() };
        Self { maxima: vec![[none.clone(), none]; observed], boxes_per_set, boxes: Vec::new() }
    }

    /// `quick` encloses each model of the segment.
    pub fn observe(&mut self, segment: &Segment, quick: &[Interval]) {
        let Segment { location, set, constraints, .. } = segment;
        let (Some((tape, claimed)), [_, ..]) = (&location.observed, &*self.maxima) else { return };
        let models = std::cell::LazyCell::new(|| tape.enclose(set.space, &set.models));
        let ranges = tape.ranges(quick).into_iter().zip(claimed);
        let ranges = Vec::from_iter(ranges.map(|(own, &it)| own.intersect(it).unwrap_or(it)));
        for (index, [below, above]) in self.maxima.iter_mut().enumerate() {
            below.add(-ranges[index].lo(), || -models[index].clone(), constraints);
            above.add(ranges[index].hi(), || models[index].clone(), constraints);
        }
        if self.boxes_per_set > 0 {
            let set = Tube { space: set.space, models: models.to_vec(), parameters: 0 };
            self.add_boxes(&Segment { set, ..segment.clone() }, &ranges, self.boxes_per_set);
        }
    }

    /// `None` for a variable that has no value in any judged state.
    pub fn bounds(&mut self) -> Vec<Option<Interval>> {
        let ends = self.maxima.iter_mut().map(|[below, above]| (-below.search(), above.search()));
        ends.map(|(lo, hi)| (lo <= hi).then(|| Interval::new(lo, hi))).collect()
    }

    /// Covers the models of a segment with at most `count` boxes, by bisecting its most slanted axes.
    fn add_boxes(&mut self, segment: &Segment, ranges: &[Interval], count: usize) {
        let sides = || segment.set.models.iter().zip(ranges.iter().copied());
        if count <= 1 || ranges.len() == 1 {
            let side = |(model, range)| segment.range_of(model, None, (0.01, 4))?.intersect(range);
            return self.boxes.extend(sides().map(side).collect::<Option<Vec<_>>>());
        }
        let slants =
            |axis| sides().map(move |(it, by)| it.slope(axis).abs() / (by.width() + 1e-12));
        let slants = (0..=segment.set.space.symbols()).map(|axis| slants(axis).sum::<f64>());
        let halves = segment.halves(slants.position_max_by(f64::total_cmp).unwrap_or(0));
        halves.for_each(|half| self.add_boxes(&half, ranges, count / 2));
    }
}
