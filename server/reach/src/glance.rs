//! A few simulated runs, for the goals that nearly any run reaches.

use hybrid_core::{Context, Parameter, Query};
use hybrid_witness::falsifier;

use crate::{Attempt, Engine, Finding, Task, Wanted};

pub(crate) struct Glance(Query);

impl Engine for Glance {
    fn accept(query: &Query, _: &Context) -> Option<Self> {
        Some(Self(query.clone()))
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        let run = match (task.wanted, task.effort) {
            (Wanted::Proof, _) => None,
            (Wanted::Run, Some(effort)) if task.parameters.iter().all(Parameter::is_point) => {
                falsifier::glance_over(&self.0, task.parameters, 1 + effort as usize / 2, context)
            }
            _ => falsifier::glance(task.query, context),
        };
        run.map(Finding::simulated).into()
    }
}
