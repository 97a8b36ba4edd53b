//! A flow, integrated by Dormand and Prince's method of order 5, with its interpolant of order 4.
//! Where stability and not accuracy holds the steps short, the implicit method of `radau` takes over.

mod radau;

use std::rc::Rc;

use hybrid_logic::Var;

use self::radau::Method;
use super::branch::Branch;
use crate::plan::Pick;

const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const STAGE_TIMES: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];
const DENSE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

pub struct Solution {
    pub branch: Rc<Branch>,
    /// The loose rates, and the wishes that they came from.
    pub picks: Vec<Pick>,
    wishes: Vec<(Var, f64)>,
    tolerance: f64,
    /// Where each step begins, and last where the solution ends.
    pub knots: Vec<f64>,
    /// Of the interpolant, for each step and variable.
    coefficients: Vec<[f64; 5]>,
    /// The length to try for the next step.
    pub stride: f64,
    /// For how many steps in a row nothing but the time has moved, though accuracy held them short.
    pub idle_steps: usize,
    variables: Vec<Track>,
    /// The last that were computed.
    rates: Vec<f64>,
    method: Method,
}

/// A variable that moves.
struct Track {
    slot: usize,
    /// At the end of the solution.
    value: f64,
    /// The greatest size that it has had.
    peak: f64,
    /// At each stage of the step in hand.
    slopes: [f64; 7],
}

impl Solution {
    pub fn new(
        branch: Rc<Branch>,
        picks: Vec<Pick>,
        wishes: Vec<(Var, f64)>,
        frame: &mut Vec<f64>,
        tolerance: f64,
        stride: f64,
    ) -> Self {
        let mut rates = vec![0.0; branch.slots.len()];
        branch.rates(frame, &wishes, &mut rates);
        let track =
            |(&slot, &rate)| Track { slot, value: frame[slot], peak: 0.0, slopes: [rate; 7] };
        Self {
            variables: branch.slots.iter().zip(&rates).map(track).collect(),
            knots: vec![0.0],
            coefficients: Vec::new(),
            idle_steps: 0,
            method: Method::default(),
            branch,
            picks,
            wishes,
            tolerance,
            stride,
            rates,
        }
    }

    pub fn end(&self) -> f64 {
        self.knots[self.knots.len() - 1]
    }

    /// Adds a step that ends by `limit`, and gives its end. `None` if no step is short enough.
    pub fn extend(&mut self, frame: &mut Vec<f64>, limit: f64) -> Option<f64> {
        let start = self.end();
        loop {
            let is_last = 1.01 * self.stride >= limit - start;
            let length = if is_last { limit - start } else { self.stride };
            let is_implicit = self.method.is_implicit;
            let error = match is_implicit {
                true => self.attempt_implicit(frame, length).unwrap_or(1e3),
                false => self.attempt(frame, length),
            };
            let growth = (0.9 * error.powf(-0.2)).min(10.0);
            if error <= 1.0 {
                self.reconsider_method(length);
                self.accept(frame, length, growth < 2.0, is_implicit);
                self.knots.push(if is_last { limit } else { start + length });
                self.stride = if is_last { self.stride.max(length) } else { length * growth };
                return Some(self.end());
            }
            self.stride = length * growth.max(0.1);
            (self.stride >= 1e-15 * start.max(1e-6)).then_some(())?;
        }
    }

    /// Takes the last step back, and makes the next one shorter.
    pub fn retract(&mut self, frame: &mut Vec<f64>) {
        self.stride = 0.3 * (self.knots.pop().unwrap_or_default() - self.end());
        let last = self.coefficients.drain(self.coefficients.len() - self.variables.len()..);
        for (track, [start, ..]) in self.variables.iter_mut().zip(last) {
            (track.value, frame[track.slot]) = (start, start);
        }
        self.evaluate_stage(frame, 0);
    }

