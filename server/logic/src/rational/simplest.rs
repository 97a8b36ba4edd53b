//! The number that a person would pick from a range.

use std::ops::{Bound, RangeBounds};

use super::Rational;

impl Rational {
    /// The number in `range` with the fewest decimals and, among those, the one nearest zero.
    /// `None` if the range is empty.
    pub fn simplest_in(range: impl RangeBounds<Rational>) -> Option<Self> {
        use Bound::{Excluded, Included};
        if let (Included(low) | Excluded(low), Included(high) | Excluded(high)) =
            (range.start_bound(), range.end_bound())
            && low >= high
        {
            return range.contains(low).then(|| low.clone());
        }
        if range.contains(&Self::ZERO) {
            return Some(Self::ZERO);
        }
        let (edge, direction) = match (range.start_bound(), range.end_bound()) {
            (Included(low) | Excluded(low), _) if !low.is_negative() => (low, Self::ONE),
            (_, Included(high) | Excluded(high)) => (high, -Self::ONE),
            _ => return None,
        };
        let mut step = direction;
        loop {
            let first = (edge / &step).ceil() * &step;
            let second = &first + &step;
            if let Some(found) = [first, second].into_iter().find(|it| range.contains(it)) {
                return Some(found);
            }
            step /= Self::from(10);
        }
    }
}
