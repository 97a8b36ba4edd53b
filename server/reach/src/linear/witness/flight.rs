//! Certifies one stay in a location. It ends at an exact time, or where a form crosses a level.

use std::collections::BTreeMap;
use std::rc::Rc;

use hybrid_logic::{Interval, Rational, Relation, Var};
use hybrid_numerics::{Advance, Trajectory};
use hybrid_protocol::Sample;
use itertools::Itertools;

use super::super::bounds::Bounds;
use super::super::cut::along;
use super::super::explore::Leg;
use super::super::location::Location;
use super::super::space::Row;
use super::replay::{State, applied};
use crate::analysis::ranges::enclosure;

const SAMPLES: f64 = 600.0;
/// In a larger system, a plot has only the variables of the property and the inputs.
const MOST_PLOTTED: usize = 24;

/// A form that must come to a level, and the sign of its distance from that level on the way.
struct Crossing {
    form: usize,
    row: Rc<Row>,
    level: Rational,
    side: f64,
}

impl State<'_> {
    /// `shares` has each input's values at the ends of the steps.
    pub(super) fn fly(&mut self, leg: &Leg, step: f64, shares: &[Vec<f64>]) -> Option<Vec<Sample>> {
        let (space, location) = (self.space, &*leg.location);
        for (input, shares) in
            location.inputs.iter().zip(shares).filter(|(input, _)| input.var != input.var.now())
        {
            self.exact.insert(
                input.var,
                input.bounds.member_at(shares.first().copied().unwrap_or(0.0))?.into(),
            );
        }
        let progress = &location.progress[leg.progress?];
        if !location.is_exact || !self.meets(progress) {
            return None;
        }
        let rates = self.steady_rates(location);
        let pace = |form: usize| {
            space
                .form(form)
                .terms()
                .iter()
                .map(|(var, factor)| Some(factor * rates.get(var)?))
                .sum::<Option<Rational>>()
        };
        let mut times = Bounds::of(Relation::Ge, Rational::ZERO);
        for (form, bounds) in &leg.case.bounds {
            if let Some(pace) = pace(*form).filter(|pace| !pace.is_zero()) {
                times = times.meet(&bounds.preimage(&pace, &self.exact_value(*form)?))?;
            }
        }
        let is_own_range = |form: usize, bounds: &Bounds| {
            location.inputs.iter().any(|input| {
                space.form(form) == hybrid_logic::Linear::unknown(input.var)
                    && input.bounds.meet(bounds).as_ref() == Some(&input.bounds)
            })
        };
        let watched = progress
            .bounds
            .iter()
            .filter(|(form, bounds)| pace(**form).is_none() && !is_own_range(**form, bounds));
        let watched =
            watched.map(|(form, bounds)| (*form, space.row(*form), bounds.inner())).collect_vec();
        let crossed = leg.case.bounds.iter().find(|(form, bounds)| {
            bounds.point().is_some()
                && pace(**form).is_none()
                && location.rate_of(&space.row(**form)).is_some()
        });
        let sides = self.enclosures();
        let crossing = crossed.and_then(|(form, bounds)| {
            let (row, level) = (space.row(*form), bounds.point()?.clone());
            let distance = applied(&row, &sides) - enclosure(&level);
            let side = if distance.contains(0.0) {
                applied(&location.rate_of(&row)?, &sides)
            } else {
                distance
            };
            Some(Crossing { form: *form, row, level, side: side.mid().signum() })
        });
        let dwell = times.member_near(if crossing.is_some() {
            3.0 * leg.dwell + 8.0 * step
        } else {
            leg.dwell
        })?;
        let (mut left, flow) = (dwell.to_f64_bounds().0, location.whole_flow(space)?);
        let mut trajectory = Trajectory::new(flow, &sides, left);
        let mut values = location.inputs.iter().map(|input| sides[input.index]).collect_vec();
        let inner = location.inputs.iter().map(|input| input.bounds.inner()).collect_vec();
        let (mut samples, mut elapsed, mut later) = (Vec::new(), 0.0, enclosure(&dwell).width());
        let is_safe = |advance: &Advance, but: Option<usize>| {
            watched
                .iter()
                .filter(|(form, ..)| Some(*form) != but)
                .all(|(_, row, inner)| stays_within(advance, row, *inner))
        };
        for index in 0.. {
            if left <= 0.0 {
                // The last instant, which no float reaches, must be safe too.
                let is_over = crossing.is_none()
                    && (later == 0.0 || is_safe(&trajectory.advance(later, &[]), None));
                is_over.then_some(())?;
                break;
            } else if index % 256 == 0 && space.is_spent() {
                return None;
            }
            let targets =
                shares.iter().zip(&inner).enumerate().filter_map(|(input, (shares, &(lo, hi)))| {
                    let target =
                        (0.5 * (lo + hi) + shares.get(index)? * 0.5 * (hi - lo)).min(hi).max(lo);
                    (lo < hi && left >= step && values[input] != Interval::point(target))
                        .then_some((input, target))
                });
            let mut targets = targets.collect_vec();
            let coordinates = targets
                .iter()
                .map(|&(input, target)| (location.inputs[input].index, target))
                .collect_vec();
            let is_clear = |advance: &Advance| {
                is_safe(advance, None)
                    && crossing.as_ref().is_none_or(|crossing| crossing.is_ahead(advance))
            };
            let mut time = step.min(left);
            let mut advance = trajectory.advance(time, &coordinates);
            if !is_clear(&advance) {
                targets.clear();
                advance = trajectory.advance(time, &[]);
            }
            let mut is_last = false;
            if !is_clear(&advance) {
                let crossing = crossing.as_ref()?;
                let bracket = crossing.bracket(&mut trajectory, time)?;
                is_safe(&trajectory.advance(bracket.hi(), &[]), Some(crossing.form))
                    .then_some(())?;
                (time, later, is_last) = (bracket.lo(), bracket.width(), true);
                advance = trajectory.advance(time, &[]);
            }
            trajectory.take(advance);
            targets.into_iter().for_each(|(input, target)| values[input] = Interval::point(target));
            (elapsed, left) = (elapsed + time, left - time);
            space.spend(flow.take_work() + 2_000);
            if elapsed >= (samples.len() + 1) as f64 * leg.dwell / SAMPLES {
                samples.push(self.sample(location, self.time + elapsed, &trajectory.estimate()));
            }
            if is_last {
                break;
            }
        }
        let duration =
            Interval::new(elapsed.next_down(), elapsed.next_up()) + Interval::new(0.0, later);
        if crossing.is_some() && !times.encloses(duration) {
            return None;
        }
        self.sides = trajectory.state(later);
        for var in location.rates.keys() {
            let (Some(start), Some(rate)) = (self.exact.remove(var), rates.get(var)) else {
                continue;
            };
            let (index, start) = (space.coordinates.get_index_of(var)?, start.as_number()?);
            match crossing {
                None => drop(self.exact.insert(*var, (start + rate * &dwell).into())),
                Some(_) => self.sides[index] = enclosure(start) + enclosure(rate) * duration,
            }
        }
        for ((input, value), first) in location
            .inputs
            .iter()
            .zip(values)
            .zip(location.inputs.iter().map(|input| sides[input.index]))
        {
            self.sides[input.index] = value;
            if value != first {
                self.exact.insert(input.var, Rational::from_f64(value.lo())?.into());
            }
        }
        self.duration =
            self.duration + if crossing.is_some() { duration } else { enclosure(&dwell) };
        self.crossed = crossing.map(|crossing| (crossing.form, crossing.level));
        self.time += elapsed;
        Some(samples)
    }

    /// The rates of the exact variables that move at an exact, constant rate, or not at all.
    fn steady_rates(&self, location: &Location) -> BTreeMap<Var, Rational> {
        let is_still =
            |var: Var| !location.rates.contains_key(&var) && location.input(var).is_none();
        let rate = |&var: &Var| match location.rates.get(&var) {
            None => is_still(var).then_some((var, Rational::ZERO)),
            Some(rate) if rate.mentions_any(|read| !is_still(read)) => None,
            Some(rate) => Some((var, rate.evaluate(&self.exact).ok()?)),
        };
        self.exact.keys().filter_map(rate).collect()
    }

    fn sample(&self, location: &Location, time: f64, estimate: &[f64]) -> Sample {
        let variables = self.space.problem.system.variables();
        let is_plotted = |var: &Var| {
            let is_own = variables.iter().any(|known| known.var == *var)
                && !location.stay.definitions.contains_key(var);
            (variables.len() <= MOST_PLOTTED || location.input(*var).is_some()) && is_own
        };
        let own = self
            .space
            .coordinates
            .iter()
            .zip(estimate)
            .filter(|(var, _)| is_plotted(var))
            .map(|(var, value)| (*var, *value));
        let observed = location.observed.iter().map(|(var, row)| (*var, along(row, estimate)));
        Sample {
            time,
            values: own.chain(observed).map(|(var, value)| (var.name.to_string(), value)).collect(),
        }
    }
}

