//! True statements about monomials that the simplex can use, although it takes them for unknowns.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::Sign;
use crate::polynomial::Polynomial;
use crate::solve::Solver;
use crate::{Budget, Exhausted, Formula, Function, Linear, Rational, Relation, Term, TermKind};

/// Products are formed among this many comparisons at most.
const MAX_FACTORS: usize = 24;
/// Pairs are formed among this many applications of functions at most.
const MAX_APPLICATIONS: usize = 8;

const MAX_SQUARES: usize = 8;

fn bases(solver: &Solver) -> BTreeSet<Term> {
    solver.monomials().flat_map(Term::powers).map(|(base, _)| base.clone()).collect()
}

/// Requires that no fact is false. Where one is undefined, it says nothing.
fn require(solver: &mut Solver, facts: Vec<Formula>) -> Result<(), Exhausted> {
    facts.iter().try_for_each(|fact| solver.exclude(&!fact))
}

/// Signs of products, and ranges, identities and monotony of functions.
pub(super) fn require_facts(solver: &mut Solver) -> Result<(), Exhausted> {
    let bases = bases(solver);
    let mut facts = Vec::from_iter(bases.iter().flat_map(about_base));
    require(solver, std::mem::take(&mut facts))?;
    facts.extend(solver.monomials().flat_map(about_monomial));
    let applications = bases.iter().filter(|base| matches!(base.kind(), TermKind::Apply(..)));
    let applications = Vec::from_iter(applications.take(MAX_APPLICATIONS));
    facts.extend(applications.iter().tuple_combinations().filter_map(|(a, b)| about_pair(a, b)));
    require(solver, facts)
}

fn same_order(first: (&Term, &Term), second: (&Term, &Term)) -> Formula {
    Formula::iff(first.0.below(first.1), second.0.below(second.1))
        & Formula::iff(first.0.above(first.1), second.0.above(second.1))
}

fn about_base(base: &Term) -> Vec<Formula> {
    let (zero, one) = (Term::zero(), Term::one());
    match base.kind() {
        TermKind::Pi => {
            let millionths = |count| Term::from(Rational::new(count, 1_000_000));
            vec![base.above(&millionths(3_141_592)), base.below(&millionths(3_141_593))]
        }
        TermKind::RealPower(..) => vec![base.at_least(&zero)],
        TermKind::Apply(Function::Sqrt, inner) => vec![
            base.at_least(&zero),
            base.powi(2).equals(inner),
            same_order((base, &zero), (inner, &zero)),
        ],
        TermKind::Apply(Function::Exp, inner) => vec![
            base.above(&zero),
            base.at_least(&(inner + &one)),
            same_order((base, &one), (inner, &zero)),
        ],
        TermKind::Apply(Function::Ln, inner) => {
            vec![base.at_most(&(inner - &one)), same_order((base, &zero), (inner, &one))]
        }
        TermKind::Apply(function @ (Function::Sin | Function::Cos), inner) => {
            let square = |function| Term::apply(function, inner.clone()).powi(2);
            let mut facts = vec![base.at_most(&one), base.at_least(&-&one)];
            facts.push((square(Function::Sin) + square(Function::Cos)).equals(&one));
            facts.extend(
                (*function == Function::Sin).then(|| same_order((base, inner), (&zero, inner))),
            );
            facts
        }
        _ => Vec::new(),
    }
}

fn about_monomial(monomial: &Term) -> Vec<Formula> {
    let powers = Vec::from_iter(monomial.powers());
    if matches!(powers[..], [(_, 1)]) {
        return Vec::new();
    }
    let zero = Term::zero();
    let vanishes = Formula::any(powers.iter().map(|(base, _)| base.equals(&zero)));
    let odd = powers.iter().filter(|(_, exponent)| exponent % 2 != 0);
    let is_negative = odd.fold(Formula::constant(false), |so_far, (base, _)| {
        !Formula::iff(so_far, base.below(&zero))
    });
    let mut facts = vec![
        Formula::iff(monomial.equals(&zero), vanishes.clone()),
        vanishes | Formula::iff(monomial.below(&zero), is_negative),
    ];
    for (base, exponent) in powers {
        if exponent < 0 && matches!(base.kind(), TermKind::Sum(_)) {
            let others = monomial
                .powers()
                .map(|(other, power)| other.powi(power + i32::from(other == base)));
            facts.push((monomial * base).equals(&Term::product(others)));
        }
    }
    facts
}

