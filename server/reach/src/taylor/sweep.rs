//! Follows a piece through one location: judges its states, and collects where they jump to.

use std::sync::Arc;

use hybrid_core::Signs;
use hybrid_logic::{Interval, Term};
use hybrid_numerics::{Search, Step, TaylorModel};

use super::cell::Cell;
use super::condition::Condition;
use super::extents::Extents;
use super::failure::{Cause, Failure};
use super::leg::Leg;
use super::location::Location;
use super::piece::{EMPTINESS_SPLITS, Facts, Patch, Piece, equations};
use super::reading::Reading;
use super::scope::Scope;

/// A guard that can hold for less than this share of a step is taken at one instant.
const INSTANT: f64 = 1e-6;

/// States that have entered a location.
pub(super) enum Arrival {
    Piece {
        piece: Piece,
        jump: Option<usize>,
        /// Whether the jump gave them values that the symbols do not explain.
        is_blurred: bool,
    },
    /// Through the jump with this index, over a span of time.
    Window(Arc<Location>, usize, Vec<Patch>),
    /// The end of a flow, with a guess at how far each state has yet to move.
    Rest(Piece, Vec<f64>),
}

pub(super) struct Sweep<'a> {
    pub scope: &'a Scope<'a>,
    /// Those of this location. A flow that comes into one need not be followed further.
    pub cells: &'a [Cell],
    /// `None` for states that are only followed, and not judged.
    pub extents: Option<&'a mut Extents>,
    /// Whether what jumps over a span of time stays a piece, with that span among its errors.
    pub blurs_windows: bool,
    pub arrivals: Vec<Arrival>,
}

/// The signs and the limits of the states of a piece that meet a condition, unless there are none.
fn meeting(
    piece: &Piece,
    reading: &Reading,
    condition: &Condition,
    splits: usize,
) -> Option<(Vec<Signs>, Vec<TaylorModel>)> {
    condition.is_possible(&piece.facts.signs).then_some(())?;
    let (mut signs, mut limits) = (piece.facts.signs.clone(), piece.limits.clone());
    [condition, &piece.place.invariant, &piece.place.order, condition]
        .iter()
        .try_for_each(|part| part.assume(&mut signs))?;
    reading.add_limits(&signs, Some(&piece.facts.signs), &mut limits)?;
    (!Search::excludes(&limits, splits)).then_some((signs, limits))
}

fn cause(operation: &Option<Term>) -> Cause {
    operation.clone().map_or(Cause::Goal, Cause::Undefined)
}

