//! Former paths of public items.

pub use hybrid_core::{Context, Host, context};
pub use hybrid_reach::{invariants, linear as affine, polyhedra, portfolio, taylor as nonlinear};
pub use hybrid_witness::simulation;

pub mod run {
    pub use hybrid_witness::run::{Move, Reading, Visit, tell};

    pub type Run = Vec<Visit>;
}

pub mod problem {
    pub use hybrid_core::Query as Reachability;
    pub use hybrid_reach::Finding;
}

pub mod replay {
    use hybrid_core::{Context, Query, System};
    use hybrid_logic::Budget;
    pub use hybrid_witness::plan::Path;
    use hybrid_witness::replay;
    pub use hybrid_witness::replay::{Flaw, Leg, Waypoint, endings};

    use super::run::Run;

    pub fn along(query: &Query, path: &Path, context: &Context) -> Option<Run> {
        replay::along(query, path, context).map(|run| run.to_vec())
    }

    pub fn exact(system: &dyn System, points: &[Waypoint], budget: &Budget) -> Result<Run, Flaw> {
        replay::exact(system, points, budget).map(|run| run.to_vec())
    }
}

pub mod falsifier {
    use hybrid_core::{Context, Query};
    use hybrid_logic::Var;
    use hybrid_reach::Finding;
    pub use hybrid_reach::reach_for_all;
    use hybrid_witness::falsifier;

    pub fn glance(query: &Query, context: &Context) -> Option<Finding> {
        falsifier::glance(query, context).map(Finding::simulated)
    }

    pub fn search(query: &Query, context: &Context) -> Option<Finding> {
        falsifier::search(query, context).map(Finding::simulated)
    }

    pub fn glance_for_all(query: &Query, constants: &[Var], context: &Context) -> Option<Finding> {
        falsifier::glance_for_all(query, constants, context).map(Finding::simulated)
    }
}
