//! Locates the times at which atoms leave zero, and come to it.

use hybrid_core::Signs;

use super::Course;

impl Course<'_> {
    /// Finds the side to which each atom that was zero has gone by `time`. If one stayed zero for a
    /// while first, gives the time at which it left.
    pub(super) fn depart(&mut self, frame: &mut Vec<f64>, time: f64) -> Option<f64> {
        let (place, last, start) = (self.place, self.moments.len() - 1, self.duration());
        let mut late: Option<f64> = None;
        for (index, moving) in place.moving.iter().enumerate() {
            let atom = moving.atom;
            let is_held = self.curve.as_ref().is_some_and(|it| it.regime.held.contains(&atom));
            if self.moments[last].after[atom] != Signs::ZERO || is_held {
                continue;
            }
            let (band, first) = (self.readings.bands[atom], self.at_moment[atom]);
            let (mut offset, mut away) = (time - start, None);
            let mut value = self.value(frame, atom, time);
            while (value - first).abs() > 2.0 * band && start + offset > start {
                away = Some((start + offset, Signs::estimated(value - first, 0.0)));
                offset /= 8.0;
                value = self.value(frame, atom, start + offset);
            }
            let Some((seen, sign)) = away else { continue };
            if value == first && offset > 1e-7 * (1.0 + start) {
                let left = self.bisect(frame, atom, [start + offset, seen], |value| value == first);
                late = Some(late.map_or(left, |other| other.min(left)));
            } else {
                (self.moments[last].after[atom], self.anchors[index]) = (sign, seen);
                self.is_judged = false;
            }
        }
        late
    }

    /// The first change of sign up to `time`. With none, the readings are those at `time`.
    pub(super) fn first_change(
        &mut self,
        frame: &mut Vec<f64>,
        mut time: f64,
    ) -> Option<(f64, Option<usize>)> {
        let (place, mut found) = (self.place, None);
        self.probe(frame, time);
        for (index, moving) in place.moving.iter().enumerate() {
            let (atom, before) = (moving.atom, self.last().after[moving.atom]);
            let band = if found.is_some() { self.readings.bands[atom] } else { 0.0 };
            let now = Signs::estimated(self.readings.values[atom], band);
            let is_too = found.is_some() && now == Signs::ZERO;
            if before == Signs::ZERO || now == before || is_too || self.anchors[index] >= time {
                continue;
            }
            let bracket = [self.anchors[index], time];
            if before.is_one() && now.is_one() {
                time = self.root(frame, atom, bracket);
                found = Some(Some(atom));
            } else {
                time = self
                    .bisect(frame, atom, bracket, |value| Signs::estimated(value, 0.0) == before);
                found = Some(None);
            }
            self.probe(frame, time);
        }
        found.map(|crossing| (time, crossing))
    }

    fn value(&mut self, frame: &mut Vec<f64>, atom: usize, time: f64) -> f64 {
        self.probe(frame, time);
        self.readings.values[atom]
    }

    /// By false position, with the Illinois rule.
    fn root(&mut self, frame: &mut Vec<f64>, atom: usize, [mut old, mut new]: [f64; 2]) -> f64 {
        let (mut at_old, mut at_new) = (self.value(frame, atom, old), self.value(frame, atom, new));
        for _ in 0..100 {
            if at_new == 0.0
                || at_old * at_new >= 0.0
                || (new - old).abs() <= 4.0 * f64::EPSILON * new
            {
                break;
            }
            let time = (old * at_new - new * at_old) / (at_new - at_old);
            let value = self.value(frame, atom, time);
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
        frame: &mut Vec<f64>,
        atom: usize,
        mut bracket: [f64; 2],
        is_as_before: impl Fn(f64) -> bool,
    ) -> f64 {
        for _ in 0..50 {
            let middle = 0.5 * (bracket[0] + bracket[1]);
            bracket[usize::from(!is_as_before(self.value(frame, atom, middle)))] = middle;
        }
        bracket[1]
    }
}
