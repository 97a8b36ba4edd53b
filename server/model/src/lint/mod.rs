//! The on-edit checks of automata, modes, contracts and claims, one file for each diagnostic.
//! Those of components rest on entry conditions, and are in [`crate::component`].

mod blocked_point;
mod determinism;
mod enabled;
mod fit;
mod input_enabled;
mod must_resume;
mod unconstrained_flow;

pub(crate) use fit::{bisimilar, contract_refines, environment, refines, satisfies};
pub(crate) use unconstrained_flow::unconstrained_flows;

use crate::Report;
use crate::design::{Block, Body, Unknowns};

pub(crate) fn block(block: &Block, unknowns: &Unknowns, report: &mut Report) {
    match &block.body {
        Body::Automaton(automaton) => {
            input_enabled::check(block, automaton, unknowns, report);
            if block.deterministic {
                determinism::of_automaton(block, automaton, unknowns, report);
            }
        }
        Body::Mode(mode) => {
            blocked_point::check(block, mode, unknowns, report);
            must_resume::check(mode, report);
            if block.deterministic {
                determinism::of_mode(block, mode, unknowns, report);
            }
        }
        Body::Component(_) => {}
    }
}
