//! Searches for runs that reach a goal. Simulation proposes them, and the replay certifies.
//!
//! All choices follow from fixed seeds and all budgets count work, so a search that ends gives the
//! same run every time.

mod archive;
mod certify;
mod climb;
mod for_all;
mod search;

use hybrid_core::{Context, Parameter, Query};

use crate::CertifiedRun;
use crate::simulation::{Choices, Simulator, Task, Trial, middle};
use crate::tuning::{FUEL_PER_EFFORT, NO_RUN_WORK};

pub use for_all::{glance_over, ranges};
pub use search::search;

/// Simulates on a budget, and hands the runs that meet the goal to the replay.
pub struct Falsifier<'a> {
    simulator: Simulator<'a>,
    /// The work that is left, over all runs.
    fuel: usize,
    seed: u64,
    /// Of all runs so far, in units that take about the same time for any system.
    cost: u64,
}

/// A few milliseconds' fixed work, for the goals that nearly any run reaches.
pub fn glance(query: &Query, context: &Context) -> Option<CertifiedRun> {
    let mut falsifier = Falsifier::new(query, &[], context)?;
    falsifier.simulator.tolerance = 1e-7;
    falsifier.refuel(1);
    falsifier.quick_witness(6, 120)
}

impl<'a> Falsifier<'a> {
    /// Its runs have the parameters at the middle of their ranges.
    pub fn new(query: &'a Query, sides: &[Parameter], context: &'a Context<'a>) -> Option<Self> {
        let mut simulator = Simulator::new(query, context).ok()?;
        simulator.given = middle(sides);
        Some(Self { simulator, fuel: usize::MAX, seed: 0, cost: 0 })
    }

    /// With this much work for all its runs.
    pub fn fuelled(self, fuel: usize) -> Self {
        Self { fuel, ..self }
    }

    /// What one unit of a run's work costs in this system.
    fn weight(&self) -> usize {
        self.simulator.layout.time + 4
    }

    fn refuel(&mut self, effort: usize) {
        self.fuel = effort.saturating_mul(FUEL_PER_EFFORT) / self.weight();
    }

    fn is_spent(&self) -> bool {
        self.fuel == 0 || self.simulator.context.should_stop()
    }

    fn next_seed(&mut self) -> u64 {
        self.seed += 1;
        self.seed
    }

    /// `None` if the choices give no run.
    pub fn run(&mut self, choices: Choices, task: Task) -> Option<Trial> {
        let trial = self.simulator.run(choices, task, None).ok().flatten();
        let (work, stays) = trial.as_ref().map_or((10, 0), |it| (10 + it.work, it.stays.len()));
        let cost = ((work + 5 * stays) * self.weight()) as u64;
        (self.fuel, self.cost) = (self.fuel.saturating_sub(work), self.cost + cost);
        // The goal is watched all along, and a run without a start has asked the logic in vain.
        let watched = (work * self.simulator.query.goal.size() / 2) as u64;
        self.simulator
            .context
            .charge(2 * cost + if trial.is_some() { watched } else { NO_RUN_WORK });
        trial
    }

    pub fn fresh(&mut self, task: Task) -> Option<Trial> {
        let choices = Choices::varied(self.next_seed());
        self.run(choices, task)
    }

    /// The best of so many new runs.
    pub fn sample(&mut self, count: usize, task: Task) -> Option<Trial> {
        let mut best: Option<Trial> = None;
        for _ in 0..count {
            best = best.into_iter().chain(self.fresh(task)).reduce(Trial::or_better);
            if self.is_spent() || best.as_ref().is_some_and(Trial::is_done) {
                break;
            }
        }
        best
    }
}
