//! The guard and the `do` clause of an edge or a jump.

use hybrid_core::{Type, Variable};
use hybrid_logic::{Formula, Term, Var, Version};
use hybrid_syntax::ast::{self, ExprKind, Ident, Span};

use super::Elaborator;
use super::behaviour::equation;
use super::expr::Usage;
use crate::design::{Guard, Update};
use crate::{Code, Diagnostic};

impl Elaborator<'_> {
    pub(super) fn guard(&mut self, guard: Option<&ast::Guard>, usage: Usage) -> Option<Guard> {
        match guard {
            None => Some(Guard::When(true.into())),
            Some(ast::Guard::When(condition)) => self.truth(condition, usage).map(Guard::When),
            Some(ast::Guard::Otherwise(_)) => Some(Guard::Otherwise),
        }
    }

    /// `values` is what an assigned value may mention: in a component, next values too.
    pub(super) fn update(&mut self, updates: &[ast::Update], values: Usage) -> Option<Update> {
        let targets = updates.iter().filter_map(|update| match update {
            ast::Update::Assign { target, .. } | ast::Update::Issue(target) => Some(*target),
            ast::Update::Predicate(_) => None,
        });
        self.check_assigned_once(&targets.collect::<Vec<_>>());
        let (mut result, mut free) = (Update::default(), Vec::new());
        self.each(updates, |this, update| match update {
            ast::Update::Assign { target, value } => {
                this.assign(*target, value, values, &mut result, &mut free)
            }
            ast::Update::Issue(event) => this.issue(*event, &mut result),
            ast::Update::Predicate(predicate) => {
                let formula = this.predicate(predicate, values, &mut free)?;
                result.constraint = &result.constraint & formula;
                Some(())
            }
        })?;
        for variable in free {
            if !result.writes(variable.var) {
                result.chosen.push(variable.var);
                result.constraint = &result.constraint & variable.ty.domain(variable.var.next());
            }
        }
        Some(result)
    }

    fn check_assigned_once(&mut self, targets: &[Ident]) {
        for (position, target) in targets.iter().enumerate() {
            if let Some(first) = targets[..position].iter().find(|first| first.name == target.name)
            {
                let message = format!("`{}` is updated twice in one step", target.name);
                let fault = Diagnostic::error(Code::DuplicateName, target.span, message)
                    .related(first.span, "first here");
                self.reject(
                    fault.hint("all updates of a step happen at once, and read the old state"),
                );
            }
        }
    }

    fn assign(
        &mut self,
        target: Ident,
        value: &ast::Expr,
        usage: Usage,
        update: &mut Update,
        free: &mut Vec<Variable>,
    ) -> Option<()> {
        let variable = self.written(target, "assigned");
        let typed = (value.kind != ExprKind::Any).then(|| self.expr(value, usage));
        let variable = variable?;
        self.check_has_value(&variable, target.span)?;
        let Some(typed) = typed else {
            free.push(variable);
            return Some(());
        };
        let value = self.fit(typed?, value.span, &target.name, &variable.ty)?;
        if variable.ty == Type::Nat && !self.is_natural(value.as_term()?) {
            update.constraint = &update.constraint & value.as_term()?.at_least(&0.into());
        }
        update.assignments.push((variable.var, value));
        Some(())
    }

    /// Whether it is a sum of `nat`s, which needs no test that it is not negative.
    fn is_natural(&self, value: &Term) -> bool {
        let is_nat = |var: Var| self.declared(var).is_some_and(|known| known.ty == Type::Nat);
        value.linear().is_some_and(|sum| {
            !sum.constant.is_negative()
                && sum.terms().iter().all(|(var, factor)| factor.is_positive() && is_nat(*var))
        })
    }

    fn issue(&mut self, event: Ident, update: &mut Update) -> Option<()> {
        let Variable { name, var, ty, .. } = self.written(event, "issued")?;
        if ty != Type::Event {
            return self
                .mismatch(event.span, format!("`!` issues an event, but `{name}` is `{ty}`"));
        }
        update.assignments.push((var, (!Formula::from(var)).into()));
        Some(())
    }

    /// Adds the variables that the predicate writes to `free`.
    fn predicate(
        &mut self,
        predicate: &ast::Expr,
        values: Usage,
        free: &mut Vec<Variable>,
    ) -> Option<Formula> {
        let span = predicate.span;
        if let Some((ExprKind::Next(path), ast::Expr { kind: ExprKind::Any, .. })) =
            equation(predicate)
        {
            let variable = self.changed_variable(path)?;
            self.check_writable(&variable, span, "updated")?;
            free.push(variable);
            return Some(true.into());
        }
        let formula = self.truth(predicate, Usage::Step)?;
        let mut primed = Vec::new();
        primed_names(predicate, &mut primed);
        let mut next = self.each(primed, |this, path| this.variable(path))?;
        next.extend(
            self.mentioned(&formula, Version::Next)
                .into_iter()
                .filter(|known| known.ty == Type::Event && !known.is_writable()),
        );
        let (written, read): (Vec<_>, Vec<_>) = next.into_iter().partition(Variable::is_writable);
        match (written.is_empty(), read.first()) {
            (true, None) => return self.updates_nothing(span),
            (no_own, Some(input)) if no_own || values != Usage::Step => {
                self.check_writable(input, span, "updated")?
            }
            _ => {}
        }
        free.extend(written);
        Some(formula)
    }

    fn updates_nothing<T>(&mut self, span: Span) -> Option<T> {
        let message = format!("`{}` names no next value, so it updates nothing", self.text(span));
        let hint = "assign with `x := e`, constrain `x'`, or move a condition to `when`";
        self.fail(Diagnostic::error(Code::TypeMismatch, span, message).hint(hint))
    }
}

/// Read from the text, since `x' == x'` writes `x` though its formula is `true`.
fn primed_names<'e>(expr: &'e ast::Expr, found: &mut Vec<&'e ast::Path>) {
    match &expr.kind {
        ExprKind::Next(path) => found.push(path),
        _ => expr.operands().into_iter().for_each(|operand| primed_names(operand, found)),
    }
}
