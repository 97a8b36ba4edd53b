//! Masaccio components: jumps and flows in series.

use hybrid_logic::{Formula, Name, Var};
use hybrid_syntax::ast::Span;

use super::{Guard, Point, Update};

#[derive(Clone, Debug)]
pub struct Component {
    /// Entries, exits and hidden locations.
    pub locations: Vec<Point>,
    /// One for each source of a `jump` or `flow` statement.
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub source: Name,
    pub target: Name,
    /// A jump's may mention next values, with `x?` as `x' != x`. A flow's may mention rates.
    pub guard: Guard,
    pub kind: TransitionKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TransitionKind {
    Jump(Update),
    Flow {
        /// The `do` clause. It never gives the rate of a clock.
        rates: Formula,
        /// The written reals whose rate the flow mentions, with `any` too. The others have rate 0.
        moving: Vec<Var>,
    },
}
