//! The result of a check with `split`: a verdict for each cell of a grid of parameters.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Map {
    pub axes: Vec<Axis>,
    /// In order, the last axis fastest.
    pub cells: Vec<Cell>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Axis {
    pub name: String,
    pub from: f64,
    pub to: f64,
    pub split: u32,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Cell {
    pub from: Vec<f64>,
    pub to: Vec<f64>,
    pub verdict: CellVerdict,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum CellVerdict {
    /// For every value in the cell.
    Holds,
    /// For every value in the cell.
    Fails,
    /// It holds for one value and fails for another.
    Mixed,
    Unknown,
}
