//! Certifies the run that some choices make. Values stay exact for as long as they can.

use hybrid_core::Control;
use hybrid_logic::{Interval, Rational, Sort, Valuation, Var};
use hybrid_witness::CertifiedRun;
use hybrid_witness::run::{Move, Reading, Visit};

use super::super::bounds::{Bounds, Case, inclusion};
use super::super::explore::Leg;
use super::super::location::Location;
use super::super::space::{Row, Space, time};
use super::super::start::Start;
use super::Choices;
use crate::analysis::ranges::{Ranges, enclosure};

pub(super) struct State<'a> {
    pub space: &'a Space<'a>,
    pub exact: Valuation,
    /// Encloses the coordinates that are not exact.
    pub sides: Vec<Interval>,
    /// A form whose value is known exactly, since the run has just crossed it.
    pub crossed: Option<(usize, Rational)>,
    pub time: f64,
    /// Encloses the time, of which the above is an estimate.
    pub duration: Interval,
}

/// The error has an estimate of the last state, if the run exists and only misses the goal.
pub(super) fn run(
    space: &Space,
    start: &Start,
    legs: &[Leg],
    steps: &[f64],
    choices: &Choices,
) -> Result<CertifiedRun, Option<Vec<f64>>> {
    let mut exact = start.point(space, &choices.start).ok_or(None)?;
    exact.insert(time(), Rational::ZERO.into());
    let mut sides = vec![Interval::ZERO; space.one()];
    sides.push(Interval::ONE);
    let mut state =
        State { space, exact, sides, crossed: None, time: 0.0, duration: Interval::ZERO };
    let (mut run, mut by) = (Vec::new(), Move::Start);
    for (index, leg) in legs.iter().enumerate() {
        let location = &*leg.location;
        if leg.case.is_relaxed || !location.invariant.iter().any(|case| state.meets(case)) {
            return Err(None);
        }
        run.push(state.visit(by, &location.key.0, location));
        if leg.progress.is_some() {
            let samples = state.fly(leg, steps[index], &choices.inputs[index]).ok_or(None)?;
            run.push(state.visit(Move::Flow(samples), &location.key.0, location));
        }
        if !state.meets(&leg.case) {
            return Err(leg
                .edge
                .is_none()
                .then(|| state.enclosures().iter().map(|side| side.mid()).collect()));
        }
        let (Some(edge), Some(next)) = (leg.edge, legs.get(index + 1)) else { break };
        state.jump(location, edge, &next.location, &choices.chosen[index]).ok_or(None)?;
        by = Move::Step(location.edges[edge].index);
    }
    Ok(CertifiedRun::from_linear_replay(run, state.duration))
}

impl State<'_> {
    pub fn number(&self, var: Var) -> Option<&Rational> {
        self.exact.get(&var)?.as_number()
    }

    pub fn enclosures(&self) -> Vec<Interval> {
        let exact = |index: usize| self.number(*self.space.coordinates.get_index(index)?);
        self.sides
            .iter()
            .enumerate()
            .map(|(index, side)| exact(index).map_or(*side, enclosure))
            .collect()
    }

    pub fn exact_value(&self, form: usize) -> Option<Rational> {
        match &self.crossed {
            Some((crossed, level)) if *crossed == form => Some(level.clone()),
            _ => self
                .space
                .form(form)
                .terms()
                .iter()
                .map(|(var, factor)| Some(factor * self.number(*var)?))
                .sum(),
        }
    }

    pub fn meets(&self, case: &Case) -> bool {
        let sides = self.enclosures();
        let holds = |(form, bounds): (&usize, &Bounds)| match self.exact_value(*form) {
            Some(value) => bounds.contains(&value),
            None => bounds.encloses(applied(&self.space.row(*form), &sides)),
        };
        !case.is_relaxed && case.bounds.iter().all(holds)
    }

    fn jump(
        &mut self,
        source: &Location,
        edge: usize,
        target: &Location,
        shares: &[f64],
    ) -> Option<()> {
        let (space, step, sides) = (self.space, &source.edges[edge].step, self.enclosures());
        let mut both = self.exact.clone();
        for (var, share) in step.chosen.iter().zip(shares) {
            let (_, bounds) = inclusion(var.next(), &step.constraint.assign(&self.exact))
                .filter(|_| var.sort == Sort::Real)?;
            let wanted = target.input(*var).and_then(|input| input.bounds.meet(&bounds));
            both.insert(var.next(), wanted.unwrap_or(bounds).member_at(*share)?.into());
        }
        // The conjuncts about present values alone are in the case that the leg ends in.
        let mut about_next = step
            .constraint
            .conjuncts()
            .iter()
            .filter(|part| part.mentions_any(|var| var != var.now()));
        if !about_next.all(|part| part.evaluate(&both) == Ok(true)) {
            return None;
        }
        for var in step.assignments.iter().map(|(var, _)| *var).chain(step.chosen.iter().copied()) {
            let value = step.next_value(var);
            if let Ok(exact) = value.evaluate(&both) {
                self.exact.insert(var, exact);
            } else if let Some(index) = space.coordinates.get_index_of(&var) {
                self.exact.remove(&var);
                self.sides[index] = applied(&space.term_row(value.as_term()?)?, &sides);
            } else {
                self.exact.remove(&var);
            }
            self.crossed.take_if(|(form, _)| {
                value != var.into() && space.form(*form).coefficient(&var).is_some()
            });
        }
        Some(())
    }

    fn visit(&self, by: Move, control: &Control, location: &Location) -> Visit {
        let sides = self.enclosures();
        let ranges = Ranges(self.space.coordinates.iter().copied().zip(sides).collect());
        let reading = |var: Var| {
            let value = location.stay.value_of(var).assign(&self.exact);
            match value.evaluate(&self.exact) {
                Ok(exact) => Some(Reading::Exact(exact)),
                Err(_) => Some(ranges.of(value.as_term()?))
                    .filter(|range| range.is_bounded())
                    .map(|range| Reading::Near(range.mid())),
            }
        };
        let variables = self.space.problem.system.variables().iter().map(|known| known.var);
        Visit {
            by,
            control: control.clone(),
            time: self.time,
            values: variables.filter_map(|var| Some((var, reading(var)?))).collect(),
        }
    }
}

pub(super) fn applied(form: &Row, sides: &[Interval]) -> Interval {
    form.iter().map(|&(index, factor)| factor * sides[index]).sum()
}
