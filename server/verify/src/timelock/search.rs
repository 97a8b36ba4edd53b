//! Looks for a run into a trap: first in the sets that were explored, and then by asking the engines
//! for a run to the traps of the controls that runs are likely to come to.

use std::cell::OnceCell;

use hybrid_core::{Context, Control, Query, Role, outline, place_var};
use hybrid_logic::{Formula, Valuation, Value, Var, eliminate};
use hybrid_reach::{Explored, Finding, Stall, polyhedra};
use hybrid_witness::falsifier::Falsifier;
use hybrid_witness::run::Reading;
use hybrid_witness::simulation::{Task, Trial};
use hybrid_witness::{CertifiedRun, replay};
use indexmap::IndexSet;
use itertools::Itertools;

use super::traps::{Traps, around, exactly};
use super::tuning::{ATTEMPTS, EXACT_WORK, FEW_CONTROLS, MOST_CONTROLS, RUN_WORK, RUNS, SUSPICION};

pub(super) struct Search<'a> {
    /// It has no goal.
    pub problem: &'a Query,
    pub context: &'a Context<'a>,
    /// How many samples it takes.
    runs: usize,
    samples: OnceCell<Vec<Trial>>,
}

/// A replayed run that ends in a trap.
pub(super) struct Caught {
    pub run: CertifiedRun,
    /// All are trapped, and the run ends in one.
    pub states: Formula,
    /// Of the trap's variables that the system does not have.
    pub wishes: Valuation,
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Query, context: &'a Context<'a>) -> Self {
        Self::among(1, problem, context)
    }

    /// One of so many searches, which take fewer samples each if they are many.
    pub fn among(count: usize, problem: &'a Query, context: &'a Context<'a>) -> Self {
        let runs = (RUNS * RUNS / count).clamp(1, RUNS);
        Self { problem, context, runs, samples: OnceCell::new() }
    }

    pub fn has_few_controls(&self) -> bool {
        outline::controls(&*self.problem.system, FEW_CONTROLS).is_ok()
    }

    /// A few short simulated runs.
    pub fn samples(&self) -> &[Trial] {
        self.samples.get_or_init(|| {
            let falsifier = Falsifier::new(self.problem, &[], self.context);
            let runs = |mut it: Falsifier| {
                (0..self.runs).filter_map(|_| it.fresh(Task::meet(RUN_WORK))).collect()
            };
            falsifier.map(runs).unwrap_or_default()
        })
    }

    /// The first run into a trap that `confirm` accepts.
    pub fn catch<T>(
        &self,
        traps: &mut Traps,
        explored: Option<Explored>,
        confirm: &dyn Fn(Caught) -> Option<T>,
    ) -> Option<T> {
        let Explored { stalls, mut is_complete } = explored.unwrap_or_else(|| {
            polyhedra::explore_briefly(self.problem, EXACT_WORK, self.context).1
        });
        let (mut doubtful, mut attempts) = (IndexSet::new(), 0..ATTEMPTS);
        for Stall { control, states, path } in stalls {
            let found = traps.find(&control, &states);
            is_complete &= matches!(found, Some(None));
            if found.flatten().is_none() {
                continue;
            } else if attempts.next().is_some()
                && let Some(goal) = self.goal(traps, &control)
                && let Some(run) = replay::along(&self.toward(goal), &path, self.context)
                && let Some(result) = self.end_of(run, traps).and_then(confirm)
            {
                return Some(result);
            }
            doubtful.insert(control);
        }
        if is_complete {
            return None;
        }
        let work = if doubtful.is_empty() { 2 * RUN_WORK } else { SUSPICION * RUN_WORK };
        doubtful.extend(self.likely_controls());
        for _ in 0..ATTEMPTS {
            doubtful.retain(|control| self.has_trap(traps, control));
            let goals = doubtful.iter().filter_map(|control| self.goal(traps, control));
            let run = self.run_to(Formula::any(goals.collect_vec()), work)?;
            let control = run.last()?.control.clone();
            if let Some(caught) = self.end_of(run, traps) {
                if let Some(result) = confirm(caught) {
                    return Some(result);
                }
                doubtful.shift_remove(&control);
            }
        }
        None
    }

    /// All controls if there are few, and else those that simulations come to, their last ones first.
    fn likely_controls(&self) -> Vec<Control> {
        outline::controls(&*self.problem.system, FEW_CONTROLS).map(Vec::from_iter).unwrap_or_else(
            |_| {
                let runs = || self.samples().iter().map(|run| &run.stays);
                let stays = runs().filter_map(|stays| stays.last()).chain(runs().flatten());
                stays
                    .map(|stay| stay.location.control.clone())
                    .unique()
                    .take(MOST_CONTROLS)
                    .collect()
            },
        )
    }

    fn toward(&self, goal: Formula) -> Query {
        Query { goal, ..self.problem.clone() }
    }

    /// Whether an edge leaves a first control.
    pub fn has_edges(&self) -> bool {
        let system = &self.problem.system;
        system.starts().unwrap_or_default().iter().any(|start| {
            system.steps(&start.control).is_ok_and(|it| it.iter().any(|it| !it.origins.is_empty()))
        })
    }

    /// Whether it has one, reachable or not.
    fn has_trap(&self, traps: &mut Traps, control: &Control) -> bool {
        let system = &self.problem.system;
        let domains = system.variables().iter().map(|known| match known.role {
            Role::Constant => known.start(),
            _ => known.ty.domain(known.var),
        });
        let Ok(stay) = system.stay(control) else { return false };
        traps.find(control, &(Formula::all(domains) & &stay.invariant)).flatten().is_some()
    }

    /// The suspects of a control, as a property.
    fn goal(&self, traps: &mut Traps, control: &Control) -> Option<Formula> {
        let suspects = traps.suspects(control)?;
        let wishes = suspects.variables().into_iter().filter(|var| self.is_wish(*var));
        let states = eliminate(&wishes.collect_vec(), &suspects, traps.budget)?;
        let stay = self.problem.system.stay(control).ok()?;
        Some(Formula::all(stay.places.iter().map(|place| place_var(*place).into())) & states)
    }

    fn is_wish(&self, var: Var) -> bool {
        self.problem.system.variables().iter().all(|known| known.var != var)
    }

    /// By a short exact search, or else by a few simulations with so much work each.
    pub fn run_to(&self, goal: Formula, work: usize) -> Option<CertifiedRun> {
        let problem = (!goal.is_false()).then(|| self.toward(goal))?;
        match polyhedra::explore_briefly(&problem, EXACT_WORK, self.context).0 {
            Some(Finding::Reached { run, .. }) => return Some(run),
            Some(Finding::Unreachable(_)) => return None,
            _ => {}
        }
        Falsifier::new(&problem, &[], self.context)?
            .fuelled(8 * RUN_WORK)
            .quick_witness(2 * RUNS, work)
    }

    fn end_of(&self, run: CertifiedRun, traps: &mut Traps) -> Option<Caught> {
        let end = run.last()?;
        let stay = self.problem.system.stay(&end.control).ok()?;
        let (mut exact, mut near) = (Valuation::new(), Valuation::new());
        for (var, reading) in end.values.iter().filter(|it| !stay.definitions.contains_key(it.0)) {
            match reading {
                Reading::Exact(value) => exact.insert(*var, value.clone()),
                Reading::Near(it) => {
                    near.insert(*var, Value::from(hybrid_witness::plan::tidy(*it)))
                }
            };
        }
        let states = exactly(&exact) & around(&near) & &stay.invariant;
        let mut wishes = traps.find(&end.control, &states)??;
        wishes.retain(|var, _| self.is_wish(*var));
        let states = states & exactly(&wishes) & traps.suspects(&end.control)?;
        traps.holds(&end.control, &states)?.then_some(Caught { run, states, wishes })
    }
}
