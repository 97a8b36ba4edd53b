//! From a simulated run to a certified one that is easy to read.

use hybrid_core::Parameter;
use hybrid_logic::{Formula, FormulaKind, Relation};
use itertools::Itertools;

use super::Falsifier;
use crate::CertifiedRun;
use crate::floats::rounded;
use crate::plan::{Act, Plan};
use crate::replay::{self, Accuracy, Replayer};
use crate::run::Move;
use crate::simulation::{Choices, Kind, Signal, Simulator, Site, Task, Trial};
use crate::tuning::{
    LONGEST_DETOUR, LONGEST_SOLVED_PATH, NEAR, PATH_WORK, REPLAYED_ACTS, SHORT, SHORTENING_WORK,
    TOUCHING,
};

impl Falsifier<'_> {
    /// A certified run like this one, which must aim at the goal.
    pub(super) fn witness(&mut self, trial: &Trial) -> Option<CertifiedRun> {
        let plan = trial.proposal().filter(|_| trial.margin() > -NEAR)?;
        let simpler = trial.holds().then(|| self.simplify(trial)?.proposal()).flatten();
        let mut plans =
            simpler.into_iter().chain((trial.margin() > -TOUCHING).then(|| plan.clone()));
        let Simulator { query, context, .. } = self.simulator;
        let mut parts = query.goal.disjuncts().iter().flat_map(Formula::conjuncts);
        let is_thin = parts.any(|it| matches!(it.kind(), FormulaKind::Compare(_, Relation::Eq, _)));
        (plans.find_map(|plan| self.certify(&plan).map(|run| self.cut_detours(plan, run))))
            .or_else(|| is_thin.then(|| replay::certify_between(query, &plan, context))?)
            .or_else(|| trial.holds().then(|| self.solve(&plan))?)
    }

    /// A run that follows the plan into the goal.
    pub fn certify(&self, plan: &Plan) -> Option<CertifiedRun> {
        Accuracy::ladder(&[]).into_iter().find_map(|accuracy| self.replay(plan, &[], accuracy))
    }

    /// One exists for every value of the parameters.
    pub(super) fn replay(
        &self,
        plan: &Plan,
        sides: &[Parameter],
        accuracy: Accuracy,
    ) -> Option<CertifiedRun> {
        let Simulator { query, context, .. } = self.simulator;
        Replayer::follow(query, plan, sides, accuracy, context).ok()?.finish(query).ok()
    }

    /// Where rates are constant, the solver may find delays that the simulation has not.
    pub(super) fn solve(&self, plan: &Plan) -> Option<CertifiedRun> {
        let (Simulator { query, context, given, .. }, path) = (&self.simulator, plan.path());
        let is_feasible = given.is_empty() && path.steps.len() <= LONGEST_SOLVED_PATH;
        is_feasible.then(|| replay::along(query, &path, &context.limited(PATH_WORK)))?
    }

    /// A run that is shorter or has rounder numbers, if it finds one.
    fn simplify(&mut self, found: &Trial) -> Option<Trial> {
        let task = Task::meet(found.work + 10);
        let mut best = (1..7).filter(|_| !found.choices.set.is_empty()).find_map(|digits| {
            let mut choices = found.choices.clone();
            choices.set.values_mut().for_each(|answer| *answer = rounded(*answer, digits));
            self.run(choices, task).filter(Trial::holds)
        });
        let asked = found.asked.iter().filter(|(site, _)| site.kind != Kind::Pace);
        let flips = asked.take(12).cartesian_product([0.0, 1.0, 0.5]);
        let flips = flips.filter(|((_, answer), value)| answer != value);
        let changes = [Change::Calm, Change::Eager].into_iter();
        let changes = changes.chain(flips.map(|((site, _), value)| Change::Answer(*site, value)));
        for change in
            changes.chain((0..40).map(Change::Afresh)).take(2 + SHORTENING_WORK / task.work)
        {
            let base = best.as_ref().unwrap_or(found);
            let (mut choices, length) = (base.choices.clone(), base.length());
            if length < SHORT {
                break;
            }
            match change {
                Change::Calm => (choices.signal, choices.calm) = (Signal::Steady, 1.0),
                Change::Eager => {
                    let waits = base.asked.iter().filter(|(site, _)| site.kind == Kind::Wait);
                    choices.set.extend(waits.flat_map(|it| [(it.0, 0.0), (it.0.habit(), 0.0)]));
                    choices.haste = 1.0;
                }
                Change::Answer(site, value) => choices.set.extend([(site, value)]),
                Change::Afresh(_) if length < 3 * SHORT => break,
                Change::Afresh(seed) => choices = Choices::varied(u64::MAX - seed),
            }
            let is_better = |it: &Trial| {
                let (own, old) = (it.best.time, base.best.time);
                let is_brisk = it.length() <= length + length / 2 && 4.0 * own < old;
                it.holds() && (is_brisk || it.length() < length && own <= 4.0 * old)
            };
            best = self.run(choices, task).filter(is_better).or(best);
        }
        best
    }

    /// Leaves out stretches that come back to their control, the longest first, where the rest is
    /// still certified.
    fn cut_detours(&self, mut plan: Plan, mut run: CertifiedRun) -> CertifiedRun {
        let is_worthwhile = (2 * SHORT..LONGEST_DETOUR).contains(&plan.acts.len());
        let mut budget = if is_worthwhile { REPLAYED_ACTS } else { 0 };
        // The control before each act, and at the end.
        let mut arrivals = run.iter().filter(|visit| !matches!(visit.by, Move::Flow(_)));
        let mut controls = vec![arrivals.next().map(|it| it.control.clone())];
        for act in &plan.acts {
            controls.push(match act {
                Act::Step { .. } => arrivals.next().map(|it| it.control.clone()),
                Act::Flow { .. } => controls[controls.len() - 1].clone(),
            });
        }
        for length in (1..=plan.acts.len()).rev() {
            let mut from = 0;
            while from + length < controls.len() && budget > plan.acts.len() {
                if controls[from] == controls[from + length] {
                    let mut shorter = plan.clone();
                    shorter.acts.drain(from..from + length);
                    budget -= shorter.acts.len() + 1;
                    if let Some(found) = self.replay(&shorter, &[], Accuracy::QUICK) {
                        (plan, run) = (shorter, found);
                        controls.drain(from..from + length);
                        continue;
                    }
                }
                from += 1;
            }
        }
        run
    }
}

enum Change {
    Calm,
    Eager,
    Answer(Site, f64),
    Afresh(u64),
}
