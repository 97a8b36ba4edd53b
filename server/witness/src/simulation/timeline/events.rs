//! Locates the times at which atoms leave zero, and come to it.

use hybrid_core::Signs;

use super::Timeline;
use crate::floats::bisect;

impl Timeline<'_> {
    /// Finds the side to which each atom that was zero has gone by `time`. If one stayed zero for a
    /// while first, gives the time at which it left.
    pub fn depart(&mut self, time: f64) -> Option<f64> {
        let (location, last, start) = (self.location, self.events.len() - 1, self.duration());
        let mut late: Option<f64> = None;
        for (index, moving) in location.moving.iter().enumerate() {
            let atom = moving.atom;
            let is_held = self.solution.as_ref().is_some_and(|it| it.branch.held.contains(&atom));
            if self.events[last].after[atom] != Signs::ZERO || is_held {
                continue;
            }
            let (band, first) = (self.readings.bands[atom], self.at_event[atom]);
            let (mut offset, mut away) = (time - start, None);
            let mut value = self.value(atom, time);
            while (value - first).abs() > 2.0 * band && start + offset > start {
                away = Some((start + offset, Signs::estimated(value - first, 0.0)));
                offset /= 8.0;
                value = self.value(atom, start + offset);
            }
            let Some((seen, sign)) = away else { continue };
            if value == first && offset > 1e-7 * (1.0 + start) {
                let left = self.bisect(atom, [start + offset, seen], |value| value == first);
                late = Some(late.map_or(left, |other| other.min(left)));
            } else {
                (self.events[last].after[atom], self.anchors[index]) = (sign, seen);
                self.is_judged = false;
            }
        }
        late
    }

    /// The first change of sign up to `time`. With none, the readings are those at `time`.
    pub fn first_change(&mut self, mut time: f64) -> Option<(f64, Option<usize>)> {
        let (location, mut found) = (self.location, None);
        self.probe(time);
        for (index, moving) in location.moving.iter().enumerate() {
            let (atom, before) = (moving.atom, self.last().after[moving.atom]);
            let band = if found.is_some() { self.readings.bands[atom] } else { 0.0 };
            let now = Signs::estimated(self.readings.values[atom], band);
            let is_too = found.is_some() && now == Signs::ZERO;
            if before == Signs::ZERO || now == before || is_too || self.anchors[index] >= time {
                continue;
            }
            let bracket = [self.anchors[index], time];
            let crossing = (before.is_one() && now.is_one()).then_some(atom);
            time = match crossing {
                Some(_) => self.root(atom, bracket),
                None => self.bisect(atom, bracket, |it| Signs::estimated(it, 0.0) == before),
            };
            found = Some(crossing);
            self.probe(time);
        }
        found.map(|crossing| (time, crossing))
    }

    fn value(&mut self, atom: usize, time: f64) -> f64 {
        self.probe(time);
        self.readings.values[atom]
    }

    /// By false position, with the Illinois rule.
    fn root(&mut self, atom: usize, [mut old, mut new]: [f64; 2]) -> f64 {
        let (mut at_old, mut at_new) = (self.value(atom, old), self.value(atom, new));
        for _ in 0..100 {
            if at_old * at_new >= 0.0 || (new - old).abs() <= 4.0 * f64::EPSILON * new {
                break;
            }
            let time = (old * at_new - new * at_old) / (at_new - at_old);
            let value = self.value(atom, time);
            if time == new || value.abs() <= 1e-5 * self.readings.bands[atom] {
                return time;
            }
            (old, at_old) = if value * at_new < 0.0 { (new, at_new) } else { (old, 0.5 * at_old) };
            (new, at_new) = (time, value);
        }
        new
    }

    /// The first time at which the atom's value is no longer as it was.
    fn bisect(
        &mut self,
        atom: usize,
        bracket: [f64; 2],
        is_as_before: impl Fn(f64) -> bool,
    ) -> f64 {
        bisect(bracket, 50, |time| is_as_before(self.value(atom, time)))[1]
    }
}
