//! What the monitor needs of a notation that matches steps one for one, and counts flows as steps.
//!
//! Both sides are lowered so that a flow has a control of its own, with a step that begins it, one
//! that ends it, and a loop for any instant in between. The loop's guard is all that the flow asks
//! of a state. Where control returns from its only flow, time may also pass in place, beside such a
//! loop. The specification asks nothing more once it is in a terminal control.

use hybrid_core::{Control, Unsupported};
use hybrid_logic::{Formula, Substitution};
use hybrid_protocol::Span;

pub trait Lockstep: Send + Sync {
    /// The steps from a control of the design, by index. Time passes `in_place` if it can on both
    /// sides, and the flow's own control is then not needed.
    fn steps(&self, design: &Control, in_place: bool) -> Result<Vec<usize>, Unsupported>;

    /// The steps from a control of the specification that may answer one of the design, by index.
    /// Each comes with whether the blocks that both sides have take the same transitions.
    fn answers(
        &self,
        design: &Control,
        step: usize,
        specification: &Control,
    ) -> Result<Vec<(usize, bool)>, Unsupported>;

    /// Why no run can follow a step of the design, or with `None` the flow of its control.
    fn explain(
        &self,
        design: &Control,
        step: Option<usize>,
        runs: &[Stuck],
    ) -> Result<Explanation, Unsupported>;
}

/// A run of the specification, at the step that it cannot follow.
pub struct Stuck {
    pub control: Control,
    /// For each of its variables, their next values and their rates: a constant, or a term in
    /// unknowns.
    pub values: Substitution,
    /// What is known of those unknowns.
    pub given: Formula,
}

pub struct Explanation {
    /// Such as "the jump `A: idle -> busy`".
    pub step: String,
    pub step_spans: Vec<Span>,
    /// What the nearest steps of the specification lack.
    pub obstacles: String,
    pub obstacle_spans: Vec<Span>,
}
