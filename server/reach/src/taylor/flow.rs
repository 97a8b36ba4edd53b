//! Lets time pass for a piece, until it is aligned on a surface, has settled, or has no run left.

use std::sync::Arc;

use hybrid_core::Signs;
use hybrid_logic::Interval;
use hybrid_numerics::{Search, Set, Stall, Step};

use super::atlas::time;
use super::departure::Schedule;
use super::failure::{Cause, Failure};
use super::leg::Leg;
use super::passage::Approach;
use super::piece::{EMPTINESS_SPLITS, Piece};
use super::reading::{Reading, cuts};
use super::settling::Settling;
use super::sweep::{Arrival, Sweep};

const MAX_SHORTENINGS: u32 = 3;
const MAX_HALVINGS: u32 = 16;
/// A state beyond this is taken to escape.
const HUGE: f64 = 1e60;

impl Sweep<'_> {
    /// The piece on the next surface that all its runs meet, if the flow gets to one.
    pub(super) fn flow(
        &mut self,
        mut piece: Piece,
        settling: &mut Settling,
    ) -> Result<Option<Piece>, Failure> {
        let place = piece.place.clone();
        let mut schedule = Schedule::new(&piece);
        piece.facts.pass_time(&place);
        piece.history.instant.clear();
        settling.began_on_section =
            place.section.is_some_and(|section| piece.facts.signs[section] == Signs::ZERO)
                && piece.history.visits.iter().any(|&(id, _)| id == place.id);
        if let Some(var) = place.escaping {
            return Err(failure(Cause::Escape(var), &piece));
        }
        let (mut limit, mut shortenings, mut grazes) =
            (piece.history.stride.unwrap_or(1.0), 0, 0u32);
        let mut halvings = 0;
        loop {
            let left = schedule.alarm.as_ref().map(|alarm| alarm.left);
            let step =
                self.step(&piece, left.map_or(limit, |left| left.hi().min(limit)), settling)?;
            let rings = left.is_some_and(|left| step.duration >= left.hi());
            if !rings && left.is_some_and(|left| step.duration >= left.lo()) {
                limit = 0.5 * step.duration;
                continue;
            }
            let Some(leg) = Leg::new(&place, &piece, &step.tube, &schedule.signs) else {
                return Ok(None);
            };
            if leg.is_too_long(&piece) && halvings < MAX_HALVINGS {
                (limit, halvings) = (0.5 * step.duration, halvings + 1);
                continue;
            }
            let section = self.section_ahead(&piece, &leg, settling);
            let walls = if section.is_some() { section.as_slice() } else { &leg.walls };
            // A wall that was grazed is tried again ever more rarely.
            if !walls.is_empty() && (grazes == 0 || (grazes >= 2 && grazes.is_power_of_two())) {
                match self.approach(
                    &piece,
                    &leg,
                    walls,
                    grazes == 0 && shortenings < MAX_SHORTENINGS,
                ) {
                    Approach::Pass(wall, side, passage) if section.is_some() => {
                        let arrived = self.pass(piece, wall, side, passage)?;
                        self.arrivals.extend(arrived.map(|piece| Arrival::Piece {
                            piece,
                            jump: None,
                            is_blurred: false,
                        }));
                        return Ok(None);
                    }
                    Approach::Pass(wall, side, passage) => {
                        return self.pass(piece, wall, side, passage);
                    }
                    Approach::Shorten(share) => {
                        (limit, shortenings) = (share * step.duration, shortenings + 1);
                        continue;
                    }
                    Approach::Graze => {}
                }
            }
            grazes = if walls.is_empty() { 0 } else { grazes + 1 };
            note_roughness(&mut piece, &step);
            self.visit_leg(&piece, &leg, &step)?;
            settling.note(step.duration, &leg.reading.ranges[piece.set.parameters().len()..]);
            if let Some(alarm) = schedule.alarm.take_if(|_| rings) {
                (piece.set, piece.facts.signs, piece.facts.exact) =
                    (step.at(alarm.left), leg.closed, alarm.exact);
                schedule
                    .signs
                    .iter()
                    .for_each(|&(atom, _)| piece.facts.signs[atom] = Signs::DEFINED);
                piece.history.stride = Some(limit.max(step.next_limit));
                return Ok(piece.aligned());
            }
            schedule.alarm.iter_mut().for_each(|alarm| alarm.left = alarm.left - step.duration);
            // Steps that were shortened before a wall stay short until it is reached.
            limit = if shortenings > 0 && grazes == 0 {
                step.next_limit.min(step.duration)
            } else {
                step.next_limit
            };
            (shortenings, halvings) = (shortenings.saturating_sub(1), halvings.saturating_sub(1));
            let Some(mut next) = piece.advanced(&leg, step.end.clone()) else { return Ok(None) };
            if let Some(section) = place.section.filter(|_| self.scope.accuracy.uses_sections) {
                next.facts.signs[section] = leg.reading.signs(section);
                settling.note_side(next.facts.signs[section]);
            }
            let is_waiting = schedule.alarm.as_ref().is_some_and(|alarm| !alarm.is_horizon);
            let Some(next) = self.unless_at_rest(next, settling, is_waiting)? else {
                return Ok(None);
            };
            piece = next;
        }
    }

    /// A flow that keeps turning is stopped on a surface once in each turn, as if it jumped there.
    /// A periodic orbit comes back to a point of that surface, but to no set at a fixed time.
    fn section_ahead(
        &self,
        piece: &Piece,
        leg: &Leg,
        settling: &Settling,
    ) -> Option<(usize, Signs)> {
        let section = piece
            .place
            .section
            .filter(|_| self.scope.accuracy.uses_sections && leg.walls.is_empty())?;
        let is_turning = settling.turns >= 2 || settling.began_on_section;
        let is_met = piece.facts.signs[section] == Signs::POSITIVE
            && leg.reading.signs(section) != Signs::POSITIVE;
        (is_turning && is_met).then_some((section, Signs::POSITIVE))
    }

    pub(super) fn step(
        &self,
        piece: &Piece,
        limit: f64,
        settling: &Settling,
    ) -> Result<Step, Failure> {
        let (place, tolerance) = (&piece.place, self.scope.accuracy.tolerance);
        self.scope.spend(cost(&piece.set)).map_err(|cause| failure(cause, piece))?;
        let sizes = settling.hull.iter().map(|hull| hull.magnitude()).zip(place.states());
        let largest =
            || sizes.clone().filter(|(_, var)| **var != time()).max_by(|a, b| a.0.total_cmp(&b.0));
        // Steps shrink without end on the way to the edge of a domain.
        let nearby = || piece.set.shifted(&vec![Interval::symmetric(1e-5); place.slots.len()]);
        let cause = match place.field().step(&piece.set, limit, tolerance) {
            Ok(_) if let Some((HUGE.., &var)) = largest() => Cause::Escape(var),
            Ok(step) if step.duration == limit || step.duration > 1e-9 * settling.elapsed => {
                return Ok(step);
            }
            _ if let Some(cause @ Cause::Undefined(_)) = self.forbidden_around(piece, nearby()) => {
                cause
            }
            Err(Stall::UnboundedRate(_)) => Cause::Stall,
            _ if let Some((1e6.., &var)) = largest() => Cause::Escape(var),
            _ => Cause::Stall,
        };
        Err(failure(cause, piece))
    }
}

