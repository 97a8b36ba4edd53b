//! What one simulated run is asked, and what it finds.

use std::rc::Rc;

use hybrid_core::Context;

use super::Stop;
use super::choices::{Choices, Site};
use super::place::Place;
use crate::plan::{Act, Plan};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aim {
    Goal,
    /// To enable the step of this index, at the place with this key.
    Step(u64, usize),
}

#[derive(Clone, Copy)]
pub struct Brief<'a> {
    pub choices: &'a Choices,
    /// The value of each of the simulator's given constants.
    pub given: &'a [f64],
    pub aim: Aim,
    /// The run ends once the aim holds by this margin.
    pub enough: f64,
    /// Or after about this many pieces of curves and steps.
    pub work: usize,
    /// Or at this time.
    pub until: f64,
    /// The relative error of each piece.
    pub tolerance: f64,
    pub context: Option<&'a Context<'a>>,
}

pub struct Trial {
    pub(super) plan: Plan,
    pub best: Option<Best>,
    /// The open questions in the order that they came up, and their answers.
    pub asked: Vec<(Site, f64)>,
    pub stays: Vec<Stayed>,
    pub met_goal: bool,
    pub stop: Stop,
    pub duration: f64,
    pub work: usize,
}

/// Where the run did best by its aim.
pub struct Best {
    pub holds: bool,
    pub margin: f64,
    pub time: f64,
    /// How many questions had come up.
    pub asked: usize,
    /// How many of the run's acts lead toward it, and the acts that follow those.
    pub(super) shared: usize,
    pub(super) tail: Vec<Act>,
}

/// A stay at one place.
pub struct Stayed {
    pub place: Rc<Place>,
    /// A hash of the place and the values that are not real.
    pub situation: u64,
    /// How many questions had come up before it, and how much work had been done.
    pub asked: usize,
    pub work: usize,
    /// The steps that could be taken at some time.
    pub enabled: Vec<usize>,
}

impl<'a> Brief<'a> {
    /// For a short run that ends as soon as it meets the goal.
    pub fn new(choices: &'a Choices, given: &'a [f64]) -> Self {
        let until = f64::INFINITY;
        Self {
            choices,
            given,
            aim: Aim::Goal,
            enough: 0.0,
            work: 200,
            until,
            tolerance: 1e-8,
            context: None,
        }
    }
}

impl Trial {
    /// Greater is better.
    pub fn score(&self) -> (bool, f64) {
        self.best.as_ref().map_or((false, f64::NEG_INFINITY), |best| (best.holds, best.margin))
    }

    /// How many acts lead to its best point.
    pub fn length(&self) -> usize {
        self.best.as_ref().map_or(0, |best| best.shared + best.tail.len())
    }

    /// The whole run, past its best point.
    pub fn whole_plan(&self) -> &Plan {
        &self.plan
    }

    /// The run up to its best point.
    pub fn proposal(&self) -> Option<Plan> {
        let best = self.best.as_ref()?;
        let acts = self.plan.acts[..best.shared].iter().chain(&best.tail).cloned().collect();
        Some(Plan { start: self.plan.start, picks: self.plan.picks.clone(), acts })
    }
}
