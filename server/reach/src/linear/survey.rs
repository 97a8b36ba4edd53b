//! Whether a query is of this engine's class: affine flows, and no value that may be undefined.

use std::collections::BTreeSet;

use hybrid_core::outline::Outline;
use hybrid_core::{Context, Query};
use hybrid_logic::{Hazard, Sort, Term, TermKind, Var, Version, is_satisfiable};

use super::bounds::inclusion;
use super::tuning::MOST_CONTROLS;
use crate::analysis::cone;

#[derive(Clone, Default)]
pub(super) struct Survey {
    /// The cone of influence.
    pub relevant: BTreeSet<Var>,
    /// The rates that some flow bounds and does not fix.
    pub free_rates: BTreeSet<Var>,
    pub has_goal: bool,
    /// Whether a rate reads a loose variable, or is itself only bounded.
    pub has_inputs: bool,
}

impl Survey {
    pub fn of(query: &Query, context: &Context) -> Option<Self> {
        let (mut survey, mut read, mut seen) = (Self::default(), BTreeSet::new(), BTreeSet::new());
        let is_harmless = |hazard: &Hazard| {
            is_satisfiable(&hazard.undefined_when, &context.budget().portion(10_000)) == Some(false)
        };
        for (stay, steps) in &Outline::up_to(query.system.clone(), MOST_CONTROLS).ok()?.places {
            if let Some(flow) = &stay.flow {
                for (_, rate) in &flow.rates {
                    (!seen.insert(rate.clone()) || degree(rate) <= 1).then_some(())?;
                    survey.has_inputs |= rate.mentions_any(|var| flow.loose.contains(&var));
                    read.extend(rate.variables());
                }
                for rate in
                    flow.constraint.variables().iter().filter(|it| it.version == Version::Rate)
                {
                    inclusion(*rate, &flow.constraint).filter(|(_, it)| it.hull().is_bounded())?;
                    survey.free_rates.insert(*rate);
                    survey.has_inputs = true;
                }
            }
            let assignments = steps.iter().flat_map(|step| &step.assignments);
            read.extend(assignments.filter(|it| is_real(it.0)).flat_map(|it| it.1.variables()));
            let goal = query.goal_in(stay);
            survey.has_goal |= !goal.is_false();
            let hazards =
                steps.iter().map(|step| step.hazards()).chain([stay.hazards(), goal.hazards()]);
            (!context.should_stop() && hazards.flatten().all(|it| is_harmless(&it)))
                .then_some(())?;
        }
        // The flows and assignments of all reals are compiled for each value of what is discrete in them.
        let mut query = query.clone();
        query.observed.extend(read.into_iter().filter(|var| !is_real(*var)));
        survey.relevant = cone::slots(&query, &[]).iter().map(|slot| slot.var).collect();
        Some(survey)
    }
}

pub(super) fn is_real(var: Var) -> bool {
    var.sort == Sort::Real
}

/// At most 1 only if the term is affine in the reals, once the discrete variables have values.
fn degree(term: &Term) -> usize {
    match term.kind() {
        TermKind::Variable(var) => usize::from(is_real(*var)),
        TermKind::Sum(parts) => parts.iter().map(degree).max().unwrap_or(0),
        TermKind::Product(parts) => parts.iter().map(degree).sum::<usize>().min(2),
        TermKind::Quotient(top, bottom) if !bottom.mentions_any(is_real) => degree(top),
        TermKind::Ite(test, yes, no) if !test.mentions_any(is_real) => degree(yes).max(degree(no)),
        _ => 2 * usize::from(term.mentions_any(is_real)),
    }
}
