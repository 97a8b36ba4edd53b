//! Refinement and bisimilarity.

pub mod inclusion;
pub mod refinement;
