//! `vacuous`: a claim that holds because no state is initial, or because time can never pass.

use hybrid_core::{Context, Control, Start, System};
use hybrid_logic::{Budget, is_satisfiable};
use hybrid_model::Code;
use hybrid_protocol::Warning;

use crate::timelock::{can_flow, way_out};

/// Keeps the search a small part of any proof. When it runs out, there is no warning.
const WORK: u64 = 300_000;

pub(crate) fn warning(system: &dyn System, context: &Context) -> Option<Warning> {
    let budget = context.budget().portion(WORK);
    let mut starts = system.starts().ok()?;
    starts.retain(|start| is_satisfiable(&start.condition, &budget) != Some(false));
    let message = if starts.is_empty() {
        "this holds only because no state is initial; look at the `init`s, the initial values and the invariants"
    } else if !time_may_pass(system, starts, &budget)? {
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
