use hybrid_protocol::Verdict::{self, Proved, Refuted};

use crate::support::{expect, outcome_within};

/// A component with the entry `start`, the exits `done` and `quit`, and the location `l`.
fn component(name: &str, body: &str) -> String {
    format!(
        "component {name} {{ entry start; exit done, quit; location l; jump l -> l otherwise; {body} }}\n"
    )
}

/// `common` is declared in both. Returns the reason.
#[track_caller]
fn refines(verdict: Verdict, common: &str, design: &str, specification: &str) -> String {
    let source = component("D", &format!("{common} {design}"))
        + &component("S", &format!("{common} {specification}"));
    expect(verdict, &source, "D refines S by direct").reason.unwrap_or_default()
}

#[test]
fn the_design_may_go_on_after_the_specification_has_left() {
    let (common, leaves) =
        ("output n: int; jump start -> l do n := 0;", "jump l -> done do n := 1;");
    refines(
        Proved,
        common,
        "jump l -> l when n == 0 do n := 1; jump l -> quit when n == 1 do n := 9;",
        leaves,
    );
    refines(Refuted, common, "jump l -> l do n := 2;", leaves);
    let early = refines(Refuted, common, leaves, "jump l -> l do n := 1;");
    assert!(early.contains("goes on, and the design leaves at `done`"), "{early}");
    let elsewhere = refines(Refuted, common, "jump l -> quit do n := 1;", leaves);
    assert!(elsewhere.contains("leaves at `done`, and the design at `quit`"), "{elsewhere}");
}

#[test]
fn a_shorter_flow_is_a_prefix() {
    let common = "output x: real; jump start -> l do x := 0;";
    refines(
        Proved,
        common,
        "flow l -> l do der(x) == 1;",
        "flow l -> done when x <= 1 do der(x) == 1;",
    );
    refines(
        Refuted,
        common,
        "flow l -> l do der(x) == 1;",
        "flow l -> done when x >= 1 do der(x) == 1;",
    );
    refines(Refuted, common, "flow l -> quit;", "flow l -> done;");
    refines(
        Proved,
        common,
        "flow l -> done when x <= 1 do der(x) == 1;",
        "flow l -> done do der(x) in [0, 1];",
    );
}

#[test]
fn a_specification_may_choose_early() {
    let late = "location m; jump start -> l do n := 0; jump l -> m do n := 1; jump m -> done do n := 2; jump m -> done do n := 3;";
    let early =
        "location b, c; jump start -> l do n := 0; jump l -> b do n := 1; jump l -> c do n := 1;
        jump b -> done do n := 2; jump c -> done do n := 3;";
    refines(Proved, "output n: int;", late, early);
    refines(Proved, "output n: int;", early, late);
    refines(Refuted, "output n: int;", late, &early.replace("n := 3", "n := 4"));
}

#[test]
fn a_specification_may_choose_a_real_number_early() {
    let design = |from: f64, to: f64| {
        format!(
            "var t: clock; jump start -> l do t := 0; flow l -> l when t <= {to}; jump l -> l; jump l -> done when t >= {from};"
        )
    };
    let specification =
        "var c: clock; var due: discrete real; jump start -> l do c := 0, due' in [1, 3];
        flow l -> l when c <= due; jump l -> l; jump l -> done when c == due;";
    refines(Proved, "", &design(1.0, 3.0), specification);
    refines(Refuted, "", &design(0.9, 3.0), specification);
    refines(Refuted, "", &design(1.0, 3.1), specification);
}

#[test]
fn a_choice_made_early_binds_the_specification() {
    let specification =
        "var k: real; jump start -> l do k' in [0, 5], y := 0; jump l -> l do y := k;";
    refines(
        Proved,
        "output y: real;",
        "jump start -> l do y := 0; jump l -> l do y := 4;",
        specification,
    );
    refines(
        Refuted,
        "output y: real;",
        "jump start -> l do y := 0; jump l -> l do y' in [3, 4];",
        specification,
    );
    let rate = "var k: real; jump start -> l do k' in [1, 2], y := 0; flow l -> l do der(y) == k;";
    let steady = "jump start -> l do y := 0; flow l -> l do der(y) == 1.5;";
    refines(Proved, "output y: real;", steady, rate);
    refines(Refuted, "output y: real;", &format!("{steady} flow l -> l do der(y) == 2;"), rate);
}

#[test]
fn a_hidden_bound_is_met_at_every_instant() {
    let specification = "var top: real; jump start -> l do top' in [0, 10]; jump l -> l;
        flow l -> l when u <= top; jump l -> done when u >= top;";
    let design =
        "jump start -> l; jump l -> l; flow l -> l when u <= 5; jump l -> done when u >= 5;";
    refines(Proved, "input u: real;", design, specification);
    refines(Refuted, "input u: real;", &design.replace("u >= 5", "u >= 4"), specification);
}

