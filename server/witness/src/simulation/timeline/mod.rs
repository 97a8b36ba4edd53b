//! Follows a flow until it must end, and lists the events at which an atom changes its sign.
//!
//! Each step of the integrator is sampled at its quarters, and at the turning points of the quartic
//! through those samples, so that a brief crossing is seen too. A change of sign between two samples
//! is then located on the interpolant.

mod events;
mod quartic;
mod windows;

use std::convert::Infallible;

use hybrid_core::{Condition, Signs};
use itertools::iproduct;

use self::quartic::Quartic;
use super::location::Location;
use super::ode::Solution;
use super::signs::Readings;
use crate::tuning::{ETERNITY, EVENTS_OF_AN_ATOM, MOST_KNOTS, RELATIVE_BAND};

pub use windows::Point;

/// Times count from the start of the flow.
pub struct Event {
    time: f64,
    /// The atom whose crossing this is.
    crossing: Option<usize>,
    at: Vec<Signs>,
    /// Until the next event.
    pub after: Vec<Signs>,
    /// Of the aim, at this event.
    margin: f64,
    /// The greatest margin that was seen until the next event, and its time.
    peak: Option<(f64, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// Time can pass no further.
    Blocked,
    /// It could, but the limit is reached.
    Paused,
    /// An `if` in a rate takes its other branch.
    Switched,
    /// Nothing more will happen.
    Settled,
    /// No step of the integrator is accurate, however short.
    Stalled,
}

#[derive(Clone, Copy)]
pub struct Limits {
    /// If it is infinite, the flow ends where it comes to rest.
    pub duration: f64,
    /// How far to look beyond the first event at which a step can be taken.
    pub patience: f64,
    /// The flow ends once the aim holds by this margin.
    pub enough: f64,
    /// Of the integrator.
    pub most_steps: usize,
    pub longest_step: f64,
}

pub struct Timeline<'a> {
    location: &'a Location,
    pub solution: Option<Solution>,
    /// The first is the start, and the last is the end.
    events: Vec<Event>,
    pub ending: Ending,
    aim: &'a Condition,
    limits: Limits,
    /// The state of the last probe.
    frame: Vec<f64>,
    /// The bands of the last event, and the values of the last probe.
    readings: Readings,
    /// The values of the atoms at the last event.
    at_event: Vec<f64>,
    /// For each moving atom, a time at which it has the sign that it has had since the last event.
    anchors: Vec<f64>,
    /// Whether time is known to pass from the last event.
    is_judged: bool,
}

impl<'a> Timeline<'a> {
    /// With no solution, it has only its first event.
    pub fn follow(
        location: &'a Location,
        solution: Option<Solution>,
        aim: &'a Condition,
        limits: Limits,
        frame: &[f64],
    ) -> Self {
        let mut timeline = Self {
            location,
            solution,
            events: Vec::new(),
            ending: Ending::Blocked,
            aim,
            limits,
            frame: frame.to_vec(),
            readings: Readings::default(),
            at_event: Vec::new(),
            anchors: vec![0.0; location.moving.len()],
            is_judged: false,
        };
        let Err(ending) = timeline.advance();
        Self { ending, ..timeline }
    }

    pub fn duration(&self) -> f64 {
        self.last().time
    }

    pub fn last(&self) -> &Event {
        &self.events[self.events.len() - 1]
    }

    /// The aim's margin at this time.
    fn margin_at(&mut self, time: f64) -> f64 {
        self.probe(time);
        self.location.margin(self.aim, &self.readings.values)
    }

    fn probe(&mut self, time: f64) {
        self.solution.iter().for_each(|solution| solution.write(&mut self.frame, time));
        let values = self.location.moving_tape.run(&mut self.frame);
        for (moving, value) in self.location.moving.iter().zip(values) {
            self.readings.values[moving.atom] = value;
        }
    }

    fn advance(&mut self) -> Result<Infallible, Ending> {
        self.mark(0.0, None)?;
        let (atoms, may_settle) = (&self.location.moving, self.limits.duration == f64::INFINITY);
        let (mut samples, mut times, mut retries) = (vec![[0.0; 5]; atoms.len()], Vec::new(), 0);
        loop {
            let solution = self.solution.as_mut().ok_or(Ending::Blocked)?;
            let from = solution.end();
            solution.stride = solution.stride.min(self.limits.longest_step);
            if may_settle && (solution.idle_steps >= 3 || from >= ETERNITY) {
                return self.finish(from, Ending::Settled);
            } else if solution.knots.len() > self.limits.most_steps.min(MOST_KNOTS) {
                return self.finish(from, Ending::Paused);
            }
            let Some(to) = solution.extend(&mut self.frame, self.limits.duration) else {
                return self.finish(from, Ending::Stalled);
            };
            let time_of = |share: f64| if share < 1.0 { from + share * (to - from) } else { to };
            for quarter in 0..5 {
                self.probe(time_of(quarter as f64 / 4.0));
                for (row, moving) in samples.iter_mut().zip(atoms) {
                    row[quarter] = self.readings.values[moving.atom];
                }
            }
            let rows = || samples.iter().zip(atoms);
            if retries < 8 && rows().any(|(row, it)| it.is_curved && Quartic::is_doubtful(row)) {
                retries += 1;
                self.solution.iter_mut().for_each(|it| it.retract(&mut self.frame));
                continue;
            }
            retries = 0;
            times.push(1.0);
            for (row, moving) in rows() {
                let quartic = Quartic::through(row);
                if moving.is_in_goal || quartic.may_vanish() {
                    quartic.turning_points(&mut times);
                }
                if moving.is_curved && times.len() < 4 {
                    times.extend([0.25, 0.5, 0.75]);
                }
            }
            times.sort_by(f64::total_cmp);
            times.drain(..).try_for_each(|share| self.scan(time_of(share)))?;
        }
    }

