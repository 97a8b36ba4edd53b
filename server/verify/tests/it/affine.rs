//! The affine engine on its own. Each proved claim has a twin that is false by a little.

use std::time::Duration;

use hybrid_verify::problem::{Finding, Reachability};
use hybrid_verify::{Context, affine, property};
use itertools::Itertools;

use crate::support::check;

pub fn problem(source: &str, claim: &str) -> Reachability {
    property::pose(&check(&format!("{source}\ncheck claimed: A always {claim};"), "claimed"))
        .unwrap()
}

pub fn within<T>(seconds: u64, engine: impl FnOnce(&Context) -> T) -> T {
    engine(&Context::new(&(), &|_| None, Duration::from_secs(seconds)))
}

/// Whether the claim holds, if the engine decides it.
pub fn holds(finding: Option<Finding>) -> Option<bool> {
    match finding? {
        Finding::Unreachable { .. } => Some(true),
        Finding::Reached { .. } => Some(false),
        Finding::Unknown { .. } => None,
    }
}

fn verdict(source: &str, claim: &str) -> Option<bool> {
    holds(within(300, |context| affine::prove_any_size(&problem(source, claim), context)))
}

#[track_caller]
fn separates(source: &str, true_claim: &str, false_claim: &str) {
    assert_eq!(verdict(source, true_claim), Some(true), "{true_claim}");
    assert_eq!(verdict(source, false_claim), Some(false), "{false_claim}");
}

fn names(stem: &str, count: usize) -> String {
    (0..count).map(|index| format!("{stem}{index}")).join(", ")
}

/// A rod of cells, cold at its far end and heated at its near one. Cell `k` tends to `(n - k) / (n + 1)` of the heat.
fn rod(cells: usize) -> String {
    let cell = |index: usize| match index {
        0 => "u".to_owned(),
        _ if index > cells => "0".to_owned(),
        _ => format!("x{}", index - 1),
    };
    let flows = (1..=cells).map(|k| {
        format!("der({}) == 100 * ({} - 2 * {0} + {})", cell(k), cell(k - 1), cell(k + 1))
    });
    format!(
        "automaton A {{ input u: real; output {}: real = 0; inv 0 <= u <= 1; flow {}; }}",
        names("x", cells),
        { flows }.join(", ")
    )
}

const SWING: &str = "automaton A {
  input u: real;  output x, v: real = 0;
  inv -1 <= u <= 1;  flow der(x) == v, der(v) == -pi^2 * x + u;
}";

#[test]
fn a_resonant_input_is_found() {
    // Each half swing adds 2 / π².
    separates(SWING, "x < 4.0530 within 20", "x < 4.0520 within 20");
}

#[test]
fn a_stable_flow_is_bounded_for_all_time() {
    separates(&rod(49), "x24 < 0.5001", "x24 < 0.4999");
}

#[test]
fn two_hundred_variables() {
    // Far from the cold end and at time 1, the first cell has 1 - e^-200 (I0(200) + I1(200)) = 0.94362 of the heat.
    separates(&rod(200), "x0 < 0.9440 within 1", "x0 < 0.9432 within 1");
}

#[test]
fn an_output_reads_an_input_directly() {
    let source = "automaton A {
      input u: real;  output x: real = 0;  output y: real;
      inv 0 <= u <= 1;  flow der(x) == u - x;  define y = x - 2 * u;
    }";
    separates(source, "abs(y) < 2.001", "y < 0.999");
}

#[test]
fn a_bounded_rate_is_an_input() {
    let source = "automaton A { output x: real in [0, 1]; flow -x + 1 <= der(x) <= -x + 3; }";
    separates(source, "x < 3.001", "x < 2.999");
}

#[test]
fn an_unknown_constant_does_not_vary() {
    let source = SWING.replace("input u: real;", "const u in [-1, 1];");
    separates(&source, "x < 0.2027 within 20", "x < 0.2026 within 20");
}

#[test]
fn the_ranges_of_two_forms_may_overlap_in_no_state() {
    let source = "automaton A {
      output x: real in [0.9, 1];  output y: real in [-0.3, 0.3];
      flow der(x) == -y, der(y) == x;
    }";
    separates(
        source,
        "not (x >= 0.745 and y >= 0.745) within 2",
        "not (x >= 0.73 and y >= 0.73) within 2",
    );
}

#[test]
fn equations_in_the_start_are_kept() {
    let source = "automaton A {
      output x, y: real;  init 1 <= x <= 2, y == 3 * x - 1;
      flow der(x) == -x, der(y) == -y;
    }";
    separates(source, "y - 3 * x < -0.367 within 1", "y - 3 * x < -0.368 within 1");
}

