//! Steps that come ever faster, with no choice that could avoid them.
//!
//! The run to where they begin is replayed. That they pile up is only simulated.

use hybrid_core::{Query, StepKind};
use hybrid_logic::{Budget, Formula, Relation, Term, is_satisfiable};
use hybrid_witness::falsifier::Falsifier;
use hybrid_witness::on_atoms;
use hybrid_witness::plan::Act;
use hybrid_witness::simulation::{Location, Sojourn, Stop, Task, Trial};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Lock;
use super::passage::conditions;
use super::search::Search;
use super::tuning::{LEAST_STEPS, LONG_RUN, PILING_UP, QUICKENING, STEPS_SHOWN};

pub(super) fn lock(search: &Search, budget: &Budget) -> Option<Lock> {
    search.has_edges().then_some(())?;
    let quickens = |run: &&Trial| forced_steps(run, QUICKENING, budget).is_some();
    let choices = search.samples().iter().find(quickens)?.choices.clone();
    let anywhere = Query { goal: true.into(), ..search.problem.clone() };
    let trial =
        Falsifier::new(search.problem, &[], search.context)?.run(choices, Task::meet(LONG_RUN))?;
    let steps = forced_steps(&trial, PILING_UP, budget).filter(|_| trial.stop == Stop::Zeno)?;
    let mut plan = trial.plan.clone();
    plan.acts.truncate(steps[STEPS_SHOWN]);
    let run = Falsifier::new(&anywhere, &[], search.context)?.certify(&plan)?;
    let cause = "in a simulation, steps that cannot be avoided come ever faster (Zeno)".into();
    Some(Lock { run, time: trial.duration, cause })
}

/// Where in its plan are the last steps, which left the run no choice, if they came ever faster.
fn forced_steps(trial: &Trial, speedup: f64, budget: &Budget) -> Option<Vec<usize>> {
    let mut tested = FxHashSet::default();
    let is_forced =
        |Sojourn { location, enabled, .. }: &&Sojourn| match enabled.iter().all_equal_value() {
            Err(None) => leaves_no_choice(location),
            Ok(&step) => {
                !tested.insert((location.key, step))
                    || (leaves_no_choice(location) && waits_for_a_bound(location, step, budget))
            }
            _ => false,
        };
    let forced = trial.stays.iter().rev().take_while(is_forced).filter(|it| !it.enabled.is_empty());
    let (count, acts) = (forced.count(), &trial.plan.acts);
    let mut steps = acts.iter().positions(|act| matches!(act, Act::Step { .. })).collect_vec();
    steps.drain(..steps.len().saturating_sub(count));
    steps.retain(|step| matches!(acts[..*step].last(), Some(Act::Flow { .. })));
    (steps.len() >= LEAST_STEPS).then_some(())?;
    let time = |from: usize, to: usize| -> f64 {
        let flows = acts[steps[from]..steps[to]].iter().map(|act| match act {
            Act::Flow { duration, .. } => *duration,
            Act::Step { .. } => 0.0,
        });
        flows.sum()
    };
    let half = (steps.len() - 1) / 2;
    (time(0, half) > speedup * time(half, 2 * half)).then_some(steps)
}

/// Whether no rate is free here, and no input that anything reads.
fn leaves_no_choice(location: &Location) -> bool {
    let Some(flow) = &location.stay.flow else { return true };
    let (outside, own): (Vec<_>, Vec<_>) =
        location.steps.iter().partition(|step| step.kind == StepKind::Environment);
    let is_read = |var| {
        conditions(&location.stay, flow).mentions(var)
            || flow.rates.iter().any(|(_, rate)| rate.mentions(var))
            || own.iter().any(|step| {
                step.guard.mentions(var) || step.assignments.iter().any(|it| it.1.mentions(var))
            })
    };
    !flow.loose.iter().chain(outside.iter().flat_map(|step| &step.chosen)).any(|var| is_read(*var))
}

/// Whether the step chooses no value, and is enabled only on the border of the flow.
fn waits_for_a_bound(location: &Location, index: usize, budget: &Budget) -> bool {
    let mut strictly = |term: &Term, relation| {
        let relation = match relation {
            Relation::Le => Relation::Lt,
            Relation::Ge => Relation::Gt,
            other => other,
        };
        Formula::compare(term.clone(), relation, Term::zero())
    };
    let inside =
        location.stay.flow.as_ref().map_or(false.into(), |flow| {
            on_atoms(&conditions(&location.stay, flow), &mut strictly)
        });
    let step = &location.steps[index];
    step.chosen.is_empty() && is_satisfiable(&(inside & &step.guard), budget) == Some(false)
}
