//! The body of an automaton.

use hybrid_core::Variable;
use hybrid_logic::{Formula, Name};
use hybrid_syntax::ast::{self, Ident, Path, Statement, StatementKind, TransitionKind};
use indexmap::IndexMap;

use super::Elaborator;
use super::declare::is_declaration;
use super::expr::Usage;
use crate::design::{Action, Automaton, Behaviour, Edge, Location, Notation, Part};
use crate::names::Space;
use crate::{Code, Diagnostic};

/// What the statements of a location, or of the block itself, say.
#[derive(Default)]
struct Level {
    initial: Option<Formula>,
    terminal: Option<Formula>,
    behaviour: Behaviour,
    contains: Option<Part>,
    ignored: Vec<Ident>,
}

impl Elaborator<'_> {
    pub(super) fn automaton(
        &mut self,
        name: Ident,
        variables: &[Variable],
        body: &[Statement],
    ) -> Option<Automaton> {
        let has_locations =
            body.iter().any(|statement| matches!(statement.kind, StatementKind::Locations { .. }));
        let (mut block, mut levels, mut actions, mut transitions) =
            (Level::default(), Vec::new(), Vec::new(), Vec::new());
        for statement in body.iter().filter(|statement| !is_declaration(statement)) {
            match &statement.kind {
                StatementKind::Actions { direction, names } => {
                    actions.extend(names.iter().map(|&Ident { name, span }| Action {
                        name,
                        direction: *direction,
                        span,
                    }));
                }
                StatementKind::Locations { names, body } => {
                    levels.extend(
                        names.iter().map(|name| (Some(*name), self.location(variables, body))),
                    );
                }
                StatementKind::Transition(edge) if edge.kind == TransitionKind::Edge => {
                    transitions.push((edge, statement.span))
                }
                StatementKind::Transition(_) => self.misplaced(
                    statement,
                    "an automaton",
                    Some("its steps are written `edge A -> B`"),
                ),
                StatementKind::Contains(_) | StatementKind::Final(_) if has_locations => {
                    self.misplaced(
                        statement,
                        "an automaton that has locations",
                        Some("move it into a location"),
                    );
                }
                _ => self.level_statement(statement, "an automaton", variables, &mut block),
            }
        }
        self.check_distinct(
            actions.iter().map(|action| Ident { name: action.name, span: action.span }),
        );
        self.check_distinct(levels.iter().filter_map(|(name, _)| *name));
        if !has_locations {
            let (terminal, contains) = (block.terminal.take(), block.contains.take());
            levels.push((
                None,
                Level { initial: Some(true.into()), terminal, contains, ..Level::default() },
            ));
        }
        let mut actions: IndexMap<_, _> =
            actions.into_iter().map(|action| (action.name, action)).collect();
        for nested in levels.iter().filter_map(|(_, level)| level.contains.as_ref()) {
            self.join_actions(&mut actions, nested);
        }
        let everywhere = block.initial.unwrap_or(true.into());
        let locations = levels.into_iter().map(|(ident, level)| {
            let ignored = block.ignored.iter().chain(&level.ignored);
            Location {
                name: ident.map(|ident| ident.name),
                span: ident.unwrap_or(name).span,
                initial: level.initial.map_or(false.into(), |initial| initial & &everywhere),
                terminal: level.terminal.unwrap_or(false.into()),
                behaviour: level.behaviour,
                contains: level.contains,
                ignored: ignored
                    .filter_map(|ident| Some((self.action(*ident, &actions)?, ident.span)))
                    .collect(),
            }
        });
        let locations: Vec<_> = locations.collect();
        let places = locations
            .iter()
            .enumerate()
            .filter_map(|(index, at)| Some((at.name?, index)))
            .collect();
        let edges =
            self.each(transitions, |this, (edge, span)| this.edges(edge, span, &places, &actions));
        let edges = self.unless_for_names(edges)?;
        Some(Automaton { actions, behaviour: block.behaviour, locations, edges: edges.concat() })
    }

    fn location(&mut self, variables: &[Variable], body: &[Statement]) -> Level {
        let mut level = Level::default();
        body.iter().for_each(|statement| {
            self.level_statement(statement, "a location", variables, &mut level)
        });
        level
    }

    fn level_statement(
        &mut self,
        statement: &Statement,
        place: &str,
        variables: &[Variable],
        level: &mut Level,
    ) {
        let mut conjoin = |known: &mut Option<Formula>, parts| {
            let condition = self.all_of(parts, Usage::State).unwrap_or(true.into());
            *known = Some(known.take().unwrap_or(true.into()) & condition);
        };
        match &statement.kind {
            StatementKind::Init(parts) => conjoin(&mut level.initial, parts),
            StatementKind::Final(parts) => conjoin(&mut level.terminal, parts),
            StatementKind::Ignore(actions) => level.ignored.extend(actions),
            StatementKind::Contains(_) if level.contains.is_some() => {
                self.note_skipped(statement.span);
                let fault = Diagnostic::error(
                    Code::Syntax,
                    statement.keyword,
                    "a location has one `contains` at most",
                );
                self.reject(fault.hint("write `contains A || B;`"));
            }
            StatementKind::Contains(system) => {
                level.contains = self.nested(system, Notation::Automaton, variables)
            }
            _ if self.behaviour(statement, &mut level.behaviour) => {}
            _ => self.misplaced(statement, place, None),
        }
    }

    fn action(&mut self, name: Ident, actions: &IndexMap<Name, Action>) -> Option<Name> {
        if actions.contains_key(&name.name) {
            self.note_own(name, Space::Action);
            return Some(name.name);
        }
        // A substructure with an error may have declared it.
        if self.result.faulty {
            return self.give_up();
        }
        self.not_among(name, "there is no action", actions.keys().copied())
    }

    fn edges(
        &mut self,
        edge: &ast::Transition,
        span: ast::Span,
        places: &IndexMap<Name, usize>,
        actions: &IndexMap<Name, Action>,
    ) -> Option<Vec<Edge>> {
        let sources = self.each(&edge.sources, |this, source| this.location_named(source, places));
        let target = self.location_named(&edge.target, places);
        let action = self.each(edge.action, |this, action| this.action(action, actions));
        let guard = self.guard(edge.guard.as_ref(), Usage::State);
        let update = self.update(&edge.updates, Usage::State);
        let (target, action, guard, update) = (target?, action?.pop(), guard?, update?);
        let urgent = edge.urgent.is_some();
        let from = |source| Edge {
            source,
            target,
            urgent,
            action,
            guard: guard.clone(),
            update: update.clone(),
            span,
        };
        Some(sources?.into_iter().map(from).collect())
    }

    pub(super) fn location_named<T: Copy>(
        &mut self,
        path: &Path,
        places: &IndexMap<Name, T>,
    ) -> Option<T> {
        let name = Ident { name: self.text(path.span).as_str().into(), span: path.span };
        self.note_own(path.segments[0], Space::Place);
        places
            .get(&name.name)
            .copied()
            .or_else(|| self.not_among(name, "there is no location", places.keys().copied()))
    }
}
