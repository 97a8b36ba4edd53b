//! What a proof leaves behind for the search for time-locks.

use std::sync::{Mutex, PoisonError};

use hybrid_core::{Context, Control};
use hybrid_logic::{Budget, Formula};
use hybrid_witness::plan::Path;

/// States that a path may lead to. It does if the search was exact.
pub struct Stall {
    pub control: Control,
    pub states: Formula,
    pub path: Path,
}

/// What a search leaves behind.
#[derive(Default)]
pub struct Explored {
    pub stalls: Vec<Stall>,
    /// Whether every reachable state in which time may stop is among them.
    pub is_complete: bool,
}

/// Collects from the search that proves, and from an exact one that it outruns.
pub struct Stalls {
    explored: Mutex<Option<Explored>>,
    budget: Budget,
}

impl Stalls {
    pub fn new(context: &Context) -> Self {
        Self { explored: Mutex::default(), budget: context.unmetered().budget() }
    }

    pub fn into_explored(self) -> Option<Explored> {
        self.explored.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// `sift` adds stalls, and tells whether it left none out. It is called only once there is a proof.
    pub(crate) fn add(
        &self,
        has_proved: bool,
        sift: impl FnOnce(&mut Vec<Stall>, &Budget) -> bool,
    ) {
        let mut explored = self.explored.lock().unwrap_or_else(PoisonError::into_inner);
        if has_proved || explored.is_some() {
            let (explored, mut stalls) = (explored.get_or_insert_default(), Vec::new());
            explored.is_complete |= sift(&mut stalls, &self.budget) && has_proved;
            explored.stalls.splice(..0, stalls);
        }
    }
}
