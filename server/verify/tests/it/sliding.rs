//! Runs that slide along the switch of an `if`. Each true claim has a false twin.

use hybrid_protocol::Verdict::{Proved, Refuted, Unknown};

use crate::support::{expect, outcome_within};

/// The outputs start at these values, and `t` is the time.
fn automaton(start: &[(&str, &str)], rest: &str) -> String {
    let outputs = start.iter().map(|(name, value)| format!("output {name}: real = {value}; "));
    format!("automaton A {{ {} output t: clock; {rest} }}", String::from_iter(outputs))
}

#[track_caller]
fn always(source: &str, holds: &str, fails: &str) {
    expect(Proved, source, &format!("A always {holds}"));
    expect(Refuted, source, &format!("A always {fails}"));
}

#[test]
fn a_block_sticks_however_the_switch_is_written() {
    for flow in [
        "der(v) == 1 + (if v > 0 then -3 else 3)",
        "der(v) == if 2 * v <= 0 then 4 else -2",
        "der(v) == if v >= 0 then -2 else 0",
        "der(v) == 1 - 3 * (if v > 0 then 1 else if v < 0 then -1 else 0)",
        "if v > 0 then der(v) == -2 else der(v) == 4",
        "if v > 0 then der(v) in [-3, -2] else der(v) in [1, 2]",
        "der(v) == if abs(v + 1) <= 1 then 1 else if v > -1 then -2 else 2",
    ] {
        let source = automaton(&[("v", "1")], &format!("flow {flow};"));
        always(&source, "t >= 0.5 => v == 0", "t < 10");
    }
}

#[test]
fn agents_and_components_slide_too() {
    for source in [
        "agent A { output v: real = 1; output t: clock;
           submode M { flow der(v) == if v > 0 then -2 else 4; } edge start -> M; }",
        "component A { output v: real; output t: clock; entry s; location l;
           jump s -> l do v := 1, t := 0; jump l -> l otherwise;
           flow l -> l do if v >= 0 then der(v) == -2 else der(v) == 4; }",
    ] {
        always(source, "t >= 0.5 => v == 0", "t < 10");
    }
}

#[test]
fn a_switch_that_moves() {
    let ramp = automaton(&[("x", "3")], "flow der(x) == if x > t then -2 else 2;");
    always(&ramp, "t >= 1 => x == t", "x < 100");
    // The run meets the line at time 0.414 with x = 0.828, and then decays as exp(-t), to 0.0084.
    let servo = "flow der(x) == v, der(v) == if x + v > 0 then -2 else 2;";
    let servo = automaton(&[("x", "1"), ("v", "0")], servo);
    always(&servo, "t >= 5 => abs(x) <= 0.01", "t >= 5 => abs(x) <= 0.008");
}

#[test]
fn other_variables_get_the_same_mix() {
    let duty = "flow der(x) == if x >= 0 then -3 else 1, der(y) == if x < 0 then 1 else 0;";
    always(&automaton(&[("x", "0"), ("y", "0")], duty), "y == 0.75 * t", "y < 75");
    let ranges = "flow if x > 0 then der(x) in [-2, -1] and der(y) == 1
      else der(x) in [1, 2] and der(y) == 0;";
    let ranges = automaton(&[("x", "0"), ("y", "0")], ranges);
    always(&ranges, "t <= 3 * y <= 2 * t", "y <= 0.66 * t");
    let parts = "automaton Plant { input u: real; output x: real = 1; flow der(x) == u - x; }
      automaton Relay { input x: real; output u: real; define u = if x > 1 then 0 else 4; }
      automaton Meter { input x: real; output y: real = 0; flow der(y) == if x <= 1 then 1 else 0; }
      system A = Plant || Relay || Meter;";
    always(parts, "y <= 2.51 within 10", "y <= 2.49 within 10");
}

#[test]
fn rates_that_are_written_for_the_switch_itself_come_first() {
    let flow = "flow der(x) == if x > 0 then -1 else if x < 0 then 1 else 0,
      der(y) == if x == 0 then 5 else if x > 0 then 1 else 0;";
    always(&automaton(&[("x", "0"), ("y", "0")], flow), "y == 5 * t", "y < 5");
    let timer = "flow der(x) == if x > 0 then -1 else 1, der(y) == if x == 0 then 1 else 0;";
    always(&automaton(&[("x", "1"), ("y", "0")], timer), "y >= t - 1", "y < 5");
}

