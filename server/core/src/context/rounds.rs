//! Rations the steps of an argument that may never end, and that it can perhaps do without.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use hybrid_logic::Budget;

use super::{Context, MILLISECOND};

/// A larger ration starts fewer arguments again, and wastes more on a step that never ends.
const FIRST_RATION: u64 = 500 * MILLISECOND;
const GROWTH: u64 = 4;

pub(super) struct Round {
    ration: u64,
    budget: Budget,
    has_run_out: AtomicBool,
}

impl Context<'_> {
    /// Starts again with larger rations, while one ran out and the result is not final. If the work
    /// ends in mid-round, the result is that of the round before.
    pub fn in_rounds<T>(&self, run: impl Fn(&Context) -> T, is_final: impl Fn(&T) -> bool) -> T {
        let (mut ration, mut earlier) = (FIRST_RATION, None);
        loop {
            let budget = self.budget();
            let round =
                Arc::new(Round { ration, budget: budget.clone(), has_run_out: false.into() });
            let result = run(&Self { budget, round: Some(round.clone()), ..self.clone() });
            if is_final(&result) || !(round.has_run_out.load(Relaxed) || self.should_stop()) {
                return result;
            } else if self.should_stop() {
                return earlier.unwrap_or(result);
            }
            (ration, earlier) = (ration.saturating_mul(GROWTH), Some(result));
        }
    }

    /// Runs a step with the ration of this round.
    pub fn rationed<T>(&self, step: impl FnOnce(&Context) -> T) -> T {
        let limited = self.limited(self.round.as_ref().map_or(FIRST_RATION, |round| round.ration));
        let result = step(&limited);
        if let Some(round) =
            self.round.as_ref().filter(|_| limited.should_stop() && !self.should_stop())
        {
            // What follows may never end either, and must not keep the step from its next ration.
            round.has_run_out.store(true, Relaxed);
            round.budget.shorten(round.ration.saturating_mul(2 * GROWTH));
        }
        result
    }
}
