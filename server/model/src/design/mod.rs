//! A model with its names resolved, its types checked and its arguments put in.
//!
//! A block's formulas use the names that the block declares. [`crate::wiring`] says which variable
//! of a whole system each of them is.

mod automaton;
mod block;
mod check;
mod component;
mod interface;
mod mode;
mod part;
mod unknowns;
mod update;

pub use automaton::{Automaton, Edge, Location};
pub use block::{Behaviour, Block, Body, Definition, Guard};
pub use check::{Check, Claim, Contract, Range, Rule};
pub use component::{Component, Transition, TransitionKind};
pub use hybrid_core::{Enumeration, Fingerprint, Role, Type, Variable};
pub use interface::{Action, Dependency, Direction, Interface, Point, PointKind};
pub use mode::{Mode, ModeEdge, Port, Submode};
pub use part::{Notation, Part, Shape};
pub use unknowns::{Unknown, Unknowns};
pub use update::Update;