/// The form is within the bounds at the start of the step.
fn stays_within(advance: &Advance, form: &Row, (lo, hi): (f64, f64)) -> bool {
    let (range, slope, end) = (advance.range(form), advance.slope(form), advance.end(form));
    let is_above = range.lo() >= lo || slope.lo() > 0.0 || (slope.hi() < 0.0 && end.lo() >= lo);
    is_above && (range.hi() <= hi || slope.hi() < 0.0 || (slope.lo() > 0.0 && end.hi() <= hi))
}

impl Crossing {
    fn distance(&self, value: Interval) -> Interval {
        (value - enclosure(&self.level)) * self.side
    }

    fn is_ahead(&self, advance: &Advance) -> bool {
        self.distance(advance.end(&self.row)).lo() > 0.0
    }

    /// Two times within a step, at the first of which the crossing is ahead, and at the second behind.
    fn bracket(&self, trajectory: &mut Trajectory, step: f64) -> Option<Interval> {
        let mut distance = |time: f64| self.distance(trajectory.advance(time, &[]).end(&self.row));
        let mut search = |is_before: &dyn Fn(Interval) -> bool| {
            (0..44).fold(Interval::new(0.0, 1.01 * step), |times, _| {
                let (early, late) = times.bisect();
                if is_before(distance(early.hi())) { late } else { early }
            })
        };
        let bracket =
            Interval::new(search(&|gap| gap.lo() > 0.0).lo(), search(&|gap| gap.hi() >= 0.0).hi());
        let is_sure = bracket.is_bounded()
            && distance(bracket.lo()).lo() > 0.0
            && distance(bracket.hi()).hi() < 0.0;
        let is_monotone = is_sure
            && (trajectory.advance(bracket.hi(), &[]).slope(&self.row) * self.side).hi() < 0.0;
        is_monotone.then_some(bracket)
    }
}
