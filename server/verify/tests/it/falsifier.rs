//! The falsifier on its own: what it must find, and what it must never claim.

use std::time::Duration;

use hybrid_model::core;
use hybrid_protocol::{Trace, TraceKind};
use hybrid_verify::problem::Finding;
use hybrid_verify::{Context, falsifier, property, run};

use crate::support::{check, example};

/// Generous, so that a loaded machine changes nothing.
const PATIENCE: f64 = 120.0;

fn hunt(source: &str, name: &str, seconds: f64) -> Option<Trace> {
    let check = check(source, name);
    let problem = property::pose(&check).expect("the check can be posed");
    let context = Context::new(&(), &|_| None, Duration::from_secs_f64(seconds));
    let constants =
        check.ranges.iter().map(|it| core::constant(problem.system.variables(), it.var));
    let constants: Vec<_> = constants.flatten().collect();
    let found = match check.claim {
        hybrid_model::design::Claim::Reaches { .. } if !constants.is_empty() => {
            falsifier::reach_for_all(&problem, &constants, &context)
        }
        _ => {
            falsifier::glance(&problem, &context).or_else(|| falsifier::search(&problem, &context))
        }
    };
    let Finding::Reached { run, .. } = found? else { return None };
    Some(run::tell(&*problem.system, &run, &context).expect("the run can be told"))
}

/// Finds a run that refutes an `always` or a `satisfies`, or that proves a `reaches`.
#[track_caller]
fn finds(source: &str, claim: &str) -> Trace {
    let found = hunt(&format!("{source}\ncheck claimed: {claim};"), "claimed", PATIENCE);
    found.unwrap_or_else(|| panic!("no run for `{claim}`"))
}

#[track_caller]
fn finds_none(source: &str, claim: &str) {
    let found = hunt(&format!("{source}\ncheck claimed: {claim};"), "claimed", 0.15);
    assert!(
        found.is_none(),
        "a run for `{claim}`: {:?}",
        found.iter().flatten().last().map(|end| &end.values)
    );
}

fn last(trace: &Trace, name: &str) -> f64 {
    trace[trace.len() - 1].values[name].parse().expect("the value is a decimal")
}

fn jumps(trace: &Trace) -> Vec<&str> {
    trace.iter().filter(|step| step.kind == TraceKind::Jump).map(|step| &*step.text).collect()
}

#[test]
fn a_late_close_overshoots_in_a_short_story() {
    let trace = hunt(&example("water_tank"), "late_close_overshoots", PATIENCE).unwrap();
    assert!(last(&trace, "level") >= 8.25);
    assert!(trace[0].at.contains(&"Tank.Normal".to_owned()));
    assert!(trace.len() <= 8, "{:?}", jumps(&trace));
}

#[test]
fn twins_of_the_tank_checks() {
    let tank = example("water_tank");
    finds(&tank, "Switched(5.75, 8.03) satisfies SafeLevel");
    finds(&tank, "Switched(5.49, 7.75) satisfies SafeLevel");
    finds(&tank, "Surroundings || Switched(5.75, 7.75) always level < 7.9806");
    finds(&tank, "Surroundings || Switched(5.75, 7.75) always level > 5.494");
    finds_none(&tank, "Surroundings || Switched(5.75, 7.75) always 5.4938 < level < 7.9808");
    finds(&tank, "Smooth(0.6, 6) satisfies SafeLevel");
    finds_none(&tank, "Smooth(0.6, 7.5) satisfies SafeLevel");
    finds(
        &tank,
        "Surroundings || Switched(5.75, 10.1) reaches at(Tank.Overflowing) and level == 10",
    );
}

#[test]
fn one_witness_serves_a_box_of_designs() {
    let tank = example("water_tank");
    let (switched, smooth) = ("Surroundings || Switched(a, b)", "Surroundings || Smooth(a, b)");
    finds(
        &tank,
        &format!("{switched} reaches level >= 8.25 for a in [5.25, 6.25], b in [8.03125, 8.25]"),
    );
    finds(
        &tank,
        &format!("{switched} reaches level <= 5.25 for a in [5.25, 5.46875], b in [7.25, 8.25]"),
    );
    finds(&tank, &format!("{smooth} reaches level <= 5.25 for a in [0.2, 0.8], b in [5.25, 5.9]"));
    finds_none(
        &tank,
        &format!("{switched} reaches level >= 8.25 for a in [5.5, 6], b in [8.015, 8.25]"),
    );
}

