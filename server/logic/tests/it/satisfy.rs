use hybrid_logic::{Answer, Budget, Formula, Function, Rational, Term, Var, is_valid, satisfy};

use crate::random::{Class, Random, seeds};
use crate::z3;

pub fn reals() -> [Term; 3] {
    ["x", "y", "z"].map(|name| Var::real(name).into())
}

pub fn n(value: i64) -> Term {
    value.into()
}

fn told(formula: Formula) -> String {
    let show = |values: &hybrid_logic::Valuation| {
        let numbers = values.values().filter_map(|value| value.as_number());
        Vec::from_iter(numbers.map(Rational::to_string)).join(" ")
    };
    match satisfy(&formula, &Budget::default()) {
        Answer::Sat(values) => show(&values),
        Answer::Near(values) => format!("near {}", show(&values)),
        other => format!("{other:?}"),
    }
}

#[test]
fn witnesses_are_simple() {
    let [x, y, _] = reals();
    assert_eq!(told(x.at_least(&n(30)) & x.below(&n(31))), "30");
    assert_eq!(told(x.above(&n(30)) & x.below(&n(31))), "30.5");
    assert_eq!(told((&x * n(7)).above(&n(1)) & (&x * n(6)).below(&n(1))), "0.15");
    assert_eq!(
        told((&x * n(3)).equals(&n(1)) & (y.above(&n(5)) | y.below(&n(6)))).split(' ').next(),
        Some("1/3")
    );
    assert_eq!(told(x.equals(&n(7)) | x.below(&n(3))), "7");
    assert_eq!(told((&x - &x + &y).above(&n(2))), "0 3");
}

#[test]
fn unbounded_integers_without_a_solution() {
    let [a, b, c] = ["a", "b", "c"].map(|name| Term::from(Var::int(name)));
    assert_eq!(told(a.equals(&(&b * n(2))) & a.equals(&(&c * n(2) + n(1)))), "Unsat");
    let [x, ..] = reals();
    assert_eq!(told(x.equals(&(&a - &b)) & x.above(&n(0)) & x.below(&n(1))), "Unsat");
    assert_eq!(told((&a * &a).equals(&n(2))), "Unsat");
}

#[test]
fn nonlinear_truths() {
    let [x, y, z] = reals();
    let of = |function, term: &Term| Term::apply(function, term.clone());
    let (root, tenth) = (|term| of(Function::Sqrt, term), n(1) / n(10));
    let truths = [
        ((&x + &y).powi(2)).equals(&(&x * &x + n(2) * &y * &x + y.powi(2))),
        (&x * &x + &y * &y).at_least(&(n(2) * &x * &y)),
        Formula::implies(
            x.equals(&y),
            of(Function::Sin, &(&x * &z)).equals(&of(Function::Sin, &(&z * &y))),
        ),
        Formula::implies(x.above(&y) & y.above(&n(0)), x.powi(2).above(&y.powi(2))),
        Formula::implies(root(&x).above(&tenth), x.above(&(&tenth * &tenth))),
        Formula::implies((&x / &y).above(&n(1)) & y.above(&n(0)), x.above(&y)),
        Formula::implies(x.below(&y), of(Function::Exp, &x).below(&of(Function::Exp, &y))),
        (of(Function::Sin, &x).powi(2) + of(Function::Cos, &x).powi(2)).equals(&n(1)),
        Formula::implies(
            (x.powi(2) + y.powi(2)).at_most(&n(1)),
            (&x + &y).below(&(n(142) / n(100))),
        ),
        Formula::implies(
            x.above(&n(0)) & x.below(&n(3)),
            of(Function::Sin, &x).above(&n(0)) | x.below(&tenth),
        ),
        (x.powi(4) - x.powi(2) + n(1)).above(&n(0)),
    ];
    for truth in truths {
        assert_eq!(is_valid(&truth, &Budget::default()), Some(true), "{truth}");
    }
}

