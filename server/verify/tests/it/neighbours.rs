//! What a part does only beside others. Each check in these models names a rule. A true claim is
//! proved by it, and its false twin is left `unknown` and refuted by the direct check.

use std::time::Duration;

use hybrid_model::design::{Check, Claim, Rule};
use hybrid_protocol::Verdict::{self, Proved, Refuted, Unknown};
use hybrid_verify::{Context, claims};

use crate::support::check;

fn verdict(check: &Check) -> Verdict {
    claims::decide(check, &Context::new(&(), &|_| None, Duration::from_secs(120))).verdict
}

fn directly(mut check: Check) -> Check {
    match &mut check.claim {
        Claim::Satisfies { using, .. } => using.clear(),
        Claim::Refines { rule, .. } => *rule = Some(Rule::Direct),
        _ => panic!("`{}` names no rule", check.name),
    }
    check
}

fn rules_prove_just_the_true_claims(source: &str) {
    let statements = Vec::from_iter(source.split("\ncheck ").skip(1));
    assert!(!statements.is_empty());
    for statement in statements {
        let (name, claim) = statement.split(';').next().unwrap().split_once(':').unwrap();
        let is_false = claim.ends_with("expect refuted");
        let expected = if is_false { (Unknown, Refuted) } else { (Proved, Proved) };
        let by_rule = check(source, name);
        assert_eq!((verdict(&by_rule), verdict(&directly(by_rule))), expected, "{name}");
    }
}

#[test]
fn neighbours_disable_edges() {
    rules_prove_just_the_true_claims(include_str!("../models/rules/disabled_edges.hyb"));
}

#[test]
fn inputs_move_within_a_step() {
    rules_prove_just_the_true_claims(include_str!("../models/rules/moving_inputs.hyb"));
}

#[test]
fn inputs_switch_and_slide_within_a_flow() {
    rules_prove_just_the_true_claims(include_str!("../models/rules/flows.hyb"));
}
