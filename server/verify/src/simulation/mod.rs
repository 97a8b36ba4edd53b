//! Runs computed in floating point. They guide the search and prove nothing.
