use hybrid_protocol::Verdict::{Mapped, Proved, Refuted, Unknown};
use hybrid_protocol::{CellVerdict, Outcome, TraceKind, Verdict};

use crate::support::expect;

const CROWD: &str = include_str!("../models/crowd.hyb");

/// The oscillator first comes below -0.5 after a time of 2.3.
const TRUE: &str = "always x <= 1.1";
const FALSE: &str = "always x >= -0.5";

#[track_caller]
fn beside(verdict: Verdict, parts: &str, claim: &str) -> Outcome {
    expect(verdict, &format!("{CROWD}\n{parts}"), claim)
}

fn codes(outcome: &Outcome) -> Vec<&str> {
    outcome.warnings.iter().map(|warning| warning.code.as_str()).collect()
}

#[test]
fn an_oscillator_is_proved_beside_fifty_parts_as_it_is_alone() {
    let alone = beside(Proved, "", &format!("Oscillator {TRUE}"));
    let crowded = beside(Proved, "", &format!("Crowd || Oscillator {TRUE}"));
    assert_eq!((crowded.bounds, crowded.warnings), (alone.bounds, vec![]));
}

#[test]
fn its_false_twin_is_refuted_by_a_run_of_the_whole() {
    let trace = beside(Refuted, "", &format!("Crowd || Oscillator {FALSE}")).trace;
    assert!(trace.windows(2).all(|pair| pair[0].time <= pair[1].time));
    let (mut since, mut heat) = (0.0, 0);
    for step in &trace {
        let value = |name: &str| step.values[name].parse::<f64>().unwrap();
        assert_eq!((step.at.len(), step.values.len()), (40, 52));
        if step.text.starts_with("Timer: ") {
            since = step.time;
        }
        assert!((value("Timer.t") - (step.time - since)).abs() < 1e-7 && value("Timer.t") <= 1.0);
        let energy = value("Pendulum.speed").powi(2) / 2.0 - value("Pendulum.angle").cos();
        assert!((energy + 0.5f64.cos()).abs() < 1e-6, "{step:?}");
        heat += usize::from(step.kind == TraceKind::Jump && step.text.contains("-> Warming"));
    }
    assert!(since > 1.0 && heat >= 10);
    assert!(trace.last().unwrap().values["x"].parse::<f64>().unwrap() < -0.5);
}

#[test]
fn a_dropped_part_that_stops_time_bars_later_violations_and_is_warned_of() {
    let parts = "automaton Deadline(end) { var t: clock; inv t <= end; }";
    let outcome = beside(Proved, parts, &format!("Oscillator || Crowd || Deadline(2) {FALSE}"));
    assert_eq!((codes(&outcome), outcome.warnings[0].time), (vec!["time-stops"], Some(2.0)));
    assert_eq!(outcome.warnings[0].trace.last().unwrap().at.len(), 40);
    let outcome =
        beside(Proved, parts, &format!("Deadline(3) || Oscillator || Deadline(1) {TRUE}"));
    assert_eq!(outcome.warnings[0].time, Some(1.0));
    beside(Refuted, parts, &format!("Oscillator || Deadline(2.7) || Switch {FALSE}"));
}

#[test]
fn a_run_may_end_just_when_a_dropped_part_stops_time() {
    let parts = "automaton Clock { output c: clock; }
        automaton Closed { var t: clock; inv t <= 0.1; }
        automaton Open { var t: clock; inv t < 0.1; }
        automaton Hurried { var t: clock; location L { init; } edge L -> L urgent when t >= 0.05; }";
    expect(Refuted, parts, "Clock || Closed always c < 0.1");
    expect(Proved, parts, "Clock || Open always c < 0.1");
    expect(Proved, parts, "Clock || Hurried always c < 0.1");
}

#[test]
fn a_dropped_part_that_cannot_start_or_let_time_pass_makes_a_proof_vacuous() {
    for part in ["var y: real = 0; inv y > 1;", "var t: clock; inv t <= 0;"] {
        let (part, claim) =
            (format!("automaton Stuck {{ {part} }}"), "Oscillator || Crowd || Stuck");
        assert_eq!(codes(&beside(Proved, &part, &format!("{claim} {FALSE}"))), ["vacuous"]);
    }
}

