//! Trace inclusion between automata, modes and agents, and bisimilarity.

mod rules;

use hybrid_core::Context;
use hybrid_model::design::{Check, Claim, Part, Rule};
use hybrid_model::lower::Environment;
use hybrid_protocol::Outcome;
use hybrid_relations::inclusion::{bisimulation, direct, question};

use self::question::Question;
use crate::obligations::{self, Premise};

pub(crate) use self::rules::starters;

pub fn decide(check: &Check, context: &Context) -> Outcome {
    let (design, specification, rule) = match &check.claim {
        Claim::Refines { design, specification, rule } => (design, specification, rule),
        Claim::Bisimilar(left, right) => return bisimulation::decide(left, right, context),
        _ => return Outcome::unknown("this claim is not a refinement"),
    };
    let question = Question::new(design, specification, check.horizon.clone());
    match rule {
        Some(Rule::Direct) => direct::decide(&question, context),
        Some(Rule::Compositionality) => rules::by_compositionality(&question, context),
        Some(Rule::AssumeGuarantee) => obligations::unmet(
            "assume-guarantee",
            "it is a rule for components; use `by compositionality`, or leave out `by`",
        ),
        None => by_any(&question, context),
    }
}

/// Whether the claim is shown to be false for every value of the `for` variables that are split.
pub(crate) fn fails_throughout(check: &Check, context: &Context) -> bool {
    let Claim::Refines { design, specification, .. } = &check.claim else { return false };
    let split =
        Vec::from_iter(check.ranges.iter().filter(|it| it.split.is_some()).map(|it| it.var));
    let question = Question::new(design, specification, check.horizon.clone());
    direct::fails_throughout(&question, &split, context) == Some(true)
}

/// The premise that `design` refines `specification` in an environment, for all time.
pub(crate) fn premise(
    design: &Part,
    specification: &Part,
    environment: Environment,
) -> Premise<'static> {
    rules::premise(Question::new(design, specification, None).about(
        design,
        specification,
        environment,
    ))
}

fn by_any(question: &Question, context: &Context) -> Outcome {
    let by_rule = |context: &Context| rules::by_compositionality(question, context);
    obligations::by_rule_or_directly(by_rule, |it| direct::decide(question, it), context)
}
