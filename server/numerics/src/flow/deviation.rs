//! How far true runs stray from a polynomial during one step.
//!
//! With time scaled to `s` in `[0, 1]`, the deviation obeys `e' = J(s) e + d`, where `J` is within
//! `spread` of `B(s) = B0 + B1 s` and `d` is the defect. Let `Φ` be a truncated series for
//! `Φ' = B Φ`, and write `e = Φ e(0) + r`. The first part moves the zonotope with no wrapping. The
//! rest starts at zero and obeys `r' = J r + w`, where `w` gathers all the small terms, so it is
//! bounded by comparison with a scalar equation for each state. That keeps the sign of the diagonal,
//! so errors die away in a stable system. `Φ` leaves out the fast modes of a stiff step: their `r`
//! starts at their whole deviation.

use hybrid_logic::Interval;

use super::stiff::Modes;
use crate::map::Slopes;
use crate::matrix::Matrix;
use crate::rounding::{above, add_scaled, roundoff};
use crate::zonotope::Zonotope;

const MAX_TERMS: usize = 24;
const NEGLIGIBLE_TERM: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(super) struct Deviation {
    /// The coefficients of `Φ`.
    transition: Vec<Matrix>,
    /// `|r|' ≤ decay |r| + forcing`, for each state.
    decay: Vec<f64>,
    forcing: Vec<f64>,
    /// `Φ(1) e(0)`, and the box to add to it.
    pub moved: Zonotope,
    pub added: Vec<f64>,
    /// At least `|e|` throughout the step.
    pub reach: Vec<f64>,
    /// The part of `reach` that a shorter step would save.
    pub waste: Vec<f64>,
    /// With this, the private members are about modes, not states.
    fading: Option<Box<Fading>>,
}

/// The deviation at the start of a stiff step.
#[derive(Clone, Debug)]
pub(super) struct Fading {
    pub modes: Modes,
    /// Zero in the fast modes.
    pub slow: Zonotope,
    /// Zero in the slow modes.
    pub first: Vec<f64>,
}

impl Deviation {
    /// `defects` bounds `|d|`. Fails if the step is too long for the dynamics.
    pub fn new(start: &Zonotope, slopes: &Slopes, duration: f64, defects: &[f64]) -> Option<Self> {
        Self::compared(start, slopes, duration, defects.to_vec(), comparison(slopes, duration))
    }

    /// `slopes` and `defects` are those of the modes.
    pub fn with_fading(
        fading: Fading,
        slopes: &Slopes,
        duration: f64,
        defects: &[f64],
    ) -> Option<Self> {
        let (Fading { modes, slow, first }, size) = (&fading, defects.len());
        let (decay, coupling) = comparison(slopes, duration);
        let fast = || (0..size).filter(|index| modes.is_fast(*index));
        fast().all(|index| decay[index] < 0.0).then_some(())?;
        let mut kept = slopes.clone();
        for entry in fast().flat_map(|a| (0..size).flat_map(move |b| [(a, b), (b, a)])) {
            let dropped =
                [&mut kept.middle, &mut kept.drift].map(|it| std::mem::take(&mut it[entry]));
            kept.spread[entry] = above(kept.spread[entry] + dropped[0].abs() + dropped[1].abs());
        }
        let mut forcing = defects.to_vec();
        coupling.add_absolute_product(&mut forcing, 1.0, first);
        let mut own = Self::compared(slow, &kept, duration, forcing, (decay, coupling))?;
        for index in fast() {
            own.reach[index] = above(first[index] + own.added[index]);
            own.waste[index] = 0.0;
        }
        (own.reach, own.waste) = (modes.box_of_states(&own.reach), modes.box_of_states(&own.waste));
        own.fading = Some(fading.into());
        (own.moved, own.added) = own.of_states(own.moved.clone(), own.added.clone(), 1.0);
        Some(own)
    }

