//! Carries a piece onto a surface that ends its flow, so that it stays one set across the jump.

use hybrid_core::Signs;
use hybrid_logic::Interval;
use hybrid_numerics::{Passage, Search};

use super::atoms::Slope;
use super::failure::Failure;
use super::flow::{cost, failure};
use super::leg::Leg;
use super::piece::Piece;
use super::sweep::Sweep;

/// The ratio of the fastest run to the slowest up to which a passage is preferred to a shorter
/// step, and up to which one is tried at all.
const EVEN_SPEEDS: f64 = 2.0;
const UNEVEN_SPEEDS: f64 = 8.0;

/// What to do about a step that touches a wall.
pub(super) enum Approach {
    Pass(usize, Signs, Passage),
    Shorten(f64),
    /// Take the step, and cut the set.
    Graze,
}

impl Sweep<'_> {
    pub(super) fn approach(
        &self,
        piece: &Piece,
        leg: &Leg,
        walls: &[(usize, Signs)],
        may_shorten: bool,
    ) -> Approach {
        let (atoms, time) = (&piece.place.atoms, leg.reading.space.symbols());
        let is_ahead = |&(wall, side): &(usize, Signs)| {
            let start = piece.facts.signs[wall];
            leg.reading.is_continuous(wall) && start.side() == Some(side)
        };
        let arrival = |&(wall, side): &(usize, Signs)| {
            let gap = leg.reading.limit(wall, side);
            if gap.slope(time) > 0.0 { -gap.centre() / gap.slope(time) } else { f64::INFINITY }
        };
        let first =
            walls.iter().copied().filter(is_ahead).min_by(|a, b| arrival(a).total_cmp(&arrival(b)));
        let Some((wall, side)) = first else { return Approach::Graze };
        let speed = match atoms.list[wall].slope {
            Slope::Atom(slope, flipped) => {
                leg.reading.limit(slope, side.flipped_if(flipped)).range()
            }
            Slope::Fixed(signs) if signs == side.flipped_if(true) => Interval::ONE,
            _ => return Approach::Graze,
        };
        let has_inputs =
            matches!(atoms.list[wall].slope, Slope::Atom(slope, _) if !atoms.list[slope].is_steady);
        let ratio = if speed.lo() > 0.0 { speed.hi() / speed.lo() } else { f64::INFINITY };
        if ratio <= if may_shorten { EVEN_SPEEDS } else { UNEVEN_SPEEDS }
            && let Some(surface) = atoms.surface(wall, &piece.place.rates)
            && let Some(passage) = surface.approach(&piece.set, self.scope.accuracy.tolerance)
            && (has_inputs || is_accurate(piece, &passage))
        {
            return Approach::Pass(wall, side, passage);
        } else if !may_shorten {
            return Approach::Graze;
        }
        let touching = Search::parts(time + 1, &[leg.reading.limit(wall, side.flipped_if(true))]);
        Approach::Shorten(touching.map_or(0.5, |parts| 0.45 * (parts[time].lo() + 1.0)).max(0.35))
    }

    /// Runs that start on the wall cannot go on, and were visited before.
    pub(super) fn pass(
        &mut self,
        mut piece: Piece,
        wall: usize,
        side: Signs,
        passage: Passage,
    ) -> Result<Option<Piece>, Failure> {
        let (place, last) = (piece.place.clone(), passage.steps.len() - 1);
        for (index, step) in passage.steps.iter().enumerate() {
            self.scope.spend(2 * cost(&piece.set)).map_err(|cause| failure(cause, &piece))?;
            let Some(leg) = Leg::new(&place, &piece, &step.tube, &[(wall, side)]) else {
                return Ok(None);
            };
            self.visit_leg(&piece, &leg, step)?;
            if index == last {
                piece.facts.signs = leg.closed;
            } else if let Some(next) = piece.limited(&leg, step.end.first_states(place.slots.len()))
            {
                piece = next;
            } else {
                return Ok(None);
            }
        }
        piece.set = passage.end;
        piece.facts.signs[wall] = Signs::ZERO;
        if let Slope::Atom(slope, flipped) = place.atoms.list[wall].slope
            && place.atoms.list[slope].is_steady
        {
            piece.facts.signs[slope] = side.flipped_if(!flipped);
        }
        Ok(piece.aligned())
    }
}

/// Whether the errors that a passage adds are small beside the way that it goes.
fn is_accurate(piece: &Piece, passage: &Passage) -> bool {
    let (start, end) = (&piece.set, &passage.end);
    let ways = start.bounds().into_iter().zip(end.bounds()).map(|(from, to)| from.hull(to).width());
    let mut errors = start.errors().iter().zip(end.errors()).zip(ways).zip(start.polynomials());
    // A state that hardly moves may be all error, and yet be known well.
    errors.all(|(((before, after), way), state)| {
        *after <= 4.0 * before + 0.2 * way + 1e-3 * (1e-3 + state.centre().abs())
    })
}
