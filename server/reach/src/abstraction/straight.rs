//! The runs of a system in which no time passes along a curved flow. Exact polyhedra find short ones.

use std::sync::Arc;

use hybrid_core::{Context, Control, Query, Start, Stay, Step, System, Unsupported, Variable};

use super::coarse::is_curved;
use crate::{Finding, polyhedra};

struct Straight(Arc<dyn System>);

/// A run that is found is a run of the original. That none is found says nothing.
pub(super) fn reach(problem: &Query, context: &Context) -> Option<Finding> {
    let system = Arc::new(Straight(problem.system.clone()));
    let found = polyhedra::explore(&Query { system, ..problem.clone() }, context);
    found.filter(|finding| matches!(finding, Finding::Reached { .. }))
}

impl System for Straight {
    fn variables(&self) -> &[Variable] {
        self.0.variables()
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        self.0.starts()
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let stay = self.0.stay(control)?;
        Ok(match stay.flow.as_ref().is_some_and(is_curved) {
            true => Arc::new(Stay { flow: None, ..(*stay).clone() }),
            false => stay,
        })
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        self.0.steps(control)
    }
}
