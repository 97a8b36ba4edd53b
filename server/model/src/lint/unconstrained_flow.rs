//! `unconstrained-flow`: a `real` that nothing gives a rate or a definition.

use hybrid_core::{Role, Type, Variable, deep};
use hybrid_logic::Name;
use hybrid_syntax::ast::Span;

use crate::design::{Behaviour, Block, Body, Part, Shape};
use crate::{Code, Diagnostic};

/// An innermost place, such as a location.
type Leaf = (Name, Span);

/// Each warning comes with whether its variable is visible, so that a block around could govern it.
pub(crate) fn unconstrained_flows(block: &Block) -> Vec<(bool, Diagnostic)> {
    let mut warnings = Vec::new();
    for variable in
        block.variables.iter().filter(|known| known.ty == Type::Real && known.is_writable())
    {
        // Many parts only read a shared variable, and leave its rate to one of the others.
        if variable.role == Role::Shared && !writes(block, variable) {
            continue;
        }
        let leaves = loose_in(block, variable);
        warnings.extend(
            leaves.into_iter().map(|leaf| (variable.is_visible(), warning(variable, leaf))),
        );
    }
    let inline = block.nested().into_iter().flatten().filter_map(Part::sole_block);
    for inner in inline.filter(|inner| inner.span.item == block.span.item) {
        warnings.extend(
            deep(|| unconstrained_flows(inner)).into_iter().filter(|(is_visible, _)| !is_visible),
        );
    }
    warnings
}

fn warning(variable: &Variable, (place, span): Leaf) -> Diagnostic {
    let name = variable.name;
    let message = format!(
        "nothing gives `{name}` a rate in `{place}`, so it may change arbitrarily while time passes"
    );
    Diagnostic::warning(Code::UnconstrainedFlow, span, message)
        .related(variable.span, "declared here")
        .hint(format!(
            "give it a `flow`, declare it `discrete real`, or write `flow der({name}) == any;`"
        ))
}

type Place<'a> = (Leaf, Option<&'a Behaviour>);

/// The behaviour of the whole block, and each of its places with its own.
fn levels(block: &Block) -> Option<(&Behaviour, Vec<Place<'_>>)> {
    match &block.body {
        Body::Automaton(automaton) => {
            let places = automaton
                .locations
                .iter()
                .map(|at| ((at.name.unwrap_or(block.name), at.span), Some(&at.behaviour)));
            Some((&automaton.behaviour, places.collect()))
        }
        Body::Mode(mode) => Some((
            &mode.behaviour,
            mode.submodes.iter().map(|inner| ((inner.name, inner.span), None)).collect(),
        )),
        Body::Component(_) => None,
    }
}

fn writes(block: &Block, variable: &Variable) -> bool {
    let updated = match &block.body {
        Body::Automaton(automaton) => {
            automaton.edges.iter().any(|edge| edge.update.writes(variable.var))
        }
        Body::Mode(mode) => mode.edges.iter().any(|edge| edge.update.writes(variable.var)),
        Body::Component(_) => false,
    };
    let places = levels(block).map_or(1, |(_, places)| places.len().max(1));
    updated || loose_in(block, variable).len() < places
}

/// The places of `block`, or of its inline submodes, in which nothing governs `variable`.
fn loose_in(block: &Block, variable: &Variable) -> Vec<Leaf> {
    let Some((_, places)) =
        levels(block).filter(|(everywhere, _)| !everywhere.governs(variable.var))
    else {
        return Vec::new();
    };
    if places.is_empty() {
        return vec![(block.name, block.span)];
    }
    let mut loose = Vec::new();
    for ((leaf, behaviour), nested) in places.into_iter().zip(block.nested()) {
        match nested {
            _ if behaviour.is_some_and(|behaviour| behaviour.governs(variable.var)) => {}
            Some(Part { shape: Shape::Block(inline), .. })
                if inline.span.item == block.span.item =>
            {
                loose.extend(deep(|| loose_in(inline, variable)));
            }
            Some(part) if governs(part, variable.name) => {}
            _ => loose.push(leaf),
        }
    }
    loose
}

/// Whether `part` governs its visible variable wherever its control rests.
fn governs(part: &Part, name: Name) -> bool {
    part.interface.variables.contains_key(&name)
        && deep(|| match &part.shape {
            Shape::Block(block) => block.variables.iter().any(|known| {
                known.name == name && known.is_writable() && loose_in(block, known).is_empty()
            }),
            _ => part.bindings(name).any(|(child, inner)| governs(child, inner)),
        })
}
