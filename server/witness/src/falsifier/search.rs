//! The open-ended search. Each round tries new runs, goes on from rare situations, climbs toward the
//! goal, and climbs toward a step that no run has taken. Now and then a round makes far longer runs.

use hybrid_core::{Context, Query};

use super::Falsifier;
use super::archive::Archive;
use crate::CertifiedRun;
use crate::simulation::{Stop, Task, Trial};
use crate::tuning::{LONGEST_RUN, PATIENCE, RUNS, SHORTEST_RUN};

struct Search<'a> {
    falsifier: Falsifier<'a>,
    archive: Archive,
    /// The run that has come nearest to the goal.
    nearest: Option<Trial>,
    /// Whether a run has come to an undefined value, which then settles the verdict as unknown.
    has_broken_down: bool,
}

/// Goes on until it finds a run, the context stops it, or it has long made no progress.
pub fn search(query: &Query, context: &Context) -> Option<CertifiedRun> {
    let (falsifier, archive) = (Falsifier::new(query, &[], context)?, Archive::default());
    let mut search = Search { falsifier, archive, nearest: None, has_broken_down: false };
    // The cost, the nearest margin and the number of steps opened, when one of those last grew.
    let (mut gained_at, mut margin, mut opened) = (0, f64::NEG_INFINITY, 0);
    for round in 1.. {
        let (cost, archive) = (search.falsifier.cost, &search.archive);
        let patience = if search.has_broken_down { PATIENCE / 20 } else { PATIENCE };
        if context.should_stop() || (round > 8 && archive.is_empty()) || cost - gained_at > patience
        {
            break;
        }
        let nearest = search.nearest.as_ref().map_or(f64::NEG_INFINITY, Trial::margin);
        if nearest > 0.99 * margin || archive.opened() > opened {
            (gained_at, margin, opened) = (cost, nearest, archive.opened());
        }
        if let Some(run) = search.round(round) {
            return Some(run);
        }
    }
    None
}

impl Search<'_> {
    fn round(&mut self, round: u32) -> Option<CertifiedRun> {
        let work = SHORTEST_RUN.saturating_mul(3usize.saturating_pow(round.trailing_zeros()));
        let (work, falsifier) = (work.min(LONGEST_RUN), &mut self.falsifier);
        let (mut best, mut used, mut has_failed) = (None::<Trial>, 0, false);
        falsifier.fuel = usize::MAX;
        for turn in 0..3 * RUNS {
            let seed = falsifier.next_seed();
            let found = match turn < RUNS {
                true => falsifier.fresh(Task::meet(work)),
                false => self.archive.rare_route(seed).and_then(|route| {
                    falsifier.run(route.branch(seed), Task::meet(route.work + SHORTEST_RUN))
                }),
            };
            let Some(found) = found.filter(|_| !falsifier.is_spent()) else { continue };
            self.archive.record(&found);
            used += found.work + 10;
            self.has_broken_down |= matches!(found.stop, Stop::Undefined | Stop::Escape);
            if found.holds() && !has_failed {
                match falsifier.witness(&found) {
                    Some(run) => return Some(run),
                    None => has_failed = true,
                }
            }
            best = best.into_iter().chain([found]).reduce(Trial::or_better);
        }
        let fuel = used.max(1000) * (4 + round.ilog2() as usize);
        let start = if round % 4 == 3 { self.nearest.take().or(best) } else { best };
        let found = start.and_then(|start| self.approach_goal(start, fuel));
        found.or_else(|| (0..2).find_map(|_| self.unlock(fuel / 2, work)))
    }

    fn approach_goal(&mut self, mut start: Trial, fuel: usize) -> Option<CertifiedRun> {
        let falsifier = &mut self.falsifier;
        falsifier.fuel = fuel;
        // A run that meets the goal but was not certified may be, once it is deeper inside.
        if start.holds() {
            start = falsifier.run(start.choices, Task::exceed(start.task.work))?;
        }
        let climbed = falsifier.climb(start);
        self.archive.record(&climbed);
        let is_new = self.nearest.as_ref().is_none_or(|it| climbed.score() > it.score());
        let mut run = (is_new || climbed.holds()).then(|| falsifier.witness(&climbed)).flatten();
        if run.is_none() && is_new {
            run = falsifier.solve(&climbed.proposal()?);
            self.nearest = Some(climbed).filter(|it| !it.holds());
        }
        run
    }

    /// Climbs toward a step that no run has taken, and goes on from there.
    fn unlock(&mut self, fuel: usize, work: usize) -> Option<CertifiedRun> {
        let ((aim, route), falsifier) = (self.archive.locked_step()?, &mut self.falsifier);
        falsifier.fuel = fuel;
        let task = Task { aim, ..Task::meet(route.work + work) };
        let branches = Vec::from_iter((0..4).map(|_| route.branch(falsifier.next_seed())));
        let known = [route.choices()].into_iter().chain(branches);
        let known = known.filter_map(|it| falsifier.run(it, task)).reduce(Trial::or_better);
        let start = known.into_iter().chain(falsifier.sample(4, task)).reduce(Trial::or_better)?;
        let trial = Some(falsifier.climb(start)).filter(|it| it.holds() || it.met_goal)?;
        let mut choices = trial.choices;
        choices.set.extend(trial.asked[..trial.best.asked].iter().copied());
        for variant in 0..RUNS {
            if variant > 0 {
                choices = choices.reseeded(falsifier.next_seed());
            }
            let found = falsifier.run(choices.clone(), Task::meet(task.work + work))?;
            self.archive.record(&found);
            if found.holds() {
                return falsifier.witness(&found);
            }
        }
        None
    }
}
