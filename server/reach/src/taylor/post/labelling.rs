//! The signs that the atoms may have on a set: at an instant, just after it, or over an integration step.
//!
//! An enclosure cannot tell a run that has just left a surface from one that is still on it. The sign
//! of the Lie derivative can, and so a guard is not taken again at once for want of accuracy.

use hybrid_core::{Condition, Signs};
use hybrid_logic::Term;
use hybrid_numerics::{Search, Step};
use itertools::Itertools;

use crate::taylor::set::{Tube, is_infeasible};
use crate::taylor::tuning::LIE_DERIVATIVES;
use crate::taylor::{Cause, Evaluation, Facts, History, Literal, Location, Segment, State};

pub struct Labelling {
    /// Its signs hold in all its states, the last of a flow included.
    pub segment: Segment,
    pub values: Evaluation,
    /// The signs in the states from which the flow goes on. At an instant, those of the segment.
    pub waiting: Vec<Signs>,
    pub borders: Vec<Border>,
    is_instant: bool,
}

/// An atom whose zero may end the flow, and the strict sign with which the flow goes on.
pub type Border = (usize, Signs);

impl Labelling {
    pub fn at_instant(state: &State) -> Self {
        let (segment, waiting) = (state.segment(), state.facts.signs.clone());
        let values = segment.evaluation();
        Self { segment, values, waiting, borders: Vec::new(), is_instant: true }
    }

    /// At the times after the start of a step from `state`, whose bounds and exact values hold for the
    /// whole flow. The `given` signs are known by other means. `None` if no time can pass.
    pub fn over_step(state: &State, step: &Step, given: &[(usize, Signs)]) -> Option<Self> {
        let (location, start) = (state.location.clone(), &state.facts.signs);
        let (space, parameters) = (state.set.space(), state.set.parameters().len());
        let tube = Tube { space, models: step.tube.clone(), parameters };
        let mut values = Evaluation::new(&location.atoms, tube, &state.facts);
        given.iter().for_each(|&(atom, signs)| values.presume(atom, signs));
        let compared = location.atoms.compared;
        let mut possible = Vec::from_iter((0..start.len()).map(|atom| match atom < compared {
            false => Signs::DEFINED,
            true if given.iter().any(|it| it.0 == atom) => values.signs(atom),
            true => signs_over_step(&values, start, atom, LIE_DERIVATIVES),
        }));
        (!possible.contains(&Signs::NONE)).then_some(())?;
        let mut waiting = possible.clone();
        location.may_wait.assume(&mut waiting)?;
        // Of several alternatives that let time pass, a run keeps to those that it can get to.
        let alternatives = location.may_wait.undecided(&waiting);
        for &atom in alternatives.iter().filter(|_| alternatives.len() > 1) {
            if let Some(side) = start[atom].side().filter(|_| values.is_continuous(atom))
                && !can_cross(&location, &possible, atom, side)
            {
                Condition::Sign(atom, side | Signs::ZERO).assume(&mut waiting)?;
                location.order.assume(&mut waiting)?;
                location.may_wait.assume(&mut waiting)?;
            }
        }
        waiting[compared..].fill(Signs::DEFINED);
        let (mut borders, mut constraints) = (Vec::new(), state.constraints.clone());
        let mut facts = Facts { signs: possible.clone(), ..state.facts.clone() };
        for atom in (0..compared).filter(|&atom| waiting[atom] != possible[atom]).collect_vec() {
            let is_continuous = values.is_continuous(atom);
            if is_continuous && waiting[atom] == Signs::NOT_ZERO && start[atom].is_strict() {
                waiting[atom] = start[atom];
            }
            match waiting[atom].side() {
                Some(side) if values.is_surely(atom, side, &constraints) => {
                    (possible[atom], waiting[atom]) = (side, side);
                }
                side => borders.extend(side.map(|side| (atom, side))),
            }
            // A flow may end on a border, and a continuous atom does not get beyond it.
            let at_end = if is_continuous { waiting[atom] | Signs::ZERO } else { Signs::DEFINED };
            facts.signs[atom] = possible[atom] & at_end;
        }
        values.add_constraints(&waiting, Some(&possible), &mut constraints)?;
        let (set, history) = (values.tube.clone(), History::default());
        let segment = Segment { location, set, constraints, facts, history };
        Some(Self { segment, values, waiting, borders, is_instant: false })
    }

    /// Whether a shorter step would tell which of several alternatives lets time pass.
    pub fn is_too_long(&self, start: &[Signs]) -> bool {
        let atoms = self.segment.location.may_wait.undecided(&self.waiting);
        let decided =
            atoms.iter().filter(|&&it| start[it].is_strict() && self.values.is_continuous(it));
        atoms.len() > 1 && decided.count() + 1 >= atoms.len()
    }

