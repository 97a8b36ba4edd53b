//! Time that goes on, but never as far as a strict bound.

use hybrid_core::{Query, Start, System, Transform, Unsupported};
use hybrid_logic::{Term, Var};

use super::search::Search;
use super::tuning::CREEP_WORK;

/// The system from other first states.
struct Resumed(Vec<Start>);

/// A proved bound on the time that can pass from these states, in which a run is at time `now`.
/// There is none unless it is below `most`.
pub(super) fn time_left(search: &Search, starts: Vec<Start>, now: f64, most: f64) -> Option<f64> {
    let var = Var::real("#resumed");
    let end = search.problem.horizon.as_ref().map_or(f64::INFINITY, |end| end.to_f64() * 1.000_002);
    let enough = hybrid_witness::plan::tidy(most.min(end - now));
    let problem = Query {
        system: search.problem.transformed(Resumed(starts)).with_clock(var).system,
        goal: Term::from(var).at_least(&enough.clone().into()),
        horizon: Some(enough),
        observed: vec![var],
    };
    let proof = hybrid_reach::decide(&problem, &search.context.limited(CREEP_WORK)).proof()?;
    Some(proof.bounds().get(&var)?.hi())
}

impl Transform for Resumed {
    fn starts(&self, _: &dyn System) -> Result<Vec<Start>, Unsupported> {
        Ok(self.0.clone())
    }
}
