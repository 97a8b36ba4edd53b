//! Zonotopes against bounds on linear forms: whether they meet, and enclosures of where.

use hybrid_logic::Interval;
use itertools::izip;

use super::{Row, Zonotope, applied, reads};
use crate::rounding::{add_scaled, points};

/// A bound must cut this share off a generator to be worth a change.
const WORTHWHILE_CUT: f64 = 0.01;
const SEPARATION_ROUNDS: usize = 100;

impl Zonotope {
    /// Contains the points at which the form is in `bounds`. Shortens the generators that allow it.
    pub fn narrowed(&self, form: &Row, bounds: Interval) -> Option<Self> {
        let range = self.range(form);
        if bounds.encloses(range) {
            return Some(self.clone());
        }
        range.intersect(bounds)?;
        let (generators, slack) = self.unboxed(|index| reads(form, index));
        let effects = Vec::from_iter(generators.columns().map(|it| applied(form, it)));
        let total: Interval = effects.iter().map(|it| Interval::point(it.magnitude())).sum();
        let wanted = bounds - applied(form, &self.centre);
        let (mut centre, mut kept) = (Vec::from_iter(points(&self.centre)), Vec::new());
        for (generator, effect) in generators.columns().zip(effects) {
            let others = Interval::symmetric((total - effect.magnitude()).hi());
            let mut share = ((wanted + others) / effect).intersect(Interval::UNIT)?;
            if share.radius() > 1.0 - WORTHWHILE_CUT {
                share = Interval::UNIT;
            }
            centre.iter_mut().zip(points(generator)).for_each(|(sum, it)| *sum += it * share.mid());
            kept.push(points(generator).map(move |entry| entry * share.radius()));
        }
        let mut result = Self::from_box(&centre);
        result.add_box(slack);
        kept.into_iter().for_each(|generator| result.add_generator(generator));
        Some(result)
    }

    /// Contains the points at which the form is in `bounds`, whatever `gain` is: each point `x`
    /// moves by `gain` times the distance from the form's value to a number in `bounds`.
    pub fn projected(&self, form: &Row, bounds: Interval, gain: &[f64]) -> Self {
        let project = |vector: &[f64], constant: f64| {
            let distance = applied(form, vector) - bounds.mid() * constant;
            points(vector).zip(gain).map(|(entry, gain)| entry - distance * *gain).collect()
        };
        let mut result = self.image(|index| reads(form, index), project);
        result.add_generator(points(gain).map(|gain| gain * bounds.radius()));
        result
    }

    /// The gain of [`Self::projected`] that leaves the shortest generators, by least squares.
    pub fn best_gain(&self, form: &Row) -> Vec<f64> {
        let (mut gain, mut total) = (vec![0.0; self.centre.len()], f64::MIN_POSITIVE);
        for generator in self.unboxed(|_| true).0.columns() {
            let effect = applied(form, generator).mid();
            add_scaled(&mut gain, effect, generator);
            total += effect * effect;
        }
        gain.into_iter().map(|entry| entry / total).collect()
    }

    /// Whether no point meets all the bounds. The nearest point is sought by Gilbert's method, and
    /// each direction to it is tried as a separating plane.
    pub fn misses(&self, constraints: &[(&Row, Interval)]) -> bool {
        let (forms, bounds): (Vec<&Row>, Vec<Interval>) = constraints.iter().copied().unzip();
        let values = |vector: &[f64]| Vec::from_iter(forms.iter().map(|it| applied(it, vector)));
        let generators = Vec::from_iter(self.unboxed(|_| true).0.columns().map(values));
        let centre = values(&self.centre);
        let middle = Vec::from_iter(centre.iter().map(|value| value.mid()));
        let units = Vec::from_iter(forms.iter().map(|it| self.range(it).width().max(1e-100)));
        let mut point = middle.clone();
        for round in 0..SEPARATION_ROUNDS {
            let normal =
                Vec::from_iter(izip!(&point, &bounds, &units).map(|(value, it, unit)| {
                    (value - value.clamp(it.lo(), it.hi())) / unit / unit
                }));
            if normal.iter().all(|it| *it == 0.0) || !normal.iter().all(|it| it.is_finite()) {
                return false;
            }
            let along = |values: &[Interval]| {
                values.iter().zip(&normal).map(|(value, by)| *value * *by).sum::<Interval>()
            };
            let (mut least, mut nearest) = (along(&centre), middle.clone());
            for generator in &generators {
                let effect = along(generator);
                least += Interval::symmetric(effect.magnitude());
                let sign = effect.mid().signum();
                nearest.iter_mut().zip(generator).for_each(|(sum, it)| *sum -= sign * it.mid());
            }
            if least.lo() > along(&bounds).hi() {
                return true;
            }
            let share = 2.0 / (round + 3) as f64;
            point.iter_mut().zip(nearest).for_each(|(from, to)| *from += share * (to - *from));
        }
        false
    }
}
