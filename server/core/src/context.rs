//! What every engine is given besides its problem: time, progress, the cache and source places.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use hybrid_logic::Budget;
use hybrid_protocol::{Outcome, Place, Progress, Span};

use crate::Fingerprint;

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
    /// How many threads the job may keep busy. Rayon's current pool has as many.
    pub threads: usize,
    locate: &'a (dyn Fn(Span) -> Option<Place> + Sync),
    deadline: Instant,
    /// Its own flag comes last, after those of the contexts that it is a branch of.
    cancelled: Vec<Arc<AtomicBool>>,
    turn: Option<Turn>,
}

impl<'a> Context<'a> {
    pub fn new(
        host: &'a dyn Host,
        locate: &'a (dyn Fn(Span) -> Option<Place> + Sync),
        timeout: Duration,
    ) -> Self {
        const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
        let deadline = Instant::now() + timeout.min(YEAR);
        let threads = rayon::current_num_threads();
        Self { host, threads, locate, deadline, cancelled: vec![Arc::default()], turn: None }
    }

    /// Whether time is up, or the answer is no longer needed. Cheap enough for every loop.
    pub fn should_stop(&self) -> bool {
        if let Some(turn) = &self.turn {
            turn.wait();
        }
        self.cancelled.iter().any(|flag| flag.load(Ordering::Relaxed)) || self.is_late()
    }

    pub fn is_late(&self) -> bool {
        Instant::now() >= self.deadline
    }

    pub fn time_left(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    /// A budget for the logic that ends when this context should stop.
    pub fn budget(&self) -> Budget {
        let budget = Budget::unlimited().until(self.deadline);
        self.cancelled.iter().fold(budget, |budget, flag| budget.cancelled_by(flag.clone()))
    }

    /// A context that can be cancelled on its own, and stops when this one does.
    pub fn branch(&self) -> Self {
        let mut branch = self.clone();
        branch.cancelled.push(Arc::default());
        branch
    }

    /// A branch with a share, from 0 to 1, of the time that is left.
    pub fn share(&self, share: f64) -> Self {
        Self { deadline: Instant::now() + self.time_left().mul_f64(share), ..self.branch() }
    }

    /// A branch that ends after this time at the latest.
    pub fn at_most(&self, time: Duration) -> Self {
        Self { deadline: Instant::now() + self.time_left().min(time), ..self.branch() }
    }

    /// A branch that shares its thread with another, and pauses in [`Context::should_stop`].
    pub fn in_turn(&self, turn: Turn) -> Self {
        Self { turn: Some(turn), ..self.branch() }
    }

    pub fn cancel(&self) {
        if let Some(own) = self.cancelled.last() {
            own.store(true, Ordering::Relaxed);
        }
    }

    pub fn report(&self, message: impl Into<String>) {
        self.host.progress(Progress { message: message.into(), ..Progress::default() });
    }

    pub fn place(&self, span: Span) -> Option<Place> {
        (self.locate)(span)
    }
}

/// One of two searches that share a core.
#[derive(Clone)]
pub struct Turn {
    pub started: Instant,
    pub proving: bool,
    /// Cleared when either search has ended.
    pub contested: Arc<AtomicBool>,
}

impl Turn {
    pub fn wait(&self) {
        let is_provers =
            || self.started.elapsed().as_millis() as u64 % ROUND_MILLIS < PROVER_MILLIS;
        while self.contested.load(Ordering::Relaxed) && is_provers() != self.proving {
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}
/// On one thread, the prover runs for the first part of each round and the falsifier for the rest.
const ROUND_MILLIS: u64 = 400;
pub const PROVER_MILLIS: u64 = 300;
