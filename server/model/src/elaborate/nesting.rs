//! How a substructure or a submode binds to the block around it.

use hybrid_core::{Role, Variable, deep};
use hybrid_logic::Name;
use hybrid_syntax::ast::{ItemId, SystemExpr};
use indexmap::IndexMap;

use super::Elaborator;
use super::names::Local;
use crate::design::{Action, Notation, Part, Shape};
use crate::spelling::suggest;
use crate::{Code, Diagnostic};

impl Elaborator<'_> {
    /// A part of the given notation, whose visible variables are among `variables`.
    pub(super) fn nested(
        &mut self,
        system: &SystemExpr,
        notation: Notation,
        variables: &[Variable],
    ) -> Option<Part> {
        let part = self.system(system)?;
        if self.is_for_names() {
            self.note_nested(&part);
            return Some(part);
        }
        if part.notation != notation {
            let code = if part.notation == Notation::Component {
                Code::MixedNotation
            } else {
                Code::TypeMismatch
            };
            let message = format!(
                "`{part}` is {}, but only {} can be nested here",
                part.notation.describe(),
                notation.describe()
            );
            return self.fail(Diagnostic::error(code, system.span, message));
        }
        note_blocks(&part, &mut self.result.nests);
        self.each(part.interface.variables.values(), |this, inner| {
            this.check_bound(&part, inner, variables)
        })?;
        Some(part)
    }

    fn check_bound(&mut self, part: &Part, inner: &Variable, variables: &[Variable]) -> Option<()> {
        let Variable { name, ty, .. } = inner;
        let fault = |code, message: String| {
            Diagnostic::error(code, part.span, message)
                .related(inner.span, format!("`{part}` declares it here"))
        };
        let Some(outer) =
            variables.iter().find(|outer| outer.name == *name && outer.role != Role::Constant)
        else {
            if matches!(self.find_local(*name), Some((_, Local::Faulty))) {
                return self.give_up();
            }
            let missing = fault(
                Code::UnknownName,
                format!("`{part}` needs a variable `{name}`, which is not declared here"),
            );
            let missing =
                missing.hint(format!("declare `{name}: {ty}` here, or rename or hide it"));
            return self.fail(suggest(missing, *name, variables.iter().map(|outer| outer.name)));
        };
        let fault = if *ty != outer.ty && (inner.is_writable() || !ty.accepts(&outer.ty)) {
            fault(
                Code::TypeMismatch,
                format!("`{name}` is `{}` here but `{ty}` in `{part}`", outer.ty),
            )
        } else if inner.is_writable() && !outer.is_writable() {
            fault(Code::WriteInput, format!("`{name}` is an input here, but `{part}` writes it"))
        } else if part.notation == Notation::Automaton && has_initial_value(part, *name) {
            let message = format!(
                "`{part}` gives `{name}` an initial value, but in a substructure it is the parent's variable"
            );
            fault(Code::TypeMismatch, message).hint("set it on the edge that enters this location")
        } else {
            return Some(());
        };
        self.fail(fault.related(outer.span, "declared here"))
    }

    pub(super) fn join_actions(&mut self, actions: &mut IndexMap<Name, Action>, nested: &Part) {
        for inner in nested.interface.actions.values() {
            let outer = *actions.entry(inner.name).or_insert(*inner);
            if outer.direction != inner.direction {
                let message =
                    format!("the action `{}` has another direction in `{nested}`", inner.name);
                let fault = Diagnostic::error(Code::TypeMismatch, nested.span, message);
                self.reject(
                    fault.related(outer.span, "declared here").related(inner.span, "and here"),
                );
            }
        }
    }
}

fn note_blocks(part: &Part, items: &mut Vec<ItemId>) {
    match &part.shape {
        Shape::Block(block) => items.push(block.span.item),
        shape => shape.children().iter().for_each(|child| deep(|| note_blocks(child, items))),
    }
}

fn has_initial_value(part: &Part, name: Name) -> bool {
    match &part.shape {
        Shape::Block(block) => {
            block.variables.iter().any(|known| known.name == name && known.initial.is_some())
        }
        _ => part.bindings(name).any(|(child, inner)| deep(|| has_initial_value(child, inner))),
    }
}
