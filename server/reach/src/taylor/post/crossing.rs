//! Carries all runs onto a border that they cross transversally, so that they stay one symbolic state
//! across the jump. [`hybrid_numerics::Surface`] has the method, which is Hénon's.

use hybrid_core::Signs;
use hybrid_logic::Interval;
use hybrid_numerics::{Passage, Search, Set};

use super::Post;
use super::labelling::{Border, Labelling};
use crate::taylor::tuning::{EVEN_SPEEDS, UNEVEN_SPEEDS, step_work};
use crate::taylor::{Evaluation, Literal, Result, State};

/// What to do in place of a step that touches a border.
pub enum Approach {
    Cross(Border, Box<Passage>),
    /// Try again with this share of the step.
    Shorten(f64),
}

impl Post<'_> {
    /// `values` are over the step. With `None`, it is taken as it is, and the borders cut the set.
    pub(super) fn approach(
        &self,
        state: &State,
        values: &Evaluation,
        borders: &[Border],
        may_shorten: bool,
    ) -> Option<Approach> {
        let (atoms, time) = (&values.atoms, values.tube.space.symbols());
        let is_ahead = |&(atom, side): &Border| {
            values.is_continuous(atom) && state.facts.signs[atom].side() == Some(side)
        };
        let arrival = |&(atom, side): &Border| {
            let gap = values.constraint(atom, side);
            if gap.slope(time) > 0.0 { -gap.centre() / gap.slope(time) } else { f64::INFINITY }
        };
        let ahead = borders.iter().copied().filter(is_ahead);
        let (atom, side) = ahead.min_by(|a, b| arrival(a).total_cmp(&arrival(b)))?;
        let derivative = atoms.list[atom].derivative;
        let speed = match derivative {
            Literal::Atom(it, negated) => values.constraint(it, side.flipped_if(negated)).range(),
            Literal::Fixed(signs) => (signs == -side).then_some(Interval::ONE)?,
        };
        let is_noisy = matches!(derivative, Literal::Atom(it, _) if !atoms.list[it].is_continuous);
        let ratio = if speed.lo() > 0.0 { speed.hi() / speed.lo() } else { f64::INFINITY };
        if ratio <= if may_shorten { EVEN_SPEEDS } else { UNEVEN_SPEEDS }
            && let Some(surface) = atoms.surface(atom, &state.location.rates)
            && let Some(passage) = surface.approach(&state.set, self.trial.accuracy.tolerance)
            && (is_noisy || is_accurate(&state.set, &passage.end))
        {
            return Some(Approach::Cross((atom, side), passage.into()));
        }
        let touching =
            may_shorten.then(|| Search::parts(time + 1, &[values.constraint(atom, -side)]))?;
        Some(Approach::Shorten(touching.map_or(0.5, |it| 0.45 * (it[time].lo() + 1.0)).max(0.35)))
    }

    /// The states on the border. Runs that start on it cannot go on, and were visited before.
    pub(super) fn cross(
        &mut self,
        mut state: State,
        (atom, side): Border,
        passage: Passage,
    ) -> Result<Option<State>> {
        let location = state.location.clone();
        for (done, step) in (1..).zip(&passage.steps) {
            self.trial.spend(2 * step_work(&state.set)).map_err(|cause| state.failure(cause))?;
            let labels = Labelling::over_step(&state, step, &[(atom, side)]);
            let Some(labels) = labels else { return Ok(None) };
            self.visit_step(&state, &labels, step)?;
            if done == passage.steps.len() {
                state.facts.signs = labels.segment.facts.signs;
                break;
            }
            let end = step.end.first_states(location.slots.len());
            let Some(next) = state.continued(&labels, end) else { return Ok(None) };
            state = next;
        }
        state.facts.signs[atom] = Signs::ZERO;
        if let Literal::Atom(derivative, negated) = location.atoms.list[atom].derivative
            && location.atoms.list[derivative].is_continuous
        {
            state.facts.signs[derivative] = -side.flipped_if(negated);
        }
        Ok(state.end_flow(passage.end))
    }
}

/// Whether what a crossing adds to the remainder is small beside the way that it goes.
fn is_accurate(start: &Set, end: &Set) -> bool {
    let ways = start.bounds().into_iter().zip(end.bounds()).map(|(from, to)| from.hull(to).width());
    ways.enumerate().all(|(dim, way)| {
        // A dimension that hardly moves may be all remainder, and yet be known well.
        let negligible = 1e-3 * (1e-3 + start.polynomials()[dim].centre().abs());
        end.errors()[dim] <= 4.0 * start.errors()[dim] + 0.2 * way + negligible
    })
}
