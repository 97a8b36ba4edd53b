//! A claim is decided however the question is put.

use hybrid_core::MILLISECOND;
use hybrid_protocol::Verdict::{Proved, Refuted, Unknown};
use hybrid_protocol::{CellVerdict, Outcome};
use hybrid_verify::{claims, maps};
use itertools::Itertools;

use crate::lanes::on_threads;
use crate::support::{check, example, expect};

/// The last of 40 lags in a row. The first tends to `gain` at most, and each other to 0.9 of the one before.
fn lags() -> String {
    let flows = (1..40).map(|k| format!("der(x{k}) == 0.9 * x{} - x{k}", k - 1)).join(", ");
    let names = (0..40).map(|k| format!("x{k}")).join(", ");
    format!(
        "automaton Lags(gain) {{ input u: real; output {names}: real = 0; inv 0 <= u <= 1;
           flow der(x0) == u + gain - 1 - x0, {flows}; }}"
    )
}

fn cells(source: &str, claim: &str) -> Vec<CellVerdict> {
    let check = check(&format!("{source}\ncheck mapped: {claim};"), "mapped");
    let map = maps::map(&check, None, &on_threads(2)).map.expect("the claim can be mapped");
    map.cells.iter().map(|cell| cell.verdict).collect()
}

fn with_work(source: &str, name: &str, milliseconds: u64) -> (Outcome, u64) {
    let context = on_threads(1).limited(milliseconds * MILLISECOND);
    (claims::decide(&check(source, name), &context), context.spent())
}

#[test]
fn what_is_proved_of_a_large_linear_model_is_mapped_too() {
    // `x39` tends to 0.01642 times the gain.
    let claim = "Lags(gain) always x39 < 0.04 for gain in [1, 2]";
    assert_eq!(expect(Proved, &lags(), claim).horizon, None);
    assert_eq!(cells(&lags(), &format!("{claim} split 2")), [CellVerdict::Holds; 2]);
    let claim = "Lags(gain) always x39 < 0.04 for gain in [1, 3]";
    expect(Refuted, &lags(), claim);
    assert_eq!(
        cells(&lags(), &format!("{claim} split 2")),
        [CellVerdict::Holds, CellVerdict::Mixed]
    );
}

#[test]
fn what_is_proved_for_all_time_is_proved_within_any_horizon() {
    let swing = "automaton Swing(top) { output x: real in [0, top]; output v: real = 0;
        flow der(x) == v, der(v) == -x - x^3 - 0.001 * v; }";
    let relay = "automaton Relay(top) { output x: real = 0;
        location Up { init; flow der(x) == 3 - x^2 / 4; inv x <= top; }
        location Down { flow der(x) == -1 - x^2; inv x >= 0; }
        edge Up -> Down when x >= top;  edge Down -> Up when x <= 0; }";
    for (source, name) in [(swing, "Swing"), (relay, "Relay")] {
        expect(Proved, source, &format!("{name}(1) always x < 1.1"));
        let proved = expect(Proved, source, &format!("{name}(1) always x < 1.1 within 10^9"));
        assert_eq!(proved.horizon, Some(1e9));
        expect(Refuted, source, &format!("{name}(1.2) always x < 1.1 within 10^9"));
    }
}

#[test]
fn a_higher_limit_changes_nothing_that_was_done_below_it() {
    let railway = example("railway");
    let (outcome, spent) = with_work(&railway, "gates_shut", 1_000_000);
    assert_eq!(outcome.verdict, Proved);
    let needed = spent / MILLISECOND + 1;
    for limit in [needed, 3 * needed] {
        let (again, spent_again) = with_work(&railway, "gates_shut", limit);
        assert_eq!((again.verdict, &again.method), (Proved, &outcome.method));
        assert!(spent_again.abs_diff(spent) < spent / 100);
    }
    assert_eq!(with_work(&railway, "gates_shut", needed / 20).0.verdict, Unknown);
}

#[test]
fn a_hard_premise_starves_no_other() {
    let source = "automaton Lorenz { output x, y, z: real = 1;
          flow der(x) == 10 * (y - x), der(y) == x * (28 - z) - y, der(z) == x * y - 8 / 3 * z; }
        automaton Lag { output w: real = 0; flow der(w) == 1 - w^3; }
        contract Tight { output x: real; guarantee x < 19.7; }
        contract Low { output w: real; guarantee w < 2; }
        contract Both { output x, w: real; guarantee x + w < 22; }
        check both: Lorenz || Lag satisfies Both using Lorenz: Tight, Lag: Low;";
    let (outcome, _) = with_work(source, "both", 500);
    let verdicts = outcome.obligations.iter().map(|it| it.outcome.verdict).collect_vec();
    assert_eq!((outcome.verdict, &verdicts[..2]), (Unknown, &[Unknown, Proved][..]));
}

#[test]
fn a_hard_cell_starves_no_other() {
    // It is chaotic in the first cell, and comes to rest in the second.
    let source = "automaton Lorenz(k) { output x, y, z: real = 1;
          flow der(x) == 10 * (y - x), der(y) == x * (28 * (1 - k)^8 - z) - y, der(z) == x * y - 8 / 3 * z; }
        check mapped: Lorenz(k) always x < 21 for k in [0, 1] split 2;";
    let context = on_threads(1).limited(2500 * MILLISECOND);
    let map = maps::map(&check(source, "mapped"), None, &context).map.unwrap();
    let verdicts = map.cells.iter().map(|cell| cell.verdict).collect_vec();
    assert_eq!(verdicts, [CellVerdict::Unknown, CellVerdict::Holds]);
}
