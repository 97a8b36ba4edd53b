use hybrid_logic::{Function, Interval, Rational, Term, Var};
use hybrid_numerics::{Field, Regularity, Set, Signature, Surface};

fn var(name: &str) -> Term {
    Var::real(name).into()
}

fn signature(states: &[&str]) -> Signature {
    Signature {
        states: states.iter().map(|&name| Var::real(name)).collect(),
        ..Signature::default()
    }
}

fn flow(field: &Field, mut set: Set, until: f64, tolerance: f64) -> Set {
    let (mut left, mut limit) = (until, 1.0_f64);
    for _ in 0..20_000 {
        let step = field.step(&set, limit.min(left), tolerance).expect("the flow is smooth");
        (left, limit, set) = (left - step.duration, step.next_limit, step.end);
        if left <= 0.0 {
            return set;
        }
    }
    panic!("{left} of the time is left, at {:?}", set.bounds())
}

#[track_caller]
fn assert_tight(found: Interval, lo: f64, hi: f64, slack: f64) {
    assert!(found.lo() <= lo && hi <= found.hi(), "{found:?} misses [{lo}, {hi}]");
    assert!(found.width() <= hi - lo + slack, "{found:?} is far wider than [{lo}, {hi}]");
}

#[test]
fn a_rotation_does_not_wrap() {
    let field = Field::new(&[var("y"), -var("x")], &signature(&["x", "y"]));
    let set = Set::from_box(&[], &[Interval::new(1.0, 2.0), Interval::ZERO], 1, 10);
    let end = flow(&field, set, 100.0, 1e-10).bounds();
    assert_tight(end[0], 100f64.cos(), 2.0 * 100f64.cos(), 1e-5);
}

#[test]
fn a_point_follows_a_root() {
    let field = Field::new(&[-Term::apply(Function::Sqrt, var("h"))], &signature(&["h"]));
    let end = flow(&field, Set::from_box(&[], &[Interval::ONE], 1, 10), 1.5, 1e-10).bounds();
    assert_tight(end[0], 0.0625, 0.0625, 1e-7);
}

/// `x` decays at rate 1, and `y` follows `x²` at a far greater one.
fn follower(rate: i64) -> Field {
    let lag = var("x").powi(2) - var("y");
    Field::new(&[-var("x"), Term::from(rate) * lag], &signature(&["x", "y"]))
}

#[test]
fn a_stiff_flow_takes_long_steps() {
    let (field, rate) = (follower(1_000_000), 1e6_f64);
    let mut set = Set::from_box(&[], &[Interval::new(1.0, 1.5), Interval::new(0.0, 3.0)], 3, 8);
    let (mut time, mut limit, mut steps) = (0.0, 1.0_f64, 0);
    while time < 4.0 {
        let step = field.step(&set, limit.min(4.0 - time), 1e-7).unwrap();
        for share in [0.0, 0.01, 0.5, 1.0] {
            let (since, now) = (share * step.duration, time + share * step.duration);
            let within = step.at(since.into()).bounds()[1];
            for (x, y) in [(1.0, 0.0), (1.5, 3.0), (1.2, 0.5)] {
                let slow = x * x * rate / (rate - 2.0);
                let exact = slow * (-2.0 * now).exp() + (y - slow) * (-rate * now).exp();
                for found in [within, step.tube[1].range()] {
                    assert!((found + Interval::symmetric(1e-12)).contains(exact), "at {now}");
                }
            }
        }
        (time, limit, set, steps) = (time + step.duration, step.next_limit, step.end, steps + 1);
    }
    let last = (-8f64).exp() * rate / (rate - 2.0);
    assert_tight(set.bounds()[1], last, 2.25 * last, 5e-5);
    assert!(steps < 400, "{steps}");
}

#[test]
fn a_stiff_step_forgets_no_error() {
    // `a` and `b` exchange quickly, and their sum decays. All the width is in the remainder.
    let exchange = Term::from(100_000) * (var("b") - var("a"));
    let rates =
        [&exchange - var("a"), -&exchange - var("b"), Term::from(50_000) * (var("a") - var("c"))];
    let field = Field::new(&rates, &signature(&["a", "b", "c"]));
    let start = Set::from_box(&[], &[Interval::ONE, Interval::ZERO, Interval::ZERO], 1, 8);
    let start = start.shifted(&[0.01, 0.03, 0.1].map(Interval::symmetric));
    let end = flow(&field, start, 2.0, 1e-8).bounds();
    let left = (-2f64).exp();
    assert_tight(end[0], 0.48 * left, 0.52 * left, 1e-3);
    assert_tight(end[2], 0.48 * left * 1.000_021, 0.52 * left * 1.000_019, 1e-3);
}