impl Sweep<'_> {
    pub fn run(&mut self, mut piece: Piece) -> Result<(), Failure> {
        let mut settling = super::settling::Settling::default();
        loop {
            self.visit_instant(&piece)?;
            let departing = Some(piece).filter(|it| !it.is_still()).and_then(Piece::departing);
            let Some(departing) = departing else { return Ok(()) };
            let Some(aligned) = self.flow(departing, &mut settling)? else { return Ok(()) };
            piece = aligned;
        }
    }

    /// Something forbidden that the piece may meet, and the limits within which it does.
    pub fn first_forbidden(
        &self,
        piece: &Piece,
        reading: &Reading,
    ) -> Option<(Cause, Vec<TaylorModel>)> {
        self.forbidden(&piece.place).iter().find_map(|(condition, operation)| {
            let (_, limits) =
                meeting(piece, reading, condition, self.scope.accuracy.search_splits)?;
            Some((cause(operation), limits))
        })
    }

    fn forbidden<'p>(&self, place: &'p Location) -> &'p [(Condition, Option<Term>)] {
        if self.extents.is_some() { &place.forbidden } else { &[] }
    }

    fn visit_instant(&mut self, piece: &Piece) -> Result<(), Failure> {
        let (place, models) = (&piece.place, piece.set.models());
        let reading = Reading::new(&place.atoms, piece.set.space(), &models, &piece.facts.known);
        self.scope.spend(1)?;
        if let Some((cause, limits)) = self.first_forbidden(piece, &reading) {
            return Err(Failure::at(cause, piece, &reading.ranges, &limits));
        }
        self.extents.iter_mut().for_each(|it| it.observe(place, &reading, &piece.limits));
        for (index, jump) in place.jumps.iter().enumerate() {
            if let Some((signs, limits)) = meeting(piece, &reading, &jump.guard, EMPTINESS_SPLITS) {
                let mut leaving = Piece { limits, ..piece.clone() };
                if signs != piece.facts.signs {
                    leaving.project(&equations(&reading, &signs));
                    leaving.history.is_faithful &= leaving.limits.len() > piece.limits.len();
                }
                leaving.history.is_faithful &= jump.guard.is_certain(&signs);
                leaving.facts.signs = signs;
                self.leave(leaving, index, &reading.ranges)?;
            }
        }
        Ok(())
    }

    fn leave(&mut self, piece: Piece, jump: usize, ranges: &[Interval]) -> Result<(), Failure> {
        let Piece { place, set, limits, facts, mut history } = piece;
        let Some(landing) = place.jumps[jump].land(self.scope, &place, ranges, &facts, &[])? else {
            return Ok(());
        };
        if landing.keeps_states() {
            history.instant.push(place.id);
        } else {
            history.instant.clear();
        }
        if !history.instant.contains(&landing.target.id) {
            history.is_faithful &= landing.is_faithful();
            let (set, is_blurred) = (landing.image(set), landing.blurs());
            let arrived =
                Piece { place: landing.target, set, limits, facts: landing.facts, history };
            self.arrivals.extend(arrived.admitted().map(|piece| Arrival::Piece {
                piece,
                jump: Some(jump),
                is_blurred,
            }));
        }
        Ok(())
    }

    /// `piece` is where the step starts.
    pub fn visit_leg(&mut self, piece: &Piece, leg: &Leg, step: &Step) -> Result<(), Failure> {
        let (place, splits) = (&piece.place, self.scope.accuracy.search_splits);
        for (condition, operation) in self.forbidden(place) {
            if let Some((_, limits)) = leg.meeting(place, condition, splits) {
                return Err(Failure::at(cause(operation), piece, &leg.reading.ranges, &limits));
            }
        }
        self.extents.iter_mut().for_each(|it| it.observe(place, &leg.reading, &leg.limits));
        for (index, jump) in place.jumps.iter().enumerate() {
            let Some((signs, limits)) = leg.meeting(place, &jump.guard, splits / 2) else {
                continue;
            };
            let equations = equations(&leg.reading, &signs);
            let mut facts = Facts { signs, ..piece.facts.clone() };
            facts.narrow(place);
            let mut patch = Patch {
                space: leg.reading.space,
                models: leg.reading.models.to_vec(),
                limits,
                facts,
            };
            let Some(times) = trim(&mut patch) else { continue };
            if times.width() <= INSTANT || self.blurs_windows {
                let set =
                    step.at((times + 1.0) * 0.5 * step.duration).first_states(place.slots.len());
                let mut leaving = Piece { set, facts: patch.facts, ..piece.clone() };
                leaving.history.is_faithful = false;
                if let Some(leaving) = leaving.admitted() {
                    self.leave(leaving, index, &leg.reading.ranges)?;
                }
            } else {
                patch.project(place, &equations);
                self.leave_within(patch, place, index)?;
            }
        }
        Ok(())
    }

    fn leave_within(&mut self, patch: Patch, place: &Location, jump: usize) -> Result<(), Failure> {
        let Some((target, patch)) = patch.through(self.scope, place, &place.jumps[jump], &[])?
        else {
            return Ok(());
        };
        for arrival in &mut self.arrivals {
            if let Arrival::Window(place, index, patches) = arrival
                && (place.id, *index) == (target.id, jump)
            {
                patches.push(patch);
                return Ok(());
            }
        }
        self.arrivals.push(Arrival::Window(target, jump, vec![patch]));
        Ok(())
    }
}

/// Cuts off the times that the limits rule out, and tells which are left.
fn trim(patch: &mut Patch) -> Option<Interval> {
    let (time, mut times) = (patch.space.symbols(), Interval::UNIT);
    for _ in 0..6 {
        let part = Search::parts(time + 1, &patch.limits)?[time];
        if part == Interval::UNIT || times.width() <= INSTANT {
            break;
        }
        patch.restrict(time, part);
        times = times_within(times, part);
    }
    Some(times)
}

/// Encloses the values that a restriction to `part` of an axis keeps, if the axis stood for `times`.
fn times_within(times: Interval, part: Interval) -> Interval {
    let (part, rounding) =
        (Interval::symmetric(part.radius()) + part.mid(), Interval::symmetric(1e-14));
    part * times.radius() + times.mid() + rounding
}
