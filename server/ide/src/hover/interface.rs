//! The interface of a block or a composition, written as declarations.

use hybrid_core::print;
use hybrid_model::design::Part;
use hybrid_syntax::ast::{Direction, Item, Role, StatementKind};
use indexmap::IndexMap;
use itertools::Itertools;

use super::fenced;
use crate::declaration::{abridged, quote};
use crate::names::{Exports, Kind, Names};
use crate::tree::Node;

const ORDER: [Kind; 8] = [
    Kind::Variable(Role::Input),
    Kind::Variable(Role::Output),
    Kind::Variable(Role::Shared),
    Kind::Action(Some(Direction::Input)),
    Kind::Action(Some(Direction::Output)),
    Kind::Action(None),
    Kind::Entry,
    Kind::Exit,
];

pub(super) fn declarations(names: &Names, interface: &Exports) -> Option<String> {
    let mut lines = Vec::new();
    for kind in ORDER {
        let mut by_type = IndexMap::<_, Vec<_>>::new();
        for port in interface.ports().filter(|port| port.kind == kind) {
            let ty = names.declaration(port).and_then(|declaration| declaration.type_name());
            by_type.entry(ty).or_default().push(port.name);
        }
        lines.extend(by_type.into_iter().map(|(ty, ports)| {
            let ty = ty.map(|ty| format!(": {ty}")).unwrap_or_default();
            format!("{} {}{ty};", kind.keyword(), abridged(ports.iter().join(", ")))
        }));
    }
    (!lines.is_empty()).then(|| fenced(&lines.join("\n")))
}

/// What a contract assumes and guarantees.
pub(super) fn promises(item: &Item) -> Option<String> {
    use StatementKind::{Assume, Environment, Guarantee};
    let body = Node::Item(item).body().iter();
    let promises = body.filter(|it| matches!(it.kind, Environment(_) | Assume(_) | Guarantee(_)));
    let lines = promises.map(|statement| abridged(quote(item, statement.span))).join("\n");
    (!lines.is_empty()).then(|| fenced(&lines))
}

pub(super) fn has_entries(interface: &Exports) -> bool {
    interface.ports().any(|port| port.kind == Kind::Entry)
}

/// Only components have them.
pub(super) fn entry_conditions(part: &Part) -> Option<String> {
    let variables = part.interface.variables.values().cloned().collect_vec();
    let lines = part.entries.iter().map(|(location, kind, condition)| match &condition.formula {
        Some(formula) if formula.is_true() => format!("- `{location}`, by a {kind}: always"),
        Some(formula) => {
            format!(
                "- `{location}`, by a {kind}: `{}`",
                abridged(print::formula(formula, &variables))
            )
        }
        None => format!("- `{location}`, by a {kind}: too hard to compute"),
    });
    let lines = lines.collect_vec();
    (!lines.is_empty()).then(|| format!("Entry conditions:\n{}", lines.join("\n")))
}
