//! Zonotopes with a centre: the sets that linear flows and jumps carry without wrapping.

use hybrid_logic::Interval;

use super::Row;

/// A bound must cut this share off a generator to be worth a change.
const WORTHWHILE_CUT: f64 = 0.01;
const SEPARATION_ROUNDS: usize = 100;

/// The centre, plus each generator times a number in `[-1, 1]`, plus a box.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    pub(super) centre: Vec<f64>,
    pub(super) generators: Vec<Vec<f64>>,
    pub(super) slack: Vec<f64>,
}

pub(super) fn applied(form: &Row, vector: &[f64]) -> Interval {
    form.iter().map(|&(index, factor)| factor * vector[index]).sum()
}

fn widen(radius: &mut f64, more: f64) {
    *radius = (Interval::point(*radius) + Interval::new(0.0, more)).hi();
}

impl Region {
    pub fn from_box(sides: &[Interval]) -> Self {
        let (centre, slack) = sides.iter().map(|side| (side.mid(), side.radius())).unzip();
        Self { centre, generators: Vec::new(), slack }
    }

    /// Adds a segment, whose half may be any vector in the intervals.
    pub fn add_generator(&mut self, half: impl IntoIterator<Item = Interval>) {
        let mut generator = Vec::with_capacity(self.slack.len());
        for (entry, slack) in half.into_iter().zip(&mut self.slack) {
            generator.push(entry.mid());
            widen(slack, entry.radius());
        }
        match generator.iter().filter(|entry| **entry != 0.0).count() {
            0 | 1 => self.add_box(generator.iter().map(|entry| entry.abs())),
            _ => self.generators.push(generator),
        }
    }

    pub(super) fn add_box(&mut self, radii: impl IntoIterator<Item = f64>) {
        self.slack
            .iter_mut()
            .zip(radii)
            .filter(|(_, more)| *more != 0.0)
            .for_each(|(slack, more)| widen(slack, more));
    }

    pub fn is_bounded(&self) -> bool {
        self.sides().iter().all(|side| side.is_bounded())
    }

    /// The smallest box around it.
    pub fn sides(&self) -> Vec<Interval> {
        let mut radii = vec![0.0; self.slack.len()];
        for generator in &self.generators {
            radii.iter_mut().zip(generator).for_each(|(radius, entry)| *radius += entry.abs());
        }
        let side = |((centre, slack), radius): ((&f64, &f64), f64)| {
            let radius = if radius == 0.0 { 0.0 } else { crate::rounding::above(radius) };
            Interval::symmetric(*slack) + Interval::symmetric(radius) + *centre
        };
        self.centre.iter().zip(&self.slack).zip(radii).map(side).collect()
    }

    pub fn range(&self, form: &Row) -> Interval {
        let generators = self.generators.iter().map(|generator| applied(form, generator));
        let slack = form.iter().map(|&(index, factor)| factor * self.slack[index]);
        applied(form, &self.centre)
            + generators
                .chain(slack)
                .map(|part| Interval::symmetric(part.magnitude()))
                .sum::<Interval>()
    }

    /// The generators, with those of the box if `is_needed` says so, and what is left of the box.
    pub(super) fn spread(&self, is_needed: impl Fn(usize) -> bool) -> (Vec<Vec<f64>>, Vec<f64>) {
        let (mut generators, mut slack) = (self.generators.clone(), self.slack.clone());
        for index in (0..slack.len()).filter(|index| self.slack[*index] != 0.0 && is_needed(*index))
        {
            let mut axis = vec![0.0; slack.len()];
            axis[index] = std::mem::take(&mut slack[index]);
            generators.push(axis);
        }
        (generators, slack)
    }

    /// Each assignment gives a coordinate the value of a form, plus anything in an interval.
    pub fn assigned(&self, assignments: &[(usize, &Row, Interval)]) -> Self {
        let is_read = |index| {
            assignments.iter().any(|(_, form, _)| form.iter().any(|(read, _)| *read == index))
        };
        let (generators, mut slack) = self.spread(is_read);
        let image = |vector: &[f64], is_centre: bool| {
            let mut image: Vec<_> = vector.iter().map(|entry| Interval::point(*entry)).collect();
            for &(index, form, offset) in assignments {
                image[index] =
                    applied(form, vector) + if is_centre { offset } else { Interval::ZERO };
            }
            image
        };
        assignments.iter().for_each(|(index, ..)| slack[*index] = 0.0);
        let mut result = Self::from_box(&image(&self.centre, true));
        result.add_box(slack);
        generators.iter().for_each(|generator| result.add_generator(image(generator, false)));
        result
    }

    /// Contains the points at which the form is in `bounds`. Shortens the generators that allow it.
    pub fn narrowed(&self, form: &Row, bounds: Interval) -> Option<Self> {
        let range = self.range(form);
        if bounds.encloses(range) {
            return Some(self.clone());
        }
        range.intersect(bounds)?;
        let (generators, slack) = self.spread(|index| form.iter().any(|(read, _)| *read == index));
        let effects: Vec<_> = generators.iter().map(|generator| applied(form, generator)).collect();
        let total: Interval =
            effects.iter().map(|effect| Interval::point(effect.magnitude())).sum();
        let wanted = bounds - applied(form, &self.centre);
        let mut centre: Vec<_> = self.centre.iter().map(|entry| Interval::point(*entry)).collect();
        let mut kept = Vec::new();
        for (generator, effect) in generators.iter().zip(effects) {
            let others = Interval::symmetric((total - effect.magnitude()).hi());
            let mut share = ((wanted + others) / effect).intersect(Interval::UNIT)?;
            if share.radius() > 1.0 - WORTHWHILE_CUT {
                share = Interval::UNIT;
            }
            centre
                .iter_mut()
                .zip(generator)
                .for_each(|(sum, entry)| *sum += Interval::point(*entry) * share.mid());
            kept.push(generator.iter().map(move |entry| Interval::point(*entry) * share.radius()));
        }
        let mut result = Self::from_box(&centre);
        result.add_box(slack);
        kept.into_iter().for_each(|generator| result.add_generator(generator));
        Some(result)
    }

