//! One vector as time passes, with its error.

use hybrid_logic::Interval;

use super::growth::Growth;
use super::{Direction, LinearFlow};
use crate::rounding::{above, add_magnitudes, add_scaled, length, roundoff};

const HIGHEST_ORDER: usize = 14;

/// All vectors are in the scaled coordinates of its direction.
#[derive(Clone)]
pub(super) struct Solution<'a> {
    pub flow: &'a LinearFlow,
    direction: Direction,
    growth: Growth,
    pub vector: Vec<f64>,
    /// The errors of all steps, each grown at the rate of `growth` since.
    errors: f64,
}

/// One step of the exact solution through a solution's vector, as `θ` goes from 0 to 1.
pub(super) struct Expansion {
    pub time: f64,
    pub end: Vec<f64>,
    /// At least the distance of `end` from the exact one.
    pub error: f64,
    /// The same for the coordinates that move.
    pub moving_error: f64,
    /// The coefficients of `θ` and `θ²`.
    pub first: Vec<f64>,
    pub second: Vec<f64>,
    /// Bounds the rest of the series, and with each term times its order, the rest of the derivative.
    pub higher: Vec<f64>,
    /// A ball that covers what those leave out, for the solution and for its derivative.
    pub noise: f64,
}

impl Expansion {
    /// With twice the noise, at least the distance of a coordinate from its chord.
    pub fn bend(&self, index: usize) -> f64 {
        // `θ - θ^k` is at most 1/4 for `k = 2`, and below `0.13 k` after that.
        0.25 * self.second[index].abs() + 0.13 * self.higher[index]
    }
}

impl<'a> Solution<'a> {
    /// `entries` are in the coordinates of the user.
    pub fn new(
        flow: &'a LinearFlow,
        direction: Direction,
        duration: f64,
        entries: impl IntoIterator<Item = (usize, Interval)>,
    ) -> Self {
        let (mut vector, mut radii) = (vec![0.0; flow.size], Vec::new());
        for (index, value) in entries {
            let scale = flow.scales[index];
            let scaled = value * if direction == Direction::Forward { 1.0 / scale } else { scale };
            vector[index] = scaled.mid();
            radii.push(scaled.radius());
        }
        Self { flow, direction, growth: flow.growth(duration), vector, errors: length(&radii) }
    }

    /// At least the distance from the exact vector.
    pub fn error(&self) -> f64 {
        above(self.growth.factor * self.errors)
    }

    /// At least the effect of the errors so far, and of one more, throughout the next step.
    pub fn error_within(&self, time: f64, more: f64) -> f64 {
        above(self.growth.factor * (self.errors * self.growth.gain(time) + more))
    }

    /// Expands until the noise is about `negligible`.
    pub fn expand(&self, time: f64, negligible: f64) -> Expansion {
        let flow = self.flow;
        let norm_bound =
            flow.norm_bound(time).min(above(self.growth.factor * self.growth.gain(time)));
        // A form's coefficient of a frozen coordinate feeds nothing, so the errors need not grow with it.
        let (mut active, mut inert) = (self.vector.clone(), vec![0.0; flow.size]);
        for index in
            (0..flow.size).filter(|&it| self.direction == Direction::Backward && flow.is_frozen[it])
        {
            std::mem::swap(&mut active[index], &mut inert[index]);
        }
        let mut terms =
            flow.terms(self.direction, &active, time, negligible / norm_bound / 8.0, HIGHEST_ORDER);
        let remainder =
            |order: usize| order as f64 * norm_bound * (terms[order].length + terms[order].error);
        let order =
            (3..terms.len()).min_by(|a, b| remainder(*a).total_cmp(&remainder(*b))).unwrap_or(3);
        let rounding: f64 = (1..order).map(|k| k as f64 * terms[k].error).sum();
        let noise = above(remainder(order) + rounding);
        let mut higher = vec![0.0; flow.size];
        for (k, term) in terms.iter().enumerate().take(order).skip(3) {
            add_magnitudes(&mut higher, k as f64, &term.vector);
        }
        let (mut end, moving_error) = flow.moved(self.direction, &active, time);
        add_scaled(&mut end, 1.0, &inert);
        let error = above(moving_error + roundoff(1, length(&end)));
        let [first, second] = [1, 2].map(|k| std::mem::take(&mut terms[k].vector));
        Expansion { time, end, error, moving_error, first, second, higher, noise }
    }

    pub fn take(&mut self, time: f64, end: Vec<f64>, error: f64) {
        // The usual slack would compound over a million steps.
        self.errors = ((self.errors * self.growth.gain(time)).next_up() + error).next_up();
        self.vector = end;
    }

    pub fn advance(&mut self, mut time: f64) {
        while time > 0.0 {
            let step = self.flow.step_within(time, i32::MAX);
            let (end, error) = self.flow.moved(self.direction, &self.vector, step);
            self.take(step, end, error);
            time = self.after(time, step);
        }
    }

    /// Covers a time in steps whose `error_ratio` is at most 1, and shows each to `visit`.
    pub fn integrate(
        &mut self,
        mut time: f64,
        negligible: f64,
        error_ratio: impl Fn(&Self, &Expansion) -> f64,
        mut visit: impl FnMut(&Self, &Expansion),
    ) {
        let shortest = (time.log2().floor() as i32).min(self.flow.base()).saturating_sub(6);
        let mut exponent = self.flow.base();
        while time > 0.0 {
            let expansion = self.expand(self.flow.step_within(time, exponent), negligible);
            let (taken, error_ratio) =
                (expansion.time.log2().ceil() as i32, error_ratio(self, &expansion));
            if error_ratio > 1.0 && taken > shortest {
                exponent = taken - 1;
                continue;
            }
            visit(self, &expansion);
            exponent = taken + i32::from(error_ratio < 0.2);
            time = self.after(time, expansion.time);
            self.take(expansion.time, expansion.end, expansion.error);
        }
    }

    /// What is left of a time. The difference is exact, unless the step is absurdly small beside it.
    fn after(&mut self, time: f64, step: f64) -> f64 {
        let rest = Interval::point(time) - step;
        if !rest.is_point() {
            self.errors = f64::INFINITY;
        }
        if self.errors.is_finite() { rest.lo() } else { 0.0 }
    }
}
