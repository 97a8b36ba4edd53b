//! Text, positions and a typed view of the syntax tree.
