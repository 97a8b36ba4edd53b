//! The remainder of a set: a sum of segments, which a linear map moves without wrapping.

use crate::matrix::Matrix;
use crate::reduction::reduce;
use crate::rounding::{above, roundoff};

const GENERATORS_PER_DIMENSION: usize = 20;

/// All sums of the generators, each scaled by a number in `[-1, 1]`.
#[derive(Clone, Debug)]
pub(crate) struct Zonotope {
    generators: Matrix,
    /// At least the extent along each dimension.
    radii: Vec<f64>,
}

impl Zonotope {
    pub fn from_box(radii: &[f64]) -> Self {
        Self::new(Matrix::zero(radii.len(), 0)).plus_box(radii)
    }

    fn new(generators: Matrix) -> Self {
        let mut radii = vec![0.0; generators.rows];
        for generator in generators.columns() {
            radii.iter_mut().zip(generator).for_each(|(radius, entry)| *radius += entry.abs());
        }
        radii.iter_mut().filter(|radius| **radius != 0.0).for_each(|r| *r = above(*r));
        Self { generators, radii }
    }

    pub fn radii(&self) -> &[f64] {
        &self.radii
    }

    /// The image under `map`, but for a rounding error, which is added to `errors`.
    pub fn mapped(&self, map: &Matrix, errors: &mut [f64]) -> Self {
        map.add_absolute_product(errors, roundoff(self.radii.len() + 1, 1.0), &self.radii);
        Self::new(map.times(&self.generators))
    }

    pub fn first_dimensions(&self, count: usize) -> Self {
        let entries = self.generators.columns().flat_map(|generator| &generator[..count]).copied();
        Self::new(Matrix { rows: count, entries: entries.collect() })
    }

    /// With these dimensions set to zero.
    pub fn flattened(mut self, is_dropped: impl Fn(usize) -> bool) -> Self {
        let entries = self.generators.entries.iter_mut().zip((0..self.radii.len()).cycle());
        entries.filter(|(_, dimension)| is_dropped(*dimension)).for_each(|(entry, _)| *entry = 0.0);
        Self::new(self.generators)
    }

    /// The sides of a box whose sum with this one contains `other`, but for rounding.
    pub fn distances(&self, other: &Self) -> Vec<f64> {
        let mut distances = vec![0.0; self.radii.len()];
        for (index, entry) in other.generators.entries.iter().enumerate() {
            let own = self.generators.entries.get(index).unwrap_or(&0.0);
            distances[index % self.radii.len()] += (entry - own).abs();
        }
        distances
    }

    /// Contains this one moved by `shift`, and the other moved by its negative.
    ///
    /// Two generators that are alike become their mean and half their difference, so two sets with a
    /// common history hardly grow.
    pub fn hull(&self, other: &Self, shift: &[f64]) -> Self {
        let size = self.radii.len();
        let length = |entries: &mut dyn Iterator<Item = f64>| {
            let scales = self.radii.iter().zip(&other.radii).map(|(a, b)| a + b + 1e-300);
            entries.zip(scales).map(|(entry, scale)| entry.abs() / scale).sum::<f64>()
        };
        let (mut entries, mut sides) = (shift.to_vec(), vec![0.0; size]);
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
        Self::new(Matrix { rows: size, entries }).plus_box(&sides)
    }

    pub fn plus_box(mut self, radii: &[f64]) -> Self {
        let mut sides = radii.to_vec();
        if self.generators.columns().len() > GENERATORS_PER_DIMENSION * sides.len() {
            reduce(&mut self.generators, &self.radii, &mut sides);
        }
        for (dimension, &side) in sides.iter().enumerate().filter(|(_, side)| **side != 0.0) {
            let start = self.generators.entries.len();
            self.generators.entries.resize(start + sides.len(), 0.0);
            self.generators.entries[start + dimension] = above(side);
        }
        Self::new(self.generators)
    }
}
