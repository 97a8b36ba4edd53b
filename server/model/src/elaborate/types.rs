//! The types of expressions, and which of them a variable or a parameter accepts.

use std::fmt;
use std::sync::Arc;

use hybrid_core::{Enumeration, Type};
use hybrid_logic::{Expr, Formula, Function, Rational, Sort, Term, TermKind, Valuation};
use hybrid_syntax::ast::{self, Span, TypeKind};

use super::Elaborator;

/// A number, a truth value, or a variant of an enum. Whether a number is whole is read from its term.
#[derive(Clone, Debug)]
pub(crate) struct Typed {
    pub expr: Expr,
    pub enumeration: Option<Arc<Enumeration>>,
}

impl From<Expr> for Typed {
    fn from(expr: Expr) -> Self {
        Self { expr, enumeration: None }
    }
}

impl Typed {
    pub(super) fn of(expr: Expr, ty: &Type) -> Self {
        Self { expr, enumeration: ty.enumeration().cloned() }
    }

    pub(super) fn describe(&self) -> String {
        match (&self.expr, &self.enumeration) {
            (_, Some(enumeration)) => format!("a variant of `{}`", enumeration.name),
            (Expr::Number(_), None) => "a number".into(),
            (Expr::Truth(_), None) => "a truth value".into(),
        }
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.enumeration == other.enumeration
            && self.expr.as_term().is_some() == other.expr.as_term().is_some()
    }
}

impl fmt::Display for Typed {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.enumeration, self.expr.evaluate(&Valuation::new())) {
            (Some(enumeration), Ok(value)) => {
                formatter.write_str(&Type::Enum(enumeration.clone()).show(&value))
            }
            _ => self.expr.fmt(formatter),
        }
    }
}

impl Elaborator<'_> {
    pub(super) fn ty(&mut self, ty: ast::Type) -> Option<Type> {
        Some(match ty.kind {
            kind if self.is_for_names() => {
                if let TypeKind::Named(name) = kind {
                    self.find_item(name, "type");
                }
                Type::Real
            }
            TypeKind::Real => Type::Real,
            TypeKind::DiscreteReal => Type::DiscreteReal,
            TypeKind::Clock => Type::Clock,
            TypeKind::Bool => Type::Bool,
            TypeKind::Int => Type::Int,
            TypeKind::Nat => Type::Nat,
            TypeKind::Event => Type::Event,
            TypeKind::Named(name) => {
                let item = self.find_item(name, "type")?;
                Type::Enum(self.use_enum(item, name)?)
            }
        })
    }

    pub(super) fn as_number(&mut self, value: Typed, span: Span) -> Option<Term> {
        match (&value.expr, &value.enumeration) {
            (Expr::Number(term), None) => Some(term.clone()),
            _ => self.unexpected(&value, span, "a number"),
        }
    }

    pub(super) fn as_truth(&mut self, value: Typed, span: Span) -> Option<Formula> {
        match &value.expr {
            Expr::Truth(formula) => Some(formula.clone()),
            Expr::Number(_) => self.unexpected(&value, span, "a condition"),
        }
    }

    fn unexpected<T>(&mut self, value: &Typed, span: Span, wanted: &str) -> Option<T> {
        let (text, found) = (self.text(span), value.describe());
        self.mismatch(span, format!("`{text}` is {found}, but {wanted} is needed here"))
    }

    /// The value, if `receiver`, of type `ty`, can take it.
    pub(super) fn fit(
        &mut self,
        value: Typed,
        span: Span,
        receiver: &str,
        ty: &Type,
    ) -> Option<Expr> {
        let same_enum = value.enumeration.as_ref() == ty.enumeration();
        let found = match (&value.expr, ty.sort()) {
            (Expr::Truth(_), Sort::Bool) => return Some(value.expr),
            (Expr::Number(_), Sort::Real) if same_enum => return Some(value.expr),
            (Expr::Number(term), Sort::Int) if same_enum => {
                if !self.is_whole(term) {
                    let always = if term.as_constant().is_some() { "" } else { " always" };
                    format!("not{always} a whole number")
                } else if *ty == Type::Nat && term.as_constant().is_some_and(Rational::is_negative)
                {
                    "negative".into()
                } else {
                    return Some(value.expr);
                }
            }
            _ => value.describe(),
        };
        self.mismatch(span, format!("`{receiver}` is `{ty}`, but `{}` is {found}", self.text(span)))
    }

    /// A parameter counts as whole, since each instance is checked again with its value.
    fn is_whole(&self, term: &Term) -> bool {
        match term.kind() {
            TermKind::Constant(value) => value.is_integer(),
            TermKind::Variable(var) => {
                var.sort == Sort::Int || self.result.unknowns.is_parameter(*var)
            }
            _ if self.is_of_parameters(term) => true,
            TermKind::Sum(_)
            | TermKind::Product(_)
            | TermKind::Power(_, 0..)
            | TermKind::Apply(Function::Abs, _)
            | TermKind::Min(..)
            | TermKind::Max(..)
            | TermKind::Ite(..) => term.children().all(|child| self.is_whole(child)),
            _ => false,
        }
    }

    fn is_of_parameters(&self, term: &Term) -> bool {
        let is_parameter = |var| self.result.unknowns.is_parameter(var);
        term.mentions_any(is_parameter) && !term.mentions_any(|var| !is_parameter(var))
    }
}
