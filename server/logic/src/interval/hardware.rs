//! Quotients and roots by `inari`, which uses the processor's directed rounding.
//!
//! Sums and products stay in plain floating point: they fill the hot loops, and a change of the
//! rounding mode for each makes them two to four times as slow. The test compares all of them.
//!
//! Our intervals are the non-empty ones of IEEE 1788, which `inari` implements. Neither operation
//! makes an empty one of them. If one did, it would become the whole line.

use super::Interval;

#[inline]
fn theirs(ours: Interval) -> inari::Interval {
    (ours.lo, ours.hi).try_into().unwrap_or(inari::Interval::ENTIRE)
}

/// `inari` signs a zero end by its side. Adding zero drops that sign.
#[inline]
fn ours(theirs: inari::Interval) -> Interval {
    Interval::new(theirs.inf() + 0.0, theirs.sup())
}

#[inline]
pub(super) fn over_positive(dividend: Interval, divisor: Interval) -> Interval {
    ours(theirs(dividend) / theirs(divisor))
}

/// No member of `square` is negative.
pub(super) fn sqrt(square: Interval) -> Interval {
    ours(theirs(square).sqrt())
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use rand::SeedableRng;
    use rand::rngs::SmallRng;

    use super::super::portable;
    use super::super::tests::random_interval;
    use super::*;

    /// `inari` is always tightest. Ours may be one float wider if an end underflows or overflows.
    #[track_caller]
    fn assert_agree(portable: Interval, hardware: Interval, arguments: [Interval; 2]) {
        let widened = Interval::new(hardware.lo.next_down(), hardware.hi.next_up());
        assert!(portable.encloses(hardware) && widened.encloses(portable), "{arguments:?}");
        let is_ordinary = |end: f64| end == 0.0 || (1e-100..1e100).contains(&end.abs());
        if arguments.iter().all(|it| is_ordinary(it.lo) && is_ordinary(it.hi)) {
            assert_eq!(portable, hardware, "{arguments:?}");
        }
    }

    #[test]
    fn inari_and_the_portable_operations_agree() {
        let sizes = [0.0, 5e-324, f64::MIN_POSITIVE, 0.1, 1.0, 3.0, f64::MAX, f64::INFINITY];
        let ends = sizes.into_iter().flat_map(|size| [size, -size]);
        let special = ends.clone().cartesian_product(ends).map(|(lo, hi)| Interval::new(lo, hi));
        let mut random = SmallRng::seed_from_u64(4);
        let all = special.chain((0..300).map(|_| random_interval(&mut random))).collect_vec();
        for (&a, &b) in all.iter().cartesian_product(&all) {
            assert_agree(a + b, ours(theirs(a) + theirs(b)), [a, b]);
            assert_agree(a - b, ours(theirs(a) - theirs(b)), [a, b]);
            assert_agree(a * b, ours(theirs(a) * theirs(b)), [a, b]);
            if b.lo > 0.0 {
                assert_agree(portable::over_positive(a, b), over_positive(a, b), [a, b]);
            }
        }
        for square in all.into_iter().map(Interval::abs) {
            assert_agree(portable::sqrt(square), sqrt(square), [square; 2]);
        }
    }
}
