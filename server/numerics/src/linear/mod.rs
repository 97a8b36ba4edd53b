//! Validated solutions of `der(z) == A z`, for hundreds of coordinates.
//!
//! Constants and inputs are coordinates with a row of zeros. Vectors move by plain floating-point
//! products, with `A` forward or with its transpose backward, where they are linear forms. Each
//! step adds its error to a ball, and one bound on the norm of `exp(A t)` (`growth`) carries all
//! those errors to the end, so nothing wraps. All of that happens in coordinates that are scaled by
//! powers of two to make the norm of `A` small (`balance`).

mod balance;
mod flowpipe;
mod growth;
mod solution;
mod support;
mod trajectory;

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use hybrid_logic::Interval;

use self::growth::Growth;
use crate::matrix::Matrix;
use crate::rounding::{above, add_scaled, length, roundoff};
use crate::zonotope::Row;

pub use support::{Chord, SupportFunction, SupportStep};
pub use trajectory::{Advance, Trajectory};

/// How much more than many base steps the exponential of one long step may err.
const SQUARING_LOSS: f64 = 200.0;

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Forward,
    Backward,
}

pub struct LinearFlow {
    size: usize,
    /// A coordinate is its scale times its scaled value.
    scales: Vec<f64>,
    /// Row, column and value of the scaled matrix.
    entries: Vec<(usize, usize, f64)>,
    /// The same, by direction, if it has too many entries to go through them one by one.
    dense: Option<[Matrix; 2]>,
    /// At least the Euclidean norm of every matrix whose entries are no larger.
    norm: f64,
    /// What one product with it errs by, for a vector of length 1.
    error: f64,
    /// Whether a coordinate stands still.
    is_frozen: Vec<bool>,
    /// The rate of each coordinate that only frozen ones drive, such as a clock. Not scaled.
    constant_rates: Vec<Option<Vec<(usize, Interval)>>>,
    exponentials: RefCell<BTreeMap<i32, Rc<Exponential>>>,
    growths: RefCell<BTreeMap<i32, Growth>>,
    work: Cell<u64>,
}

/// The exponential for a time that is a power of two.
struct Exponential {
    matrix: Matrix,
    transposed: OnceCell<Matrix>,
    /// At least the norm of its entries' magnitudes.
    norm: f64,
    /// At least the norm of its distance from the exact one. Infinite if it is too coarse to use.
    error: f64,
}

impl LinearFlow {
    /// Each row is the rate of one coordinate. `None` if a coefficient is out of all proportion.
    pub fn new(rates: &[Vec<(usize, Interval)>]) -> Option<Self> {
        let entries = rates.iter().enumerate().flat_map(|(row, rate)| {
            let nonzero = rate.iter().filter(|(_, value)| *value != Interval::ZERO);
            nonzero.map(move |&(column, value)| (row, column, value))
        });
        let entries: Vec<_> = entries.collect();
        let is_sane = |value: Interval| value.mignitude() > 1e-60 && value.magnitude() < 1e60;
        entries.iter().all(|(.., value)| is_sane(*value)).then_some(())?;
        let scales = balance::scales(rates.len(), &entries);
        let scaled = entries.iter().map(|&(i, j, value)| (i, j, value * (scales[j] / scales[i])));
        let flow = Self::of_scaled(scaled.collect(), scales);
        let is_constant = |rate: &Row| rate.iter().all(|(column, _)| flow.is_frozen[*column]);
        let constant_rates =
            rates.iter().map(|rate| is_constant(rate).then(|| rate.clone())).collect();
        Some(Self { constant_rates, ..flow })
    }

