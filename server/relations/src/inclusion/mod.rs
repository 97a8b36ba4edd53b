//! Trace inclusion between automata, modes and agents, and bisimilarity.

pub mod bisimulation;
pub mod direct;
mod drift;
mod echo;
mod explain;
mod instant;
mod lasting;
mod monitor;
pub mod question;
mod sides;

pub use self::lasting::may_jump;
