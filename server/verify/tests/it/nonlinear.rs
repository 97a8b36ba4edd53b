//! The engines for curved flows, called directly, so that no other engine can hide their faults.

use std::time::Duration;

use hybrid_logic::{Interval, Rational};
use hybrid_protocol::Verdict;
use hybrid_verify::problem::Finding;
use hybrid_verify::{Context, nonlinear, property, simulation};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::support::{check, example, expect, outcome};

const SWITCHING: &str = include_str!("../models/switching.hyb");
const SETTLING: &str = include_str!("../models/settling.hyb");

fn context(seconds: f64) -> Context<'static> {
    Context::new(&(), &|_| None, Duration::from_secs_f64(seconds))
}

fn finding(source: &str, name: &str, seconds: f64) -> Finding {
    nonlinear::prove(
        &property::pose(&check(source, name)).expect("it is a property"),
        &context(seconds),
    )
}

/// The bounds on the first variable that the claim names.
#[track_caller]
fn proved(source: &str, name: &str) -> Option<Interval> {
    match finding(source, name, 120.0) {
        Finding::Unreachable { bounds, .. } => bounds.into_values().next(),
        Finding::Unknown { reason } => panic!("{name}: {reason}"),
        Finding::Reached { .. } => panic!("{name}: an enclosure shows no run"),
    }
}

#[track_caller]
fn reason(source: &str, claim: &str) -> String {
    match finding(&format!("{source}\ncheck claimed: {claim};"), "claimed", 2.0) {
        Finding::Unknown { reason } => reason,
        _ => panic!("{claim} was proved"),
    }
}

#[track_caller]
fn assert_tight(bounds: Interval, [lo, hi]: [f64; 2], slack: f64) {
    assert!(bounds.lo() <= lo && hi <= bounds.hi(), "{bounds:?} misses [{lo}, {hi}]");
    assert!(lo - bounds.lo() < slack && bounds.hi() - hi < slack, "{bounds:?} is loose");
}

/// Each check is proved, and each twin is refuted and is not proved by an enclosure.
fn decide_all(source: &str) {
    let names = source.lines().filter_map(|line| line.strip_prefix("check ")?.split(':').next());
    for name in names {
        if name.ends_with("_twin") {
            assert!(!matches!(finding(source, name, 0.3), Finding::Unreachable { .. }), "{name}");
            assert_eq!(outcome(source, name).verdict, Verdict::Refuted, "{name}");
        } else {
            proved(source, name);
        }
    }
}

#[test]
fn systems_that_jump() {
    decide_all(SWITCHING);
}

#[test]
fn systems_that_only_flow() {
    decide_all(SETTLING);
}

#[test]
fn the_examples_are_proved() {
    let checks = [
        ("water_tank", "switched_is_safe smooth_is_safe"),
        ("leaky_tank", "level_is_bounded"),
        ("pitfalls", "time_stops_at_the_dip just_above stays_inside grows_no_more"),
        (
            "nonlinear_benchmarks",
            "van_der_pol coupled_van_der_pol laub_loomis_small laub_loomis_medium laub_loomis_large",
        ),
    ];
    for (file, names) in checks {
        names.split(' ').for_each(|name| assert!(proved(&example(file), name).is_some()));
    }
}

#[test]
fn bounds_are_tight() {
    let tank = "import \"water_tank.hyb\"; check safe: Switched(5.75, 7.75) satisfies SafeLevel;";
    assert_tight(proved(tank, "safe").unwrap(), [5.4939, 7.9807], 0.002);
    assert_tight(proved(&example("thermostat"), "stays_in_range").unwrap(), [15.0, 25.0], 0.01);
    assert_tight(proved(SWITCHING, "ball_speed").unwrap(), [-14.146, 10.609], 0.01);
    assert_tight(proved(SETTLING, "disturbed").unwrap(), [-1.389, 1.389], 0.1);
}

#[test]
fn an_undefined_value_is_named() {
    let tank = "automaton A { output h: real = 1; flow der(h) == -1 - sqrt(h); }";
    assert!(reason(tank, "A always h < 2").contains("`sqrt(h)`"));
    let guard = "automaton A { output x: real = 1; location L { init; flow der(x) == -2 + x^2; inv ln(x) < 5; } }";
    assert!(reason(guard, "A always x < 2 within 3").contains("`ln(x)`"));
}

#[test]
fn an_escape_blocks_a_proof() {
    for start in ["x == 1", "x >= 1"] {
        let source = format!(
            "automaton A {{ var x: real; output y: real = 0; location L {{ init {start}; flow der(x) == x^2, der(y) == -y; }} }}"
        );
        assert!(reason(&source, "A always y < 1").contains("escape to infinity"));
    }
}

