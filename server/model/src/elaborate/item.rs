//! The kinds of top-level item, and their parameters.

use std::sync::Arc;

use hybrid_core::{Enumeration, Fingerprint, Type};
use hybrid_logic::{EvalError, Expr, Formula, Name, Valuation, Var};
use hybrid_syntax::ast::{self, Ident, Item, ItemKind, Span};
use itertools::Itertools;

use super::expr::Usage;
use super::index::{Binding, Index, Scope};
use super::names::Local;
use super::record::Record;
use super::store::{Key, Store, Use};
use super::types::Typed;
use super::{Definition, Elaborated, Elaborator};
use crate::design::Unknown;
use crate::names::{Kind, Symbol};
use crate::{Code, Diagnostic, Report};

impl<'a> Elaborator<'a> {
    pub(super) fn new(
        store: &'a mut Store,
        index: &'a Index,
        scope: &'a Scope,
        item: &'a Item,
    ) -> Self {
        Self {
            record: store.is_for_names.then(|| Record::new(item)),
            store,
            index,
            scope,
            item,
            locals: vec![Default::default()],
            subject: None,
            report: Report::default(),
            meaning: Vec::new(),
            uses: Vec::new(),
            malformed: item.broken,
            result: Elaborated::default(),
        }
    }

    pub(super) fn run(mut self, key: &Key) -> (Elaborated, Vec<Use>) {
        self.result.unknowns = key.unknowns.clone();
        for error in &self.item.errors {
            self.reject(Diagnostic::error(Code::Syntax, error.span, &error.message));
        }
        let is_read = !self.malformed || self.is_for_names();
        let definition = if is_read { self.definition(key) } else { None };
        if let Some(record) = self.record {
            let part = if let Some(Definition::Part(part)) = &definition {
                Some(part.clone())
            } else {
                None
            };
            let resolution = Some(Arc::new(record.finish(part)));
            return (Elaborated { definition, resolution, ..self.result }, self.uses);
        }
        self.finish(definition)
    }

    fn finish(mut self, definition: Option<Definition>) -> (Elaborated, Vec<Use>) {
        let ranges =
            self.result.unknowns.iter().map(|known| format!("{}: {}", known.var, known.range));
        self.result.fingerprint = self.structure(&ranges.format(";").to_string(), 0);
        self.result.definition = definition.filter(|_| !self.malformed);
        self.result.faulty |= self.result.definition.is_none() || self.report.has_errors();
        self.result.diagnostics = self.report.diagnostics;
        (self.result, self.uses)
    }

    fn definition(&mut self, key: &Key) -> Option<Definition> {
        let nameless = Ident { name: Name::default(), span: self.item.span() };
        let name = self.item.name.or(self.is_for_names().then_some(nameless))?;
        match &self.item.kind {
            ItemKind::Import { .. } | ItemKind::Stray => None,
            ItemKind::Const(value) => {
                self.constant(name.name, name.span, value).map(Definition::Const)
            }
            ItemKind::Enum { variants } => self.enumeration(name, variants),
            ItemKind::Function { parameters, body } => self.function(parameters, body),
            ItemKind::System { parameters, body } => {
                let label = self.bind_parameters(name, parameters, key);
                Some(Definition::Part(self.system(body)?.named(label)))
            }
            ItemKind::Block(block) => {
                let label = self.bind_parameters(name, &block.parameters, key);
                self.block(name, label, block)
            }
            ItemKind::Check(check) => Some(Definition::Check(Arc::new(self.check(name, check)?))),
        }
    }

    /// An unknown constant becomes a symbol called `symbol`.
    pub(super) fn constant(
        &mut self,
        symbol: Name,
        span: Span,
        value: &ast::Value,
    ) -> Option<Typed> {
        match value {
            ast::Value::Exactly(value) => self.constant_value(value),
            ast::Value::Within(bounds) => {
                let var = Var::real(symbol).fixed();
                let ends = self.each([&bounds.low, &bounds.high], |this, end| {
                    let value = this.constant_value(end)?;
                    this.as_number(value, end.span)
                });
                let range = match ends {
                    None if self.is_for_names() => true.into(),
                    ends => ends
                        .map(|ends| ends[0].at_most(&var.into()) & ends[1].at_least(&var.into()))?,
                };
                self.result.unknowns.insert(Unknown { var, range, is_parameter: false, span });
                Some(Expr::from(var).into())
            }
        }
    }

