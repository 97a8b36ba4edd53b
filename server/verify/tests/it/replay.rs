//! The replay on its own. Each proposal that it accepts has a twin that is no run.

use hybrid_core::Query;
use hybrid_logic::{Budget, Rational, Term, Var};
use hybrid_witness::replay::{AffineFlow, Exponentials, Input, Leg, Replayer, Waypoint, exact};

use crate::affine::problem;

/// The query of an automaton with this body. Its goal is the negation of the claim.
fn query(body: &str, claim: &str) -> Query {
    problem(&format!("automaton A {{ {body} }}"), claim)
}

fn var(query: &Query, name: &str) -> Var {
    query.system.variables().iter().find(|it| it.name.as_str() == name).unwrap().var
}

/// From the state in which all is zero.
fn certifies(query: &Query, inputs: Vec<Input>, duration: i64, until: Option<Term>) -> bool {
    let control = query.system.starts().unwrap().remove(0).control;
    let start = Replayer::new(&*query.system, &control, [].into(), Budget::unlimited()).unwrap();
    let (coordinates, duration) = (Vec::new(), duration.into());
    let flow = AffineFlow { coordinates, inputs, step: 0.125, duration, until, observed: &[] };
    start.flow_affine(&flow, &Exponentials::default()).and_then(|it| it.finish(query)).is_ok()
}

/// `x` is `1 - cos(t)`.
const WAVE: &str = "output x, v: real = 0; flow der(x) == v, der(v) == 1 - x;";

#[test]
fn an_affine_flow_keeps_its_invariant_on_the_way() {
    for (bound, exists) in [("2.01", true), ("1.99999", false)] {
        let query = query(&format!("{WAVE} inv x <= {bound};"), "v >= 0");
        assert_eq!(certifies(&query, Vec::new(), 6, None), exists, "{bound}");
    }
}

#[test]
fn an_affine_flow_ends_in_the_goal_and_in_time() {
    for (claim, exists) in [("x < 1.98", true), ("x < 1.99", false), ("x < 1 within 2.9", false)] {
        assert_eq!(certifies(&query(WAVE, claim), Vec::new(), 3, None), exists, "{claim}");
    }
}

#[test]
fn a_crossing_is_exact_and_comes_within_its_bound() {
    let query = query(&format!("{WAVE} inv 2 * x <= 2;"), "x != 1");
    let level = Term::from(var(&query, "x")) - Term::one();
    assert!(certifies(&query, Vec::new(), 2, Some(level.clone())));
    assert!(!certifies(&query, Vec::new(), 1, Some(level)));
}

#[test]
fn a_signal_stays_within_its_bounds() {
    let free = "input u: real; output x: real = 0; inv -1 <= u <= 1; flow der(x) == u - x;";
    let rated = "output u, x: real = 0; flow -u - 1 <= der(u) <= 1 - u, der(x) == u - x;";
    for (body, is_rate) in [(free, false), (rated, true)] {
        let query = query(body, "x < 0.1");
        let u = var(&query, "u");
        for (peak, exists) in [(1.0, true), (1.0_f64.next_up(), false), (f64::NAN, false)] {
            let (rate, signal) = (is_rate.then(|| -Term::from(u)), vec![0.5, peak, 0.5]);
            let inputs = vec![Input { var: u, rate, signal }];
            assert_eq!(certifies(&query, inputs, 4, None), exists, "{body} {peak}");
        }
    }
}

#[test]
fn a_variable_with_a_rate_is_no_input() {
    let query = query(WAVE, "x < 5");
    let inputs = vec![Input { var: var(&query, "x"), rate: None, signal: vec![6.0; 8] }];
    assert!(!certifies(&query, inputs, 1, None));
}

#[test]
fn a_straight_flow_is_checked_at_its_ends_and_between_them() {
    for (rest, end, exists) in [
        ("flow 1 <= der(x) <= 2;", 4, true),
        ("flow 1 <= der(x) <= 2;", 5, false),
        ("flow der(x) == 2; inv x != 3;", 4, false),
        ("flow der(x) == 2; inv x < 4;", 4, false),
        ("flow der(x) == if x < 4 then 2 else 1;", 4, true),
        ("flow der(x) == if x < 3 then 2 else 1;", 4, false),
        ("flow der(x) == if x > 0 then 2 else -1;", 4, false),
        ("flow der(x) == 0;", 4, false),
    ] {
        let query = query(&format!("output x: real = 0; {rest}"), "x < 1");
        let control = query.system.starts().unwrap().remove(0).control;
        let run = [(Leg::Start, 0), (Leg::Delay(2.into()), end)].map(|(by, x)| {
            let values = [(var(&query, "x"), Rational::from(x).into())].into();
            Waypoint { by, control: control.clone(), values }
        });
        assert_eq!(exact(&*query.system, &run, &Budget::unlimited()).is_ok(), exists, "{rest}");
    }
}
