//! The interface of `A[x := y]`.

use hybrid_core::{Role, Type, Variable};
use hybrid_logic::{Name, Var};
use hybrid_syntax::ast::{Renaming, Span};
use indexmap::map::Entry;

use super::not_in_interface;
use crate::design::{Action, Dependency, Interface, Notation, Part, Point, PointKind};
use crate::{Code, Diagnostic};

/// What `name` is called outside a renaming.
pub fn renamed(renamings: &[Renaming], name: Name) -> Name {
    renamings.iter().find(|pair| pair.from.name == name).map_or(name, |pair| pair.to.name)
}

pub(super) fn interface(
    inner: &Part,
    renamings: &[Renaming],
    faults: &mut Vec<Diagnostic>,
) -> Interface {
    let before = &inner.interface;
    faults.extend(misnamed(inner, renamings));
    let mut after = Interface::default();
    let mut clash = |name: Name, what: &str, first: Span, second: Span| {
        let pair = renamings.iter().rfind(|pair| pair.to.name == name);
        let span = pair.map_or(inner.span, |pair| pair.from.span.to(pair.to.span));
        let message = format!("this renaming gives the name `{name}` to two {what}");
        let fault = Diagnostic::error(Code::RenameClash, span, message);
        faults.push(fault.related(first, "one is declared here").related(second, "the other here"));
    };
    for variable in before.variables.values() {
        let name = renamed(renamings, variable.name);
        let variable =
            Variable { name, var: Var::new(name, variable.var.sort), ..variable.clone() };
        match after.variables.entry(name) {
            Entry::Vacant(slot) => drop(slot.insert(variable)),
            Entry::Occupied(mut slot) => {
                let earlier = slot.get();
                if earlier.role != Role::Input || variable.role != Role::Input {
                    clash(name, "variables that are not both inputs", earlier.span, variable.span);
                } else if !earlier.ty.accepts(&variable.ty) && !variable.ty.accepts(&earlier.ty) {
                    clash(name, "inputs with different types", earlier.span, variable.span);
                } else if earlier.ty == Type::Real {
                    slot.insert(variable);
                }
            }
        }
    }
    for action in before.actions.values() {
        let name = renamed(renamings, action.name);
        match after.actions.insert(name, Action { name, ..*action }) {
            Some(earlier) if earlier.direction != action.direction => {
                clash(name, "actions with different directions", earlier.span, action.span);
            }
            _ => {}
        }
    }
    for point in before.points.values() {
        let name = renamed(renamings, point.name);
        match after.points.insert(name, Point { name, ..*point }) {
            Some(earlier) if inner.notation == Notation::Mode => {
                clash(name, "points", earlier.span, point.span)
            }
            Some(earlier) if earlier.kind == PointKind::Entry => {
                after.points.insert(name, earlier);
            }
            _ => {}
        }
    }
    let outside = |name| renamed(renamings, name);
    after.dependencies = (before.dependencies.iter())
        .map(|old| Dependency { from: outside(old.from), to: outside(old.to), span: old.span })
        .collect();
    after
}

fn misnamed(inner: &Part, renamings: &[Renaming]) -> Vec<Diagnostic> {
    let mut faults = Vec::new();
    for (index, Renaming { from, .. }) in renamings.iter().enumerate() {
        if !inner.interface.has(from.name) {
            faults.push(not_in_interface(inner, from));
        } else if let Some(earlier) =
            renamings[..index].iter().find(|pair| pair.from.name == from.name)
        {
            let fault = Diagnostic::error(
                Code::RenameClash,
                from.span,
                format!("`{}` is renamed twice", from.name),
            );
            faults.push(fault.related(earlier.from.span, "first here"));
        }
    }
    faults
}
