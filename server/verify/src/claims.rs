//! Sends each kind of claim to the engine that decides it.

use hybrid_model::design::{Check, Claim, Notation};
use hybrid_protocol::Outcome;

use crate::{Context, contracts, dominance, inclusion, property, refinement};

/// Decides a check for all values of its `for` variables, whatever their `split`.
pub fn decide(check: &Check, context: &Context) -> Outcome {
    match &check.claim {
        Claim::Satisfies { using, .. } if !using.is_empty() => contracts::decide(check, context),
        Claim::ContractRefines { .. } => contracts::decide(check, context),
        Claim::Refines { design, .. } if design.notation == Notation::Component => {
            refinement::decide(check, context)
        }
        Claim::Refines { .. } | Claim::Bisimilar(..) => inclusion::decide(check, context),
        Claim::Dominates { .. } => dominance::decide(check, context),
        Claim::Always { .. } | Claim::Reaches { .. } | Claim::Satisfies { .. } => {
            property::decide(check, context)
        }
    }
}
