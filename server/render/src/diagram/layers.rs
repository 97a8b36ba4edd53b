//! Places the vertices of a directed graph in layers, after Sugiyama, Tagawa and Toda.
//!
//! Edges that close a cycle are turned round, and each node goes below all that lead to it. Nodes take
//! the even layers. An edge gets a vertex in each layer that it crosses, and one of those holds its
//! label, so that labels overlap nothing. Each layer is then sorted, and spread, toward the mean of its
//! vertices' neighbours.

use itertools::Itertools;

const GAP: f64 = 18.0;
const SWEEPS: usize = 12;
/// A layer that would be wider passes nodes on to the next.
const WIDEST: f64 = 1300.0;

/// The room that something needs, about the vertical line on which its edges meet it.
#[derive(Clone, Copy, Default)]
pub(super) struct Room {
    pub left: f64,
    pub right: f64,
    pub height: f64,
}

pub(super) struct Layers {
    /// The nodes first, then the vertices of edges.
    pub rooms: Vec<Room>,
    pub layer: Vec<usize>,
    pub x: Vec<f64>,
    pub routes: Vec<Route>,
}

pub(super) struct Route {
    /// Downward, both ends included.
    pub vertices: Vec<usize>,
    pub label: usize,
    /// The edge itself runs upward.
    pub is_turned: bool,
}

impl Layers {
    /// Earlier nodes tend to the top. No edge is a loop.
    pub fn new(nodes: Vec<Room>, edges: &[(usize, usize, Room)]) -> Self {
        let layer = layers_of(&nodes, edges);
        let mut layers = Self { rooms: nodes, layer, x: Vec::new(), routes: Vec::new() };
        for &(from, to, label) in edges {
            layers.route(from, to, label);
        }
        layers.spread();
        layers
    }

    fn route(&mut self, from: usize, to: usize, room: Room) {
        let is_turned = self.layer[from] > self.layer[to];
        let (upper, lower) = if is_turned { (to, from) } else { (from, to) };
        let (top, bottom) = (self.layer[upper], self.layer[lower]);
        let labelled = if is_turned { bottom - 1 } else { top + 1 };
        let label = self.rooms.len() + labelled - top - 1;
        let mut vertices = vec![upper];
        for layer in top + 1..bottom {
            vertices.push(self.rooms.len());
            self.rooms.push(if layer == labelled { room } else { Room::default() });
            self.layer.push(layer);
        }
        vertices.push(lower);
        self.routes.push(Route { vertices, label, is_turned });
    }

    fn spread(&mut self) {
        let mut rows = vec![Vec::new(); self.layer.iter().max().map_or(0, |last| last + 1)];
        (0..self.rooms.len()).for_each(|vertex| rows[self.layer[vertex]].push(vertex));
        let (mut above, mut below) =
            (vec![Vec::new(); self.rooms.len()], vec![Vec::new(); self.rooms.len()]);
        for (&upper, &lower) in
            self.routes.iter().flat_map(|route| route.vertices.iter().tuple_windows())
        {
            below[upper].push(lower);
            above[lower].push(upper);
        }
        self.x = vec![0.0; self.rooms.len()];
        for sweep in 0..=2 * SWEEPS {
            let neighbours = if sweep % 2 == 0 { &above } else { &below };
            for step in 0..rows.len() {
                let index = if sweep % 2 == 0 { step } else { rows.len() - 1 - step };
                let wish = |vertex: usize| {
                    // The first sweeps find an order. The others keep it, and straighten the edges.
                    let other =
                        if sweep > SWEEPS { &[&below, &above][sweep % 2][vertex][..] } else { &[] };
                    let places = neighbours[vertex]
                        .iter()
                        .chain(other)
                        .map(|neighbour| self.x[*neighbour])
                        .collect_vec();
                    if places.is_empty() {
                        self.x[vertex]
                    } else {
                        places.iter().sum::<f64>() / places.len() as f64
                    }
                };
                if sweep <= SWEEPS {
                    rows[index].sort_by(|one, other| wish(*one).total_cmp(&wish(*other)));
                }
                let wishes = rows[index]
                    .iter()
                    .map(|vertex| (wish(*vertex), self.rooms[*vertex]))
                    .collect_vec();
                rows[index]
                    .iter()
                    .zip(nearest(&wishes))
                    .for_each(|(vertex, x)| self.x[*vertex] = x);
            }
        }
        let left = self
            .x
            .iter()
            .zip(&self.rooms)
            .map(|(x, room)| x - room.left)
            .fold(f64::INFINITY, f64::min);
        self.x.iter_mut().for_each(|x| *x += 1.0 - left);
    }
}

fn layers_of(nodes: &[Room], edges: &[(usize, usize, Room)]) -> Vec<usize> {
    fn visit(
        node: usize,
        edges: &[(usize, usize, Room)],
        seen: &mut [bool],
        finished: &mut Vec<usize>,
    ) {
        if !std::mem::replace(&mut seen[node], true) {
            edges
                .iter()
                .filter(|edge| edge.0 == node)
                .for_each(|edge| visit(edge.1, edges, seen, finished));
            finished.push(node);
        }
    }
    let (mut seen, mut order) = (vec![false; nodes.len()], Vec::new());
    let is_source = |node: &usize| edges.iter().all(|edge| edge.1 != *node);
    let mut sources = Vec::new();
    for root in (0..nodes.len()).filter(is_source).chain(0..nodes.len()) {
        visit(root, edges, &mut seen, &mut order);
        sources.extend(is_source(&root).then_some(root));
    }
    let order = sources.into_iter().chain(order.into_iter().rev()).unique();

    let (mut layers, mut widths) = (vec![None; nodes.len()], vec![0.0; nodes.len() + 1]);
    for node in order {
        let neighbours = edges
            .iter()
            .filter(|edge| edge.0 == node || edge.1 == node)
            .map(|edge| edge.0 + edge.1 - node);
        let mut layer = neighbours
            .filter_map(|other| layers[other])
            .map(|layer: usize| layer + 1)
            .max()
            .unwrap_or(0);
        let width = nodes[node].left + nodes[node].right + GAP;
        while widths[layer] > 0.0 && widths[layer] + width > WIDEST {
            layer += 1;
        }
        widths[layer] += width;
        layers[node] = Some(layer);
    }
    layers.into_iter().map(|layer| 2 * layer.unwrap_or(0)).collect()
}

/// The places nearest to those wished for that keep the order and do not overlap: runs of neighbours
/// that push against each other move as one, to their mean.
fn nearest(wishes: &[(f64, Room)]) -> Vec<f64> {
    let (mut offsets, mut edge) = (Vec::new(), 0.0);
    let mut runs: Vec<(f64, usize)> = Vec::new();
    for (wish, room) in wishes {
        offsets.push(edge + room.left);
        let (mut sum, mut count) = (wish - edge - room.left, 1);
        edge += room.left + room.right + GAP;
        while let Some((more, others)) =
            runs.pop_if(|(more, others)| *more / *others as f64 > sum / count as f64)
        {
            (sum, count) = (sum + more, count + others);
        }
        runs.push((sum, count));
    }
    let shifts =
        runs.into_iter().flat_map(|(sum, count)| std::iter::repeat_n(sum / count as f64, count));
    shifts.zip(offsets).map(|(shift, offset)| shift + offset).collect()
}
