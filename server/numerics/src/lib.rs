//! Taylor models and validated flowpipes.
//!
//! Everything here encloses: a result contains the exact one, rounding included. The crate knows
//! nothing of the language, of guards or of locations.

pub mod estimate;
mod flow;
mod linear;
mod map;
mod matrix;
mod model;
mod reduction;
mod rounding;
mod search;
mod set;
mod tape;
mod vector;
mod zonotope;

pub use flow::{Field, Passage, Stall, Step, Surface};
pub use linear::{Advance, Chord, Gauge, LinearFlow, Reading, Region, Row, Trajectory};
pub use map::{Map, Signature};
pub use model::{Space, TaylorModel};
pub use search::Search;
pub use set::Set;
pub use tape::{Regularity, Tape};
