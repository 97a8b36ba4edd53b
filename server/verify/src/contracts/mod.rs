//! Proofs from the contracts of parts, and refinement between contracts.

mod circle;
mod operands;
mod premises;
mod refinement;
mod using;

use hybrid_core::Context;
use hybrid_model::design::{Check, Claim};
use hybrid_protocol::Outcome;

use crate::verdict::Decision;

pub fn decide(check: &Check, context: &Context) -> Outcome {
    argue(check, context).into()
}

/// `satisfies … using …`, or `refines` between contracts.
pub(crate) fn argue(check: &Check, context: &Context) -> Decision {
    match &check.claim {
        Claim::Satisfies { system, contract, using } => {
            using::decide(check, system, contract, using, context)
        }
        Claim::ContractRefines { design, specification } => {
            refinement::decide(check, design, specification, context)
        }
        _ => Decision::unknown("this claim is not about contracts"),
    }
}
