//! The body of a mode or an agent.

use hybrid_core::{Role, Variable, deep};
use hybrid_logic::{Formula, Name};
use hybrid_syntax::ast::{
    self, BlockKind, Ident, ItemKind, Path, Span, Statement, StatementKind, TransitionKind,
};

use super::Elaborator;
use super::declare::is_declaration;
use super::expr::Usage;
use super::names::describe_block;
use crate::design::{
    Behaviour, Block, Body, Mode, ModeEdge, Notation, Part, Point, PointKind, Port, Submode,
};
use crate::names::Space;
use crate::{Code, Diagnostic};

/// The places that a mode's edges may name. A submode with an error has no part.
struct Ports {
    points: Vec<Point>,
    submodes: Vec<(Ident, Option<Part>)>,
}

impl<'a> Elaborator<'a> {
    /// `path` is its name after those of the inline modes around it.
    pub(super) fn mode(
        &mut self,
        name: Ident,
        path: &str,
        kind: BlockKind,
        variables: &[Variable],
        body: &'a [Statement],
    ) -> Option<Mode> {
        let is_agent = kind == BlockKind::Agent;
        let start = Point { name: "start".into(), kind: PointKind::Entry, span: name.span };
        let mut ports =
            Ports { points: Vec::from_iter(is_agent.then_some(start)), submodes: Vec::new() };
        let (mut initial, mut behaviour, mut transitions) =
            (Formula::from(true), Behaviour::default(), Vec::new());
        for statement in body.iter().filter(|statement| !is_declaration(statement)) {
            match &statement.kind {
                StatementKind::Entries(names)
                    if is_agent && names.iter().all(|entry| entry.name == start.name) => {}
                StatementKind::Entries(_) | StatementKind::Exits(_) if is_agent => {
                    self.misplaced(
                        statement,
                        "an agent",
                        Some("an agent has the entry `start`, and no exits"),
                    );
                }
                StatementKind::Entries(names) => {
                    ports.points.extend(points(names, PointKind::Entry))
                }
                StatementKind::Exits(names) => ports.points.extend(points(names, PointKind::Exit)),
                StatementKind::Init(parts) if is_agent => {
                    initial = initial & self.all_of(parts, Usage::State).unwrap_or(true.into())
                }
                StatementKind::Submode { name, definition } => {
                    let part = match definition {
                        ast::Submode::Instance(system) => {
                            self.nested(system, Notation::Mode, variables)
                        }
                        ast::Submode::Inline(body) => {
                            deep(|| self.inline(*name, statement.span, path, variables, body))
                        }
                    };
                    let part = part.or_else(|| self.stand_in(name.span));
                    self.note_submode(name.name, &part);
                    ports.submodes.push((*name, part));
                }
                StatementKind::Transition(edge) if edge.kind == TransitionKind::Edge => {
                    transitions.push((edge, statement.span))
                }
                StatementKind::Locations { .. } => self.misplaced(
                    statement,
                    describe_block(kind),
                    Some("its places are written `submode`"),
                ),
                _ if self.behaviour(statement, &mut behaviour) => {}
                _ => self.misplaced(statement, describe_block(kind), None),
            }
        }
        let names = ports.points.iter().map(|point| Ident { name: point.name, span: point.span });
        self.check_distinct(names.chain(ports.submodes.iter().map(|(name, _)| *name)));
        let edges =
            self.each(transitions, |this, (edge, span)| this.mode_edges(edge, span, &ports));
        let edges = self.unless_for_names(edges)?.concat();
        let submodes = ports
            .submodes
            .into_iter()
            .map(|(Ident { name, span }, part)| Some(Submode { name, span, part: part? }));
        Some(Mode {
            is_agent,
            points: ports.points,
            initial,
            behaviour,
            submodes: submodes.collect::<Option<_>>()?,
            edges,
        })
    }

