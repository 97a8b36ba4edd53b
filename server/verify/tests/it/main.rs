mod polyhedra;
mod support;