#[test]
fn irrational_witnesses() {
    let [x, y, _] = reals();
    assert_eq!(told((&x * &x).equals(&n(2)) & x.above(&n(0))), "near 1.4142135");
    assert_eq!(told((&x * &x).equals(&n(9)) & x.below(&n(0))), "-3");
    let circle = (x.powi(2) + y.powi(2)).equals(&n(3));
    assert!(told(circle & (&x * &y).equals(&n(1))).starts_with("near"));
    assert!(told(Term::apply(Function::Cos, x.clone()).equals(&x)).starts_with("near 0.73908"));
    assert!(told(Term::apply(Function::Exp, x).above(&n(5))).starts_with("near"));
}

#[test]
fn an_undefined_comparison_is_neither_true_nor_false() {
    let [x, ..] = reals();
    let root = Term::apply(Function::Sqrt, x.clone());
    assert_eq!(told(x.below(&n(0)) & (root.below(&n(1)) | root.at_least(&n(1)))), "Unsat");
    assert_eq!(told(x.equals(&n(0)) & (&x / &x).equals(&n(1))), "Unsat");
    assert_eq!(told(root.below(&n(0)) | x.equals(&n(-1))), "-1");
}

#[test]
fn a_spent_budget_decides_nothing() {
    let [x, y, _] = reals();
    assert_eq!(satisfy(&(x.above(&y) & y.above(&x)), &Budget::new(1)), Answer::Undecided);
}

fn agrees_with_z3(class: Class, undecided_per_mille: usize) {
    let (mut claims, mut undecided) = (Vec::new(), Vec::new());
    for seed in seeds(250) {
        let formula = Random::new(class, seed).conjunction(4 + seed as usize % 8, seed as u32 % 3);
        match satisfy(&formula, &Budget::default()) {
            Answer::Sat(values) => {
                assert_eq!(formula.evaluate(&values), Ok(true), "{formula}");
                assert_eq!(values.len(), formula.variables().len());
                let is_fraction = |value: &hybrid_logic::Value| {
                    value.as_number().is_some_and(|it| !it.is_integer())
                };
                assert!(
                    !values
                        .iter()
                        .any(|(var, value)| *var == Var::int(var.name) && is_fraction(value))
                );
            }
            Answer::Undecided => undecided.push(formula),
            answer => claims.push((z3::formula(&formula), answer != Answer::Unsat)),
        }
    }
    undecided.sort_by_key(Formula::size);
    let allowed = seeds(250).count() * undecided_per_mille / 1000;
    assert!(undecided.len() <= allowed, "{} undecided, such as {}", undecided.len(), undecided[0]);
    let random = Random::new(class, 0);
    z3::confirm(&[random.numbers, random.booleans].concat(), &claims);
}

#[test]
fn reals_agree_with_z3() {
    agrees_with_z3(Class::Real, 0);
}

#[test]
fn integers_agree_with_z3() {
    agrees_with_z3(Class::Integer, 0);
    agrees_with_z3(Class::Mixed, 1);
}

#[test]
fn polynomials_agree_with_z3() {
    agrees_with_z3(Class::Polynomial, 30);
}

#[test]
fn what_is_true_at_a_point_is_never_unsatisfiable() {
    let mut found = 0;
    for seed in seeds(300) {
        let mut random = Random::new(Class::Partial, seed);
        let point = random.point();
        let parts = (0..8).map(|_| random.formula(seed as u32 % 2));
        let formula =
            Formula::all(parts.filter_map(|it| Some(it.with_polarity(it.evaluate(&point).ok()?))));
        match satisfy(&formula, &Budget::new(100_000)) {
            Answer::Sat(values) => {
                assert_ne!(formula.evaluate(&values), Ok(false), "{formula}");
                found += 1;
            }
            answer => assert_ne!(answer, Answer::Unsat, "{formula}"),
        }
    }
    assert!(2 * found > seeds(300).count(), "only {found} were solved");
}
