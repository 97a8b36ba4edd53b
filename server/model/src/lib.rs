//! Names, types, interface checks and lowering to the core.
