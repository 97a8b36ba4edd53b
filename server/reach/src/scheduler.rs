//! The one place that says which engines there are, and how they share the work.
//!
//! Checks, cells of maps, premises, monitors and dominance all ask here.

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use hybrid_core::{Context, Lane, MILLISECOND, Pace, Parameter, Query};
use hybrid_witness::falsifier;

use crate::engine::allowance;
use crate::glance::Glance;
use crate::invariants::{Induction, Invariants};
use crate::linear::Linear;
use crate::polyhedra::{Exact, Merging, Straight, Widening};
use crate::portfolio::{Entry, ends_race, entry, race};
use crate::slicing::Sliced;
use crate::taylor::{self, Taylor};
use crate::zones::Zones;
use crate::{Attempt, Engine, Finding, Stalls, Task, Wanted};

/// Beside the provers together. Most proofs end within the falsifier's delay, and their traces then
/// do not depend on a race.
const FALSIFIER: Pace = Pace { delay: 300 * MILLISECOND, slowness: 3 };
const WITHOUT_HORIZON: Pace = Pace { delay: 1000 * MILLISECOND, slowness: 12 };
/// Beside a slice. The whole may be easier, as when a dropped part ends the time. Each such part may
/// double its states, and so halves the work that it gets.
const WHOLE: Pace = Pace { delay: 1000 * MILLISECOND, slowness: 12 };
const WHOLE_WORK: u64 = 1_000_000 * MILLISECOND;
/// With a fixed effort, all is stopped at this multiple of the allowance.
const OVERRUN: u64 = 20;

/// An engine's clock reads `delay + slowness * work`, and the earliest has its turn. So one with a
/// far greater slowness costs little until those before it have declined, given up or slowed down.
fn engines(query: &Query, is_brief: bool) -> Vec<Entry> {
    let curved = if is_brief { entry::<Curved<true>> } else { entry::<Curved<false>> };
    let mut engines = constant_rates(query);
    engines.extend([
        entry::<Induction>(50 * MILLISECOND * 32, 64),
        entry::<Straight>(75 * MILLISECOND * 32, 64),
        curved(2000 * MILLISECOND * 32, 384),
    ]);
    engines
}

fn curved_flows(is_brief: bool) -> Vec<Entry> {
    let taylor = 1000 * MILLISECOND;
    // Brief attempts often fail for want of effort, which a second opinion would not mend.
    let second = taylor + 200 * MILLISECOND * 12 * if is_brief { 128 } else { 1 };
    vec![
        entry::<Linear>(0, 1),
        entry::<Glance>(taylor, 0),
        entry::<Taylor>(taylor, 12),
        entry::<Taylor>(second, 36).on(taylor::with_phase),
        entry::<Invariants>(second, 36).on(|query| Some(taylor::simplified(query))),
    ]
}

/// The engines for curved flows, which have one share between them.
struct Curved<const IS_BRIEF: bool>(Query, Vec<Entry>);

impl<const IS_BRIEF: bool> Engine for Curved<IS_BRIEF> {
    fn accept(query: &Query, _: &Context) -> Option<Self> {
        Some(Self(query.clone(), curved_flows(IS_BRIEF)))
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        race(&self.1, &self.0, task, context)
    }
}

/// The exact search starts alone, so that small models get exact bounds. Zones nearly always decide
/// where they apply, but give no bounds. A search by polyhedra sets its slowness as it goes.
fn constant_rates(query: &Query) -> Vec<Entry> {
    let (soon, wants_bounds) = (10 * MILLISECOND * 4, !query.observed.is_empty());
    vec![
        entry::<Exact>(0, 32),
        entry::<Merging>(if wants_bounds { 8 * soon } else { soon }, 1),
        entry::<Zones>(if wants_bounds { 240 * soon } else { soon }, 1),
        entry::<Widening>(8 * soon, 1),
    ]
}

/// By polyhedra and zones alone. `None` if the system, or a part of it that is reached, is not of
/// their class, or if no search ends.
pub fn explore(query: &Query, context: &Context) -> Option<Finding> {
    race(&constant_rates(query), query, &Task::new(query), context).found()
}

/// Goes on until an engine decides, all give up, or the context stops it.
pub fn decide(query: &Query, context: &Context) -> Finding {
    decide_keeping(query, None, context)
}

/// A proof for constant rates also fills in `stalls`, which are of the query's slice if it has one.
pub fn decide_keeping(query: &Query, stalls: Option<&Stalls>, context: &Context) -> Finding {
    Scheduler::with(query, false).run(&Task { stalls, ..Task::new(query) }, context).finding()
}

