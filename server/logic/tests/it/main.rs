mod eliminate;
mod random;
mod satisfy;
mod z3;
