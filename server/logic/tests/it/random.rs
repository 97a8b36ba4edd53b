//! Seeded random formulas.

use hybrid_logic::{Formula, Function, Rational, Relation, Sort, Term, Valuation, Value, Var};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Class {
    Real,
    Integer,
    Mixed,
    Polynomial,
    /// With roots and quotients.
    Partial,
}

pub struct Random {
    rng: SmallRng,
    class: Class,
    pub numbers: Vec<Var>,
    pub booleans: Vec<Var>,
}

/// The seeds to try: `usual` of them, times `HYBRID_CAMPAIGN` if that is set.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("HYBRID_CAMPAIGN").map_or(1, |times| times.parse().unwrap_or(1))
}

impl Random {
    pub fn new(class: Class, seed: u64) -> Self {
        let numbers = match class {
            Class::Real => ["x", "y", "z", "w"].map(Var::real).to_vec(),
            Class::Integer => ["x", "y", "z"].map(Var::int).to_vec(),
            Class::Mixed => vec![Var::int("x"), Var::real("y"), Var::int("z"), Var::real("w")],
            Class::Polynomial | Class::Partial => ["x", "y", "z"].map(Var::real).to_vec(),
        };
        let booleans = ["p", "q"].map(Var::bool).to_vec();
        Self { rng: SmallRng::seed_from_u64(seed), class, numbers, booleans }
    }

    fn number(&mut self) -> Rational {
        Rational::new(self.rng.random_range(-6..=6), [1, 1, 1, 2, 3][self.rng.random_range(0..5)])
    }

    fn variable(&mut self) -> Term {
        self.numbers[self.rng.random_range(0..self.numbers.len())].into()
    }

    fn term(&mut self, depth: u32) -> Term {
        let is_curved = matches!(self.class, Class::Polynomial | Class::Partial);
        match if depth == 0 { 0 } else { self.rng.random_range(0..24) } {
            0..6 => self.variable(),
            6..9 => Term::from(self.rng.random_range(-3..=3)) * self.variable(),
            9 => Term::min(self.term(depth - 1), self.term(depth - 1)),
            10 => Term::apply(Function::Abs, self.term(depth - 1)),
            11 => Term::ite(self.formula(0), self.term(depth - 1), self.term(depth - 1)),
            12..16 if is_curved => self.term(depth - 1) * self.variable(),
            16 if self.class == Class::Partial => Term::apply(Function::Sqrt, self.term(depth - 1)),
            17 if self.class == Class::Partial => self.term(depth - 1) / self.term(depth - 1),
            12..20 => self.term(depth - 1) + self.term(depth - 1),
            _ => self.term(depth - 1) - Term::from(self.number()),
        }
    }

    pub fn formula(&mut self, depth: u32) -> Formula {
        use Relation::*;
        match self.rng.random_range(if depth == 0 { 0..6 } else { 4..16 }) {
            0 => self.booleans[self.rng.random_range(0..2)].into(),
            1..6 => {
                let relation = *[Eq, Ne, Lt, Le, Gt, Ge].choose(&mut self.rng).unwrap_or(&Eq);
                let right = if self.rng.random() { self.term(1) } else { self.number().into() };
                Formula::compare(self.term(2), relation, right)
            }
            6..11 => self.formula(depth - 1) & self.formula(depth - 1),
            11..14 => self.formula(depth - 1) | self.formula(depth - 1),
            14 => !self.formula(depth - 1),
            _ => Formula::iff(self.formula(depth - 1), self.formula(depth - 1)),
        }
    }

    pub fn conjunction(&mut self, count: usize, depth: u32) -> Formula {
        Formula::all((0..count).map(|_| self.formula(depth)))
    }

    pub fn point(&mut self) -> Valuation {
        let vars = [self.numbers.clone(), self.booleans.clone()].concat();
        let value = |var: Var| match var.sort {
            Sort::Bool => (var, Value::Truth(self.rng.random())),
            Sort::Int => (var, self.number().floor().into()),
            Sort::Real => (var, self.number().into()),
        };
        vars.into_iter().map(value).collect()
    }
}
