//! Refinement between components.

pub mod direct;
mod explain;
mod monitor;
pub mod question;
