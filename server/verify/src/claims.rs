//! Sends each kind of claim to the argument that decides it.

use std::time::Instant;

use hybrid_core::Context;
use hybrid_model::Code;
use hybrid_model::design::{Check, Claim};
use hybrid_protocol::Outcome;
use hybrid_reach::Stalls;

use crate::verdict::Decision;
use crate::{contracts, dominance, property, refinement, timelock};

/// Decides a check that a user wrote, and warns if a proof of it says less than it seems to.
pub(crate) fn decide_and_warn(check: &Check, context: &Context) -> Decision {
    let (started, stalls) = (Instant::now(), Stalls::new(context));
    let has_parts = matches!(&check.claim, Claim::Satisfies { using, .. } if !using.is_empty());
    let query = (!has_parts).then(|| property::pose(check).ok()).flatten();
    let decision = match &query {
        Some(query) => property::decide(check, query, Some(&stalls), context),
        None => argue(check, context),
    };
    if !decision.is_proved() || decision.warnings.iter().any(|it| it.code == Code::Vacuous.as_str())
    {
        return decision;
    }
    let warnings =
        timelock::warnings(check, query, stalls.into_explored(), started.elapsed(), context);
    decision.annotated(|it| it.warnings.extend(warnings))
}

/// Decides a check for all values of its `for` variables, whatever their `split`.
pub fn decide(check: &Check, context: &Context) -> Outcome {
    argue(check, context).into()
}

pub(crate) fn argue(check: &Check, context: &Context) -> Decision {
    let argue = |context: &Context| match &check.claim {
        Claim::Satisfies { using, .. } if !using.is_empty() => contracts::argue(check, context),
        Claim::ContractRefines { .. } => contracts::argue(check, context),
        Claim::Refines { .. } | Claim::Bisimilar(..) => refinement::argue(check, context),
        Claim::Dominates { .. } => dominance::argue(check, context),
        Claim::Always { .. } | Claim::Reaches { .. } | Claim::Satisfies { .. } => {
            property::pose(check)
                .map_or_else(Decision::from, |query| property::decide(check, &query, None, context))
        }
    };
    context.in_rounds(argue, Decision::is_decided)
}
