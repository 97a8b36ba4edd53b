//! Former paths of public items.

pub use hybrid_core::{Context, Host, context};
pub use hybrid_reach::{invariants, linear as affine, polyhedra, portfolio, taylor as nonlinear};
pub use hybrid_witness::{run, simulation};

pub mod problem {
    pub use hybrid_core::Query as Reachability;
    pub use hybrid_reach::Finding;
}

pub mod replay {
    pub use hybrid_witness::plan::Path;
    pub use hybrid_witness::replay::{Flaw, Leg, Waypoint, along, endings, exact};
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
