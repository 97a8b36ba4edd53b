//! One run: at each place it looks ahead along the flow, and then picks a step and a time for it.

use std::hash::{BuildHasher, Hash, Hasher};
use std::rc::Rc;

use hybrid_core::{Context, Role, Step, StepKind, Unsupported};
use hybrid_logic::{Sort, Var};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::axis::Wish;
use super::choices::{Kind, Site, share};
use super::course::{Course, Ending, Spot};
use super::place::{Place, Simulator};
use super::signals::Signals;
use super::trial::{Aim, Best, Brief, Stayed, Trial};
use super::zeno::Rhythm;
use super::{Stop, rounded};
use crate::condition::Condition;
use crate::plan::{Act, Plan};

/// After this many steps at one instant, a run lets time pass if it can.
const RESTLESS_STEPS: usize = 40;
/// A dead end is final after this many changes of the inputs.
const MOST_RESCUES: usize = 12;

/// Is shown each state of a run, with the step that led to it, and tells whether to go on.
pub(super) type Observer<'a> =
    &'a mut dyn FnMut(&Place, &mut Vec<f64>, Option<(usize, &Step)>) -> bool;

pub(super) struct Runner<'a> {
    pub simulator: &'a Simulator<'a>,
    pub brief: Brief<'a>,
    pub trial: Trial,
    pub place: Rc<Place>,
    pub frame: Vec<f64>,
    pub signals: Signals,
    pub end: f64,
    pub patience: f64,
    /// The length for the first piece of the next curve.
    pub stride: f64,
    turns: FxHashMap<u64, u32>,
    rhythm: Rhythm,
    rescues: usize,
    observer: Option<Observer<'a>>,
}

impl<'a> Simulator<'a> {
    /// `None` if no start is found.
    pub fn run(&'a self, brief: Brief<'a>) -> Result<Option<Trial>, Unsupported> {
        self.observed_run(brief, None)
    }

    pub(super) fn observed_run(
        &'a self,
        brief: Brief<'a>,
        observer: Option<Observer<'a>>,
    ) -> Result<Option<Trial>, Unsupported> {
        let Some(mut runner) = Runner::start(self, brief)? else { return Ok(None) };
        runner.observer = observer;
        runner.show(None);
        runner.trial.stop = loop {
            if let Some(stop) = runner.advance()? {
                break stop;
            }
        };
        runner.trial.duration = runner.now();
        Ok(Some(runner.trial))
    }
}

impl<'a> Runner<'a> {
    fn start(simulator: &'a Simulator<'a>, brief: Brief<'a>) -> Result<Option<Self>, Unsupported> {
        let (mut asked, mut frame) = (Vec::new(), simulator.layout.frame());
        let mut ask = |site| {
            asked.push((site, brief.choices.answer(site)));
            asked[asked.len() - 1].1
        };
        for (var, value) in simulator.given.iter().zip(brief.given) {
            frame[simulator.layout.slot(*var)] = *value;
        }
        let horizon = simulator.problem.horizon.as_ref().map(|horizon| horizon.to_f64());
        let [pace, patience] =
            [Site::pace(), Site::patience()].map(|site| match (horizon, ask(site)) {
                (Some(horizon), answer) => rounded(horizon * 10f64.powf(-2.7 * answer), 3),
                (None, answer) => rounded(10f64.powf(2.5 - 4.0 * answer), 3),
            });
        let count = simulator.start_count();
        let first =
            if count > 1 { share(ask(Site::new(Kind::Branch, "start", 0)), count).0 } else { 0 };
        for start in (first..count).chain(0..first) {
            let (place, chooser) = simulator.start(start)?;
            let wish =
                &mut |var| Wish::Share(ask(Site::new(Kind::Value, simulator.layout.slot(var), 0)));
            let Some(picks) = chooser.choose(&mut frame, wish) else { continue };
            let (plan, stays) = (Plan { start, picks, acts: Vec::new() }, Vec::new());
            let trial = Trial {
                plan,
                best: None,
                asked,
                stays,
                met_goal: false,
                stop: Stop::Finished,
                duration: 0.0,
                work: 0,
            };
            return Ok(Some(Self {
                simulator,
                brief,
                trial,
                place,
                frame,
                signals: Signals::at_pace(pace),
                end: brief.until.min(horizon.unwrap_or(f64::INFINITY)),
                patience: 3.0 * patience,
                stride: 0.1,
                turns: FxHashMap::default(),
                rhythm: Rhythm::default(),
                rescues: 0,
                observer: None,
            }));
        }
        Ok(None)
    }

    pub fn now(&self) -> f64 {
        self.frame[self.simulator.layout.time]
    }

    pub fn is_over(&self) -> bool {
        self.now() >= self.end * (1.0 - 1e-12)
    }

