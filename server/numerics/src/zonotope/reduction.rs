//! Makes room among the generators of a zonotope.
//!
//! The shortest are dropped. Putting them in a box would wrap them, and with many small steps that
//! adds up to all the wrapping that a zonotope is meant to avoid. So each is first shared out between
//! two kept generators that lie on either side of it, and only what is left is boxed.

use crate::matrix::Matrix;
use crate::rounding::{above, add_scaled, dot, norm, roundoff};

/// Keeps two thirds of the generators, lengthened. The box with these `sides` takes the rest.
pub(crate) fn reduce(generators: &mut Matrix, radii: &[f64], sides: &mut [f64]) {
    // Lengths and angles are measured with each dimension scaled to its extent.
    let weights = Vec::from_iter(radii.iter().map(|radius| 1.0 / radius.max(1e-100)));
    let weighted = |generator: &[f64]| {
        Vec::from_iter(generator.iter().zip(&weights).map(|(entry, weight)| entry * weight))
    };
    let length = |generator: &[f64]| {
        generator
            .iter()
            .zip(&weights)
            .map(|(entry, weight)| (entry * weight).powi(2))
            .sum::<f64>()
            .sqrt()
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
        generator
            .iter()
            .zip(&weights)
            .enumerate()
            .for_each(|(row, (entry, weight))| directions[(index, row)] = entry * weight / length);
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
        sides.iter_mut().zip(&left).for_each(|(side, entry)| *side += entry.abs());
    }
    let mut entries = Vec::with_capacity(generators.entries.len());
    for ((_, generator), stretch) in kept.iter().zip(stretches) {
        if stretch == 1.0 {
            entries.extend_from_slice(generator);
            continue;
        }
        let stretch = above(stretch);
        entries.extend(generator.iter().map(|entry| entry * stretch));
        sides
            .iter_mut()
            .zip(*generator)
            .for_each(|(side, entry)| *side += roundoff(1, entry.abs() * stretch));
    }
    generators.entries = entries;
}

/// Two of the unit directions, and the multiples of them whose sum is nearest to the vector for the
/// least total length. `None` if a box is as good.
fn shares(directions: &Matrix, vector: &[f64]) -> Option<[(usize, f64); 2]> {
    let cosines = |vector: Vec<f64>| {
        directions.times(&Matrix { rows: vector.len(), entries: vector }).entries
    };
    let (square, along) = (dot(vector, vector), cosines(vector.to_vec()));
    let first = (0..along.len()).max_by(|&a, &b| along[a].abs().total_cmp(&along[b].abs()))?;
    let between = cosines((0..vector.len()).map(|row| directions[(first, row)]).collect());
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