    pub(super) fn constant_value(&mut self, value: &ast::Expr) -> Option<Typed> {
        let typed = self.expr(value, Usage::Constant)?;
        if typed.expr.evaluate(&Valuation::new()) == Err(EvalError::Undefined) {
            let message =
                format!("`{}` has no value: {} is undefined", self.text(value.span), typed.expr);
            return self.mismatch(value.span, message);
        }
        Some(typed)
    }

    fn enumeration(&mut self, name: Ident, variants: &[Ident]) -> Option<Definition> {
        if variants.is_empty() {
            return self.mismatch(name.span, format!("the enum `{}` has no variants", name.name));
        }
        self.check_distinct(variants.iter().copied());
        let variants = variants.iter().map(|variant| variant.name).collect();
        Some(Definition::Enum(Arc::new(Enumeration { name: name.name, variants })))
    }

    fn function(&mut self, parameters: &[ast::Parameter], body: &ast::Expr) -> Option<Definition> {
        let mut placeholders = Vec::new();
        for (parameter, ty) in self.parameter_types(parameters) {
            let var = Var::new(parameter.name, ty.sort()).at(0);
            self.bind(
                Symbol::new(parameter, Kind::Parameter),
                Local::Value(Typed::of(var.into(), &ty)),
            );
            placeholders.push(var);
        }
        Some(Definition::Function { placeholders, body: self.expr(body, Usage::Constant)? })
    }

    /// Returns the name with its arguments.
    fn bind_parameters(&mut self, name: Ident, parameters: &[ast::Parameter], key: &Key) -> String {
        let mut shown = Vec::new();
        for (position, (parameter, ty)) in self.parameter_types(parameters).into_iter().enumerate()
        {
            let value = key.arguments.get(position).cloned();
            let value = value.unwrap_or_else(|| self.parameter_symbol(name, parameter, &ty).into());
            let value = Typed::of(value, &ty);
            shown.push(value.to_string());
            self.bind(Symbol::new(parameter, Kind::Parameter), Local::Value(value));
        }
        match shown.as_slice() {
            [] => name.name.to_string(),
            _ => format!("{}({})", name.name, shown.join(", ")),
        }
    }

    fn parameter_symbol(&mut self, owner: Ident, parameter: Ident, ty: &Type) -> Var {
        // A part that it uses may mention a file-level unknown of the same name.
        let symbol = match self.binding(parameter.name) {
            Binding::Missing => parameter.name,
            _ => Name::from(&format!("{}.{}", owner.name, parameter.name)),
        };
        let var = Var::new(symbol, ty.sort()).fixed();
        let range: Formula = ty.domain(var);
        self.result.unknowns.insert(Unknown {
            var,
            range,
            is_parameter: true,
            span: Span::NOWHERE,
        });
        var
    }

    /// Leaves out those with an error, and binds them so that their uses draw no other.
    fn parameter_types(&mut self, parameters: &[ast::Parameter]) -> Vec<(Ident, Type)> {
        self.check_distinct(parameters.iter().map(|parameter| parameter.name));
        let mut typed = Vec::new();
        for parameter in parameters {
            let ty = match parameter.ty {
                None => Some(Type::Real),
                Some(ast::Type { kind: ast::TypeKind::Clock | ast::TypeKind::Event, span }) => self
                    .mismatch(
                        span,
                        "a parameter never changes, so it cannot be a clock or an event",
                    ),
                Some(ty) => self.ty(ty),
            };
            let symbol = Symbol::new(parameter.name, Kind::Parameter);
            self.note_declared(symbol);
            match ty.filter(|_| !self.is_for_names()) {
                Some(ty) => typed.push((parameter.name, ty)),
                None => self.bind(symbol, Local::Faulty),
            }
        }
        self.result.parameters = typed.iter().map(|(name, ty)| (name.name, ty.clone())).collect();
        typed
    }

    /// Records a value that does not follow from the item's tokens.
    pub(super) fn note_value(&mut self, value: &Expr) {
        self.meaning.push(Self::value_fingerprint(value));
    }

    pub(super) fn value_fingerprint(value: &Expr) -> Fingerprint {
        let sorts = value.variables().into_iter().map(|var| var.sort).collect_vec();
        Fingerprint::of(&format!("{value} {sorts:?}"), [])
    }
}
