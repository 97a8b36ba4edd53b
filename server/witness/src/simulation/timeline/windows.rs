//! The points of a timeline at which a run may leave it, and the acts that lead to them.

use hybrid_core::{Condition, Signs};

use super::Timeline;
use crate::floats::rounded;
use crate::plan::Act;
use crate::tuning::NEAREST;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Point {
    Event(usize),
    /// At this time, which a plan counts from the event.
    After(usize, f64),
}

/// The times at which a step can be taken, by phases: `2 k` is event `k`, and `2 k + 1` the time
/// between it and the next.
#[derive(Clone, Copy)]
pub struct Window {
    pub step: usize,
    first: usize,
    last: usize,
}

impl Timeline<'_> {
    fn holds_in(&self, condition: &Condition, phase: usize) -> bool {
        let event = &self.events[phase / 2];
        if phase % 2 == 1 {
            return condition.is_certain(&event.after);
        }
        condition.is_certain(&event.at)
            && (phase == 0 || self.location.closed.is_certain(&event.at))
    }

    fn phases(&self) -> std::ops::Range<usize> {
        0..2 * self.events.len() - 1
    }

    pub fn meets(&self, condition: &Condition) -> bool {
        self.phases().any(|phase| self.holds_in(condition, phase))
    }

    pub fn windows(&self) -> Vec<Window> {
        let mut windows: Vec<Window> = Vec::new();
        for (step, enabled) in self.location.enabled.iter().enumerate() {
            let Some(enabled) = enabled else { continue };
            for phase in self.phases().filter(|&phase| self.holds_in(enabled, phase)) {
                match windows.last_mut() {
                    Some(it) if it.step == step && it.last + 1 == phase => it.last = phase,
                    _ => windows.push(Window { step, first: phase, last: phase }),
                }
            }
        }
        windows
    }

    /// So far through the window, from 0 to 1.
    pub fn point_in(&self, Window { first, last, .. }: Window, share: f64) -> Point {
        if first % 2 == 0 && (share == 0.0 || first == last) {
            return Point::Event(first / 2);
        }
        if last % 2 == 0 && share == 1.0 {
            return Point::Event(last / 2);
        }
        let (from, to) = (self.events[first / 2].time, self.events[last.div_ceil(2)].time);
        let is_round = rounded(share, 2) == share;
        let inset = if is_round { 0.001 } else { NEAREST };
        let wait = (to - from) * share.clamp(inset, 1.0 - inset);
        Point::After(first / 2, from + if is_round { rounded(wait, 4) } else { wait })
    }

    /// The last point that a run can get to.
    pub fn end(&self) -> Point {
        let last = self.events.len() - 1;
        if last == 0 || self.location.closed.is_certain(&self.last().at) {
            return Point::Event(last);
        }
        let from = self.events[last - 1].time;
        Point::After(last - 1, from + 0.99 * (self.duration() - from))
    }

    pub fn time_of(&self, point: Point) -> f64 {
        match point {
            Point::Event(event) => self.events[event].time,
            Point::After(_, time) => time,
        }
    }

    /// A frame with the state there. That of an event is exactly on the borders that it lies on.
    pub fn state_at(&mut self, point: Point) -> &[f64] {
        self.probe(self.time_of(point));
        let Point::Event(index @ 1..) = point else { return &self.frame };
        for moving in &self.location.moving {
            if let (Some((slot, by)), Signs::ZERO) =
                (moving.pivot, self.events[index].at[moving.atom])
            {
                self.frame[slot] -= self.readings.values[moving.atom] / by;
                self.location.signs.read(&mut self.frame, &mut self.readings);
            }
        }
        &self.frame
    }

    /// Where the aim comes nearest to holding, or holds by most: whether it does, and its margin.
    pub fn best(&self) -> Option<((bool, f64), Point)> {
        // A peak may lie on the next event, which is the more exact of the two.
        let closed = &self.location.closed;
        let is_event =
            |time| self.events.iter().any(|it| it.time == time && closed.is_certain(&it.at));
        let candidates = self.phases().filter_map(|phase| {
            let (event, holds) = (&self.events[phase / 2], self.holds_in(self.aim, phase));
            if phase % 2 == 0 {
                return Some(((holds, event.margin), Point::Event(phase / 2)));
            }
            let (margin, time) = event.peak.filter(|(_, time)| !is_event(*time))?;
            Some(((holds, margin), Point::After(0, time)))
        });
        candidates.reduce(|best, next| if next.0 > best.0 { next } else { best })
    }

    /// A time of few digits that is nearly as good. A search for an extreme gives up next to nothing.
    pub fn simplified(&mut self, point: Point, margin: f64) -> Point {
        let is_arbitrary =
            !matches!(point, Point::Event(it) if it == 0 || self.events[it].crossing.is_some());
        let (time, duration) = (self.time_of(point), self.duration());
        let loss = if self.limits.enough == f64::MAX { 1e-7 } else { 0.02 };
        let least = if margin.is_finite() { margin - loss * margin.abs() - 1e-15 } else { margin };
        let candidates = (1..9).flat_map(|digits| {
            [time, time * (1.0 - 0.1f64.powi(digits))].map(|it| rounded(it, digits))
        });
        let mut candidates = candidates.filter(|&it| is_arbitrary && it < duration);
        let found = candidates.find(|&it| self.margin_at(it) >= least);
        found.map_or(point, |time| Point::After(0, time))
    }

    pub fn acts_to(&self, point: Point) -> Vec<Act> {
        let (Point::Event(index) | Point::After(index, _)) = point;
        let (mut acts, mut reached) = (Vec::new(), 0.0);
        let mut flow = |time: f64, until| {
            if let Some(solution) = self.solution.as_ref().filter(|_| time > reached) {
                let branches = solution.branch.truths.clone();
                let (rates, duration) = (solution.picks.clone(), time - reached);
                acts.push(Act::Flow { rates, branches, duration, until });
                reached = time;
            }
        };
        let event = &self.events[index];
        if let Some(atom) = event.crossing {
            let earlier = &self.events[..index];
            if let Some(zero) = earlier.iter().rfind(|it| it.at[atom] == Signs::ZERO) {
                flow(zero.time + rounded(0.6 * (event.time - zero.time), 2), None);
            }
            let is_rising = earlier[index - 1].after[atom] == Signs::NEGATIVE;
            flow(event.time, Some((self.location.atoms.terms[atom].clone(), is_rising)));
        }
        flow(self.time_of(point), None);
        acts
    }
}
