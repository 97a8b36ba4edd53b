use hybrid_logic::{Function, Interval, Rational, Term, Var};
use hybrid_numerics::{Field, Search, Set, Signature, Tape, TaylorModel};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

fn variables() -> [Var; 2] {
    [Var::real("x"), Var::real("y")]
}

fn random_term(random: &mut SmallRng, depth: usize) -> Term {
    if depth == 0 {
        return match random.random_range(0..3) {
            2 => Rational::new(random.random_range(-20..20), 10).into(),
            index => variables()[index].into(),
        };
    }
    let (left, right) = (random_term(random, depth - 1), random_term(random, depth - 1));
    match random.random_range(0..10) {
        0 | 1 => left - right,
        2 | 3 => left * right,
        4 => left / (Term::from(2) + right.powi(2)),
        5 => Term::apply(Function::Sin, left) + right,
        6 => Term::apply(Function::Sqrt, Term::one() + left.powi(2)),
        7 => Term::apply(Function::Exp, -left.powi(2)),
        8 => left.max(right),
        _ => Term::apply(Function::Abs, left),
    }
}

fn random_box(random: &mut SmallRng) -> [Interval; 2] {
    [(); 2].map(|()| {
        Interval::symmetric(random.random_range(0.01..0.2)) + random.random_range(-1.0..1.0)
    })
}

/// The model's values where the symbols are `at`, and the point of the box that they stand for.
fn pinned(model: &TaylorModel, at: [f64; 2]) -> Interval {
    let mut model = model.clone();
    (0..2).for_each(|axis| model.restrict(axis, at[axis].into()));
    model.range()
}

fn point_of(sides: [Interval; 2], at: [f64; 2]) -> [f64; 2] {
    [0, 1].map(|axis| sides[axis].mid() + sides[axis].radius() * at[axis])
}

fn values(tape: &Tape, point: [f64; 2]) -> Vec<f64> {
    tape.ranges(&point.map(Interval::point)).iter().map(|value| value.mid()).collect()
}

#[test]
fn models_searches_and_narrowing_keep_every_sample() {
    let mut random = SmallRng::seed_from_u64(1);
    for _ in 0..300 {
        let terms = [random_term(&mut random, 3), random_term(&mut random, 2)];
        let (tape, sides) = (Tape::new(&terms, &variables()), random_box(&mut random));
        let set = Set::from_box(&[], &sides, random.random_range(1..5), 4);
        let models = tape.enclose(set.space(), &set.models());
        let level = models[1].centre();
        let limit = models[1].clone() + Interval::point(-level);
        let search = Search { enough: f64::NEG_INFINITY, tolerance: 1e-6, splits: 20 };
        let most = search.maximum(&models[0], &[limit]);
        let mut narrowed = sides;
        let kept = tape.narrow(&mut narrowed, &[Interval::ENTIRE, Interval::new(-1e9, level)]);
        for _ in 0..20 {
            let at = [(); 2].map(|()| random.random_range(-0.999..0.999));
            let point = point_of(sides, at);
            let exact = values(&tape, point);
            assert!(
                (pinned(&models[0], at) + Interval::symmetric(1e-12)).contains(exact[0]),
                "{terms:?}"
            );
            if exact[1] < level - 1e-12 {
                assert!(most.unwrap() >= exact[0] - 1e-12, "{terms:?}");
                assert!(
                    kept.is_some() && (0..2).all(|i| narrowed[i].contains(point[i])),
                    "{terms:?}"
                );
            }
        }
    }
}

#[test]
fn simulated_runs_stay_inside_the_steps() {
    let mut random = SmallRng::seed_from_u64(2);
    let signature = Signature { states: variables().to_vec(), ..Signature::default() };
    let mut steps = 0;
    for _ in 0..60 {
        let rates = [random_term(&mut random, 2), random_term(&mut random, 2)];
        let (field, tape) = (Field::new(&rates, &signature), Tape::new(&rates, &variables()));
        let sides = random_box(&mut random);
        let mut set =
            Set::from_box(&[], &sides, random.random_range(1..4), random.random_range(3..7));
        let at = [(); 2].map(|()| if random.random() { 0.999 } else { -0.999 });
        let mut point = point_of(sides, at);
        for _ in 0..6 {
            let Ok(step) = field.step(&set, 0.25, 1e-4) else { break };
            for _ in 0..200 {
                point = runge_kutta(&tape, point, step.duration / 200.0);
                let inside = |i: usize| {
                    (pinned(&step.tube[i], at) + Interval::symmetric(1e-6)).contains(point[i])
                };
                assert!(inside(0) && inside(1), "{rates:?}");
            }
            set = step.end;
            for (model, value) in set.models().iter().zip(point) {
                assert!(
                    (pinned(model, at) + Interval::symmetric(1e-6)).contains(value),
                    "{rates:?}"
                );
            }
            steps += 1;
        }
    }
    assert!(steps > 300, "only {steps} steps were validated");
}

fn runge_kutta(tape: &Tape, point: [f64; 2], step: f64) -> [f64; 2] {
    let moved = |rates: &[f64], by: f64| [0, 1].map(|i| point[i] + by * step * rates[i]);
    let first = values(tape, point);
    let second = values(tape, moved(&first, 0.5));
    let third = values(tape, moved(&second, 0.5));
    let fourth = values(tape, moved(&third, 1.0));
    moved(&[0, 1].map(|i| first[i] + 2.0 * (second[i] + third[i]) + fourth[i]), 1.0 / 6.0)
}
