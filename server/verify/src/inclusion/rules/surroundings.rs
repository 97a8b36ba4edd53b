//! The side conditions under which a part may be replaced by one that refines it.

use std::collections::BTreeSet;

use hybrid_logic::Name;
use hybrid_model::design::{Block, Body, Notation, Part, Role, Shape};

use super::{Unmet, leaves};
use crate::inclusion::question::Question;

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

/// How many of its agents take a step to start.
fn starters(part: &Part) -> usize {
    match &part.shape {
        Shape::Block(block) => usize::from(
            matches!(&block.body, Body::Mode(mode) if mode.is_agent && !mode.submodes.is_empty()),
        ),
        shape => shape.children().iter().map(starters).sum(),
    }
}

/// `own` is a part of the design, and `other` the part in its place in the specification.
pub(super) fn can_replace(whole: &Question, own: &Part, other: &Part) -> Result<(), Unmet> {
    same_interface(own, other)?;
    let (design, specification) = (&whole.design, &whole.specification);
    if [own, other].iter().any(|part| has_block(part, &is_automaton)) {
        can_replace_automata(whole, own, other)?;
    } else if let Some(name) = feedback(design, own).or_else(|| feedback(specification, other)) {
        return Err(format!(
            "`{name}` is defined outside `{own}` from what it writes, and so changes within its steps"
        ));
    }
    let is_alone = starters(design) == starters(own) && starters(specification) == starters(other);
    if starters(own).max(starters(other)) > 1 && !is_alone {
        return Err(format!("another agent may start between those of `{own}`"));
    }
    Ok(())
}

/// Traces do not show what a part refuses, so nothing may depend on that.
fn can_replace_automata(whole: &Question, own: &Part, other: &Part) -> Result<(), Unmet> {
    let has = |part: &Part, test: fn(&hybrid_model::design::Automaton) -> bool| {
        has_block(
            part,
            &|block| matches!(&block.body, Body::Automaton(automaton) if test(automaton)),
        )
    };
    let chooses_late = |automaton: &hybrid_model::design::Automaton| {
        let inner = automaton.locations.iter().filter_map(|location| location.contains.as_ref());
        inner.into_iter().any(|part| {
            has_block(part, &|block| {
                let is_input = |var| block.variable(var).is_some_and(|it| it.role == Role::Input);
                let starts = block.variables.iter().filter_map(|it| it.initial.as_ref());
                matches!(&block.body, Body::Automaton(it) if it.locations.iter().map(|it| &it.initial).chain(starts).any(|it| it.mentions_any(is_input)))
            })
        })
    };
    let is_composition =
        matches!(whole.specification.shape, Shape::Parallel(_) | Shape::Synchronised(..));
    if whole.is_strict() {
        Err(format!("`{own}` has automata, whose unseen steps are seen beside agents"))
    } else if !is_composition {
        Ok(())
    } else if has(&whole.specification, |automaton| automaton.edges.iter().any(|edge| edge.urgent))
    {
        Err("an urgent edge depends on what the other parts refuse, which traces do not show"
            .into())
    } else if own.interface.variables.values().any(|variable| variable.role == Role::Shared) {
        Err(format!("`{own}` has a shared variable, which another part may write in the same step"))
    } else if has(own, chooses_late) || has(other, chooses_late) {
        Err(format!("how a substructure of `{own}` starts depends on an input"))
    } else {
        Ok(())
    }
}

/// A variable that `part` sees, and that the rest of `whole` defines in terms of what it writes.
fn feedback(whole: &Part, part: &Part) -> Option<Name> {
    let mut definitions: Vec<(Name, Name)> = Vec::new();
    match whole.sole_mode().filter(|_| matches!(whole.shape, Shape::Block(_))) {
        Some((_, mode)) if part.notation == Notation::Mode => {
            for definition in &mode.behaviour.definitions {
                definitions.extend(
                    definition
                        .value
                        .variables()
                        .iter()
                        .map(|read| (read.name, definition.var.name)),
                );
            }
        }
        _ if whole.shape.children().len() > 1 => {
            let others = whole
                .shape
                .children()
                .iter()
                .flat_map(leaves)
                .filter(|other| other.structure != part.structure);
            definitions.extend(
                others
                    .flat_map(|other| other.interface.dependencies.clone())
                    .map(|it| (it.from, it.to)),
            );
        }
        _ => {}
    }
    let variables = &part.interface.variables;
    let mut affected =
        BTreeSet::from_iter(variables.values().filter(|it| it.is_writable()).map(|it| it.name));
    while let Some(index) = definitions.iter().position(|(from, _)| affected.contains(from)) {
        let (_, to) = definitions.swap_remove(index);
        if variables.contains_key(&to) {
            return Some(to);
        }
        affected.insert(to);
    }
    None
}
