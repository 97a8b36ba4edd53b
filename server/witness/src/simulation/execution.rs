//! One run: in each location it looks ahead along the flow, then picks a step and a time for it.

use std::hash::{BuildHasher, Hash, Hasher};
use std::rc::Rc;

use hybrid_core::{Condition, Role, Step, StepKind, Unsupported};
use hybrid_logic::{Sort, Var};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::choices::{Choices, Kind, Site, share};
use super::signals::Signals;
use super::timeline::{Ending, Point, Timeline};
use super::trial::{Aim, Best, Sojourn, Stop, Task, Trial};
use super::zeno::ZenoDetector;
use super::{Location, Row, Simulator};
use crate::floats::rounded;
use crate::plan::{Act, Pick, Plan};
use crate::tuning::{MOST_RESCUES, RESTLESS_STEPS};

/// Is shown each state of a run, and tells whether to go on.
pub type Observer<'a> = &'a mut dyn FnMut(Row) -> bool;

pub struct Execution<'a> {
    pub(super) simulator: &'a Simulator<'a>,
    pub trial: Trial,
    pub location: Rc<Location>,
    pub frame: Vec<f64>,
    pub signals: Signals,
    /// The time at which the run ends.
    pub end: f64,
    /// How long a step that is enabled may wait.
    pub patience: f64,
    /// The length of the integrator's first step in the next flow.
    pub stride: f64,
    /// How often the run has left each location.
    turns: FxHashMap<u64, u32>,
    zeno: ZenoDetector,
    /// How often the inputs were changed to get out of this dead end.
    rescues: usize,
    observer: Option<Observer<'a>>,
}

impl<'a> Simulator<'a> {
    /// `None` if no start is found.
    pub fn run(
        &'a self,
        choices: Choices,
        task: Task,
        observer: Option<Observer<'a>>,
    ) -> Result<Option<Trial>, Unsupported> {
        let (mut asked, mut frame) = (Vec::new(), self.layout.frame());
        let mut ask = |site| {
            asked.push((site, choices.answer(site)));
            asked[asked.len() - 1].1
        };
        self.given.iter().for_each(|&(var, value)| frame[self.layout.slot(var)] = value);
        let horizon = self.query.horizon.as_ref().map(|horizon| horizon.to_f64());
        let [pace, patience] = [Site::pace(), Site::patience()].map(|site| match horizon {
            Some(horizon) => rounded(horizon * 10f64.powf(-2.7 * ask(site)), 3),
            None => rounded(10f64.powf(2.5 - 4.0 * ask(site)), 3),
        });
        let count = self.starts.len();
        let answer = if count > 1 { ask(Site::new(Kind::Branch, "start", 0)) } else { 0.0 };
        for start in (0..count).cycle().skip(share(answer, count).0).take(count) {
            let (location, sampler) = self.start(start)?;
            let wish = |var| (var, ask(Site::new(Kind::Value, self.layout.slot(var), 0)));
            let wishes = Vec::from_iter(sampler.unknowns().map(wish));
            let Some(picks) = sampler.sample(&mut frame, &wishes) else { continue };
            let (plan, stop) = (Plan { start, picks, acts: Vec::new() }, Stop::Finished);
            let (best, stays, met_goal, duration, work) = Default::default();
            let trial =
                Trial { choices, task, plan, best, asked, stays, met_goal, stop, duration, work };
            let execution = Execution {
                simulator: self,
                trial,
                location,
                frame,
                signals: Signals::at_pace(pace),
                end: task.until.min(horizon.unwrap_or(f64::INFINITY)),
                patience: 3.0 * patience,
                stride: 0.1,
                turns: FxHashMap::default(),
                zeno: ZenoDetector::default(),
                rescues: 0,
                observer,
            };
            return execution.finish().map(Some);
        }
        Ok(None)
    }
}

