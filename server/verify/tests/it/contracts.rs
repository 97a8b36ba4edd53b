//! `using`, and refinement between contracts.

use hybrid_protocol::Outcome;
use hybrid_protocol::Verdict::{Proved, Refuted, Unknown};

use crate::support::expect;

fn claims(outcome: &Outcome) -> Vec<&str> {
    outcome.obligations.iter().map(|obligation| &*obligation.claim).collect()
}

#[track_caller]
fn is_unknown(source: &str, claim: &str, why: &str) {
    let reason = expect(Unknown, source, claim).reason.expect("an unknown has a reason");
    assert!(reason.contains(why), "{reason}");
}

const CHAIN: &str = "
automaton First { input u: real; output x: real = 0; flow der(x) == u - x; }
automaton Second { input x: real; output y: real; define y = 2 * x; }
automaton Weather(most) { output u: discrete real in [0, most]; }
contract Settles(most) { input u: real; output x: real; assume 0 <= u <= 1; guarantee -0.1 <= x <= most; }
contract Doubles(most) { input x: real; output y: real; assume -1 <= x <= most; guarantee y <= 2 * x; }
contract Whole(most) { input u: real; output y: real; assume 0 <= u <= 1; guarantee y <= most; }
contract Outdoors(most) { input u: real; output y: real; environment Weather(most); guarantee y <= 3; }
contract Steady(most) { input u: real; output x: real; environment Weather(most); guarantee -0.1 <= x <= 1.1; }";

fn chain(whole: &str, first: &str, second: &str) -> String {
    format!("First || Second satisfies {whole} using First: {first}, Second: {second}")
}

#[test]
fn guarantees_meet_assumptions_down_a_chain() {
    let outcome = expect(Proved, CHAIN, &chain("Whole(2.2)", "Settles(1.1)", "Doubles(2)"));
    assert_eq!(
        claims(&outcome),
        [
            "First satisfies Settles(1.1)",
            "Second satisfies Doubles(2)",
            "the assumption of Settles(1.1) is met",
            "the assumption of Doubles(2) is met",
            "the guarantee of Whole(2.2) follows",
        ]
    );
}

#[test]
fn a_failed_premise_is_named_and_refutes_nothing() {
    is_unknown(
        CHAIN,
        &chain("Whole(3)", "Settles(0.9)", "Doubles(2)"),
        "`First satisfies Settles(0.9)` is false",
    );
    is_unknown(
        CHAIN,
        &chain("Whole(3)", "Settles(1.1)", "Doubles(1.05)"),
        "assumption of Doubles(1.05)",
    );
    is_unknown(
        CHAIN,
        &chain("Whole(2.1)", "Settles(1.1)", "Doubles(2)"),
        "`y <= 2.1` is false when",
    );
}

#[test]
fn environments_and_parts_without_a_contract() {
    expect(Proved, CHAIN, &chain("Outdoors(1)", "Settles(1.1)", "Doubles(2)"));
    is_unknown(
        CHAIN,
        &chain("Outdoors(1.2)", "Settles(1.1)", "Doubles(2)"),
        "assumption of Settles",
    );
    expect(Proved, CHAIN, &chain("Outdoors(1)", "Steady(1)", "Doubles(2)"));
    expect(Proved, CHAIN, &chain("Outdoors(0.5)", "Steady(1)", "Doubles(2)"));
    is_unknown(
        CHAIN,
        &chain("Outdoors(2)", "Steady(1)", "Doubles(2)"),
        "Weather(2) refines Weather(1)",
    );
    is_unknown(CHAIN, &chain("Whole(3)", "Steady(1)", "Doubles(2)"), "expects the environment");
    expect(Proved, CHAIN, "First || Second satisfies Whole(2.2) using First: Settles(1.1)");
    is_unknown(
        CHAIN,
        "First || Second satisfies Whole(2.1) using First: Settles(1.1)",
        "guarantee of",
    );
}

const LOOP: &str = "
automaton Left(first) { input b: real; output a: real = first; flow der(a) == b / 2 - a; }
automaton Right { input a: real; output b: real = 0; flow der(b) == a / 2 - b; }
contract ForLeft(given, kept) { input b: real; output a: real; assume -given <= b <= given; guarantee -kept <= a <= kept; }
contract ForRight(given, kept) { input a: real; output b: real; assume -given <= a <= given; guarantee -kept <= b <= kept; }
contract Both { output a, b: real; guarantee a <= 1 and b <= 1; }
automaton Echo { input b: real; output a: real = 0;
  location L { init; flow der(a) == 0; } edge L -> L do a := b / 2; }";

#[test]
fn a_circle_is_closed_by_induction_over_time() {
    let claim =
        "Left(0.5) || Right satisfies Both using Left: ForLeft(1, 0.6), Right: ForRight(1, 0.6)";
    let outcome = expect(Proved, LOOP, claim);
    let induction = &outcome.obligations[2].outcome;
    assert_eq!(induction.method.as_deref(), Some("induction over time"));
    assert_eq!(induction.obligations.len(), 3);
}