    fn of_scaled(exact: Vec<(usize, usize, Interval)>, scales: Vec<f64>) -> Self {
        let size = scales.len();
        let matrix_of = |part: fn(Interval) -> f64| {
            let mut matrix = Matrix::zero(size, size);
            exact.iter().for_each(|&(row, column, value)| matrix[(row, column)] += part(value));
            matrix
        };
        let (norm, slack) =
            (matrix_of(Interval::magnitude).norm(), matrix_of(Interval::radius).norm());
        let mut counts = vec![[0_usize; 2]; size];
        for &(row, column, _) in &exact {
            counts[row][0] += 1;
            counts[column][1] += 1;
        }
        let longest = counts.iter().flatten().max().copied().unwrap_or(0);
        let dense = (exact.len() * 5 > size * size && size > 8).then(|| matrix_of(Interval::mid));
        Self {
            size,
            scales,
            entries: exact.iter().map(|&(row, column, value)| (row, column, value.mid())).collect(),
            dense: dense.map(|matrix| [matrix.clone(), matrix.transposed()]),
            norm: norm.max(1e-30),
            error: above(slack + roundoff(longest + 3, norm)),
            is_frozen: counts.iter().map(|[in_row, _]| *in_row == 0).collect(),
            constant_rates: Vec::new(),
            exponentials: RefCell::default(),
            growths: RefCell::default(),
            work: Cell::new(0),
        }
    }

    /// The exponent of the longest step, among the powers of two, on which the series converges fast.
    pub fn base(&self) -> i32 {
        (-self.norm.log2()).floor() as i32
    }

    /// About how many multiplications were made since the last call.
    pub fn take_work(&self) -> u64 {
        self.work.take()
    }

    fn spend(&self, work: usize) {
        self.work.set(self.work.get() + work as u64 + 100);
    }