#[test]
fn a_stiff_step_encloses_a_start_off_its_manifold() {
    let field = follower(1_000_000);
    let mut set = Set::from_box(&[], &[Interval::ONE; 2], 1, 8);
    for _ in 0..100 {
        set = field.step(&set, 1e-3, 1e-9).unwrap().end;
    }
    let set = set.shifted(&[Interval::ZERO, 1e-3.into()]);
    let step = field.step(&set, 1e-3, 1e-3).unwrap();
    assert_eq!(step.duration, 1e-3);
    assert!(step.at(Interval::ZERO).bounds()[1].contains(set.bounds()[1].mid()));
}

#[test]
fn a_wide_remainder_feels_the_curvature() {
    let field = Field::new(&[var("x").powi(2)], &signature(&["x"]));
    let start = Set::from_box(&[], &[Interval::ONE], 1, 8).shifted(&[Interval::symmetric(0.1)]);
    assert_tight(flow(&field, start, 0.5, 1e-6).bounds()[0], 0.9 / 0.55, 1.1 / 0.45, 0.4);
}

#[test]
fn a_set_with_no_states_flows() {
    let field = Field::new(&[], &Signature::default());
    let step = field.step(&Set::from_box(&[], &[], 1, 4), 2.0, 1e-6).unwrap();
    assert_eq!((step.duration, step.regularity), (2.0, Regularity::Continuous));
}

#[test]
fn an_input_may_vary_at_will() {
    let inputs = vec![(Var::real("u"), Interval::UNIT)];
    let field = Field::new(&[var("u") - var("x")], &Signature { inputs, ..signature(&["x"]) });
    let end = flow(&field, Set::from_box(&[], &[Interval::ZERO], 1, 4), 3.0, 1e-5).bounds();
    let most = 1.0 - (-3f64).exp();
    assert_tight(end[0], -most, most, 0.01);
}

#[test]
fn inputs_with_one_range_do_not_cancel() {
    let inputs = ["u", "v"].map(|name| (Var::real(name), Interval::UNIT)).to_vec();
    let wave = |input| Term::apply(Function::Sin, var("x") + var(input));
    let field = Field::new(&[wave("u") - wave("v")], &Signature { inputs, ..signature(&["x"]) });
    let end = flow(&field, Set::from_box(&[], &[Interval::ZERO], 1, 4), 0.125, 1e-5).bounds();
    assert!(end[0].contains(0.2), "{end:?}");
}

#[test]
fn a_kink_is_crossed() {
    // From 2, the state falls at rate 1 to 1, and then decays.
    let field = Field::new(&[-var("x").min(Term::one())], &signature(&["x"]));
    let end = flow(&field, Set::from_box(&[], &[2.0.into()], 1, 8), 2.0, 1e-8).bounds();
    assert_tight(end[0], (-1f64).exp(), (-1f64).exp(), 1e-4);
}

#[test]
fn each_run_meets_a_surface_at_its_own_time() {
    let rates = [var("v"), Term::from(-10), Term::one()];
    let floor = var("h") - Term::from(Rational::ZERO);
    let surface = Surface::new(&rates, &floor, &signature(&["h", "v", "t"])).unwrap();
    let set = Set::from_box(&[], &[Interval::new(1.0, 1.5), (-5.0).into(), Interval::ZERO], 4, 8);
    let end = surface.approach(&set, 1e-7).unwrap().end.bounds();
    let speed = |height: f64| (25.0 + 20.0 * height).sqrt();
    assert_tight(end[0], 0.0, 0.0, 1e-100);
    assert_tight(end[1], -speed(1.5), -speed(1.0), 0.02);
    assert_tight(end[2], (speed(1.0) - 5.0) / 10.0, (speed(1.5) - 5.0) / 10.0, 0.002);
}

#[test]
fn a_surface_that_some_runs_miss_is_refused() {
    let surface = Surface::new(&[-var("x")], &var("x"), &signature(&["x"])).unwrap();
    assert!(surface.approach(&Set::from_box(&[], &[Interval::ONE], 1, 6), 1e-6).is_none());
}
