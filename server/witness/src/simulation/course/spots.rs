//! The points of a course at which a run may leave it, and the acts that lead to them.

use hybrid_core::Signs;

use super::Course;
use crate::condition::Condition;
use crate::plan::Act;
use crate::simulation::rounded;

/// How near a step comes to an end of its window that does not belong to it, as a share.
const NEAREST: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spot {
    Moment(usize),
    /// At this time, which a plan counts from the moment.
    After(usize, f64),
}

/// The times at which a step can be taken, by phases: `2 k` is moment `k`, and `2 k + 1` the time
/// between it and the next.
#[derive(Clone, Copy)]
pub struct Window {
    pub step: usize,
    first: usize,
    last: usize,
}

impl Course<'_> {
    fn holds_in(&self, condition: &Condition, phase: usize) -> bool {
        let moment = &self.moments[phase / 2];
        match phase % 2 {
            0 => condition.holds(&moment.at) && (phase == 0 || self.place.closed.holds(&moment.at)),
            _ => condition.holds(&moment.after),
        }
    }

    fn phases(&self) -> std::ops::Range<usize> {
        0..2 * self.moments.len() - 1
    }

    pub fn meets(&self, condition: &Condition) -> bool {
        self.phases().any(|phase| self.holds_in(condition, phase))
    }

    pub fn windows(&self) -> Vec<Window> {
        let mut windows: Vec<Window> = Vec::new();
        for (step, enabled) in self.place.enabled.iter().enumerate() {
            let Some(enabled) = enabled else { continue };
            for phase in self.phases().filter(|&phase| self.holds_in(enabled, phase)) {
                match windows.last_mut() {
                    Some(window) if window.step == step && window.last + 1 == phase => {
                        window.last = phase
                    }
                    _ => windows.push(Window { step, first: phase, last: phase }),
                }
            }
        }
        windows
    }

    /// So far through the window, from 0 to 1.
    pub fn spot_in(&self, Window { first, last, .. }: Window, share: f64) -> Spot {
        if first % 2 == 0 && (share == 0.0 || first == last) {
            return Spot::Moment(first / 2);
        }
        if last % 2 == 0 && share == 1.0 {
            return Spot::Moment(last / 2);
        }
        let (from, to) = (self.moments[first / 2].time, self.moments[last.div_ceil(2)].time);
        let is_round = rounded(share, 2) == share;
        let wait = (to - from)
            * if is_round {
                share.clamp(0.001, 0.999)
            } else {
                share.clamp(NEAREST, 1.0 - NEAREST)
            };
        Spot::After(first / 2, from + if is_round { rounded(wait, 4) } else { wait })
    }

    /// The last point that a run can get to.
    pub fn end(&self) -> Spot {
        let last = self.moments.len() - 1;
        if last == 0 || self.place.closed.holds(&self.last().at) {
            return Spot::Moment(last);
        }
        let from = self.moments[last - 1].time;
        Spot::After(last - 1, from + 0.99 * (self.duration() - from))
    }

    pub fn time_of(&self, spot: Spot) -> f64 {
        match spot {
            Spot::Moment(moment) => self.moments[moment].time,
            Spot::After(_, time) => time,
        }
    }

    /// Writes the state there into the frame.
    pub fn go_to(&mut self, frame: &mut Vec<f64>, spot: Spot) {
        match spot {
            Spot::Moment(moment) => self.arrive(frame, moment),
            Spot::After(_, time) => self.probe(frame, time),
        }
    }

    /// Where the aim comes nearest to holding, or holds by most: whether it does, and its margin.
    pub fn best(&self) -> Option<(bool, f64, Spot)> {
        let candidates = self.phases().filter_map(|phase| {
            let (moment, holds) =
                (&self.moments[phase / 2], self.holds_in(self.outlook.aim, phase));
            match phase % 2 {
                0 => Some((holds, moment.margin, Spot::Moment(phase / 2))),
                _ => moment.peak.map(|(margin, time)| (holds, margin, Spot::After(0, time))),
            }
        });
        // A peak may lie on the next moment, which is the more exact of the two.
        let is_inside = |spot| !matches!(spot, Spot::After(_, time) if self.moments.iter().any(|it| it.time == time && self.place.closed.holds(&it.at)));
        candidates
            .filter(|it| is_inside(it.2))
            .reduce(|best, next| if (next.0, next.1) > (best.0, best.1) { next } else { best })
    }

    /// A time of few digits that is nearly as good. A search for an extreme gives up next to nothing.
    pub fn simplified(&mut self, frame: &mut Vec<f64>, spot: Spot, margin: f64) -> Spot {
        let is_arbitrary =
            !matches!(spot, Spot::Moment(it) if it == 0 || self.moments[it].crossing.is_some());
        let (time, duration) = (self.time_of(spot), self.duration());
        let loss = if self.outlook.enough == f64::MAX { 1e-7 } else { 0.02 };
        let least = if margin.is_finite() { margin - loss * margin.abs() - 1e-15 } else { margin };
        let candidates = (1..9).flat_map(|digits| {
            [time, time * (1.0 - 0.1f64.powi(digits))].map(|it| rounded(it, digits))
        });
        let mut candidates = candidates.filter(|&it| is_arbitrary && it < duration);
        candidates
            .find(|&it| self.margin_at(frame, it) >= least)
            .map_or(spot, |it| Spot::After(0, it))
    }

    pub fn acts_to(&self, spot: Spot) -> Vec<Act> {
        let (Spot::Moment(index) | Spot::After(index, _)) = spot;
        let (mut acts, mut reached) = (Vec::new(), 0.0);
        let mut flow = |time: f64, until| {
            if let Some(curve) = self.curve.as_ref().filter(|_| time > reached) {
                let branches = curve.regime.branches.clone();
                let (rates, duration) = (curve.steering.picks.clone(), time - reached);
                acts.push(Act::Flow { rates, branches, duration, until });
                reached = time;
            }
        };
        let moment = &self.moments[index];
        if let Some(atom) = moment.crossing {
            let earlier = &self.moments[..index];
            if let Some(zero) = earlier.iter().rfind(|it| it.at[atom] == Signs::ZERO) {
                flow(zero.time + rounded(0.6 * (moment.time - zero.time), 2), None);
            }
            let is_rising = earlier[index - 1].after[atom] == Signs::NEGATIVE;
            flow(moment.time, Some((self.place.atoms[atom].clone(), is_rising)));
        }
        flow(self.time_of(spot), None);
        acts
    }
}
