//! Whether a query is of this engine's class: affine flows, and no value that may be undefined.

use std::collections::BTreeSet;

use hybrid_core::outline::Outline;
use hybrid_core::{Context, Query};
use hybrid_logic::{Hazard, Sort, Term, TermKind, Var, Version, is_satisfiable};

use super::bounds::inclusion;
use super::tuning::MOST_CONTROLS;
use crate::analysis::cone;

#[derive(Clone, Default)]
pub(super) struct Class {
    /// The cone of influence.
    pub relevant: BTreeSet<Var>,
    /// The rates that some flow bounds and does not fix.
    pub free_rates: BTreeSet<Var>,
    pub has_goal: bool,
    /// Whether a rate reads a loose variable, or is itself only bounded.
    pub has_inputs: bool,
}

impl Class {
    pub fn of(query: &Query, context: &Context) -> Option<Self> {
        let (mut class, mut seen) = (Self::default(), BTreeSet::new());
        let is_harmless = |hazard: &Hazard| {
            is_satisfiable(&hazard.undefined_when, &context.budget().portion(10_000)) == Some(false)
        };
        for (stay, steps) in &Outline::up_to(query.system.clone(), MOST_CONTROLS).ok()?.places {
            if let Some(flow) = &stay.flow {
                for (_, rate) in &flow.rates {
                    (!seen.insert(rate.clone()) || degree(rate) <= 1).then_some(())?;
                    class.has_inputs |= rate.mentions_any(|var| flow.loose.contains(&var));
                }
                let constrained = flow.constraint.variables().into_iter();
                for rate in constrained.filter(|var| var.version == Version::Rate) {
                    inclusion(rate, &flow.constraint).filter(|(_, it)| it.hull().is_bounded())?;
                    class.free_rates.insert(rate);
                    class.has_inputs = true;
                }
            }
            let goal = query.goal_in(stay);
            class.has_goal |= !goal.is_false();
            let mut hazards = [stay.hazards(), goal.hazards()].concat();
            hazards.extend(steps.iter().flat_map(|step| step.hazards()));
            (!context.should_stop() && hazards.iter().all(is_harmless)).then_some(())?;
        }
        class.relevant = cone::slots(query, &[]).iter().map(|slot| slot.var).collect();
        Some(class)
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
