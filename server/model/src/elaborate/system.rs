//! Instances of blocks and systems, and their compositions.

use std::sync::Arc;

use hybrid_core::deep;
use hybrid_syntax::ast::{self, Ident, ItemKind, ParallelOp, Span, SystemExpr, SystemKind};

use super::record::idle_part;
use super::store::Key;
use super::{Definition, Elaborated, Elaborator};
use crate::design::{Part, Shape};
use crate::{Code, Diagnostic, limits};

impl Elaborator<'_> {
    pub(super) fn system(&mut self, system: &SystemExpr) -> Option<Part> {
        match self.system_or_contract(system) {
            None => self.stand_in(system.span),
            Some(Definition::Part(part)) => Some(part),
            Some(_) => {
                let message = format!(
                    "`{}` is a contract, but a system is needed here",
                    self.text(system.span)
                );
                self.mismatch(system.span, message)
            }
        }
    }

    /// For names alone, what is no system counts as one that has none.
    pub(super) fn stand_in(&self, span: Span) -> Option<Part> {
        self.is_for_names()
            .then(|| idle_part(Ident { name: Default::default(), span }, Vec::new(), None))
    }

    pub(super) fn system_or_contract(&mut self, system: &SystemExpr) -> Option<Definition> {
        let shape = match &system.kind {
            SystemKind::Instance { name, arguments } => {
                return self.instance(*name, arguments, system.span);
            }
            SystemKind::Error => return self.give_up(),
            SystemKind::Parallel { first, rest } => self.parallel(first, rest)?,
            SystemKind::Serial { first, rest } => {
                Shape::Serial(self.operands(first, rest.iter().map(|(_, part)| part))?.into())
            }
            SystemKind::Rename { inner, renamings } => {
                Shape::Renamed(self.operand(inner)?, renamings.as_slice().into())
            }
            SystemKind::Hide { inner, names } => {
                Shape::Hidden(self.operand(inner)?, names.as_slice().into())
            }
            SystemKind::Alias { inner, name } => {
                self.note_alias(*name);
                let shape = Shape::Aliased(self.operand(inner)?, name.name);
                let part = self.compose(shape, system.span)?;
                return Some(Definition::Part(Part { alias_span: name.span, ..part }));
            }
        };
        self.compose(shape, system.span).map(Definition::Part)
    }

    fn operand(&mut self, inner: &SystemExpr) -> Option<Arc<Part>> {
        deep(|| self.system(inner)).map(Arc::new)
    }

    fn operands<'s>(
        &mut self,
        first: &'s SystemExpr,
        rest: impl Iterator<Item = &'s SystemExpr>,
    ) -> Option<Vec<Part>> {
        self.each([first].into_iter().chain(rest), |this, part| deep(|| this.system(part)))
    }

    /// Runs of `||` are one operator, and `|[a]|` groups from the left.
    fn parallel(&mut self, first: &SystemExpr, rest: &[(ParallelOp, SystemExpr)]) -> Option<Shape> {
        let mut parts = self.operands(first, rest.iter().map(|(_, part)| part))?.into_iter();
        let aliases = [first].into_iter().chain(rest.iter().map(|(_, part)| part));
        self.check_distinct(aliases.filter_map(|part| match part.kind {
            SystemKind::Alias { name, .. } => Some(name),
            _ => None,
        }));
        let mut run = vec![parts.next()?];
        for (position, ((operator, written), part)) in rest.iter().zip(parts).enumerate() {
            let Some(actions) = &operator.synchronised else {
                run.push(part);
                continue;
            };
            let left = match run.as_slice() {
                [only] => only.clone(),
                _ => self.compose(
                    Shape::Parallel(run.into()),
                    first.span.to(rest[position - 1].1.span),
                )?,
            };
            let shape = Shape::Synchronised(Arc::new([left, part]), actions.as_slice().into());
            if position + 1 == rest.len() {
                return Some(shape);
            }
            run = vec![self.compose(shape, first.span.to(written.span))?];
        }
        Some(Shape::Parallel(run.into()))
    }

    pub(super) fn compose(&mut self, shape: Shape, span: Span) -> Option<Part> {
        self.check_size(shape.children(), span)?;
        if self.is_for_names() {
            return Part::compose_names(shape, span).inspect(|part| self.note_operator(part));
        }
        Part::compose(shape, span, &mut self.report).or_else(|| self.give_up())
    }

    pub(super) fn check_size<'p>(
        &mut self,
        parts: impl IntoIterator<Item = &'p Part>,
        span: Span,
    ) -> Option<()> {
        let (size, depth) = parts
            .into_iter()
            .fold((0, 0), |(size, depth), part| (size + part.size, part.depth.max(depth)));
        let message = if size > limits::INSTANCES {
            format!("written out, this system has more than {} blocks", limits::INSTANCES)
        } else if depth >= limits::COMPOSITION_DEPTH {
            format!(
                "written out, this system is nested more than {} deep",
                limits::COMPOSITION_DEPTH
            )
        } else {
            return Some(());
        };
        self.fail(Diagnostic::error(Code::TooLarge, span, message))
    }

    fn instance(&mut self, name: Ident, arguments: &[ast::Expr], span: Span) -> Option<Definition> {
        let item = self.find_item(name, "block or system");
        let values = self.each(arguments, |this, argument| {
            Some((this.constant_value(argument)?, argument.span))
        });
        let item = item?;
        if !matches!(item.kind, ItemKind::Block(_) | ItemKind::System { .. }) {
            return self.wrong_kind(name, item, "a block or a system");
        }
        let general = self.use_item(item.id.into(), name.span)?;
        if general.definition.is_none() {
            return self.give_up();
        }
        if self.is_for_names() {
            self.result.unknowns.include(&general.unknowns);
            return general.definition.clone();
        }
        let arguments = self.fit_arguments(name, &general.parameters, values?, span)?;
        let unknowns = self
            .result
            .unknowns
            .needed_by(arguments.iter().flat_map(|value| value.variables()).collect());
        let instance = match arguments.is_empty() {
            true => general.clone(),
            false => self.use_item(Key { item: item.id, arguments, unknowns }, name.span)?,
        };
        self.report_own_faults(&instance, &general, span);
        self.result.unknowns.include(&instance.unknowns);
        match instance.definition.clone() {
            Some(Definition::Part(part)) => {
                self.meaning.push(part.structure);
                Some(Definition::Part(Part { span, ..part }))
            }
            Some(contract) => {
                self.meaning.push(instance.fingerprint);
                Some(contract)
            }
            None => self.give_up(),
        }
    }

    /// Reports, at the arguments, what the definition does not have on its own.
    fn report_own_faults(&mut self, instance: &Elaborated, general: &Elaborated, span: Span) {
        let is_general = |fault: &Diagnostic| {
            general
                .diagnostics
                .iter()
                .any(|known| (known.code, known.span) == (fault.code, fault.span))
        };
        for fault in instance.diagnostics.iter().filter(|fault| !is_general(fault)) {
            let mut moved = fault.clone();
            moved.message = format!("in `{}`: {}", self.text(span), fault.message);
            moved.related.insert(0, (fault.span, "with these arguments, the fault is here".into()));
            self.report.push(Diagnostic { span, ..moved });
        }
    }
}
