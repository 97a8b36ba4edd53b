//! Taylor models, zonotopes and validated flowpipes.
//!
//! Everything but `estimate` encloses: a result contains the exact one, rounding included. The crate knows
//! nothing of the language, of guards or of locations.

pub mod estimate;
mod flow;
mod linear;
mod map;
mod matrix;
mod model;
mod moved;
mod rounding;
mod search;
mod set;
mod tape;
mod vector;
mod zonotope;

pub use flow::{Field, Passage, Stall, Step, Surface};
pub use linear::{Advance, Chord, LinearFlow, SupportFunction, SupportStep, Trajectory};
pub use map::{Map, Signature};
pub use model::{Space, TaylorModel};
pub use moved::*;
pub use search::Search;
pub use set::Set;
pub use tape::{Regularity, Tape};
pub use zonotope::{Row, Zonotope};
