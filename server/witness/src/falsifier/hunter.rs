//! Simulates on a budget, and hands the runs that meet the goal to the replay.

use hybrid_core::{Context, Parameter};
use hybrid_logic::{Formula, FormulaKind, Relation};

use crate::CertifiedRun;
use crate::plan::Plan;
use crate::replay::{self, Accuracy};
use crate::simulation::{Aim, Brief, Choices, Simulator, Trial};

/// A run that misses by less than this may touch the goal exactly.
const TOUCHING: f64 = 1e-9;
/// And one that misses by less than this may have a neighbour that meets it.
const NEAR: f64 = 1e-4;
/// A longer path is not handed to the solver.
const LONGEST_SOLVED_PATH: usize = 60;
const SOLVER_WORK: u64 = 1000 * hybrid_core::MILLISECOND;

/// The most work for one run.
pub(super) const LONGEST_RUN: usize = 400_000;

pub struct Hunter<'a> {
    pub simulator: &'a Simulator<'a>,
    pub context: &'a Context<'a>,
    /// The values of the simulator's given constants.
    pub given: Vec<f64>,
    /// The work that is left, over all runs.
    pub fuel: usize,
    pub tolerance: f64,
    seed: u64,
    worked: u64,
}

/// What a run is asked, besides its choices.
#[derive(Clone, Copy)]
pub struct Task {
    pub aim: Aim,
    pub enough: f64,
    pub work: usize,
    pub until: f64,
}

pub struct Candidate {
    pub choices: Choices,
    pub task: Task,
    pub trial: Trial,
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

impl Candidate {
    pub fn holds(&self) -> bool {
        self.trial.score().0
    }

    pub fn margin(&self) -> f64 {
        self.trial.score().1
    }

    pub fn is_done(&self) -> bool {
        self.trial.score() >= (true, self.task.enough)
    }

    pub fn or_better(self, other: Self) -> Self {
        if other.trial.score() > self.trial.score() { other } else { self }
    }
}

impl<'a> Hunter<'a> {
    pub fn new(simulator: &'a Simulator<'a>, context: &'a Context<'a>) -> Self {
        Self {
            simulator,
            context,
            given: Vec::new(),
            fuel: usize::MAX,
            tolerance: 1e-8,
            seed: 0,
            worked: 0,
        }
    }

    /// Allows about the same time whatever the size of the system.
    pub fn refuel(&mut self, effort: usize) {
        self.fuel = effort.saturating_mul(60_000) / (self.simulator.layout.time + 4);
    }

    /// Of all runs so far, in units that take about the same time for any system.
    pub fn cost(&self) -> u64 {
        self.worked * (self.simulator.layout.time as u64 + 4)
    }

    pub fn is_spent(&self) -> bool {
        self.fuel == 0 || self.context.should_stop()
    }

    pub fn next_seed(&mut self) -> u64 {
        self.seed += 1;
        self.seed
    }

    /// `None` if the choices give no run.
    pub fn run(&mut self, choices: Choices, task: Task) -> Option<Candidate> {
        let Task { aim, enough, work, until } = task;
        let (given, tolerance, context) = (&self.given, self.tolerance, Some(self.context));
        let brief =
            Brief { choices: &choices, given, aim, enough, work, until, tolerance, context };
        let trial = self.simulator.run(brief).ok().flatten();
        let work = 10 + trial.as_ref().map_or(0, |trial| trial.work);
        let stays = trial.as_ref().map_or(0, |trial| trial.stays.len());
        (self.fuel, self.worked) =
            (self.fuel.saturating_sub(work), self.worked + (work + 5 * stays) as u64);
        self.context
            .charge(2 * (work + 5 * stays) as u64 * (self.simulator.layout.time as u64 + 4));
        Some(Candidate { trial: trial?, choices, task })
    }

    pub fn fresh(&mut self, task: Task) -> Option<Candidate> {
        let choices = Choices::varied(self.next_seed());
        self.run(choices, task)
    }

    /// The best of so many new runs.
    pub fn sample(&mut self, count: usize, task: Task) -> Option<Candidate> {
        let mut best: Option<Candidate> = None;
        for _ in 0..count {
            best = best.into_iter().chain(self.fresh(task)).reduce(Candidate::or_better);
            if self.is_spent() || best.as_ref().is_some_and(Candidate::is_done) {
                break;
            }
        }
        best
    }

    /// A certified run like this one, which must aim at the goal.
    pub fn witness(&mut self, candidate: &Candidate) -> Option<CertifiedRun> {
        let plan = candidate.trial.proposal().filter(|_| candidate.margin() > -NEAR)?;
        let simpler =
            candidate.holds().then(|| self.simplify(candidate)?.trial.proposal()).flatten();
        let own = (candidate.margin() > -TOUCHING).then(|| plan.clone());
        let certified =
            simpler.into_iter().chain(own).find_map(|plan| Some((self.certify(&plan, &[])?, plan)));
        let is_thin = has_equality(&self.simulator.problem.goal);
        let between = || replay::certify_between(self.simulator.problem, &plan, self.context);
        (certified.map(|(run, plan)| self.cut_detours(plan, run)))
            .or_else(|| is_thin.then(between)?)
            .or_else(|| candidate.holds().then(|| self.solve(&plan))?)
    }

    pub fn certify(&self, plan: &Plan, parameters: &[Parameter]) -> Option<CertifiedRun> {
        let certify = |accuracy| {
            replay::certify(self.simulator.problem, plan, parameters, accuracy, self.context).ok()
        };
        Accuracy::ladder(parameters).into_iter().find_map(certify)
    }

    /// Where rates are constant, the solver may find delays that the simulation has not.
    pub fn solve(&self, plan: &Plan) -> Option<CertifiedRun> {
        let path = Some(plan.path()).filter(|path| path.steps.len() <= LONGEST_SOLVED_PATH)?;
        let is_free = self.simulator.given.is_empty();
        is_free.then(|| {
            replay::along(self.simulator.problem, &path, &self.context.limited(SOLVER_WORK))
        })?
    }
}

fn has_equality(goal: &Formula) -> bool {
    let mut parts = goal.disjuncts().iter().flat_map(Formula::conjuncts);
    parts.any(|part| matches!(part.kind(), FormulaKind::Compare(_, Relation::Eq, _)))
}
