//! Linear components, as Theorem 3 needs them: each flow is a linear differential equation within
//! an open set, and at most one can start from any state.

use hybrid_core::rewrite::solve;
use hybrid_core::{Type, deep};
use hybrid_logic::{Formula, FormulaKind, Relation, Var, Version};
use hybrid_model::component::Kind;
use hybrid_model::design::{Block, Body, Part, Shape};
use itertools::Itertools;

use super::side_conditions::{disjoint, may_hold};

/// Says why a component is not linear.
pub(super) fn check(part: &Part) -> Result<(), String> {
    match &part.shape {
        Shape::Block(block) => return check_block(part, block),
        Shape::Serial(operands) => disjoint(operands, &[Kind::Flow])?,
        _ => {}
    }
    part.shape.children().iter().try_for_each(|child| deep(|| check(child)))
}

pub(super) fn is_own_rate(block: &Block, var: Var) -> bool {
    var.version == Version::Rate && block.variable(var.now()).is_some_and(|it| it.is_writable())
}

fn check_block(part: &Part, block: &Block) -> Result<(), String> {
    let Body::Component(component) = &block.body else { return Ok(()) };
    let declared = |var: Var| block.variable(var.now());
    let is_own_rate = |var: Var| is_own_rate(block, var);
    let moves = |var: Var| {
        var.version == Version::Rate || declared(var).is_some_and(|it| it.ty.is_continuous())
    };
    let mut invariants = Vec::new();
    for (step, predicate) in component.transitions.iter().zip(part.entries.predicates()) {
        if step.step_kind() != Kind::Flow {
            continue;
        }
        let flow = format!("the flow `{}: {} -> {}`", block.name, step.source, step.target);
        let (rates, invariant) =
            solve(predicate.as_ref().ok_or(format!("{flow} is too hard"))?, is_own_rate);
        for variable in block.variables.iter().filter(|it| it.is_writable() && it.ty == Type::Real)
        {
            let rate = rates.get(&variable.var.rate()).and_then(|rate| rate.as_term());
            if rate.is_none_or(|rate| rate.linear().is_none() || rate.mentions_any(is_own_rate)) {
                return Err(format!(
                    "{flow} gives `{}` no linear differential equation",
                    variable.name
                ));
            }
        }
        if !is_open(&invariant, true, &moves) {
            return Err(format!(
                "the invariant `{invariant}` of {flow} is not made of strict linear comparisons"
            ));
        }
        invariants.push((step.source, invariant));
    }
    for ((source, one), (other_source, other)) in invariants.iter().tuple_combinations() {
        if source == other_source
            && may_hold(&(one & other), &block.variables, &part.interface.unknowns)
        {
            return Err(format!("two flows from `{}.{source}` are enabled together", block.name));
        }
    }
    Ok(())
}

/// Whether the formula, or its negation, stays true for a while along any flow on which it is true.
fn is_open(formula: &Formula, positive: bool, moves: &impl Fn(Var) -> bool) -> bool {
    match formula.kind() {
        _ if !formula.mentions_any(moves) => true,
        FormulaKind::Not(inner) => is_open(inner, !positive, moves),
        FormulaKind::And(parts) | FormulaKind::Or(parts) => {
            parts.iter().all(|part| is_open(part, positive, moves))
        }
        FormulaKind::Compare(left, relation, right) => {
            matches!(relation, Relation::Lt | Relation::Gt | Relation::Ne) == positive
                && (left - right).linear().is_some()
                && !formula.mentions_any(|var| var.version == Version::Rate)
        }
        _ => false,
    }
}
