//! The part of a run that drives its free inputs and loose rates, which change at a steady pace.

use std::rc::Rc;

use hybrid_core::{Condition, StepKind, Unsupported};
use hybrid_logic::Var;
use itertools::Itertools;

use super::branch::Branch;
use super::choices::{Kind, Ramp, Signal, Site, share};
use super::execution::Execution;
use super::location::Location;
use super::ode::Solution;
use super::signs::Readings;
use super::timeline::{Ending, Limits, Timeline};
use crate::floats::rounded;
use crate::plan::Pick;
use crate::tuning::{MOST_BRANCHES, RATE_ATTEMPTS};

#[derive(Default)]
pub struct Signals {
    /// How long each stretch between two changes lasts.
    pace: f64,
    pub next_change: f64,
    /// How many stretches came before this one.
    turn: u32,
    /// The last change was forced by a dead end, and so follows no pattern.
    pub is_forced: bool,
    /// When the free variables reach their targets, and the targets.
    ramp: Option<(f64, Vec<(Var, f64)>)>,
    /// For a resonant signal: the last value of its cue, and whether it is at its upper extreme.
    cue: f64,
    is_high: bool,
}

impl Signals {
    pub fn at_pace(pace: f64) -> Self {
        Self { pace, ..Self::default() }
    }
}

