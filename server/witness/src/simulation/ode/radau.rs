//! The steps of a stiff flow, by collocation at three points (Radau IIA, of order 5).

use hybrid_numerics::estimate::Factors;

use super::Solution;
use crate::tuning::{MOST_STIFF_VARIABLES, NEWTON_ITERATIONS, UNSTABLE, WORTHWHILE};

/// Where the cubic meets the equation, and the weights of the rates there.
const NODES: [f64; 3] = [0.155_051_025_721_682_2, 0.644_948_974_278_317_8, 1.0];
const WEIGHTS: [[f64; 3]; 3] = [
    [0.196_815_477_223_660_4, -0.065_535_425_850_198_4, 0.023_770_974_348_220_2],
    [0.394_424_314_739_087_3, 0.292_073_411_665_228_5, -0.041_548_752_125_997_9],
    [0.376_403_062_700_467_3, 0.512_485_826_188_421_6, 0.111_111_111_111_111_1],
];
/// The cubic's slopes at the start and at the end, from its changes up to the nodes.
const END_SLOPES: [[f64; 3]; 2] = [
    [10.048_809_399_827_416, -1.382_142_733_160_749, 1.0 / 3.0],
    [5.531_972_647_421_808, -7.531_972_647_421_808, 5.0],
];

/// Which of the two methods is in use, and the evidence for the other.
pub struct Method {
    pub is_implicit: bool,
    fastest_rate: f64,
    doubts: usize,
    patience: usize,
}

impl Default for Method {
    fn default() -> Self {
        Self { is_implicit: false, fastest_rate: 0.0, doubts: 0, patience: 40 }
    }
}

impl Solution {
    /// After a step has been found accurate, and before it is accepted.
    pub(super) fn reconsider_method(&mut self, length: f64) {
        let method = &mut self.method;
        if !method.is_implicit {
            // The last two stages are at the same time, so they give a difference quotient.
            let (mut rise, mut run) = (0.0, 0.0);
            for track in &self.variables {
                let apart = track.blend(super::STAGES[5], 0.0) - track.blend(super::STAGES[4], 0.0);
                rise += (track.slopes[6] - track.slopes[5]).powi(2);
                run += (length * apart).powi(2);
            }
            method.fastest_rate = (rise / run).sqrt();
        }
        let strain = length * method.fastest_rate;
        let is_wrong = if method.is_implicit { strain < WORTHWHILE } else { strain > UNSTABLE };
        method.doubts = if is_wrong { method.doubts + 1 } else { method.doubts.saturating_sub(1) };
        let patience = if method.is_implicit { 8 } else { method.patience };
        if method.doubts > patience && self.variables.len() <= MOST_STIFF_VARIABLES {
            method.patience *= 1 + usize::from(method.is_implicit);
            (method.is_implicit, method.doubts) = (!method.is_implicit, 0);
        }
    }

    /// As `attempt`. Leaves the cubic's slopes at its ends as the first and the last of each track.
    pub(super) fn attempt_implicit(&mut self, frame: &mut Vec<f64>, length: f64) -> Option<f64> {
        let size = self.variables.len();
        let first = self.rates_after(frame, &vec![0.0; size]);
        let newton = self.newton_matrix(frame, &first, length);
        let mut changes = vec![0.0; 3 * size];
        let has_converged = (0..NEWTON_ITERATIONS).any(|_| {
            let rates = Vec::from_iter(changes.chunks(size).map(|it| self.rates_after(frame, it)));
            let residual = |(index, change): (usize, &f64)| {
                let terms = WEIGHTS[index / size].iter().zip(&rates);
                length * terms.map(|(by, rates)| by * rates[index % size]).sum::<f64>() - change
            };
            let residuals = Vec::from_iter(changes.iter().enumerate().map(residual));
            let Some(correction) = newton.solve(&residuals) else { return false };
            changes.iter_mut().zip(&correction).for_each(|(change, by)| *change += by);
            correction
                .chunks(size)
                .all(|stage| self.share_of_tolerance(frame, stage.iter().copied()) < 0.03)
        });
        has_converged.then_some(())?;
        self.rates = self.rates_after(frame, &changes[2 * size..]);
        for (index, track) in self.variables.iter_mut().enumerate() {
            let [at_start, at_end] = END_SLOPES.map(|weights| {
                (0..3).map(|stage| weights[stage] * changes[stage * size + index]).sum::<f64>()
            });
            track.slopes = [at_start / length; 7];
            track.slopes[6] = at_end / length;
        }
        // The defect at the start, as far as the flow does not damp it.
        let defects = self.variables.iter().zip(&first).map(|(track, rate)| rate - track.slopes[0]);
        let pushes = NODES.iter().flat_map(|at| defects.clone().map(move |it| at * length * it));
        let errors = newton.solve(&Vec::from_iter(pushes))?;
        Some(0.03 * self.share_of_tolerance(frame, errors[2 * size..].iter().copied()))
    }

    /// Leaves that state in the frame.
    fn rates_after(&self, frame: &mut Vec<f64>, changes: &[f64]) -> Vec<f64> {
        for (track, change) in self.variables.iter().zip(changes) {
            frame[track.slot] = track.value + change;
        }
        let mut rates = vec![0.0; changes.len()];
        self.branch.rates(frame, &self.wishes, &mut rates);
        rates
    }

    /// The derivative of the collocation equations.
    fn newton_matrix(&mut self, frame: &mut Vec<f64>, rates: &[f64], length: f64) -> Factors {
        let size = rates.len();
        let column = |index: usize| {
            let mut nudge = vec![0.0; size];
            nudge[index] = 1e-7 * self.variables[index].scale(1e-4);
            let moved = self.rates_after(frame, &nudge);
            Vec::from_iter(moved.iter().zip(rates).map(|(new, old)| (new - old) / nudge[index]))
        };
        let columns = Vec::from_iter((0..size).map(column));
        self.method.fastest_rate = (0..size).map(|it| -columns[it][it]).fold(0.0, f64::max);
        let entry = |row: usize, column: usize| {
            let slope = WEIGHTS[row / size][column / size] * columns[column % size][row % size];
            f64::from(row == column) - length * slope
        };
        Factors::new(3 * size, &entry)
    }
}
