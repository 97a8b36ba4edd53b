//! A map as SVG. Each verdict has a texture as well as a colour.

use hybrid_protocol::{Axis, Map};
use itertools::iproduct;

use crate::grid::{Grid, VERDICTS, edge};
use crate::svg::{self, Scale};

const LEFT: f64 = 64.0;
const TOP: f64 = 26.0;

/// In a larger map, cells have no tips and no borders.
const DETAILED: usize = 4096;

const TEXTURES: &str = r#"<defs>
<pattern id="hatch" width="6" height="6" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">
<rect width="6" height="6" style="fill:var(--orange-wash)"/><rect width="1.4" height="6" style="fill:var(--orange)"/></pattern>
<pattern id="dots" width="4" height="4" patternUnits="userSpaceOnUse">
<rect width="4" height="4" style="fill:var(--purple-wash)"/><circle cx="2" cy="2" r="1" style="fill:var(--purple)"/></pattern>
</defs>"#;

/// A cell that the map lacks is left blank.
pub(super) fn draw(map: &Map) -> String {
    let grid = Grid::new(map);
    let planes =
        (0..grid.planes).filter(|_| !map.axes.is_empty()).map(|index| plane(map, &grid, index));
    format!(
        r#"{}<div style="display:flex;flex-wrap:wrap">{}</div>"#,
        legend(map),
        planes.collect::<String>()
    )
}

fn legend(map: &Map) -> String {
    let entries = VERDICTS.iter().enumerate().map(|(index, (verdict, word))| {
        let x = LEFT + index as f64 * 116.0;
        svg::rect((x, 6.0), (16.0, 16.0), word, "")
            + &svg::text(x + 22.0, 19.0, "", &format!("{} {word}", map.count(*verdict)))
    });
    svg::inline(
        LEFT + 470.0,
        28.0,
        "How many cells have each verdict",
        &(TEXTURES.to_owned() + &entries.collect::<String>()),
    )
}

fn plane(map: &Map, grid: &Grid, plane: usize) -> String {
    let width = if grid.planes > 1 { 192.0 } else { 448.0 };
    let height = if map.axes.len() > 1 { width } else { 40.0 };
    let size = (width / grid.columns as f64, height / grid.rows as f64);
    let range = |axis: &Axis, step| {
        format!("{} in [{}, {}]", axis.name, edge(axis, step), edge(axis, step + 1))
    };
    let mut body = String::new();
    for (column, row) in iproduct!(0..grid.columns, 0..grid.rows) {
        let Some((_, word)) =
            VERDICTS.iter().find(|(verdict, _)| Some(*verdict) == grid.at(column, row, plane))
        else {
            continue;
        };
        let corner = (LEFT + column as f64 * size.0, TOP + height - (row + 1) as f64 * size.1);
        body += &if map.size() <= DETAILED {
            let ranges: Vec<_> =
                map.axes.iter().zip([column, row]).map(|(axis, step)| range(axis, step)).collect();
            svg::rect(
                corner,
                size,
                &format!("cell {word}"),
                &format!("{word}: {}", ranges.join(", ")),
            )
        } else {
            svg::rect(corner, (size.0 + 0.3, size.1 + 0.3), word, "")
        };
    }
    body += &svg::rect((LEFT, TOP), (width, height), "frame", "");
    let (count, bottom) = ((width / 64.0) as usize, TOP + height);
    let scale = |axis: &Axis, pixels| Scale { values: [axis.from, axis.to], pixels };
    for (x, label) in scale(&map.axes[0], [LEFT, LEFT + width]).ticks(count) {
        body += &(svg::line((x, bottom), (x, bottom + 4.0), "frame")
            + &svg::text(x, bottom + 16.0, "faint middle", &label));
    }
    body += &svg::text(LEFT + width / 2.0, bottom + 34.0, "name middle", &map.axes[0].name);
    if let Some(axis) = map.axes.get(1) {
        for (y, label) in scale(axis, [bottom, TOP]).ticks(count) {
            body += &(svg::line((LEFT - 4.0, y), (LEFT, y), "frame")
                + &svg::text(LEFT - 7.0, y + 4.0, "faint end", &label));
        }
        body += &svg::text(2.0, TOP - 11.0, "name", &axis.name);
    }
    body += &svg::text(LEFT + width, TOP - 11.0, "end", &grid.caption(plane));
    svg::inline(LEFT + width + 20.0, bottom + 42.0, "The verdict of each cell", &body)
}
