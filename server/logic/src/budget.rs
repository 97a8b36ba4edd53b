//! Limits on work. Work is counted in steps, not seconds, so that answers do not depend on load.

use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

/// Enough for the questions asked on a keystroke. One unit is roughly one arithmetic operation.
const KEYSTROKE_WORK: u64 = 500_000;
/// The clock is read once in this many units.
const CLOCK_STRIDE: u64 = 1024;
/// A pacer hears of the work once in this many units.
const PACER_STRIDE: u64 = 1 << 14;

/// The work ran out, the deadline passed, or the job was cancelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exhausted;

/// Is told of the work as it is done, and may hold up the thread that does it.
pub trait Pacer: Debug + Send + Sync {
    fn pace(&self, work: u64) -> Result<(), Exhausted>;
}

/// An allowance of work, used up by every call that it is passed to. Clones share the allowance.
#[derive(Clone, Debug)]
pub struct Budget {
    meter: Arc<Meter>,
    deadline: Option<Instant>,
    cancelled: Vec<Arc<AtomicBool>>,
}

#[derive(Debug)]
struct Meter {
    limit: AtomicU64,
    spent: AtomicU64,
    is_stopped: AtomicBool,
    above: Above,
}

/// Who else hears of the work.
#[derive(Debug)]
enum Above {
    Nobody,
    Meter(Arc<Meter>),
    Pacer(Arc<dyn Pacer>),
}

impl Meter {
    fn new(limit: u64, above: Above) -> Arc<Self> {
        Arc::new(Self { limit: limit.into(), spent: 0.into(), is_stopped: false.into(), above })
    }

    fn is_empty(&self) -> bool {
        self.spent.load(Relaxed) > self.limit.load(Relaxed)
            || self.is_stopped.load(Relaxed)
            || matches!(&self.above, Above::Meter(parent) if parent.is_empty())
    }

    /// Returns what had been spent before.
    fn charge(&self, work: u64) -> u64 {
        let before = self.spent.fetch_add(work, Relaxed);
        match &self.above {
            Above::Nobody => {}
            Above::Meter(parent) => drop(parent.charge(work)),
            Above::Pacer(pacer) => {
                let strides = (before % PACER_STRIDE + work) / PACER_STRIDE;
                if strides > 0 && pacer.pace(strides * PACER_STRIDE).is_err() {
                    self.is_stopped.store(true, Relaxed);
                }
            }
        }
        before
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(KEYSTROKE_WORK)
    }
}

impl Budget {
    pub fn new(work: u64) -> Self {
        Self { meter: Meter::new(work, Above::Nobody), deadline: None, cancelled: Vec::new() }
    }

    pub fn unlimited() -> Self {
        Self::new(u64::MAX)
    }

    #[must_use]
    pub fn until(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    #[must_use]
    pub fn cancelled_by(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancelled.push(flag);
        self
    }

    /// At most `work` of this budget: what the portion spends is spent here too.
    #[must_use]
    pub fn portion(&self, work: u64) -> Self {
        Self { meter: Meter::new(work, Above::Meter(self.meter.clone())), ..self.clone() }
    }

    /// With the same deadline and cancellation, but its work is not spent here.
    #[must_use]
    pub fn apart(&self) -> Self {
        Self { meter: Meter::new(u64::MAX, Above::Nobody), ..self.clone() }
    }

    /// As [`Budget::apart`], and it ends when the pacer says so.
    #[must_use]
    pub fn paced_by(&self, pacer: Arc<dyn Pacer>) -> Self {
        Self { meter: Meter::new(u64::MAX, Above::Pacer(pacer)), ..self.clone() }
    }

    /// Allows no more than this much work from now on.
    pub fn shorten(&self, work: u64) {
        self.meter.limit.fetch_min(self.spent().saturating_add(work), Relaxed);
    }

    pub fn spend(&self, work: u64) -> Result<(), Exhausted> {
        let before = self.meter.charge(work);
        let read_clock = before == 0 || before % CLOCK_STRIDE + work >= CLOCK_STRIDE;
        if read_clock && self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.meter.is_stopped.store(true, Relaxed);
        }
        if self.is_exhausted() { Err(Exhausted) } else { Ok(()) }
    }

    pub fn is_exhausted(&self) -> bool {
        self.meter.is_empty() || self.cancelled.iter().any(|flag| flag.load(Relaxed))
    }

    pub fn spent(&self) -> u64 {
        self.meter.spent.load(Relaxed)
    }
}
