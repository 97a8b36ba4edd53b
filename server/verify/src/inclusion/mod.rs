//! Trace inclusion between automata, modes and agents, and bisimilarity.

use hybrid_model::design::Check;
use hybrid_protocol::Outcome;

use crate::Context;

pub fn decide(_: &Check, _: &Context) -> Outcome {
    Outcome::unknown("this claim is supported for components only")
}
