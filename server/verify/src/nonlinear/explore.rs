//! The search for all reachable states of one sector, at one accuracy.
//!
//! Pieces are followed from jump to jump as they are, for as long as that is affordable. One that
//! keeps coming back, or that jumps over a span of time, is replaced by a cell. The search ends when
//! all that arrives anywhere lies within a cell that has been followed.

use std::collections::VecDeque;
use std::sync::Arc;

use hybrid_logic::Interval;
use rustc_hash::FxHashMap;

use super::atlas::time;
use super::cell::Cell;
use super::extents::Extents;
use super::failure::{Cause, Failure};
use super::location::Location;
use super::piece::{Patch, Piece};
use super::scope::Scope;
use super::signs::Signs;
use super::sweep::{Arrival, Sweep};

/// Cells are joined, even where there is room for more, if that adds less than this share.
const CHEAP_JOIN: f64 = 0.1;

enum Work {
    Piece(Box<Piece>),
    /// A location, and the index of one of its cells.
    Cell(usize, usize),
}

struct Explorer<'a> {
    scope: &'a Scope<'a>,
    extents: &'a mut Extents,
    cells: FxHashMap<usize, Vec<Cell>>,
    queue: VecDeque<Work>,
}

pub(super) fn explore(scope: &Scope, extents: &mut Extents) -> Result<(), Failure> {
    let mut explorer =
        Explorer { scope, extents, cells: FxHashMap::default(), queue: VecDeque::new() };
    for origin in &scope.atlas.origins {
        explorer.queue.extend(origin.piece(scope)?.map(|piece| Work::Piece(piece.into())));
    }
    while let Some(work) = explorer.queue.pop_front() {
        let piece = match work {
            Work::Piece(piece) => Some(*piece),
            Work::Cell(place, index) => {
                let cell = &mut explorer.cells.entry(place).or_default()[index];
                cell.is_pending = false;
                cell.piece(scope)
            }
        };
        piece.map_or(Ok(()), |piece| explorer.follow(piece, scope.accuracy.local_splits))?;
    }
    Ok(())
}