    pub fn is_input(&self, var: Var) -> bool {
        let variable =
            self.simulator.problem.system.variables().get(self.simulator.layout.slot(var.now()));
        variable.is_some_and(|variable| variable.role == Role::Input)
    }

    pub fn ask(&mut self, site: Site) -> f64 {
        let answer = self.brief.choices.answer(site);
        self.trial.asked.push((site, answer));
        answer
    }

    /// One flow and one step, or the reason why there is neither.
    fn advance(&mut self) -> Result<Option<Stop>, Unsupported> {
        if self.trial.work >= self.brief.work
            || self.brief.context.is_some_and(Context::should_stop)
        {
            return Ok(Some(Stop::Interrupted));
        }
        if self.place.has_signals() && self.now() >= self.signals.next_change * (1.0 - 1e-12) {
            self.change_signals()?;
        }
        let (place, nowhere, asked) =
            (self.place.clone(), Condition::Any(Vec::new()), self.trial.asked.len());
        let aim = match self.brief.aim {
            Aim::Goal => &place.goal,
            Aim::Step(key, step) => place
                .enabled
                .get(step)
                .and_then(Option::as_ref)
                .filter(|_| key == place.key)
                .unwrap_or(&nowhere),
        };
        let (start, situation) = (self.now(), self.situation());
        let mut course = self.look_ahead(&place, aim);
        let mut windows = course.windows();
        let (enabled, work) = (windows.iter().map(|window| window.step).collect(), self.trial.work);
        self.trial.stays.push(Stayed { place: place.clone(), situation, asked, work, enabled });
        self.trial.work += course.pieces() + 1;
        self.trial.met_goal |= course.meets(&place.goal);
        self.note_best(&mut course, start);
        let is_done = self.trial.score() >= (true, self.brief.enough);
        let is_stuck_at_end = start >= self.end * (1.0 - 1e-12)
            && (self.observer.is_some() || self.rhythm.at_once > RESTLESS_STEPS);
        if is_done || is_stuck_at_end {
            return Ok(Some(Stop::Finished));
        }

        let turn = *self.turns.entry(place.key).and_modify(|turn| *turn += 1).or_default();
        let site = |kind| Site::new(kind, place.key, turn);
        let may_pass = course.duration() > 0.0
            && (matches!(course.ending, Ending::Paused | Ending::Switched) || place.has_signals());
        let is_restless = self.rhythm.at_once > RESTLESS_STEPS;
        if may_pass
            && !windows.is_empty()
            && (self.ask(site(Kind::Pass)) > self.brief.choices.haste || is_restless)
        {
            windows.clear();
        }
        let branch = if windows.len() > 1 { self.ask(site(Kind::Branch)) } else { 0.0 };
        let wait = if windows.is_empty() || course.duration() == 0.0 {
            0.0
        } else {
            self.ask(site(Kind::Wait))
        };
        let is_forced = windows.len() == 1;
        while !windows.is_empty() {
            let window = windows.remove(share(branch, windows.len()).0);
            let spot = course.spot_in(window, if is_restless { 1.0 } else { wait });
            course.go_to(&mut self.frame, spot);
            let wishes = Vec::from_iter(
                place.steps[window.step]
                    .chosen
                    .iter()
                    .map(|&var| (var.next(), self.wish(var, turn))),
            );
            let wish =
                &mut |var| wishes.iter().find(|it| it.0 == var).map_or(Wish::Rest, |it| it.1);
            if self
                .simulator
                .jump(&place, window.step)?
                .chooser
                .choose(&mut self.frame, wish)
                .is_some()
            {
                self.flow(&mut course, spot);
                self.take(window.step, &mut |_, var| wish(var))?;
                (self.rescues, self.signals.is_forced) = (0, false);
                return Ok(self.rhythm.step(self.now(), is_forced).then_some(Stop::Zeno));
            }
        }
        let end = course.end();
        self.flow(&mut course, end);
        Ok(self.without_a_step(&course))
    }

    fn without_a_step(&mut self, course: &Course) -> Option<Stop> {
        let has_moved = course.duration() > 1e-9 * self.now();
        match course.ending {
            _ if self.is_over() => (!has_moved).then_some(Stop::Finished),
            Ending::Settled => Some(Stop::Finished),
            Ending::Stalled
                if self.frame[..self.simulator.layout.time].iter().any(|it| it.abs() > 1e9) =>
            {
                Some(Stop::Escape)
            }
            Ending::Stalled => Some(Stop::Undefined),
            Ending::Paused => self.rhythm.step(self.now(), false).then_some(Stop::Zeno),
            Ending::Switched => {
                self.rhythm.switch(self.now(), course.duration()).then_some(Stop::Zeno)
            }
            Ending::Blocked if self.place.has_signals() && self.rescues < MOST_RESCUES => {
                self.rescues = if has_moved { 0 } else { self.rescues + 1 };
                if !has_moved {
                    (self.signals.is_forced, self.signals.next_change) = (true, 0.0);
                }
                self.rhythm.step(self.now(), false).then_some(Stop::Zeno)
            }
            Ending::Blocked if self.rhythm.is_converging() => Some(Stop::Zeno),
            Ending::Blocked if self.place.motion.is_none() && self.place.steps.is_empty() => {
                Some(Stop::Exit)
            }
            Ending::Blocked if self.place.motion.is_none() => Some(Stop::Deadlock),
            Ending::Blocked => Some(Stop::TimeStops),
        }
    }

