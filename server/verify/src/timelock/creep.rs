//! Time that goes on, but never as far as a strict bound.

use std::sync::Arc;

use hybrid_core::{
    Control, MILLISECOND, Query, Role, Start, Stay, System, Transform, Transformed, Type,
    Unsupported, Variable,
};
use hybrid_logic::{Term, Var};

use super::search::Search;

/// More bounds the time in more models, and delays the proofs of those that only seem to creep.
const WORK: u64 = 400 * MILLISECOND;

/// The system from other first states, with a clock of its own.
struct Resumed {
    variables: Vec<Variable>,
    starts: Vec<Start>,
}

fn clock() -> Var {
    Var::real("#resumed")
}

/// A proved bound on the time that can pass from these states, in which a run is at time `now`.
/// There is none unless it is below `most`.
pub(super) fn time_left(
    search: &Search,
    mut starts: Vec<Start>,
    now: f64,
    most: f64,
) -> Option<f64> {
    let system = search.problem.system.clone();
    let mut variables = system.variables().to_vec();
    let (var, span) = (clock(), variables.first()?.span);
    let (ty, role) = (Type::Clock, Role::Private);
    variables.push(Variable { name: var.name, var, ty, role, initial: None, span });
    for start in &mut starts {
        start.condition = &start.condition & Term::from(var).equals(&Term::zero());
    }
    let end = search.problem.horizon.as_ref().map_or(f64::INFINITY, |end| end.to_f64() * 1.000_002);
    let enough = hybrid_witness::plan::tidy(most.min(end - now));
    let problem = Query {
        system: Transformed::new(system, Resumed { variables, starts }),
        goal: Term::from(var).at_least(&enough.clone().into()),
        horizon: Some(enough),
        observed: vec![var],
    };
    let proof = hybrid_reach::decide(&problem, &search.context.limited(WORK)).proof()?;
    Some(proof.bounds().get(&var)?.hi())
}

impl Transform for Resumed {
    fn variables<'a>(&'a self, _: &'a dyn System) -> &'a [Variable] {
        &self.variables
    }

    fn starts(&self, _: &dyn System) -> Result<Vec<Start>, Unsupported> {
        Ok(self.starts.clone())
    }

    fn stay(&self, original: &dyn System, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let mut stay = original.stay(control)?;
        if let Some(flow) = &mut Arc::make_mut(&mut stay).flow {
            flow.rates.push((clock(), Term::one()));
        }
        Ok(stay)
    }
}
