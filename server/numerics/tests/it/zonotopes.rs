//! Each operation keeps the image of every sampled point.

use hybrid_logic::Interval;
use hybrid_numerics::{Row, Zonotope};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

const SIZE: usize = 3;

fn vector(random: &mut SmallRng) -> [f64; SIZE] {
    [(); SIZE].map(|()| f64::from(random.random_range(-8..=8)) / 4.0)
}

fn form(random: &mut SmallRng) -> Vec<(usize, Interval)> {
    vector(random).into_iter().map(Interval::point).enumerate().collect()
}

fn value(form: &Row, point: &[f64]) -> f64 {
    form.iter().map(|(index, factor)| factor.mid() * point[*index]).sum()
}

/// A zonotope and one of its points, all in numbers of few digits, so that floats are exact.
fn sample(random: &mut SmallRng) -> (Zonotope, [f64; SIZE]) {
    let mut point = vector(random);
    let mut set = Zonotope::from_box(&point.map(|at| Interval::new(at, at + 0.5)));
    for _ in 0..5 {
        let (generator, share) = (vector(random), f64::from(random.random_range(-1..=1)));
        set.add_generator(generator.map(Interval::point));
        (0..SIZE).for_each(|index| point[index] += share * generator[index]);
    }
    (set, point)
}

#[test]
fn no_operation_loses_a_point() {
    let random = &mut SmallRng::seed_from_u64(1);
    for _ in 0..500 {
        let ((set, point), one, other) = (sample(random), form(random), form(random));
        let around = |form: &Row| Interval::new(-0.25, 0.0) + value(form, &point);
        let assigned = [value(&one, &point) + 1.0, point[1], 2.0];
        let assignments = [(0, &one[..], Interval::UNIT), (2, &[][..], Interval::point(2.0))];
        assert!(!set.misses(&[(&one, around(&one)), (&other, around(&other))]));
        for (result, point) in [
            (set.assigned(&assignments), assigned),
            (set.narrowed(&one, around(&one)).unwrap(), point),
            (set.projected(&one, around(&one), &set.best_gain(&one)), point),
            (set.projected(&one, around(&one), &vector(random)), point),
            (set.reduced(2), point),
        ] {
            assert!(result.sides().iter().zip(point).all(|(side, at)| side.contains(at)));
            assert!(result.range(&other).contains(value(&other, &point)));
        }
    }
}

#[test]
fn the_sides_follow_a_new_generator() {
    let mut set = Zonotope::from_box(&[Interval::UNIT; 2]);
    assert_eq!(set.sides(), [Interval::UNIT; 2]);
    set.add_generator([Interval::ONE; 2]);
    assert!(set.sides().iter().all(|side| side.contains(2.0) && !side.contains(2.001)));
}
