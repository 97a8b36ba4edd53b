//! Takes compositions apart, and puts them together again.

use hybrid_core::Role;
use hybrid_logic::Name;
use hybrid_model::Report;
use hybrid_model::design::{Body, Part, Shape};

pub(crate) fn with_role(part: &Part, role: Role) -> impl Iterator<Item = Name> {
    part.interface.variables.values().filter(move |it| it.role == role).map(|it| it.name)
}

/// The operands of `||`, to any depth.
pub(crate) fn leaves(part: &Part) -> Vec<&Part> {
    match &part.shape {
        Shape::Parallel(parts) => {
            parts.iter().flat_map(|part| hybrid_core::deep(|| leaves(part))).collect()
        }
        _ => vec![part],
    }
}

/// How many of its agents take a step to start.
pub(crate) fn starters(part: &Part) -> usize {
    match &part.shape {
        Shape::Block(block) => usize::from(
            matches!(&block.body, Body::Mode(mode) if mode.is_agent && !mode.submodes.is_empty()),
        ),
        shape => shape.children().iter().map(starters).sum(),
    }
}

/// The parts in parallel. `None` if there are none.
pub(crate) fn joined(parts: &[Part]) -> Result<Option<Part>, String> {
    match parts {
        [] | [_] => Ok(parts.first().cloned()),
        [first, ..] => Part::parallel(parts.to_vec(), first.span, &mut Report::default())
            .map(Some)
            .ok_or_else(|| "the other parts do not compose".into()),
    }
}