    /// Lists the events up to `time`, before which no atom turns. So each has few events, unless
    /// rounding makes its sign flicker.
    fn scan(&mut self, time: f64) -> Result<(), Ending> {
        for _ in 0..EVENTS_OF_AN_ATOM * (1 + self.location.moving.len()) {
            let time = time.min(self.limits.duration);
            if time > self.duration() {
                let late = self.depart(time);
                self.judge()?;
                if time > self.limits.duration {
                    continue;
                }
                let change = self.first_change(late.unwrap_or(time));
                if let Some((time, crossing)) = change.or(late.map(|it| (it, None))) {
                    self.mark(time, crossing)?;
                    continue;
                }
                let margin = self.location.margin(self.aim, &self.readings.values);
                if self.note(margin, time) && margin >= self.limits.enough {
                    return self.finish(time, Ending::Paused);
                }
                self.anchors.fill(time);
            }
            let is_over = time >= self.limits.duration;
            return if is_over { self.finish(time, Ending::Paused) } else { Ok(()) };
        }
        Err(Ending::Stalled)
    }

    /// Whether the aim holds since the last event.
    fn note(&mut self, margin: f64, time: f64) -> bool {
        let last = self.events.len() - 1;
        let event = &mut self.events[last];
        if event.peak.is_none_or(|(peak, _)| margin > peak) {
            event.peak = Some((margin, time));
        }
        self.aim.is_certain(&event.after)
    }

    /// Whether time can pass from the last event.
    fn judge(&mut self) -> Result<(), Ending> {
        if std::mem::replace(&mut self.is_judged, true) {
            return Ok(());
        }
        let last = self.last();
        if self.solution.as_ref().is_some_and(|solution| solution.branch.is_over(&last.after)) {
            return Err(Ending::Switched);
        }
        if !self.location.open.is_certain(&last.after) {
            return Err(Ending::Blocked);
        }
        let mut steps = self.location.enabled.iter().flatten();
        if steps.any(|step| step.is_certain(&last.at) || step.is_certain(&last.after)) {
            self.limits.duration = self.limits.duration.min(last.time + self.limits.patience);
        }
        Ok(())
    }

    fn finish<T>(&mut self, time: f64, ending: Ending) -> Result<T, Ending> {
        if time > self.duration() {
            self.mark(time, None)?;
        }
        Err(ending)
    }

    /// Adds an event, and tells whether time can pass from it, as far as the event itself shows.
    fn mark(&mut self, time: f64, mut crossing: Option<usize>) -> Result<(), Ending> {
        if let Some(before) = self.events.last().filter(|before| before.peak.is_none()) {
            let middle = 0.5 * (before.time + time);
            let margin = self.margin_at(middle);
            self.note(margin, middle);
        }
        let mut earlier = Vec::new();
        if crossing.is_none() && !self.events.is_empty() {
            self.probe(time - 0.01 * (time - self.duration()));
            earlier.clone_from(&self.readings.values);
        }
        self.solution.iter().for_each(|solution| solution.write(&mut self.frame, time));
        self.location.signs.read(&mut self.frame, &mut self.readings);
        let Readings { values, bands, signs } = &mut self.readings;
        for (last, moving) in iproduct!(self.events.last(), &self.location.moving) {
            let (atom, before) = (moving.atom, last.after[moving.atom]);
            let change = (values[atom] - self.at_event[atom]).abs();
            bands[atom] = bands[atom].max(RELATIVE_BAND * change.min(1.0));
            signs[atom] = Signs::estimated(values[atom], bands[atom]);
            if crossing == Some(atom) || before == Signs::ZERO {
                signs[atom] = Signs::ZERO;
            } else if signs[atom] == Signs::ZERO && crossing.is_none() && before.is_one() {
                // An atom that only creeps toward zero has not arrived.
                if earlier[atom].abs() > 100.0 * bands[atom] {
                    crossing = Some(atom);
                } else {
                    signs[atom] = before;
                }
            }
        }
        self.at_event.clone_from(values);
        values.iter_mut().zip(&*signs).filter(|it| *it.1 == Signs::ZERO).for_each(|it| *it.0 = 0.0);
        let (margin, at) = (self.location.margin(self.aim, values), signs.clone());
        let goes_on = self.location.open.is_certain(&at);
        self.events.push(Event { time, crossing, after: at.clone(), at, margin, peak: None });
        self.anchors.fill(time);
        self.is_judged = false;
        if goes_on { Ok(()) } else { Err(Ending::Blocked) }
    }
}
