//! The body of a contract.

use std::sync::Arc;

use hybrid_core::{Role, Variable};
use hybrid_logic::{Formula, Version};
use hybrid_syntax::ast::{self, Ident, Statement, StatementKind, SystemExpr};

use super::declare::is_declaration;
use super::expr::Usage;
use super::record::idle_part;
use super::{Definition, Elaborator};
use crate::design::{Contract, Part, Shape};
use crate::{Code, Diagnostic, lint};

impl Elaborator<'_> {
    pub(super) fn contract(
        &mut self,
        name: Ident,
        label: String,
        mut variables: Vec<Variable>,
        body: &[Statement],
    ) -> Option<Definition> {
        // Its unknown constants stay among its unknowns, since it is never wired as a block.
        variables.retain(|variable| variable.role != Role::Constant);
        let (mut assumption, mut guarantee) = (Formula::from(true), Formula::from(true));
        let mut environments = Vec::new();
        for statement in body.iter().filter(|statement| !is_declaration(statement)) {
            match &statement.kind {
                StatementKind::Environment(system) => {
                    environments.extend(self.whole_system(system))
                }
                StatementKind::Assume(parts) => {
                    assumption = assumption
                        & Formula::all(self.each(parts, Self::assumption).unwrap_or_default());
                }
                StatementKind::Guarantee(parts) => {
                    guarantee = guarantee & self.all_of(parts, Usage::State).unwrap_or(true.into())
                }
                _ => self.misplaced(statement, "a contract", None),
            }
        }
        if self.is_for_names() {
            // A system that is compared with it is wired to its environment too.
            let environment = self.compose(Shape::Parallel(environments.into()), name.span)?;
            self.note_nested(&environment);
            let mut others = environment.interface.variables.clone();
            others.retain(|name, _| variables.iter().all(|own| own.name != *name));
            variables.extend(others.into_values());
            return Some(Definition::Part(idle_part(name, variables, Some(environment))));
        }
        let environment = match environments.as_slice() {
            [] | [_] => environments.pop(),
            [.., last] => {
                let span = last.span;
                Some(Part::parallel(environments, span, &mut self.report)?)
            }
        };
        let (unknowns, structure) = (self.result.unknowns.clone(), self.structure("contract", 0));
        let contract = Contract {
            name: label,
            span: name.span,
            variables,
            environment,
            assumption,
            guarantee,
            unknowns,
            structure,
        };
        lint::environment(&contract, &mut self.report);
        Some(Definition::Contract(Arc::new(contract)))
    }

    fn assumption(&mut self, written: &ast::Expr) -> Option<Formula> {
        let assumption = self.truth(written, Usage::State)?;
        let mentioned = self.mentioned(&assumption, Version::Now);
        match mentioned.first() {
            // Assuming something of outputs alone would discard the very runs that break it.
            Some(output) if mentioned.iter().all(Variable::is_writable) => {
                let message =
                    format!("`{}` is an output, and an assumption is about inputs", output.name);
                self.fail(
                    Diagnostic::error(Code::TypeMismatch, written.span, message)
                        .hint("state it with `guarantee`"),
                )
            }
            _ => Some(assumption),
        }
    }

    pub(super) fn contract_instance(&mut self, written: &SystemExpr) -> Option<Contract> {
        match self.system_or_contract(written)? {
            Definition::Contract(contract) => Some((*contract).clone()),
            _ => {
                let message = format!(
                    "`{}` is a system, but a contract is needed here",
                    self.text(written.span)
                );
                self.fail(
                    Diagnostic::error(Code::TypeMismatch, written.span, message)
                        .hint("two systems are compared with `refines`"),
                )
            }
        }
    }
}
