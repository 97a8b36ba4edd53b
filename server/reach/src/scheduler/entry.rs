//! Engines that work on one query side by side.

use std::any::TypeId;
use std::sync::OnceLock;

use hybrid_core::{Context, Lane, Pace, Query};

use crate::{Attempt, Engine, Task};

type Accept = fn(&Query, &Context) -> Option<Box<dyn Engine>>;
/// With the abstraction that it was given, if any.
type Accepted = (Box<dyn Engine>, Option<Query>);

/// An engine, and its share of the work.
pub(super) struct Entry {
    engine: TypeId,
    pace: Pace,
    accept: Accept,
    /// Makes a system with at least the runs of the original, for the engine to work on.
    abstraction: Option<fn(&Query) -> Option<Query>>,
    /// Nothing is compiled before the engine's first turn.
    accepted: OnceLock<Option<Accepted>>,
}

pub(super) fn entry<E: Engine + 'static>(delay: u64, slowness: u64) -> Entry {
    let accept: Accept = |query, context| Some(Box::new(E::accept(query, context)?));
    Entry {
        engine: TypeId::of::<E>(),
        pace: Pace { delay, slowness },
        accept,
        abstraction: None,
        accepted: OnceLock::new(),
    }
}

impl Entry {
    pub fn is<E: 'static>(&self) -> bool {
        self.engine == TypeId::of::<E>()
    }

    /// Only its proofs then count.
    pub fn on(self, abstraction: fn(&Query) -> Option<Query>) -> Self {
        Self { abstraction: Some(abstraction), ..self }
    }

    fn run(&self, query: &Query, task: &Task, context: &Context) -> Attempt {
        let accept = || {
            let own = self.abstraction.map_or(Some(None), |make| make(query).map(Some))?;
            Some(((self.accept)(own.as_ref().unwrap_or(query), &context.unmetered())?, own))
        };
        match (!context.should_stop()).then(|| self.accepted.get_or_init(accept)) {
            None | Some(None) => Attempt::Declined,
            Some(Some((engine, None))) => engine.run(task, context),
            Some(Some((engine, Some(own)))) => {
                let query = &own.narrowed(task.parameters);
                engine.run(&Task { query, stalls: None, ..*task }, context).only_proof()
            }
        }
    }
}

/// What the first engine finds. If none finds anything, the first reason.
pub(super) fn race(entries: &[Entry], query: &Query, task: &Task, context: &Context) -> Attempt {
    let lanes = entries.iter().map(|it| Lane::new(it.pace, |lane| it.run(query, task, lane)));
    context.race(lanes, |attempt| ends_race(attempt, task)).unwrap_or_else(Attempt::first_of)
}

/// With a fixed effort, the engine that is best placed speaks for all.
pub(super) fn ends_race(attempt: &Attempt, task: &Task) -> bool {
    match attempt {
        Attempt::Found(_) => true,
        Attempt::Suspect(_) | Attempt::OutOfWork(_) => task.effort.is_some(),
        Attempt::Declined | Attempt::Failed(_) => false,
    }
}
