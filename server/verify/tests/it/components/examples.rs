use hybrid_protocol::Verdict::{Proved, Refuted};
use hybrid_protocol::{TraceKind, Verdict};

use crate::support::{example, expect, outcome};

#[track_caller]
fn stated(file: &str, check: &str, verdict: Verdict) -> hybrid_protocol::Outcome {
    let found = outcome(&example(file), check);
    assert_eq!(found.verdict, verdict, "{check}: {:?}", found.reason);
    found
}

#[test]
fn the_watchdog_is_fast_enough_up_to_its_deadline() {
    stated("watchdog", "fast_enough", Proved);
    expect(Proved, &example("watchdog"), "Sampled(3) refines Prompt(3)");
    expect(Refuted, &example("watchdog"), "Sampled(3.001) refines Prompt(3)");
    expect(Refuted, &example("watchdog"), "Prompt(1) refines Sampled(2)");
}

#[test]
fn a_slow_watchdog_is_refuted_with_the_step_and_the_reason() {
    let found = stated("watchdog", "too_slow", Refuted);
    let reason = found.reason.unwrap();
    assert!(reason.contains("cannot follow the flow `Sampled: waiting -> waiting`"), "{reason}");
    assert!(reason.contains("`Prompt: late -> late` needs `Prompt.age <= 3`"), "{reason}");
    let last = found.trace.last().unwrap();
    assert_eq!((last.kind, last.values["fault"].as_str()), (TraceKind::Flow, "true"));
    assert!(last.values["Prompt.age"].parse::<f64>().unwrap() > 3.0);
    assert_eq!(last.sources.len(), 2);
}

#[test]
fn the_robots_refine_by_assume_guarantee() {
    let found = stated("robots", "by_parts", Proved);
    assert!(found.method.unwrap().contains("Theorem 3"));
    assert_eq!(found.obligations.len(), 2);
    assert!(found.obligations.iter().all(|premise| !premise.claim.contains("Motor")));
}

#[test]
fn a_train_that_is_not_stopped_meets_a_jammed_gate() {
    let end = stated("railway", "unheard", Refuted).trace.pop().unwrap();
    assert!(end.at.iter().any(|place| place == "Control.stopped"), "{end:?}");
}

#[test]
fn slow_gates_are_refuted_with_a_trace() {
    let found = stated("railway", "slow_gates", Refuted);
    let value = |name: &str| found.trace.last().unwrap().values[name].clone();
    assert_ne!(value("y1"), "0");
    assert!(found.trace.iter().any(|step| step.text.contains("approach!")));
}
