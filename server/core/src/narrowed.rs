//! A lowered system whose constants or first values are in narrower ranges.

use std::sync::Arc;

use hybrid_logic::{Formula, Var};

use crate::{Control, Query, Start, Stay, Step, System, Unsupported, Variable};

struct Narrowed {
    system: Arc<dyn System>,
    variables: Vec<Variable>,
    condition: Formula,
}

/// Each run of the result is one of the original.
pub fn narrowed(problem: &Query, ranges: Vec<(Var, Formula)>) -> Query {
    let mut variables = problem.system.variables().to_vec();
    for variable in &mut variables {
        if let Some((_, range)) = ranges.iter().find(|(var, _)| *var == variable.var) {
            variable.initial = Some(range.clone());
        }
    }
    let condition = Formula::all(ranges.into_iter().map(|(_, range)| range));
    let system = Arc::new(Narrowed { system: problem.system.clone(), variables, condition });
    Query { system, ..problem.clone() }
}

impl System for Narrowed {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        let narrow = |start: Start| Start { condition: start.condition & &self.condition, ..start };
        Ok(self.system.starts()?.into_iter().map(narrow).collect())
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        self.system.stay(control)
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        self.system.steps(control)
    }

    fn idle(&self, control: &Control) -> Vec<Var> {
        self.system.idle(control)
    }
}
