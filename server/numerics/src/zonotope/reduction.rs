//! Order reduction: encloses a zonotope in one with fewer generators.

use super::Zonotope;
use crate::matrix::Matrix;
use crate::rounding::{above, add_magnitudes, add_scaled, dot, norm, roundoff};

/// The order above which `plus_box` reduces. A higher one wraps less, and makes each step slower.
const GENERATORS_PER_DIMENSION: usize = 20;

impl Zonotope {
    /// Girard's method: moves into the box the generators that it wraps the least, until `limit`
    /// are left, and those that are too short to matter.
    pub fn reduced(mut self, limit: usize) -> Self {
        let radii = Vec::from_iter(self.sides().iter().map(|side| side.radius().max(1e-300)));
        let slant = |generator: &[f64]| {
            let shares = generator.iter().zip(&radii).map(|(entry, radius)| entry.abs() / radius);
            shares.clone().sum::<f64>() - shares.fold(0.0, f64::max)
        };
        let generators = std::mem::replace(&mut self.generators, Matrix::zero(radii.len(), 0));
        let slants = Vec::from_iter(generators.columns().map(slant));
        let mut ranked = slants.clone();
        ranked.sort_by(|left, right| right.total_cmp(left));
        let least = ranked.get(limit).copied().unwrap_or(0.0).max(1e-13);
        for (generator, slant) in generators.columns().zip(slants) {
            if slant > least {
                self.generators.entries.extend(generator);
            } else {
                self.add_box(generator.iter().map(|entry| entry.abs()));
            }
        }
        self
    }

    pub(crate) fn without_zeros(mut self) -> Self {
        let kept = self.generators.columns().filter(|it| it.iter().any(|entry| *entry != 0.0));
        self.generators.entries = kept.flatten().copied().collect();
        self
    }

    /// With a generator for each side of a box, after making room for them.
    pub(crate) fn plus_box(mut self, radii: &[f64]) -> Self {
        let mut sides = radii.to_vec();
        if self.generator_count() > GENERATORS_PER_DIMENSION * sides.len() {
            let extents = self.radii().to_vec();
            share_out(&mut self.generators, &extents, &mut sides);
        }
        for (axis, &side) in sides.iter().enumerate().filter(|(_, side)| **side != 0.0) {
            self.generators.push_axis(axis, above(side));
        }
        Self::new(self.centre, self.generators, self.slack)
    }
}

/// Keeps the longest two thirds of the generators, lengthened. The box with these `sides` takes
/// the rest.
///
/// A box alone would wrap the others, and with many small steps that adds up to all the wrapping
/// that a zonotope is meant to avoid. So each is first shared out between two kept generators that
/// lie on either side of it, and only what is left is boxed.
fn share_out(generators: &mut Matrix, radii: &[f64], sides: &mut [f64]) {
    // Lengths and angles are measured with each dimension scaled to its extent.
    let weights = Vec::from_iter(radii.iter().map(|radius| 1.0 / radius.max(1e-100)));
    let weighted = |generator: &[f64]| {
        Vec::from_iter(generator.iter().zip(&weights).map(|(entry, weight)| entry * weight))
    };
    let length = |generator: &[f64]| {
        generator.iter().zip(&weights).map(|(a, b)| (a * b).powi(2)).sum::<f64>().sqrt()
    };
    let mut ranked =
        Vec::from_iter(generators.columns().map(|generator| (length(generator), generator)));
    ranked.sort_unstable_by(|left, right| right.0.total_cmp(&left.0));
    let (kept, dropped) = ranked.split_at(ranked.len() * 2 / 3);
    // By rows, so that the angles to all of them come from one product.
    let mut directions = Matrix::zero(kept.len(), radii.len());
    for (index, (length, generator)) in
        kept.iter().enumerate().filter(|(_, (length, _))| length.is_normal())
    {
        for (row, entry) in weighted(generator).into_iter().enumerate() {
            directions[(index, row)] = entry / length;
        }
    }
    let mut stretches = vec![1.0; kept.len()];
    for &(own_length, generator) in dropped {
        let mut left = generator.to_vec();
        // Sharing out what is far shorter than the rest would not pay.
        let shares = (own_length > 0.01 / kept.len() as f64)
            .then(|| shares(&directions, &weighted(generator)))
            .flatten();
        for (index, share) in shares.into_iter().flatten().filter(|(_, share)| share.is_normal()) {
            let (factor, partner) = (share / kept[index].0, kept[index].1);
            add_scaled(&mut left, -factor, partner);
            stretches[index] += factor.abs();
            for ((side, own), other) in sides.iter_mut().zip(generator).zip(partner) {
                *side += roundoff(4, own.abs() + (factor * other).abs());
            }
        }
        add_magnitudes(sides, 1.0, &left);
    }
    let mut entries = Vec::with_capacity(generators.entries.len());
    for ((_, generator), stretch) in kept.iter().zip(stretches) {
        if stretch == 1.0 {
            entries.extend_from_slice(generator);
            continue;
        }
        let stretch = above(stretch);
        entries.extend(generator.iter().map(|entry| entry * stretch));
        add_magnitudes(sides, roundoff(1, stretch), generator);
    }
    generators.entries = entries;
}

/// Two of the unit directions, and the multiples of them whose sum is nearest to the vector for the
/// least total length. `None` if a box is as good.
fn shares(directions: &Matrix, vector: &[f64]) -> Option<[(usize, f64); 2]> {
    let (square, along) = (dot(vector, vector), directions.applied(vector));
    let first = (0..along.len()).max_by(|&a, &b| along[a].abs().total_cmp(&along[b].abs()))?;
    let between = directions.applied(&Vec::from_iter(directions.columns().map(|it| it[first])));
    // What is left over is boxed, which makes it longer by about this much.
    let boxing = (vector.len() as f64).sqrt().min(1.5);
    let (mut best, mut least) = (None, norm(vector));
    for (second, (&cosine, &own)) in between.iter().zip(&along).enumerate() {
        let spread = 1.0 - cosine * cosine;
        let other = if spread > 1e-10 { (own - cosine * along[first]) / spread } else { 0.0 };
        let one = along[first] - cosine * other;
        let cost = one.abs()
            + other.abs()
            + boxing * (square - one * along[first] - other * own).abs().sqrt();
        if cost < least {
            (best, least) = (Some([(first, one), (second, other)]), cost);
        }
    }
    best
}
