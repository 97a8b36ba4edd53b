//! Convex sets of clock values, as matrices of bounds on differences (Dill, "Timing assumptions and
//! verification of finite-state concurrent systems"). Clock 0 is always zero.

use hybrid_logic::{Formula, Term};

/// Twice the limit, plus one unless it is strict. So a tighter bound is a smaller number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Bound(i64);

impl Bound {
    const NONE: Self = Self(i64::MAX);
    const ZERO: Self = Self::new(0, false);

    pub const fn new(limit: i64, is_strict: bool) -> Self {
        Self(2 * limit + !is_strict as i64)
    }

    pub fn limit(self) -> i64 {
        self.0 >> 1
    }

    /// That a number of ticks is within it.
    pub fn on(self, ticks: Term) -> Formula {
        match self {
            Self::NONE => true.into(),
            Self(bits) if bits & 1 == 0 => ticks.below(&self.limit().into()),
            _ => ticks.at_most(&self.limit().into()),
        }
    }

    fn plus(self, other: Self) -> Self {
        if self == Self::NONE || other == Self::NONE {
            return Self::NONE;
        }
        Self(self.0 + other.0 - ((self.0 | other.0) & 1))
    }
}

/// `clock - other` is within the bound. One of the two is clock 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Test {
    pub clock: usize,
    pub other: usize,
    pub bound: Bound,
}

/// The greatest numbers that a clock may yet be tested to be above, and to be below.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct LuBounds {
    pub lower: Option<i64>,
    pub upper: Option<i64>,
}

/// Never empty, and each bound is as tight as the others make it.
#[derive(Clone, Debug)]
pub(super) struct Zone {
    size: usize,
    bounds: Box<[Bound]>,
}

impl Zone {
    /// All values that are not negative. `size` counts clock 0.
    pub fn all(size: usize) -> Self {
        let is_zero = |index: usize| index < size || index.is_multiple_of(size + 1);
        let bound = |index| if is_zero(index) { Bound::ZERO } else { Bound::NONE };
        Self { size, bounds: (0..size * size).map(bound).collect() }
    }

    pub fn at(&self, clock: usize, other: usize) -> Bound {
        self.bounds[clock * self.size + other]
    }

    pub fn passes(&self, test: &Test) -> bool {
        self.at(test.clock, test.other) <= test.bound
    }

    pub fn within(mut self, tests: &[Test]) -> Option<Self> {
        for &Test { clock, other, bound } in tests {
            if bound.plus(self.at(other, clock)) < Bound::ZERO {
                return None;
            } else if bound >= self.at(clock, other) {
                continue;
            }
            for from in 0..self.size {
                let first = self.at(from, clock).plus(bound);
                if first >= self.at(from, other) {
                    continue;
                }
                for to in 0..self.size {
                    let through = first.plus(self.at(other, to));
                    let own = &mut self.bounds[from * self.size + to];
                    *own = through.min(*own);
                }
            }
        }
        Some(self)
    }

    pub fn elapsed(mut self) -> Self {
        (1..self.size).for_each(|clock| self.bounds[clock * self.size] = Bound::NONE);
        self
    }

    pub fn reset(mut self, resets: &[(usize, i64)]) -> Self {
        for &(clock, value) in resets {
            let (up, down) = (Bound::new(value, false), Bound::new(-value, false));
            for other in (0..self.size).filter(|other| *other != clock) {
                self.bounds[clock * self.size + other] = up.plus(self.at(0, other));
                self.bounds[other * self.size + clock] = self.at(other, 0).plus(down);
            }
        }
        self
    }

    /// Whether each point has one in `wide` that passes all the tests within the bounds that it passes,
    /// now and later (Herbreteau, Srivathsan and Walukiewicz, "Better abstractions for timed
    /// automata", which shows that looking at pairs of clocks is enough).
    pub fn is_simulated_by(&self, wide: &Self, bounds: &[LuBounds]) -> bool {
        let escapes = |low: usize, below: i64| {
            let least = self.at(0, low);
            let is_gap = |high: usize, above: i64| {
                let theirs = wide.at(high, low);
                theirs < self.at(high, low) && theirs.plus(Bound::new(-above, true)) < least
            };
            least >= Bound::new(-below, false)
                && (0..self.size).any(|high| bounds[high].lower.is_some_and(|it| is_gap(high, it)))
        };
        !(0..self.size).any(|low| bounds[low].upper.is_some_and(|below| escapes(low, below)))
    }
}
