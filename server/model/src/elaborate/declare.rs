//! The variables and constants of a block.

use hybrid_core::{Role, Type, Variable};
use hybrid_logic::{Expr, Formula, Name, Var};
use hybrid_syntax::ast::{self, BlockKind, Ident, Statement, StatementKind};

use super::Elaborator;
use super::expr::Usage;
use super::names::{Local, describe_block};
use super::types::Typed;
use crate::names::{Kind, Symbol};
use crate::{Code, Diagnostic};

impl<'a> Elaborator<'a> {
    /// Binds them in the innermost level, beside the names in `taken`. Unknown constants come last.
    pub(super) fn declare(
        &mut self,
        owner: &str,
        taken: impl Iterator<Item = Ident>,
        kind: BlockKind,
        body: &'a [Statement],
    ) -> Vec<Variable> {
        self.note_declarations(kind, body);
        self.check_distinct(taken.chain(body.iter().flat_map(declared_names)));
        let mut variables = Vec::new();
        for statement in body {
            match &statement.kind {
                StatementKind::Variables(declaration) => {
                    let declared = self.variables(declaration, statement, kind);
                    variables.extend(declared.into_iter().map(|variable| (variable, declaration)));
                }
                StatementKind::Const { name, value } => {
                    let symbol = Name::from(&format!("{owner}.{}", name.name));
                    self.bind(
                        Symbol::new(*name, Kind::Constant),
                        Local::Pending { symbol, span: name.span, value },
                    );
                }
                _ => {}
            }
        }
        let constants: Vec<_> =
            body.iter().filter_map(|statement| self.unknown_constant(statement)).collect();
        let variables = variables.into_iter().map(|(variable, declaration)| {
            let initial =
                declaration.initial.as_ref().and_then(|value| self.initial(&variable, value, kind));
            Variable { initial, ..variable }
        });
        variables.chain(constants).collect()
    }

    fn variables(
        &mut self,
        declaration: &ast::Variables,
        statement: &Statement,
        kind: BlockKind,
    ) -> Vec<Variable> {
        let role = match declaration.role {
            ast::Role::Input => Role::Input,
            ast::Role::Output => Role::Output,
            ast::Role::Shared => Role::Shared,
            ast::Role::Private => Role::Private,
        };
        if let (BlockKind::Component, Role::Shared)
        | (BlockKind::Contract, Role::Shared | Role::Private) = (kind, role)
        {
            self.misplaced(statement, describe_block(kind), Some("declare it `input` or `output`"));
        }
        let ty = match self.ty(declaration.ty) {
            Some(Type::Event) if !matches!(kind, BlockKind::Component | BlockKind::Contract) => {
                self.mismatch(
                    declaration.ty.span,
                    "only components have events; automata have actions",
                )
            }
            ty => ty,
        };
        let declare = |&Ident { name, span }| {
            let variable = ty.clone().map(|ty| Variable {
                name,
                var: Var::new(name, ty.sort()),
                ty,
                role,
                initial: None,
                span,
            });
            let symbol = Symbol::new(Ident { name, span }, Kind::Variable(declaration.role));
            self.bind(symbol, variable.clone().map_or(Local::Faulty, Local::Variable));
            variable
        };
        declaration.names.iter().filter_map(declare).collect()
    }

    /// Elaborates a constant that nothing has needed yet, and returns it if it is unknown.
    fn unknown_constant(&mut self, statement: &Statement) -> Option<Variable> {
        let StatementKind::Const { name, value } = &statement.kind else { return None };
        let (declared, local) = self.locals.last()?.get(&name.name)?.clone();
        self.local(*name, declared, local)?;
        let (ast::Value::Within(_), Local::Value(Typed { expr: Expr::Number(symbol), .. })) =
            (value, &self.locals.last()?.get(&name.name)?.1)
        else {
            return None;
        };
        let var = symbol.as_variable()?;
        let initial = self
            .result
            .unknowns
            .iter()
            .find(|known| known.var == var)
            .map(|known| known.range.clone());
        Some(Variable {
            name: name.name,
            var,
            ty: Type::DiscreteReal,
            role: Role::Constant,
            initial,
            span: name.span,
        })
    }

    fn initial(
        &mut self,
        variable: &Variable,
        value: &ast::Value,
        kind: BlockKind,
    ) -> Option<Formula> {
        if self.is_for_names() {
            self.resolve_names_of_value(value);
            return None;
        }
        let Variable { name, var, ty, .. } = variable;
        let span = match value {
            ast::Value::Exactly(value) => value.span,
            ast::Value::Within(bounds) => bounds.span,
        };
        let refusal =
            |code, message: String, hint| Diagnostic::error(code, span, message).hint(hint);
        match value {
            _ if kind == BlockKind::Component => self.fail(refusal(
                Code::TypeMismatch,
                format!("`{name}` belongs to a component, whose variables take no initial values"),
                "set it in the entry jump",
            )),
            _ if kind == BlockKind::Contract => self.fail(refusal(
                Code::TypeMismatch,
                format!("`{name}` belongs to a contract, whose variables take no initial values"),
                "state its range with `assume` or `guarantee`",
            )),
            _ if variable.role == Role::Input => self.fail(refusal(
                Code::WriteInput,
                format!("`{name}` is an input, so its first value is set elsewhere"),
                "to keep a free input in a range, use `inv`, or `assume` in a contract",
            )),
            ast::Value::Exactly(value) if value.kind == ast::ExprKind::Any => Some(true.into()),
            ast::Value::Exactly(value) => {
                let typed = self.expr(value, Usage::State)?;
                Some(Expr::from(*var).equals(&self.fit(typed, span, name, ty)?))
            }
            ast::Value::Within(_) if matches!(ty, Type::Bool | Type::Enum(_)) => self.mismatch(
                span,
                format!("`{name}` is `{ty}`, and only a number can start in a range"),
            ),
            ast::Value::Within(bounds) => self.within(Some((*var).into()), bounds, Usage::State),
        }
    }
}

fn declared_names(statement: &Statement) -> Vec<Ident> {
    match &statement.kind {
        StatementKind::Variables(declaration) => declaration.names.clone(),
        StatementKind::Const { name, .. } => vec![*name],
        _ => Vec::new(),
    }
}

/// Whether [`Elaborator::declare`] deals with it.
pub(super) fn is_declaration(statement: &Statement) -> bool {
    matches!(statement.kind, StatementKind::Variables(_) | StatementKind::Const { .. })
}
