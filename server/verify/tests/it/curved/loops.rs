//! Loops that noise or a wave keeps going for ever. The bounds of a proof must contain the true
//! extremes, which here are sums over an impulse response, or the peaks of a closed form.

use std::time::Duration;

use hybrid_verify::problem::Finding;
use itertools::Itertools;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Question, seeds};

/// Proves that `x` stays below `margin` times its true peak, and no bound of the proof cuts that off.
/// A run to a quarter of the peak must be found.
#[track_caller]
fn encloses(model: &str, peak: f64, margin: f64) {
    let question = Question::new(model, &format!("x > {:.6}", margin * peak), None);
    let context = hybrid_verify::Context::new(&(), &|_| None, Duration::from_secs(120));
    let Finding::Unreachable { bounds, .. } =
        hybrid_verify::nonlinear::prove(&question.problem, &context)
    else {
        panic!("not proved:\n{}", question.source)
    };
    let most = bounds.values().next().map_or(f64::INFINITY, |range| range.hi());
    assert!(most >= peak * (1.0 - 1e-9), "{most} is below {peak}:\n{}", question.source);
    let near = Question::new(model, &format!("x > {:.6}", peak / 4.0), None);
    assert!(near.is_reached(Duration::from_secs(120)), "not reached:\n{}", near.source);
}

fn hundredths(random: &mut SmallRng, range: std::ops::RangeInclusive<i32>) -> f64 {
    f64::from(random.random_range(range)) / 100.0
}

/// In each period it takes one of the updates `x := a * x + b * y + u, y := x`.
fn filter(updates: &[[f64; 2]]) -> String {
    let edges = updates.iter().map(|[a, b]| {
        format!("edge L -> L when c >= 1 do x := {a} * x + {b} * y + u, y := x, c := 0;")
    });
    format!(
        "automaton A {{ input u: real; output x, y: discrete real = 0; var c: clock;
           location L {{ init; inv c <= 1, -1 <= u <= 1; }} {} }}",
        edges.format(" ")
    )
}

fn worst([a, b]: [f64; 2]) -> f64 {
    let response = std::iter::successors(Some([1.0, 0.0]), |[x, y]| Some([a * x + b * y, *x]));
    response.take(5000).map(|[x, _]| f64::abs(x)).sum()
}

#[test]
fn noisy_filters() {
    for seed in seeds(8) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (radius, cosine) = (hundredths(random, 60..=95), hundredths(random, -90..=99));
        let update = [2.0 * radius * cosine, -radius * radius];
        encloses(&filter(&[update]), worst(update), 1.1);
    }
}

#[test]
fn noisy_filters_that_may_switch() {
    for seed in seeds(4) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let first = [hundredths(random, 110..=140), -hundredths(random, 60..=70)];
        let second = [first[0] + hundredths(random, -2..=2), first[1] - 0.01];
        encloses(&filter(&[first, second]), worst(first).max(worst(second)), 1.6);
    }
}

#[test]
fn a_slow_drift_is_not_taken_for_rest() {
    let model = "automaton A { input u: real; output x: discrete real in [-50, 50]; var c: clock;
      location L { init; inv c <= 1, -1 <= u <= 1; }
      edge L -> L when c >= 1 do x := 0.99 * x + 0.6 * u, c := 0; }";
    encloses(model, 60.0, 1.05);
}

#[test]
fn a_lag_driven_by_two_waves() {
    for seed in seeds(6) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (decay, shift) = (hundredths(random, 50..=150), hundredths(random, 0..=300));
        let (base, start) = (hundredths(random, 200..=400), hundredths(random, 0..=100));
        let waves = [[2.0 * base, 0.0], [-3.0 * base, shift]];
        let steady = |time: f64| {
            let answer = |[speed, shift]: [f64; 2]| {
                let (sin, cos) = (speed * time + shift).sin_cos();
                (decay * sin - speed * cos) / (decay * decay + speed * speed)
            };
            waves.map(answer).iter().sum::<f64>()
        };
        let exact = |age: f64| steady(start + age) - steady(start) * (-decay * age).exp();
        let peak = (0..300_000).map(|step| exact(f64::from(step) * 1e-4)).fold(0.0, f64::max);
        let model = format!(
            "automaton A {{ var t: clock = {start}; output x: real = 0;
               flow der(x) == sin(2 * {base} * t) + sin({shift} - 3 * {base} * t) - {decay} * x; }}"
        );
        encloses(&model, peak, 1.05);
    }
}
