//! Steps that are far longer than the fastest modes of a flow last.
//!
//! The proposal follows the slow manifold: its fast modes are solved for, not integrated, so it need
//! not begin at the set. The distance between the two counts as a deviation that dies away. As in any
//! step, the proof rests on the defect alone, here taken in the coordinates of `modes`.

mod modes;

use super::deviation::{Deviation, Fading};
use super::{Field, Plan, Step};
use crate::map::{Map, Slopes};
use crate::model::{MAX_ORDER, Space, TaylorModel};
use crate::rounding::{above, add_scaled};
use crate::set::Set;

pub(super) use self::modes::Modes;

/// A stiff step is tried after this many others, and then ever more rarely.
const PATIENCE: u32 = 64;
/// A mode is fast if it dies away at this share of the greatest rate that is not yet solved for.
const FAST_SHARE: f64 = 0.1;
/// A stiff step costs as much as many others. Its duration times the fastest rate must come to the
/// first number within the second number of steps.
const WORTHWHILE: (f64, u32) = (2.0, 12);
/// How much more than a step may err the set may lie off the slow manifold.
const LONGEST_LEAP: f64 = 4.0;

/// What the last steps of a set have shown. It guides the next, and no bound rests on it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Stiffness {
    /// The modes that the last step solved for.
    fast: usize,
    /// The greatest rate at which another one died away.
    next_rate: f64,
    steps: u32,
    /// The stiff steps in a row that did not pay.
    short: u32,
}

impl Stiffness {
    pub(super) fn after(self, deviation: &Deviation, duration: f64) -> Self {
        let is_short = |modes: &Modes| modes.rates.iter().all(|it| it * duration < WORTHWHILE.0);
        Self {
            fast: deviation.modes().map_or(0, Modes::count),
            next_rate: deviation.strain() / duration,
            steps: self.steps.saturating_add(1),
            short: if deviation.modes().is_some_and(is_short) { self.short + 1 } else { 0 },
        }
    }

    fn is_due(self) -> bool {
        let is_round = self.steps.is_power_of_two() || self.steps.is_multiple_of(4 * PATIENCE);
        self.steps >= PATIENCE && is_round && self.next_rate > 0.0
    }
}

/// How a proposal treats the fast modes.
pub(super) struct Manifold {
    modes: Modes,
    /// From where the proposal begins to the polynomials of the set.
    leap: Vec<TaylorModel>,
}

impl Field {
    /// `None` unless the flow is stiff here, and such a step pays.
    pub(super) fn stiff_step(&self, set: &Set, limit: f64, tolerance: f64) -> Option<Step> {
        let known = set.stiffness;
        let is_tried = (known.fast > 0 && known.short < WORTHWHILE.1) || known.is_due();
        if !is_tried || set.space.order >= MAX_ORDER {
            return None;
        }
        let jacobian = self.rates.slopes(set, &set.states, set.errors()).middle;
        let step = |most: usize, slowest: f64| {
            let modes = Modes::new(&jacobian, most, slowest).filter(|modes| modes.has_gap)?;
            self.longest_step(&self.plan_along(set, modes, limit, tolerance)?, limit).ok()
        };
        let with_more = known.is_due().then(|| step(usize::MAX, FAST_SHARE * known.next_rate));
        with_more.flatten().or_else(|| step(known.fast, 0.0))
    }

