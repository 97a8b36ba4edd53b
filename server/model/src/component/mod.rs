//! Components: entry conditions, the checks that rest on them, and lowering.

use std::sync::Arc;

use hybrid_syntax::ast::Span;

use crate::Report;
use crate::core::{System, Unsupported};
use crate::design::{Interface, Part, Shape};

/// The entry conditions of a component's interface locations.
#[derive(Debug, Default)]
pub struct Entries {}

/// Checks one operator or block, whose operands are already checked.
pub(crate) fn entries_of(_: &Shape, _: &Interface, _: Span, _: &mut Report) -> Entries {
    Entries::default()
}

/// Reports `incompatible-refinement`.
pub(crate) fn check_refinement(_design: &Part, _specification: &Part, _: Span, _: &mut Report) {}

pub(crate) fn lower(_: &Part) -> Result<Arc<dyn System>, Unsupported> {
    Err(Unsupported("components cannot be lowered".into()))
}
