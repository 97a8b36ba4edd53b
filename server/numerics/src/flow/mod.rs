//! One validated step of a differential equation, from a whole set.
//!
//! A step proposes a polynomial in the symbols and time (`series`), bounds its defect, which is the
//! amount by which it fails the equation, and from that bounds its distance from every true run
//! (`deviation`). The proof never differentiates the rates more than once, so kinks, steps and inputs
//! need no special case: they show up as a larger defect. A flow that is `stiff` gets another proposal.

mod deviation;
mod series;
mod stiff;
mod surface;

use hybrid_logic::{Interval, Term};

use self::deviation::Deviation;
use self::series::Expander;
use self::stiff::Manifold;
pub(crate) use self::stiff::Stiffness;
pub use self::surface::{Passage, Surface};
use crate::map::{Map, Signature};
use crate::model::TaylorModel;
use crate::rounding::{above, norm};
use crate::set::Set;
use crate::tape::Regularity;

const ATTEMPTS: usize = 24;

/// The right-hand side of a differential equation.
#[derive(Clone, Debug)]
pub struct Field {
    rates: Map,
    expander: Expander,
}

/// Why no step could be validated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stall {
    /// The rate of the state with this index has no finite bound on the set.
    UnboundedRate(usize),
    /// Even the shortest step was too inaccurate.
    NoProgress,
}

/// Encloses every run from a set, for as long as it lasts within `duration`.
#[derive(Clone, Debug)]
pub struct Step {
    /// The limit that was asked for, or a number of few binary digits, so that sums stay exact.
    pub duration: f64,
    /// A limit for the next step that is likely to need no second attempt.
    pub next_limit: f64,
    /// If `Continuous`, every start has a run for the whole step, whatever the inputs do.
    pub regularity: Regularity,
    /// The parameters, then the states, with the time axis spanning the step.
    pub tube: Vec<TaylorModel>,
    pub end: Set,
    start: Set,
    /// The proposed polynomials, with the step spanning `[0, 1]`.
    proposal: Vec<TaylorModel>,
    deviation: Deviation,
}

/// What all the attempts at one step share.
struct Plan<'a> {
    set: &'a Set,
    series: Vec<TaylorModel>,
    rate_errors: Vec<f64>,
    tolerance: f64,
    manifold: Option<Manifold>,
}

impl Field {
    /// `rates` has a term for each of the signature's states.
    pub fn new(rates: &[Term], signature: &Signature) -> Self {
        let rates = Map::new(rates, signature);
        Self { expander: Expander::new(&rates.tape), rates }
    }

    /// The longest step, up to a positive and finite `limit`, that adds about `tolerance` of each
    /// state's magnitude to the errors that a shorter step would also have.
    pub fn step(&self, set: &Set, limit: f64, tolerance: f64) -> Result<Step, Stall> {
        if let Some(step) = self.stiff_step(set, limit, tolerance) {
            return Ok(step);
        }
        let arguments = Map::arguments(set.space, set, set.states.iter().cloned());
        let (series, rate_errors) =
            self.expander.expand(set.space, &arguments, set.parameters.len());
        if let Some(state) = rate_errors.iter().position(|error| error.is_infinite()) {
            return Err(Stall::UnboundedRate(state));
        }
        self.longest_step(&Plan { set, series, rate_errors, tolerance, manifold: None }, limit)
    }

    fn longest_step(&self, plan: &Plan, limit: f64) -> Result<Step, Stall> {
        let mut duration = plan.first_guess(limit);
        for _ in 0..ATTEMPTS {
            if !duration.is_normal() {
                break;
            }
            match self.attempt(plan, duration) {
                Ok(step) => return Ok(step),
                Err(shrink) => duration = few_digits(duration * shrink.clamp(0.1, 0.8)),
            }
        }
        Err(Stall::NoProgress)
    }

    /// For each state, the error in its rate that the width of the set causes.
    pub fn rate_errors(&self, set: &Set) -> Vec<f64> {
        let (rates, _) = self.rates.values(set, set.states.iter().cloned());
        rates.iter().map(TaylorModel::error).collect()
    }