    fn plan_along<'a>(
        &self,
        set: &'a Set,
        modes: Modes,
        limit: f64,
        tolerance: f64,
    ) -> Option<Plan<'a>> {
        let series = self.slow_series(set, &modes);
        let begun = |series: &TaylorModel| TaylorModel {
            coefficients: series.block(0).to_vec(),
            ..series.clone()
        };
        let starts = Vec::from_iter(series.iter().map(begun));
        let leap = Vec::from_iter(set.states.iter().zip(&starts).map(|(own, at)| own.clone() - at));
        let (rates, _) = self.rates.values(set, starts.iter().cloned());
        let errors = rates.iter().map(|rate| TaylorModel::zero(set.space, 1).widened(rate.error));
        let manifold = Manifold { modes, leap };
        let rate_errors = manifold.effects(&Vec::from_iter(errors), limit);
        let plan = Plan { set, series, rate_errors, tolerance, manifold: None };
        let allowed = plan.allowed(&super::scales(&starts), limit);
        let mut rows = manifold.leap.iter().zip(allowed).zip(set.errors());
        let is_near = rows.all(|((leap, allowed), error)| {
            leap.norm() <= LONGEST_LEAP * (allowed + error) && allowed.is_finite()
        });
        is_near.then_some(Plan { manifold: Some(manifold), ..plan })
    }

    /// Each round integrates the residual of the slow modes, and divides that of the fast ones by
    /// their rates.
    fn slow_series(&self, set: &Set, modes: &Modes) -> Vec<TaylorModel> {
        let (space, size) = (set.space, set.states.len());
        // The rates are needed to as high a power as the states have.
        let wider = Space { order: space.order + 1, ..space };
        let mut series = set.states.clone();
        for state in &mut series {
            state.coefficients.resize((space.order + 1) * space.basis.len(), 0.0);
        }
        for _ in 0..space.order + 6 {
            let starts = series.iter().map(|state| TaylorModel {
                space: wider,
                coefficients: state.block(0).to_vec(),
                error: 0.0,
            });
            let arguments = Map::arguments(wider, set, starts);
            let mut residuals =
                self.expander.rates_along(wider, &arguments, set.parameters.len(), &series);
            for (residual, state) in residuals.iter_mut().zip(&series) {
                add_scaled(&mut residual.coefficients, -1.0, &state.time_derivative().coefficients);
            }
            for mode in 0..size {
                let mut own = TaylorModel::zero(space, space.order + 1);
                for (index, residual) in residuals.iter().enumerate() {
                    let weight = modes.inverse[(mode, index)];
                    add_scaled(&mut own.coefficients, weight, &residual.coefficients);
                }
                for power in usize::from(!modes.is_fast(mode))..=space.order {
                    let (source, divisor) = match modes.is_fast(mode) {
                        true => (power, modes.rates[mode]),
                        false => (power - 1, power as f64),
                    };
                    let change =
                        &own.block(source)[..space.basis.count_up_to(space.degree_at(power))];
                    for (index, state) in series.iter_mut().enumerate() {
                        let weight = modes.basis[(index, mode)] / divisor;
                        add_scaled(state.block_mut(power), weight, change);
                    }
                }
            }
        }
        series
    }
}

impl Manifold {
    /// About how far the states stray for these residuals, as a fast mode forgets most of its own.
    pub fn effects(&self, residuals: &[TaylorModel], duration: f64) -> Vec<f64> {
        let mut effects = self.modes.magnitudes(residuals);
        for (effect, rate) in effects.iter_mut().zip(&self.modes.rates) {
            *effect /= (rate * duration).max(1.0);
        }
        self.modes.box_of_states(&effects)
    }

    /// `residuals` encloses the amounts by which the proposal fails the equation.
    pub fn deviation(
        &self,
        set: &Set,
        slopes: &Slopes,
        duration: f64,
        residuals: &[TaylorModel],
    ) -> Option<Deviation> {
        let modes = Modes::new(&slopes.middle, self.modes.count(), 0.0)?;
        let mut sides = modes.magnitudes(&self.leap);
        let whole = modes.of_zonotope(&set.remainder, &mut sides);
        let mut first = vec![0.0; sides.len()];
        for index in (0..sides.len()).filter(|index| modes.is_fast(*index)) {
            first[index] = above(whole.radii()[index] + std::mem::take(&mut sides[index]));
        }
        let kept = |index, entry| if modes.is_fast(index) { 0.0 } else { entry };
        let slow = whole.scaled(sides.len(), kept).plus_box(&sides);
        let (slopes, defects) = (modes.of_slopes(slopes), modes.magnitudes(residuals));
        Deviation::with_fading(Fading { modes, slow, first }, &slopes, duration, &defects)
    }
}
