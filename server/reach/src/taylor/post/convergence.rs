//! Ends a flow that converges, by proposing an invariant set around its equilibrium.
//!
//! How far a flow has yet to go is only guessed, from the decay of its speed. The fixpoint then checks
//! the guess: the parallelotope is expanded like any other, until its flow enters it again.

use hybrid_core::Signs;
use hybrid_logic::Interval;
use hybrid_numerics::Set;

use super::{Post, Successor};
use crate::taylor::tuning::{CONVERGED, EQUILIBRIUM_MARGIN, NOISY_SHARE, SAMPLE_SPACING};
use crate::taylor::{Atom, Evaluation, Result, State, Trial, time};

/// What a flow has done since it entered its location.
#[derive(Default)]
pub struct Convergence {
    pub elapsed: f64,
    pub steps: u64,
    /// Encloses each dimension over all that time.
    pub hull: Vec<Interval>,
    /// How often the Poincaré section was crossed, and the side of it on which the flow last was.
    pub turns: u32,
    side: Option<Signs>,
    latest: Option<Sample>,
}

/// The flow at one time.
struct Sample {
    elapsed: f64,
    steps: u64,
    set: Set,
    /// The time midway from the sample before, and the greatest speed between, in extents.
    speed: Option<(f64, f64)>,
}

impl Convergence {
    pub fn note(&mut self, duration: f64, values: &Evaluation) {
        let ranges = &values.ranges[values.tube.parameters..];
        (self.elapsed, self.steps) = (self.elapsed + duration, self.steps + 1);
        self.hull.iter_mut().zip(ranges).for_each(|(hull, &range)| *hull = hull.hull(range));
        self.hull.extend(&ranges[self.hull.len()..]);
    }

    pub fn note_side(&mut self, signs: Signs) {
        if signs.is_strict() {
            self.turns += u32::from(self.side.replace(signs).is_some_and(|last| last != signs));
        }
    }

    /// The scale of a dimension's movement.
    fn extent(&self, dim: usize) -> f64 {
        self.hull[dim].width() + 1e-6 * self.hull[dim].magnitude() + 1e-9
    }

    /// If a sample is due, the share of their extents that the dimensions may still move, were their
    /// speed to keep decaying exponentially. Those that `drift` do not count.
    fn way_left(&mut self, set: &Set, drift: &dyn Fn(usize) -> bool) -> Option<f64> {
        let (elapsed, steps) = (self.elapsed, self.steps);
        let is_recent = |it: &Sample| steps < it.steps + 2 || elapsed < SAMPLE_SPACING * it.elapsed;
        (!self.latest.as_ref().is_some_and(is_recent)).then_some(())?;
        let speed = self.latest.as_ref().map(|last| {
            let moved = (0..self.hull.len()).filter(|&dim| !drift(dim)).map(|dim| {
                let shift = (set.polynomials()[dim].clone() - &last.set.polynomials()[dim]).range();
                let growth = set.errors()[dim] - last.set.errors()[dim];
                (shift.magnitude() + growth.max(0.0)) / self.extent(dim)
            });
            (0.5 * (elapsed + last.elapsed), moved.fold(0.0, f64::max) / (elapsed - last.elapsed))
        });
        let last = self.latest.replace(Sample { elapsed, steps, set: set.clone(), speed })?;
        let (when, speed) = speed?;
        let slowing = last.speed.filter(|&(_, faster)| faster > speed);
        let way = slowing.map(|(earlier, faster)| speed * (when - earlier) / (faster / speed).ln());
        // What would take many times as long again to show is as good as at rest.
        Some(way.unwrap_or(f64::INFINITY).min(30.0 * speed * elapsed))
    }
}

