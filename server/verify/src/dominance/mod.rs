//! Whether all that one system reaches, another reaches too.

use hybrid_model::design::Check;
use hybrid_protocol::Outcome;

use crate::Context;

pub fn decide(_: &Check, _: &Context) -> Outcome {
    Outcome::unknown("`dominates` is not supported")
}
