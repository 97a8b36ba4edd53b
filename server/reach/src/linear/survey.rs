//! Whether a system is affine, and which of its variables can bear on the goal.

use std::collections::{BTreeMap, BTreeSet};

use hybrid_core::{Context, Query, outline};
use hybrid_logic::{Expr, Formula, Hazard, Sort, Term, Var, Version, is_satisfiable};

const MOST_CONTROLS: usize = 3_000;

#[derive(Clone, Default)]
pub(super) struct Survey {
    /// Those that a condition reads, and those that feed them.
    pub relevant: BTreeSet<Var>,
    /// Those whose rate some flow bounds and does not fix.
    pub rated: BTreeSet<Var>,
    pub has_goal: bool,
    /// Whether a rate reads a loose variable, or is itself only bounded.
    pub has_inputs: bool,
}

impl Survey {
    /// Looks at every control that edges lead to. `None` if a flow is not affine, or a value may be undefined.
    pub fn of(problem: &Query, context: &Context) -> Option<Self> {
        let (system, mut survey) = (&*problem.system, Self::default());
        let (mut feeders, mut affine): (BTreeMap<Var, BTreeSet<Var>>, _) =
            (BTreeMap::new(), BTreeSet::new());
        let is_harmless = |hazard: &Hazard| {
            is_satisfiable(&hazard.undefined_when, &context.budget().portion(10_000)) == Some(false)
        };
        for control in &outline::controls(system, MOST_CONTROLS).ok()? {
            let (stay, steps) = (system.stay(control).ok()?, system.steps(control).ok()?);
            let goal = problem.goal_in(&stay);
            let mut conditions = vec![stay.invariant.clone(), goal.clone()];
            let mut values: Vec<(Var, Expr)> = Vec::new();
            if let Some(flow) = &stay.flow {
                for (var, rate) in &flow.rates {
                    if affine.insert(rate.clone()) && !is_affine(rate) {
                        return None;
                    }
                    survey.has_inputs |= rate.mentions_any(|read| flow.loose.contains(&read));
                    values.push((*var, rate.clone().into()));
                }
                let rated = flow
                    .constraint
                    .variables()
                    .into_iter()
                    .filter(|var| var.version == Version::Rate);
                for var in rated.map(Var::now) {
                    super::bounds::inclusion(var.rate(), &flow.constraint)
                        .filter(|(_, offset)| offset.hull().is_bounded())?;
                    survey.rated.insert(var);
                    survey.has_inputs = true;
                }
                conditions.extend(
                    [&flow.constraint, &flow.throughout, &flow.before_end].map(Formula::clone),
                );
            }
            let mut hazards = [stay.hazards(), goal.hazards()].concat();
            for step in steps.iter() {
                conditions.extend([step.guard.clone(), step.constraint.clone()]);
                values.extend(step.assignments.iter().cloned());
                hazards.extend(step.hazards());
            }
            for (var, value) in values {
                let read = value.variables();
                // The flows and assignments of reals are compiled for each value of the discrete variables.
                survey.relevant.extend(
                    read.iter().filter(|read| var.sort == Sort::Real && read.sort != Sort::Real),
                );
                feeders.entry(var).or_default().extend(read);
            }
            let observed = problem.observed.iter().flat_map(|var| stay.value_of(*var).variables());
            survey.relevant.extend(
                conditions.iter().flat_map(Formula::variables).chain(observed).map(Var::now),
            );
            survey.has_goal |= !goal.is_false();
            if context.should_stop() || !hazards.iter().all(is_harmless) {
                return None;
            }
        }
        let mut pending = Vec::from_iter(survey.relevant.iter().copied());
        while let Some(var) = pending.pop() {
            pending.extend(
                feeders
                    .remove(&var)
                    .into_iter()
                    .flatten()
                    .filter(|read| survey.relevant.insert(*read)),
            );
        }
        Some(survey)
    }
}

/// In the reals, once the discrete variables have values.
fn is_affine(term: &Term) -> bool {
    crate::analysis::algebra::growth(term, &|var| var.sort == Sort::Real) <= 1
        && has_only_linear_reals(term)
}

fn has_only_linear_reals(term: &Term) -> bool {
    use hybrid_logic::TermKind::*;
    let is_real = |var: Var| var.sort == Sort::Real;
    match term.kind() {
        Variable(_) => true,
        Sum(parts) | Product(parts) => parts.iter().all(has_only_linear_reals),
        Quotient(top, bottom) => has_only_linear_reals(top) && !bottom.mentions_any(is_real),
        Ite(test, then, otherwise) => {
            !test.mentions_any(is_real)
                && has_only_linear_reals(then)
                && has_only_linear_reals(otherwise)
        }
        _ => !term.mentions_any(is_real),
    }
}
