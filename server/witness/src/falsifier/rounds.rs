//! The open-ended search. Each round tries new runs, goes on from rare situations, climbs toward the
//! goal, and climbs toward a step that no run has taken. Now and then a round makes far longer runs.

use super::archive::Archive;
use super::hunter::{Candidate, Hunter, LONGEST_RUN, Task};
use crate::CertifiedRun;
use crate::simulation::Stop;

const RUNS: usize = 16;
/// In units of [`Hunter::cost`]; about ten seconds.
const PATIENCE: u64 = 150_000_000;
const SHORTEST_RUN: usize = 200;

#[derive(Default)]
pub(super) struct Rounds {
    archive: Archive,
    /// The run that has come nearest to the goal.
    champion: Option<Candidate>,
    played: u32,
    /// The cost, the champion's margin and the number of steps opened, when one of those last grew.
    last_gain: (u64, f64, usize),
    /// Whether a run has come to an undefined value, which then settles the verdict as unknown.
    has_broken_down: bool,
}

impl Rounds {
    /// Whether no run has even started, or much work has brought nothing new.
    pub fn is_futile(&self, hunter: &Hunter) -> bool {
        let patience = if self.has_broken_down { PATIENCE / 20 } else { PATIENCE };
        (self.played >= 8 && self.archive.is_empty()) || hunter.cost() - self.last_gain.0 > patience
    }

    fn note_gains(&mut self, hunter: &Hunter) {
        let margin = self.champion.as_ref().map_or(f64::NEG_INFINITY, Candidate::margin);
        let (_, nearest, opened) = self.last_gain;
        if margin > 0.99 * nearest || self.archive.opened() > opened || self.played == 1 {
            self.last_gain = (hunter.cost(), margin, self.archive.opened());
        }
    }

    pub fn play(&mut self, hunter: &mut Hunter) -> Option<CertifiedRun> {
        self.played += 1;
        self.note_gains(hunter);
        let work = SHORTEST_RUN
            .saturating_mul(3usize.saturating_pow(self.played.trailing_zeros()))
            .min(LONGEST_RUN);
        let (mut best, mut used, mut has_failed) = (None::<Candidate>, 0, false);
        hunter.fuel = usize::MAX;
        for turn in 0..3 * RUNS {
            let seed = hunter.next_seed();
            let route = (turn >= RUNS).then(|| self.archive.rare_route(seed)).flatten();
            let found = match route {
                Some(route) => {
                    hunter.run(route.branch(seed), Task::meet(route.work + SHORTEST_RUN))
                }
                None if turn < RUNS => hunter.fresh(Task::meet(work)),
                None => None,
            };
            let Some(found) = found.filter(|_| !hunter.is_spent()) else { continue };
            self.archive.record(&found);
            used += found.trial.work + 10;
            self.has_broken_down |= matches!(found.trial.stop, Stop::Undefined | Stop::Escape);
            if found.holds() && !has_failed {
                match hunter.witness(&found) {
                    Some(run) => return Some(run),
                    None => has_failed = true,
                }
            }
            best = best.into_iter().chain([found]).reduce(Candidate::or_better);
        }
        let fuel = used.max(1000) * (4 + self.played.ilog2() as usize);
        let start = if self.played % 4 == 3 { self.champion.take().or(best) } else { best };
        let found = start.and_then(|start| self.approach_goal(hunter, start, fuel));
        found.or_else(|| (0..2).find_map(|_| self.unlock(hunter, fuel / 2, work)))
    }

    fn approach_goal(
        &mut self,
        hunter: &mut Hunter,
        mut start: Candidate,
        fuel: usize,
    ) -> Option<CertifiedRun> {
        hunter.fuel = fuel;
        // A run that meets the goal but was not certified may be, once it is deeper inside.
        if start.holds() {
            start = hunter.run(start.choices, Task::exceed(start.task.work))?;
        }
        let climbed = hunter.climb(start);
        self.archive.record(&climbed);
        let is_new =
            self.champion.as_ref().is_none_or(|it| climbed.trial.score() > it.trial.score());
        let mut run = (is_new || climbed.holds()).then(|| hunter.witness(&climbed)).flatten();
        if run.is_none() && is_new {
            run = hunter.solve(&climbed.trial.proposal()?);
            self.champion = Some(climbed).filter(|it| !it.holds());
        }
        run
    }

    fn unlock(&mut self, hunter: &mut Hunter, fuel: usize, work: usize) -> Option<CertifiedRun> {
        let (aim, route) = self.archive.locked_step()?;
        hunter.fuel = fuel;
        let task = Task { aim, ..Task::meet(route.work + work) };
        let branches = Vec::from_iter((0..4).map(|_| route.branch(hunter.next_seed())));
        let starts =
            [route.choices()].into_iter().chain(branches).filter_map(|it| hunter.run(it, task));
        let start = Vec::from_iter(starts)
            .into_iter()
            .chain(hunter.sample(4, task))
            .reduce(Candidate::or_better)?;
        let Candidate { mut choices, trial, .. } = hunter.climb(start);
        let best = trial.best.as_ref().filter(|best| best.holds || trial.met_goal)?;
        choices.set.extend(trial.asked[..best.asked].iter().copied());
        for variant in 0..RUNS {
            let choices = if variant == 0 {
                choices.clone()
            } else {
                choices.clone().reseeded(hunter.next_seed())
            };
            let found = hunter.run(choices, Task::meet(task.work + work))?;
            self.archive.record(&found);
            if found.holds() {
                return hunter.witness(&found);
            }
        }
        None
    }
}
