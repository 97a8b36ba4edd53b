//! The part of a run that drives its free inputs and loose rates, which change at a steady pace.

use std::rc::Rc;

use hybrid_core::{StepKind, Unsupported};
use hybrid_logic::Var;

use super::axis::Wish;
use super::choices::{Kind, Ramp, Signal, Site, share};
use super::course::{Course, Ending, Outlook, Spot};
use super::curve::Curve;
use super::gauge::Readings;
use super::place::Place;
use super::regime::Regime;
use super::rounded;
use super::runner::Runner;
use crate::condition::Condition;

/// How many choices of loose rates are tried before time counts as stopped.
const STEERINGS: u32 = 8;
/// And how many ways for the switches to stand, before a run counts as chattering.
const REGIMES: usize = 100;

#[derive(Default)]
pub(super) struct Signals {
    /// How long each stretch between two changes lasts.
    pub pace: f64,
    pub next_change: f64,
    /// How many stretches came before this one.
    pub turn: u32,
    /// The last change was forced by a dead end, and so follows no pattern.
    pub is_forced: bool,
    /// When the free variables reach their targets, and the targets by slot.
    ramp: Option<(f64, Vec<(usize, f64)>)>,
    cue: f64,
    is_high: bool,
}

impl Signals {
    pub fn at_pace(pace: f64) -> Self {
        Self { pace, ..Self::default() }
    }
}

impl Place {
    pub(super) fn has_signals(&self) -> bool {
        self.motion.as_ref().is_some_and(|motion| motion.is_loose())
            || self.steps.iter().any(|step| step.kind == StepKind::Environment)
    }
}

