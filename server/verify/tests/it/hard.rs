//! Models on which a plain method fails. Each goes through the whole portfolio.

use hybrid_protocol::Verdict::{Proved, Refuted};

use hybrid_verify::polyhedra;

use crate::affine::{holds, problem, within};
use crate::support::{example, expect};

#[test]
fn robertsons_stiff_reactions() {
    // The published value of `c` at time 40 is 0.28416.
    let source = "automaton A { output a: real = 1; output b, c: real = 0;
      flow der(a) == -0.04 * a + 1e4 * b * c, der(c) == 3e7 * b^2;
      flow der(b) == 0.04 * a - 1e4 * b * c - 3e7 * b^2; }";
    expect(Proved, source, "A always c < 0.2845 within 40");
    expect(Refuted, source, "A always c < 0.2838 within 40");
}

#[test]
fn a_fast_actuator_in_a_loop() {
    // With `y` at `x²`, the least `x` at time 10 is 0.9 / sqrt(17.2), or 0.217.
    let source = "automaton A { output x: real in [0.9, 1]; output y: real in [0, 0.1];
      flow der(x) == -x * y, der(y) == 1e5 * (x^2 - y); }";
    expect(Proved, source, "A always x > 0.215 within 10");
    expect(Refuted, source, "A always x > 0.218 within 10");
}

#[test]
fn splitting_leads_the_search_to_a_needle() {
    let source = "automaton A { const p in [0, 100]; output x: real = 0;
      flow der(x) == exp(-1e5 * (p - 61.803)^2) - x; }";
    let outcome = expect(Refuted, source, "A always x < 0.9 within 10");
    assert!(outcome.reason.unwrap().contains("x = 0.9"));
    expect(Proved, source, "A always x < 1.01 within 10");
}

#[test]
fn a_rate_that_reads_a_bounded_input_is_a_range() {
    let source = "automaton A { input u: real; output x: real = 0; var t: clock;
      output y: real;  define y = 2 * x;  inv 1 <= u <= 3;  flow der(x) == u; }";
    expect(Proved, source, "A always 2 * t <= y <= 6 * t");
    expect(Refuted, source, "A always y <= 5.9 * t");
}

const PLANT: &str = "automaton Plant { input force, gust: real;
  output p: real in [-0.1, 0.1]; output v: real = 0;
  flow der(p) == v, der(v) == sin(p) + force + gust; }
contract Near(reach) { input gust, noise: real; output p: real;
  assume -0.5 <= gust <= 0.5, -0.02 <= noise <= 0.02; guarantee -reach < p < reach; }";

#[test]
fn a_sampled_controller_holds_a_noisy_plant_for_ever() {
    // A steady gust and a steady error hold it where 5 p - sin p is 0.6, at 0.15.
    let controller = |earliest: &str, most: u32| {
        format!(
            "{PLANT} automaton Hold {{ input p, v, noise: real; output force: discrete real = 0;
               var c: clock;  location L {{ init; inv c <= 0.1; }}
               edge L -> L when c >= {earliest}
                 do c := 0, force := min({most}, max(-{most}, -5 * (p + noise) - 3 * v)); }}"
        )
    };
    expect(Proved, &controller("0.1", 3), "Plant || Hold satisfies Near(0.2)");
    expect(Refuted, &controller("0.1", 3), "Plant || Hold satisfies Near(0.14)");
    expect(Proved, &controller("0.095", 10), "Plant || Hold satisfies Near(0.4)");
}

#[test]
fn a_filter_needs_no_clock() {
    // The magnitudes of its impulse response add up to 9.27.
    let source = "automaton A { input u: real; output x, y: discrete real = 0;
      location L { init; }  edge L -> L when abs(u) <= 1 do x := 1.5 * x - 0.7 * y + u, y := x; }";
    expect(Proved, source, "A always abs(x) <= 10");
    expect(Refuted, source, "A always abs(x) <= 9");
}