    fn wish(&mut self, var: Var, turn: u32) -> Wish {
        let subject = (self.place.key, self.simulator.layout.slot(var));
        if self.is_input(var)
            && self.ask(Site::new(Kind::Pass, subject, turn)) < self.brief.choices.calm
        {
            return Wish::Rest;
        }
        Wish::Share(self.ask(Site::new(Kind::Value, subject, turn)))
    }

    /// Takes a step from the state in the frame, unless it finds no values for it.
    pub fn take(
        &mut self,
        index: usize,
        wish: &mut dyn FnMut(&mut Self, Var) -> Wish,
    ) -> Result<(), Unsupported> {
        let place = self.place.clone();
        let (step, jump) = (&place.steps[index], self.simulator.jump(&place, index)?);
        let wishes =
            Vec::from_iter(step.chosen.iter().map(|var| (var.next(), wish(self, var.next()))));
        let wish = &mut |var| wishes.iter().find(|it| it.0 == var).map_or(Wish::Rest, |it| it.1);
        let Some(picks) = jump.chooser.choose(&mut self.frame, wish) else { return Ok(()) };
        let values = Vec::from_iter(jump.values.run(&mut self.frame));
        let changes =
            jump.slots.iter().zip(&values).any(|(&slot, &value)| self.frame[slot] != value);
        let is_mute = step.kind == StepKind::Environment || step.origins.is_empty();
        if is_mute && step.target == place.control && !changes {
            return Ok(());
        }
        jump.slots.iter().zip(values).for_each(|(&slot, value)| self.frame[slot] = value);
        self.trial.plan.acts.push(Act::Step { index, picks });
        self.place = self.simulator.place(&step.target)?;
        self.show(Some((index, step)));
        Ok(())
    }

    fn flow(&mut self, course: &mut Course, spot: Spot) {
        let duration = course.time_of(spot);
        self.trial.plan.acts.extend(course.acts_to(spot));
        if let Some(curve) = course.curve.as_ref().filter(|_| duration > 0.0) {
            self.stride = curve
                .knots
                .get(2)
                .map_or(curve.stride, |end| end - curve.knots[1])
                .min(1e3 * duration);
            let times =
                self.observer.is_some().then(|| curve.sample_times(duration, self.end / 200.0));
            for time in times.into_iter().flatten() {
                curve.visit(&mut self.frame, time);
                self.show(None);
            }
        }
        course.go_to(&mut self.frame, spot);
        if duration > 0.0 {
            self.show(None);
        }
    }

    fn show(&mut self, step: Option<(usize, &Step)>) {
        if self
            .observer
            .as_mut()
            .is_some_and(|observer| !observer(&self.place, &mut self.frame, step))
        {
            self.brief.work = 0;
        }
    }

    fn note_best(&mut self, course: &mut Course, start: f64) {
        let Some((holds, margin, spot)) = course.best() else { return };
        // A cycle repeats its margin but for rounding, and the first time makes the shortest trace.
        let (held, known) = self.trial.score();
        let noise =
            if known.is_finite() { self.brief.tolerance * (10.0 * known.abs() + 1.0) } else { 0.0 };
        if (holds, margin) > (held, known + noise) {
            let spot = if margin > -1e-6 {
                course.simplified(&mut self.frame, spot, margin)
            } else {
                spot
            };
            let (time, tail) = (start + course.time_of(spot), course.acts_to(spot));
            let (asked, shared) = (self.trial.asked.len(), self.trial.plan.acts.len());
            self.trial.best = Some(Best { holds, margin, time, asked, shared, tail });
        }
    }

    fn situation(&self) -> u64 {
        let mut hasher = FxBuildHasher.build_hasher();
        self.place.key.hash(&mut hasher);
        let variables = self.simulator.problem.system.variables().iter().zip(&self.frame);
        let discrete =
            variables.filter(|(it, _)| it.var.sort != Sort::Real && it.role != Role::Input);
        discrete.for_each(|(_, value)| (*value as i64).hash(&mut hasher));
        hasher.finish()
    }
}
