//! Claims for all time that no enclosure proves. Each has a twin that is false, which the prover on
//! its own must not accept.

use hybrid_protocol::Verdict::Proved;
use hybrid_verify::{nonlinear, property};

use crate::affine::{holds, within};
use crate::support::{check, expect, outcome_within};

#[track_caller]
fn frontier(source: &str, holding: &str, failing: &str) {
    expect(Proved, source, &format!("A always {holding}"));
    let twin = check(&format!("{source}\ncheck twin: A always {failing};"), "twin");
    let finding = within(1, |context| nonlinear::prove(&property::pose(&twin).unwrap(), context));
    assert_ne!(holds(Some(finding)), Some(true), "{failing}");
}

#[test]
fn predators_and_prey_circle_for_ever() {
    // From (5.2, 2.2), `x - 3 ln x + y - 1.5 ln y` allows an `x` of 5.4856.
    let source = "automaton A { output x: real in [4.8, 5.2]; output y: real in [1.8, 2.2];
      flow der(x) == 1.5 * x - x * y, der(y) == x * y - 3 * y; }";
    frontier(source, "x < 5.52", "x < 5.48");
}

#[test]
fn an_epidemic_with_unknown_rates() {
    // The peak is 1 - (1 + ln(0.99 r)) / r for the greatest ratio r = 3.5, or 0.3592.
    let source = "automaton A { const spread in [0.3, 0.35]; const cure in [0.1, 0.12];
      output s: real = 0.99; output i: real = 0.01;
      flow der(s) == -spread * s * i, der(i) == spread * s * i - cure * i; }";
    frontier(source, "i < 0.38", "i < 0.359");
}

#[test]
fn a_reaction_conserves_mass() {
    let source =
        "automaton A { output s: real in [9, 10]; output e: real = 1; output c, p: real = 0;
      flow der(s) == c - 2 * s * e, der(e) == 1.5 * c - 2 * s * e;
      flow der(c) == 2 * s * e - 1.5 * c, der(p) == 0.5 * c; }";
    frontier(source, "p <= 10 and c <= 1", "p <= 9.999");
}

#[test]
fn a_logarithm_is_no_fact_where_it_is_undefined() {
    // `y + ln x` is conserved only while `x` is positive, and a jump ends that.
    let source = "automaton A { output x: real = 1; output y: real = 0;
      location L { init; flow der(x) == -x * sin(y)^2 - x, der(y) == sin(y)^2 + 1; inv y <= 2; }
      edge L -> L when y >= 1 and x > 0 do x := -x; }";
    frontier(source, "x > -0.37", "x > -0.3");
}

#[test]
fn there_and_back_at_an_unknown_speed() {
    let source = "automaton A { const v in [1, 2]; output x: real = 0; var c: clock;
      location Up { init; flow der(x) == v; inv c <= 3; }
      location Down { flow der(x) == -v; inv c <= 3; }
      edge Up -> Down when c == 3 do c := 0;  edge Down -> Up when c == 3 do c := 0; }";
    frontier(source, "0 <= x <= 6", "0 <= x < 6");
}

fn train(delay: &str) -> String {
    format!(
        "automaton A {{ output p: real = 0; output v: real in [0, 10]; var c: clock;
           location Go {{ flow der(p) == v, der(v) == 2; inv c <= {delay}; }}
           location Brake {{ init; flow der(p) == v, der(v) == -5; inv v >= 0; }}
           edge Go, Brake -> Go when 100 - p >= v^2 / 10 + 1.4 * (0.25 + 0.5 * v) do c := 0;
           edge Go -> Brake; }}"
    )
}

#[test]
fn a_train_brakes_in_time_only_if_it_looks_often_enough() {
    frontier(&train("0.5"), "p <= 100", "p <= 99.99");
    frontier(&train("0.51"), "p <= 101", "p <= 100");
}

#[test]
fn heat_stays_within_that_of_its_source() {
    let source = "automaton A { input u: real; output a, b, c, d: real = 0; inv 0 <= u <= 1;
      flow der(a) == u - 2 * a + b, der(b) == a - 2 * b + c;
      flow der(c) == b - 2 * c + d, der(d) == c - d - 0.01 * d^3; }";
    frontier(source, "0 <= d <= 1", "0 <= d <= 0.9");
}

#[test]
fn a_rate_that_is_only_bounded_may_escape() {
    let source = |limit| {
        format!(
            "automaton A {{ output x: real = 1; flow der(x) >= {limit}; }} check it: A always x >= 1;"
        )
    };
    assert_eq!(outcome_within(&source("x"), "it", 20.0).verdict, Proved);
    assert_ne!(outcome_within(&source("x^2"), "it", 1.0).verdict, Proved);
}
