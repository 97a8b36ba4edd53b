//! The runs of a component in which no time passes along a curved flow. Polyhedra find short ones.

use std::sync::Arc;

use hybrid_core::{Context, Control, Query, Stay, System, Transform, Unsupported};

use super::Exact;
use crate::automaton::{Precision, is_curved};
use crate::{Attempt, Engine, Finding, Task, Wanted};

pub(crate) struct Straight;

impl Engine for Straight {
    fn accept(query: &Query, _: &Context) -> Option<Self> {
        Precision::initial(query, true)?.abstracts.then_some(Self)
    }

    /// A run that is found is a run of the original. That none is found says nothing.
    fn run(&self, task: &Task, context: &Context) -> Attempt {
        let query = &task.query.transformed(Self);
        let exact = Exact::accept(query, context).filter(|_| task.wanted != Wanted::Proof);
        let found = exact.and_then(|exact| exact.run(&Task::new(query), context).found());
        found.filter(|finding| matches!(finding, Finding::Reached { .. })).into()
    }
}

impl Transform for Straight {
    fn stay(&self, original: &dyn System, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let stay = original.stay(control)?;
        Ok(Arc::new(Stay {
            flow: stay.flow.clone().filter(|it| !is_curved(it)),
            ..(*stay).clone()
        }))
    }
}