#[test]
fn pitfalls() {
    let source = example("pitfalls");
    for name in ["first_edge", "second_edge", "just_below", "some_arrive", "nearly_dry", "grows"] {
        assert!(hunt(&source, name, PATIENCE).is_some(), "{name}");
    }
    for name in ["time_stops_at_the_dip", "just_above", "stays_inside", "grows_no_more"] {
        assert!(hunt(&source, name, 0.15).is_none(), "{name}");
    }
    finds(&source, "Dip always t < 1 within 3");
    finds_none(&source, "Dip always t <= 1 within 3");
    finds(&source, "Straggler always x < 1");
    finds(&source, "Hold always v < 4 within 3");
    finds_none(&source, "Hold always v <= 4 within 3");
    finds(&source, "Power reaches y == 2.14358881 within 1");
}

#[test]
fn thermostat() {
    let source = example("thermostat");
    assert_eq!(
        last(&finds(&source, "Lingering(2) reaches switches == 2"), "Lingering.switches"),
        2.0
    );
    finds(&source, "Lingering(2) always temperature > 15.001");
    finds(&source, "Lingering(2) always temperature < 25");
    finds_none(&source, "Lingering(2) always temperature > 15");
    assert_eq!(jumps(&finds(&source, "Thermostat reaches switches == 150")).len(), 299);
    finds_none(&source, "Thermostat reaches switches == 1002");
}

#[test]
fn nonlinear_benchmarks() {
    let source = example("nonlinear_benchmarks");
    assert!(last(&hunt(&source, "laub_loomis_overshoots", PATIENCE).unwrap(), "x4") >= 4.5);
    finds(&source, "VanDerPol always y < 2.678 within 7");
    finds(&source, "LaubLoomis(0.01) always x4 < 4.25 within 20");
    finds(&source, "LaubLoomis(0.05) always x4 < 4.36 within 20");
    let coupled =
        "Coupled[x := x1, y := y1, other := x2] || Coupled[x := x2, y := y2, other := x1]";
    finds(&source, &format!("{coupled} always y1 < 2.68 and y2 < 2.68 within 7"));
}

#[test]
fn agents_and_components() {
    finds(&example("leaky_tank"), "Tank || Controller(PERIOD) always 2 < level < 10 within 60");
    let railway = example("railway");
    finds(&railway, "RailCrossing(9) reaches x <= -100");
    finds(&railway, "RailCrossing(5) always (-100 < x < 100 => y1 == 0 and y2 == 0)");
}

const BALL: &str = "automaton Ball {
  output h: real = 10; output v: real = 0; output bounces: int = 0;
  location Air { init; flow der(h) == v, der(v) == -9.81 - DRAG * v; inv h >= 0; }
  edge Air -> Air when h <= 0 and v < 0 do v := -0.95 * v, bounces := bounces + 1;
}";

#[test]
fn a_guard_that_touches_its_invariant_fires_many_times() {
    for drag in ["0", "0.01"] {
        let source = format!("const DRAG = {drag}; {BALL}");
        assert_eq!(last(&finds(&source, "Ball reaches bounces == 60"), "h"), 0.0);
        finds_none(&source, "Ball reaches h < 0");
    }
}

#[test]
fn a_crossing_is_known_exactly_afterwards() {
    let source = "automaton A {
      output x: real = 0; output y: real = 1; var a, b: clock; var kept: discrete real = 0;
      location Up { init; flow der(x) == 2 - x, der(y) == -x * y; inv x <= 1; }
      location Level { flow der(x) == 0, der(y) == -y; inv x == 1 and b <= 2; }
      location Down { flow der(x) == -x * y, der(y) == 0; inv x <= 1; }
      edge Up -> Level when x >= 1 do b := 0, kept := a;
      edge Level -> Down when x == 1 and b == 2 and a == kept + 2;
    }";
    finds(source, "A reaches at(A.Down) and x == 0.5");
    finds_none(source, "A reaches at(A.Level) and x < 1");
    finds_none(source, "A reaches at(A.Down) and a - b != kept");
}

