//! The runs of a component in which no time passes along a curved flow. Polyhedra find short ones.

use std::sync::Arc;

use hybrid_core::{Context, Control, Query, Stay, System, Transform, Unsupported};

use super::explore::Explorer;
use super::tuning::STRAIGHT;
use crate::automaton::{Precision, is_curved};
use crate::{Attempt, Engine, Finding, Task};

pub(crate) struct Straight(Precision);

impl Engine for Straight {
    fn accept(query: &Query, _: &Context) -> Option<Self> {
        Precision::initial(query, true).filter(|precision| precision.abstracts).map(Self)
    }

    /// A run that is found is a run of the original. That none is found says nothing.
    fn run(&self, task: &Task, context: &Context) -> Attempt {
        let query = task.query.transformed(WithoutCurves);
        let (_, found) = Explorer::run(&query, STRAIGHT, &self.0, context);
        found.filter(|finding| matches!(finding, Finding::Reached { .. })).into()
    }
}

struct WithoutCurves;

impl Transform for WithoutCurves {
    fn stay(&self, original: &dyn System, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let stay = original.stay(control)?;
        Ok(Arc::new(Stay {
            flow: stay.flow.clone().filter(|it| !is_curved(it)),
            ..(*stay).clone()
        }))
    }
}