fn about_pair(first: &Term, second: &Term) -> Option<Formula> {
    let (TermKind::Apply(function, left), TermKind::Apply(other, right)) =
        (first.kind(), second.kind())
    else {
        return None;
    };
    (function == other).then(|| match function {
        Function::Sqrt | Function::Exp | Function::Ln => same_order((first, second), (left, right)),
        _ => Formula::implies(left.equals(right), first.equals(second)),
    })
}

/// Consequences of `signs`: products of two of them, and the squares that complete each.
pub(super) fn require_products(
    solver: &mut Solver,
    signs: &[Sign],
    budget: &Budget,
) -> Result<(), Exhausted> {
    let bases = bases(solver);
    let mut known = BTreeSet::from_iter(solver.monomials().cloned());
    let mut factors = Vec::from_iter(signs.iter().take(MAX_FACTORS).cloned());
    for root in
        bases.iter().filter(|base| matches!(base.kind(), TermKind::Apply(Function::Sqrt, _)))
    {
        factors.push((Linear::unknown(root.clone()), Relation::Ge));
        known.insert(root.powi(2));
    }
    let is_base = |key: &Term| matches!(Vec::from_iter(key.powers())[..], [(_, 1)]);
    let is_flat = |sign: &Sign| sign.0.terms().iter().all(|(key, _)| is_base(key));
    let mut products = Vec::new();
    for (index, first) in factors.iter().enumerate() {
        let free = bases.iter().map(|base| (Linear::unknown(base.clone()), Relation::Eq));
        let free = Vec::from_iter(free.filter(|_| first.1 == Relation::Eq));
        for second in factors[index..].iter().chain(&free) {
            budget.spend(8 * (first.0.terms().len() * second.0.terms().len()) as u64)?;
            let product = first.0.times(&second.0);
            let mut curved = product.terms().iter().map(|(key, _)| key).filter(|key| !is_base(key));
            let is_useful = match is_flat(first) && is_flat(second) {
                true => curved.any(|key| known.contains(key)),
                false => curved.all(|key| known.contains(key)),
            };
            let relation = match (first.1, second.1) {
                (Relation::Eq, _) | (_, Relation::Eq) => Relation::Eq,
                (Relation::Gt, Relation::Gt) => Relation::Gt,
                _ => Relation::Ge,
            };
            products.extend(is_useful.then(|| product.compared(relation)));
        }
    }
    for (polynomial, _) in signs.iter().take(MAX_FACTORS) {
        for side in completed_squares(polynomial) {
            let (side, zero) = (side.to_term(), Term::zero());
            products.push(side.powi(2).at_least(&zero));
            products.push(Formula::iff(side.powi(2).equals(&zero), side.equals(&zero)));
        }
    }
    require(solver, products)
}

/// The polynomials whose squares make up this one, as far as Lagrange's method finds them.
fn completed_squares(polynomial: &Polynomial) -> Vec<Polynomial> {
    let (mut rest, mut sides) = (polynomial.clone(), Vec::new());
    let degree = |key: &Term| key.powers().map(|(_, exponent)| exponent).sum::<i32>();
    let is_square =
        |key: &Term| key.powers().all(|(_, exponent)| exponent > 0 && exponent % 2 == 0);
    while sides.len() < MAX_SQUARES && rest.terms().len() <= MAX_FACTORS {
        let squares = rest.terms().iter().filter(|(key, _)| is_square(key));
        let Some((square, lead)) = squares.max_by_key(|(key, _)| degree(key)).cloned() else {
            break;
        };
        let root = Term::product(square.powers().map(|(base, exponent)| base.powi(exponent / 2)));
        let root = Linear::unknown(root);
        let halved = rest.times(&root.power(-1)).scaled(&(Rational::new(1, 2) / &lead));
        let whole =
            halved.terms().iter().filter(|(key, _)| key.powers().all(|(_, power)| power > 0));
        let side = Linear::new(whole.cloned(), halved.constant.clone());
        let side = side.plus_scaled(&Rational::new(1, 2), &root);
        rest = rest.plus_scaled(&-lead, &side.power(2));
        sides.push(side);
    }
    sides
}