impl Piece {
    /// At the end of a flow.
    pub(super) fn aligned(mut self) -> Option<Self> {
        self.place.flowing.assume(&mut self.facts.signs)?;
        self.admitted()
    }

    /// The runs that go on from the end of a leg. Its symbols keep their meaning.
    pub(super) fn limited(mut self, leg: &Leg, end: Set) -> Option<Self> {
        (self.set, self.facts.signs) = (end, leg.waiting.clone());
        self.history.is_faithful &= self.place.may_wait.is_certain(&leg.waiting);
        let compared = self.place.atoms.compared;
        if leg.walls.is_empty()
            && self.facts.signs[..compared].iter().all(|signs| signs.is_strict())
        {
            return Some(self);
        }
        let (place, models) = (self.place.clone(), self.set.models());
        let reading = Reading::new(&place.atoms, self.set.space(), &models, &self.facts.known);
        let before = self.limits.len();
        self.limits
            .extend(leg.walls.iter().map(|&(wall, side)| reading.limit(wall, side)).filter(cuts));
        for (atom, signs) in self.facts.signs.iter_mut().enumerate() {
            *signs = Some(*signs & reading.signs(atom)).filter(|signs| *signs != Signs::NONE)?;
        }
        (self.limits.len() == before || !Search::excludes(&self.limits, EMPTINESS_SPLITS))
            .then_some(self)
    }

    pub(super) fn advanced(self, leg: &Leg, end: Set) -> Option<Self> {
        let piece = self.limited(leg, end)?;
        if leg.walls.is_empty() { Some(piece) } else { piece.tidied() }
    }
}

/// The work of one step, in units of a few microseconds.
pub(super) fn cost(set: &Set) -> u64 {
    2 + (set.space().monomials() * set.errors().len()) as u64 / 24
}

pub(super) fn failure(cause: Cause, piece: &Piece) -> Failure {
    Failure::at(
        cause,
        piece,
        &Vec::from_iter(piece.set.models().iter().map(|model| model.range())),
        &[],
    )
}

fn note_roughness(piece: &mut Piece, step: &Step) {
    let tubes = &step.tube[piece.set.parameters().len()..];
    let errors = piece.set.errors().iter().zip(step.end.errors()).zip(tubes);
    let share = |((before, after), tube): ((&f64, &f64), &hybrid_numerics::TaylorModel)| {
        // Errors that merely grow with the flow say little about their cause.
        (after - 1.5 * before) / (tube.centre().abs() + tube.range().width() + 1e-9)
    };
    let growth = errors.map(share).fold(0.0, f64::max);
    if piece.history.roughest.as_ref().is_none_or(|(most, ..)| growth > *most) {
        piece.history.roughest = Some((growth, piece.place.clone(), Arc::new(step.end.clone())));
    }
}
