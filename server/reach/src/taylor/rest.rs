//! Ends a flow that would go on for ever: within a cell, or by asking for one.

use hybrid_core::Signs;
use hybrid_logic::Interval;
use hybrid_numerics::Set;

use super::atlas::time;
use super::failure::{Cause, Failure};
use super::piece::Piece;
use super::reading::Reading;
use super::settling::Settling;
use super::sweep::{Arrival, Sweep};
use crate::analysis::ranges::enclosure;

/// A flow with this share of its way left is at rest, however near the goal.
const AT_REST: f64 = 1e-5;
/// How many times the way that is left a cell allows for.
const ALLOWANCE: f64 = 1.5;
/// An error of this share of a state's extent comes from inputs.
const NOISY: f64 = 0.05;

impl Sweep<'_> {
    /// The piece, if its flow must be followed further. `is_waiting` if a clock will soon matter.
    pub(super) fn unless_at_rest(
        &mut self,
        piece: Piece,
        settling: &mut Settling,
        is_waiting: bool,
    ) -> Result<Option<Piece>, Failure> {
        let (place, accuracy) = (piece.place.clone(), self.scope.accuracy);
        if self.cells.iter().any(|cell| cell.is_at_rest) {
            let patch = piece.patch();
            if self.cells.iter().any(|cell| cell.is_at_rest && cell.contains(&patch, self.scope)) {
                return Ok(None);
            }
        }
        if let (Some(horizon), Some(clock)) =
            (&self.scope.atlas.problem.horizon, place.atoms.state(time()))
        {
            let left = enclosure(horizon).lo() - piece.set.polynomials()[clock].centre();
            if !accuracy.forgets_time || left < 3.0 * settling.elapsed {
                return Ok(Some(piece));
            }
        }
        let is_overdue = settling.steps > accuracy.longest_flow
            || settling.elapsed > 1e9 * accuracy.longest_flow as f64;
        let drifts = |state: usize| {
            place.paces[state].1.is_strict() && (is_overdue || self.is_past_caring(&piece, state))
        };
        let way = settling.way_left(&piece.set, &drifts);
        let Some(way) =
            way.filter(|&way| way <= accuracy.settled && !is_waiting).or(is_overdue.then_some(0.0))
        else {
            return Ok(Some(piece));
        };
        let is_still = |state: usize| place.paces[state].1 == Signs::ZERO || drifts(state);
        let pads =
            settling.extents().into_iter().enumerate().map(|(state, extent)| {
                if is_still(state) { 0.0 } else { ALLOWANCE * way * extent }
            });
        let pads = Vec::from_iter(pads);
        if way > AT_REST && !self.has_room(&piece, &pads, settling, way) {
            return Ok(Some(piece));
        }
        let errors = piece.set.errors().iter().zip(settling.extents());
        let is_noisy = errors.filter(|(error, extent)| **error > NOISY * extent).count() > 1
            && !is_overdue
            && place.atoms.state(time()).is_none();
        let is_released = |&state: &usize| drifts(state) && place.states()[state] != time();
        let released =
            Vec::from_iter((0..pads.len()).filter(is_released).map(|state| place.slots[state]));
        let ranges = Vec::from_iter(piece.set.models().iter().map(|model| model.range()));
        let Piece { set, limits, facts, history, .. } = piece;
        let Some(landing) =
            place.standstill.land(self.scope, &place, &ranges, &facts, &released)?
        else {
            return Ok(None);
        };
        let pad_of = |&var| place.atoms.state(var).map_or(0.0, |state| pads[state]);
        let (pads, set): (Vec<_>, _) =
            (landing.target.states().iter().map(pad_of).collect(), landing.image(set));
        let resting = Piece { place: landing.target, set, limits, facts: landing.facts, history };
        let Some(resting) = resting.admitted() else { return Ok(None) };
        if !(is_noisy && self.coast(&resting, &pads, settling)?) {
            self.arrivals.push(Arrival::Rest(resting, pads));
        }
        Ok(None)
    }

    /// Whether a state that moves one way can change nothing any more.
    fn is_past_caring(&self, piece: &Piece, state: usize) -> bool {
        let (place, signs) = (&piece.place, &piece.facts.signs);
        let var = place.states()[state];
        let mut atoms = place.atoms.list[..place.atoms.compared].iter().zip(signs);
        let recedes = |(atom, &own): (&super::atoms::Atom, &Signs)| {
            !atom.term.mentions(var)
                || (own.is_strict() && atom.slope_signs(signs).among(own | Signs::ZERO))
        };
        var == time() || (self.scope.atlas.slots[place.slots[state]].is_inert && atoms.all(recedes))
    }

    /// Whether a cell this large keeps well clear of the goal, and adds little to the bounds.
    fn has_room(&self, piece: &Piece, pads: &[f64], settling: &Settling, way: f64) -> bool {
        let padded = piece
            .set
            .shifted(&Vec::from_iter(pads.iter().map(|pad| Interval::symmetric(2.0 * pad))));
        let is_inside = padded
            .bounds()
            .iter()
            .zip(&settling.hull)
            .zip(pads)
            .all(|((bounds, hull), &pad)| pad == 0.0 || hull.encloses(*bounds));
        if !self.scope.atlas.problem.observed.is_empty()
            && !is_inside
            && way > 0.03 * self.scope.accuracy.settled
        {
            return false;
        }
        self.forbidden_around(piece, padded).is_none()
    }

    /// Something forbidden that the piece might meet if it had this larger set.
    pub(super) fn forbidden_around(&self, piece: &Piece, set: Set) -> Option<Cause> {
        let mut padded = Piece { set, ..piece.clone() };
        let models = padded.set.models();
        let reading =
            Reading::new(&piece.place.atoms, piece.set.space(), &models, &piece.facts.known);
        for (atom, signs) in
            padded.facts.signs.iter_mut().enumerate().filter(|(_, signs)| signs.is_strict())
        {
            *signs = *signs | reading.signs(atom);
        }
        self.first_forbidden(&padded, &reading).map(|(cause, _)| cause)
    }
}
