//! A map in characters.

use hybrid_protocol::{CellVerdict, Map};
use itertools::{Itertools, iproduct};

use crate::grid::{Grid, VERDICTS, edge};

/// Holds, fails, mixed and unknown.
pub const MAP_GLYPHS: [char; 4] = ['█', '░', '▒', '?'];

/// A larger map is shown with several cells to a character.
const MOST: usize = 64;

pub(super) fn draw(map: &Map) -> Vec<String> {
    let Some(across) = map.axes.first() else { return Vec::new() };
    let grid = Grid::new(map);
    let (wide, tall) = (grid.columns.div_ceil(MOST), grid.rows.div_ceil(MOST));
    let (columns, rows) = (grid.columns.div_ceil(wide), grid.rows.div_ceil(tall));
    let repeat = if columns > 32 { 1 } else { (32 / columns).max(2) };
    let label = |row: usize| match map.axes.get(1) {
        Some(axis) if row == 0 => edge(axis, 0),
        Some(axis) if row + 1 == rows => edge(axis, grid.rows),
        Some(axis) if row.is_multiple_of(8) => edge(axis, row * tall),
        _ => String::new(),
    };
    let upward = map.axes.get(1).map_or("", |axis| &axis.name);
    let margin = (0..rows).map(|row| label(row).len()).fold(upward.chars().count(), usize::max);

    let mut lines = Vec::new();
    for plane in 0..grid.planes {
        lines.extend(Some(grid.caption(plane)).filter(|caption| !caption.is_empty()));
        lines.extend(map.axes.get(1).map(|axis| match grid.rows {
            1 => format!("{upward} in [{}, {}]", edge(axis, 0), edge(axis, 1)),
            _ => format!("{upward:>margin$}"),
        }));
        for row in (0..rows).rev() {
            let cells = (0..columns).flat_map(|column| {
                let block = iproduct!(
                    column * wide..((column + 1) * wide).min(grid.columns),
                    row * tall..((row + 1) * tall).min(grid.rows)
                );
                std::iter::repeat_n(
                    glyph(block.map(|(column, row)| grid.at(column, row, plane))),
                    repeat,
                )
            });
            lines.push(format!("{:>margin$} │{}", label(row), cells.collect::<String>()));
        }
        let (from, to) = (edge(across, 0), edge(across, grid.columns));
        let room = (columns * repeat).saturating_sub(from.len()).max(to.len() + 1);
        lines.push(format!("{:margin$} └{} {}", "", "─".repeat(columns * repeat), across.name));
        lines.push(format!("{:margin$}  {from}{to:>room$}", ""));
    }
    lines.push(
        MAP_GLYPHS
            .iter()
            .zip(VERDICTS)
            .map(|(glyph, (_, word))| format!("{glyph} {word}"))
            .join("   "),
    );
    lines
}

/// Claims of a block of cells only what is true of the whole block.
fn glyph(cells: impl Iterator<Item = Option<CellVerdict>>) -> char {
    let [holds, fails, mixed, unknown] = MAP_GLYPHS;
    match cells.unique().collect::<Vec<_>>()[..] {
        [Some(CellVerdict::Holds)] => holds,
        [Some(CellVerdict::Fails)] => fails,
        ref kinds if kinds.contains(&None) => ' ',
        ref kinds if kinds.contains(&Some(CellVerdict::Unknown)) => unknown,
        _ => mixed,
    }
}
