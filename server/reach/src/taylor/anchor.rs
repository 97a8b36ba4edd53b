//! Stores a cell for what has arrived: a new one, or an old one made wider.

use std::sync::Arc;

use hybrid_core::Signs;

use super::atlas::time;
use super::cell::Cell;
use super::explore::{Explorer, Work};
use super::failure::Failure;
use super::location::Location;
use super::piece::Patch;

/// Cells are joined, even where there is room for more, if that adds less than this share.
const CHEAP_JOIN: f64 = 0.1;

impl Explorer<'_> {
    /// Covers the patches with a cell that will be followed.
    pub(super) fn anchor(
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
                self.receive_window(&target, vec![patch], None)?;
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