    /// `factor * A * vector`
    fn times(&self, direction: Direction, factor: f64, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.size];
        match (&self.dense, direction) {
            (Some(matrices), _) => product = matrices[direction as usize].applied(vector),
            (None, Direction::Forward) => {
                self.entries.iter().for_each(|&(i, j, a)| product[i] += a * vector[j])
            }
            (None, Direction::Backward) => {
                self.entries.iter().for_each(|&(i, j, a)| product[j] += a * vector[i])
            }
        }
        self.spend((4 * self.entries.len()).min(self.size * self.size) + 8 * self.size);
        product.iter_mut().for_each(|entry| *entry *= factor);
        product
    }

    /// The coordinates that can ever differ from zero, and so can err, if only these do at first.
    fn dependents(&self, direction: Direction, first: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut is_reached = vec![false; self.size];
        first.for_each(|index| is_reached[index] = true);
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for &(row, column, _) in &self.entries {
                let (from, to) =
                    if direction == Direction::Forward { (column, row) } else { (row, column) };
                has_grown |= is_reached[from] && !std::mem::replace(&mut is_reached[to], true);
            }
        }
        is_reached
    }

    fn exponential(&self, exponent: i32) -> Rc<Exponential> {
        if let Some(known) = self.exponentials.borrow().get(&exponent) {
            return known.clone();
        }
        let (mut matrix, error) =
            if exponent <= self.base() { self.summed(exponent) } else { self.squared(exponent) };
        // Tiny entries would make all products slow.
        matrix.entries.iter_mut().filter(|it| it.abs() < 1e-80).for_each(|it| *it = 0.0);
        let exponential = Exponential {
            norm: matrix.norm(),
            matrix,
            transposed: OnceCell::new(),
            error: above(error + 1e-70),
        };
        self.exponentials.borrow_mut().entry(exponent).or_insert(Rc::new(exponential)).clone()
    }

    /// The exponential by its series, and its error.
    fn summed(&self, exponent: i32) -> (Matrix, f64) {
        let (mut entries, mut errors) = (Vec::new(), Vec::new());
        for unit in Matrix::identity(self.size).columns() {
            let (column, error) = self.series(Direction::Forward, unit, 2_f64.powi(exponent));
            entries.extend(column);
            errors.push(error);
        }
        (Matrix { rows: self.size, entries }, length(&errors))
    }

    /// The exponential as the square of that for half the time, and its error.
    fn squared(&self, exponent: i32) -> (Matrix, f64) {
        let half = self.exponential(exponent - 1);
        let square = half.matrix.times(&half.matrix);
        self.spend(self.size.pow(3) / 2);
        if half.error.is_infinite() {
            return (square, f64::INFINITY);
        }
        self.spend(self.size.pow(3) / 2);
        let inherited = half.error * (2.0 * half.matrix.tight_norm() + half.error);
        let error = inherited + roundoff(self.size + 1, half.norm * half.norm);
        let by_steps = (self.exponential(self.base()).error + roundoff(self.size, 1.0))
            * 2_f64.powi(exponent - self.base());
        let is_usable = error <= (SQUARING_LOSS * by_steps).min(1e-7) * square.norm().max(1.0);
        (square, if is_usable { error } else { f64::INFINITY })
    }

    /// Whether a step of this power of two is accurate.
    pub fn can_step(&self, exponent: i32) -> bool {
        (self.base() + 1..=exponent).all(|longer| self.exponential(longer).error.is_finite())
    }

    /// The longest step, of at most `limit` and at most the power of two, that is cheap and accurate.
    fn step_within(&self, limit: f64, mut exponent: i32) -> f64 {
        if limit <= 2_f64.powi(self.base().min(exponent)) {
            return limit;
        }
        exponent = exponent.min(limit.log2().floor() as i32);
        exponent -= i32::from(2_f64.powi(exponent) > limit);
        let usable = (self.base() + 1..=exponent)
            .take_while(|longer| self.exponential(*longer).error.is_finite());
        2_f64.powi(usable.last().unwrap_or(exponent.min(self.base())))
    }

    /// The vector after a time, and its error. The time is a power of two, or at most the base step.
    fn moved(&self, direction: Direction, vector: &[f64], time: f64) -> (Vec<f64>, f64) {
        let exponent = time.log2().round() as i32;
        let is_sparse = self.entries.len() * 50 < self.size * self.size;
        if time != 2_f64.powi(exponent) || (exponent < self.base() && is_sparse) {
            return self.series(direction, vector, time);
        }
        let exponential = self.exponential(exponent);
        let mut moved = match direction {
            Direction::Forward => exponential.matrix.applied(vector),
            Direction::Backward => exponential
                .transposed
                .get_or_init(|| exponential.matrix.transposed())
                .applied(vector),
        };
        moved.iter_mut().filter(|entry| entry.abs() < 1e-160).for_each(|entry| *entry = 0.0);
        self.spend(self.size * self.size);
        (
            moved,
            above((exponential.error + roundoff(self.size + 1, exponential.norm)) * length(vector)),
        )
    }

    /// Sums the series of the exponential, from its small end.
    fn series(&self, direction: Direction, vector: &[f64], time: f64) -> (Vec<f64>, f64) {
        let norm_bound = self.norm_bound(time);
        let terms = self.terms(direction, vector, time, 1e-17 * length(vector) / norm_bound, 60);
        let mut sum = vec![0.0; self.size];
        let mut error = terms.last().map_or(0.0, |last| norm_bound * (last.length + last.error));
        for term in terms.iter().rev().skip(1) {
            add_scaled(&mut sum, 1.0, &term.vector);
            error += term.error + roundoff(1, length(&sum));
        }
        (sum, above(error))
    }

    /// At least the norm of the exponential up to a time, and near it for short times.
    fn norm_bound(&self, time: f64) -> f64 {
        (Interval::point(self.norm) * time).exp().hi()
    }

    /// `(A time)^k vector / k!` from `k = 0`, up to at least `k = 3` and the first that is negligible.
    fn terms(
        &self,
        direction: Direction,
        vector: &[f64],
        time: f64,
        negligible: f64,
        most: usize,
    ) -> Vec<Term> {
        let mut terms = vec![Term { vector: vector.to_vec(), length: length(vector), error: 0.0 }];
        for order in 1..=most {
            let (last, factor) = (&terms[order - 1], time / order as f64);
            let vector = self.times(direction, factor, &last.vector);
            let error = above(factor * (self.norm * last.error + self.error * last.length));
            let length = length(&vector);
            // Past this point a stiff system only amplifies the rounding errors.
            let is_noise = length < error;
            terms.push(Term { vector, length, error });
            if order >= 3 && (length <= negligible || is_noise) {
                break;
            }
        }
        terms
    }
}

struct Term {
    vector: Vec<f64>,
    length: f64,
    /// At least its distance from the exact one.
    error: f64,
}