impl Post<'_> {
    /// Whether all that follows the state is covered, or is left to a successor.
    pub(super) fn is_closed(&mut self, state: &State, has_deadline: bool) -> Result<bool> {
        let (trial, location, accuracy) = (self.trial, &state.location, &self.trial.accuracy);
        let segment = std::cell::LazyCell::new(|| state.segment());
        if self.covers.iter().any(|it| it.is_at_equilibrium && it.contains(&segment)) {
            return Ok(true);
        }
        let Convergence { elapsed, steps, .. } = self.convergence;
        if let (Some(horizon), Some(clock)) = (&trial.cache.query.horizon, location.time_dim()) {
            let left = Interval::from(horizon).lo() - state.set.polynomials()[clock].centre();
            if !accuracy.forgets_time || left < 3.0 * elapsed {
                return Ok(false);
            }
        }
        let is_overdue = (steps as f64).max(elapsed / 1e9) > accuracy.longest_flow as f64;
        let drifts = |dim: usize| {
            location.rate_signs[dim].is_strict() && (is_overdue || is_spent(state, dim, trial))
        };
        let way = self.convergence.way_left(&state.set, &drifts);
        let way = way.filter(|&way| way <= accuracy.converged && !has_deadline);
        let Some(way) = way.or(is_overdue.then_some(0.0)) else { return Ok(false) };
        let (dims, past) = (0..location.slots.len(), &self.convergence);
        let pads = Vec::from_iter(dims.clone().map(|dim| {
            let is_still = location.rate_signs[dim] == Signs::ZERO || drifts(dim);
            if is_still { 0.0 } else { EQUILIBRIUM_MARGIN * way * past.extent(dim) }
        }));
        if way > CONVERGED && !self.has_room(state, &pads, way) {
            return Ok(false);
        }
        let noisy = (0..)
            .zip(state.set.errors())
            .filter(|&(dim, &error)| error > NOISY_SHARE * past.extent(dim));
        let is_noisy = noisy.count() > 1 && !is_overdue && location.time_dim().is_none();
        let released = dims.filter(|&dim| drifts(dim) && location.time_dim() != Some(dim));
        let released = Vec::from_iter(released.map(|dim| location.slots[dim]));
        let resting = state.jump(&location.identity, &released, trial)?;
        let Some(resting) = resting.and_then(State::admitted) else { return Ok(true) };
        let pad_of = |&var| location.atoms.dim(var).map_or(0.0, |dim| pads[dim]);
        let pads = Vec::from_iter(resting.location.tracked().iter().map(pad_of));
        if !(is_noisy && self.close_flow(&resting, &pads)?) {
            self.successors.push(Successor::Converging(resting, pads));
        }
        Ok(true)
    }

    /// Whether twice these pads keep clear of what is forbidden, and add little to the bounds.
    fn has_room(&self, state: &State, pads: &[f64], way: f64) -> bool {
        let pads = Vec::from_iter(pads.iter().map(|pad| 2.0 * pad));
        let (bounds, hull) = (state.padded(&pads).bounds(), &self.convergence.hull);
        let is_inside = |dim: usize| pads[dim] == 0.0 || hull[dim].encloses(bounds[dim]);
        let adds_little = self.trial.cache.query.observed.is_empty()
            || way <= 0.03 * self.trial.accuracy.converged
            || (0..pads.len()).all(is_inside);
        adds_little && self.forbidden_near(state, &pads).is_none()
    }
}

/// Whether a dimension that moves one way can no longer change anything: it is only compared, and
/// moves away from all that it is compared with.
fn is_spent(State { location, facts, .. }: &State, dim: usize, trial: &Trial) -> bool {
    let (slot, atoms) = (&trial.cache.slots[location.slots[dim]], &location.atoms);
    let recedes = |(atom, &own): (&Atom, &Signs)| {
        let slope = atom.derivative.signs(|it| facts.signs[it]);
        !atom.term.mentions(slot.var) || (own.is_strict() && slope.among(own | Signs::ZERO))
    };
    slot.var == time()
        || (slot.is_inert && atoms.list[..atoms.compared].iter().zip(&facts.signs).all(recedes))
}