#[test]
fn a_curved_surface_is_known_exactly_afterwards() {
    let source = "automaton A {
      output x: real = 0.1; output y: real = 0;
      location In { init; flow der(x) == x - y, der(y) == x + y; inv x^2 + y^2 <= 1; }
      location Out { flow der(x) == x, der(y) == y; inv 2 * (x * x + y * y) >= 2; }
      edge In -> Out when x^2 + y^2 >= 1;
    }";
    finds(source, "A reaches at(A.Out) and x^2 + y^2 == 4");
}

#[test]
fn urgency_is_respected() {
    let source = "automaton A(limit) {
      output x: real = 0; var t: clock;
      location Go { init; flow der(x) == cos(t); }
      location Stop { flow der(x) == 0; }
      edge Go -> Stop urgent when x >= limit;
    }";
    finds_none(source, "A(0.9999999) reaches t > 2 and at(A.Go)");
    finds(source, "A(0.9999999) reaches at(A.Stop)");
    finds(source, "A(1.0000001) reaches t > 20 and at(A.Go)");
}

#[test]
fn a_tangent_goal_is_met_exactly() {
    let source =
        "automaton A { output h: real = 0; output v: real = 10; flow der(h) == v, der(v) == -10; }";
    finds(source, "A reaches h >= 5");
    finds_none(source, "A reaches h > 5");
}

#[test]
fn a_state_at_rest_stays_on_its_border() {
    let source = "automaton A { output x: real = 0; output y: real = 1; var t: clock;
      flow der(x) == -x * y, der(y) == sin(y); inv x >= 0; }";
    finds(source, "A reaches t >= 3 and x == 0");
}

#[test]
fn rates_that_switch() {
    let source = "automaton A { output x: real = 0; var t: clock;
      flow der(x) == if x < 1 then 2 - x else if t < 3 then x else -1; }";
    finds(source, "A reaches t > 3 and x < 2");
    finds(source, "A reaches x > 10.04");
    finds_none(source, "A reaches x > 10.05");
    let sliding =
        "automaton A { output x: real = 1; var t: clock; flow der(x) == if x > 0 then -1 else 1; }";
    finds(sliding, "A reaches t > 1.5 and x == 0");
    finds_none(sliding, "A reaches t > 1.5 and x != 0");
}

#[test]
fn narrow_violations() {
    let source = "automaton A { output x: real in [-1, 2]; output y: real in [0, 2]; var t: clock;
      flow der(x) == y, der(y) == -sin(x) - 0.1 * y; }";
    finds(source, "A reaches abs(x - 0.3) < 1e-5 and abs(y + 0.7) < 1e-5 and t == 3");
    let lock = "automaton A { const key in [0, 100]; output x: real = 0; var t: clock;
      location Shut { init; flow der(x) == key - x; inv t <= 1; }
      location Open { flow der(x) == 0; }
      edge Shut -> Open when t >= 1 and 41.3 < x < 41.30001; }";
    finds(lock, "A reaches at(A.Open)");
}

#[test]
fn a_combination_lock_opens() {
    let source = "automaton A { output n: int = 0; output x: real = 1; var c: clock;
      location L { init; flow der(x) == -x * x; inv c <= 1; }
      edge L -> L when c >= 1 do n := if sin(n * n) > 0.5 then n + 1 else 0, c := 0;
      edge L -> L when c >= 1 do n := if -0.5 <= sin(n * n) <= 0.5 then n + 1 else 0, c := 0;
      edge L -> L when c >= 1 do n := if sin(n * n) < -0.5 then n + 1 else 0, c := 0; }";
    finds(source, "A reaches n == 40");
}

const SPRING: &str = "automaton Spring {
  input u: real; output x, v: real = 0;
  flow der(x) == v, der(v) == u - 49 * x - 0.1 * v;
}";

#[test]
fn resonance() {
    // The best input reaches 1.1496 by then, and a steady one 0.04.
    let source = format!(
        "{SPRING} contract Calm {{ input u: real; output x: real; assume -1 <= u <= 1; guarantee x < 1; }}
         automaton Hand {{ output u: real = 0; flow der(u) == any; inv -1 <= u <= 1; }}
         automaton Slow {{ output u: real = 0; flow der(u) in [-20, 20]; inv -1 <= u <= 1; }}"
    );
    finds(&source, "Spring satisfies Calm within 20");
    finds(&source, "Spring || Hand always x < 1 within 20");
    finds(&source, "Spring || Slow always x < 0.9 within 20");
}

