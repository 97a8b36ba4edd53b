//! Refinement between components: directly, or from smaller claims by Masaccio's proof rules.

mod coarse;
mod direct;
mod explain;
mod induction;
mod monitor;
mod question;
mod rules;

use hybrid_model::design::{Check, Claim, Rule};
use hybrid_protocol::Outcome;

use self::question::Question;
use crate::Context;

pub fn decide(check: &Check, context: &Context) -> Outcome {
    let Claim::Refines { design, specification, rule } = &check.claim else {
        return Outcome::unknown("this claim is not a refinement");
    };
    let mut unknowns = design.interface.unknowns.clone();
    unknowns.include(&specification.interface.unknowns);
    let question = Question {
        design: design.clone(),
        specification: specification.clone(),
        assumptions: Vec::new(),
        sealed: Default::default(),
        horizon: check.horizon.clone(),
        unknowns,
    };
    match rule {
        Some(Rule::Direct) => direct::decide(&question, context),
        Some(Rule::Compositionality) => rules::by_compositionality(&question, context),
        Some(Rule::AssumeGuarantee) => rules::by_assume_guarantee(&question, context),
        None => rules::by_any(&question, context),
    }
}
