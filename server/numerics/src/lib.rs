//! Taylor models and validated flowpipes.
