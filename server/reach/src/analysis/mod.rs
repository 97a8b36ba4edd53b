//! What several engines need to know of a system before they explore it.

pub mod algebra;
pub mod cone;
pub mod escape;
pub mod ranges;