impl Execution<'_> {
    fn finish(mut self) -> Result<Trial, Unsupported> {
        self.show(None);
        loop {
            if let Some(stop) = self.advance()? {
                return Ok(Trial { stop, duration: self.now(), ..self.trial });
            }
        }
    }

    pub fn now(&self) -> f64 {
        self.frame[self.simulator.layout.time]
    }

    /// Whether it is this late, but for rounding.
    pub fn has_reached(&self, time: f64) -> bool {
        self.now() >= time * (1.0 - 1e-12)
    }

    pub fn is_input(&self, var: Var) -> bool {
        let variables = self.simulator.query.system.variables();
        variables.get(self.simulator.layout.slot(var)).is_some_and(|it| it.role == Role::Input)
    }

    pub(super) fn ask(&mut self, site: Site) -> f64 {
        let answer = self.trial.choices.answer(site);
        self.trial.asked.push((site, answer));
        answer
    }

    /// One flow and one step, or the reason why there is neither.
    fn advance(&mut self) -> Result<Option<Stop>, Unsupported> {
        if self.trial.work >= self.trial.task.work || self.simulator.context.should_stop() {
            return Ok(Some(Stop::Interrupted));
        }
        if self.location.has_signals && self.has_reached(self.signals.next_change) {
            self.change_signals()?;
        }
        let (location, nowhere) = (self.location.clone(), Condition::constant(false));
        let aim = match self.trial.task.aim {
            Aim::Goal => Some(&location.goal),
            Aim::Step(key, step) if key == location.key => {
                location.enabled.get(step).and_then(Option::as_ref)
            }
            Aim::Step(..) => None,
        };
        let (situation, asked, work) = (self.situation(), self.trial.asked.len(), self.trial.work);
        let mut timeline = self.look_ahead(&location, aim.unwrap_or(&nowhere));
        let mut windows = timeline.windows();
        let enabled = windows.iter().map(|window| window.step).collect();
        let sojourn = Sojourn { location: location.clone(), situation, asked, work, enabled };
        self.trial.stays.push(sojourn);
        self.trial.work += timeline.solution.as_ref().map_or(1, |it| it.knots.len());
        self.trial.met_goal |= timeline.meets(&location.goal);
        self.note_best(&mut timeline);
        let is_restless = self.zeno.at_once > RESTLESS_STEPS;
        let is_over = self.has_reached(self.end) && (self.observer.is_some() || is_restless);
        if self.trial.is_done() || is_over {
            return Ok(Some(Stop::Finished));
        }

        let turn = *self.turns.entry(location.key).and_modify(|turn| *turn += 1).or_default();
        let (site, can_wait) = (|it| Site::new(it, location.key, turn), timeline.duration() > 0.0);
        let goes_on = matches!(timeline.ending, Ending::Paused | Ending::Switched);
        let may_pass = can_wait && !windows.is_empty() && (goes_on || location.has_signals);
        if may_pass && (self.ask(site(Kind::Pass)) > self.trial.choices.haste || is_restless) {
            windows.clear();
        }
        let branch = if windows.len() > 1 { self.ask(site(Kind::Branch)) } else { 0.0 };
        let wait = if can_wait && !windows.is_empty() { self.ask(site(Kind::Wait)) } else { 0.0 };
        let is_forced = windows.len() == 1;
        while !windows.is_empty() {
            let window = windows.remove(share(branch, windows.len()).0);
            let point = timeline.point_in(window, if is_restless { 1.0 } else { wait });
            self.go_to(&mut timeline, point);
            let chosen = location.steps[window.step].chosen.iter();
            let wishes = Vec::from_iter(chosen.filter_map(|&var| self.wish(var, turn)));
            let jump = location.jump(window.step, &self.simulator.layout);
            if let Some(picks) = jump.sampler.sample(&mut self.frame, &wishes) {
                self.flow(&mut timeline, point);
                self.take(window.step, picks)?;
                (self.rescues, self.signals.is_forced) = (0, false);
                return Ok(self.zeno.step(self.now(), is_forced));
            }
        }
        let end = timeline.end();
        self.flow(&mut timeline, end);
        Ok(self.without_a_step(timeline.ending, timeline.duration()))
    }

    fn without_a_step(&mut self, ending: Ending, duration: f64) -> Option<Stop> {
        let (now, has_moved) = (self.now(), duration > 1e-9 * self.now());
        let values = &self.frame[..self.simulator.layout.time];
        match ending {
            _ if self.has_reached(self.end) => (!has_moved).then_some(Stop::Finished),
            Ending::Settled => Some(Stop::Finished),
            Ending::Stalled if values.iter().any(|it| it.abs() > 1e9) => Some(Stop::Escape),
            Ending::Stalled => Some(Stop::Undefined),
            Ending::Paused => self.zeno.step(now, false),
            Ending::Switched => self.zeno.switch(now, duration),
            Ending::Blocked if self.location.has_signals && self.rescues < MOST_RESCUES => {
                self.rescues = if has_moved { 0 } else { self.rescues + 1 };
                if !has_moved {
                    (self.signals.is_forced, self.signals.next_change) = (true, 0.0);
                }
                self.zeno.step(now, false)
            }
            Ending::Blocked if self.zeno.is_converging() => Some(Stop::Zeno),
            Ending::Blocked if self.location.stay.flow.is_some() => Some(Stop::TimeStops),
            Ending::Blocked if self.location.steps.is_empty() => Some(Stop::Exit),
            Ending::Blocked => Some(Stop::Deadlock),
        }
    }

    /// For a value that a step chooses. An input mostly keeps its own.
    fn wish(&mut self, var: Var, turn: u32) -> Option<(Var, f64)> {
        let subject = (self.location.key, self.simulator.layout.slot(var));
        let site = |kind| Site::new(kind, subject, turn);
        let rests = self.is_input(var) && self.ask(site(Kind::Pass)) < self.trial.choices.calm;
        (!rests).then(|| (var.next(), self.ask(site(Kind::Value))))
    }

    /// Takes a step whose chosen values are in the frame, unless nobody could tell that it did.
    pub fn take(&mut self, index: usize, picks: Vec<Pick>) -> Result<(), Unsupported> {
        let source = self.location.clone();
        let (step, jump) = (&source.steps[index], source.jump(index, &self.simulator.layout));
        let values = Vec::from_iter(jump.values.run(&mut self.frame));
        let mut is_seen = step.kind != StepKind::Environment && !step.origins.is_empty();
        for (&slot, value) in jump.slots.iter().zip(values) {
            is_seen |= std::mem::replace(&mut self.frame[slot], value) != value;
        }
        if is_seen || step.target != source.control {
            self.trial.plan.acts.push(Act::Step { index, picks });
            self.location = self.simulator.location(&step.target)?;
            self.show(Some((index, step)));
        }
        Ok(())
    }

    fn go_to(&mut self, timeline: &mut Timeline, point: Point) {
        let present = ..=self.simulator.layout.time;
        self.frame[present].copy_from_slice(&timeline.state_at(point)[present]);
    }

    fn flow(&mut self, timeline: &mut Timeline, point: Point) {
        let duration = timeline.time_of(point);
        self.trial.plan.acts.extend(timeline.acts_to(point));
        if let Some(solution) = timeline.solution.as_ref().filter(|_| duration > 0.0) {
            let second = solution.knots.get(2).map(|end| end - solution.knots[1]);
            self.stride = second.unwrap_or(solution.stride).min(1e3 * duration);
            let times = self.observer.as_ref().map(|_| solution.times(duration, self.end / 200.0));
            for time in times.into_iter().flatten() {
                solution.write(&mut self.frame, time);
                self.show(None);
            }
        }
        self.go_to(timeline, point);
        if duration > 0.0 {
            self.show(None);
        }
    }

    fn show(&mut self, step: Option<(usize, &Step)>) {
        let time = self.now();
        let Some(observer) = &mut self.observer else { return };
        let (Simulator { query, layout, .. }, here) = (self.simulator, &self.location);
        let shown = here.shown.get_or_init(|| layout.values(query.system.variables(), &here.stay));
        let (values, (index, step)) = (&Vec::from_iter(shown.run(&mut self.frame)), step.unzip());
        let (places, control) = (&here.stay.places, &here.control);
        if !observer(Row { time, places, values, step, control, index }) {
            self.trial.task.work = 0;
        }
    }

    fn note_best(&mut self, timeline: &mut Timeline) {
        let Some((score, point)) = timeline.best() else { return };
        // A cycle repeats its margin but for rounding, and the first time makes the shortest trace.
        let (held, known) = self.trial.score();
        let noise = self.simulator.tolerance * (10.0 * known.abs() + 1.0);
        if score > (held, if known.is_finite() { known + noise } else { known }) {
            let point = if score.1 > -1e-6 { timeline.simplified(point, score.1) } else { point };
            let (time, tail) = (self.now() + timeline.time_of(point), timeline.acts_to(point));
            let (asked, shared) = (self.trial.asked.len(), self.trial.plan.acts.len());
            self.trial.best = Best { score: Some(score), time, asked, shared, tail };
        }
    }

    fn situation(&self) -> u64 {
        let mut hasher = FxBuildHasher.build_hasher();
        self.location.key.hash(&mut hasher);
        let all = self.simulator.query.system.variables().iter().zip(&self.frame);
        let discrete = all.filter(|(it, _)| it.var.sort != Sort::Real && it.role != Role::Input);
        discrete.for_each(|(_, value)| (*value as i64).hash(&mut hasher));
        hasher.finish()
    }
}
