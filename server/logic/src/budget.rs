//! Limits on work. Work is counted in steps, not seconds, so that answers do not depend on load.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

/// Enough for the questions asked on a keystroke. One unit is roughly one arithmetic operation.
const KEYSTROKE_WORK: u64 = 500_000;
/// The clock is read once in this many units.
const CLOCK_STRIDE: u64 = 1024;

/// The work ran out, the deadline passed, or the job was cancelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exhausted;

/// An allowance of work, used up by every call that it is passed to. Clones share the allowance.
#[derive(Clone, Debug)]
pub struct Budget {
    meter: Arc<Meter>,
    deadline: Option<Instant>,
    cancelled: Vec<Arc<AtomicBool>>,
}

#[derive(Debug)]
struct Meter {
    limit: u64,
    spent: AtomicU64,
    late: AtomicBool,
    parent: Option<Arc<Meter>>,
}

impl Meter {
    fn new(limit: u64, parent: Option<Arc<Meter>>) -> Arc<Self> {
        Arc::new(Self { limit, spent: AtomicU64::new(0), late: AtomicBool::new(false), parent })
    }

    fn is_empty(&self) -> bool {
        self.spent.load(Relaxed) > self.limit
            || self.late.load(Relaxed)
            || self.parent.as_ref().is_some_and(|parent| parent.is_empty())
    }

    /// Returns what had been spent before.
    fn charge(&self, work: u64) -> u64 {
        if let Some(parent) = &self.parent {
            parent.charge(work);
        }
        self.spent.fetch_add(work, Relaxed)
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(KEYSTROKE_WORK)
    }
}

impl Budget {
    pub fn new(work: u64) -> Self {
        Self { meter: Meter::new(work, None), deadline: None, cancelled: Vec::new() }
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
        Self { meter: Meter::new(work, Some(self.meter.clone())), ..self.clone() }
    }

    pub fn spend(&self, work: u64) -> Result<(), Exhausted> {
        let before = self.meter.charge(work);
        let read_clock = before == 0 || before % CLOCK_STRIDE + work >= CLOCK_STRIDE;
        if read_clock && self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.meter.late.store(true, Relaxed);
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
