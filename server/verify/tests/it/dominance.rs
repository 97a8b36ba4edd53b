//! `dominates`.

use hybrid_protocol::Verdict::{Proved, Refuted};

use crate::support::{example, expect, outcome};

#[test]
fn the_smooth_controller_can_replace_the_switched_one() {
    let tank = example("water_tank");
    assert_eq!(outcome(&tank, "smooth_can_replace_switched").verdict, Proved);
    let against = |design: &str| {
        format!(
            "(Surroundings || {design}) dominates (Surroundings || Switched(5.75, 7.75)) on level"
        )
    };
    let reason = expect(Refuted, &tank, &against("Smooth(0.6, 6.3)")).reason.unwrap();
    assert!(reason.contains("reaches level = 5.36") && reason.ends_with("never does"), "{reason}");
    expect(Proved, &tank, &(against("Smooth(0.6, 6.3)") + " tolerance 0.2"));
    expect(Proved, &tank, &against("Switched(5.76, 7.74)"));
    expect(Refuted, &tank, &against("Switched(5.75, 7.78)"));
}

const LINES: &str = "
automaton Ramp(top) { output x: real = 0; flow der(x) == 1; inv x <= top; }
automaton Open(top) { output x: real = 0; flow der(x) == 1; inv x < top; }
automaton Curve(top) { output x: real = 0; flow der(x) == 1 + x * x; inv x <= top; }
automaton Gap(power, width) {
  output x: real = 0;
  location Low { init; flow der(x) == 1 + power * x * x; inv x <= 1; }
  location High { flow der(x) == 1; inv x <= 3; }
  edge Low -> High when x >= 1 do x := 1 + width;
}
automaton Square { const p in [1, 2]; output x: real; define x = exp(p); }
automaton Band(low, high) { output x: real in [low, high]; flow der(x) == 0; }
automaton Count(stride, most) {
  output n: int = 0; location L { init; } edge L -> L when n + stride <= most do n := n + stride;
}";

#[test]
fn borders_are_exact() {
    for wide in ["Ramp", "Curve"] {
        for narrow in ["Ramp", "Curve", "Open"] {
            expect(Proved, LINES, &format!("{narrow}(2) dominates {wide}(1 + 1) as wide on x"));
            expect(Refuted, LINES, &format!("{narrow}(2.001) dominates {wide}(2) on x"));
        }
    }
    let reason = expect(Refuted, LINES, "Ramp(2) dominates Open(2) on x").reason.unwrap();
    assert!(reason.contains("x = 2,"), "{reason}");
}

#[test]
fn a_hole_is_never_papered_over() {
    for power in [0, 1] {
        let claim = format!("Curve(2) dominates Gap({power}, 0.01) on x");
        let reason = expect(Refuted, LINES, &claim).reason.unwrap();
        assert!(reason.contains("x = 1.00"), "{reason}");
        expect(Proved, LINES, &format!("{claim} tolerance 0.0051"));
        expect(Refuted, LINES, &format!("{claim} tolerance 0.004"));
        expect(Proved, LINES, &format!("Gap(2, 0.02) dominates Gap({power}, 0.01) on x"));
    }
}

#[test]
fn a_family_of_runs_fills_what_no_single_run_does() {
    expect(Proved, LINES, "Band(3, 7) dominates Square on x");
    expect(Refuted, LINES, "Band(3, 7.5) dominates Square on x");
}

#[test]
fn whole_numbers() {
    expect(Proved, LINES, "Count(4, 20) dominates Count(2, 20) on n");
    expect(Refuted, LINES, "Count(3, 20) dominates Count(2, 20) on n");
    expect(Proved, LINES, "Count(3, 20) dominates Count(2, 20) on n tolerance 1");
}

#[test]
fn for_every_value_and_within_a_time() {
    for side in ["Ramp", "Curve"] {
        expect(Proved, LINES, &format!("Ramp(a) dominates {side}(a + 0.2) on x for a in [1, 2]"));
        let claim = format!("Ramp(a) dominates {side}(3 - a) on x for a in [1, 2]");
        assert!(expect(Refuted, LINES, &claim).reason.unwrap().contains(" when a = "));
    }
    expect(Proved, LINES, "Ramp(9) dominates Curve(9) on x within 1");
    expect(Refuted, LINES, "Curve(9) dominates Ramp(9) on x within 1");
}

const PLANES: &str = "
automaton Fan(spread) { output x, y: real = 0; flow der(x) == 1, der(y) in [-spread, spread]; inv x <= 1; }
automaton Orbit(inner, outer) {
  output x: real in [inner, outer]; output y: real = 0; flow der(x) == -y, der(y) == x;
}
automaton Spot(a, b) { output x: real in [a, a + 0.1]; output y: real in [b, b + 0.1];
  var t: clock; flow der(x) == 0.1 * y, der(y) == -0.1 * x * x; inv t <= 1; }";

#[test]
fn several_variables_are_compared_together() {
    expect(Proved, PLANES, "Fan(1) dominates Fan(2) on x, y");
    expect(Refuted, PLANES, "Fan(2) dominates Fan(1) on x, y");
    expect(Proved, PLANES, "Fan(2) dominates Fan(1) on x, y tolerance 1");
    expect(Proved, PLANES, "Spot(1, 1) dominates Orbit(1, 2) on x, y within 7");
    // Each variable alone is covered, but the middle of the ring is not.
    expect(Proved, PLANES, "Spot(0, 0) dominates Orbit(1, 2) on x within 7");
    expect(Refuted, PLANES, "Spot(0, 0) dominates Orbit(1, 2) on x, y within 7");
    expect(
        Proved,
        PLANES,
        "Orbit(1.02, 1.03) dominates Orbit(1, 1) on x, y tolerance 0.2 within 7",
    );
    expect(Refuted, PLANES, "Orbit(1.3, 1.3) dominates Orbit(1, 1) on x, y tolerance 0.2 within 7");
}

#[test]
fn a_patch_ends_where_its_runs_do() {
    // The diagonal leaves the ring, though its extremes along each axis are inside.
    let source = format!(
        "{PLANES} automaton Chord(end) {{ output x: real = end; output y: real = 0;
           flow der(x) == -1 - x * x / 99, der(y) == 1 + x * x / 99; inv x >= 0.05; }}"
    );
    expect(Proved, &source, "Chord(1.6) dominates Orbit(1, 2) on x, y tolerance 0.01 within 2");
    expect(Refuted, &source, "Chord(1.35) dominates Orbit(1, 2) on x, y tolerance 0.01 within 2");
}

#[test]
fn runs_that_never_end_are_compared_through_invariants() {
    expect(Proved, PLANES, "Orbit(0.5, 0.5) dominates Orbit(0, 1) on x, y tolerance 0.3");
}
