mod claims;
mod contracts;
mod dominance;
mod falsifier;
mod hierarchy;
mod polyhedra;
mod support;
