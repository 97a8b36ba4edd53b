//! `vacuous`: a claim that holds because no state is initial, or because time can never pass.

use hybrid_core::{Context, Control, Query, Slice, Start, System, ranges_of_constants};
use hybrid_logic::{Budget, Formula, is_satisfiable};
use hybrid_model::Code;
use hybrid_protocol::Warning;

use crate::timelock::{can_flow, way_out};

/// Keeps the search a small part of any proof. When it runs out, there is no warning.
const WORK: u64 = 300_000;

/// Factors are looked at one by one, so that their product is not built.
pub(crate) fn warning(query: &Query, context: &Context) -> Option<Warning> {
    let factors = Slice::of(query, &[]).map(|slice| slice.factors.into_iter().map(|it| it.1));
    let factors = factors.map_or(vec![query.clone()], Vec::from_iter);
    let (mut all, mut conditions) = (Vec::new(), Vec::new());
    for factor in &factors {
        let (budget, mut starts) = (context.budget().portion(WORK), factor.system.starts().ok()?);
        starts.retain(|start| is_satisfiable(&start.condition, &budget) != Some(false));
        conditions.push(Formula::any(starts.iter().map(|start| start.condition.clone())));
        all.push((&*factor.system, starts, budget));
    }
    // Each factor may start only with values of the constants that another cannot.
    let disagree = || {
        let is_tied = factors.len() > 1 && !ranges_of_constants(query.system.variables()).is_true();
        is_tied
            && is_satisfiable(&Formula::all(conditions), &context.budget().portion(WORK))
                == Some(false)
    };
    let message = if all.iter().any(|(_, starts, _)| starts.is_empty()) || disagree() {
        "this holds only because no state is initial; look at the `init`s, the initial values and the invariants"
    } else if all
        .into_iter()
        .any(|(system, starts, budget)| time_may_pass(system, starts, &budget) == Some(false))
    {
        "this holds, but time can never pass in this system; look at the invariants, the rates and the `urgent` edges"
    } else {
        return None;
    };
    Some(Warning::new(Code::Vacuous, message))
}

fn time_may_pass(system: &dyn System, starts: Vec<Start>, budget: &Budget) -> Option<bool> {
    let starts = starts.into_iter().map(|start| (start.control, start.condition)).collect();
    let mut flows = |control: &Control| Some(can_flow(&*system.stay(control).ok()?, budget));
    Some(way_out(system, starts, &mut flows, budget)?.is_some())
}
