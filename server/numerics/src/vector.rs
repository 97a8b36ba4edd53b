//! Runs inner loops with the widest vector instructions that this processor has.
//!
//! No multiplication and addition are fused and no sum is reordered, so the results are the same
//! bit for bit on every processor.

/// What `work` calls must be inlined into it to gain anything.
#[inline(always)]
pub(crate) fn widely<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        #[expect(unsafe_code, reason = "the processor was just found to have these instructions")]
        return unsafe { with_avx2(work) };
    }
    work()
}
