//! Former names of public items.

pub use crate::{SupportFunction as Gauge, SupportStep as Reading, Zonotope as Region};