    fn compared(
        start: &Zonotope,
        slopes: &Slopes,
        duration: f64,
        mut forcing: Vec<f64>,
        (decay, coupling): (Vec<f64>, Matrix),
    ) -> Option<Self> {
        let size = forcing.len();
        let transition = transition(slopes, duration, start.radii(), &mut forcing)?;
        let (mut added, mut waste) = (vec![0.0; size], vec![0.0; size]);
        let moved = move_remainder(&transition, Interval::ONE, start, &mut added);
        // `s^k` stays this near `s`, so `Φ(s) e(0)` stays near the chord between its ends.
        for (power, term) in transition.iter().enumerate().skip(2) {
            term.add_absolute_product(&mut waste, (power as f64 / 7.5).min(1.0), start.radii());
        }
        let ends = start.radii().iter().zip(moved.radii());
        let carried: Vec<f64> =
            ends.enumerate().map(|(i, (from, to))| from.max(to + added[i]) + waste[i]).collect();
        slopes.spread.add_absolute_product(&mut forcing, duration, &carried);

        let gains: Vec<f64> = decay.iter().map(|&decay| gain(decay, 1.0)).collect();
        let coupled = coupled_forcing(&coupling, &gains, &forcing)?;
        let mut reach = Vec::with_capacity(size);
        for i in 0..size {
            added[i] = above(added[i] + gains[i] * coupled[i]);
            let bulge = coupled[i] * (-decay[i]).max(0.0) / 8.0;
            reach.push(above(start.radii()[i].max(moved.radii()[i] + added[i]) + waste[i] + bulge));
            waste[i] += bulge + gains[i] * (coupled[i] - forcing[i]);
        }
        Some(Self { transition, decay, forcing: coupled, moved, added, reach, waste, fading: None })
    }

    /// The deviation at these scaled times, as a zonotope and a box to add to it.
    pub fn at(&self, times: Interval, start: &Zonotope) -> (Zonotope, Vec<f64>) {
        let rows = self.decay.iter().zip(&self.forcing);
        let mut added: Vec<f64> = rows.map(|(&by, push)| gain(by, times.hi()) * push).collect();
        let start = self.fading.as_ref().map_or(start, |fading| &fading.slow);
        let moved = move_remainder(&self.transition, times, start, &mut added);
        self.of_states(moved, added, times.lo())
    }

    /// Adds what is left of the fast modes at any time from `since` on, and leaves their coordinates.
    fn of_states(&self, moved: Zonotope, mut added: Vec<f64>, since: f64) -> (Zonotope, Vec<f64>) {
        let Some(fading) = &self.fading else { return (moved, added) };
        for index in (0..added.len()).filter(|index| fading.modes.is_fast(*index)) {
            let left = (Interval::point(self.decay[index]) * since).exp().hi();
            added[index] = above(added[index] + left * fading.first[index]);
        }
        let mut errors = vec![0.0; added.len()];
        (moved.plus_box(&added).mapped(&fading.modes.basis, &mut errors), errors)
    }

    pub fn modes(&self) -> Option<&Modes> {
        self.fading.as_ref().map(|fading| &fading.modes)
    }

    /// The greatest rate, times the duration, at which a state or a slow mode dies away.
    pub fn strain(&self) -> f64 {
        let is_slow = |index: &usize| self.modes().is_none_or(|modes| !modes.is_fast(*index));
        (0..self.decay.len()).filter(is_slow).map(|index| -self.decay[index]).fold(0.0, f64::max)
    }
}

