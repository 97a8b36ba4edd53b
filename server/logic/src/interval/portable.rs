//! Quotients and roots for every processor. `hardware` is the twin of this module.

use super::Interval;
use super::rounding::{div_down, div_up, sqrt_bounds};

#[inline]
pub(super) fn over_positive(dividend: Interval, divisor: Interval) -> Interval {
    Interval {
        lo: div_down(dividend.lo, if dividend.lo >= 0.0 { divisor.hi } else { divisor.lo }),
        hi: div_up(dividend.hi, if dividend.hi > 0.0 { divisor.lo } else { divisor.hi }),
    }
}

/// No member of `square` is negative.
pub(super) fn sqrt(square: Interval) -> Interval {
    Interval { lo: sqrt_bounds(square.lo).0, hi: sqrt_bounds(square.hi).1 }
}
