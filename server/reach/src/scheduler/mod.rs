//! The one way to ask the engines, for checks, cells of maps, premises, monitors and dominance.

mod engines;
mod entry;
pub(crate) mod slicing;

use std::sync::OnceLock;

use hybrid_core::{Context, Lane, MILLISECOND, Pace, Parameter, Query};

use self::engines::Engines;
pub use self::engines::{enclose, explore};
use self::slicing::Sliced;
use crate::{Attempt, Finding, Stalls, Task, Wanted, allowance};

/// Beside a slice. The whole may be easier, as when a dropped part ends the time. Each such part may
/// double its states, and so halves the work that it gets.
const WHOLE: Pace = Pace { delay: 1000 * MILLISECOND, slowness: 12 };
const WHOLE_WORK: u64 = 1_000_000 * MILLISECOND;
/// With a fixed effort, all is stopped at this multiple of the allowance.
const OVERRUN: u64 = 80;

/// Goes on until an engine decides, all give up, or the context stops it.
pub fn decide(query: &Query, context: &Context) -> Finding {
    decide_keeping(query, None, context)
}

/// A proof for constant rates also fills in `stalls`, which are of the query's slice if it has one.
pub fn decide_keeping(query: &Query, stalls: Option<&Stalls>, context: &Context) -> Finding {
    Scheduler::with(query, false).run(&Task { stalls, ..Task::new(query) }, context).finding()
}

/// Compiles a query once for many brief attempts.
pub struct Scheduler {
    engines: Engines,
    sliced: OnceLock<Option<Box<Sliced>>>,
}

impl Scheduler {
    pub fn new(query: &Query) -> Self {
        Self::with(query, true)
    }

    fn with(query: &Query, is_brief: bool) -> Self {
        Self { engines: Engines::new(query, is_brief), sliced: OnceLock::new() }
    }

    pub fn query(&self) -> &Query {
        &self.engines.query
    }

    /// On the runs from a box, with work that doubles with each unit of `effort`.
    pub fn attempt(
        &self,
        parameters: &[Parameter],
        wanted: Wanted,
        effort: u32,
        context: &Context,
    ) -> Attempt {
        let query = &self.query().narrowed(parameters);
        let task = Task { query, parameters, wanted, effort: Some(effort), stalls: None };
        self.run(&task, &context.limited(OVERRUN * allowance(effort)))
    }

    pub(crate) fn sliced(&self) -> Option<&Sliced> {
        self.sliced.get_or_init(|| Sliced::of(self.query(), &[], self.engines.is_brief)).as_deref()
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        let Some(sliced) = self.sliced() else {
            return self.engines.run(task, context);
        };
        let (dropped, whole) =
            (sliced.slice.factors.len() as u32 - 1, Task { stalls: None, ..*task });
        let beside = |context: &Context| {
            let limited = context.limited(WHOLE_WORK.checked_shr(dropped).unwrap_or(0));
            let is_due =
                task.effort.is_none_or(|effort| effort + 1 >= dropped) && !limited.should_stop();
            let attempt = is_due.then(|| self.engines.run(&whole, &limited));
            attempt.filter(|it| it.is_decided() || !limited.should_stop() || context.should_stop())
        };
        let lanes = [Lane::new(Pace::EVEN, |it| sliced.run(task, it)), Lane::new(WHOLE, beside)];
        let attempts = context.race(lanes, |it| it.as_ref().is_some_and(Attempt::is_decided));
        let attempts =
            attempts.map_or_else(|all| all.into_iter().flatten().collect(), Vec::from_iter);
        match attempts.is_empty() && !context.should_stop() {
            true => self.engines.run(&whole, context),
            false => Attempt::first_of(attempts),
        }
    }
}