#[test]
fn a_circle_needs_room_continuity_and_a_start() {
    let claim = |left: &str, name: &str, kept: &str| {
        format!(
            "{left} || Right satisfies Both using {name}: ForLeft(1, {kept}), Right: ForRight(1, {kept})"
        )
    };
    is_unknown(LOOP, &claim("Left(0.5)", "Left", "1"), "strictly inside");
    is_unknown(LOOP, &claim("Echo", "Echo", "0.6"), "`a` in them can jump");
    // Each part keeps its contract, but both may start at 5.
    let source =
        "automaton A { input b: real; output a: real; flow der(a) == 0; inv a == 0 or b > 2; }
      automaton B { input a: real; output b: real; flow der(b) == 0; inv b == 0 or a > 2; }";
    let claim = "A || B satisfies Both using A: ForLeft(1, 0.6), B: ForRight(1, 0.6)";
    is_unknown(&format!("{LOOP} {source}"), claim, "at the start");
    expect(Refuted, &format!("{LOOP} {source}"), "A || B satisfies Both");
}

#[test]
fn a_part_that_does_more_beside_others_is_not_trusted() {
    let source = "
      automaton Hasty { output x: real = 0; action go;
        location A { init; flow der(x) == 1; } location B { flow der(x) == 0; }
        edge A -> B urgent on go when x >= 1; }
      automaton Slow { var c: clock; action go; location L { init; } edge L -> L on go when c >= 5; }
      automaton Resetting { output x: real = 0; location A { init; flow der(x) == 1; }
        edge A -> A urgent when x >= 1 do x := -1; }
      automaton Floor { input x: real; inv x >= 0; }
      automaton Keeper { shared x: real = 0; flow der(x) == 0; }
      automaton Meddler { shared x: real; flow der(x) == 0; location L { init; } edge L -> L do x := 7; }
      contract Low { output x: real; guarantee x <= 1; }";
    for (system, part, why) in [
        ("Hasty || Slow", "Hasty", "can delay `go`"),
        ("Resetting || Floor", "Resetting", "can disable an edge"),
        ("Keeper || Meddler", "Keeper", "both write `x`"),
    ] {
        expect(Proved, source, &format!("{part} satisfies Low"));
        expect(Refuted, source, &format!("{system} satisfies Low"));
        is_unknown(source, &format!("{system} satisfies Low using {part}: Low"), why);
    }
}

#[test]
fn nothing_is_assumed_of_an_output_before_it_is_set() {
    let source = "
      component Source { output a: real; entry start; location on_duty;
        jump start -> on_duty do a := 0; flow on_duty -> on_duty; jump on_duty -> on_duty; }
      component Early { input a: real; output b: real; entry start; location on_duty;
        jump start -> on_duty do b := a; flow on_duty -> on_duty; jump on_duty -> on_duty; }
      component Late { input a: real; output b: real; entry start; location on_duty;
        jump start -> on_duty do b := a'; flow on_duty -> on_duty; jump on_duty -> on_duty; }
      contract Gives { output a: real; guarantee a <= 1; }
      contract Passes { input a: real; output b: real; assume a <= 1; guarantee b <= 1; }
      contract Goal { output b: real; guarantee b <= 1; }";
    expect(Proved, source, "Source || Late satisfies Goal using Source: Gives, Late: Passes");
    expect(Refuted, source, "Source || Early satisfies Goal");
    is_unknown(
        source,
        "Source || Early satisfies Goal using Source: Gives, Early: Passes",
        "Early satisfies Passes",
    );
}

#[test]
fn a_contract_refines_one_that_assumes_more_and_guarantees_less() {
    expect(Proved, CHAIN, "Settles(1) refines Settles(2)");
    let reason = expect(Refuted, CHAIN, "Settles(2) refines Settles(1)").reason.unwrap();
    assert!(
        reason.contains("guarantees no less") && reason.contains("`x <= 1` is false when"),
        "{reason}"
    );
    expect(Proved, CHAIN, "Doubles(3) refines Doubles(2)");
    assert!(
        expect(Refuted, CHAIN, "Doubles(2) refines Doubles(3)")
            .reason
            .unwrap()
            .contains("assumes no more")
    );
    expect(Proved, CHAIN, "Settles(1) refines Steady(1)");
    expect(Refuted, CHAIN, "Settles(1) refines Steady(2)");
    expect(Proved, CHAIN, "Steady(2) refines Steady(1)");
    expect(Refuted, CHAIN, "Steady(1) refines Steady(2)");
    expect(Proved, CHAIN, "Settles(m) refines Settles(m + 1) for m in [0, 5]");
    expect(Refuted, CHAIN, "Settles(m) refines Settles(4) for m in [0, 5]");
}
