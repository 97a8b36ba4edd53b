//! What every engine is given besides its query: a budget of work, progress, the cache and source places.
//!
//! All sharing is by work, never by the clock: `lanes` runs attempts side by side, and `rounds`
//! rations the steps that may never end. The time limit only ends the whole. So on one thread, a
//! longer limit continues the same work.

mod lanes;
mod rounds;
mod turns;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use hybrid_logic::Budget;
use hybrid_protocol::{Outcome, Place, Progress, Span};

pub use self::lanes::Lane;
use self::rounds::Round;
pub use self::turns::Pace;
use self::turns::Seat;
use crate::Fingerprint;

/// The work that takes about a millisecond. Engines charge theirs in the units of the logic.
pub const MILLISECOND: u64 = 40_000;
/// What it costs to ask whether to stop, so that no loop is free.
const POLL: u64 = 50;
/// Of a thread that runs engines. Terms are walked recursively, and may be deep.
pub const STACK_BYTES: usize = 64 << 20;

/// The outside world, as the caller of a job supplies it. The defaults do nothing.
pub trait Host: Sync {
    fn progress(&self, _: Progress) {}

    /// The outcome that was stored for an obligation.
    fn load(&self, _: Fingerprint) -> Option<Outcome> {
        None
    }

    fn store(&self, _: Fingerprint, _: &Outcome) {}
}

/// A host with no cache, to which progress is of no interest.
impl Host for () {}

#[derive(Clone)]
pub struct Context<'a> {
    pub host: &'a dyn Host,
    /// How many threads the job may keep busy.
    pub threads: usize,
    /// How many it does, besides its first.
    extra_threads: Arc<AtomicUsize>,
    locate: &'a (dyn Fn(Span) -> Option<Place> + Sync),
    deadline: Instant,
    budget: Budget,
    cancelled: Arc<AtomicBool>,
    seat: Option<Arc<Seat>>,
    round: Option<Arc<Round>>,
}

impl<'a> Context<'a> {
    pub fn new(
        host: &'a dyn Host,
        locate: &'a (dyn Fn(Span) -> Option<Place> + Sync),
        timeout: Duration,
    ) -> Self {
        const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
        let (deadline, cancelled) = (Instant::now() + timeout.min(YEAR), Arc::default());
        Self {
            host,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            extra_threads: Arc::default(),
            locate,
            deadline,
            budget: Budget::unlimited().until(deadline).cancelled_by(Arc::clone(&cancelled)),
            cancelled,
            seat: None,
            round: None,
        }
    }

    /// Counts work that the logic has not. Other lanes may have their turn before it returns, so
    /// hold no lock that they need.
    pub fn charge(&self, work: u64) {
        _ = self.budget.spend(work);
    }

    /// Whether work or time is up, or the answer is no longer needed. Cheap enough for every loop.
    pub fn should_stop(&self) -> bool {
        self.budget.spend(POLL).is_err() || self.is_late()
    }

    pub fn is_late(&self) -> bool {
        Instant::now() >= self.deadline
    }

    pub fn time_left(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    /// A budget for the logic that charges this context, and ends when it should stop.
    pub fn budget(&self) -> Budget {
        self.budget.portion(u64::MAX)
    }

    /// The work that it has been charged, since it was limited or became a lane.
    pub fn spent(&self) -> u64 {
        self.budget.spent()
    }

    /// A context that stops after this much work.
    pub fn limited(&self, work: u64) -> Self {
        Self { budget: self.budget.portion(work), ..self.clone() }
    }

    /// For work whose result others share, and which no lane's end may therefore cut short.
    pub fn unmetered(&self) -> Self {
        Self { budget: self.budget.apart(), seat: None, ..self.clone() }
    }

    /// A context that can be cancelled on its own, and stops when this one does.
    pub fn branch(&self) -> Self {
        let cancelled = Arc::default();
        let budget = self.budget().cancelled_by(Arc::clone(&cancelled));
        Self { budget, cancelled, ..self.clone() }
    }

    /// A branch with a share, from 0 to 1, of the time that is left. No verdict may depend on one.
    pub fn share(&self, share: f64) -> Self {
        self.at_most(self.time_left().mul_f64(share))
    }

    /// A branch that ends after this time at the latest. No verdict may depend on one.
    pub fn at_most(&self, time: Duration) -> Self {
        let (deadline, branch) = (Instant::now() + self.time_left().min(time), self.branch());
        Self { deadline, budget: branch.budget.clone().until(deadline), ..branch }
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    pub fn report(&self, message: impl Into<String>) {
        self.host.progress(Progress { message: message.into(), ..Progress::default() });
    }

    pub fn place(&self, span: Span) -> Option<Place> {
        (self.locate)(span)
    }
}
