//! Refinement and bisimilarity: directly, or from smaller claims by a proof rule.

pub(crate) mod charon;
mod masaccio;

use hybrid_core::Context;
use hybrid_model::design::{Check, Claim, Notation, Part, Rule};
use hybrid_protocol::Outcome;
use hybrid_relations::{inclusion, refinement};
use itertools::Itertools;

use crate::verdict::Decision;

pub fn decide(check: &Check, context: &Context) -> Outcome {
    argue(check, context).into()
}

pub(crate) fn argue(check: &Check, context: &Context) -> Decision {
    let (design, specification, rule) = match &check.claim {
        Claim::Refines { design, specification, rule } => (design, specification, *rule),
        Claim::Bisimilar(left, right) => {
            return Decision::from_host(inclusion::bisimulation::decide(left, right, context));
        }
        _ => return Decision::unknown("this claim is not a refinement"),
    };
    if design.notation == Notation::Component {
        let question = of_components(check, design, specification);
        return match rule {
            Some(Rule::Direct) => masaccio::directly(&question, context),
            Some(Rule::Compositionality) => masaccio::by_compositionality(&question, context),
            Some(Rule::AssumeGuarantee) => masaccio::by_assume_guarantee(&question, context),
            None => masaccio::by_any(&question, context),
        };
    }
    let question = inclusion::question::Question::new(design, specification, check.horizon.clone());
    match rule {
        Some(Rule::Direct) => charon::directly(&question, context),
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
    let axes = check.ranges.iter().filter(|it| it.split.is_some()).map(|it| it.var).collect_vec();
    if design.notation == Notation::Component {
        return refinement::direct::fails_for_all(
            &of_components(check, design, specification),
            &axes,
            context,
        );
    }
    let question = inclusion::question::Question::new(design, specification, check.horizon.clone());
    inclusion::direct::fails_throughout(&question, &axes, context) == Some(true)
}

fn of_components(
    check: &Check,
    design: &Part,
    specification: &Part,
) -> refinement::question::Question {
    let mut unknowns = design.interface.unknowns.clone();
    unknowns.include(&specification.interface.unknowns);
    refinement::question::Question {
        design: design.clone(),
        specification: specification.clone(),
        assumptions: Vec::new(),
        sealed: Default::default(),
        horizon: check.horizon.clone(),
        unknowns,
    }
}
