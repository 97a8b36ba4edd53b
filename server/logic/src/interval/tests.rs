use dashu::rational::RBig;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Interval, Partial};

fn exact(number: f64) -> RBig {
    RBig::try_from(number).unwrap()
}

fn random_float(random: &mut SmallRng) -> f64 {
    let digits = random.random_range(-1.0..1.0);
    match random.random_range(0..8) {
        0 | 1 => f64::from(random.random_range(-40..40)) / 8.0,
        2 => digits * 2f64.powi(random.random_range(-1022..1023)),
        3 => digits * f64::MIN_POSITIVE,
        4 => [1f64.next_down(), 1f64.next_up(), -f64::MAX, 2f64.next_down()]
            [random.random_range(0..4)],
        _ => digits * 10.0,
    }
}

pub(super) fn random_interval(random: &mut SmallRng) -> Interval {
    Interval::point(random_float(random)).hull(Interval::point(random_float(random)))
}

fn assert_encloses(result: Interval, value: &RBig) {
    assert!(
        result.lo() == f64::NEG_INFINITY || exact(result.lo()) <= *value,
        "{result:?} misses {value}"
    );
    assert!(
        result.hi() == f64::INFINITY || exact(result.hi()) >= *value,
        "{result:?} misses {value}"
    );
}

fn assert_tightest(result: Interval, value: &RBig) {
    assert_encloses(result, value);
    let is_strictly_inside = exact(result.lo()) < *value && *value < exact(result.hi());
    assert!(
        result.is_point() || (is_strictly_inside && result.lo().next_up() == result.hi()),
        "{result:?}"
    );
}

#[test]
fn arithmetic_encloses_the_exact_result_at_every_corner() {
    let mut random = SmallRng::seed_from_u64(1);
    for _ in 0..3000 {
        let (left, right) = (random_interval(&mut random), random_interval(&mut random));
        for first in [left.lo(), left.mid(), left.hi()].map(exact) {
            assert_encloses(left.powi(3), &first.pow(3));
            assert_encloses(left.powi(4), &first.pow(4));
            for second in [right.lo(), right.hi()].map(exact) {
                assert_encloses(left + right, &(&first + &second));
                assert_encloses(left - right, &(&first - &second));
                assert_encloses(left * right, &(&first * &second));
                if !second.is_zero() {
                    assert_encloses(
                        left.divide(right).where_defined().unwrap(),
                        &(&first / &second),
                    );
                }
            }
        }
    }
}

#[test]
fn operations_on_points_are_tightest() {
    let mut random = SmallRng::seed_from_u64(2);
    for _ in 0..20_000 {
        let [first, second] = [(); 2].map(|()| random_float(&mut random));
        if ![first, second].iter().all(|number| (1e-100..1e100).contains(&number.abs())) {
            continue;
        }
        let left = Interval::point(first);
        assert_tightest(left + second, &(exact(first) + exact(second)));
        assert_tightest(left * second, &(exact(first) * exact(second)));
        assert_tightest(left / second, &(exact(first) / exact(second)));
        let root = left.abs().sqrt().total().unwrap();
        assert!(
            exact(root.lo()).pow(2) <= exact(first.abs())
                && exact(first.abs()) <= exact(root.hi()).pow(2)
        );
        assert!(root.hi() <= root.lo().next_up());
    }
}

#[test]
fn unbounded_ends_stay_meaningful() {
    assert_eq!(Interval::ENTIRE * Interval::ZERO, Interval::ZERO);
    assert_eq!(Interval::NON_NEGATIVE * Interval::new(-1.0, 0.0), -Interval::NON_NEGATIVE);
    assert_eq!(Interval::NON_NEGATIVE - Interval::NON_NEGATIVE, Interval::ENTIRE);
    assert_eq!(Interval::ONE / (Interval::NON_NEGATIVE + 1.0), Interval::new(0.0, 1.0));
    assert_eq!(Interval::ENTIRE.exp(), Interval::NON_NEGATIVE);
    assert_eq!(Interval::ENTIRE.powi(3), Interval::ENTIRE);
    assert_eq!(Interval::point(f64::NAN), Interval::ENTIRE);
}

#[test]
fn partial_operations_say_where_they_are_defined() {
    assert_eq!(Interval::new(-1.0, 4.0).sqrt(), Partial::Partly(Interval::new(0.0, 2.0)));
    assert_eq!(Interval::new(0.0, 4.0).sqrt(), Partial::Total(Interval::new(0.0, 2.0)));
    assert_eq!(Interval::new(-1.0, 0.0).ln(), Partial::Nowhere);
    assert_eq!(Interval::new(0.0, 1.0).ln(), Partial::Partly(-Interval::NON_NEGATIVE));
    assert_eq!(Interval::ONE.divide(Interval::ZERO), Partial::Nowhere);
    assert_eq!(Interval::new(1.5, 1.6).tan(), Partial::Partly(Interval::ENTIRE));
    assert_eq!(
        Interval::point(-2.0).pow(Interval::point(-2.0)),
        Partial::Total(Interval::point(0.25))
    );
    assert_eq!(Interval::point(-2.0).pow(Interval::point(1.5)), Partial::Nowhere);
    assert_eq!(Interval::ZERO.pow(Interval::point(1.5)), Partial::Total(Interval::ZERO));
}

#[test]
fn transcendental_functions_enclose_their_samples() {
    let mut random = SmallRng::seed_from_u64(3);
    for _ in 0..5000 {
        let start = random.random_range(-20.0..20.0);
        let range = Interval::new(start, start + random.random_range(0.01..4.0));
        let sample = random.random_range(range.lo()..range.hi());
        assert!(
            range.sin().contains(sample.sin()) && range.cos().contains(sample.cos()),
            "{range:?}"
        );
        assert!(range.exp().contains(sample.exp()));
        assert!(range.tan().where_defined().unwrap().contains(sample.tan()));
        assert!(range.abs().ln().where_defined().unwrap().contains(sample.abs().ln()));
    }
    assert!(Interval::PI.sin().contains(0.0) && Interval::PI.sin().width() < 1e-15);
    assert_eq!(Interval::ZERO.cos(), Interval::ONE);
}