/// The series of `Φ`. What it leaves of `(B Φ - Φ') e(0)` is added to `forcing`.
fn transition(
    slopes: &Slopes,
    duration: f64,
    radii: &[f64],
    forcing: &mut [f64],
) -> Option<Vec<Matrix>> {
    let size = radii.len();
    let (mut constant, mut linear) = (Matrix::zero(size, size), Matrix::zero(size, size));
    add_scaled(&mut constant.entries, duration, &slopes.middle.entries);
    add_scaled(&mut constant.entries, -duration, &slopes.drift.entries);
    add_scaled(&mut linear.entries, 2.0 * duration, &slopes.drift.entries);
    let mut terms = vec![Matrix::identity(size)];
    let mut sizes = radii.to_vec();
    for power in 1..MAX_TERMS {
        let mut next = constant.times(&terms[power - 1]);
        if power >= 2 {
            next.add_product(&linear, &terms[power - 2]);
        }
        if next.largest() <= NEGLIGIBLE_TERM {
            let left_over = linear.times(&terms[power - 1]);
            if left_over.largest() <= NEGLIGIBLE_TERM {
                next.add_absolute_product(forcing, 1.0, radii);
                left_over.add_absolute_product(forcing, 1.0, radii);
                for factor in [&constant, &linear] {
                    factor.add_absolute_product(forcing, roundoff(2 * size + 4, 1.0), &sizes);
                }
                return Some(terms);
            }
        }
        next.entries.iter_mut().for_each(|entry| *entry /= power as f64);
        next.add_absolute_product(&mut sizes, 1.0, radii);
        terms.push(next);
    }
    None
}

/// `Φ(s) e(0)` at these times, but for an error that is added to `errors`.
fn move_remainder(
    transition: &[Matrix],
    times: Interval,
    start: &Zonotope,
    errors: &mut [f64],
) -> Zonotope {
    let mut map = Matrix::zero(errors.len(), errors.len());
    let mut factor = 1.0;
    for (power, term) in transition.iter().enumerate() {
        add_scaled(&mut map.entries, factor, &term.entries);
        let slack = power as f64 * times.radius() + roundoff(transition.len() + 1, 1.0);
        term.add_absolute_product(errors, slack, start.radii());
        factor *= times.mid();
    }
    start.mapped(&map, errors)
}

/// Upper bounds on the diagonal of `J`, and on the magnitudes of its other entries.
fn comparison(slopes: &Slopes, duration: f64) -> (Vec<f64>, Matrix) {
    let size = slopes.rough.len();
    let mut coupling = Matrix::zero(size, size);
    for (index, entry) in coupling.entries.iter_mut().enumerate() {
        let [middle, drift, spread] =
            [&slopes.middle, &slopes.drift, &slopes.spread].map(|part| part.entries[index]);
        *entry = duration * (middle.abs() + drift.abs() + spread);
    }
    let decay = (0..size).map(|i| {
        coupling[(i, i)] = 0.0;
        let entry = Interval::point(slopes.middle[(i, i)]) + slopes.drift[(i, i)].abs();
        ((entry + slopes.spread[(i, i)]) * duration).hi()
    });
    (decay.collect(), coupling)
}

/// At least the value at `time` of the solution of `r' = decay r + 1` that starts at zero.
fn gain(decay: f64, time: f64) -> f64 {
    let exponent = decay * time;
    if exponent.abs() < 0.01 {
        return above(time * (1.0 + exponent / 2.0 + exponent * exponent / 5.0));
    }
    (((Interval::point(decay) * time).exp() - 1.0) / decay).hi()
}

/// A forcing `W ≥ forcing + coupling (gains W)`, which so covers the states' effects on each other.
fn coupled_forcing(coupling: &Matrix, gains: &[f64], forcing: &[f64]) -> Option<Vec<f64>> {
    let mut assumed = forcing.to_vec();
    for _ in 0..gains.len() + 12 {
        let reached: Vec<f64> = assumed.iter().zip(gains).map(|(push, gain)| push * gain).collect();
        let mut needed = forcing.to_vec();
        coupling.add_absolute_product(&mut needed, 1.0, &reached);
        needed.iter_mut().for_each(|push| *push = above(*push));
        if needed.iter().zip(&assumed).all(|(needed, assumed)| needed < assumed) {
            return Some(needed);
        }
        assumed =
            needed.iter().zip(forcing).map(|(&all, own)| 1.001 * all + 0.1 * (all - own)).collect();
    }
    None
}
