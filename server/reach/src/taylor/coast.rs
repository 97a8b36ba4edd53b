//! Ends a flow that inputs keep from ever coming to a point.
//!
//! A box around such a set has corners that no run comes near, and runs from them swing wider than
//! any real one. So the box is followed without being judged, until after some period it lies within
//! itself. Every real run is then in that image of the box at the end of each period, and it is
//! enough to judge the image, and the set itself, for one period each.

use hybrid_logic::Interval;

use super::cell::Cell;
use super::failure::Failure;
use super::leg::Leg;
use super::piece::Piece;
use super::settling::Settling;
use super::sweep::Sweep;

/// The box is larger than the errors by this share, which costs no accuracy.
const ROOM: f64 = 0.15;

/// How far a flow has come.
struct Course {
    piece: Piece,
    elapsed: Interval,
    limit: f64,
}

impl Sweep<'_> {
    /// Tells whether all that follows the piece is covered.
    pub(super) fn coast(
        &mut self,
        piece: &Piece,
        pads: &[f64],
        settling: &Settling,
    ) -> Result<bool, Failure> {
        let pads = Vec::from_iter(
            pads.iter().zip(piece.set.errors()).map(|(pad, error)| pad + ROOM * error),
        );
        let Some(cell) = Cell::around(&piece.place, &[piece.patch()], Some(&pads), self.scope)
        else {
            return Ok(false);
        };
        let start = |piece: Piece| {
            let mut piece = piece.departing()?;
            piece.facts.pass_time(&cell.place);
            Some(Course {
                piece,
                elapsed: Interval::ZERO,
                limit: settling.elapsed / settling.steps as f64,
            })
        };
        let Some(mut probe) = cell.piece(self.scope).and_then(start) else { return Ok(false) };
        while probe.elapsed.lo() < 0.7 * settling.elapsed
            || !cell.contains(&probe.piece.patch(), self.scope)
        {
            match self.go_on(probe, false, settling) {
                Ok(Some(next)) if next.elapsed.lo() < 3.0 * settling.elapsed => probe = next,
                _ => return Ok(false),
            }
        }
        let period = probe.elapsed.hi();
        for piece in [piece.clone(), probe.piece] {
            let mut course = start(piece);
            while let Some(unfinished) = course.filter(|course| course.elapsed.lo() < period) {
                course = self.go_on(unfinished, true, settling)?;
            }
        }
        Ok(true)
    }

    fn go_on(
        &mut self,
        course: Course,
        is_judged: bool,
        settling: &Settling,
    ) -> Result<Option<Course>, Failure> {
        let (place, step) =
            (course.piece.place.clone(), self.step(&course.piece, course.limit, settling)?);
        let Some(leg) = Leg::new(&place, &course.piece, &step.tube, &[]) else { return Ok(None) };
        if is_judged {
            self.visit_leg(&course.piece, &leg, &step)?;
        }
        let (elapsed, limit) = (course.elapsed + step.duration, step.next_limit);
        Ok(course.piece.advanced(&leg, step.end.clone()).map(|piece| Course {
            piece,
            elapsed,
            limit,
        }))
    }
}
