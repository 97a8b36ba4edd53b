//! Follows a flow until it must end, and lists the moments at which an atom changes its sign.
//!
//! Each piece of the curve is sampled at its quarters, and at the turning points of the quartic
//! through those samples, so that a brief crossing is seen too. A change of sign between two samples
//! is then located on the interpolant.

mod events;
mod quartic;
mod spots;

pub(super) use self::spots::Spot;

use hybrid_core::Signs;

use self::quartic::Quartic;
use super::curve::{Curve, Stalled};
use super::gauge::{RELATIVE_BAND, Readings};
use super::place::Place;
use crate::condition::Condition;

/// A flow with no end in sight is followed no further than this.
const ETERNITY: f64 = 1e12;
/// A curve keeps its pieces, so a long flow is followed in several parts.
const MOST_PIECES: usize = 5000;

/// Times count from the start of the flow.
pub(super) struct Moment {
    pub time: f64,
    /// The atom whose crossing this is.
    pub crossing: Option<usize>,
    pub at: Vec<Signs>,
    /// Until the next moment.
    pub after: Vec<Signs>,
    /// Of the aim, at this moment.
    pub margin: f64,
    /// The greatest margin that was seen until the next moment, and its time.
    pub peak: Option<(f64, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    /// Time can pass no further.
    Blocked,
    /// It could, but the limit is reached.
    Paused,
    /// An `if` in a rate takes its other branch.
    Switched,
    /// Nothing more will happen.
    Settled,
    Stalled,
}

#[derive(Clone, Copy)]
pub(super) struct Outlook<'a> {
    pub limit: f64,
    /// How far to look beyond the first moment at which a step can be taken.
    pub patience: f64,
    pub aim: &'a Condition,
    /// The flow ends once the aim holds by this margin.
    pub enough: f64,
    pub most_pieces: usize,
    pub longest_piece: f64,
    pub may_settle: bool,
}

pub(super) struct Course<'a> {
    pub place: &'a Place,
    pub curve: Option<Curve>,
    /// The first is the start, and the last is the end.
    pub moments: Vec<Moment>,
    pub ending: Ending,
    outlook: Outlook<'a>,
    /// The bands and values of the last moment, and then the values of the last probe.
    readings: Readings,
    at_moment: Vec<f64>,
    /// For each moving atom, a time at which it has the sign that it has had since the last moment.
    anchors: Vec<f64>,
    is_judged: bool,
}

impl<'a> Course<'a> {
    /// With no curve, it has only its first moment. Afterwards the frame holds any state on the way.
    pub fn follow(
        place: &'a Place,
        curve: Option<Curve>,
        outlook: Outlook<'a>,
        frame: &mut Vec<f64>,
    ) -> Self {
        let mut course = Self {
            place,
            curve,
            moments: Vec::new(),
            ending: Ending::Blocked,
            outlook,
            readings: Readings::default(),
            at_moment: Vec::new(),
            anchors: vec![0.0; place.moving.len()],
            is_judged: false,
        };
        if course.mark(frame, 0.0, None).is_ok() {
            let Err(ending) = course.advance(frame);
            course.ending = ending;
        }
        course
    }

    pub fn duration(&self) -> f64 {
        self.last().time
    }

    pub fn last(&self) -> &Moment {
        &self.moments[self.moments.len() - 1]
    }

    pub fn pieces(&self) -> usize {
        self.curve.as_ref().map_or(0, |curve| curve.knots.len() - 1)
    }

    /// The aim's margin at this time.
    fn margin_at(&mut self, frame: &mut Vec<f64>, time: f64) -> f64 {
        self.probe(frame, time);
        self.outlook.aim.margin(&self.readings.values)
    }

    /// Writes the state of a moment into the frame, exactly on the borders that it lies on.
    fn arrive(&mut self, frame: &mut Vec<f64>, moment: usize) {
        self.probe(frame, self.moments[moment].time);
        for moving in self.place.moving.iter().filter(|_| moment > 0) {
            if let (Some((slot, factor)), Signs::ZERO) =
                (moving.lever, self.moments[moment].at[moving.atom])
            {
                frame[slot] -= self.readings.values[moving.atom] / factor;
                self.place.gauge.read(frame, &mut self.readings);
            }
        }
    }

    fn probe(&mut self, frame: &mut Vec<f64>, time: f64) {
        self.curve.iter().for_each(|curve| curve.visit(frame, time));
        for (moving, value) in self.place.moving.iter().zip(self.place.moving_tape.run(frame)) {
            self.readings.values[moving.atom] = value;
        }
    }

