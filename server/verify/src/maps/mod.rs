//! Verdicts for a grid of parameters.

use hybrid_model::design::Check;
use hybrid_protocol::{Outcome, Shard};

use crate::Context;

pub fn map(_: &Check, _: Option<Shard>, _: &Context) -> Outcome {
    Outcome::unknown("maps are not supported")
}
