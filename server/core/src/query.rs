//! The question that the reachability engines answer.

use std::sync::Arc;

use hybrid_logic::{Formula, Rational, Var};

use crate::{Stay, System};

/// Can the system reach a state that meets `goal`? For `always P`, the goal is `not P`.
#[derive(Clone)]
pub struct Query {
    pub system: Arc<dyn System>,
    /// May mention places and defined variables: read it through [`Query::goal_in`].
    pub goal: Formula,
    /// Only states up to this time count, the end included.
    pub horizon: Option<Rational>,
    /// The real variables whose bounds are wanted if the goal is unreachable.
    pub observed: Vec<Var>,
}

impl Query {
    /// The states of one control that meet the goal.
    pub fn goal_in(&self, stay: &Stay) -> Formula {
        if stay.judged { stay.meaning(&self.goal) } else { false.into() }
    }
}
