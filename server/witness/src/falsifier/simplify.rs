//! Makes a run into the goal easier to read.

use hybrid_core::Control;
use itertools::Itertools;

use super::hunter::{Candidate, Hunter, Task};
use crate::CertifiedRun;
use crate::plan::{Act, Plan};
use crate::replay::{Accuracy, certify};
use crate::run::Move;
use crate::simulation::{Choices, Kind, Signal, Site, rounded};

/// A run with fewer acts than this is short enough.
const SHORT: usize = 4;
/// The work that may go into shortening one run.
const WORK: usize = 10_000;

/// And the acts that may be replayed for it.
const REPLAYED_ACTS: usize = 1500;
const LONGEST_DETOUR: usize = 400;

impl Hunter<'_> {
    /// A run that is shorter or has rounder numbers, if it finds one.
    pub(super) fn simplify(&mut self, found: &Candidate) -> Option<Candidate> {
        let task = Task::meet(found.trial.work + 10);
        let mut best = (1..7).filter(|_| !found.choices.set.is_empty()).find_map(|digits| {
            let mut choices = found.choices.clone();
            choices.set.values_mut().for_each(|answer| *answer = rounded(*answer, digits));
            self.run(choices, task).filter(Candidate::holds)
        });
        let asked = found.trial.asked.iter().filter(|(site, _)| site.kind != Kind::Pace);
        let flips = asked.take(12).cartesian_product([0.0, 1.0, 0.5]);
        let flips = flips.filter(|((_, answer), value)| answer != value);
        let changes = [Change::Calm, Change::Eager].into_iter();
        let changes = changes.chain(flips.map(|((site, _), value)| Change::Answer(*site, value)));
        for change in changes.chain((0..40).map(Change::Afresh)).take(2 + WORK / task.work) {
            let base = best.as_ref().unwrap_or(found);
            let (mut choices, length) = (base.choices.clone(), base.trial.length());
            if length < SHORT {
                break;
            }
            match change {
                Change::Calm => (choices.signal, choices.calm) = (Signal::Steady, 1.0),
                Change::Eager => {
                    let waits = base.trial.asked.iter().filter(|(site, _)| site.kind == Kind::Wait);
                    choices
                        .set
                        .extend(waits.flat_map(|(site, _)| [(*site, 0.0), (site.habit(), 0.0)]));
                    choices.haste = 1.0;
                }
                Change::Answer(site, value) => choices.set.extend([(site, value)]),
                Change::Afresh(_) if length < 3 * SHORT => break,
                Change::Afresh(seed) => choices = Choices::varied(u64::MAX - seed),
            }
            let duration = |it: &Candidate| it.trial.best.as_ref().map_or(0.0, |best| best.time);
            let is_better = |it: &Candidate| {
                let is_brisk =
                    it.trial.length() <= length + length / 2 && 4.0 * duration(it) < duration(base);
                it.holds()
                    && (it.trial.length() < length && duration(it) <= 4.0 * duration(base)
                        || is_brisk)
            };
            let other = self.run(choices, task).filter(is_better);
            best = other.or(best);
        }
        best
    }

    /// Leaves out stretches that come back to their control, the longest first, where the rest is
    /// still certified.
    pub(super) fn cut_detours(&self, mut plan: Plan, mut run: CertifiedRun) -> CertifiedRun {
        let (problem, [accuracy, _]) = (self.simulator.problem, Accuracy::ladder(&[]));
        let mut budget =
            if (2 * SHORT..LONGEST_DETOUR).contains(&plan.acts.len()) { REPLAYED_ACTS } else { 0 };
        let mut length = plan.acts.len();
        let mut controls = Self::controls(&plan, &run);
        while length > 0 && budget > plan.acts.len() {
            let mut from = 0;
            while from + length < controls.len() && budget > plan.acts.len() {
                if controls[from] == controls[from + length] {
                    let mut shorter = plan.clone();
                    shorter.acts.drain(from..from + length);
                    budget -= shorter.acts.len() + 1;
                    if let Ok(found) = certify(problem, &shorter, &[], accuracy, self.context) {
                        (plan, run) = (shorter, found);
                        controls.drain(from..from + length);
                        continue;
                    }
                }
                from += 1;
            }
            length -= 1;
        }
        run
    }

    /// The control before each act, and at the end.
    fn controls(plan: &Plan, run: &CertifiedRun) -> Vec<Control> {
        let arrivals = run.iter().filter(|visit| !matches!(visit.by, Move::Flow(_)));
        let mut arrivals = arrivals.map(|visit| visit.control.clone());
        let mut controls = Vec::from_iter(arrivals.next());
        for act in &plan.acts {
            let is_step = matches!(act, Act::Step { .. });
            controls.extend(if is_step { arrivals.next() } else { controls.last().cloned() });
        }
        controls
    }
}

enum Change {
    Calm,
    Eager,
    Answer(Site, f64),
    Afresh(u64),
}