#[test]
fn a_dropped_part_with_an_undefined_value_or_an_escape_bars_a_proof() {
    let divider = |start| {
        format!(
            "automaton Part {{ var n: int = {start}; var y: discrete real = 0; location L {{ init; }}
               edge L -> L when n < 3 do n := n + 1, y := 1 / n; }}"
        )
    };
    let claim = format!("Oscillator || Crowd || Part {TRUE} within 3");
    let source = format!("{CROWD} {} check c: {claim};", divider(-2));
    let reason = crate::support::outcome_within(&source, "c", 5.0).reason.unwrap();
    assert!(reason.contains("undefined"), "{reason}");
    beside(Proved, &divider(1), &claim);
    let source = format!(
        "{CROWD} automaton Part {{ var y: real = 1; flow der(y) == y ^ 2; }} check c: {claim};"
    );
    assert_eq!(crate::support::outcome_within(&source, "c", 3.0).verdict, Unknown);
}

#[test]
fn factors_agree_on_a_constant() {
    let parts = "const k in [0, 2];
        automaton Ramp { output y: real = 0; flow der(y) == k; }
        automaton Small { inv k <= 1; }
        automaton Large { inv k > 1; }";
    expect(Proved, parts, "Ramp || Small always y <= 1.1 within 1");
    expect(Refuted, parts, "Ramp || Small always y <= 0.5 within 1");
    expect(Proved, parts, "Ramp || Large always k > 1");
    assert_eq!(codes(&expect(Proved, parts, "Ramp || Small || Large always y < 0")), ["vacuous"]);
}

#[test]
fn an_action_or_a_variable_ties_parts_however_it_is_named() {
    let parts = "automaton Door { action go; location Shut { init; } location Open; edge Shut -> Open on go; }
        automaton Bolt { action slide; }
        automaton Gate { input u: real; location Shut { init; } location Open; edge Shut -> Open when u > 0; }
        automaton Zero { output w: real; define w = 0; }
        automaton Store { shared n: int; }
        automaton First { shared n: int = 0; }
        automaton Counter { shared n: int; location L { init; } edge L -> L do n := 1; }";
    let shut = |verdict, system: &str| {
        beside(verdict, parts, &format!("{system} || Crowd always at(Shut)"))
    };
    shut(Proved, "Door || Bolt[slide := go]");
    shut(Proved, "(Door |[go]| Bolt[slide := go]) \\ {go}");
    shut(Refuted, "Door \\ {go} || Bolt[slide := go]");
    shut(Refuted, "Door |[slide]| Bolt");
    shut(Proved, "(Gate[u := w] || Zero) \\ {w}");
    shut(Refuted, "Gate || Zero");
    beside(Proved, parts, "Store || Crowd || First always n == 0");
    beside(Refuted, parts, "Store || Crowd || First || Counter always n == 0");
}

#[test]
fn agents_start_and_slide_beside_the_slice() {
    let parts = "agent Tap { var level: real = 0; submode Run { flow der(level) == if level < 1 then 1 else -1; } edge start -> Run; }
        automaton Cap { input level: real; inv level <= 1; }
        agent Full { output level: real = 0; submode S { flow der(level) == 0; } edge start -> S do level := 2; }";
    let trace = beside(Refuted, parts, &format!("Tap || Oscillator || Tap {FALSE}")).trace;
    assert_eq!(trace.last().unwrap().values["Tap#2.level"], "1");
    beside(Proved, parts, "Tap || Oscillator || Full || Cap always x > 5");
}

#[test]
fn maps_and_dominance_are_sliced_too() {
    let parts = "automaton Ramp(k) { output y: real = 0; flow der(y) == k; }";
    let claim = "Ramp(k) || Crowd always y <= 1.25 within 1 for k in [0, 2] split 4";
    let map = beside(Mapped, parts, claim).map.unwrap();
    assert_eq!([CellVerdict::Holds, CellVerdict::Fails].map(|it| map.count(it)), [2, 1]);
    beside(Proved, parts, "(Ramp(1) || Crowd) dominates Ramp(2) on y within 1");
}
