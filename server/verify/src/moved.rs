//! Former paths of public items.

pub use hybrid_core::{Context, Host, context};
pub use hybrid_reach::invariants;
pub use hybrid_witness::simulation;

pub mod run {
    pub use hybrid_witness::run::{Move, Reading, Visit, tell};

    pub type Run = Vec<Visit>;
}

pub mod problem {
    use std::collections::BTreeMap;

    pub use hybrid_core::Query as Reachability;
    use hybrid_logic::{Interval, Var};

    /// A copy of what an engine found. No verdict can be made from it.
    pub enum Finding {
        Unreachable { method: String, bounds: BTreeMap<Var, Interval> },
        Reached { method: String, run: super::run::Run },
        Unknown { reason: String },
    }

    impl From<hybrid_reach::Finding> for Finding {
        fn from(finding: hybrid_reach::Finding) -> Self {
            use hybrid_reach::Finding::{Reached, Unknown, Unreachable};
            match finding {
                Unreachable(it) => {
                    Self::Unreachable { method: it.method().into(), bounds: it.bounds().clone() }
                }
                Reached { method, run } => Self::Reached { method, run: run.to_vec() },
                Unknown { reason } => Self::Unknown { reason },
            }
        }
    }

    impl From<hybrid_core::Unsupported> for Finding {
        fn from(unsupported: hybrid_core::Unsupported) -> Self {
            Self::Unknown { reason: unsupported.0 }
        }
    }
}

mod engines {
    use hybrid_core::{Context, Query};
    use hybrid_logic::Var;
    use hybrid_reach::linear::Linear;
    use hybrid_reach::zones::Zones;
    use hybrid_reach::{Engine, Task};
    use hybrid_witness::{CertifiedRun, falsifier};

    use super::problem::Finding;

    fn alone(engine: Option<impl Engine>, query: &Query, context: &Context) -> Option<Finding> {
        engine?.run(&Task::new(query), context).found().map(Finding::from)
    }

    fn simulated(run: CertifiedRun) -> Finding {
        hybrid_reach::Finding::simulated(run).into()
    }

    pub fn reach(query: &Query, context: &Context) -> Finding {
        hybrid_reach::decide(query, context).into()
    }

    pub fn explore(query: &Query, context: &Context) -> Option<Finding> {
        hybrid_reach::explore(query, context).map(Finding::from)
    }

    pub fn explore_zones(query: &Query, context: &Context) -> Option<Finding> {
        alone(Zones::accept(query, context), query, context)
    }

    pub fn prove_affine(query: &Query, context: &Context) -> Option<Finding> {
        alone(Linear::accept(query, context), query, context)
    }

    pub fn prove_any_size(query: &Query, context: &Context) -> Option<Finding> {
        alone(Linear::of_any_size(query, context), query, context)
    }

    pub fn prove_nonlinear(query: &Query, context: &Context) -> Finding {
        hybrid_reach::enclose(query, context).into()
    }

    pub fn glance(query: &Query, context: &Context) -> Option<Finding> {
        falsifier::glance(query, context).map(simulated)
    }

    pub fn search(query: &Query, context: &Context) -> Option<Finding> {
        falsifier::search(query, context).map(simulated)
    }

    pub fn glance_for_all(query: &Query, constants: &[Var], context: &Context) -> Option<Finding> {
        falsifier::glance_over(query, &falsifier::ranges(query, constants)?, 1, context)
            .map(simulated)
    }

    pub fn reach_for_all(query: &Query, constants: &[Var], context: &Context) -> Option<Finding> {
        hybrid_reach::reach_for_all(query, constants, context).map(Finding::from)
    }
}

pub mod portfolio {
    pub use super::engines::reach;
}

pub mod polyhedra {
    pub use super::engines::{explore, explore_zones};
}

pub mod affine {
    pub use super::engines::{prove_affine as prove, prove_any_size};
}

pub mod nonlinear {
    pub use super::engines::prove_nonlinear as prove;
}

pub mod falsifier {
    pub use super::engines::{glance, glance_for_all, reach_for_all, search};
}

pub mod replay {
    use hybrid_core::{Context, Query};
    pub use hybrid_witness::plan::Path;
    use hybrid_witness::replay;
    pub use hybrid_witness::replay::{Flaw, Leg, Waypoint, endings, exact};

    use super::run::Run;

    pub fn along(query: &Query, path: &Path, context: &Context) -> Option<Run> {
        replay::along(query, path, context).map(|run| run.to_vec())
    }
}

pub mod inclusion {
    pub use crate::refinement::decide;
}

/// Premises that the caller decides, and vouches for.
pub mod obligations {
    use hybrid_core::{Context, Fingerprint};
    use hybrid_protocol::{Obligation, Outcome};

    use crate::verdict::{Decision, Discharged};

    pub struct Premise<'a>(crate::premises::Premise<'a>);

    impl<'a> Premise<'a> {
        pub fn new(
            claim: impl Into<String>,
            depends_on: impl IntoIterator<Item = Fingerprint>,
            decide: impl Fn(&Context) -> Outcome + Send + Sync + 'a,
        ) -> Self {
            let decide = move |context: &Context| Decision::from_host(decide(context));
            Self(crate::premises::Premise::new(claim, depends_on, decide))
        }

        pub fn discharge(&self, context: &Context) -> Obligation {
            self.0.discharge(context).into()
        }
    }

    pub fn discharge(premises: &[Premise], context: &Context) -> Vec<Obligation> {
        context.each(premises, Premise::discharge)
    }

    pub fn conclude(rule: &str, obligations: Vec<Obligation>) -> Outcome {
        let vouched = |Obligation { claim, outcome, cached }| Discharged {
            claim,
            decision: Decision::from_host(outcome),
            cached,
        };
        Decision::by_rule(rule, obligations.into_iter().map(vouched).collect()).into()
    }

    pub fn unmet(rule: &str, failure: impl std::fmt::Display) -> Outcome {
        Decision::unmet(rule, failure).into()
    }
}
