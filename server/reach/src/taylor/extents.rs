//! Bounds on the observed variables.
//!
//! A tight bound costs a search, and most sets turn out to lie well within the others. So sets wait
//! with a quick bound, and are searched from the outermost in until the rest cannot matter.

use hybrid_logic::Interval;
use hybrid_numerics::{Search, TaylorModel};

use super::location::Location;
use super::reading::Reading;

const MOST_WAITING: usize = 48;
const SEARCH_SPLITS: usize = 24;

/// The greatest value of one model over many sets.
#[derive(Clone)]
struct Peak {
    settled: f64,
    /// A quick bound, the model, and its limits.
    waiting: Vec<(f64, TaylorModel, Vec<TaylorModel>)>,
}

#[derive(Clone, Default)]
pub(super) struct Extents {
    /// For each observed variable, the peak of its negative and its own.
    peaks: Vec<[Peak; 2]>,
    /// If wanted, boxes that cover all the sets, and how many to make of each.
    pub boxes: Option<(Vec<Vec<Interval>>, usize)>,
}

impl Peak {
    fn add(&mut self, bound: f64, model: impl FnOnce() -> TaylorModel, limits: &[TaylorModel]) {
        if bound > self.settled {
            self.waiting.push((bound, model(), limits.to_vec()));
        }
        if self.waiting.len() > MOST_WAITING {
            self.settle();
        }
    }

    fn settle(&mut self) -> f64 {
        self.waiting.sort_by(|left, right| right.0.total_cmp(&left.0));
        for (bound, model, limits) in self.waiting.drain(..) {
            if bound > self.settled {
                let search = Search {
                    enough: self.settled,
                    tolerance: 1e-3 * model.range().width(),
                    splits: SEARCH_SPLITS,
                };
                self.settled = search
                    .maximum(&model, &limits)
                    .map_or(self.settled, |most| most.min(bound).max(self.settled));
            }
        }
        self.settled
    }
}

impl Extents {
    pub fn new(observed: usize, boxes_per_set: Option<usize>) -> Self {
        let peak = || Peak { settled: f64::NEG_INFINITY, waiting: Vec::new() };
        Self {
            peaks: vec![[peak(), peak()]; observed],
            boxes: boxes_per_set.map(|count| (Vec::new(), count)),
        }
    }

    pub fn observe(&mut self, place: &Location, reading: &Reading, limits: &[TaylorModel]) {
        let Some((tape, claimed)) = place.observed.as_ref().filter(|_| !self.peaks.is_empty())
        else {
            return;
        };
        let models = std::cell::LazyCell::new(|| tape.enclose(reading.space, reading.models));
        let ranges = tape.ranges(&reading.ranges).into_iter().zip(claimed);
        let ranges = Vec::from_iter(
            ranges.map(|(range, &claimed)| range.intersect(claimed).unwrap_or(claimed)),
        );
        for (index, ([below, above], range)) in self.peaks.iter_mut().zip(&ranges).enumerate() {
            below.add(-range.lo(), || -models[index].clone(), limits);
            above.add(range.hi(), || models[index].clone(), limits);
        }
        if let Some((boxes, count)) = &mut self.boxes {
            cover(models.to_vec(), limits.to_vec(), &ranges, *count, boxes);
        }
    }

    /// `None` for a variable that has no value in any judged state.
    pub fn bounds(&mut self) -> Vec<Option<Interval>> {
        let range = |[below, above]: &mut [Peak; 2]| {
            let (lo, hi) = (-below.settle(), above.settle());
            (lo <= hi).then(|| Interval::new(lo, hi))
        };
        self.peaks.iter_mut().map(range).collect()
    }
}

/// Covers a set with at most `count` boxes, by bisecting the axes along which it is most slanted.
fn cover(
    models: Vec<TaylorModel>,
    limits: Vec<TaylorModel>,
    ranges: &[Interval],
    count: usize,
    boxes: &mut Vec<Vec<Interval>>,
) {
    if count <= 1 || models.len() == 1 {
        let side = |(model, &range): (&TaylorModel, &Interval)| {
            let search = Search {
                enough: f64::NEG_INFINITY,
                tolerance: 0.01 * model.range().width(),
                splits: 4,
            };
            Interval::new(
                -search.maximum(&-model.clone(), &limits)?,
                search.maximum(model, &limits)?,
            )
            .intersect(range)
        };
        return boxes.extend(models.iter().zip(ranges).map(side).collect::<Option<Vec<_>>>());
    }
    let slant = |axis: usize| {
        models
            .iter()
            .zip(ranges)
            .map(|(model, range)| model.slope(axis).abs() / (range.width() + 1e-12))
            .sum::<f64>()
    };
    let axis = (0..=models[0].space().symbols())
        .max_by(|&a, &b| slant(a).total_cmp(&slant(b)))
        .unwrap_or(0);
    for half in <[_; 2]>::from(Interval::UNIT.bisect()) {
        let (mut models, mut limits) = (models.clone(), limits.clone());
        models.iter_mut().chain(&mut limits).for_each(|model| model.restrict(axis, half));
        cover(models, limits, ranges, count / 2, boxes);
    }
}
