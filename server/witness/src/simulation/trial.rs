//! What one simulated run is asked, and what it finds.

use std::fmt;
use std::rc::Rc;

use super::choices::{Choices, Site};
use super::location::Location;
use crate::plan::{Act, Plan};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Aim {
    Goal,
    /// To enable the step of this index, in the location with this key.
    Step(u64, usize),
}

#[derive(Clone, Copy)]
pub struct Task {
    pub(crate) aim: Aim,
    /// The run ends once the aim holds by this margin.
    pub(crate) enough: f64,
    /// Or after about this many steps of the integrator and of the system.
    pub(crate) work: usize,
    /// Or at this time.
    pub(crate) until: f64,
}

pub struct Trial {
    pub choices: Choices,
    pub(crate) task: Task,
    /// The whole run, past its best point.
    pub plan: Plan,
    pub(crate) best: Best,
    /// The open questions in the order that they came up, and their answers.
    pub(crate) asked: Vec<(Site, f64)>,
    pub stays: Vec<Sojourn>,
    pub(crate) met_goal: bool,
    pub stop: Stop,
    pub duration: f64,
    pub(crate) work: usize,
}

/// Where the run did best by its aim.
#[derive(Default)]
pub(crate) struct Best {
    /// Whether the aim holds there, and its margin. `None` if it was defined nowhere.
    pub score: Option<(bool, f64)>,
    pub time: f64,
    /// How many questions had come up.
    pub asked: usize,
    /// How many of the run's acts lead toward it, and the acts that follow those.
    pub shared: usize,
    pub tail: Vec<Act>,
}

/// A stay in one location.
pub struct Sojourn {
    pub location: Rc<Location>,
    /// A hash of the location and the values that are not real.
    pub(crate) situation: u64,
    /// How many questions had come up before it, and how much work had been done.
    pub(crate) asked: usize,
    pub(crate) work: usize,
    /// The steps that could be taken at some time.
    pub enabled: Vec<usize>,
}

impl Task {
    /// To meet the goal.
    pub fn meet(work: usize) -> Self {
        Self { aim: Aim::Goal, enough: 0.0, work, until: f64::INFINITY }
    }

    /// To get as deep into the goal as possible.
    pub fn exceed(work: usize) -> Self {
        Self { enough: f64::MAX, ..Self::meet(work) }
    }
}

impl Trial {
    /// Greater is better.
    pub fn score(&self) -> (bool, f64) {
        self.best.score.unwrap_or((false, f64::NEG_INFINITY))
    }

    pub fn holds(&self) -> bool {
        self.score().0
    }

    pub fn margin(&self) -> f64 {
        self.score().1
    }

    pub(crate) fn is_done(&self) -> bool {
        self.score() >= (true, self.task.enough)
    }

    pub(crate) fn or_better(self, other: Self) -> Self {
        if other.score() > self.score() { other } else { self }
    }

    /// How many acts lead to its best point.
    pub(crate) fn length(&self) -> usize {
        self.best.shared + self.best.tail.len()
    }

    /// The run up to its best point.
    pub fn proposal(&self) -> Option<Plan> {
        let acts = [&self.plan.acts[..self.best.shared], &self.best.tail].concat();
        self.best.score.map(|_| Plan { picks: self.plan.picks.clone(), acts, ..self.plan })
    }
}

/// Why a run ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Finished,
    NoStart,
    /// The place has no step and no flow at all.
    Exit,
    /// No step can be taken, at a place where time never passes.
    Deadlock,
    /// No step can be taken, and the flow has come to its border.
    TimeStops,
    Zeno,
    Undefined,
    Escape,
    /// Its work ran out, or its reader had enough.
    Interrupted,
}

impl fmt::Display for Stop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Finished => "the time is up",
            Self::NoStart => "no initial state was found",
            Self::Exit => "no step or flow leads on from here, so this is an exit or a deadlock",
            Self::Deadlock => "deadlock: no step is enabled, and there is no flow here",
            Self::TimeStops => {
                "time cannot pass: an invariant or a flow's condition forbids it, and no step is enabled"
            }
            Self::Zeno => "Zeno behaviour: steps follow each other without end, while time stands still",
            Self::Undefined => "a rate is undefined or unbounded here",
            Self::Escape => "a variable escapes to infinity",
            Self::Interrupted => "the run needs too many steps; try an earlier end",
        })
    }
}