    fn advance(&mut self, frame: &mut Vec<f64>) -> Result<std::convert::Infallible, Ending> {
        let (mut samples, mut times) = (vec![[0.0; 5]; self.place.moving.len()], Vec::new());
        let mut retries = 0;
        loop {
            let curve = self.curve.as_mut().ok_or(Ending::Blocked)?;
            let (from, count) = (curve.end(), curve.knots.len() - 1);
            let has_settled =
                self.outlook.may_settle && (curve.idle_pieces >= 3 || from >= ETERNITY);
            if has_settled || count >= self.outlook.most_pieces.min(MOST_PIECES) {
                return Err(self.finish(
                    frame,
                    from,
                    if has_settled { Ending::Settled } else { Ending::Paused },
                ));
            }
            curve.stride = curve.stride.min(self.outlook.longest_piece);
            if let Err(Stalled) = curve.extend(frame, self.outlook.limit) {
                return Err(self.finish(frame, from, Ending::Stalled));
            }
            let to = curve.end();
            let time_of = |share: f64| if share < 1.0 { from + share * (to - from) } else { to };
            for quarter in 0..5 {
                self.probe(frame, time_of(quarter as f64 / 4.0));
                for (row, moving) in samples.iter_mut().zip(&self.place.moving) {
                    row[quarter] = self.readings.values[moving.atom];
                }
            }
            let rows = || samples.iter().zip(&self.place.moving);
            if retries < 8
                && rows().any(|(row, moving)| moving.is_curved && Quartic::is_doubtful(row))
            {
                retries += 1;
                self.curve.iter_mut().for_each(|curve| {
                    curve.retract(frame);
                    curve.stride = 0.3 * (to - from);
                });
                continue;
            }
            retries = 0;
            times.clear();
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
            times.iter().try_for_each(|&share| self.scan(frame, time_of(share)))?;
        }
    }

    /// Lists the moments up to `time`, before which no atom turns.
    fn scan(&mut self, frame: &mut Vec<f64>, time: f64) -> Result<(), Ending> {
        loop {
            let time = time.min(self.outlook.limit);
            if time > self.duration() {
                let late = self.depart(frame, time);
                self.judge()?;
                if time > self.outlook.limit {
                    continue;
                }
                if let Some((time, crossing)) =
                    self.first_change(frame, late.unwrap_or(time)).or(late.map(|it| (it, None)))
                {
                    self.mark(frame, time, crossing)?;
                    continue;
                }
                let margin = self.outlook.aim.margin(&self.readings.values);
                if self.note(margin, time) && margin >= self.outlook.enough {
                    return Err(self.finish(frame, time, Ending::Paused));
                }
                self.anchors.iter_mut().for_each(|anchor| *anchor = time);
            }
            let is_over = time >= self.outlook.limit;
            return if is_over { Err(self.finish(frame, time, Ending::Paused)) } else { Ok(()) };
        }
    }

    /// Whether the aim holds since the last moment.
    fn note(&mut self, margin: f64, time: f64) -> bool {
        let last = self.moments.len() - 1;
        let moment = &mut self.moments[last];
        if moment.peak.is_none_or(|(peak, _)| margin > peak) {
            moment.peak = Some((margin, time));
        }
        self.outlook.aim.holds(&moment.after)
    }

    /// Whether time can pass from the last moment.
    fn judge(&mut self) -> Result<(), Ending> {
        if std::mem::replace(&mut self.is_judged, true) {
            return Ok(());
        }
        let last = self.last();
        if self.curve.as_ref().is_some_and(|curve| curve.regime.is_over(&last.after)) {
            return Err(Ending::Switched);
        }
        if !self.place.open.holds(&last.after) {
            return Err(Ending::Blocked);
        }
        let mut steps = self.place.enabled.iter().flatten();
        if steps.any(|step| step.holds(&last.at) || step.holds(&last.after)) {
            self.outlook.limit = self.outlook.limit.min(last.time + self.outlook.patience);
        }
        Ok(())
    }

    fn finish(&mut self, frame: &mut Vec<f64>, time: f64, ending: Ending) -> Ending {
        if time > self.duration() && self.mark(frame, time, None).is_err() {
            Ending::Blocked
        } else {
            ending
        }
    }

    /// Adds a moment, and tells whether time can pass from it, as far as the moment itself shows.
    fn mark(
        &mut self,
        frame: &mut Vec<f64>,
        time: f64,
        mut crossing: Option<usize>,
    ) -> Result<(), Ending> {
        if let Some(before) = self.moments.last().filter(|before| before.peak.is_none()) {
            let middle = 0.5 * (before.time + time);
            let margin = self.margin_at(frame, middle);
            self.note(margin, middle);
        }
        let mut earlier = Vec::new();
        if crossing.is_none() && !self.moments.is_empty() {
            self.probe(frame, time - 0.01 * (time - self.duration()));
            earlier.clone_from(&self.readings.values);
        }
        self.curve.iter().for_each(|curve| curve.visit(frame, time));
        self.place.gauge.read(frame, &mut self.readings);
        let Readings { values, bands, signs } = &mut self.readings;
        for moving in self.place.moving.iter().filter(|_| !self.moments.is_empty()) {
            let (atom, before) =
                (moving.atom, self.moments[self.moments.len() - 1].after[moving.atom]);
            bands[atom] = bands[atom]
                .max(RELATIVE_BAND * (values[atom] - self.at_moment[atom]).abs().min(1.0));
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
        self.at_moment.clone_from(values);
        values.iter_mut().zip(&*signs).filter(|it| *it.1 == Signs::ZERO).for_each(|it| *it.0 = 0.0);
        let (margin, at) = (self.outlook.aim.margin(values), signs.clone());
        let goes_on = self.place.open.holds(&at);
        self.moments.push(Moment { time, crossing, after: at.clone(), at, margin, peak: None });
        self.anchors.iter_mut().for_each(|anchor| *anchor = time);
        self.is_judged = false;
        if goes_on { Ok(()) } else { Err(Ending::Blocked) }
    }
}
