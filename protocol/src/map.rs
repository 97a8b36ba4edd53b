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

impl Map {
    /// How many cells it has when it is whole.
    pub fn size(&self) -> usize {
        self.axes.iter().fold(1, |size, axis| size.saturating_mul(axis.split as usize))
    }

    /// Where a cell stands in the whole map.
    pub fn index_of(&self, cell: &Cell) -> usize {
        self.axes.iter().zip(&cell.from).fold(0, |index, (axis, from)| {
            let step = (from - axis.from) / (axis.to - axis.from) * f64::from(axis.split);
            let last = (axis.split as usize).saturating_sub(1);
            index * axis.split as usize + (step.round() as usize).min(last)
        })
    }

    pub fn count(&self, verdict: CellVerdict) -> usize {
        self.cells.iter().filter(|cell| cell.verdict == verdict).count()
    }
}
