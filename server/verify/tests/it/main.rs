mod claims;
mod contracts;
mod dominance;
mod falsifier;
mod hierarchy;
mod inclusion;
mod polyhedra;
mod support;