#[test]
fn a_hidden_clock_may_drift() {
    let design = |limit: f64| {
        format!(
            "var t: clock; jump start -> l do t := 0; flow l -> l when t <= {limit}; jump l -> l; jump l -> done when t >= {limit};"
        )
    };
    let drifting =
        "var c: real; jump start -> l do c := 0; flow l -> l when c <= 10 do der(c) in [1, 2];
        jump l -> l; jump l -> done when c >= 10;";
    refines(Proved, "", &design(5.0), drifting);
    refines(Proved, "", &design(10.0), drifting);
    refines(Refuted, "", &design(4.9), drifting);
    refines(Refuted, "", &design(10.1), drifting);
}

#[test]
fn a_specification_may_reset_its_clock_unseen() {
    let specification = "var c: clock; jump start -> l do c := 0; flow l -> l when c <= 2; jump l -> l; jump l -> l do c := 0;";
    let design =
        "var t: clock; jump start -> l do t := 0; flow l -> l when t <= 2; jump l -> l do t := 0;";
    refines(Proved, "", design, specification);
    refines(Refuted, "", &design.replace("<= 2", "<= 3"), specification);
}

#[test]
fn flows_are_compared_by_predicates_and_not_by_their_ends() {
    let common = "output x: real; jump start -> l do x := 0;";
    let flow = |rates: &str| format!("flow l -> l do {rates};");
    refines(Proved, common, &flow("der(x) in [1, 2]"), &flow("der(x) in [0, 2]"));
    let reason = refines(Refuted, common, &flow("der(x) in [1, 3]"), &flow("der(x) in [0, 2]"));
    assert!(reason.contains("der(x) <= 2"), "{reason}");
    refines(Refuted, common, &flow("der(x) in [1, 2]"), &flow("der(x) < 2"));
    // Each straight flow is one of the specification's, but one that turns back is not.
    let either = flow("der(x) >= 0") + &flow("der(x) <= 0");
    refines(Refuted, common, &flow("der(x) in [-1, 1]"), &either);
    refines(Proved, common, &(flow("der(x) == 1") + &flow("der(x) == -1")), &either);
}

#[test]
fn rates_do_not_matter_where_no_time_can_pass() {
    let common = "output x: real; jump start -> l do x := 0;";
    refines(Proved, common, "flow l -> l when x <= 0 do der(x) == 1;", "flow l -> l;");
    refines(Refuted, common, "flow l -> l when x <= 0.1 do der(x) == 1;", "flow l -> l;");
    assert!(
        refines(Refuted, common, "flow l -> l when x <= 0 do der(x) == 1;", "").contains("no flow")
    );
}

#[test]
fn rates_may_follow_an_input() {
    let common =
        "input u: real; output x: real; jump start -> l do x := u'; jump l -> l do x := u';";
    refines(
        Proved,
        common,
        "flow l -> l do der(x) == der(u);",
        "flow l -> l when x == u do der(x) <= der(u) + 1;",
    );
    refines(
        Refuted,
        common,
        "flow l -> l do der(x) == 2 * der(u);",
        "flow l -> l do der(x) <= der(u) + 1;",
    );
}

#[test]
fn affine_flows_are_compared_where_they_can_be() {
    let (common, decay) =
        ("output x: real; jump start -> l do x' in [0, 1];", "flow l -> l do der(x) == -x;");
    refines(Proved, common, decay, "flow l -> l do der(x) + x == 0;");
    refines(Proved, common, decay, "flow l -> l when x >= 0 do der(x) in [-1, 0];");
    refines(Refuted, common, decay, "flow l -> l do der(x) in [-0.9, 0];");
    let heat = "output x: real; jump start -> l do x := 0;";
    refines(
        Proved,
        heat,
        "flow l -> l do der(x) == 5 - x;",
        "flow l -> l when x < 5 do der(x) > 0;",
    );
    refines(
        Refuted,
        heat,
        "flow l -> l do der(x) == 5 - x;",
        "flow l -> l when x < 4.9 do der(x) > 0;",
    );
}

#[test]
fn nonlinear_flows_are_compared_too() {
    let common = "output x: real; jump start -> l do x := 0.5;";
    refines(
        Proved,
        common,
        "flow l -> l do der(x) == sin(x);",
        "flow l -> l do der(x) in [-1, 1];",
    );
    refines(
        Refuted,
        common,
        "flow l -> l do der(x) == sin(x);",
        "flow l -> l do der(x) in [-0.9, 0.9];",
    );
    refines(
        Proved,
        common,
        "flow l -> l do der(x) == x * (1 - x);",
        "flow l -> l do der(x) == x - x^2;",
    );
    refines(Proved, common, "flow l -> l do der(x) == -x^3;", "flow l -> l do der(x) <= 0;");
    let circle = "output x, y: real; jump start -> l do x := 1, y := 0;";
    let within = |radius: &str| {
        format!("flow l -> l when x^2 + y^2 <= {radius} do der(x) == any, der(y) == any;")
    };
    refines(Proved, circle, "flow l -> l do der(x) == -y, der(y) == x;", &within("1"));
    refines(Refuted, circle, "flow l -> l do der(x) == -2 * y, der(y) == 4 * x;", &within("1.5"));
}