    /// The step, or a factor by which to shorten it.
    fn attempt(&self, plan: &Plan, duration: f64) -> Result<Step, f64> {
        let Plan { set, tolerance, .. } = *plan;
        let proposal: Vec<_> =
            plan.series.iter().map(|series| stretched(series, duration)).collect();
        let mut tube: Vec<_> = proposal.iter().map(|state| centred(state.clone())).collect();
        let (mut rates, _) = self.rates.values(set, tube.iter().cloned());
        let velocities: Vec<_> = proposal.iter().map(|x| centred(x.time_derivative())).collect();
        let scales = scales(&proposal);
        let allowed = plan.allowed(&scales, duration);
        let smooth = residuals(&rates, &velocities, duration);
        let smooth_defects = match &plan.manifold {
            None => magnitudes(&smooth),
            Some(manifold) => manifold.effects(&smooth, duration),
        };
        let excess = greatest_ratio(&smooth_defects, &allowed);
        let steepness = 1.0 / (set.space.order as f64 * 0.6);
        if excess > 1.0 {
            return Err(0.85 * excess.powf(-steepness));
        }

        // The Jacobian is bounded where runs are assumed to stay, and then they are shown to.
        let errors = set.errors().iter().zip(&smooth_defects).zip(&scales);
        let mut assumed: Vec<f64> =
            errors.map(|((old, new), scale)| 1.5 * (old + new) + 4.0 * tolerance * scale).collect();
        for _ in 0..3 {
            let slopes = self.rates.slopes(set, &tube, &assumed);
            let regularity = self.rates.cover_remainder(set, &tube, &assumed, &slopes, &mut rates);
            let rough =
                slopes.rough.contains(&true).then(|| residuals(&rates, &velocities, duration));
            let deviation = match (&plan.manifold, &rough) {
                (None, None) => Deviation::new(&set.remainder, &slopes, duration, &smooth_defects),
                (None, Some(rough)) => {
                    Deviation::new(&set.remainder, &slopes, duration, &magnitudes(rough))
                }
                (Some(manifold), _) => {
                    manifold.deviation(set, &slopes, duration, rough.as_ref().unwrap_or(&smooth))
                }
            };
            let deviation = deviation.ok_or(0.4)?;
            if !deviation.reach.iter().zip(&assumed).all(|(reach, assumed)| reach < assumed) {
                assumed.iter_mut().zip(&deviation.reach).for_each(|(a, r)| *a = a.max(1.5 * r));
                continue;
            }
            let wasted = plan.wasted(&deviation, &scales);
            if wasted > 1.0 {
                return Err(0.85 / wasted.sqrt());
            }
            let growth = (0.9 * excess.powf(-steepness)).min(0.9 / wasted.sqrt()).clamp(0.95, 4.0);
            let ends = proposal.iter().zip(&deviation.added);
            let ends = ends.map(|(state, &added)| state.at_time(Interval::ONE).widened(added));
            let mut end = set.successor(ends.collect(), deviation.moved.clone());
            end.stiffness = set.stiffness.after(&deviation, duration);
            tube.iter_mut().zip(&deviation.reach).for_each(|(x, r)| x.error = above(x.error + r));
            tube.splice(0..0, set.parameters.iter().cloned());
            let (start, next_limit) = (set.clone(), few_digits(duration * growth));
            return Ok(Step {
                duration,
                next_limit,
                regularity,
                tube,
                end,
                start,
                proposal,
                deviation,
            });
        }
        Err(0.4)
    }
}