    /// Contains the points at which the form is in `bounds`, whatever `gain` is: each point `x`
    /// moves by `gain` times the distance from the form's value to a number in `bounds`.
    pub fn projected(&self, form: &Row, bounds: Interval, gain: &[f64]) -> Self {
        let (generators, slack) = self.spread(|index| form.iter().any(|(read, _)| *read == index));
        let image = |vector: &[f64], level: f64| {
            let distance = applied(form, vector) - level;
            Vec::from_iter(
                vector.iter().zip(gain).map(|(entry, gain)| -(distance * *gain) + *entry),
            )
        };
        let mut result = Self::from_box(&image(&self.centre, bounds.mid()));
        result.add_box(slack);
        generators.iter().for_each(|generator| result.add_generator(image(generator, 0.0)));
        result.add_generator(gain.iter().map(|gain| Interval::point(*gain) * bounds.radius()));
        result
    }

    /// The gain of [`Region::projected`] that leaves the shortest generators, by least squares.
    pub fn best_gain(&self, form: &Row) -> Vec<f64> {
        let (mut gain, mut total) = (vec![0.0; self.centre.len()], f64::MIN_POSITIVE);
        for generator in self.spread(|_| true).0 {
            let effect = applied(form, &generator).mid();
            crate::rounding::add_scaled(&mut gain, effect, &generator);
            total += effect * effect;
        }
        gain.into_iter().map(|entry| entry / total).collect()
    }

    /// Whether no point meets all the bounds. The nearest point is sought by Gilbert's method, and
    /// each direction to it is tried as a separating plane.
    pub fn misses(&self, constraints: &[(&Row, Interval)]) -> bool {
        let images = |vector: &[f64]| {
            Vec::from_iter(constraints.iter().map(|(form, _)| applied(form, vector)))
        };
        let generators: Vec<_> =
            self.spread(|_| true).0.iter().map(|generator| images(generator)).collect();
        let centre = images(&self.centre);
        let units: Vec<_> =
            constraints.iter().map(|(form, _)| self.range(form).width().max(1e-100)).collect();
        let mut point: Vec<_> = centre.iter().map(|value| value.mid()).collect();
        for round in 0..SEPARATION_ROUNDS {
            let beyond = |((value, (_, bounds)), unit): ((&f64, &(&Row, Interval)), &f64)| {
                (value - value.clamp(bounds.lo(), bounds.hi())) / unit / unit
            };
            let normal: Vec<f64> = point.iter().zip(constraints).zip(&units).map(beyond).collect();
            if normal.iter().all(|entry| *entry == 0.0)
                || !normal.iter().all(|entry| entry.is_finite())
            {
                return false;
            }
            let along = |values: &[Interval]| {
                values.iter().zip(&normal).map(|(value, by)| *value * *by).sum::<Interval>()
            };
            let (mut least, mut nearest) =
                (along(&centre), Vec::from_iter(centre.iter().map(|value| value.mid())));
            for generator in &generators {
                let effect = along(generator);
                least += Interval::symmetric(effect.magnitude());
                nearest
                    .iter_mut()
                    .zip(generator)
                    .for_each(|(sum, entry)| *sum -= effect.mid().signum() * entry.mid());
            }
            if least.lo()
                > along(&Vec::from_iter(constraints.iter().map(|(_, bounds)| *bounds))).hi()
            {
                return true;
            }
            let share = 2.0 / (round + 3) as f64;
            point
                .iter_mut()
                .zip(nearest)
                .for_each(|(value, nearest)| *value += share * (nearest - *value));
        }
        false
    }

    /// Moves into the box the generators that it wraps the least, until `limit` are left, and those
    /// that are too short to matter.
    pub fn reduced(mut self, limit: usize) -> Self {
        let radii: Vec<_> = self.sides().iter().map(|side| side.radius().max(1e-300)).collect();
        let slant = |generator: &Vec<f64>| {
            let shares = generator.iter().zip(&radii).map(|(entry, radius)| entry.abs() / radius);
            let (sum, most) =
                shares.fold((0.0, 0.0), |(sum, most), share| (sum + share, share.max(most)));
            sum - most
        };
        let slants: Vec<f64> = self.generators.iter().map(slant).collect();
        let mut ranked = slants.clone();
        ranked.sort_by(|left, right| right.total_cmp(left));
        let least = ranked.get(limit).copied().unwrap_or(0.0).max(1e-13);
        for (generator, slant) in std::mem::take(&mut self.generators).into_iter().zip(slants) {
            if slant > least {
                self.generators.push(generator);
            } else {
                self.add_box(generator.iter().map(|entry| entry.abs()));
            }
        }
        self
    }
}