    /// The states that meet a condition, unless there are none.
    pub fn meeting(&self, condition: &Condition, splits: usize) -> Option<Segment> {
        let Self { segment: Segment { location, facts, constraints, .. }, values, .. } = self;
        condition.is_possible(&facts.signs).then_some(())?;
        let given = if self.is_instant { &location.invariant } else { &location.flowing };
        let (mut signs, mut constraints) = (facts.signs.clone(), constraints.clone());
        for part in [condition, given, &location.order, condition] {
            part.assume(&mut signs)?;
        }
        // A run that comes to a surface from one side does not arrive moving back to that side.
        let heading =
            |atom: usize| if self.is_instant { Signs::DEFINED } else { -self.waiting[atom] };
        bound_derivatives(values, &mut signs, heading, |derivative| {
            (derivative >= values.atoms.compared || values.is_continuous(derivative))
                && !values.atoms.list[derivative].term.is_partial()
        });
        values.add_constraints(&signs, Some(&self.waiting), &mut constraints)?;
        (!Search::excludes(&constraints, splits)).then_some(())?;
        Some(Segment {
            constraints,
            facts: Facts { signs, ..facts.clone() },
            ..self.segment.clone()
        })
    }

    /// Something forbidden, and the states that may meet it.
    pub fn first_forbidden(&self, splits: usize) -> Option<(Cause, Segment)> {
        let mut all = self.segment.location.forbidden.iter();
        all.find_map(|(it, cause)| self.meeting(it, splits).map(|met| (cause.clone(), met)))
    }
}

impl State {
    /// Whether the passing of time leads to no state that it does not have.
    pub(super) fn is_still(&self) -> bool {
        let mut atoms = self.location.atoms.list.iter().zip(&self.facts.signs);
        self.location.escaping.is_none()
            && self.location.rates.iter().all(Term::is_zero)
            && atoms.all(|(atom, &signs)| atom.is_continuous || signs == Signs::DEFINED)
    }

    /// The states from which some time can pass.
    pub(super) fn able_to_wait(mut self) -> Option<Self> {
        let (may_wait, before) = (&self.location.may_wait, self.facts.signs.clone());
        may_wait.assume(&mut self.facts.signs)?;
        let (values, signs) = (self.evaluation(), &mut self.facts.signs);
        let after = |atom: usize| signs_just_after(&values, signs, atom, LIE_DERIVATIVES);
        let mut soon = Vec::from_iter((0..signs.len()).map(after));
        may_wait.assume(&mut soon)?;
        // A run that leaves a surface to one side does not start out towards the other.
        bound_derivatives(&values, signs, |atom| soon[atom], |it| values.is_continuous(it));
        self.history.is_faithful &= may_wait.is_certain(signs);
        if *signs == before {
            return Some(self);
        }
        values.add_constraints(signs, Some(&before), &mut self.constraints)?;
        if is_infeasible(&self.constraints) { None } else { self.contracted() }
    }
}

/// Where a continuous atom is zero and `heading` is one side, its derivative is not of the other side.
fn bound_derivatives(
    values: &Evaluation,
    signs: &mut [Signs],
    heading: impl Fn(usize) -> Signs,
    is_reliable: impl Fn(usize) -> bool,
) {
    for atom in 0..signs.len() {
        if signs[atom] == Signs::ZERO
            && let Some(side) = heading(atom).side()
            && let Literal::Atom(derivative, negated) = values.atoms.list[atom].derivative
            && values.is_continuous(atom)
            && is_reliable(derivative)
        {
            signs[derivative] = signs[derivative] & (side.flipped_if(negated) | Signs::ZERO);
        }
    }
}

/// The signs of an atom for a short while after an instant, by those of `depth` derivatives.
fn signs_just_after(values: &Evaluation, now: &[Signs], atom: usize, depth: usize) -> Signs {
    let own = &values.atoms.list[atom];
    if !values.is_continuous(atom) {
        let lasts = !own.term.is_partial() && values.signs(atom).is_strict();
        return if lasts { values.signs(atom) } else { Signs::DEFINED };
    }
    let goes_deeper = depth > 0 && now[atom].meets(Signs::ZERO);
    let deeper = |it| goes_deeper.then(|| signs_just_after(values, now, it, depth - 1));
    now[atom].just_after(own.derivative.signs(|it| deeper(it).unwrap_or(Signs::DEFINED)))
}

/// The signs of an atom after the start of a step, by its enclosure and those of `depth` derivatives.
fn signs_over_step(values: &Evaluation, start: &[Signs], atom: usize, depth: usize) -> Signs {
    let (enclosed, derivative) = (values.signs(atom), values.atoms.list[atom].derivative);
    if enclosed.is_strict() || !values.is_continuous(atom) {
        return enclosed;
    }
    let slope = derivative.signs(|it| match depth > 0 && start[atom] != Signs::DEFINED {
        true => signs_over_step(values, start, it, depth - 1),
        false => Signs::DEFINED,
    });
    enclosed & start[atom].later(slope)
}

/// Whether time can pass just beyond the zero of an atom. However narrow a gap in the invariant is,
/// the atoms that differ from this one by a constant still have the signs that they had at that zero.
fn can_cross(location: &Location, possible: &[Signs], atom: usize, from: Signs) -> bool {
    let mut signs = vec![Signs::DEFINED; possible.len()];
    signs[atom] = Signs::ZERO;
    let is_ordered = location.order.assume(&mut signs).is_some();
    signs[atom] = -from;
    signs.iter_mut().zip(possible).for_each(|(signs, &possible)| *signs = *signs & possible);
    !is_ordered || location.may_wait.is_possible(&signs)
}
