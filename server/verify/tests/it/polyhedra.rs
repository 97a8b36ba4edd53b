//! The engine for constant rates, on its own.

use std::time::Duration;

use hybrid_verify::problem::Finding;
use hybrid_verify::{Context, polyhedra, property};

use crate::support::{check, example};

/// What the engine finds about the goal of a check: `reached`, `unreachable` with bounds, and so on.
pub fn found(source: &str, name: &str, seconds: u64) -> String {
    let context = Context::new(&(), &|_| None, Duration::from_secs(seconds));
    let Ok(problem) = property::pose(&check(source, name)) else { panic!("{name} is not posed") };
    match polyhedra::explore(&problem, &context) {
        Some(Finding::Unreachable { bounds, .. }) => {
            bounds.values().fold("unreachable".into(), |text, range| format!("{text} {range:?}"))
        }
        Some(Finding::Reached { .. }) => "reached".into(),
        Some(Finding::Unknown { reason }) => reason,
        None => "handed over".into(),
    }
}

fn finding(source: &str, claim: &str) -> String {
    found(&format!("{source}\ncheck claimed: {claim};"), "claimed", 300)
}

/// The first goal is out of reach, and the second, which differs only just, is not.
#[track_caller]
fn frontier(source: &str, beyond: &str, within: &str) {
    let found = finding(source, &format!("A reaches {beyond}"));
    assert!(found.starts_with("unreachable"), "{beyond}: {found}");
    assert_eq!(finding(source, &format!("A reaches {within}")), "reached", "{within}");
}

#[test]
fn bounds_are_exact() {
    let source = "automaton A {
      output x: real = 1;  output y: real;  define y = max(x, 2) * 2;
      location Up { init; flow der(x) in [1, 2]; inv x <= 3; }
      location Down { flow der(x) == -1; inv x >= 0.5; }
      edge Up -> Down when x >= 2;  edge Down -> Up when x <= 1;
    }";
    assert_eq!(finding(source, "A always x + y < 10"), "unreachable [0.5, 3.0] [4.0, 6.0]");
}

#[test]
fn strict_bounds_and_rates() {
    frontier("automaton A { var t: clock; inv t < 2; }", "t >= 2", "t > 1.999");
    let slower = "automaton A { var t: clock; var x: real = 0; flow 0 < der(x) < 1; }";
    frontier(slower, "t > 0 and (x == t or x == 0)", "x == t");
    let free = "automaton A { var t: clock; var x: real = 0; flow der(x) == any; }";
    frontier(free, "t == 0 and x != 0", "t < 0.001 and x > 1000");
}

#[test]
fn urgency() {
    let source = "automaton A {
      var x, y: clock;  const wait in [1, 5];
      location P { init; }  location Q;
      edge P -> Q urgent when x >= 3 or (y >= wait and wait <= 2);
    }";
    frontier(source, "at(A.P) and x > 3", "at(A.P) and x == 3");
    frontier(source, "at(A.P) and x > 2 and wait <= 2", "at(A.P) and x > 2 and wait < 2.01");
}

#[test]
fn a_run_goes_round_a_corner_but_not_through_a_wall() {
    let maze = |wall| {
        format!(
            "automaton A {{ var x, y: real = 0; flow der(x) in [0, 1], der(y) in [-1, 1];
           inv (x <= 1 or x >= 2 or y {wall} 3) and y <= 3; }}"
        )
    };
    assert_eq!(finding(&maze(">="), "A reaches x == 5 and y == 0"), "reached");
    assert!(finding(&maze(">"), "A reaches x > 1").starts_with("unreachable"));
    let gap = "automaton A { var t: clock; inv t != 1; }";
    frontier(gap, "t > 1", "t > 0.99");
}

