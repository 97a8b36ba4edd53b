//! The body of a component.

use hybrid_logic::{Name, Version};
use hybrid_syntax::ast::{self, Ident, Span, Statement, StatementKind};
use indexmap::IndexMap;
use itertools::Itertools;

use super::Elaborator;
use super::declare::is_declaration;
use super::expr::Usage;
use super::mode::points;
use crate::design::{Component, Point, PointKind, Transition, TransitionKind};
use crate::{Code, Diagnostic};

impl Elaborator<'_> {
    pub(super) fn component(&mut self, body: &[Statement]) -> Option<Component> {
        let (mut locations, mut steps) = (Vec::new(), Vec::new());
        for statement in body.iter().filter(|statement| !is_declaration(statement)) {
            match &statement.kind {
                StatementKind::Entries(names) => locations.extend(points(names, PointKind::Entry)),
                StatementKind::Exits(names) => locations.extend(points(names, PointKind::Exit)),
                StatementKind::Locations { names, body } => {
                    locations.extend(points(names, PointKind::Hidden));
                    for inner in body {
                        self.misplaced(
                            inner,
                            "a component's location",
                            Some("time passes in `flow here -> here when …`"),
                        );
                    }
                }
                StatementKind::Transition(step) if step.kind != ast::TransitionKind::Edge => {
                    steps.push((step, statement.span))
                }
                StatementKind::Transition(_)
                | StatementKind::Flow(_)
                | StatementKind::Invariant(_) => {
                    let hint = "its steps are written `jump a -> b when … do …` and `flow a -> b when … do …`";
                    self.misplaced(statement, "a component", Some(hint));
                }
                _ => self.misplaced(statement, "a component", None),
            }
        }
        // One location may be both an entry and an exit.
        let is_also_entry = |exit: &Point| {
            exit.kind == PointKind::Exit
                && locations
                    .iter()
                    .any(|entry| entry.kind == PointKind::Entry && entry.name == exit.name)
        };
        let locations =
            locations.iter().copied().filter(|point| !is_also_entry(point)).collect_vec();
        self.check_distinct(
            locations.iter().map(|point| Ident { name: point.name, span: point.span }),
        );
        let places = locations.iter().map(|point| (point.name, *point)).collect();
        let transitions =
            self.each(steps, |this, (step, span)| this.transitions(step, span, &places));
        let transitions = self.unless_for_names(transitions)?.concat();
        Some(Component { locations, transitions })
    }

    fn transitions(
        &mut self,
        step: &ast::Transition,
        span: Span,
        places: &IndexMap<Name, Point>,
    ) -> Option<Vec<Transition>> {
        if let Some(urgent) = step.urgent {
            let fault =
                Diagnostic::error(Code::Syntax, urgent, "a step of a component cannot be `urgent`");
            self.reject(fault.hint("the guard of a flow stops time when the jump is due"));
        }
        if let Some(action) = step.action {
            let fault = Diagnostic::error(Code::Syntax, action.span, "components have no actions");
            self.reject(fault.hint("declare an `event`: `e!` issues it, and `e?` tests for it"));
        }
        let sources = self.each(&step.sources, |this, source| {
            let point = this.location_named(source, places)?;
            if point.kind == PointKind::Exit {
                let message = format!("`{}` is an exit, so no step can start there", point.name);
                return this.fail(
                    Diagnostic::error(Code::TypeMismatch, source.span, message)
                        .hint("declare it as an `entry` too"),
                );
            }
            Some(point.name)
        });
        let target = self.location_named(&step.target, places);
        let is_jump = step.kind == ast::TransitionKind::Jump;
        let guard =
            self.guard(step.guard.as_ref(), if is_jump { Usage::Step } else { Usage::Flow });
        let kind = match is_jump {
            true => self.update(&step.updates, Usage::Step).map(TransitionKind::Jump),
            false => self.flow_update(&step.updates),
        };
        let (target, guard, kind) = (target?.name, guard?, kind?);
        let from =
            |source| Transition { source, target, guard: guard.clone(), kind: kind.clone(), span };
        Some(sources?.into_iter().map(from).collect())
    }

    fn flow_update(&mut self, updates: &[ast::Update]) -> Option<TransitionKind> {
        for update in updates.iter().filter(|_| self.is_for_names()).collect_vec() {
            match update {
                ast::Update::Predicate(predicate) => self.resolve_names(predicate),
                _ => drop(self.update(std::slice::from_ref(update), Usage::Flow)),
            }
        }
        let predicates = self.each(updates, |this, update| match update {
            ast::Update::Predicate(predicate) => Some(predicate),
            ast::Update::Assign { target, .. } | ast::Update::Issue(target) => this.mismatch(
                target.span,
                format!(
                    "a flow gives rates, such as `der({}) == 1`; only a jump updates",
                    target.name
                ),
            ),
        })?;
        let mut moving = Vec::new();
        let rates = self.rates(predicates, &mut moving);
        let mentioned =
            self.mentioned(&rates, Version::Rate).into_iter().filter(|known| known.is_writable());
        let moving = moving.into_iter().chain(mentioned.map(|known| known.var)).unique().collect();
        Some(TransitionKind::Flow { rates, moving })
    }
}