impl Plan<'_> {
    /// The duration at which the last terms of the series are about as large as the error allowed.
    fn first_guess(&self, limit: f64) -> f64 {
        let order = self.set.space.order;
        let mut duration = limit;
        for _ in 0..2 {
            let sizes = self.series.iter().map(|series| {
                series.blocks().take(3).rev().fold(0.0, |sum, block| sum * duration + norm(block))
            });
            let allowed = self.allowed(&with_floor(sizes.collect()), duration);
            for (series, allowed) in self.series.iter().zip(allowed) {
                let size = norm(series.block(order));
                duration = duration.min((4.0 * allowed / size).powf(1.0 / order as f64));
            }
        }
        if duration < limit { few_digits(duration) } else { limit }
    }

    fn allowed(&self, scales: &[f64], duration: f64) -> Vec<f64> {
        let states = scales.iter().zip(self.set.errors()).zip(&self.rate_errors);
        let allowed = |((scale, error), rate_error): ((&f64, &f64), &f64)| {
            self.tolerance * scale + 0.005 * error + 2.0 * rate_error * duration
        };
        states.map(allowed).collect()
    }

    /// How the remainder's needless growth compares with what is bearable.
    fn wasted(&self, deviation: &Deviation, scales: &[f64]) -> f64 {
        let share = (100.0 * self.tolerance).clamp(3e-5, 0.05);
        let floor = (30.0 * self.tolerance).max(1e-7);
        let bearable = deviation.reach.iter().zip(scales).map(|(r, s)| share * r + floor * s);
        greatest_ratio(&deviation.waste, &bearable.collect::<Vec<_>>())
    }
}

impl Step {
    /// Encloses the states at all these times, which count from the start of the step and are
    /// clipped to it.
    pub fn at(&self, times: Interval) -> Set {
        let scaled = (times / self.duration).max(Interval::ZERO).min(Interval::ONE);
        let (moved, added) = self.deviation.at(scaled, &self.start.remainder);
        let states = self.proposal.iter().zip(added);
        let states = states.map(|(state, added)| state.at_time(scaled).widened(added));
        self.start.successor(states.collect(), moved)
    }
}

/// With `[0, duration]` scaled to `[0, 1]`. Rounding is harmless: this only defines a proposal.
fn stretched(series: &TaylorModel, duration: f64) -> TaylorModel {
    let (mut model, mut factor) = (series.clone(), 1.0);
    let used = (1..series.block_count()).rfind(|&power| norm(series.block(power)) != 0.0);
    model.coefficients.truncate((1 + used.unwrap_or(0)) * series.space.basis.len());
    for power in 1..model.block_count() {
        factor *= duration;
        model.block_mut(power).iter_mut().for_each(|coefficient| *coefficient *= factor);
    }
    model
}

fn centred(mut model: TaylorModel) -> TaylorModel {
    model.restrict(model.space.symbols(), Interval::new(0.0, 1.0));
    model
}

/// By how much the proposal fails the equation. The defects are their magnitudes.
fn residuals(rates: &[TaylorModel], velocities: &[TaylorModel], duration: f64) -> Vec<TaylorModel> {
    let residual = |(rate, velocity): (&TaylorModel, &TaylorModel)| {
        let mut residual = velocity.clone();
        residual.add_multiple(Interval::point(-duration), rate);
        residual
    };
    rates.iter().zip(velocities).map(residual).collect()
}

fn magnitudes(models: &[TaylorModel]) -> Vec<f64> {
    models.iter().map(|model| above(model.norm() + model.error)).collect()
}

fn scales(proposal: &[TaylorModel]) -> Vec<f64> {
    with_floor(proposal.iter().map(TaylorModel::norm).collect())
}

/// A state that is near zero borrows a scale from the others, or its steps would never end.
fn with_floor(mut scales: Vec<f64>) -> Vec<f64> {
    let floor = 1e-9 + 1e-3 * scales.iter().copied().fold(0.0, f64::max).min(1.0);
    scales.iter_mut().for_each(|scale| *scale = scale.max(floor));
    scales
}

fn greatest_ratio(values: &[f64], limits: &[f64]) -> f64 {
    let ratios = values.iter().zip(limits).map(|(value, limit)| value / limit);
    ratios.fold(0.0, |most, ratio| if ratio.is_nan() { f64::INFINITY } else { ratio.max(most) })
}

/// Rounds down to five binary digits.
fn few_digits(duration: f64) -> f64 {
    f64::from_bits(duration.to_bits() & !((1 << 48) - 1))
}
