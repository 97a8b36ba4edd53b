use hybrid_logic::{Answer, Budget, Formula, Function, Term, Var, eliminate, satisfy, simplify};

use crate::random::{Class, Random, seeds};
use crate::satisfy::{n, reals};
use crate::z3;

fn without(var: &Term, formula: Formula) -> String {
    let vars = Vec::from_iter(var.variables());
    eliminate(&vars, &formula, &Budget::default()).map_or("none".into(), |it| it.to_string())
}

#[test]
fn results_are_compact() {
    let [x, y, z] = reals();
    assert_eq!(without(&x, y.below(&x) & x.at_most(&z)), "y < z");
    let either =
        (x.below(&n(1)) & x.above(&y)) | (x.at_least(&n(1)) & x.below(&n(2)) & x.above(&y));
    assert_eq!(without(&x, either & x.below(&n(9))), "y < 2");
    let p = Formula::from(Var::bool("p"));
    let cases = Formula::ite(p, y.above(&n(1)), y.above(&n(0))) & y.below(&n(5));
    let result = eliminate(&[Var::bool("p")], &cases, &Budget::default());
    assert_eq!(result.map(|it| it.size()), Some(7));
}

#[test]
fn integers() {
    let ([x, ..], k) = (reals(), Term::from(Var::int("k")));
    let m = Term::from(Var::int("m"));
    assert_eq!(without(&k, k.above(&m) & k.below(&n(4))), "m <= 2");
    assert_eq!(without(&k, m.equals(&(&k * n(2)))), "none");
    let bounded = without(&k, x.equals(&(&k * n(2))) & k.at_least(&n(0)) & k.at_most(&n(1)));
    assert!(bounded == "x == 0 or x == 2" || bounded == "x == 2 or x == 0", "{bounded}");
}

#[test]
fn nonlinear_terms() {
    let [x, y, z] = reals();
    let sine = |term: &Term| Term::apply(Function::Sin, term.clone());
    assert_eq!(without(&x, x.equals(&(&y * &z)) & sine(&x).above(&n(0))), "sin(y * z) > 0");
    assert_eq!(without(&x, x.above(&sine(&y)) & x.below(&n(0))), "sin(y) < 0");
    assert_eq!(without(&x, (&x * &x).equals(&n(2)) & y.above(&n(0))), "y > 0");
    assert_eq!(without(&x, sine(&x).equals(&y)), "none");
    let root = Term::apply(Function::Sqrt, y.clone());
    let defined = eliminate(&[Var::real("x")], &x.equals(&root), &Budget::default()).unwrap();
    assert_eq!(satisfy(&(defined & y.below(&n(0))), &Budget::default()), Answer::Unsat);
}

fn agrees_with_z3(class: Class, least_percent: usize) {
    let mut claims = Vec::new();
    let vars = Random::new(class, 0);
    for seed in seeds(60) {
        let formula = Random::new(class, seed).conjunction(2 + seed as usize % 3, seed as u32 % 3);
        let bound = [vars.numbers[0], vars.booleans[0], vars.numbers[1]];
        let bound = &bound[..2 + seed as usize / 9 % 2];
        if let Some(result) = eliminate(bound, &formula, &Budget::new(3_000_000)) {
            assert!(!result.mentions_any(|var| bound.contains(&var)));
            claims.push((z3::formula(&(&formula & !&result)), false));
            let never = z3::for_all(bound, &!formula);
            claims.push((format!("(and {} {never})", z3::formula(&result)), false));
        }
    }
    assert!(claims.len() * 50 >= seeds(60).count() * least_percent, "{} results", claims.len() / 2);
    if matches!(class, Class::Integer | Class::Mixed) {
        // Z3 often fails to eliminate an integer; the test at points covers that direction.
        claims.retain(|(claim, _)| !claim.contains("forall"));
    }
    z3::confirm(&[vars.numbers, vars.booleans].concat(), &claims);
}

#[test]
fn reals_agree_with_z3() {
    agrees_with_z3(Class::Real, 100);
}

#[test]
fn integers_agree_with_z3() {
    agrees_with_z3(Class::Integer, 70);
    agrees_with_z3(Class::Mixed, 60);
}

#[test]
fn polynomials_agree_with_z3() {
    agrees_with_z3(Class::Polynomial, 50);
}

#[test]
fn results_agree_with_satisfiability_at_points() {
    let mut compared = [0, 0];
    for class in [Class::Integer, Class::Mixed, Class::Partial] {
        for seed in seeds(80) {
            let mut random = Random::new(class, seed);
            let (formula, var) = (random.conjunction(3, seed as u32 % 2), random.numbers[0]);
            let Some(result) = eliminate(&[var], &formula, &Budget::default()) else { continue };
            for _ in 0..10 {
                let mut point = random.point();
                point.remove(&var);
                match (
                    satisfy(&formula.assign(&point), &Budget::default()),
                    result.evaluate(&point),
                ) {
                    (Answer::Undecided, _) | (_, Err(hybrid_logic::EvalError::Inexact)) => {}
                    (answer, value) => {
                        compared[usize::from(answer == Answer::Unsat)] += 1;
                        assert_eq!(
                            answer != Answer::Unsat,
                            value == Ok(true),
                            "{formula} at {point:?}: {result}"
                        );
                    }
                }
            }
        }
    }
    assert!(compared.iter().all(|count| *count > 2 * seeds(80).count()), "only {compared:?}");
}

#[test]
fn simplifying_keeps_the_meaning() {
    let mut claims = Vec::new();
    for seed in seeds(100) {
        let formula = Random::new(Class::Mixed, seed).formula(4);
        let simpler = simplify(&formula, &Budget::default());
        assert!(simpler.size() <= formula.size());
        claims.push((z3::formula(&!Formula::iff(formula, simpler)), false));
    }
    let random = Random::new(Class::Mixed, 0);
    z3::confirm(&[random.numbers, random.booleans].concat(), &claims);
}
