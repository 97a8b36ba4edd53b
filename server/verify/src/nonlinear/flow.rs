//! Lets time pass for a piece, until it is aligned on a surface, has settled, or has no run left.

use std::sync::Arc;

use hybrid_logic::Interval;
use hybrid_numerics::{Passage, Search, Set, Stall, Step};

use super::atlas::time;
use super::atoms::Slope;
use super::departure::Schedule;
use super::failure::{Cause, Failure};
use super::leg::Leg;
use super::piece::{EMPTINESS_SPLITS, Piece};
use super::reading::{Reading, cuts};
use super::settling::Settling;
use super::signs::Signs;
use super::sweep::Sweep;

/// The ratio of the fastest run to the slowest up to which a passage is preferred to a shorter
/// step, and up to which one is tried at all.
const EVEN_SPEEDS: f64 = 2.0;
const UNEVEN_SPEEDS: f64 = 8.0;
const MAX_SHORTENINGS: u32 = 3;
const MAX_HALVINGS: u32 = 16;
/// A state beyond this is taken to escape.
const HUGE: f64 = 1e60;

/// What to do about a step that touches a wall.
enum Approach {
    Pass(usize, Signs, Passage),
    Shorten(f64),
    /// Take the step, and cut the set.
    Graze,
}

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
            // A wall that was grazed is tried again ever more rarely.
            if !leg.walls.is_empty() && (grazes == 0 || (grazes >= 2 && grazes.is_power_of_two())) {
                match self.approach(&piece, &leg, grazes == 0 && shortenings < MAX_SHORTENINGS) {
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
            grazes = if leg.walls.is_empty() { 0 } else { grazes + 1 };
            note_roughness(&mut piece, &step);
            self.visit_leg(&piece, &leg, &step)?;
            settling.note(step.duration, &leg.reading.ranges[piece.set.parameters().len()..]);
            if let Some(alarm) = schedule.alarm.take_if(|_| rings) {
                (piece.set, piece.facts.signs, piece.facts.exact) =
                    (step.at(alarm.left), leg.closed, alarm.exact);
                schedule.signs.iter().for_each(|&(atom, _)| piece.facts.signs[atom] = Signs::ANY);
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
            let Some(next) = piece.advanced(&leg, step.end.clone()) else { return Ok(None) };
            let is_waiting = schedule.alarm.as_ref().is_some_and(|alarm| !alarm.is_horizon);
            let Some(next) = self.unless_at_rest(next, settling, is_waiting)? else {
                return Ok(None);
            };
            piece = next;
        }
    }

    fn step(&self, piece: &Piece, limit: f64, settling: &Settling) -> Result<Step, Failure> {
        let (place, tolerance) = (&piece.place, self.scope.accuracy.tolerance);
        self.scope.spend(cost(&piece.set)).map_err(|cause| failure(cause, piece))?;
        let sizes = settling.hull.iter().map(|hull| hull.magnitude()).zip(place.states());
        let largest =
            || sizes.clone().filter(|(_, var)| **var != time()).max_by(|a, b| a.0.total_cmp(&b.0));
        let cause = match place.field().step(&piece.set, limit, tolerance) {
            Ok(_) if let Some((HUGE.., &var)) = largest() => Cause::Escape(var),
            Ok(step) if step.duration == limit || step.duration > 1e-9 * settling.elapsed => {
                return Ok(step);
            }
            Err(Stall::UnboundedRate(_)) => Cause::Stall,
            _ if let Some((1e6.., &var)) = largest() => Cause::Escape(var),
            _ => Cause::Stall,
        };
        Err(failure(cause, piece))
    }

    fn approach(&self, piece: &Piece, leg: &Leg, may_shorten: bool) -> Approach {
        let (atoms, time) = (&piece.place.atoms, leg.reading.space.symbols());
        let is_ahead = |&(wall, side): &(usize, Signs)| {
            let start = piece.facts.signs[wall];
            leg.reading.is_continuous(wall) && start.side() == Some(side)
        };
        let arrival = |&(wall, side): &(usize, Signs)| {
            let gap = leg.reading.limit(wall, side);
            if gap.slope(time) > 0.0 { -gap.centre() / gap.slope(time) } else { f64::INFINITY }
        };
        let first = leg
            .walls
            .iter()
            .copied()
            .filter(is_ahead)
            .min_by(|a, b| arrival(a).total_cmp(&arrival(b)));
        let Some((wall, side)) = first else { return Approach::Graze };
        let speed = match atoms.list[wall].slope {
            Slope::Atom(slope, flipped) => {
                leg.reading.limit(slope, side.flipped_if(flipped)).range()
            }
            Slope::Fixed(signs) if signs == side.flipped_if(true) => Interval::ONE,
            _ => return Approach::Graze,
        };
        let ratio = if speed.lo() > 0.0 { speed.hi() / speed.lo() } else { f64::INFINITY };
        if ratio <= if may_shorten { EVEN_SPEEDS } else { UNEVEN_SPEEDS }
            && let Some(surface) = atoms.surface(wall, &piece.place.rates)
            && let Some(passage) = surface.approach(&piece.set, self.scope.accuracy.tolerance)
        {
            return Approach::Pass(wall, side, passage);
        } else if !may_shorten {
            return Approach::Graze;
        }
        let touching = Search::parts(time + 1, &[leg.reading.limit(wall, side.flipped_if(true))]);
        Approach::Shorten(touching.map_or(0.5, |parts| 0.45 * (parts[time].lo() + 1.0)).max(0.35))
    }

    /// Runs that start on the wall cannot go on, and were visited before.
    fn pass(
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

impl Piece {
    /// At the end of a flow.
    fn aligned(mut self) -> Option<Self> {
        self.place.flowing.assume(&mut self.facts.signs)?;
        self.admitted()
    }

    /// The runs that go on from the end of a leg. Its symbols keep their meaning.
    fn limited(mut self, leg: &Leg, end: Set) -> Option<Self> {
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

    fn advanced(self, leg: &Leg, end: Set) -> Option<Self> {
        let piece = self.limited(leg, end)?;
        if leg.walls.is_empty() { Some(piece) } else { piece.tidied() }
    }
}

/// The work of one step, in units of a few microseconds.
fn cost(set: &Set) -> u64 {
    2 + (set.space().monomials() * set.errors().len()) as u64 / 24
}

fn failure(cause: Cause, piece: &Piece) -> Failure {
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
