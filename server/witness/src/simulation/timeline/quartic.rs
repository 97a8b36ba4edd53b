//! The polynomial through five evenly spaced samples on `[0, 1]`.

use crate::floats::bisect;

/// By its Bernstein coefficients, which bound it.
pub struct Quartic([f64; 5]);

impl Quartic {
    pub fn through(&[a, b, c, d, e]: &[f64; 5]) -> Self {
        let near = |a, b, c, d, e| (-13.0 * a + 48.0 * b - 36.0 * c + 16.0 * d - 3.0 * e) / 12.0;
        let middle = (13.0 * (a + e) - 64.0 * (b + d) + 120.0 * c) / 18.0;
        Self([a, near(a, b, c, d, e), middle, near(e, d, c, b, a), e])
    }

    /// Whether the samples are too far from smooth to say what lies between them.
    pub fn is_doubtful(&[a, b, c, d, e]: &[f64; 5]) -> bool {
        let least = [a, b, c, d, e].map(f64::abs).into_iter().fold(f64::INFINITY, f64::min);
        let spread = [a, b, d, e].map(|it| (it - c).abs()).into_iter().fold(0.0, f64::max);
        let fourth_difference = a + e - 4.0 * (b + d) + 6.0 * c;
        fourth_difference.abs() > 0.005 * spread.max(least) + 1e-12
    }

    pub fn may_vanish(&self) -> bool {
        !(self.0.iter().all(|&it| it > 0.0) || self.0.iter().all(|&it| it < 0.0))
    }

    pub fn turning_points(&self, found: &mut Vec<f64>) {
        let [a, b, c, d] = [0, 1, 2, 3].map(|index| self.0[index + 1] - self.0[index]);
        if [a, b, c, d].iter().all(|&it| it >= 0.0) || [a, b, c, d].iter().all(|&it| it <= 0.0) {
            return;
        }
        let rises = |t: f64| {
            let s = 1.0 - t;
            s * s * (s * a + 3.0 * t * b) + t * t * (3.0 * s * c + t * d) > 0.0
        };
        for part in 0..8 {
            let bracket = [f64::from(part) / 8.0, f64::from(part + 1) / 8.0];
            let at_first = rises(bracket[0]);
            if at_first != rises(bracket[1]) {
                found.push(bisect(bracket, 16, |it| rises(it) == at_first)[1]);
            }
        }
    }
}