    fn inline(
        &mut self,
        name: Ident,
        span: Span,
        parent: &str,
        outer: &[Variable],
        body: &'a [Statement],
    ) -> Option<Part> {
        let (path, since) = (format!("{parent}.{}", name.name), self.meaning.len());
        let inherited = outer.iter().filter(|known| known.role != Role::Constant).map(|known| {
            let role = if known.role == Role::Private { Role::Output } else { known.role };
            Variable { role, initial: None, ..known.clone() }
        });
        let mut variables: Vec<_> = inherited.collect();
        for statement in body {
            if matches!(&statement.kind, StatementKind::Variables(declared) if declared.role != ast::Role::Private)
            {
                self.misplaced(
                    statement,
                    "an inline submode",
                    Some("it sees the variables of the mode around it"),
                );
            }
        }
        self.open_level(span);
        let taken = variables.iter().map(|known| Ident { name: known.name, span: known.span });
        let own = self.declare(&path, taken, BlockKind::Mode, body);
        variables.extend(own);
        let mode = self.mode(name, &path, BlockKind::Mode, &variables, body);
        self.close_level();
        let types: Vec<_> = variables
            .iter()
            .map(|known| known.ty.enumeration().map(|it| it.variants.len()))
            .collect();
        let structure = self.structure(&format!("{path} {types:?}"), since);
        let deterministic =
            matches!(&self.item.kind, ItemKind::Block(block) if block.deterministic.is_some());
        self.finish_block(
            Block {
                name: name.name,
                span: name.span,
                deterministic,
                variables,
                body: Body::Mode(mode?),
            },
            structure,
        )
    }

    fn mode_edges(
        &mut self,
        edge: &ast::Transition,
        span: Span,
        ports: &Ports,
    ) -> Option<Vec<ModeEdge>> {
        if let Some(urgent) = edge.urgent {
            let fault =
                Diagnostic::error(Code::Syntax, urgent, "an edge of a mode cannot be `urgent`");
            self.reject(fault.hint("an `inv` in the source stops time when the edge is due"));
        }
        if let Some(action) = edge.action {
            self.reject(Diagnostic::error(
                Code::Syntax,
                action.span,
                "modes have no actions; they talk through variables",
            ));
        }
        let sources = self.each(&edge.sources, |this, source| this.port(source, true, ports));
        let target = self.port(&edge.target, false, ports);
        let guard = self.guard(edge.guard.as_ref(), Usage::State);
        let update = self.update(&edge.updates, Usage::State);
        let (target, guard, update) = (target?, guard?, update?);
        let from = |source| ModeEdge {
            source,
            target,
            guard: guard.clone(),
            update: update.clone(),
            span,
        };
        Some(sources?.into_iter().map(from).collect())
    }

    fn port(&mut self, path: &Path, is_source: bool, ports: &Ports) -> Option<Port> {
        let first = path.segments[0];
        self.note_own(first, Space::Place);
        let submode = ports.submodes.iter().position(|(name, _)| name.name == first.name);
        let own = ports.points.iter().find(|point| point.name == first.name);
        let (point, entry_is_wanted) = match (submode, own, &path.segments[1..]) {
            (Some(_), _, []) => return Some(Port { submode, point: None }),
            (Some(index), _, [point]) => {
                let part = ports.submodes[index].1.as_ref()?;
                self.note(*point, || part.port(point.name, Space::Place));
                let known = &part.interface.points;
                let Some(point) = known.get(&point.name) else {
                    return self.not_among(
                        *point,
                        &format!("`{}` has no entry or exit", first.name),
                        known.keys().copied(),
                    );
                };
                (point, !is_source)
            }
            (Some(_), ..) => {
                return self.mismatch(
                    path.span,
                    "an edge reaches only the points of the mode's own submodes",
                );
            }
            (None, Some(point), []) => (point, is_source),
            (None, None, []) if first.name == "default" && is_source => {
                return Some(Port { submode: None, point: None });
            }
            _ => {
                let known = ports
                    .points
                    .iter()
                    .map(|point| point.name)
                    .chain(ports.submodes.iter().map(|(name, _)| name.name));
                return self.not_among(
                    first,
                    "there is no submode, entry or exit",
                    known.collect::<Vec<Name>>(),
                );
            }
        };
        if (point.kind == PointKind::Entry) != entry_is_wanted {
            let kind = if entry_is_wanted { "an exit" } else { "an entry" };
            let verb = if is_source { "start" } else { "end" };
            return self.mismatch(
                path.span,
                format!(
                    "`{}` is {kind}, so an edge here cannot {verb} at it",
                    self.text(path.span)
                ),
            );
        }
        Some(Port { submode, point: Some(point.name) })
    }
}

pub(super) fn points(names: &[Ident], kind: PointKind) -> impl Iterator<Item = Point> {
    names.iter().map(move |&Ident { name, span }| Point { name, kind, span })
}
