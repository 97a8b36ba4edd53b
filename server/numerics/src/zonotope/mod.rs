//! Zonotopes: sums of segments, which an affine map moves without wrapping.
//!
//! They are the sets of a linear flow, and the remainders of Taylor models. See Girard,
//! "Reachability of Uncertain Linear Systems Using Zonotopes", 2005.

mod intersection;
mod reduction;

use std::sync::OnceLock;

use hybrid_logic::Interval;

use crate::matrix::Matrix;
use crate::rounding::{above, add_magnitudes, dot, points, roundoff};

/// A linear form: coordinates, each with its coefficient.
pub type Row = [(usize, Interval)];

/// The centre, plus each generator times a number in `[-1, 1]`, plus a box.
#[derive(Clone, Debug)]
pub struct Zonotope {
    pub(crate) centre: Vec<f64>,
    /// One in each column.
    generators: Matrix,
    /// The radii of the box.
    slack: Vec<f64>,
    /// What `radii` found. Each change clears it.
    radii: OnceLock<Vec<f64>>,
}

impl PartialEq for Zonotope {
    fn eq(&self, other: &Self) -> bool {
        (&self.centre, &self.generators.entries, &self.slack)
            == (&other.centre, &other.generators.entries, &other.slack)
    }
}

pub(crate) fn applied(form: &Row, vector: &[f64]) -> Interval {
    form.iter().map(|&(index, factor)| factor * vector[index]).sum()
}

fn reads(form: &Row, index: usize) -> bool {
    form.iter().any(|(read, _)| *read == index)
}

fn widen(radius: &mut f64, more: f64) {
    if more != 0.0 {
        *radius = (Interval::point(*radius) + Interval::new(0.0, more)).hi();
    }
}

/// Construction and bounds.
impl Zonotope {
    fn new(centre: Vec<f64>, generators: Matrix, slack: Vec<f64>) -> Self {
        Self { centre, generators, slack, radii: OnceLock::new() }
    }

    pub fn from_box(sides: &[Interval]) -> Self {
        let (centre, slack) = sides.iter().map(|side| (side.mid(), side.radius())).unzip();
        Self::new(centre, Matrix::zero(sides.len(), 0), slack)
    }

    pub(crate) fn origin(size: usize) -> Self {
        Self::new(vec![0.0; size], Matrix::zero(size, 0), vec![0.0; size])
    }

    /// Adds a segment, whose half may be any vector in the intervals.
    pub fn add_generator(&mut self, half: impl IntoIterator<Item = Interval>) {
        let (mut generator, radii): (Vec<_>, Vec<_>) =
            half.into_iter().map(|entry| (entry.mid(), entry.radius())).unzip();
        generator.resize(self.centre.len(), 0.0);
        self.add_box(radii);
        match generator.iter().filter(|entry| **entry != 0.0).count() {
            0 | 1 => self.add_box(generator.iter().map(|entry| entry.abs())),
            _ => self.generators.entries.extend(generator),
        }
    }

    pub(crate) fn add_box(&mut self, radii: impl IntoIterator<Item = f64>) {
        self.radii.take();
        self.slack.iter_mut().zip(radii).for_each(|(slack, more)| widen(slack, more));
    }

    /// At least the distance from the centre along each axis.
    pub(crate) fn radii(&self) -> &[f64] {
        self.radii.get_or_init(|| {
            let mut radii = vec![0.0; self.centre.len()];
            self.generators.columns().for_each(|column| add_magnitudes(&mut radii, 1.0, column));
            radii.iter_mut().filter(|radius| **radius != 0.0).for_each(|r| *r = above(*r));
            radii.iter_mut().zip(&self.slack).for_each(|(radius, slack)| widen(radius, *slack));
            radii
        })
    }

    /// The smallest box around it.
    pub fn sides(&self) -> Vec<Interval> {
        let sides = self.centre.iter().zip(self.radii());
        sides.map(|(centre, radius)| Interval::symmetric(*radius) + *centre).collect()
    }

    /// At least the magnitude of each coordinate.
    pub(crate) fn magnitudes(&self) -> Vec<f64> {
        self.sides().into_iter().map(Interval::magnitude).collect()
    }

    pub fn is_bounded(&self) -> bool {
        self.sides().iter().all(|side| side.is_bounded())
    }

    pub fn range(&self, form: &Row) -> Interval {
        let generators = self.generators.columns().map(|generator| applied(form, generator));
        let slack = form.iter().map(|&(index, factor)| factor * self.slack[index]);
        let parts = generators.chain(slack).map(|part| Interval::symmetric(part.magnitude()));
        applied(form, &self.centre) + parts.sum::<Interval>()
    }

    pub(crate) fn generator_count(&self) -> usize {
        self.generators.columns().len()
    }

    /// The middle and the radius of the range of a dense form, both rounded to nearest.
    pub(crate) fn support(&self, form: &[f64]) -> (f64, f64) {
        let generators = self.generators.columns().map(|generator| dot(form, generator).abs());
        let slack = form.iter().zip(&self.slack).map(|(factor, slack)| factor.abs() * slack);
        (dot(form, &self.centre), generators.sum::<f64>() + slack.sum::<f64>())
    }
}