#[test]
fn rates_that_depend_on_discrete_values_and_regions() {
    let source = "enum Gear { Low, High }
    automaton A {
      var x: real = 0;  var t: clock;  var gear: Gear = Low;  var boost: discrete real = 0;
      location Run { init; flow der(x) == boost + (if gear == High then 3 else 1); }
      edge Run -> Run when t >= 1 do gear := any;
      edge Run -> Run when t >= 2 do boost := 0.5;
    }";
    frontier(source, "x > 7.5 within 3", "x >= 7.5 within 3");
}

#[test]
fn simultaneous_and_relational_updates() {
    let source = "automaton A {
      var x: discrete real in [0, 1];  var y: discrete real in [2, 3];
      location P { init; }  location Q;  location R;
      edge P -> Q do x := y, y := x;
      edge Q -> R do x < x' <= x + y, y := min(x, 2.5);
    }";
    frontier(source, "at(A.Q) and y > 1", "at(A.Q) and y == 1 and x == 2");
    frontier(source, "at(A.R) and (x <= 2 or x > 4 or y > 2.5)", "at(A.R) and x == 4 and y == 2.5");
}

#[test]
fn counters_that_grow_for_ever() {
    let source = "automaton A {
      var c, total: clock;  var n, m: int = 0;
      location P { init; inv c <= 2; }
      edge P -> P when c >= 1 do c := 0, n := n + 1, m := m + 2;
    }";
    frontier(source, "n > total or total > 2 * n + 2 or m != 2 * n", "n == 40 and total == 40");
    let bounded = "automaton A { var n: nat = 0; location P { init; } edge P -> P when n <= 1000000 do n := n + 1; }";
    assert_eq!(finding(bounded, "A always n <= 1000001"), "unreachable");
}

#[test]
fn a_set_that_shrinks_for_ever() {
    let source = "automaton A { var x: discrete real in [1, 2]; location P { init; } edge P -> P do x := x / 2; }";
    frontier(source, "x <= 0", "x < 0.001");
}

#[test]
fn undefined_values_block_a_proof() {
    let source = |guard| {
        format!(
        "automaton A {{ var t: clock; var x: discrete real = 0; location P {{ init; inv t <= 2; }} location Q;
           edge P -> Q when t {guard} 1 do x := 1 / (t - 1); }}"
    )
    };
    assert!(finding(&source(">"), "A always t >= 0").starts_with("unreachable"));
    assert!(!finding(&source(">="), "A always t >= 0").starts_with("unreachable"));
    let divided = "automaton A { var n: int = 2; var x: discrete real = 0; location P { init; }
      edge P -> P when n >= 0 do n := n - 1, x := 1 / n; }";
    assert!(finding(divided, "A always n < 3").contains("`1 / A.n` may be undefined"));
}

#[test]
fn other_dynamics_are_handed_over() {
    let pitfalls = example("pitfalls");
    for name in ["time_stops_at_the_dip", "stays_inside", "nearly_dry", "grows_no_more"] {
        assert_eq!(found(&pitfalls, name, 300), "handed over", "{name}");
    }
    assert_eq!(found(&pitfalls, "second_edge", 300), "reached");
}

#[test]
fn fischer() {
    let source = |wait| {
        format!(
        "automaton P(id: int) {{
          shared lock: int = 0;  var x: real = 0;  flow der(x) in [1, 2];
          location Idle {{ init; }}  location Set {{ inv x <= 1; }}  location Test;  location Critical;
          edge Idle -> Set when lock == 0 do x := 0;
          edge Set -> Test do x := 0, lock := id;
          edge Test -> Idle when x {wait} 2 and lock != id;
          edge Test -> Critical when x {wait} 2 and lock == id;
          edge Critical -> Idle do lock := 0;
        }}
        system A = P(1) as a || P(2) as b || P(3) as c;"
    )
    };
    let claim = "A reaches at(a.Critical) and at(b.Critical)";
    assert_eq!(finding(&source(">"), claim), "unreachable");
    assert_eq!(finding(&source(">="), claim), "reached");
}
