//! Masaccio's proof rules: compositionality (Theorem 1) and assume-guarantee (Theorems 2 and 3).
//!
//! The premises are in places stronger than the paper's, where its own would not be sound:
//! - A specification that leaves at a location which its context hides has not ended, so the
//!   prefix clause does not count there ([`Question::sealed`]).
//! - A relaxed assumption may leave earlier than the part that it stands for, so its exits excuse
//!   nothing ([`Question::assumptions`]).

mod assume_guarantee;
mod linear;
mod lockstep;
mod matching;
mod obstacles;
mod question;
mod relax;
mod side_conditions;

use hybrid_core::{Context, Fingerprint};

use self::matching::Split;
use super::direct::directly;
use crate::premises::{Premise, apply, by_rule_or_directly};
use crate::verdict::Decision;

pub(crate) use self::question::{Question, has_exits};

const COMPOSITIONALITY: &str = "compositionality (Theorem 1)";
const ASSUME_GUARANTEE: &str = "assume-guarantee";

/// How a premise may be decided.
#[derive(Clone, Copy, Debug)]
enum Method {
    Any,
    /// No part is assumed, however deep.
    PartByPart,
    Direct,
}

fn premise(question: Question, method: Method) -> Premise<'static> {
    let (claim, mut fingerprints) = (question.to_string(), question.fingerprints());
    fingerprints.push(Fingerprint::of(&format!("{method:?}"), []));
    Premise::new(claim, fingerprints, move |context| match method {
        Method::Any | Method::PartByPart => by_method(&question, method, context),
        Method::Direct => directly(&question, context),
    })
}

fn from_parts(rule: &str, parts: Vec<Question>, method: Method, context: &Context) -> Decision {
    let premises: Vec<_> = parts.into_iter().map(|part| premise(part, method)).collect();
    apply(rule, &premises, context)
}

/// Tries the rules where the two sides have a context in common, and then the direct check.
pub(super) fn by_any(question: &Question, context: &Context) -> Decision {
    by_method(question, Method::Any, context)
}

fn by_method(question: &Question, method: Method, context: &Context) -> Decision {
    let Some(split) = matching::split_far(question) else {
        return directly(question, context);
    };
    let by_rule = |context: &Context| match (&split, method) {
        (Split::Parallel(holes), Method::Any) => {
            assume_guarantee::decide(question, holes, false, context)
        }
        _ => from_parts(COMPOSITIONALITY, split.clone().premises(question), method, context),
    };
    by_rule_or_directly(by_rule, |context| directly(question, context), context)
}

pub(super) fn by_compositionality(question: &Question, context: &Context) -> Decision {
    match matching::split(question) {
        Some(split) => {
            from_parts(COMPOSITIONALITY, split.premises(question), Method::PartByPart, context)
        }
        None => Decision::unmet(COMPOSITIONALITY, matching::obstacle(question)),
    }
}

pub(super) fn by_assume_guarantee(question: &Question, context: &Context) -> Decision {
    match matching::split(question) {
        None => Decision::unmet(ASSUME_GUARANTEE, matching::obstacle(question)),
        Some(Split::Same) => apply(ASSUME_GUARANTEE, &[], context),
        Some(Split::Parallel(holes)) => assume_guarantee::decide(question, &holes, true, context),
        Some(Split::Renamed(inner)) => by_assume_guarantee(&inner, context),
        Some(Split::Hidden(_)) => Decision::unmet(
            ASSUME_GUARANTEE,
            format!(
                "the parts that differ are in the scope of hiding in `{}`; without `by`, \
                 compositionality takes the hiding off first",
                question.design
            ),
        ),
        Some(Split::Serial(parts)) => match side_conditions::deterministic(&question.specification)
        {
            Err(failure) => Decision::unmet(ASSUME_GUARANTEE, failure),
            Ok(()) => from_parts(ASSUME_GUARANTEE, parts, Method::Any, context),
        },
    }
}
