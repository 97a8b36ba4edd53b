//! Time that goes on, but never as far as a strict bound.

use std::sync::Arc;

use hybrid_core::{Control, Query, Role, Start, Stay, Step, System, Type, Unsupported, Variable};
use hybrid_logic::{Term, Var};
use hybrid_reach::{Finding, polyhedra, taylor};

use super::hunt::Hunt;

const EXACT_WORK: u64 = 300_000;

/// The system from other first states, with a clock of its own.
struct Resumed {
    system: Arc<dyn System>,
    variables: Vec<Variable>,
    starts: Vec<Start>,
}

fn clock() -> Var {
    Var::real("#resumed")
}

/// A proved bound on the time that can pass from these states, in which a run is at time `now`.
/// There is none unless it is below `most`.
pub(super) fn time_left(hunt: &Hunt, mut starts: Vec<Start>, now: f64, most: f64) -> Option<f64> {
    let system = hunt.problem.system.clone();
    let mut variables = system.variables().to_vec();
    let (var, span) = (clock(), variables.first()?.span);
    let (ty, role) = (Type::Clock, Role::Private);
    variables.push(Variable { name: var.name, var, ty, role, initial: None, span });
    for start in &mut starts {
        start.condition = &start.condition & Term::from(var).equals(&Term::zero());
    }
    let end = hunt.problem.horizon.as_ref().map_or(f64::INFINITY, |end| end.to_f64() * 1.000_002);
    let enough = hybrid_witness::plan::tidy(most.min(end - now));
    let problem = Query {
        system: Arc::new(Resumed { system, variables, starts }),
        goal: Term::from(var).at_least(&enough.clone().into()),
        horizon: Some(enough),
        observed: vec![var],
    };
    let exact = polyhedra::explore_briefly(&problem, EXACT_WORK, hunt.context).0;
    match exact.unwrap_or_else(|| taylor::prove_in_rounds(&problem, 1, hunt.context)) {
        Finding::Unreachable { bounds, .. } => Some(bounds.get(&var)?.hi()),
        _ => None,
    }
}

impl System for Resumed {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        Ok(self.starts.clone())
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let mut stay = self.system.stay(control)?;
        if let Some(flow) = &mut Arc::make_mut(&mut stay).flow {
            flow.rates.push((clock(), Term::one()));
        }
        Ok(stay)
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        self.system.steps(control)
    }
}
