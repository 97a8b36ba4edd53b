//! Which engines there are, and how they share the work on one query.

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use hybrid_core::{Context, Lane, MILLISECOND, Pace, Query};
use hybrid_witness::falsifier;

use super::entry::{Entry, ends_race, entry, race};
use crate::glance::Glance;
use crate::invariants::{Induction, Invariants};
use crate::linear::Linear;
use crate::polyhedra::{Exact, Merging, Straight, Widening};
use crate::taylor::{self, Taylor};
use crate::zones::Zones;
use crate::{Attempt, Engine, Finding, Task, Wanted};

/// Beside the provers together. Most proofs end within the falsifier's delay, and their traces then
/// do not depend on a race.
const FALSIFIER: Pace = Pace { delay: 300 * MILLISECOND, slowness: 3 };
const WITHOUT_HORIZON: Pace = Pace { delay: 1000 * MILLISECOND, slowness: 12 };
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
    let second = taylor + 100 * MILLISECOND * 12 * if is_brief { 64 } else { 1 };
    vec![
        entry::<Linear>(0, 1),
        entry::<Glance>(taylor, 0),
        entry::<Taylor>(taylor, 12),
        entry::<Taylor>(second, 24).on(taylor::with_phase),
        entry::<Invariants>(second, 24).on(|query| Some(taylor::simplified(query))),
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

/// By Taylor models and invariants alone.
pub fn enclose(query: &Query, context: &Context) -> Finding {
    let engines =
        Vec::from_iter(curved_flows(false).into_iter().skip_while(|it| !it.is::<Taylor>()));
    race(&engines, query, &Task::new(query), context).finding()
}

/// All engines, on a query as it stands.
pub(super) struct Engines {
    pub query: Query,
    entries: Vec<Entry>,
    pub is_brief: bool,
    without_horizon: OnceLock<Box<Self>>,
}

impl Engines {
    pub fn new(query: &Query, is_brief: bool) -> Self {
        let entries = engines(query, is_brief);
        Self { query: query.clone(), entries, is_brief, without_horizon: OnceLock::new() }
    }

    pub fn run(&self, task: &Task, context: &Context) -> Attempt {
        let is_blocked = AtomicBool::new(false);
        let mut lanes = vec![Lane::new(Pace::EVEN, |context| {
            let attempt = race(&self.entries, &self.query, task, context);
            is_blocked.store(matches!(attempt, Attempt::Found(_)), Relaxed);
            attempt
        })];
        if task.effort.is_none() && task.wanted != Wanted::Proof {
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
        let new = || Box::new(Self::new(&unbounded(&self.query), self.is_brief));
        let Self { query, entries, .. } = &**self.without_horizon.get_or_init(new);
        let task = Task { query: &unbounded(task.query), stalls: None, ..*task };
        race(entries, query, &task, context).only_proof()
    }
}
