//! The side conditions under which a part may be replaced by one that refines it.

use std::collections::BTreeSet;

use hybrid_core::{Role, System, Unsupported, outline};
use hybrid_model::design::{Block, Body, Guard, Part, Shape};
use hybrid_model::lower::{self, Bound, Environment};
use itertools::Itertools;

use super::{Question, Unmet};
use crate::premises::parts::{starters, with_role};

pub(super) fn same_interface(own: &Part, other: &Part) -> Result<(), Unmet> {
    let (first, second) = (&own.interface, &other.interface);
    let mut names = first.variables.keys().chain(second.variables.keys());
    let variable = names.find(|name| {
        let kind =
            |part: &Part| part.interface.variables.get(*name).map(|it| (it.role, it.ty.clone()));
        kind(own) != kind(other)
    });
    let action = first.actions.keys().chain(second.actions.keys()).find(|name| {
        first.actions.get(*name).map(|it| it.direction)
            != second.actions.get(*name).map(|it| it.direction)
    });
    let point = first.points.keys().chain(second.points.keys()).find(|name| {
        first.points.get(*name).map(|it| it.kind) != second.points.get(*name).map(|it| it.kind)
    });
    match variable.or(action).or(point) {
        Some(name) => Err(format!("`{own}` and `{other}` differ in `{name}`")),
        None if own.notation != other.notation => {
            Err(format!("`{own}` and `{other}` are in different notations"))
        }
        None => Ok(()),
    }
}

/// Whether some block of the part, nested ones included, passes the test.
fn has_block(part: &Part, test: &dyn Fn(&Block) -> bool) -> bool {
    match &part.shape {
        Shape::Block(block) => {
            test(block) || block.nested().into_iter().flatten().any(|inner| has_block(inner, test))
        }
        shape => shape.children().iter().any(|child| has_block(child, test)),
    }
}

fn is_automaton(block: &Block) -> bool {
    matches!(block.body, Body::Automaton(_))
}

/// `own` is a part of the design, and `other` the part in its place in the specification.
pub(super) fn can_replace(whole: &Question, own: &Part, other: &Part) -> Result<(), Unmet> {
    same_interface(own, other)?;
    let (design, specification) = (&whole.design, &whole.specification);
    if whole.is_strict() && [own, other].iter().any(|part| has_block(part, &is_automaton)) {
        return Err(format!("`{own}` has automata, whose unseen steps are seen beside agents"));
    }
    let is_alone = starters(design) == starters(own) && starters(specification) == starters(other);
    if starters(own).max(starters(other)) > 1 && !is_alone {
        return Err(format!("another agent may start between those of `{own}`"));
    }
    Ok(())
}

/// Whether a part does all that it may do in an environment beside any neighbours that it stands
/// for. Only then can it be the same on both sides without a premise.
pub(super) fn is_indifferent(part: &Part, environment: &Environment) -> Result<bool, Unsupported> {
    let minds_a_veto = |block: &Block| {
        matches!(&block.body, Body::Automaton(automaton)
            if automaton.edges.iter().any(|edge| edge.urgent || edge.guard == Guard::Otherwise)
                || automaton.locations.iter().any(|location| !location.ignored.is_empty()))
    };
    let is_tame = environment.defined.is_empty() && environment.loose.is_empty();
    if is_tame && !has_block(part, &minds_a_veto) {
        return Ok(true);
    }
    // Both sides have the same flows and the same writers, so these need no stand-in.
    let mut environment = Environment { switched: BTreeSet::new(), ..environment.clone() };
    for partner in environment.partners.values_mut() {
        partner.written.retain(|name| with_role(part, Role::Input).contains(name));
    }
    let lower = |bound| lower::lower_within(part, false, &environment, bound);
    let (may, must) = (lower(Bound::May)?, lower(Bound::Must)?);
    for control in outline::controls(&*may, outline::MOST_CONTROLS)? {
        let conditions = |system: &dyn System| {
            let steps = system.steps(&control)?;
            let steps =
                steps.iter().map(|it| (it.guard.clone(), it.constraint.clone(), it.chosen.clone()));
            let lasting = system.stay(&control)?.flow.as_ref().map(|it| it.before_end.clone());
            Ok((steps.collect_vec(), lasting))
        };
        if conditions(&*may)? != conditions(&*must)? {
            return Ok(false);
        }
    }
    Ok(true)
}
