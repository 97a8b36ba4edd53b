//! `flow`, `inv` and `define`.

use hybrid_core::{Type, Variable};
use hybrid_logic::{Formula, Var, Version};
use hybrid_syntax::ast::{self, CompareOp, ExprKind, Ident, Path, Span, Statement, StatementKind};

use super::Elaborator;
use super::expr::Usage;
use super::names::Local;
use crate::design::{Behaviour, Definition};
use crate::{Code, Diagnostic};

impl Elaborator<'_> {
    /// Adds a statement to `behaviour`, and says whether it is of these kinds.
    pub(super) fn behaviour(&mut self, statement: &Statement, behaviour: &mut Behaviour) -> bool {
        match &statement.kind {
            StatementKind::Flow(parts) => {
                behaviour.flow = &behaviour.flow & self.rates(parts, &mut behaviour.any_rate);
            }
            StatementKind::Invariant(parts) => {
                let invariant = self.all_of(parts, Usage::State).unwrap_or(true.into());
                behaviour.invariant = &behaviour.invariant & invariant;
            }
            StatementKind::Define(definitions) => {
                for (name, value) in definitions {
                    let Some(definition) = self.define(*name, value) else { continue };
                    match behaviour.definitions.iter().find(|known| known.var == definition.var) {
                        Some(first) => {
                            let message = format!("`{}` is defined twice", name.name);
                            let fault = Diagnostic::error(Code::DuplicateName, name.span, message);
                            self.reject(fault.related(first.span, "first defined here"));
                        }
                        None => behaviour.definitions.push(definition),
                    }
                }
            }
            _ => return false,
        }
        true
    }

    fn define(&mut self, name: Ident, value: &ast::Expr) -> Option<Definition> {
        let (variable, typed) = (self.written(name, "defined"), self.expr(value, Usage::State));
        let variable = variable?;
        if variable.ty == Type::Clock {
            return self.mismatch(
                name.span,
                format!("`{}` is a clock, which cannot be defined; a `real` can", name.name),
            );
        }
        let fitted = self.fit(typed?, value.span, &name.name, &variable.ty)?;
        Some(Definition { var: variable.var, value: fitted, span: name.span.to(value.span) })
    }

    /// The conjunction of flow predicates. The variables of `der(x) == any` go to `any_rate`.
    pub(super) fn rates<'e>(
        &mut self,
        parts: impl IntoIterator<Item = &'e ast::Expr>,
        any_rate: &mut Vec<Var>,
    ) -> Formula {
        let parts = parts.into_iter().flat_map(conjuncts);
        Formula::all(
            parts.filter_map(|part| self.flow_conjunct(part, any_rate)).collect::<Vec<_>>(),
        )
    }

    fn flow_conjunct(&mut self, part: &ast::Expr, any_rate: &mut Vec<Var>) -> Option<Formula> {
        if let Some((ExprKind::Der(path), value)) = equation(part) {
            match &value.kind {
                ExprKind::Any => {
                    let variable = self.rate(path, part.span, Usage::Flow)?;
                    self.check_writable(&variable, path.span, "given a rate")?;
                    any_rate.push(variable.var);
                    return None;
                }
                ExprKind::Number(one) if one == "1" && self.variable(path)?.ty == Type::Clock => {
                    return None;
                }
                _ => {}
            }
        }
        let formula = self.truth(part, Usage::Flow)?;
        let is_solved_for = |var: Var| matches!(equation(part), Some((ExprKind::Der(path), _)) if path.segments[0].name == var.name);
        let moved = self.mentioned(&formula, Version::Rate);
        let subject = moved.iter().find(|variable| is_solved_for(variable.var));
        if let Some(variable) =
            subject.or(moved.iter().find(|known| known.is_writable())).or(moved.first())
        {
            self.check_writable(variable, part.span, "given a rate")?;
        }
        Some(formula)
    }

    /// The variables of which `formula` mentions this version.
    pub(super) fn mentioned(&self, formula: &Formula, version: Version) -> Vec<Variable> {
        let vars = formula.variables().into_iter().filter(|var| var.version == version);
        vars.filter_map(|var| self.declared(var).cloned()).collect()
    }

    /// The variable that `var` is a version of.
    pub(super) fn declared(&self, var: Var) -> Option<&Variable> {
        match self.find_local(var.name) {
            Some((_, Local::Variable(variable))) if variable.var == var.now() => Some(variable),
            _ => None,
        }
    }

    /// `how` is such as "assigned".
    pub(super) fn written(&mut self, name: Ident, how: &str) -> Option<Variable> {
        let variable = self.variable(&Path { segments: vec![name], span: name.span });
        self.note_written(name.span);
        let variable = variable?;
        self.check_writable(&variable, name.span, how)?;
        Some(variable)
    }

    pub(super) fn check_writable(
        &mut self,
        variable: &Variable,
        span: Span,
        how: &str,
    ) -> Option<()> {
        if variable.is_writable() {
            return Some(());
        }
        let message = format!("`{}` is an input, so it cannot be {how} here", variable.name);
        let fault = Diagnostic::error(Code::WriteInput, span, message)
            .related(variable.span, "declared as an input here");
        self.fail(fault.hint("declare it `output` if this part drives it"))
    }
}

pub(super) fn conjuncts(expr: &ast::Expr) -> Vec<&ast::Expr> {
    match &expr.kind {
        ExprKind::And(parts) => parts.iter().flat_map(conjuncts).collect(),
        _ => vec![expr],
    }
}

/// The sides of `a == b`.
pub(super) fn equation(expr: &ast::Expr) -> Option<(&ExprKind, &ast::Expr)> {
    match &expr.kind {
        ExprKind::Compare { first, rest } => match rest.as_slice() {
            [(CompareOp::Equal, value)] => Some((&first.kind, value)),
            _ => None,
        },
        _ => None,
    }
}
