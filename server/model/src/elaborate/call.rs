//! Calls of functions, and the arguments of anything that has parameters.

use hybrid_core::Type;
use hybrid_logic::{Expr, Function, Name, Term};
use hybrid_syntax::ast::{self, Ident, ItemKind, Span};
use itertools::Itertools;

use super::expr::Usage;
use super::index::Binding;
use super::store::Use;
use super::types::Typed;
use super::{Definition, Elaborator};
use crate::{Code, Diagnostic};

const OF_ONE_NUMBER: [(&str, Function); 7] = [
    ("sqrt", Function::Sqrt),
    ("exp", Function::Exp),
    ("ln", Function::Ln),
    ("sin", Function::Sin),
    ("cos", Function::Cos),
    ("tan", Function::Tan),
    ("abs", Function::Abs),
];

fn is_built_in(function: Name) -> bool {
    OF_ONE_NUMBER.iter().any(|(name, _)| function == *name)
        || function == "min"
        || function == "max"
}

impl Elaborator<'_> {
    /// Only a function hides one that is built in.
    pub(super) fn function_binding(&mut self, name: Name) -> Binding {
        let (index, binding) = (self.index, self.binding(name));
        let is_function = |id| {
            index.get(id).is_some_and(|(item, _)| matches!(item.kind, ItemKind::Function { .. }))
        };
        match binding {
            Binding::Item(id) if is_built_in(name) && !is_function(id) => Binding::Missing,
            binding => binding,
        }
    }

    pub(super) fn call(
        &mut self,
        function: Ident,
        arguments: &[ast::Expr],
        span: Span,
        usage: Usage,
    ) -> Option<Typed> {
        let built_in = OF_ONE_NUMBER.iter().find(|(name, _)| function.name == *name);
        match self.function_binding(function.name) {
            Binding::Item(_) => self.call_defined(function, arguments, span, usage),
            Binding::Clash(_) => self.give_up(),
            _ if is_built_in(function.name) => {
                let numbers =
                    self.each(arguments, |this, argument| this.number(argument, usage))?;
                let term = match (built_in, numbers.as_slice()) {
                    (Some((_, function)), [argument]) => Term::apply(*function, argument.clone()),
                    (Some(_), _) => {
                        return self
                            .mismatch(span, format!("`{}` takes one argument", function.name));
                    }
                    (None, [_, _, ..]) => {
                        let pick = if function.name == "min" { Term::min } else { Term::max };
                        numbers.into_iter().tree_reduce(pick)?
                    }
                    (None, _) => {
                        return self.mismatch(
                            span,
                            format!("`{}` takes two or more arguments", function.name),
                        );
                    }
                };
                Some(Expr::from(term).into())
            }
            _ if self.scope.is_incomplete() => self.unknown_name(function, "function"),
            _ => {
                self.uses.push(Use::Everything);
                if function.name == "log" {
                    let fault = Diagnostic::error(
                        Code::UnknownName,
                        function.span,
                        "there is no function `log`",
                    );
                    return self.fail(fault.hint("the natural logarithm is `ln`"));
                }
                let built_in = OF_ONE_NUMBER.iter().map(|(name, _)| *name).chain(["min", "max"]);
                self.not_among(
                    function,
                    "there is no function",
                    self.scope.nearest(function.name).into_iter().chain(built_in.map(Name::from)),
                )
            }
        }
    }

    fn call_defined(
        &mut self,
        function: Ident,
        arguments: &[ast::Expr],
        span: Span,
        usage: Usage,
    ) -> Option<Typed> {
        let item = self.find_item(function, "function")?;
        if !matches!(item.kind, ItemKind::Function { .. }) {
            return self.wrong_kind(function, item, "a function");
        }
        let values = self
            .each(arguments, |this, argument| Some((this.expr(argument, usage)?, argument.span)));
        let Definition::Function { placeholders, body } =
            self.use_definition(item, function.span)?
        else {
            return None;
        };
        let declared = self.use_item(item.id.into(), function.span)?;
        let values = self.fit_arguments(function, &declared.parameters, values?, span)?;
        let expr = body.expr.substitute(&placeholders.into_iter().zip(values).collect());
        Some(Typed { expr, ..body })
    }

    pub(super) fn fit_arguments(
        &mut self,
        callee: Ident,
        parameters: &[(Name, Type)],
        values: Vec<(Typed, Span)>,
        span: Span,
    ) -> Option<Vec<Expr>> {
        if values.len() != parameters.len() {
            let names = parameters.iter().map(|(name, _)| name).join(", ");
            let takes = match parameters.len() {
                0 => "no arguments".into(),
                1 => format!("1 argument ({names})"),
                count => format!("{count} arguments ({names})"),
            };
            return self.mismatch(
                span,
                format!("`{}` takes {takes}, but is given {}", callee.name, values.len()),
            );
        }
        self.each(parameters.iter().zip(values), |this, ((name, ty), (value, span))| {
            this.fit(value, span, name, ty)
        })
    }
}