#[test]
fn a_long_path_through_a_recurrence_is_replayed() {
    let source = "automaton A { output x, y: discrete real in [1, 2]; var n: int = 0;
      location L { init; }  edge L -> L do x := x + y, y := x, n := n + 1; }";
    expect(Refuted, source, "A always n < 60");
}

/// Cars that keep their distance: a gap below 1 is left only by a rate that widens it.
fn convoy(cars: usize, opening: &str) -> String {
    let gaps = Vec::from_iter((0..cars).map(|car| format!("Gap[gap := gap{car}] as car{car}")));
    format!(
        "automaton Gap {{ output gap: real = 3;
           location Cruise {{ init; inv gap >= 1; flow der(gap) in [-1, 1]; }}
           location Recover {{ inv gap <= 3; flow der(gap) in [{opening}, 3]; }}
           location Crash {{ flow der(gap) == 0; }}
           edge Cruise -> Recover when gap <= 2;  edge Recover -> Cruise when gap >= 2;
           edge Recover -> Crash when gap <= 0; }}
         system Convoy = {};",
        gaps.join(" || ")
    )
}

#[test]
fn thresholds_prove_a_convoy_and_only_a_safe_one() {
    let crashes = Vec::from_iter((0..6).map(|car| format!("at(car{car}.Crash)"))).join(" or ");
    let outcome = expect(Proved, &convoy(6, "1"), &format!("Convoy always not ({crashes})"));
    assert_eq!(outcome.method.unwrap(), "polyhedra with merging");
    expect(Refuted, &convoy(6, "-0.001"), "Convoy always not at(car3.Crash)");
}

#[test]
fn a_coarse_search_that_overtakes_the_exact_one_misses_nothing() {
    let source = "automaton A { output x: real = 2; var n: int = 0;
      location Count { init; flow der(x) == 0; }
      location Hold { flow der(x) == 0; }
      location Sink { flow der(x) == -1; }
      location Dry { flow der(x) == 0; }
      edge Count -> Count when n < 1500 do n := n + 1;
      edge Count -> Hold when n >= 1500 and x >= 1;
      edge Hold -> Sink;  edge Sink -> Hold;  edge Hold -> Dry when x < 1; }";
    let finding = within(120, |it| polyhedra::explore(&problem(source, "not at(Dry)"), it));
    assert_eq!(holds(finding), Some(false));
}

#[test]
fn a_guard_may_read_a_noisy_input() {
    // With the greatest pressure and error, the level peaks at 7.9807.
    let source = |top: &str| {
        format!(
            "{} contract Noisy {{ input pressure, error: real; output level: real;
               assume 0.3 <= pressure <= 0.33, -0.1 <= error <= 0.1;  guarantee 5.25 < level < {top}; }}",
            example("water_tank")
        )
    };
    expect(Proved, &source("8.1"), "Switched(5.75, 7.75) satisfies Noisy");
    expect(Refuted, &source("7.97"), "Switched(5.75, 7.75) satisfies Noisy");
}

#[test]
fn an_invariant_may_depend_on_the_way_in() {
    let controller = "agent Abrupt { input level: real;  output infusion: real = 1;
        submode Steady = Normal(0);
        submode Emergency { flow der(infusion) == 0; inv level <= 3 or level >= 9; }
        edge start -> Steady.begin;
        edge Steady -> Emergency when level <= 2 do infusion := 2;
        edge Steady -> Emergency when level >= 10 do infusion := 0;
        edge Emergency -> Steady when 3 <= level <= 9 do infusion := 1; }";
    let (source, tank) = (example("leaky_tank") + controller, "Tank || Abrupt");
    let outcome = expect(Proved, &source, &format!("{tank} always 2 <= level <= 10"));
    assert_eq!(outcome.method.unwrap(), "an inductive invariant");
    expect(Refuted, &source, &format!("{tank} always 2 < level < 10"));
}