    fn evaluate_stage(&mut self, frame: &mut Vec<f64>, stage: usize) {
        self.branch.rates(frame, &self.wishes, &mut self.rates);
        self.variables.iter_mut().zip(&self.rates).for_each(|(it, rate)| it.slopes[stage] = *rate);
    }

    /// Leaves the end in the frame, and gives its error as a share of what is tolerated.
    fn attempt(&mut self, frame: &mut Vec<f64>, length: f64) -> f64 {
        for (stage, weights) in STAGES.iter().enumerate() {
            for track in &self.variables {
                frame[track.slot] = track.value + length * track.blend(weights, STAGE_TIMES[stage]);
            }
            self.evaluate_stage(frame, stage + 1);
        }
        self.share_of_tolerance(
            frame,
            self.variables.iter().map(|it| length * it.blend(&ERROR, 0.0)),
        )
    }

    /// Of the worst error of the state in the frame.
    fn share_of_tolerance(&self, frame: &[f64], errors: impl Iterator<Item = f64>) -> f64 {
        self.variables.iter().zip(errors).fold(0.0, |worst, (track, error)| {
            let share = error.abs() / (self.tolerance * track.scale(frame[track.slot]));
            let is_finite = share.is_finite() && frame[track.slot].is_finite();
            if is_finite { share.max(worst) } else { f64::INFINITY }
        })
    }

    fn accept(&mut self, frame: &[f64], length: f64, is_held_short: bool, is_cubic: bool) {
        let mut moved = 0;
        for (track, &rate) in self.variables.iter_mut().zip(&self.rates) {
            let end = frame[track.slot];
            let change = end - track.value;
            let bow = length * track.slopes[0] - change;
            let twist = change - length * track.slopes[6] - bow;
            let quartic = if is_cubic { 0.0 } else { length * track.blend(&DENSE, 0.0) };
            self.coefficients.push([track.value, change, bow, twist, quartic]);
            moved += usize::from(change.abs() > 10.0 * self.tolerance * track.scale(end));
            (track.value, track.slopes[0], track.peak) = (end, rate, track.peak.max(end.abs()));
        }
        self.idle_steps = if moved <= 1 && is_held_short { self.idle_steps + 1 } else { 0 };
    }

    /// The times before `end` that show the solution's shape, no further apart than `gap`.
    pub fn times(&self, end: f64, gap: f64) -> Vec<f64> {
        let steps = self.knots.windows(2).take_while(|step| step[0] < end);
        let times = steps.flat_map(|step| {
            let length = step[1].min(end) - step[0];
            let count = (length / gap).ceil().max(1.0);
            (0..count as u32).map(move |part| step[0] + length * f64::from(part) / count)
        });
        times.skip(1).collect()
    }

    /// Writes the state at this time into the frame.
    pub fn write(&self, frame: &mut [f64], time: f64) {
        let (count, steps) = (self.variables.len(), self.knots.len() - 1);
        if steps == 0 {
            return self.variables.iter().for_each(|track| frame[track.slot] = track.value);
        }
        let step = self.knots[1..steps].partition_point(|&knot| knot < time);
        let done = (time - self.knots[step]) / (self.knots[step + 1] - self.knots[step]);
        let (left, coefficients) = (1.0 - done, &self.coefficients[step * count..]);
        for ([a, b, c, d, e], &slot) in coefficients.iter().zip(&self.branch.slots) {
            frame[slot] = a + done * (b + left * (c + done * (d + left * e)));
        }
    }
}

impl Track {
    /// Relative to the first slope, so that a constant rate meets no rounding.
    #[inline]
    fn blend(&self, weights: &[f64], total: f64) -> f64 {
        let mut sum = 0.0;
        for (weight, slope) in weights.iter().zip(&self.slopes).skip(1) {
            sum += weight * (slope - self.slopes[0]);
        }
        total * self.slopes[0] + sum
    }

    fn scale(&self, end: f64) -> f64 {
        self.value.abs().max(end.abs()).max(0.01 * self.peak).max(1e-9)
    }
}