/// Affine maps.
impl Zonotope {
    /// The generators, then the sides of the box that `is_needed` picks, and the rest of the box.
    pub(crate) fn unboxed(&self, is_needed: impl Fn(usize) -> bool) -> (Matrix, Vec<f64>) {
        let (mut generators, mut slack) = (self.generators.clone(), self.slack.clone());
        for index in (0..slack.len()).filter(|&it| self.slack[it] != 0.0 && is_needed(it)) {
            generators.push_axis(index, std::mem::take(&mut slack[index]));
        }
        (generators, slack)
    }

    /// `map` encloses the image of a vector under an affine map, with the constant part times its
    /// second argument. Its linear part must fix each axis that `is_moved` does not pick.
    pub(crate) fn image(
        &self,
        is_moved: impl Fn(usize) -> bool,
        map: impl Fn(&[f64], f64) -> Vec<Interval>,
    ) -> Self {
        let (generators, slack) = self.unboxed(is_moved);
        let mut image = Self::from_box(&map(&self.centre, 1.0));
        image.add_box(slack);
        generators.columns().for_each(|generator| image.add_generator(map(generator, 0.0)));
        image
    }

    /// Each assignment gives a coordinate the value of a form, plus anything in an interval.
    pub fn assigned(&self, assignments: &[(usize, &Row, Interval)]) -> Self {
        let is_moved =
            |index| assignments.iter().any(|&(own, form, _)| own == index || reads(form, index));
        self.image(is_moved, |vector, constant| {
            let mut image = Vec::from_iter(points(vector));
            for &(index, form, offset) in assignments {
                image[index] = applied(form, vector) + offset * constant;
            }
            image
        })
    }

    /// The image under `map`, but for its box and for rounding, which are added to `errors`.
    pub(crate) fn mapped(&self, map: &Matrix, errors: &mut [f64]) -> Self {
        let rounding = roundoff(self.centre.len() + 1, 1.0);
        map.add_absolute_product(errors, rounding, self.radii());
        map.add_absolute_product(errors, rounding, &self.centre);
        map.add_absolute_product(errors, 1.0, &self.slack);
        Self::new(map.applied(&self.centre), map.times(&self.generators), vec![0.0; map.rows])
    }

    /// Only the first `count` dimensions, with each entry passed through `scale`. That multiplies
    /// by zero or by a power of two, which depends on the dimension.
    pub(crate) fn scaled(&self, count: usize, scale: impl Fn(usize, f64) -> f64) -> Self {
        let scaled = |vectors: &[f64]| {
            let rows = vectors.chunks(self.centre.len().max(1)).flat_map(|it| (0..count).zip(it));
            Vec::from_iter(rows.map(|(index, entry)| scale(index, *entry)))
        };
        let generators = Matrix { rows: count, entries: scaled(&self.generators.entries) };
        Self::new(scaled(&self.centre), generators, scaled(&self.slack))
    }
}

/// Pairs of zonotopes with a common history, whose generators are therefore alike.
impl Zonotope {
    /// The radii of a box around this centre that contains the other's centre and box.
    fn offsets(&self, other: &Self) -> Vec<f64> {
        let apart = self.centre.iter().zip(&other.centre).map(|(a, b)| (a - b).abs());
        apart.zip(&other.slack).map(|(apart, slack)| apart + slack).collect()
    }

    /// The radii of a box whose sum with this one contains `other`, but for rounding.
    pub(crate) fn distances(&self, other: &Self) -> Vec<f64> {
        let mut distances = self.offsets(other);
        for (index, entry) in other.generators.entries.iter().enumerate() {
            let own = self.generators.entries.get(index).unwrap_or(&0.0);
            distances[index % self.centre.len()] += (entry - own).abs();
        }
        distances
    }

    /// Contains this one moved by `shift`, and the other moved by its negative.
    ///
    /// Two generators that are alike become their mean and half their difference, so two sets with a
    /// common history hardly grow.
    pub(crate) fn hull(&self, other: &Self, shift: &[f64]) -> Self {
        let length = |entries: &mut dyn Iterator<Item = f64>| {
            let scales = self.radii().iter().zip(other.radii()).map(|(a, b)| a + b + 1e-300);
            entries.zip(scales).map(|(entry, scale)| entry.abs() / scale).sum::<f64>()
        };
        let (mut entries, mut sides) = (shift.to_vec(), self.offsets(other));
        let mut unpaired = Vec::from_iter(other.generators.columns());
        for own in self.generators.columns() {
            let apart = |it: &&[f64]| length(&mut own.iter().zip(*it).map(|(a, b)| a - b));
            let nearest = unpaired.iter().map(apart).enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
            let is_near = |&(_, apart): &(usize, f64)| apart < length(&mut own.iter().copied());
            let Some((index, _)) = nearest.filter(is_near) else {
                entries.extend(own);
                continue;
            };
            let pairs = own.iter().zip(unpaired.swap_remove(index));
            entries.extend(pairs.clone().map(|(a, b)| 0.5 * (a + b)));
            entries.extend(pairs.clone().map(|(a, b)| 0.5 * (a - b)));
            for (side, (a, b)) in sides.iter_mut().zip(pairs) {
                *side += roundoff(2, a.abs() + b.abs());
            }
        }
        entries.extend(unpaired.concat());
        let generators = Matrix { rows: self.centre.len(), entries };
        Self::new(self.centre.clone(), generators, self.slack.clone()).plus_box(&sides)
    }
}
