//! What a part does only beside others. Each check in `models/rules` names a rule. A true
//! claim is proved by it, and a false one is left `unknown` and refuted by the direct check.

use std::path::Path;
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

#[test]
fn rules_prove_just_the_true_claims() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/models/rules");
    let mut counts = [0, 0];
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let source = std::fs::read_to_string(&path).unwrap();
        for statement in source.split("\ncheck ").skip(1) {
            let (name, claim) = statement.split(';').next().unwrap().split_once(':').unwrap();
            let is_false = claim.ends_with("expect refuted");
            let expected = if is_false { (Unknown, Refuted) } else { (Proved, Proved) };
            let by_rule = check(&source, name);
            let found = (verdict(&by_rule), verdict(&directly(by_rule)));
            assert_eq!(found, expected, "{name} in {}", path.display());
            counts[usize::from(is_false)] += 1;
        }
    }
    assert!(counts.iter().all(|count| *count > 20), "{counts:?}");
}