impl Execution<'_> {
    /// The wish for a signal. `scope` tells apart the locations whose rates are chosen separately.
    fn signal(&mut self, var: Var, scope: u64) -> (Var, f64) {
        let (choices, Signals { turn, is_high, is_forced, .. }) =
            (&self.trial.choices, &self.signals);
        let site = Site::new(Kind::Signal, (self.simulator.layout.slot(var), scope), *turn);
        let swing = |is_high: bool| f64::from(is_high == (choices.drawn(site.habit()) > 0.5));
        let answer = match choices.signal {
            _ if *is_forced => choices.set.get(&site).map_or_else(|| choices.drawn(site), |it| *it),
            Signal::Steady | Signal::Random => choices.answer(site),
            Signal::Square => choices.given(site).unwrap_or_else(|| swing(turn % 2 == 0)),
            Signal::Resonant { .. } => choices.given(site).unwrap_or_else(|| swing(*is_high)),
        };
        self.trial.asked.push((site, answer));
        (var, answer)
    }

    /// Begins the next stretch.
    pub fn change_signals(&mut self) -> Result<(), Unsupported> {
        let (here, layout, now) = (self.location.clone(), &self.simulator.layout, self.now());
        let (signal, ramp) = (self.trial.choices.signal, self.trial.choices.ramp);
        let signals = &mut self.signals;
        let is_first = signals.next_change == 0.0 && !signals.is_forced;
        (signals.turn, signals.ramp) = (signals.turn + u32::from(!is_first), None);
        signals.next_change =
            now + if signal == Signal::Steady { f64::INFINITY } else { signals.pace };
        if let (Signal::Resonant { cue, by_change }, Some(flow)) = (signal, &here.stay.flow) {
            let cue = flow.moving().nth(cue % flow.rates.len().max(1));
            let value = cue.map_or(now, |var| self.frame[layout.slot(var)]);
            signals.is_high = value > if by_change { signals.cue } else { 0.0 };
            signals.cue = value;
        }
        let jumps = ramp == Ramp::Jump || signals.is_forced;
        let mut ramped = here.free.clone();
        ramped.retain(|&var| !(is_first && self.is_input(var)));
        let changes = here.steps.iter().positions(|it| it.kind == StepKind::Environment);
        let changes = Vec::from_iter(changes.filter(|_| !is_first));
        if !changes.is_empty() {
            let answer = self.ask(Site::new(Kind::Branch, "environment", self.signals.turn));
            let index = changes[share(answer, changes.len()).0];
            let chosen = &here.steps[index].chosen;
            let jumping = chosen.iter().filter(|var| jumps || !ramped.contains(var));
            let wishes = Vec::from_iter(jumping.map(|var| self.signal(var.next(), 0)));
            if !wishes.is_empty()
                && let Some(picks) =
                    here.jump(index, layout).sampler.sample(&mut self.frame, &wishes)
            {
                self.take(index, picks)?;
            }
            ramped.retain(|var| !(jumps && chosen.contains(var)));
        }
        let wishes = Vec::from_iter(ramped.iter().map(|var| self.signal(var.next(), 0)));
        if !wishes.is_empty() && here.targets.sample(&mut self.frame, &wishes).is_some() {
            // With a power of ten, the rates are as short in decimals as the targets.
            let longest = self.signals.pace * if ramp == Ramp::Slow { 1.0 } else { 0.02 };
            let targets = here.free.iter().map(|&var| (var, self.frame[layout.slot(var.next())]));
            let end = now + 10f64.powf(longest.log10().floor());
            self.signals.ramp = Some((end, targets.collect()));
        }
        Ok(())
    }

    /// The flow from here. On a switch, the rates there show which branch it goes on in.
    pub fn look_ahead<'p>(&mut self, here: &'p Location, aim: &'p Condition) -> Timeline<'p> {
        let Some(switches) = &here.switches else { return self.follow(here, None, aim) };
        let mut readings = Readings::default();
        if !switches.tests.is_empty() {
            here.signs.read(&mut self.frame, &mut readings);
        }
        let (mut signs, mut tried, mut others) = (readings.signs.clone(), Vec::new(), None);
        loop {
            let branch = switches.branch(&signs, &here.atoms, &self.simulator.layout);
            let sliding = branch.sliding.as_ref().map(|it| self.follow(here, Some(it), aim));
            if let Some(timeline) = sliding.filter(|it| it.duration() > 0.0) {
                return timeline;
            }
            let timeline = self.follow(here, Some(&branch), aim);
            if timeline.ending != Ending::Switched || timeline.duration() > 0.0 {
                return timeline;
            }
            tried.push(signs);
            // Where several switches meet, their rates may only point at each other.
            let others = others.get_or_insert_with(|| switches.ways_on(readings.signs.clone()));
            let mut ways = [timeline.last().after.clone()].into_iter().chain(others);
            match ways.find(|way| !tried.contains(way)).filter(|_| tried.len() < MOST_BRANCHES) {
                Some(way) => signs = way,
                None => return timeline,
            }
        }
    }

    /// With loose rates under which time can pass, if it finds any.
    fn follow<'p>(
        &mut self,
        here: &'p Location,
        branch: Option<&Rc<Branch>>,
        aim: &'p Condition,
    ) -> Timeline<'p> {
        let (now, layout, trial) = (self.now(), &self.simulator.layout, &self.trial);
        let mut ramp = self.signals.ramp.take().filter(|(end, _)| end - now > 1e-9 * end);
        let change = if here.has_signals { self.signals.next_change } else { f64::INFINITY };
        let limits = Limits {
            duration: self.end.min(change) - now,
            patience: self.patience,
            enough: trial.task.enough,
            most_steps: trial.task.work.saturating_sub(trial.work).max(1),
            longest_step: if trial.choices.is_wary { 0.03 * self.signals.pace } else { f64::MAX },
        };
        let Some(branch) = branch.filter(|_| !self.has_reached(self.end)) else {
            return Timeline::follow(here, None, aim, limits, &self.frame);
        };
        ramp.take_if(|(_, targets)| targets.len() != branch.free.len());
        let is_curved = here.moving.iter().any(|it| it.is_curved);
        let stride = if is_curved { self.stride.min(0.1) } else { self.stride };
        let is_loose = !(branch.bounded.is_empty() && branch.free.is_empty());
        let mut attempt = 0;
        loop {
            let wish = |&var: &Var| match attempt {
                0 => Some(self.signal(var, here.key)),
                1 => None,
                2 | 3 => Some((var, f64::from(attempt - 2))),
                _ => {
                    let site = Site::new(Kind::Signal, var.name.as_str(), attempt);
                    Some((var, self.trial.choices.drawn(site)))
                }
            };
            let wishes = Vec::from_iter(branch.bounded.iter().filter_map(wish));
            let ramp = ramp.take();
            let solution = branch.sampler.sample(&mut self.frame, &wishes).map(|mut picks| {
                for &var in &branch.free {
                    let rate = ramp.as_ref().and_then(|(end, targets)| {
                        let (_, target) = targets.iter().find(|it| it.0 == var)?;
                        Some((target - self.frame[layout.slot(var)]) / rounded(end - now, 9))
                    });
                    self.frame[layout.slot(var.rate())] = rate.unwrap_or(0.0);
                    picks.push(Pick::plain(var.rate(), rate.unwrap_or(0.0)));
                }
                let tolerance = self.simulator.tolerance;
                Solution::new(branch.clone(), picks, wishes, &mut self.frame, tolerance, stride)
            });
            let duration =
                limits.duration.min(ramp.as_ref().map_or(f64::INFINITY, |it| it.0 - now));
            let limits = Limits { duration, ..limits };
            let timeline = Timeline::follow(here, solution, aim, limits, &self.frame);
            let is_blocked = timeline.duration() == 0.0 && timeline.ending == Ending::Blocked;
            attempt += 1;
            if !is_blocked || !is_loose || attempt == RATE_ATTEMPTS {
                self.signals.ramp = ramp.filter(|_| !is_blocked);
                return timeline;
            }
        }
    }
}
