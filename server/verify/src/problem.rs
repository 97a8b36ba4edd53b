//! The question that the reachability engines answer.

use std::collections::BTreeMap;
use std::sync::Arc;

use hybrid_logic::{Formula, Interval, Rational, Var};
use hybrid_model::core::{Stay, System, Unsupported};

use crate::run::Run;

/// Can the system reach a state that meets `goal`? For `always P`, the goal is `not P`.
#[derive(Clone)]
pub struct Reachability {
    pub system: Arc<dyn System>,
    /// May mention places and defined variables: read it through [`Reachability::goal_in`].
    pub goal: Formula,
    /// Only states up to this time count, the end included.
    pub horizon: Option<Rational>,
    /// The real variables whose bounds are wanted if the goal is unreachable.
    pub observed: Vec<Var>,
}

pub enum Finding {
    /// By exact or outward-rounded arithmetic, with no undefined value on the way.
    Unreachable {
        method: String,
        /// Each encloses an observed variable over all judged states. An unbounded one may be left out.
        bounds: BTreeMap<Var, Interval>,
    },
    /// The run was replayed, and ends in the goal.
    Reached { method: String, run: Run },
    /// Says what ran out or failed, where, and what to try.
    Unknown { reason: String },
}

impl Reachability {
    /// The states of one control that meet the goal.
    pub fn goal_in(&self, stay: &Stay) -> Formula {
        if stay.judged { stay.meaning(&self.goal) } else { false.into() }
    }
}

impl From<Unsupported> for Finding {
    fn from(unsupported: Unsupported) -> Self {
        Self::Unknown { reason: unsupported.0 }
    }
}
