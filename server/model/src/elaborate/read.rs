//! The ways to read a variable: `x`, `x'`, `x?` and `der(x)`.

use hybrid_core::{Type, Variable};
use hybrid_logic::Formula;
use hybrid_syntax::ast::{Path, Span};

use super::Elaborator;
use super::expr::Usage;
use super::names::Meaning;
use super::types::Typed;
use crate::{Code, Diagnostic};

impl Elaborator<'_> {
    pub(super) fn present_value(&mut self, path: &Path, usage: Usage) -> Option<Typed> {
        match self.resolve(path)? {
            Meaning::Value(value) => Some(value),
            Meaning::Variable(Variable { name, .. }) if usage == Usage::Constant => self.mismatch(
                path.span,
                format!("`{name}` is a variable, but a constant is needed here"),
            ),
            Meaning::Variable(variable) => {
                self.check_has_value(&variable, path.span)?;
                Some(Typed::of(variable.var.into(), &variable.ty))
            }
        }
    }

    pub(super) fn check_has_value(&mut self, variable: &Variable, span: Span) -> Option<()> {
        let name = variable.name;
        if variable.ty == Type::Event {
            let message = format!(
                "the event `{name}` has no value: `{name}?` tests for it, and `{name}!` issues it"
            );
            return self.mismatch(span, message);
        }
        Some(())
    }

    pub(super) fn variable(&mut self, path: &Path) -> Option<Variable> {
        match self.resolve(path)? {
            Meaning::Variable(variable) => Some(variable),
            Meaning::Value(_) => {
                let message = format!(
                    "`{}` is a constant, but a variable is needed here",
                    self.text(path.span)
                );
                self.mismatch(path.span, message)
            }
        }
    }

    /// The `x` of `x'` or `der(x)`.
    pub(super) fn changed_variable(&mut self, path: &Path) -> Option<Variable> {
        let variable = self.variable(path)?;
        if variable.is_writable() {
            self.note_written(path.span);
        }
        Some(variable)
    }

    pub(super) fn next_value(&mut self, path: &Path, span: Span, usage: Usage) -> Option<Typed> {
        let variable = self.changed_variable(path)?;
        self.check_has_value(&variable, span)?;
        let name = variable.name;
        match usage {
            Usage::Step => Some(Typed::of(variable.var.next().into(), &variable.ty)),
            Usage::Flow => {
                let message = format!(
                    "`{name}'` is the value after a step; the derivative is written `der({name})`"
                );
                self.fail(Diagnostic::error(Code::TypeMismatch, span, message))
            }
            _ => self
                .mismatch(span, format!("`{name}'`, the value after a step, cannot be read here")),
        }
    }

    pub(super) fn occurs(&mut self, path: &Path, span: Span, usage: Usage) -> Option<Formula> {
        let Variable { name, var, ty, .. } = self.variable(path)?;
        if ty != Type::Event {
            return self.mismatch(span, format!("`?` tests for an event, but `{name}` is `{ty}`"));
        }
        if usage != Usage::Step {
            return self.mismatch(span, format!("`{name}?` can stand only in a jump"));
        }
        Some(!Formula::iff(var.next().into(), var.into()))
    }

    pub(super) fn rate(&mut self, path: &Path, span: Span, usage: Usage) -> Option<Variable> {
        let variable = self.changed_variable(path)?;
        let (name, ty) = (variable.name, &variable.ty);
        let message = match ty {
            _ if usage != Usage::Flow => format!("`der({name})` can stand only in a flow"),
            Type::Real => return Some(variable),
            Type::Clock => {
                format!("`{name}` is a clock, whose rate is always 1; a `real` can have another")
            }
            _ => format!(
                "`{name}` is `{ty}`, which stays constant while time passes; a `real` can have a rate"
            ),
        };
        self.mismatch(span, message)
    }
}
