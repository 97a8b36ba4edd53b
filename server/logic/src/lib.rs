//! Exact numbers, formulas, satisfiability, elimination and polyhedra.
