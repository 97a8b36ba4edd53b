mod claims;
mod hierarchy;
mod polyhedra;
mod support;