#[test]
fn hidden_dynamics_are_matched_with_the_designs() {
    let plant = |rate: &str| {
        format!(
            "output x: real; var v: real; jump start -> l do x := 0, v' in [1, 2]; flow l -> l do der(v) == -v^3, {rate};"
        )
    };
    refines(Proved, "", &plant("der(x) == v"), &plant("der(x) in [v - 1, v]"));
}

#[test]
fn counters_need_no_bound() {
    let common = "input tick: event; output n: int; jump start -> l do n := 0;";
    let count = "jump l -> l when tick? do n := n + 2;";
    refines(Proved, common, count, "jump l -> l when tick? do n' > n;");
    refines(Proved, common, count, "jump l -> l when tick? and n >= 0 do n' > 0;");
    refines(Refuted, common, count, "jump l -> l when tick? and n < 12 do n' > 0;");
    let halves = "input tick: event; output n: int; var m: int; jump start -> l do n := 0, m := 0;
        jump l -> l when tick? do m := m + 1, n := 2 * m + 2;";
    refines(Proved, "", &format!("{common} {count}"), halves);
    refines(Refuted, "", &format!("{common} jump l -> l when tick? do n := 2 * n + 2;"), halves);
}

#[test]
fn within_and_for_restrict_the_claim() {
    let source = "
        component Ramp(rate) { output x: real; entry start; location l;
          jump start -> l do x := 0; jump l -> l; flow l -> l do der(x) == rate; }
        component Low { output x: real; entry start; location l;
          jump start -> l do x := 0; jump l -> l; flow l -> l when x <= 10 do der(x) in [0, 2]; }
        import \"watchdog.hyb\";";
    expect(Proved, source, "Ramp(2) refines Low within 5");
    expect(Refuted, source, "Ramp(2) refines Low within 5.1");
    expect(Proved, source, "Sampled(p) refines Prompt(3) for p in [1, 3]");
    let found = expect(Refuted, source, "Sampled(p) refines Prompt(3) for p in [1, 3.5]");
    assert!(found.trace[0].values.contains_key("p"));
    expect(Proved, source, "Sampled(p) refines Prompt(p + 1) for p in [1, 30]");
}

#[test]
fn a_specification_chooses_its_own_unknown_constants() {
    let specification = "const k in [1, 2]; jump start -> l do y := k; jump l -> l do y := k;";
    refines(Proved, "output y: real;", "jump start -> l do y' in [1, 2];", specification);
    refines(
        Refuted,
        "output y: real;",
        "jump start -> l do y := 1; jump l -> l do y := 2;",
        specification,
    );
    refines(
        Refuted,
        "output y: real;",
        "const j in [1, 3]; jump start -> l do y := j;",
        specification,
    );
}

#[test]
fn an_undefined_value_blocks_the_proof() {
    let common = "input u: real; output y: real;";
    let source = component("D", &format!("{common} jump start -> l do y := 1 / u;"))
        + &component("S", &format!("{common} jump start -> l do y := any;"))
        + "check claim: D refines S;";
    let found = outcome_within(&source, "claim", 5.0);
    assert_eq!(found.verdict, Verdict::Unknown);
    assert!(found.reason.as_ref().unwrap().contains("1 / u"), "{:?}", found.reason);
    refines(
        Proved,
        common,
        "jump start -> l when u > 0 do y := 1 / u;",
        "jump start -> l do y := any;",
    );
}

#[test]
fn an_escape_to_infinity_blocks_a_refinement() {
    let common = |rate| {
        format!("output x: real; jump start -> l do x := 1; flow l -> l do der(x) == {rate};")
    };
    refines(Proved, &common("-x^3"), "", "");
    let source = component("D", &common("x^2")) + &component("S", &common("x^2"));
    let outcome = outcome_within(&(source + "check it: D refines S by direct;"), "it", 2.0);
    assert_ne!(outcome.verdict, Proved);
}

#[test]
fn rates_count_at_the_last_instant_of_a_flow() {
    let design = "var v: real; jump start -> l do x := 0, v := 1;
        flow l -> l when v >= 0 do der(x) == v, der(v) == -1;";
    let rising =
        |relation| format!("jump start -> l do x := 0; flow l -> l do der(x) {relation} 0;");
    refines(Proved, "output x: real;", design, &rising(">="));
    refines(Refuted, "output x: real;", design, &rising(">"));
}

#[test]
fn the_specification_starts_at_the_same_entry_and_with_the_same_values() {
    let common = "output n: int; entry other;";
    let starts = |first, second| {
        format!("jump start -> l do n := {first}; jump other -> l do n := {second};")
    };
    refines(Proved, common, &starts(0, 1), &starts(0, 1));
    refines(Refuted, common, &starts(0, 1), &starts(1, 0));
    refines(
        Refuted,
        "output n: int;",
        "jump start -> l do n := 1;",
        "jump start -> l when n == 0 do n := 1;",
    );
}