impl Explorer<'_> {
    fn follow(&mut self, piece: Piece, splits: u32) -> Result<(), Failure> {
        // A piece from the start is better split with its whole sector.
        let spare = (splits > 0 && piece.history.symbols.is_none()).then(|| piece.clone());
        let cells = self.cells.get(&piece.place.id).map_or(&[][..], Vec::as_slice);
        let mut sweep =
            Sweep { scope: self.scope, cells, extents: self.extents, arrivals: Vec::new() };
        let Err(failure) = sweep.run(piece) else {
            let mut arrivals = sweep.arrivals;
            // Windows first, as their cells often contain the pieces at their ends.
            arrivals.sort_by_key(|arrival| !matches!(arrival, Arrival::Window(..)));
            return arrivals.into_iter().try_for_each(|arrival| self.receive(arrival));
        };
        let may_help = matches!(
            failure.cause,
            Cause::Goal | Cause::Undefined(_) | Cause::Stall | Cause::Escape(_)
        );
        let culprit = failure.culprit(self.scope.symbols.len()..failure.blame.len());
        let (Some(piece), Some(symbol), true) = (spare, culprit, may_help) else {
            return Err(failure);
        };
        for half in <[_; 2]>::from(Interval::UNIT.bisect()) {
            let mut part = piece.clone().restricted(symbol, half);
            part.history.roughest = None;
            part.admitted().map_or(Ok(()), |part| self.follow(part, splits - 1))?;
        }
        Ok(())
    }

    fn receive(&mut self, arrival: Arrival) -> Result<(), Failure> {
        match arrival {
            Arrival::Piece(piece, is_blurred) => self.receive_piece(piece, is_blurred),
            Arrival::Rest(piece, pads) => {
                let patches = Vec::from_iter(
                    Some(piece.patch()).filter(|patch| !self.is_covered(&piece.place, patch)),
                );
                self.anchor(&piece.place, &patches, Some(&pads))
            }
            Arrival::Window(place, _, mut patches) => {
                let slices = self.scope.accuracy.slices;
                patches.retain(|patch| !self.is_covered(&place, patch));
                for _ in 0..slices.ilog2() {
                    if patches.len() < slices {
                        patches = patches
                            .iter()
                            .flat_map(Patch::halves)
                            .filter(|half| !self.is_covered(&place, half))
                            .collect();
                    }
                }
                let mut groups = patches.chunks(patches.len().div_ceil(slices).max(1));
                groups.try_for_each(|group| self.anchor(&place, group, None))
            }
        }
    }

    fn receive_piece(&mut self, mut piece: Piece, is_blurred: bool) -> Result<(), Failure> {
        let (place, accuracy) = (piece.place.clone(), self.scope.accuracy);
        let patch = piece.patch();
        if self.is_covered(&place, &patch) {
            return Ok(());
        }
        let mut crowd = 0;
        for work in &mut self.queue {
            if let Work::Piece(waiting) = work
                && waiting.place.id == place.id
            {
                if waiting.absorb(&piece) {
                    return Ok(());
                }
                crowd += 1;
            }
        }
        // Only a symbol can be split, or cut by a guard.
        let needs_symbols = is_blurred && (!place.is_linear || accuracy.level % 2 == 1);
        if piece.history.enter(place.id) > accuracy.patience
            || crowd >= accuracy.crowd
            || needs_symbols
        {
            return self.anchor(&place, &[patch], None);
        }
        self.queue.push_back(Work::Piece(piece.into()));
        Ok(())
    }

    fn is_covered(&self, place: &Location, patch: &Patch) -> bool {
        self.cells
            .get(&place.id)
            .is_some_and(|cells| cells.iter().any(|cell| cell.contains(patch, self.scope)))
    }

    /// Covers the patches with a cell that will be followed.
    fn anchor(
        &mut self,
        place: &Arc<Location>,
        patches: &[Patch],
        pads: Option<&[f64]>,
    ) -> Result<(), Failure> {
        let (scope, accuracy) = (self.scope, self.scope.accuracy);
        scope.spend(4 * patches.len() as u64)?;
        let Some(new) = Cell::around(place, patches, pads, scope) else { return Ok(()) };
        let cells = self.cells.entry(place.id).or_default();
        let first_state = new.first_state();
        let mut released = Vec::from_iter(
            (0..new.rows.len()).filter(|&state| !new.hull[first_state + state].is_bounded()),
        );
        let index = nearest(cells, &new, accuracy.cells).unwrap_or(cells.len());
        if let Some(old) = cells.get(index) {
            let is_diverging = |&state: &usize| {
                let (slot, side) =
                    (&scope.atlas.slots[place.slots[state]], new.hull[first_state + state]);
                let is_past_caring = slot.is_inert && !slot.rounded_out(side).is_bounded();
                let patience = if is_past_caring { 3 } else { 10 + 2 * accuracy.level };
                old.growths[state] >= patience && !old.admits(first_state + state).encloses(side)
            };
            released.extend((0..new.rows.len()).filter(is_diverging));
        }
        if !released.is_empty() {
            let slots = Vec::from_iter(released.into_iter().map(|state| place.slots[state]));
            for patch in patches {
                let Some((target, patch)) =
                    patch.clone().through(scope, place, &place.standstill, &slots)?
                else {
                    continue;
                };
                self.receive(Arrival::Window(target, 0, vec![patch]))?;
            }
            return Ok(());
        }
        match cells.get_mut(index) {
            Some(old) => old.join(&new, patches, scope),
            None => cells.push(new),
        }
        if !std::mem::replace(&mut cells[index].is_pending, true) {
            self.queue.push_back(Work::Cell(place.id, index));
        }
        Ok(())
    }
}

/// The cell to join a new one to, unless it is better kept apart.
fn nearest(cells: &[Cell], new: &Cell, room: usize) -> Option<usize> {
    let (atoms, first_state) = (&new.place.atoms, new.first_state());
    let clock =
        atoms.state(time()).filter(|_| new.clock.is_none()).map(|clock| first_state + clock);
    let is_akin = |cell: &Cell| {
        let mut signs = cell.facts.signs.iter().zip(&new.facts.signs).take(atoms.compared);
        clock.is_none_or(|clock| cell.hull[clock].intersect(new.hull[clock]).is_some())
            && signs.all(|(&own, &other)| {
                own.meets(other) && (own == Signs::ZERO) == (other == Signs::ZERO)
            })
    };
    let akin = Vec::from_iter((0..cells.len()).filter(|&index| is_akin(&cells[index])));
    let dimensions = || {
        (0..new.hull.len())
            .filter(|&index| new.clock.is_none_or(|clock| index != first_state + clock))
    };
    let whole = |index: usize| {
        akin.iter().fold(new.hull[index], |all, &cell| all.hull(cells[cell].hull[index]))
    };
    let scales = Vec::from_iter(
        (0..new.hull.len())
            .map(|index| whole(index).width() + 1e-3 * whole(index).magnitude() + 1e-12),
    );
    let cost = |cell: &Cell| {
        let added = |index: usize| {
            let (own, other) = (cell.hull[index], new.hull[index]);
            (own.hull(other).width() - own.width().max(other.width())) / scales[index]
        };
        dimensions().map(added).sum::<f64>()
    };
    let (index, cost) = akin
        .iter()
        .map(|&index| (index, cost(&cells[index])))
        .min_by(|a, b| a.1.total_cmp(&b.1))?;
    (akin.len() >= room
        || cost < 2.0 * CHEAP_JOIN / room as f64
        || (new.is_at_rest && cells[index].is_at_rest && cost < 1.0))
        .then_some(index)
}
