#![cfg(test)]

mod automata;
mod claims;
mod components;
mod composition;
mod flatten;
mod limits;
mod lowering;
mod modes;
mod names;
mod packing;
mod support;
mod types;
mod workspace;