/// By Taylor models and invariants alone.
pub fn enclose(query: &Query, context: &Context) -> Finding {
    let engines =
        Vec::from_iter(curved_flows(false).into_iter().skip_while(|it| !it.is::<Taylor>()));
    race(&engines, query, &Task::new(query), context).finding()
}

/// The engines for one query, which compile it once for many brief attempts.
pub struct Scheduler {
    pub query: Query,
    engines: Vec<Entry>,
    pub(crate) is_brief: bool,
    sliced: OnceLock<Option<Box<Sliced>>>,
    without_horizon: OnceLock<Box<Self>>,
}

impl Scheduler {
    pub fn new(query: &Query) -> Self {
        Self::with(query, true)
    }

    pub(crate) fn with(query: &Query, is_brief: bool) -> Self {
        let engines = engines(query, is_brief);
        Self {
            query: query.clone(),
            engines,
            is_brief,
            sliced: OnceLock::new(),
            without_horizon: OnceLock::new(),
        }
    }

    /// On the runs from a box, with work that doubles with each unit of `effort`.
    pub fn attempt(
        &self,
        parameters: &[Parameter],
        wanted: Wanted,
        effort: u32,
        context: &Context,
    ) -> Attempt {
        let query = &self.query.narrowed(parameters);
        let task = Task { query, parameters, wanted, effort: Some(effort), stalls: None };
        self.run(&task, &context.limited(OVERRUN * allowance(effort)))
    }

    pub(crate) fn sliced(&self) -> Option<&Sliced> {
        self.sliced.get_or_init(|| Sliced::of(&self.query, &[], self.is_brief)).as_deref()
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        let Some(sliced) = self.sliced() else {
            return self.run_whole(task, context);
        };
        let (dropped, whole) =
            (sliced.slice.factors.len() as u32 - 1, Task { stalls: None, ..*task });
        let beside = |context: &Context| {
            let limited = context.limited(WHOLE_WORK.checked_shr(dropped).unwrap_or(0));
            let is_due =
                task.effort.is_none_or(|effort| effort + 1 >= dropped) && !limited.should_stop();
            let attempt = is_due.then(|| self.run_whole(&whole, &limited));
            attempt.filter(|it| it.is_decided() || !limited.should_stop() || context.should_stop())
        };
        let lanes = [Lane::new(Pace::EVEN, |it| sliced.run(task, it)), Lane::new(WHOLE, beside)];
        let attempts = context.race(lanes, |it| it.as_ref().is_some_and(Attempt::is_decided));
        let attempts =
            attempts.map_or_else(|all| all.into_iter().flatten().collect(), Vec::from_iter);
        match attempts.is_empty() && !context.should_stop() {
            true => self.run_whole(&whole, context),
            false => Attempt::first_of(attempts),
        }
    }

    pub(crate) fn run_whole(&self, task: &Task, context: &Context) -> Attempt {
        let is_blocked = AtomicBool::new(false);
        let mut lanes = vec![Lane::new(Pace::EVEN, |context| {
            let attempt = race(&self.engines, &self.query, task, context);
            is_blocked.store(matches!(attempt, Attempt::Found(_)), Relaxed);
            attempt
        })];
        if task.effort.is_none() {
            lanes.push(Lane::new(FALSIFIER, |context| {
                falsifier::search(task.query, context).map(Finding::simulated).into()
            }));
        }
        if self.query.horizon.is_some() && task.wanted != Wanted::Run {
            lanes.push(Lane::new(WITHOUT_HORIZON, |context| match is_blocked.load(Relaxed) {
                true => Attempt::Declined,
                false => self.prove_for_all_time(task, context),
            }));
        }
        // What blocks a proof does not rule out a run.
        let is_final =
            |it: &Attempt| it.is_decided() || (task.effort.is_some() && ends_race(it, task));
        context.race(lanes, is_final).unwrap_or_else(Attempt::first_of)
    }

    /// So that a horizon never costs a proof.
    fn prove_for_all_time(&self, task: &Task, context: &Context) -> Attempt {
        let unbounded = |query: &Query| Query { horizon: None, ..query.clone() };
        let new = || Box::new(Self::with(&unbounded(&self.query), self.is_brief));
        let Self { query, engines, .. } = &**self.without_horizon.get_or_init(new);
        let task = Task { query: &unbounded(task.query), stalls: None, ..*task };
        race(engines, query, &task, context).only_proof()
    }
}
