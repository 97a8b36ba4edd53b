//! A flow, integrated by Dormand and Prince's method of order 5, with its interpolant of order 4.
//! Where stability and not accuracy holds the pieces short, an `implicit` method takes over.

mod implicit;

use std::rc::Rc;

use self::implicit::Method;
use super::motion::Steering;
use super::regime::Regime;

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

pub(super) struct Curve {
    pub regime: Rc<Regime>,
    pub steering: Steering,
    tolerance: f64,
    /// Where each piece begins, and last where the curve ends.
    pub knots: Vec<f64>,
    /// Five for each variable and piece.
    coefficients: Vec<[f64; 5]>,
    /// The length to try for the next piece.
    pub stride: f64,
    /// For how many pieces in a row nothing but the time has moved, though accuracy held them short.
    pub idle_pieces: usize,
    variables: Vec<Track>,
    rates: Vec<f64>,
    method: Method,
}

#[derive(Clone, Copy)]
struct Track {
    value: f64,
    peak: f64,
    slopes: [f64; 7],
}

/// No piece is accurate, however short.
pub(super) struct Stalled;

impl Curve {
    pub fn new(
        regime: Rc<Regime>,
        steering: Steering,
        frame: &mut Vec<f64>,
        tolerance: f64,
        stride: f64,
    ) -> Self {
        let motion = &regime.motion;
        let mut rates = vec![0.0; motion.slots.len()];
        motion.rates(frame, &steering, &mut rates);
        let track = |(&slot, &rate): (&usize, &f64)| Track {
            value: frame[slot],
            peak: 0.0,
            slopes: [rate; 7],
        };
        let variables = motion.slots.iter().zip(&rates).map(track).collect();
        let (knots, coefficients) = (vec![0.0], Vec::new());
        Self {
            regime,
            steering,
            tolerance,
            knots,
            coefficients,
            stride,
            idle_pieces: 0,
            variables,
            rates,
            method: Method::default(),
        }
    }

    pub fn end(&self) -> f64 {
        self.knots[self.knots.len() - 1]
    }

    /// Adds a piece that ends no later than `limit`.
    pub fn extend(&mut self, frame: &mut Vec<f64>, limit: f64) -> Result<(), Stalled> {
        let start = self.end();
        loop {
            let is_last = 1.01 * self.stride >= limit - start;
            let length = if is_last { limit - start } else { self.stride };
            let is_implicit = self.method.is_implicit;
            let error = match is_implicit {
                true => self.attempt_implicit(frame, length).unwrap_or(1e3),
                false => self.attempt(frame, length),
            };
            if error <= 1.0 {
                let growth = (0.9 * error.powf(-0.2)).min(10.0);
                self.reconsider_method(length);
                self.accept(frame, length, growth < 2.0, is_implicit);
                self.knots.push(if is_last { limit } else { start + length });
                self.stride = if is_last { self.stride.max(length) } else { length * growth };
                return Ok(());
            }
            self.stride = length * (0.9 * error.powf(-0.2)).max(0.1);
            if self.stride < 1e-15 * start.max(1e-6) {
                return Err(Stalled);
            }
        }
    }

    /// Takes the last piece back.
    pub fn retract(&mut self, frame: &mut Vec<f64>) {
        self.knots.pop();
        let kept = self.coefficients.len() - self.variables.len();
        let pieces = self.coefficients.drain(kept..);
        for ((track, piece), &slot) in
            self.variables.iter_mut().zip(pieces).zip(&self.regime.motion.slots)
        {
            (track.value, frame[slot]) = (piece[0], piece[0]);
        }
        self.regime.motion.rates(frame, &self.steering, &mut self.rates);
        self.variables
            .iter_mut()
            .zip(&self.rates)
            .for_each(|(track, rate)| track.slopes[0] = *rate);
    }

    /// Leaves the end in the frame, and gives its error as a share of what is tolerated.
    fn attempt(&mut self, frame: &mut Vec<f64>, length: f64) -> f64 {
        for (stage, weights) in STAGES.iter().enumerate() {
            for (track, &slot) in self.variables.iter().zip(&self.regime.motion.slots) {
                frame[slot] = track.value + length * track.blend(weights, STAGE_TIMES[stage]);
            }
            self.regime.motion.rates(frame, &self.steering, &mut self.rates);
            for (track, rate) in self.variables.iter_mut().zip(&self.rates) {
                track.slopes[stage + 1] = *rate;
            }
        }
        let mut worst = 0.0f64;
        for (track, &slot) in self.variables.iter().zip(&self.regime.motion.slots) {
            let error = (length * track.blend(&ERROR, 0.0)).abs()
                / (self.tolerance * track.scale(frame[slot]));
            worst = if error.is_finite() && frame[slot].is_finite() {
                worst.max(error)
            } else {
                f64::INFINITY
            };
        }
        worst
    }

    fn accept(&mut self, frame: &[f64], length: f64, is_held_short: bool, is_cubic: bool) {
        let mut moved = 0;
        for ((track, &slot), &rate) in
            self.variables.iter_mut().zip(&self.regime.motion.slots).zip(&self.rates)
        {
            let change = frame[slot] - track.value;
            let bow = length * track.slopes[0] - change;
            let twist = change - length * track.slopes[6] - bow;
            self.coefficients.push([
                track.value,
                change,
                bow,
                twist,
                if is_cubic { 0.0 } else { length * track.blend(&DENSE, 0.0) },
            ]);
            moved += usize::from(change.abs() > 10.0 * self.tolerance * track.scale(frame[slot]));
            (track.value, track.slopes[0]) = (frame[slot], rate);
            track.peak = track.peak.max(track.value.abs());
        }
        self.idle_pieces = if moved <= 1 && is_held_short { self.idle_pieces + 1 } else { 0 };
    }

    /// The times before `end` that show the curve's shape, no further apart than `gap`.
    pub fn sample_times(&self, end: f64, gap: f64) -> Vec<f64> {
        let pieces = self.knots.windows(2).take_while(|piece| piece[0] < end);
        let times = pieces.flat_map(|piece| {
            let length = piece[1].min(end) - piece[0];
            let count = (length / gap).ceil().max(1.0);
            (0..count as u32).map(move |part| piece[0] + length * f64::from(part) / count)
        });
        times.skip(1).collect()
    }

    /// Writes the state at this time into the frame.
    pub fn visit(&self, frame: &mut [f64], time: f64) {
        let (count, pieces) = (self.variables.len(), self.knots.len() - 1);
        if pieces == 0 {
            return self
                .variables
                .iter()
                .zip(&self.regime.motion.slots)
                .for_each(|(it, &slot)| frame[slot] = it.value);
        }
        let piece = self.knots[1..pieces].partition_point(|&knot| knot < time);
        let done = (time - self.knots[piece]) / (self.knots[piece + 1] - self.knots[piece]);
        let left = 1.0 - done;
        for ([a, b, c, d, e], &slot) in
            self.coefficients[piece * count..].iter().zip(&self.regime.motion.slots)
        {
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
