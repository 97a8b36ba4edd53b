//! The monomials of a dense polynomial, and the tables that multiply them.

use std::ops::Range;
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::rounding::add_scaled;

pub(crate) const MAX_DEGREE: usize = 12;

/// All monomials up to a degree, in order of degree: 1, each symbol, then their products. A basis
/// of lower degree in the same symbols is a prefix.
#[derive(Debug)]
pub(crate) struct Basis {
    pub symbols: usize,
    pub degree: usize,
    /// Each monomial's factors, as a sorted list of symbols.
    factors: Vec<Vec<usize>>,
    index: FxHashMap<Vec<usize>, usize>,
    /// `ends[d]` counts the monomials of degree at most `d`.
    ends: Vec<usize>,
    /// `products[i][j]` is the index of the product, for each `j` that keeps it in the basis.
    products: Vec<Vec<u32>>,
    /// For each symbol `s`, the runs `m, m s, m s², …` of more than one monomial.
    runs: Vec<Vec<Vec<usize>>>,
    /// The monomials other than 1 that are squares, and so never negative.
    pub squares: Vec<usize>,
    linear: OnceLock<&'static Self>,
}

impl Basis {
    /// Bases are few and are built once, so that a polynomial need only point at its own.
    pub fn shared(symbols: usize, degree: usize) -> &'static Self {
        type Cache = Mutex<FxHashMap<(usize, usize), &'static Basis>>;
        static CACHE: LazyLock<Cache> = LazyLock::new(Cache::default);
        let degree = if symbols == 0 { 0 } else { degree.clamp(1, MAX_DEGREE) };
        let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        cache
            .entry((symbols, degree))
            .or_insert_with(|| Box::leak(Box::new(Self::new(symbols, degree))))
    }

    fn new(symbols: usize, degree: usize) -> Self {
        let (mut factors, mut ends) = (vec![Vec::new()], vec![1]);
        for count in 1..=degree {
            factors.extend((0..symbols).combinations_with_replacement(count));
            ends.push(factors.len());
        }
        let index: FxHashMap<_, _> = factors.iter().cloned().zip(0..).collect();
        let product = |left: &[usize], right: &[usize]| {
            index[&left.iter().merge(right).copied().collect::<Vec<_>>()]
        };
        let products = (factors.iter())
            .map(|left| {
                let partners = &factors[..ends[degree - left.len()]];
                partners.iter().map(|right| product(left, right) as u32).collect()
            })
            .collect();
        let runs_of = |symbol: usize| {
            let firsts = factors.iter().filter(|m| m.len() < degree && !m.contains(&symbol));
            let run = |first: &Vec<usize>| {
                (0..=degree - first.len()).map(|k| product(first, &vec![symbol; k])).collect()
            };
            firsts.map(run).collect()
        };
        let runs = (0..symbols).map(runs_of).collect();
        let is_square = |m: &Vec<usize>| m.chunks(2).all(|p| p.len() == 2 && p[0] == p[1]);
        let squares = factors.iter().positions(is_square).skip(1).collect();
        Self {
            symbols,
            degree,
            factors,
            index,
            ends,
            products,
            runs,
            squares,
            linear: OnceLock::new(),
        }
    }

    /// The basis of degree 1 in the same symbols.
    pub fn linear(&self) -> &'static Self {
        self.linear.get_or_init(|| Self::shared(self.symbols, 1))
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.factors.len()
    }

    #[inline]
    pub fn count_up_to(&self, degree: usize) -> usize {
        self.ends[degree]
    }

    #[inline]
    pub fn of_degree(&self, degree: usize) -> Range<usize> {
        (if degree == 0 { 0 } else { self.ends[degree - 1] })..self.ends[degree]
    }

    #[inline]
    pub fn factors(&self, monomial: usize) -> &[usize] {
        &self.factors[monomial]
    }

    pub fn find(&self, factors: &[usize]) -> Option<usize> {
        self.index.get(factors).copied()
    }

    pub fn runs(&self, symbol: usize) -> &[Vec<usize>] {
        &self.runs[symbol]
    }

    /// The most pairs of monomials that have the same product.
    pub fn pairs_per_product(&self) -> usize {
        self.len().min(1 << self.degree)
    }

    /// `sum += factor * left * right`, without the terms above `degree`.
    #[inline(always)]
    pub fn add_product(
        &self,
        sum: &mut [f64],
        factor: f64,
        (left, right): (&[f64], &[f64]),
        degree: usize,
    ) {
        let count = self.ends[degree];
        add_scaled(&mut sum[..count], factor * right[0], left);
        add_scaled(&mut sum[1..count], factor * left[0], &right[1..]);
        for left_degree in 1..degree {
            let partners = &right[1..self.ends[degree - left_degree]];
            for monomial in self.of_degree(left_degree) {
                let scale = factor * left[monomial];
                if scale != 0.0 {
                    for (partner, &target) in partners.iter().zip(&self.products[monomial][1..]) {
                        sum[target as usize] += scale * partner;
                    }
                }
            }
        }
    }
}
