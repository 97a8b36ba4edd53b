//! Sends each kind of claim to the engine that decides it.

use std::time::Instant;

use hybrid_core::Context;
use hybrid_model::Code;
use hybrid_model::design::{Check, Claim, Notation};
use hybrid_protocol::{Outcome, Verdict};
use hybrid_reach::Stalls;

use crate::{contracts, dominance, inclusion, property, refinement, timelock};

/// Decides a check that a user wrote, and warns if a proof of it says less than it seems to.
pub(crate) fn decide_and_warn(check: &Check, context: &Context) -> Outcome {
    let (started, stalls) = (Instant::now(), Stalls::new(context));
    let has_parts = matches!(&check.claim, Claim::Satisfies { using, .. } if !using.is_empty());
    let problem = (!has_parts).then(|| property::pose(check).ok()).flatten();
    let mut outcome = match &problem {
        Some(problem) => property::decide_posed(check, problem, Some(&stalls), context)
            .unwrap_or_else(|unsupported| Outcome::unknown(unsupported.0)),
        None => decide(check, context),
    };
    let is_vacuous = outcome.warnings.iter().any(|it| it.code == Code::Vacuous.as_str());
    if outcome.verdict == Verdict::Proved && !is_vacuous {
        let (system, proof) = (problem.map(|it| it.system), started.elapsed());
        outcome.warnings.extend(timelock::warnings(
            check,
            system,
            stalls.into_explored(),
            proof,
            context,
        ));
    }
    outcome
}

/// Decides a check for all values of its `for` variables, whatever their `split`.
pub fn decide(check: &Check, context: &Context) -> Outcome {
    context.in_rounds(|context| decide_once(check, context), |it| it.verdict != Verdict::Unknown)
}

fn decide_once(check: &Check, context: &Context) -> Outcome {
    match &check.claim {
        Claim::Satisfies { using, .. } if !using.is_empty() => contracts::decide(check, context),
        Claim::ContractRefines { .. } => contracts::decide(check, context),
        Claim::Refines { design, .. } if design.notation == Notation::Component => {
            refinement::decide(check, context)
        }
        Claim::Refines { .. } | Claim::Bisimilar(..) => inclusion::decide(check, context),
        Claim::Dominates { .. } => dominance::decide(check, context),
        Claim::Always { .. } | Claim::Reaches { .. } | Claim::Satisfies { .. } => {
            property::decide(check, context)
        }
    }
}
