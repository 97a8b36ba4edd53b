//! Draws boxes and the labelled arrows between them.

use itertools::Itertools;

use super::figure::Figure;
use super::layers::{Layers, Room};

/// Between layers, where edges bend.
const BEND: f64 = 22.0;
/// How far a loop stands out.
const LOOP: f64 = 20.0;
const LABEL_GAP: f64 = 5.0;

pub(super) struct Arrow {
    pub from: usize,
    pub to: usize,
    pub label: Figure,
    pub class: &'static str,
    pub is_directed: bool,
}

struct Node {
    figure: Figure,
    /// Of the box, without its loops.
    width: f64,
    height: f64,
}

pub(super) fn draw(boxes: Vec<Figure>, arrows: Vec<Arrow>) -> Figure {
    let (mut loops, arrows): (Vec<_>, Vec<_>) =
        merged(arrows).into_iter().partition(|arrow| arrow.from == arrow.to);
    let nodes = boxes.into_iter().enumerate().map(|(index, figure)| {
        with_loops(figure, loops.extract_if(.., |arrow| arrow.from == index))
    });
    let nodes = nodes.collect_vec();
    let rooms = nodes.iter().map(|Node { figure, width, .. }| Room {
        left: width / 2.0,
        right: figure.width - width / 2.0,
        height: figure.height,
    });
    let label = |arrow: &Arrow| Room {
        left: 0.0,
        right: arrow.label.width + LABEL_GAP,
        height: arrow.label.height,
    };
    let edges = arrows.iter().map(|arrow| (arrow.from, arrow.to, label(arrow))).collect_vec();
    let layers = Layers::new(rooms.collect(), &edges);

    // The top and the bottom of each layer.
    let mut bands = vec![[0.0_f64; 2]; layers.layer.iter().max().map_or(0, |last| last + 1)];
    let mut top = 0.0;
    for (index, band) in bands.iter_mut().enumerate() {
        let rooms = layers.rooms.iter().zip(&layers.layer).filter(|(_, layer)| **layer == index);
        let height = rooms.map(|(room, _)| room.height).reduce(f64::max);
        *band = [top, top + height.unwrap_or(0.0)];
        top = band[1] + if height.is_some() { BEND } else { 0.0 };
    }
    let band = |vertex: usize| bands[layers.layer[vertex]];

    let mut figure = Figure::default();
    for (index, node) in nodes.iter().enumerate() {
        figure.put(layers.x[index] - node.width / 2.0, band(index)[0], &node.figure);
    }
    // Where an edge meets a box: in the order of the vertices that the edges on that side go on to.
    let port = |node: usize, toward: usize| {
        let pairs = layers.routes.iter().flat_map(|route| route.vertices.iter().tuple_windows());
        let others = pairs.filter_map(|(&upper, &lower)| {
            (upper == node).then_some(lower).or((lower == node).then_some(upper))
        });
        let others =
            others.filter(|other| layers.layer[*other] == layers.layer[toward]).collect_vec();
        let rank =
            others.iter().filter(|other| layers.x[**other] < layers.x[toward]).count() as f64;
        let (count, half) = (others.len() as f64, (nodes[node].width / 2.0 - 10.0).max(4.0));
        let spacing = (2.0 * half / count).min(16.0);
        let (low, high) = (
            layers.x[node] - half + rank * spacing,
            layers.x[node] + half - (count - 1.0 - rank) * spacing,
        );
        layers.x[toward].max(low).min(high)
    };
    for (arrow, route) in arrows.iter().zip(&layers.routes) {
        let [upper, ref between @ .., lower] = route.vertices[..] else { continue };
        let start = (port(upper, between[0]), band(upper)[0] + nodes[upper].height);
        let end = (port(lower, between[between.len() - 1]), band(lower)[0]);
        let (mut x, mut y) = (start.0, band(upper)[1]);
        let mut path = format!("M{x:.1} {:.1}V{y:.1}", start.1);
        let straights = between
            .iter()
            .map(|vertex| (layers.x[*vertex], band(*vertex)))
            .chain([(end.0, [end.1 - 6.0, end.1])]);
        for (next, [top, bottom]) in straights {
            let middle = (y + top) / 2.0;
            path += &format!(
                "C{x:.1} {middle:.1} {next:.1} {middle:.1} {next:.1} {top:.1}V{bottom:.1}"
            );
            (x, y) = (next, bottom);
            figure.width = figure.width.max(x + 2.0);
        }
        figure.draw(&format!(r#"<path class="{}" d="{path}"/>"#, arrow.class));
        if arrow.is_directed {
            let (tip, direction) = if route.is_turned { (start, -1.0) } else { (end, 1.0) };
            figure.draw(&head(tip, (0.0, direction), arrow.class));
        }
        let [top, bottom] = band(route.label);
        figure.put(
            layers.x[route.label] + LABEL_GAP,
            (top + bottom - arrow.label.height) / 2.0,
            &arrow.label,
        );
    }
    figure
}

/// Arrows of one kind between the same boxes become one, with all their labels.
fn merged(arrows: Vec<Arrow>) -> Vec<Arrow> {
    let mut merged: Vec<Arrow> = Vec::new();
    let key = |arrow: &Arrow| (arrow.from, arrow.to, arrow.class, arrow.is_directed);
    for arrow in arrows {
        match merged.iter_mut().find(|known| key(known) == key(&arrow) && arrow.from != arrow.to) {
            Some(known) => {
                known.label = Figure::stack([std::mem::take(&mut known.label), arrow.label], 6.0)
            }
            None => merged.push(arrow),
        }
    }
    merged
}

/// The loops hang on the right of the box, one below the other, from a stem where the box ends.
fn with_loops(figure: Figure, loops: impl Iterator<Item = Arrow>) -> Node {
    let (width, height) = (figure.width, figure.height);
    let mut node = Node { figure, width, height };
    let mut y = 6.0;
    for arrow in loops {
        let (out, back) = (y + 2.0, y + 12.0);
        let curl = format!(
            r#"<path class="{}" d="M{width:.1} {out:.1}h12a5 5 0 0 1 0 10h-8"/>"#,
            arrow.class
        );
        if back > height - 8.0 {
            node.figure.draw(&crate::svg::line((width, height / 2.0), (width, back + 3.0), "stay"));
        }
        node.figure.draw(&(curl + &head((width, back), (-1.0, 0.0), arrow.class)));
        node.figure.put(width + LOOP + 2.0, y, &arrow.label);
        y += arrow.label.height.max(15.0) + 5.0;
        node.figure.height = node.figure.height.max(y - 5.0);
    }
    node
}

fn head((x, y): (f64, f64), (across, down): (f64, f64), class: &str) -> String {
    let corner = |side: f64| {
        format!("{:.1},{:.1}", x - 7.0 * across + side * down, y - 7.0 * down + side * across)
    };
    format!(r#"<polygon class="{class}" points="{x:.1},{y:.1} {} {}"/>"#, corner(3.5), corner(-3.5))
}
