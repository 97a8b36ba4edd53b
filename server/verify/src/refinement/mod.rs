//! Refinement between components.

use hybrid_model::design::Check;
use hybrid_protocol::Outcome;

use crate::Context;

pub fn decide(_: &Check, _: &Context) -> Outcome {
    Outcome::unknown("`refines` is not supported")
}
