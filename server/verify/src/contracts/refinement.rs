//! A contract refines another if it assumes no more, and guarantees no less under the other's
//! assumption. Whatever satisfies the first then satisfies the second.

use hybrid_core::Context;
use hybrid_logic::Formula;
use hybrid_model::design::{Check, Contract};
use hybrid_protocol::Outcome;

use super::premises::{Outset, Vocabulary, accepts, keeps, stands_for};
use crate::verdict::{Decision, Discharged};

const RULE: &str = "the comparison of assumptions and guarantees";

pub(super) fn decide(
    check: &Check,
    design: &Contract,
    specification: &Contract,
    context: &Context,
) -> Decision {
    let drivers = specification.environment.iter().flat_map(|it| it.interface.variables.values());
    if let Err(why) = accepts(design, drivers.chain(&specification.variables)) {
        return Decision::unmet(RULE, why);
    }
    let vocabulary = Vocabulary::of([design, specification]);
    let environment = specification.environment.as_ref();
    let follows = |claim: String, facts: Formula, conclusion: &Formula| {
        let by_logic = vocabulary.entails(&facts, conclusion, context);
        match environment.filter(|_| !by_logic.is_proved()) {
            Some(environment) => {
                let contract = vocabulary.contract(specification, facts, conclusion.clone());
                keeps(claim, check, environment, &contract, Outset::AsWritten, None)
                    .discharge(context)
            }
            None => by_logic.of_premise(claim),
        }
    };
    let (ours, theirs, assumed) = (&design.name, &specification.name, &specification.assumption);
    let mut obligations = vec![
        follows(
            format!("{ours} assumes no more than {theirs}"),
            assumed.clone(),
            &design.assumption,
        ),
        follows(
            format!("{ours} guarantees no less than {theirs}"),
            assumed & &design.assumption & &design.guarantee,
            &specification.guarantee,
        ),
    ];
    if let Some(own) = design
        .environment
        .as_ref()
        .filter(|_| !obligations.iter().any(|it| it.decision.is_refuted()))
    {
        match stands_for(check, environment, own, ours, None) {
            Ok(premise) => obligations.extend(premise.map(|premise| premise.discharge(context))),
            Err(why) => return Decision::unmet(RULE, why).showing(obligations),
        }
    }
    // These premises are the definition, so a false one refutes the claim. But an environment that
    // does more than the first contract's may still be within it under the second's assumption.
    let decisive = if assumed.is_true() && check.horizon.is_none() { obligations.len() } else { 2 };
    let Some(Discharged { claim, decision, .. }) =
        obligations[..decisive].iter().find(|it| it.decision.is_refuted()).cloned()
    else {
        return Decision::by_rule(RULE, obligations);
    };
    let why = decision.reason.as_deref().unwrap_or_default();
    let (method, reason) = (Some(RULE.into()), Some(format!("it is false that {claim}: {why}")));
    let told = |it: &mut Outcome| {
        *it = Outcome { method, reason, trace: it.trace.clone(), ..Outcome::unknown("") }
    };
    decision.annotated(told).showing(obligations)
}
