//! Proofs from the contracts of parts, and refinement between contracts.

use hybrid_model::design::Check;
use hybrid_protocol::Outcome;

use crate::Context;

/// `satisfies … using …`, or `refines` between contracts.
pub fn decide(_: &Check, _: &Context) -> Outcome {
    Outcome::unknown("this claim about contracts is not supported")
}
