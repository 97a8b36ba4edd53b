//! Follows a noisy loop from jump to jump with no cell in its way, as for a sampled controller.
//!
//! The corners of a cell around such a loop swing wider than any run, and each new cell wraps the
//! noise again. So the states are followed in layers, one for each jump, until they settle. Cells
//! around a layer are then followed without being judged, until after `k` jumps they lie within
//! themselves. Every run is in that image after each further `k` jumps, so it is enough to judge the
//! settled layer and the image for `k` jumps each. `coast` argues in the same way for one flow.

use std::collections::BTreeMap;

use hybrid_logic::{Interval, Rational};

use super::cell::Cell;
use super::extents::Extents;
use super::piece::{History, Piece};
use super::scope::Scope;
use super::sweep::{Arrival, Sweep};

/// A loop that spreads wider is left to the cells.
const MOST_PIECES: usize = 6;
const LEAST_DEPTH: usize = 8;
/// A layer has settled when its sides have moved by less than this share in the later half of the way.
const SETTLED: f64 = 0.1;
/// The cells are larger than the layer by this share, which costs no accuracy.
const ROOM: f64 = 0.15;

/// A location, and the values of its clocks.
type Key = (usize, Vec<Option<Rational>>);
/// All that arrives after some number of jumps.
type Layer = BTreeMap<Key, Piece>;
type Sides = BTreeMap<Key, Vec<Interval>>;

struct Follower<'a> {
    scope: &'a Scope<'a>,
}

/// `None` unless nothing forbidden is reachable.
pub(super) fn follow(scope: &Scope, extents: &mut Extents) -> Option<()> {
    scope.atlas.origins.iter().try_for_each(|origin| {
        let first = origin.piece(scope).ok()?.map(|piece| (key_of(&piece), piece));
        Follower { scope }.run(Layer::from_iter(first), extents)
    })
}

impl Follower<'_> {
    fn run(&self, mut layer: Layer, extents: &mut Extents) -> Option<()> {
        let (mut history, mut due) = (Vec::new(), LEAST_DEPTH);
        while !layer.is_empty() {
            let sides = layer.iter().map(|(key, piece)| (key.clone(), piece.set.bounds()));
            history.push(Sides::from_iter(sides));
            let depth = history.len();
            if depth >= due && self.scope.atlas.problem.horizon.is_none() {
                if let Some(pads) = pads_if_settled(&history) {
                    let mut more = extents.clone();
                    if self.close(&layer, &pads, depth, &mut more).is_some() {
                        *extents = more;
                        break;
                    }
                    due = 2 * depth;
                } else {
                    due = depth + 1 + depth / 32;
                }
            }
            layer = self.next(layer, Some(extents))?;
        }
        Some(())
    }

    /// Covers all that follows a layer, which took `depth` jumps to settle.
    fn close(
        &self,
        layer: &Layer,
        pads: &BTreeMap<Key, Vec<f64>>,
        depth: usize,
        extents: &mut Extents,
    ) -> Option<()> {
        let mut cells = BTreeMap::new();
        for (key, piece) in layer {
            let cell = Cell::around(&piece.place, &[piece.patch()], Some(&pads[key]), self.scope);
            cells.insert(key.clone(), cell?);
        }
        let filled = cells.iter().map(|(key, cell)| Some((key.clone(), cell.piece(self.scope)?)));
        let (mut image, mut period) = (filled.collect::<Option<Layer>>()?, 0);
        let is_inside = |(key, piece): (&Key, &Piece)| {
            cells.get(key).is_some_and(|cell| cell.contains(&piece.patch(), self.scope))
        };
        while period < depth / 2 || !image.iter().all(is_inside) {
            (period < 2 * depth).then_some(())?;
            (image, period) = (self.next(image, None)?, period + 1);
        }
        // No state of the image has been judged, wherever it has just been.
        image.values_mut().for_each(|piece| piece.history.instant.clear());
        [image, layer.clone()].into_iter().try_for_each(|first| {
            (0..period).try_fold(first, |layer, _| self.next(layer, Some(extents))).map(drop)
        })
    }

    /// The states are judged if there are `extents` to note them in.
    fn next(&self, layer: Layer, extents: Option<&mut Extents>) -> Option<Layer> {
        let (scope, arrivals) = (self.scope, Vec::new());
        let mut sweep = Sweep { scope, cells: &[], extents, blurs_windows: true, arrivals };
        layer.into_values().try_for_each(|piece| sweep.run(piece)).ok()?;
        let mut next = Layer::new();
        for arrival in sweep.arrivals {
            // What comes by no jump would make the layers of two sets count differently.
            let Arrival::Piece { mut piece, jump: Some(_), .. } = arrival else { return None };
            if let Some(other) = next.remove(&key_of(&piece)) {
                scope.spend(4).ok()?;
                piece.facts.join(&other.facts);
                (piece.set, piece.limits) = (piece.set.hull(&other.set)?, Vec::new());
                piece.history = History::default();
            }
            next.insert(key_of(&piece), piece);
        }
        (next.len() <= MOST_PIECES).then_some(next)
    }
}

/// Clocks that are out of step keep pieces apart.
fn key_of(piece: &Piece) -> Key {
    let states = piece.facts.exact.iter().zip(&piece.place.paces);
    let clocks = states.filter(|(_, (pace, _))| pace.as_ref().is_some_and(|it| !it.is_zero()));
    (piece.place.id, clocks.map(|(value, _)| value.clone()).collect())
}

/// For each piece of the last layer, how much room each state needs.
fn pads_if_settled(history: &[Sides]) -> Option<BTreeMap<Key, Vec<f64>>> {
    let last = history.last()?;
    let alike = |sides: &&Sides| sides.keys().eq(last.keys());
    let halfway = history[..history.len() / 2].iter().rfind(alike)?;
    let pad = |key: &Key, state: usize| {
        let all = history.iter().filter_map(|sides| Some(sides.get(key)?[state]));
        let (now, then) = (last[key][state], halfway[key][state]);
        let scale = now.width() + 0.02 * all.fold(now, Interval::hull).width();
        let moved = (now.lo() - then.lo()).abs().max((now.hi() - then.hi()).abs());
        (moved <= SETTLED * scale + 1e-9 * now.magnitude()).then_some(ROOM * scale)
    };
    let pads = |(key, sides): (&Key, &Vec<Interval>)| {
        Some((key.clone(), (0..sides.len()).map(|state| pad(key, state)).collect::<Option<_>>()?))
    };
    last.iter().map(pads).collect()
}
