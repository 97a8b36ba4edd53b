//! Each operation on polyhedra against its definition, by elimination, which Z3 vouches for.

use hybrid_logic::{
    Budget, Constraint, Formula, Linear, Motion, Polyhedron, Rational, Relation, Term, Var,
    eliminate, entails, is_satisfiable,
};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::random::seeds;

const DIMENSION: usize = 3;

fn var(axis: usize) -> Var {
    Var::real(["a", "b", "c"][axis])
}

fn named(form: &Linear<usize>) -> Linear {
    Linear::new(
        form.terms().iter().map(|(axis, factor)| (var(*axis), factor.clone())),
        form.constant.clone(),
    )
}

fn formula(constraints: &[Constraint]) -> Formula {
    Formula::all(constraints.iter().map(|it| named(&it.form()).compared(it.relation())))
}

fn implies(premise: &Formula, conclusion: &Formula) -> bool {
    entails(premise, conclusion, &Budget::unlimited()) == Some(true)
}

fn assert_same(set: &Polyhedron, expected: &Formula) {
    let found = formula(&set.constraints());
    assert!(implies(&found, expected) && implies(expected, &found), "{found} is not {expected}");
    // The generators must describe the same set as the constraints.
    let rebuilt = Polyhedron::universe(DIMENSION).meet(&set.constraints(), &Budget::unlimited());
    assert!(rebuilt.is_ok_and(|it| it.is_some_and(|it| it.includes(set) && set.includes(&it))));
}

fn form(rng: &mut SmallRng) -> Linear<usize> {
    let is_huge = rng.random_ratio(1, 12);
    let mut number = || match rng.random_range(-3..=3) {
        3 if is_huge => Rational::new(rng.random_range(1..i64::MAX), 7),
        small => Rational::from(small % 3),
    };
    Linear::new([0, 1, 2].map(|axis| (axis, number())), number())
}

fn sample(rng: &mut SmallRng) -> (Polyhedron, Formula) {
    use Relation::*;
    loop {
        let count = rng.random_range(1..8);
        let one = |_| {
            Constraint::new(
                DIMENSION,
                &form(rng),
                [Eq, Ge, Le, Le, Ge, Gt, Lt][rng.random_range(0..7)],
            )
        };
        let constraints = Vec::from_iter((0..count).filter_map(one));
        let (set, meaning) = (
            Polyhedron::universe(DIMENSION).meet(&constraints, &Budget::unlimited()),
            formula(&constraints),
        );
        assert_eq!(
            set.as_ref().ok().map(Option::is_some),
            is_satisfiable(&meaning, &Budget::unlimited())
        );
        if let Ok(Some(set)) = set {
            assert_same(&set, &meaning);
            return (set, meaning);
        }
    }
}

#[test]
fn operations_are_exact() {
    let budget = Budget::unlimited();
    for seed in seeds(300) {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let ((first, is_first), (second, is_second)) = (sample(rng), sample(rng));
        assert_eq!(first.includes(&second), implies(&is_second, &is_first));

        let mut projected = first.clone();
        projected.forget([1], &budget).unwrap();
        assert_same(&projected, &eliminate(&[var(1)], &is_first, &budget).unwrap());

        let (value, old, mut image) = (form(rng), var(0).at(0), first.clone());
        image.assign(0, &value, &budget).unwrap();
        let relation = &is_first & named(&value).to_term().equals(&var(0).next().into());
        let relation = relation.map_vars(|it| if it == var(0) { old } else { it.now() });
        assert_same(&image, &eliminate(&[old], &relation, &budget).unwrap());

        let hull = first.hull(&second, &budget).unwrap();
        assert!(hull.includes(&first) && hull.includes(&second));
        assert!(first.widened(&hull, &[], &budget).unwrap().includes(&hull));
        for bound in first.constraints() {
            assert_eq!(hull.satisfies(&bound), second.satisfies(&bound));
        }

        let term = named(&value).to_term();
        let below = |limit: Rational| !implies(&is_first, &term.at_least(&limit.into()));
        match first.infimum(&value) {
            Some(least) => {
                assert!(!below(least.clone()) && below(least + Rational::new(1, 1 << 40)))
            }
            None => assert!(below(Rational::from(-10).pow(99).unwrap())),
        }
    }
}

#[test]
fn time_passes_exactly() {
    let budget = Budget::unlimited();
    for seed in seeds(300) {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let ((start, is_start), (rates, _)) = (sample(rng), sample(rng));
        let time = Term::from(Var::real("time"));
        let moves = rates.constraints().into_iter().map(|constraint| {
            let form = named(&constraint.form());
            let changes = form.terms().iter().map(|(var, factor)| {
                (Term::from(*var) - Term::from(var.at(0))) * Term::from(factor.clone())
            });
            let side = Term::sum(changes) + &time * Term::from(form.constant.clone());
            Formula::compare(side, constraint.relation(), Term::zero())
        });
        let relation =
            is_start.map_vars(|var| var.at(0)) & Formula::all(moves) & time.above(&Term::zero());
        let bound = [var(0).at(0), var(1).at(0), var(2).at(0), Var::real("time")];
        let later = eliminate(&bound, &relation, &budget).unwrap();
        let found = formula(&start.elapsed(&Motion::new(rates), &budget).unwrap().constraints());
        assert!(
            implies(&later, &found) && implies(&found, &(&later | is_start)),
            "{found} is not {later}"
        );
    }
}
