//! Inductive invariants, guessed and then checked rigorously.
