//! Refinement between components: directly, or from smaller claims by Masaccio's proof rules.

mod rules;

use hybrid_core::Context;
use hybrid_model::design::{Check, Claim, Rule};
use hybrid_protocol::Outcome;
use hybrid_relations::refinement::{direct, question};
use itertools::Itertools;

use self::question::Question;

pub(crate) use self::question::has_exits;

pub fn decide(check: &Check, context: &Context) -> Outcome {
    let Some((question, rule)) = pose(check) else {
        return Outcome::unknown("this claim is not a refinement");
    };
    match rule {
        Some(Rule::Direct) => direct::decide(&question, context),
        Some(Rule::Compositionality) => rules::by_compositionality(&question, context),
        Some(Rule::AssumeGuarantee) => rules::by_assume_guarantee(&question, context),
        None => rules::by_any(&question, context),
    }
}

/// Whether the claim is false for every value of the `for` variables that have a `split`.
pub(crate) fn fails_throughout(check: &Check, context: &Context) -> bool {
    let axes = check.ranges.iter().filter(|range| range.split.is_some());
    let axes = axes.map(|range| range.var).collect_vec();
    pose(check).is_some_and(|(question, _)| direct::fails_for_all(&question, &axes, context))
}

fn pose(check: &Check) -> Option<(Question, Option<Rule>)> {
    let Claim::Refines { design, specification, rule } = &check.claim else { return None };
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
    Some((question, *rule))
}
