//! What the claims about reachable states mean.

use hybrid_protocol::Verdict::{Proved, Refuted, Unknown};

use crate::support::{expect, outcome_within};

const RAMP: &str =
    "automaton Ramp(top) { output x: real = 0; flow der(x) in [1, 2]; inv x <= top; }";

#[test]
fn a_horizon_includes_its_end() {
    let proved = expect(Proved, RAMP, "Ramp(10) always x <= 4 within 2");
    assert_eq!((proved.horizon, proved.bounds["x"]), (Some(2.0), [0.0, 4.0]));
    let refuted = expect(Refuted, RAMP, "Ramp(10) always x < 4 within 2");
    assert_eq!(refuted.reason.unwrap(), "`x < 4` is false at time 2, when x = 4");
}

#[test]
fn reaches_is_proved_by_a_run_and_refuted_by_an_enclosure() {
    assert_eq!(
        expect(Proved, RAMP, "Ramp(3) reaches x == 3").trace.last().unwrap().values["x"],
        "3"
    );
    assert_eq!(
        expect(Refuted, RAMP, "Ramp(3) reaches x > 3").reason.unwrap(),
        "no run reaches `x > 3`"
    );
}

#[test]
fn a_range_is_about_all_its_values() {
    expect(Proved, RAMP, "Ramp(top) always x <= top for top in [1, 3]");
    expect(Refuted, RAMP, "Ramp(top) always x < 3 for top in [1, 3]");
    expect(Proved, RAMP, "Ramp(top) reaches x >= 1 for top in [1, 3]");
    let refuted = expect(Refuted, RAMP, "Ramp(top) reaches x >= 2 for top in [1, 3]");
    assert!(refuted.reason.unwrap().starts_with("no run reaches `x >= 2` when top = 1"));
}

#[test]
fn a_range_replaces_that_of_an_unknown_constant() {
    let source = "const k in [0, 1]; automaton A { output x: discrete real = k; }";
    expect(Proved, source, "A always x <= 1");
    expect(Refuted, source, "A always x <= 1 for k in [0, 2]");
    expect(Proved, source, "A always x <= 0.5 for k in [0, 0.5]");
}

#[test]
fn a_block_has_its_own_unknown_and_a_file_shares_one() {
    let own = "automaton A { const k in [0, 1]; output x: discrete real = k; }";
    expect(Refuted, own, "A || A[x := y] always x == y");
    expect(
        Proved,
        "const k in [0, 1]; automaton A { output x: discrete real = k; }",
        "A || A[x := y] always x == y",
    );
}

#[test]
fn a_contract_keeps_free_inputs_within_its_assumption() {
    let source = "automaton Sum { input u: real; output x: real = 0; var t: clock; flow der(x) == u; inv t <= 2; }
                  contract C(most) { input u: real; output x: real; assume 0 <= u <= most; guarantee x < 2.5; }";
    expect(Proved, source, "Sum satisfies C(1)");
    expect(Refuted, source, "Sum satisfies C(1.5)");
}

#[test]
fn a_component_can_satisfy_a_contract() {
    let source = "component Copy { input u: int; output y: int; entry go; location on; jump go, on -> on do y := u'; }
                  contract C(most) { input u: int; output y: int; assume 0 <= u <= most; guarantee y <= 3; }";
    expect(Proved, source, "Copy satisfies C(3)");
    expect(Refuted, source, "Copy satisfies C(4)");
}

#[test]
fn an_undefined_value_blocks_a_proof() {
    let source =
        "automaton A { output x: real = 1; output y: real; flow der(x) == -1; define y = sqrt(x); }
                  check c: A always x <= 1;";
    let outcome = outcome_within(source, "c", 3.0);
    assert_eq!(outcome.verdict, Unknown);
    assert!(outcome.reason.as_ref().unwrap().contains("sqrt(x)"), "{outcome:?}");
}

#[track_caller]
fn vacuity(body: &str) -> Option<String> {
    let warnings = expect(
        Proved,
        &format!("automaton A {{ var t: clock; var n: int = 0; {body} }}"),
        "A always t >= 0",
    )
    .warnings;
    assert!(warnings.len() <= 1, "{warnings:?}");
    warnings.into_iter().find(|warning| warning.code == "vacuous").map(|warning| warning.message)
}

#[test]
fn a_claim_with_no_initial_state_is_vacuous() {
    insta::assert_snapshot!(vacuity("inv t >= 1;").unwrap(), @"this holds only because no state is initial; look at the `init`s, the initial values and the invariants");
    assert!(vacuity("location L;").is_some());
    assert_eq!(vacuity("inv t >= 0;"), None);
}

#[test]
fn a_claim_where_time_cannot_pass_is_vacuous() {
    insta::assert_snapshot!(vacuity("inv t <= 0;").unwrap(), @"this holds, but time can never pass in this system; look at the invariants, the rates and the `urgent` edges");
    assert!(vacuity("location L { init; } edge L -> L urgent do n := n + 1;").is_some());
    assert!(vacuity("var x: real = 0; flow der(x) == 1, der(x) == 2;").is_some());
    assert_eq!(vacuity("location L { init; } edge L -> L urgent when n < 3 do n := n + 1;"), None);
    assert_eq!(vacuity("inv t <= 0.001;"), None);
}
