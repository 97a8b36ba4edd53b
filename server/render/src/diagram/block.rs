//! The places and steps of each notation.

use hybrid_model::design::{
    Automaton, Block, Body, Component, Mode, Point, PointKind, Port, Shape, TransitionKind,
};
use hybrid_syntax::ast::Span;
use itertools::Itertools;

use super::figure::Figure;
use super::graph::{self, Arrow};
use super::{Drawer, MOST_ARROWS, MOST_BOXES};

impl Drawer<'_> {
    /// All of a block but its title.
    pub(super) fn block(&mut self, block: &Block) -> Figure {
        let (places, steps) = match &block.body {
            Body::Automaton(automaton) => (automaton.locations.len(), automaton.edges.len()),
            Body::Mode(mode) => (mode.submodes.len() + mode.points.len(), mode.edges.len()),
            Body::Component(component) => (component.locations.len(), component.transitions.len()),
        };
        let graph = match &block.body {
            _ if places > MOST_BOXES || steps > MOST_ARROWS => Figure::text(
                &format!("{places} places and {steps} steps: too many to draw"),
                "note",
            ),
            Body::Automaton(automaton) => self.automaton(automaton),
            Body::Mode(mode) => self.mode(mode),
            Body::Component(component) => self.component(component),
        };
        Figure::stack([self.source.contents(block.span), graph], 10.0)
    }

    /// `prefix` goes before the clauses.
    fn step(&self, from: usize, to: usize, prefix: &str, span: Span) -> Arrow {
        let label = self.source.label(&format!("{prefix} {}", self.source.clauses(span)), "", span);
        Arrow { from, to, label, class: "step", is_directed: true }
    }

    fn point(&self, point: &Point) -> Figure {
        let (word, class) = match point.kind {
            PointKind::Entry => ("entry", "entry"),
            PointKind::Exit => ("exit", "exit"),
            PointKind::Hidden => ("", "place"),
        };
        self.source.label(&format!("{word} {}", point.name), "title", point.span).framed(class)
    }

    fn automaton(&mut self, automaton: &Automaton) -> Figure {
        if automaton.edges.is_empty()
            && automaton.locations.iter().all(|location| location.name.is_none())
        {
            return automaton.locations[0]
                .contains
                .as_ref()
                .map(|part| self.part(part))
                .unwrap_or_default();
        }
        let order = (0..automaton.locations.len())
            .sorted_by_key(|index| automaton.locations[*index].initial.is_false())
            .collect_vec();
        let boxes = order.iter().map(|index| {
            let location = &automaton.locations[*index];
            let title = self.source.label(
                location.name.map_or("•", |name| name.as_str()),
                "title",
                location.span,
            );
            let contents =
                location.name.map(|_| self.source.contents(location.span)).unwrap_or_default();
            let nested = location.contains.as_ref().map(|part| self.part(part)).unwrap_or_default();
            let class = if location.initial.is_false() { "place" } else { "place initial" };
            Figure::stack([Figure::stack([title, contents], 0.0), nested], 6.0).framed(class)
        });
        let boxes = boxes.collect();
        let position = |location| order.iter().position(|index| *index == location).unwrap_or(0);
        let arrows = automaton
            .edges
            .iter()
            .map(|edge| self.step(position(edge.source), position(edge.target), "", edge.span));
        graph::draw(boxes, arrows.collect())
    }

    fn mode(&mut self, mode: &Mode) -> Figure {
        if mode.submodes.is_empty() && mode.edges.is_empty() {
            return Figure::default();
        }
        let mut boxes = mode.points.iter().map(|point| self.point(point)).collect_vec();
        for submode in &mode.submodes {
            let title = self.source.label(&submode.name, "title", submode.span);
            let inside = match &submode.part.shape {
                Shape::Block(inline) if inline.span.item == submode.span.item => self.block(inline),
                _ => self.part(&submode.part),
            };
            boxes.push(Figure::stack([title, inside], 3.0).framed("place"));
        }
        let default = boxes.len();
        let position = |port: Port| match port.submode {
            Some(index) => mode.points.len() + index,
            None => mode
                .points
                .iter()
                .position(|point| Some(point.name) == port.point)
                .unwrap_or(default),
        };
        let arrows = mode.edges.iter().map(|edge| {
            let named = |word, port: Port| {
                port.submode.and(port.point).map(|point| format!("{word} .{point}"))
            };
            let points = [named("from", edge.source), named("to", edge.target)]
                .into_iter()
                .flatten()
                .join(" ");
            self.step(position(edge.source), position(edge.target), &points, edge.span)
        });
        let arrows = arrows.collect_vec();
        if arrows.iter().any(|arrow| arrow.from == default || arrow.to == default) {
            boxes.push(Figure::text("default", "title").framed("entry"));
        }
        graph::draw(boxes, arrows)
    }

    fn component(&self, component: &Component) -> Figure {
        let position =
            |name| component.locations.iter().position(|point| point.name == name).unwrap_or(0);
        let arrows = component.transitions.iter().map(|transition| {
            let (word, class) = match transition.kind {
                TransitionKind::Jump(_) => ("jump", "step"),
                TransitionKind::Flow { .. } => ("flow", "flow"),
            };
            Arrow {
                class,
                ..self.step(
                    position(transition.source),
                    position(transition.target),
                    word,
                    transition.span,
                )
            }
        });
        graph::draw(
            component.locations.iter().map(|point| self.point(point)).collect(),
            arrows.collect(),
        )
    }
}
