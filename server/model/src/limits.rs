//! Sizes past which a model is refused with `too-large`. Each is far above real use.

/// Nodes of one expression, with its functions and constants written out, beyond its text's length.
pub(crate) const EXPRESSION_SIZE: usize = 100_000;
pub(crate) const EXPRESSION_DEPTH: usize = 1_000;
/// Of an exact number's numerator or denominator.
pub(crate) const NUMBER_BITS: usize = 65_536;
/// Block instances in one system.
pub(crate) const INSTANCES: usize = 10_000;
pub(crate) const COMPOSITION_DEPTH: usize = 2_500;
pub(crate) const MAP_CELLS: u64 = 1 << 20;
/// Initial controls, and steps from one control.
pub(crate) const ALTERNATIVES: usize = 100_000;
pub(crate) const FLAT_LOCATIONS: usize = 20_000;
