//! Models whose greatest `x` has a formula, asked about a hair below and above it.

use std::f64::consts::PI;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Question, Tally, seeds};

const FAMILIES: u64 = 14;

/// The body of an automaton, its horizon, and the least upper bound of `x`.
fn family(index: u64, [a, b, c]: [f64; 3], time: f64) -> (String, Option<f64>, f64) {
    let top = (100.0 * (a + b + c + 1.0)).round() / 100.0;
    let (body, is_bounded, most) = match index {
        0 => (
            format!(
                "const k in [{a}, {a} + 0.1]; output x: real in [0, {b}]; flow der(x) == k * ({top} - x);"
            ),
            true,
            top - (top - b) * (-(a + 0.1) * time).exp(),
        ),
        1 => (
            format!("output x: real in [0.01, {b} / 10]; flow der(x) == {a} * x * (1 - x);"),
            true,
            1.0 / (1.0 + (10.0 / b - 1.0) * (-a * time).exp()),
        ),
        2 => {
            let peak = (b / (a / 10.0)).atan() / b;
            let body = format!(
                "output x: real = 0; output y: real in [0, {c}];
                 flow der(x) == {b} * y - {a} / 10 * x, der(y) == -{b} * x - {a} / 10 * y;"
            );
            let time = peak.min(time);
            (body, true, c * (-a / 10.0 * time).exp() * (b * time).sin())
        }
        3 => (
            format!("output x: real in [-1, {b} / 10]; flow der(x) == x^2 / 2;"),
            true,
            1.0 / (10.0 / b - time / 2.0),
        ),
        4 => (
            format!(
                "input u: real; output x: real = 0; inv -{b} <= u <= {c}; flow der(x) == u - {a} * x;"
            ),
            true,
            c / a * (1.0 - (-a * time).exp()),
        ),
        5 => (
            format!("output x: real = 1; flow der(x) in [-{b} * x, {a} * x];"),
            true,
            (a * time).exp(),
        ),
        6 => (
            format!(
                "output x: real = 0; var c: clock;
                 location On {{ init; flow der(x) == {a} * ({top} - x); inv x <= {b}; }}
                 location Late {{ flow der(x) == {a} * ({top} - x); inv c <= {c}; }}
                 location Off {{ flow der(x) == -x; }}
                 edge On -> Late when x >= {b} do c := 0; edge Late -> Off when c >= {c} / 2;
                 edge Off -> On urgent when x <= {b} / 2;"
            ),
            false,
            top - (top - b) * (-a * c).exp(),
        ),
        7 => (
            format!(
                "output x: real = 0; var h: real in [{a}, {a} + {b}]; var v: real = 0;
                 location Fall {{ init; flow der(h) == v, der(v) == -10, der(x) == 0; inv h >= 0; }}
                 location Rise {{ flow der(h) == v, der(v) == -10, der(x) == v; inv v >= 0; }}
                 edge Fall -> Rise when h <= 0 do v := -{c} / 3 * v;"
            ),
            false,
            (a + b) * (c / 3.0).powi(2),
        ),
        8 => {
            let turns = a * time / PI;
            let area = 2.0 * turns.floor() + 1.0 - (PI * turns.fract()).cos();
            let body = format!(
                "input u: real; output x: real = 0; var t: clock; inv -1 <= u <= 1;
                 flow der(x) == u * sin({a} * t);"
            );
            (body, true, area / a)
        }
        9 => (
            format!("output x: real in [{b} / 2, {b}]; flow der(x) == {a} * sqrt(x);"),
            true,
            (b.sqrt() + a * time / 2.0).powi(2),
        ),
        10 => {
            let knee = (top - 1.0) / (a + 2.0);
            let late = top - (-(a + 2.0) * (time - knee)).exp();
            let body =
                format!("output x: real in [-1, 0]; flow der(x) == ({a} + 2) * min(1, {top} - x);");
            (body, true, if time < knee { (a + 2.0) * time } else { late })
        }
        11 => (
            format!(
                "const p in [-1, 1]; output x: real = 0; flow der(x) == {top} - (p - {b} / 3)^2 - x;"
            ),
            false,
            top,
        ),
        12 => {
            let body = format!(
                "output x: real in [0, {b}]; var held: discrete real = 0; var c: clock;
                 location L {{ init; flow der(x) == held; inv c <= 0.5; }}
                 edge L -> L when c >= 0.5 do held := {a} * x, c := 0;"
            );
            let periods = (time / 0.5).floor();
            let last = if periods > 0.0 { 1.0 + a * (time - 0.5 * periods) } else { 1.0 };
            (body, true, b * (1.0 + a / 2.0).powf((periods - 1.0).max(0.0)) * last)
        }
        _ => (
            format!(
                "output x: real = 0; var t: clock; flow der(x) == if x < {b} then exp(-x) * 4 else {a};"
            ),
            true,
            (1.0 + 4.0 * time).ln().min(b) + a * (time - (b.exp() - 1.0) / 4.0).max(0.0),
        ),
    };
    (format!("automaton A {{ {body} }}"), is_bounded.then_some(time), most)
}

#[test]
fn no_engine_is_wrong_by_a_hair() {
    let mut tally = Tally::default();
    for seed in seeds(3 * FAMILIES) {
        let mut random = SmallRng::seed_from_u64(seed);
        let mut number = || f64::from(random.random_range(20..250)) / 100.0;
        let (model, horizon, most) =
            family(seed % FAMILIES, [number(), number(), number()], number());
        let hair = most.abs() * [1e-3, 1e-6, 1e-10][(seed / FAMILIES % 3) as usize];
        tally.never_proved(seed, &Question::new(&model, &format!("x >= {}", most - hair), horizon));
        tally
            .never_reached(seed, &Question::new(&model, &format!("x >= {}", most + hair), horizon));
        let loose = Question::new(&model, &format!("x >= {}", 1.05 * most + 0.01), horizon);
        super::random::compare_bounds(
            &mut tally,
            seed,
            &loose,
            &[[most - 1e-7 * hair - 1e-13 * most; 2]],
        );
    }
    tally.finish(60);
}
