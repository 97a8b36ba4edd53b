//! The discrete post: the image of a set under the assignments of a step.

use hybrid_core::Step;
use hybrid_logic::{Interval, Var};
use itertools::Itertools;

use super::bounds::inclusion;
use super::class::is_real;
use super::explore::State;
use super::model::{LinearModel, Row};

/// The state already meets the step's guard. `None` if the step or its target is not affine.
pub(super) fn post(model: &LinearModel, state: State, step: &Step) -> Option<State> {
    let (source, mut values) = (&state.location, state.location.key.1.clone());
    for (var, value) in &mut values {
        *value = step.next_value(*var).evaluate(&source.key.1).ok()?;
    }
    let location = model.location(&(step.target.clone(), values))?;
    let arrival = step.after(&location.stay.invariant.assign(&location.key.1));
    let limits = (&step.constraint & arrival).assign(&source.key.1);
    let is_kept =
        |var: Var| is_real(var) && model.is_relevant(var) && location.input(var).is_none();
    let mut rows = Vec::new();
    for (index, &var) in model.coordinates.iter().enumerate().filter(|(_, var)| is_kept(**var)) {
        rows.push(match step.assignments.iter().find(|(assigned, _)| *assigned == var) {
            Some((_, value)) => (index, model.term_row(value.as_term()?)?, Interval::ZERO),
            None if step.chosen.contains(&var) => {
                let (form, offset) = [&limits, &step.constraint]
                    .into_iter()
                    .find_map(|it| inclusion(var.next(), it))?;
                (index, model.linear_row(&form)?, offset.hull())
            }
            None if var != var.now() => (index, Row::new(), Interval::ZERO),
            None if source.input(var).is_some_and(|it| !source.confines(model, it)) => return None,
            None => continue,
        });
    }
    let rows = rows.iter().map(|(index, row, offset)| (*index, &row[..], *offset)).collect_vec();
    let is_unchanged = |(var, _): &(Var, _)| step.next_value(*var) == (*var).into();
    let facts = state.facts.only(|form| model.form(form).terms().iter().all(is_unchanged));
    Some(State { location, set: state.set.assigned(&rows), facts, depth: state.depth + 1 })
}
