//! Names, types, each notation's interface checks, and lowering to the core.
//!
//! Text goes into a [`Workspace`]. Out come diagnostics and [`design::Check`]s, whose parts
//! [`lower::lower`] turns into the transition system that the engines read.
//!
//! Invariants: any text is analysed without a panic; one error does not cause others; a check that
//! depends on an error is never handed out; and nothing here does input or output.

pub mod component;
mod compose;
pub mod design;
mod diagnostic;
mod elaborate;
mod limits;
mod lint;
pub mod lower;
mod moved;
pub mod names;
mod network;
mod pack;
mod report;
pub mod spelling;
pub mod wiring;
mod workspace;

pub use compose::renamed;
pub use diagnostic::{Code, Diagnostic, Severity};
pub use moved::{core, deep, print};
pub use network::flatten;
pub use pack::Checked;
pub use report::{Report, Suspicion};
pub use workspace::{Analysis, CheckEntry, Constant, Ready, Workspace, normalise};
