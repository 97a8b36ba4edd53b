mod eliminate;
mod polyhedra;
mod random;
mod satisfy;
mod z3;
