//! A map as planes of cells: the first axis across, the second upward, a plane for each cell of the rest.

use hybrid_protocol::{Axis, CellVerdict, Map};
use itertools::Itertools;

use crate::number::short;

pub(crate) const VERDICTS: [(CellVerdict, &str); 4] = [
    (CellVerdict::Holds, "holds"),
    (CellVerdict::Fails, "fails"),
    (CellVerdict::Mixed, "mixed"),
    (CellVerdict::Unknown, "unknown"),
];

pub(crate) struct Grid<'a> {
    axes: &'a [Axis],
    /// `None` where a cell is not reported yet, or is another shard's.
    cells: Vec<Option<CellVerdict>>,
    pub columns: usize,
    pub rows: usize,
    pub planes: usize,
}

impl<'a> Grid<'a> {
    pub fn new(map: &'a Map) -> Self {
        let mut cells = vec![None; map.size()];
        let is_whole = map.cells.len() == cells.len();
        for (position, cell) in map.cells.iter().enumerate() {
            if let Some(slot) = cells.get_mut(if is_whole { position } else { map.index_of(cell) })
            {
                *slot = Some(cell.verdict);
            }
        }
        let split = |index: usize| map.axes.get(index).map_or(1, |axis| axis.split.max(1) as usize);
        let (columns, rows) = (split(0), split(1));
        Self { axes: &map.axes, planes: cells.len() / (columns * rows), cells, columns, rows }
    }

    pub fn at(&self, column: usize, row: usize, plane: usize) -> Option<CellVerdict> {
        self.cells[(column * self.rows + row) * self.planes + plane]
    }

    /// The ranges that a plane stands for; empty in a map of one or two axes.
    pub fn caption(&self, mut plane: usize) -> String {
        let mut ranges = Vec::new();
        for axis in self.axes.iter().skip(2).rev() {
            let step = plane % axis.split as usize;
            plane /= axis.split as usize;
            ranges.push(format!(
                "{} in [{}, {}]",
                axis.name,
                edge(axis, step),
                edge(axis, step + 1)
            ));
        }
        ranges.iter().rev().join(", ")
    }
}

/// The value at which a cell of an axis begins.
pub(crate) fn edge(axis: &Axis, step: usize) -> String {
    short(axis.from + (axis.to - axis.from) * step as f64 / f64::from(axis.split))
}
