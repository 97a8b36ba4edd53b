//! Refinement and bisimilarity: directly, or from smaller claims by a proof rule.

pub(crate) mod charon;
mod direct;
pub(crate) mod masaccio;

use hybrid_core::{Context, Unsupported};
use hybrid_model::design::{Check, Claim, Notation, Part, Rule};
use hybrid_model::lower::lower;
use hybrid_protocol::Outcome;
use hybrid_relations::Side;

use self::direct::directly;
use crate::verdict::Decision;

pub fn decide(check: &Check, context: &Context) -> Outcome {
    argue(check, context).into()
}

pub(crate) fn argue(check: &Check, context: &Context) -> Decision {
    let (design, specification, rule) = match &check.claim {
        Claim::Refines { design, specification, rule } => (design, specification, *rule),
        Claim::Bisimilar(left, right) => {
            return bisimilarity(left, right, context).unwrap_or_else(Decision::from);
        }
        _ => return Decision::unknown("this claim is not a refinement"),
    };
    if design.notation == Notation::Component {
        let question = masaccio::Question::new(design, specification, check.horizon.clone());
        return match rule {
            Some(Rule::Direct) => directly(&question, context),
            Some(Rule::Compositionality) => masaccio::by_compositionality(&question, context),
            Some(Rule::AssumeGuarantee) => masaccio::by_assume_guarantee(&question, context),
            None => masaccio::by_any(&question, context),
        };
    }
    let question = charon::Question::new(design, specification, check.horizon.clone());
    match rule {
        Some(Rule::Direct) => directly(&question, context),
        Some(Rule::Compositionality) => charon::by_compositionality(&question, context),
        Some(Rule::AssumeGuarantee) => Decision::unmet(
            "assume-guarantee",
            "it is a rule for components; use `by compositionality`, or leave out `by`",
        ),
        None => charon::by_any(&question, context),
    }
}

/// Whether the claim is shown to be false for every value of the `for` variables that are split.
pub(crate) fn fails_throughout(check: &Check, context: &Context) -> bool {
    let Claim::Refines { design, specification, .. } = &check.claim else { return false };
    let horizon = check.horizon.clone();
    if design.notation == Notation::Component {
        direct::fails_throughout(
            &masaccio::Question::new(design, specification, horizon),
            check,
            context,
        )
    } else {
        direct::fails_throughout(
            &charon::Question::new(design, specification, horizon),
            check,
            context,
        )
    }
}

fn bisimilarity(left: &Part, right: &Part, context: &Context) -> Result<Decision, Unsupported> {
    let side = |part: &Part| Ok(Side { name: part.to_string(), system: lower(part)? });
    Ok(hybrid_relations::bisimilarity(&[side(left)?, side(right)?], context)?.into())
}
