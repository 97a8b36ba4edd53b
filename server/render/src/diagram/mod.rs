//! A system as nested boxes: compositions hold parts and wires, and blocks hold places and steps.

mod block;
mod figure;
mod graph;
mod layers;
mod source;
mod wires;

use std::collections::HashSet;

use hybrid_model::Workspace;
use hybrid_model::design::{Notation, Part, Shape};
use hybrid_syntax::ast::Span;
use itertools::Itertools;

use figure::Figure;
use source::Source;

/// In one graph. More could not be followed, and would be slow to lay out.
const MOST_BOXES: usize = 64;
const MOST_ARROWS: usize = 256;
/// After so many parts, compositions show their titles only.
const MOST_PARTS: usize = 500;

/// An SVG file. `workspace` has the text that the part was read from.
pub fn diagram(workspace: &Workspace, part: &Part) -> String {
    let mut drawer = Drawer { source: Source(workspace), drawn: HashSet::new(), parts: 0 };
    drawer.part(part).finish(&format!("The diagram of {part}"))
}

struct Drawer<'a> {
    source: Source<'a>,
    /// A block is drawn in full once, since its text is the same for any arguments.
    drawn: HashSet<Span>,
    parts: usize,
}

impl Drawer<'_> {
    /// Renaming, hiding and `as` are notes on the box of what they apply to.
    fn part(&mut self, part: &Part) -> Figure {
        let (mut inner, mut names, mut notes) = (part, Vec::new(), Vec::new());
        loop {
            names.extend(inner.name());
            notes.push(match &inner.shape {
                Shape::Renamed(_, pairs) => {
                    format!(
                        "renaming {}",
                        pairs
                            .iter()
                            .map(|pair| format!("{} := {}", pair.from.name, pair.to.name))
                            .format(", ")
                    )
                }
                Shape::Hidden(_, hidden) => {
                    format!("hiding {}", hidden.iter().map(|ident| ident.name).format(", "))
                }
                Shape::Aliased(_, name) => format!("as {name}"),
                _ => break,
            });
            inner = &inner.shape.children()[0];
        }
        self.parts += 1;
        let (kind, span, class) = match (&inner.shape, inner.notation) {
            (Shape::Block(block), Notation::Automaton) => ("automaton".into(), block.span, "block"),
            (Shape::Block(block), Notation::Agent) => ("agent".into(), block.span, "block"),
            (Shape::Block(block), Notation::Mode) => ("mode".into(), block.span, "block"),
            (Shape::Block(block), Notation::Component) => ("component".into(), block.span, "block"),
            (Shape::Serial(_), _) => ("in series".into(), part.span, "composition"),
            (Shape::Synchronised(_, actions), _) => (
                format!("in parallel on {}", actions.iter().map(|ident| ident.name).format(", ")),
                part.span,
                "composition",
            ),
            _ => ("in parallel".to_owned(), part.span, "composition"),
        };
        let title = if names.is_empty() {
            kind
        } else {
            format!("{}: {kind}", names.iter().dedup().format(" = "))
        };
        let notes = notes.iter().rev().map(|note| Figure::text(note, "wired"));
        let heading =
            Figure::stack([self.source.label(&title, "title", span)].into_iter().chain(notes), 0.0);
        let gap = if class == "block" { 2.0 } else { 8.0 };
        Figure::stack([heading, hybrid_core::deep(|| self.inside(&inner.shape))], gap).framed(class)
    }

    fn inside(&mut self, shape: &Shape) -> Figure {
        let parts = shape.children();
        match shape {
            Shape::Block(block) if self.drawn.insert(block.span) => self.block(block),
            Shape::Block(_) => Figure::text("like its twin", "note"),
            _ if self.parts > MOST_PARTS || parts.len() > MOST_BOXES => {
                Figure::text(&format!("{} parts: too many to draw", parts.len()), "note")
            }
            _ => {
                let wires = Some(wires::between(parts, matches!(shape, Shape::Serial(_))))
                    .filter(|wires| wires.len() <= MOST_ARROWS);
                let note = if wires.is_none() { "too many wires to draw" } else { "" };
                let boxes = parts.iter().map(|part| self.part(part)).collect();
                Figure::stack(
                    [Figure::text(note, "note"), graph::draw(boxes, wires.unwrap_or_default())],
                    6.0,
                )
            }
        }
    }
}
