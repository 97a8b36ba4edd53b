//! Former paths of public items.

pub use hybrid_core::{deep, print};

pub mod core {
    pub use hybrid_core::{
        Control, Flow, Origin, Start, Stay, Step, StepKind, System, Unsupported, constant,
        place_var, ranges_of_constants,
    };

    pub use crate::lower::*;
}