#[test]
fn a_reason_says_where() {
    let source = "automaton A { output x: real = 1; location Growing { init; flow der(x) == x; } }";
    let reason = reason(source, "A always x < 5 within 2");
    assert!(
        reason.contains("in A.Growing, where the time is") && reason.contains("try"),
        "{reason}"
    );
}

#[test]
fn no_run_crosses_a_narrow_gap() {
    let source =
        "automaton A { output x: real = 1; flow der(x) == x; inv x <= 2 or x >= 2.000001; }";
    assert!(expect(Verdict::Proved, source, "A always x < 3").bounds["x"][1] < 2.001);
}

/// Two locations with random curved flows, joined by guards of each kind.
fn random_model(random: &mut SmallRng) -> String {
    let mut number = |from: f64, to: f64| format!("({:.2})", random.random_range(from..to));
    let [a, b, c, d, e, f] = [(); 6].map(|()| number(-1.0, 1.0));
    let (level, period, kick) = (number(0.2, 0.9), number(0.3, 1.5), number(-0.9, 0.9));
    let mut pick = |options: &[&'static str]| options[random.random_range(0..options.len())];
    let bends =
        ["x * y", "sin(2 * x)", "abs(y)", "min(x, k)", "u", "k * y", "(if x > 0 then 1 else y)"];
    let [first, second] = [(); 2].map(|()| pick(&bends));
    let (invariant, edge) = match pick(&["urgent", "forced", "free", "timed"]) {
        "urgent" => ("true".into(), format!("urgent when x + k >= {level}")),
        "forced" => (format!("x <= {level} + 0.1"), format!("when x >= {level}")),
        "free" => ("true".into(), format!("when x == {level} and y > -1")),
        _ => (format!("c <= {period}"), format!("when c >= {period} - 0.1")),
    };
    let reset = pick(&["y := KICK * y", "y' in [y - 0.1, y]", "y := y + KICK * x", "y := y"])
        .replace("KICK", &kick);
    format!(
        "automaton A {{
          const k in [0, 0.1]; input u: real; var c: clock;
          output x: real in [0, 0.1]; output y: real in [0.4, 0.5];
          inv -0.2 <= u <= 0.2;
          location Up {{ init; inv {invariant}; flow der(x) == 1 - x + {a} * y, der(y) == {b} * x - y + {c} * {first}; }}
          location Down {{ inv c <= {period}; flow der(x) == -1 - x + {d} * {second}, der(y) == {e} * x + {f} - y; }}
          edge Up -> Down {edge} do {reset}, c := 0;
          edge Down -> Up when c >= {period} and x <= 0 do c := 0;
        }}"
    )
}

#[test]
fn simulated_runs_stay_within_the_bounds() {
    let (mut random, mut enclosed) = (SmallRng::seed_from_u64(3), 0);
    let models = std::env::var("HYBRID_RANDOM_MODELS").map_or(40, |count| count.parse().unwrap());
    for index in 0..models {
        let (model, horizon) = (random_model(&mut random), ["within 6", ""][index % 2]);
        let source = format!("{model}\ncheck wide: A always abs(x) + abs(y) < 1000 {horizon};");
        let problem = property::pose(&check(&source, "wide")).unwrap();
        // Once the share falls behind, the machine may be slow, and the proofs get more time.
        let context_of_proof = context(if 2 * enclosed + 4 < index { 10.0 } else { 1.0 });
        let Finding::Unreachable { bounds, .. } = nonlinear::prove(&problem, &context_of_proof)
        else {
            continue;
        };
        enclosed += 1;
        for seed in 0..8 {
            let until = Rational::from(if horizon.is_empty() { 20 } else { 6 });
            let (trace, _) =
                simulation::trace(&problem.system, until, seed, &context(60.0)).unwrap();
            for (var, bounds) in &bounds {
                let ends =
                    trace.iter().filter_map(|step| step.values[var.name.as_str()].parse().ok());
                let samples = trace
                    .iter()
                    .flat_map(|step| &step.samples)
                    .map(|sample| sample.values[var.name.as_str()]);
                for value in ends.chain(samples) {
                    assert!(
                        (*bounds + Interval::symmetric(1e-5)).contains(value),
                        "{var} = {value} is outside {bounds:?} in {source}"
                    );
                }
            }
        }
    }
    assert!(enclosed > models / 3, "only {enclosed} models were enclosed");
}

#[test]
fn an_input_may_jump_after_a_flow() {
    let source = "agent A {
      input u: real; output x: real = 1;
      submode Calm { flow der(x) == -x; inv u <= 1; }
      submode Alarm { flow der(x) == 0; }
      edge start -> Calm;
      edge Calm -> Alarm when u > 2 and x < 0.5;
    }";
    assert!(reason(source, "A always not at(A.Alarm)").contains("A.Alarm"));
}