impl Runner<'_> {
    /// `scope` tells apart the places whose rates are chosen separately.
    pub(super) fn signal(&mut self, var: Var, scope: u64) -> f64 {
        let (choices, Signals { turn, is_high, is_forced, .. }) =
            (self.brief.choices, &self.signals);
        let site = Site::new(Kind::Signal, (self.simulator.layout.slot(var), scope), *turn);
        let swing = |is_high: bool| f64::from(is_high == (choices.drawn(site.habit()) > 0.5));
        let answer = match choices.signal {
            _ if *is_forced => {
                choices.set.get(&site).copied().unwrap_or_else(|| choices.drawn(site))
            }
            Signal::Steady | Signal::Random => choices.answer(site),
            Signal::Square => choices.given(site).unwrap_or_else(|| swing(turn % 2 == 0)),
            Signal::Pump { .. } => choices.given(site).unwrap_or_else(|| swing(*is_high)),
        };
        self.trial.asked.push((site, answer));
        answer
    }

    /// Begins the next stretch.
    pub(super) fn change_signals(&mut self) -> Result<(), Unsupported> {
        let (place, choices, now) = (self.place.clone(), self.brief.choices, self.now());
        let is_first = self.signals.next_change == 0.0 && !self.signals.is_forced;
        self.signals.turn += u32::from(!is_first);
        let is_steady = choices.signal == Signal::Steady;
        self.signals.next_change = if is_steady { f64::INFINITY } else { now + self.signals.pace };
        if let (Signal::Pump { cue, by_change }, Some(motion)) = (choices.signal, &place.motion) {
            let value = self.frame[motion.slots[cue % motion.rated_count().max(1)]];
            self.signals.is_high = value > if by_change { self.signals.cue } else { 0.0 };
            self.signals.cue = value;
        }
        let changes =
            (0..place.steps.len()).filter(|&it| place.steps[it].kind == StepKind::Environment);
        let changes = Vec::from_iter(changes.filter(|_| !is_first));
        let jumps = choices.ramp == Ramp::Jump || self.signals.is_forced;
        let free = place.motion.iter().flat_map(|motion| &motion.free);
        let mut ramped = Vec::from_iter(free.filter(|it| !(is_first && self.is_input(it.0))));
        if !changes.is_empty() {
            let answer = self.ask(Site::new(Kind::Branch, "environment", self.signals.turn));
            let index = changes[share(answer, changes.len()).0];
            let waits = |var: Var| !jumps && ramped.iter().any(|it| it.0 == var.now());
            if !place.steps[index].chosen.iter().all(|var| waits(*var)) {
                self.take(index, &mut |runner, var| {
                    if waits(var) { Wish::Rest } else { Wish::Share(runner.signal(var, 0)) }
                })?;
            }
            ramped.retain(|it| !(jumps && place.steps[index].chosen.contains(&it.0)));
        }
        self.signals.ramp = None;
        if let Some(motion) = place.motion.as_ref().filter(|_| !ramped.is_empty()) {
            let wishes =
                Vec::from_iter(ramped.iter().map(|it| (it.0.next(), self.signal(it.0.next(), 0))));
            let wish = &mut |var| {
                wishes.iter().find(|it| it.0 == var).map_or(Wish::Rest, |it| Wish::Share(it.1))
            };
            if motion.targets.choose(&mut self.frame, wish).is_some() {
                // With a power of ten, the rates are as short in decimals as the targets.
                let longest =
                    self.signals.pace * if choices.ramp == Ramp::Slow { 1.0 } else { 0.02 };
                let targets = motion.free.iter().map(|&(_, [_, next, _])| (next, self.frame[next]));
                self.signals.ramp =
                    Some((now + 10f64.powf(longest.log10().floor()), targets.collect()));
            }
        }
        Ok(())
    }

    /// The flow from here. On a switch, the rates there show which branch it goes on in.
    pub(super) fn look_ahead<'p>(&mut self, place: &'p Place, aim: &'p Condition) -> Course<'p> {
        let mut readings = Readings::default();
        if place.regimes.has_switches() {
            place.gauge.read(&mut self.frame, &mut readings);
        }
        let (mut signs, mut tried, mut others) = (readings.signs.clone(), Vec::new(), None);
        loop {
            let regime = place.regime(&signs, &self.simulator.layout);
            if let Some(steered) = regime.as_ref().and_then(|it| it.steered.clone()) {
                let mut course = self.follow(place, Some(steered), aim);
                if course.duration() > 0.0 {
                    return course;
                }
                course.go_to(&mut self.frame, Spot::Moment(0));
            }
            let mut course = self.follow(place, regime, aim);
            if course.ending != Ending::Switched || course.duration() > 0.0 {
                return course;
            }
            tried.push(signs);
            // Where several switches meet, their rates may only point at each other.
            let others = others.get_or_insert_with(|| place.regimes.ways_on(&readings.signs));
            let mut ways = [course.last().after.clone()].into_iter().chain(others);
            match ways.find(|way| !tried.contains(way)).filter(|_| tried.len() < REGIMES) {
                Some(way) => signs = way,
                None => return course,
            }
            course.go_to(&mut self.frame, Spot::Moment(0));
        }
    }

    /// With loose rates under which time can pass, if it finds any.
    fn follow<'p>(
        &mut self,
        place: &'p Place,
        regime: Option<Rc<Regime>>,
        aim: &'p Condition,
    ) -> Course<'p> {
        let (now, work) = (self.now(), self.brief.work.saturating_sub(self.trial.work).max(1));
        let ramp = self.signals.ramp.take().filter(|(end, _)| end - now > 1e-9 * end);
        let change = if place.has_signals() { self.signals.next_change } else { f64::INFINITY };
        let limit = self.end.min(change) - now;
        let outlook = |limit| Outlook {
            limit,
            patience: self.patience,
            aim,
            enough: self.brief.enough,
            most_pieces: work,
            longest_piece: if self.brief.choices.is_wary {
                0.03 * self.signals.pace
            } else {
                f64::INFINITY
            },
            may_settle: self.simulator.problem.horizon.is_none() && limit == f64::INFINITY,
        };
        let (calm, ramping) =
            (outlook(limit), ramp.as_ref().map(|(end, _)| outlook(limit.min(end - now))));
        let Some(regime) = regime.filter(|_| !self.is_over()) else {
            return Course::follow(place, None, calm, &mut self.frame);
        };
        let (motion, mut last) = (&regime.motion, None);
        for attempt in 0..if motion.is_loose() { STEERINGS } else { 1 } {
            let wishes = Vec::from_iter(motion.bounded_rates.iter().map(|&var| match attempt {
                0 => (var, Wish::Share(self.signal(var, place.key))),
                1 => (var, Wish::Rest),
                2 | 3 => (var, Wish::Share(f64::from(attempt - 2))),
                _ => (
                    var,
                    Wish::Share(self.brief.choices.drawn(Site::new(
                        Kind::Signal,
                        var.name.as_str(),
                        attempt,
                    ))),
                ),
            }));
            let ramp = ramp
                .as_ref()
                .filter(|(_, targets)| attempt == 0 && targets.len() == motion.free.len());
            ramp.iter().flat_map(|it| &it.1).for_each(|&(slot, target)| self.frame[slot] = target);
            let wish =
                &mut |var| wishes.iter().find(|it| it.0 == var).map_or(Wish::Rest, |it| it.1);
            let steering =
                motion.steer(&mut self.frame, ramp.map(|(end, _)| rounded(end - now, 9)), wish);
            let stride = if place.moving.iter().any(|it| it.is_curved) {
                self.stride.min(0.1)
            } else {
                self.stride
            };
            let curve = steering.map(|it| {
                Curve::new(regime.clone(), it, &mut self.frame, self.brief.tolerance, stride)
            });
            let mut course =
                Course::follow(place, curve, ramp.and(ramping).unwrap_or(calm), &mut self.frame);
            if course.duration() > 0.0 || course.ending != Ending::Blocked {
                self.signals.ramp = ramp.cloned();
                return course;
            }
            course.go_to(&mut self.frame, Spot::Moment(0));
            last = Some(course);
        }
        last.unwrap_or_else(|| Course::follow(place, None, calm, &mut self.frame))
    }
}