#[test]
fn a_run_crosses_where_one_side_leads_on() {
    let source = automaton(&[("x", "1")], "flow der(x) == if x >= 0 then -1 else -2;");
    always(&source, "t >= 1 => x == 2 - 2 * t", "t != 2 or x != -2");
}

#[test]
fn no_witness_leaves_a_switch_against_the_rates_there() {
    let source = automaton(&[("x", "0")], "flow der(x) == if x > 0 then 1 else 0;");
    let source = format!("{source} check stays: A always x == 0;");
    assert_ne!(outcome_within(&source, "stays", 0.5).verdict, Refuted);
}

#[test]
fn two_switches_at_once() {
    let start = [("x", "1"), ("y", "-2"), ("z", "0")];
    let apart = "flow der(x) == if x > 0 then -1 else 1, der(y) == if y > 0 then -1 else 1,
      der(z) == if x > 0 then (if y > 0 then 1 else 0) else 0;";
    always(&automaton(&start, apart), "t >= 2 => x == 0 and y == 0 and 4 * z == t - 2", "z < 1");
    // `x` slides only once `y` does.
    let coupled = "flow der(x) == (if x > 0 then -1 else 1) + (if y > 0 then 2 else -2),
      der(y) == if y > 0 then -1 else 1;";
    always(&automaton(&start[..2], coupled), "t >= 5 => x == 0 and y == 0", "t < 9");
    let whirl = "flow der(x) == (if x > 0 then -1 else 1) + (if y > 0 then 2 else -2),
      der(y) == (if x > 0 then -2 else 2) + (if y > 0 then -1 else 1);";
    always(&automaton(&[("x", "0"), ("y", "0")], whirl), "x == 0 and y == 0", "t < 9");
}

#[test]
fn nested_switches_that_bear_on_each_other() {
    let flow = "flow der(x) == if x > 0 then (if y > 0 then -1 else -2) else 1,
      der(y) == if y > 0 then (if x > 0 then -1 else -3) else 1;";
    always(&automaton(&[("x", "1"), ("y", "2")], flow), "t >= 2 => x == 0 and y == 0", "t < 9");
}

#[test]
fn three_blocks_on_each_other_come_to_move_as_one() {
    let flow = "flow der(a) == -(if a > b then 1 else -1),
      der(b) == (if a > b then 1 else -1) - (if b > c then 2 else -2), der(c) == if b > c then 2 else -2;";
    let source = automaton(&[("a", "3"), ("b", "1"), ("c", "-1")], flow);
    always(&source, "t >= 2 => a == 1 and b == 1 and c == 1", "t >= 5 => a != c");
}

#[test]
fn a_force_that_switches_holds_a_body_at_rest() {
    let flow = "flow der(x) == v, der(v) == if x > 0 then -1 else 1;";
    always(&automaton(&[("x", "0"), ("v", "0")], flow), "abs(x) <= 0.1 within 3", "t < 3");
}

#[test]
fn a_spring_with_dry_friction_stops_short() {
    // Each swing is 2 shorter than the last: 4.5, -2.5, 0.5.
    let flow = "flow der(x) == v, der(v) == -x - (if v > 0 then 1 else -1);";
    let source = automaton(&[("x", "4.5"), ("v", "0")], flow);
    always(&source, "t >= 7 => abs(x - 0.5) <= 0.01", "t >= 20 => abs(x) <= 0.49");
}

#[test]
fn a_shaken_block_sticks_and_slips_in_turn() {
    // It slips from asin(0.75) on, and is fastest at pi less that, with 0.4776.
    let flow = "flow der(v) == 2 * sin(t) - (if v > 0 then 1.5 else -1.5);";
    let source = automaton(&[("v", "0")], flow);
    always(&source, "abs(v) <= 0.49 within 15", "t >= 13 => v <= 0.47");
}

#[test]
fn friction_with_unknown_constants_and_noise() {
    let unknown = "const mu in [1, 2]; const m in [1, 1.5];
      flow der(x) == v, m * der(v) == 0.5 - mu * (if v > 0 then 1 else -1);";
    let start = [("x", "0"), ("v", "1")];
    always(&automaton(&start, unknown), "x <= 1.6 within 10", "t >= 9 => x <= 1.4");
    let noisy = "input u: real; inv -1 <= u <= 1;
      flow der(x) == v, der(v) == u - v - (if v > 0 then 2 else -2);";
    always(&automaton(&start, noisy), "t >= 1 => v == 0 within 5", "t < 4");
}

