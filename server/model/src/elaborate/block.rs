//! What all kinds of block go through: declarations, a body, and the checks of the finished block.

use hybrid_core::{Fingerprint, Role};
use hybrid_syntax::ast::{self, BlockKind, Ident, Statement};

use super::{Definition, Elaborator};
use crate::design::{Block, Body, Notation, Part};
use crate::{Code, Diagnostic, lint};

impl<'a> Elaborator<'a> {
    /// `label` is its name with its arguments.
    pub(super) fn block(
        &mut self,
        name: Ident,
        label: String,
        block: &'a ast::Block,
    ) -> Option<Definition> {
        let parameters = block.parameters.iter().map(|parameter| parameter.name);
        let variables = self.declare(&name.name, parameters, block.kind, &block.body);
        let body = match block.kind {
            BlockKind::Automaton => {
                self.automaton(name, &variables, &block.body).map(Body::Automaton)
            }
            BlockKind::Mode | BlockKind::Agent => {
                self.mode(name, &name.name, block.kind, &variables, &block.body).map(Body::Mode)
            }
            BlockKind::Component => self.component(&block.body).map(Body::Component),
            BlockKind::Contract => {
                if let Some(span) = block.deterministic {
                    self.reject(Diagnostic::error(
                        Code::Syntax,
                        span,
                        "a contract cannot be `deterministic`",
                    ));
                }
                return self.contract(name, label, variables, &block.body);
            }
        };
        let deterministic = block.deterministic.is_some();
        let block =
            Block { name: name.name, span: name.span, deterministic, variables, body: body? };
        let part = self.finish_block(block, self.structure("block", 0))?;
        if self.is_for_names() {
            return Some(Definition::Part(part.named(label)));
        }
        let flows = lint::unconstrained_flows(part.sole_block()?);
        for (is_visible, warning) in flows {
            match is_visible && part.notation != Notation::Agent {
                true => self.result.unless_nested.push(warning),
                false => self.report.push(warning),
            }
        }
        Some(Definition::Part(part.named(label)))
    }

    pub(super) fn finish_block(&mut self, block: Block, structure: Fingerprint) -> Option<Part> {
        self.check_size(block.nested().into_iter().flatten(), block.span)?;
        if self.malformed && !self.is_for_names() {
            return None;
        }
        for constant in block.variables.iter().filter(|known| known.role == Role::Constant) {
            self.result.unknowns.remove(constant.var);
        }
        let part = Part::block(block, self.result.unknowns.clone(), structure, &mut self.report);
        if !self.is_for_names() {
            lint::block(part.sole_block()?, &part.interface.unknowns, &mut self.report);
        }
        Some(part)
    }

    /// `place` is such as "an automaton".
    pub(super) fn misplaced(&mut self, statement: &Statement, place: &str, hint: Option<&str>) {
        self.note_skipped(statement.span);
        let message = format!("`{}` cannot stand in {place}", self.describe_statement(statement));
        let fault = Diagnostic::error(Code::Syntax, statement.keyword, message);
        self.reject(Diagnostic { hint: hint.map(String::from), ..fault });
    }

    fn describe_statement(&self, statement: &Statement) -> String {
        match &statement.kind {
            ast::StatementKind::Actions { .. } => "action".into(),
            ast::StatementKind::Transition(step) if step.kind == ast::TransitionKind::Flow => {
                "flow a -> b".into()
            }
            _ => self.text(statement.keyword),
        }
    }
}
