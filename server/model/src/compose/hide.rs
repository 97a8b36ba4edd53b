//! The interface of `A \ {x}`.

use hybrid_core::Role;
use hybrid_syntax::ast::Ident;

use super::{dependencies, not_in_interface};
use crate::design::{Direction, Interface, Notation, Part};
use crate::{Code, Diagnostic};

pub(super) fn interface(inner: &Part, names: &[Ident], faults: &mut Vec<Diagnostic>) -> Interface {
    faults.extend(names.iter().filter_map(|ident| cannot_hide(inner, ident)));
    let mut interface = (*inner.interface).clone();
    let is_visible = |name| names.iter().all(|ident| ident.name != name);
    interface.variables.retain(|name, _| is_visible(*name));
    interface.actions.retain(|name, _| is_visible(*name));
    interface.points.retain(|name, _| is_visible(*name));
    interface.dependencies = dependencies::between(&interface.dependencies, is_visible);
    interface
}

fn cannot_hide(inner: &Part, ident: &Ident) -> Option<Diagnostic> {
    let (interface, name) = (&inner.interface, ident.name);
    if !interface.has(name) {
        return Some(not_in_interface(inner, ident));
    }
    if inner.notation == Notation::Mode && interface.points.contains_key(&name) {
        let message = format!("`{name}` is a control point of a mode, which cannot be hidden");
        return Some(Diagnostic::error(Code::TypeMismatch, ident.span, message));
    }
    let variable = interface.variables.get(&name).filter(|variable| variable.role == Role::Input);
    let action =
        interface.actions.get(&name).filter(|action| action.direction == Some(Direction::Input));
    let declared = variable.map(|variable| variable.span).or(action.map(|action| action.span))?;
    let message =
        format!("`{name}` is an input of `{inner}`, and only what a part drives can be hidden");
    let fault = Diagnostic::error(Code::HideInput, ident.span, message)
        .related(declared, "declared as an input here");
    Some(fault.hint("compose it with the part that drives it, and hide it there"))
}