#[test]
fn a_relay_follows_a_loose_variable() {
    let flow = "flow der(y) in [-0.5, 0.5], der(x) == if x > y then -1 else 1;";
    always(&automaton(&[("x", "1"), ("y", "0")], flow), "t >= 2 => x == y", "x < 7");
}

#[test]
fn relays_that_the_claim_does_not_read_cost_nothing() {
    let names = ["a", "b", "c", "d", "e", "f"];
    let flows = names.map(|x| format!("flow der({x}) == (if {x} < 20 then 3 else 0) - 0.1 * {x};"));
    let source = automaton(&names.map(|name| (name, "10")), &flows.concat());
    always(&source, "t >= 7 => a > 19.9 within 10", "t >= 6.5 => a > 19.9 within 10");
}

#[test]
fn a_curved_switch() {
    let flow = "flow der(x) == -y + (if x^2 + 2 * y^2 > 1 then -2 * x else x),
      der(y) == x + (if x^2 + 2 * y^2 > 1 then -y else 3 * y);";
    let source = automaton(&[("x", "2"), ("y", "0")], flow);
    always(&source, "t > 2 => abs(x^2 + 2 * y^2 - 1) < 0.1 within 5", "t < 5");
}

#[test]
fn refinement_sees_the_sliding_rates() {
    let block = |name: &str, guard: &str, rate: &str| {
        format!(
            "automaton {name} {{ output v: real = 1; inv {guard}; flow {rate}; }}
             component {name}Part {{ output v: real; entry s; location l; jump s -> l do v := 1;
               flow l -> l when {guard} do {rate}; jump l -> l otherwise; }}"
        )
    };
    let source = [
        block("Sticks", "true", "der(v) == if v > 0 then -2 else 4"),
        block("Holds", "true", "der(v) == if v >= 0 then -2 else 1"),
        block("Stops", "v >= 0", "der(v) == -2"),
        block("Slows", "true", "der(v) == if v > 0 then -2 else -1"),
        block("Eases", "true", "der(v) == if v >= 0 then -2 else -1"),
    ]
    .concat();
    for (design, specification, verdict) in [
        ("Sticks", "Holds", Proved),
        ("Stops", "Sticks", Proved),
        ("Sticks", "Stops", Refuted),
        ("Slows", "Eases", Proved),
        ("Slows", "Sticks", Refuted),
    ] {
        for kind in ["", "Part"] {
            expect(
                verdict,
                &source,
                &format!("{design}{kind} refines {specification}{kind} by direct"),
            );
        }
    }
}

#[test]
fn no_verdict_rests_on_shares_that_were_not_worked_out() {
    let (x, y) = ("(if x > 0 then 1 else -1)", "(if y > 0 then 1 else -1)");
    let both = "(if x > 0 and y > 0 then -1 else 1)";
    for flow in [
        format!("der(x) == {both}, der(y) == {both}, der(z) == 0"),
        format!("der(x) == 0.5 - {x} - {y}, der(y) == 0.5 - {x} - {y}, der(z) == 0"),
        format!("der(x) == y, der(y) == 1.5 - {x} - {y}, der(z) == 0"),
        format!("der(x) == -{x}, der(y) == -{x}, der(z) == {y}"),
        format!("der(x) == -{x}, der(y) == 0, der(z) == (if x + x^3 > 0 then 1 else 0)"),
        format!(
            "der(x) + {x} - 2 * {y} in [-0.1, 0.1], der(y) + 2 * {x} + {y} in [-0.1, 0.1], der(z) == 0"
        ),
        format!("der(x) == 2 * {y} - {x}, der(y) + {y} in [-0.1, 0.1], der(z) == 0"),
    ] {
        let source = automaton(&[("x", "0"), ("y", "0"), ("z", "0")], &format!("flow {flow};"));
        let reason = expect(Unknown, &source, "A always t < 3").reason.unwrap();
        assert!(reason.contains("the share of each `if`"), "{flow}: {reason}");
    }
}

#[test]
fn switches_that_meet_without_holding_a_run_are_decided() {
    let flow = "flow der(x) == (if x > 0 then -1 else 1), der(y) == (if x > 0 then 1 else 0),
      der(z) == (if y > 1 then 1 else 0);";
    always(&automaton(&[("x", "0"), ("y", "0"), ("z", "0")], flow), "t <= 2 => z == 0", "z <= 1");
}