#[test]
fn choices_on_bounds_and_in_curved_sets() {
    let source = "automaton A { output x, y: real; var c: clock;
      location One { init (x - 30)^2 + (y - 5)^2 <= 1; flow der(x) == 0, der(y) in [-y, y]; inv c <= 1; }
      location Two { flow der(x) == 0, der(y) == 0; }
      edge One -> Two when c == 1 do x' in [y, y + 1]; }";
    finds(source, "A reaches x > 30.9");
    finds(source, "A reaches at(A.Two) and x == y + 1 and y > 16");
    finds_none(source, "A reaches y > 16.31");
}

#[test]
fn reaching_for_every_value() {
    let source = "automaton A(k) { output x: real = 0;
      location Go { init; flow der(x) == k * (2 - x); inv x <= 1; }
      location Done { flow der(x) == 0; }
      edge Go -> Done when x >= 1; }
    automaton B(k) { output x: real = 0; flow der(x) == k; }
    automaton C(k) { output x: real = k; location L { init; flow der(x) == -x; } location M;
      edge L -> M when x > 0.5 do x := 0; edge L -> M when x < 0.6 do x := 0; }";
    finds(source, "A(k) reaches at(A.Done) for k in [0.1, 10]");
    finds(source, "A(k) reaches at(A.Done) within 1 for k in [0.7, 10]");
    finds_none(source, "A(k) reaches at(A.Done) within 1 for k in [0.69, 10]");
    finds(source, "B(k) reaches x >= 1 within 1 for k in [1, 2]");
    finds(source, "C(k) reaches at(C.M) within 0.01 for k in [0, 1]");
}

#[test]
fn a_run_passes_between_the_cases_of_its_invariant() {
    let source = "automaton A { output x: real = 1; flow der(x) == x; inv x <= 2 or x >= 2; }";
    finds(source, "A reaches x > 3");
    finds_none(&source.replace("x <= 2 or x >= 2", "x < 2 or x > 2"), "A reaches x > 3");
}

#[test]
fn a_spike_in_a_rate_is_found() {
    let source = "automaton A { var t: clock; output y: real = 0;
      flow der(y) == 1000 * exp(-1000000 * (t - 5.123)^2); }";
    finds(source, "A reaches y > 1.77 within 10");
}

#[test]
fn a_saturated_state_stays_on_its_border() {
    let source = "automaton A { output x: real = 0; output a: real = 1;
      flow der(x) == a - x / 10, der(a) == min(MOST, max(0, 5 - x)) - a; inv 0 <= a <= 1; }";
    finds(&source.replace("MOST", "1"), "A reaches x > 4.6");
    finds(&source.replace("MOST", "1"), "A reaches x > 2 and a <= 1");
    finds_none(&source.replace("MOST", "1 + 1e-14"), "A reaches x > 1");
}

#[test]
fn a_first_value_is_found_that_meets_two_equalities() {
    let source = "automaton A { output x: real in [0, 1]; var t: clock; flow der(x) == x; }
      automaton Shot { const angle in [0, 1.5]; output x, y: real = 0; var vx, vy: real;
        location Air { init vx == 10 * cos(angle) and vy == 10 * sin(angle); inv y >= 0;
          flow der(x) == vx, der(y) == vy, der(vx) == -vx / 10, der(vy) == -9.81 - vy / 10; } }";
    finds(source, "A reaches x == 2 and t == 1");
    finds_none(source, "A reaches x == 2.71828182846 and t == 1");
    finds(source, "Shot reaches y == 0 and x == 7");
}

#[test]
fn hundreds_of_lazy_steps() {
    let source = "automaton A { output n: int = 0; output x: real = 1;
      location L { init; flow der(x) == -x; } edge L -> L when x <= 0.5 do x := 1, n := n + 1; }";
    assert_eq!(last(&finds(source, "A reaches n == 500"), "n"), 500.0);
}