#[test]
fn a_start_is_cut_by_a_condition_on_two_variables() {
    let source = "automaton A {
      output x, y: real;  init 0 <= x <= 4, 0 <= y, 2 * x + y <= 2, -x > -0.5;
      flow der(x) == -x, der(y) == -y;
    }";
    separates(source, "x < 0.501 and y < 2.001 within 1", "y < 1.999 within 1");
}

#[test]
fn what_bears_on_nothing_may_read_a_discrete_variable() {
    let source = "automaton A {
      input u: real;  output x, y: real = 0;  var n: int = 2;
      inv 0 <= u <= 1;  flow der(x) == u - x, der(y) == x - n * y;
    }";
    separates(source, "x < 1.001", "x < 0.999");
}

#[test]
fn time_stops_at_an_invariant() {
    let source =
        "automaton A { output x: real in [1, 1.1]; var t: clock; flow der(x) == x; inv x <= 3; }";
    separates(source, "t < 1.0987", "t < 1.0985");
}

#[test]
fn a_sampled_loop_is_followed_through_many_jumps() {
    let source = "automaton A {
      output v: real in [-1, 1];  var held: discrete real = 0;  var c: clock;
      location Run { init; flow der(v) == held; inv c <= 0.1; }
      edge Run -> Run when c >= 0.1 do held := v, c := 0;
    }";
    // 1.1^29 = 15.863
    separates(source, "v < 15.87 within 3", "v < 15.86 within 3");
}

const SWITCH: &str = "automaton A {
  output x: real in [0, 0.1];  output y: real = 0;  var n: int = 0;
  location Up { init; flow der(x) == 2 - x, der(y) == x - y; inv x <= 1; }
  location Down { flow der(x) == -x, der(y) == x - y; inv x >= 0.5; }
  edge Up -> Down when x >= 1 do n := n + 1;
  edge Down -> Up when x <= 0.5;
}";

#[test]
fn guards_on_the_state_are_crossed() {
    // From x = 0, y is 2 - (2 + 2 t) e^-t at t = ln 2, which is 0.30685. From 0.1, it is 0.3055.
    separates(SWITCH, "n > 0 or y < 0.308 within 5", "n == 0 or y > 0.306 within 5");
}

#[test]
fn a_cycle_is_closed_for_all_time() {
    assert_eq!(verdict(SWITCH, "y < 0.8"), Some(true));
    assert_eq!(verdict(SWITCH, "y < 0.7"), Some(false));
}

#[test]
fn edges_back_and_forth_on_one_boundary_end() {
    let source = "automaton A {
      output x: real in [-1.1, -1];  output v: real = 0;
      location Left { init; flow der(x) == v, der(v) == -x; inv x <= 0; }
      location Right { flow der(x) == v, der(v) == -4 * x; inv x >= 0; }
      edge Left -> Right;  edge Right -> Left;
    }";
    separates(source, "x < 0.56 within 6", "x < 0.54 within 6");
}

#[test]
fn an_urgent_edge_stops_time() {
    let source = "automaton A {
      output x: real in [0, 0.5];
      location Up { init; flow der(x) == 2 - x; }
      location Down { flow der(x) == -x; }
      edge Up -> Down urgent when x >= 1;
    }";
    separates(source, "x < 1.001 within 4", "at(Up) or x > 0.1 within 4");
}

#[test]
fn what_is_not_affine_is_left_alone() {
    for rate in ["x * x", "abs(x)", "sin(x)", "1 / x", "x * y"] {
        let source =
            format!("automaton A {{ output x, y: real = 1; flow der(x) == {rate}, der(y) == 1; }}");
        assert_eq!(verdict(&source, "y < 100 within 2"), None, "{rate}");
    }
}

#[test]
fn an_agent_bounds_its_input_only_while_time_passes() {
    let source = "agent A {
      input u: real;  output x: real = 0;  inv 1 <= u <= 2;  flow der(x) == u - x;
    }";
    separates(source, "x < 2.001", "x < 1.999");
}

#[test]
fn a_cycle_that_grows_slowly_is_not_closed() {
    let source = "automaton A {
      output v: real in [-1, 1];  var c: clock;
      location Run { init; flow der(v) == 0.01 * v; inv c <= 1; }
      edge Run -> Run when c >= 1 do c := 0;
    }";
    assert_ne!(verdict(source, "v < 2"), Some(true));
}
