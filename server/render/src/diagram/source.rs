//! Labels, in the model's own words.

use hybrid_model::Workspace;
use hybrid_syntax::ast::{Item, ItemKind, Span, Statement, StatementKind, Submode};
use itertools::Itertools;

use super::figure::Figure;

#[derive(Clone, Copy)]
pub(super) struct Source<'a>(pub &'a Workspace);

impl<'a> Source<'a> {
    pub fn label(self, text: &str, class: &str, span: Span) -> Figure {
        Figure::text(text, class).linked(self.0.place(span).as_ref())
    }

    fn item(self, span: Span) -> Option<&'a Item> {
        Some(&self.0.file(self.0.locate(span)?.0)?.item(span.item)?.item)
    }

    /// The statement that has a span, or that declares the name which has it.
    fn statement(self, span: Span) -> Option<&'a Statement> {
        let ItemKind::Block(block) = &self.item(span)?.kind else { return None };
        let around = |body: &'a [Statement]| {
            body.iter().find(|it| (it.span.start..it.span.end).contains(&span.start))
        };
        std::iter::successors(around(&block.body), |statement| around(inner(statement))).last()
    }

    /// What a transition says after its target.
    pub fn clauses(self, span: Span) -> String {
        let text = self.item(span).zip(self.statement(span)).and_then(|(item, statement)| {
            let StatementKind::Transition(transition) = &statement.kind else { return None };
            Some(item.one_line(Span { start: transition.target.span.end, ..statement.span }))
        });
        text.unwrap_or_default().trim_end_matches(';').to_owned()
    }

    /// The declarations and the behaviour of the block or the place that a span names.
    pub fn contents(self, name: Span) -> Figure {
        let Some(item) = self.item(name) else { return Figure::default() };
        let (parameters, body) = match (&item.kind, self.statement(name)) {
            (_, Some(statement)) => (&[][..], inner(statement)),
            (ItemKind::Block(block), None) => (&block.parameters[..], &block.body[..]),
            _ => return Figure::default(),
        };
        let names = parameters.iter().map(|parameter| parameter.name.name).join(", ");
        let parameters =
            (!names.is_empty()).then(|| self.label(&format!("given {names}"), "note", name));
        let lines = body.iter().filter_map(|statement| {
            use StatementKind::{
                Actions, Const, Define, Final, Flow, Ignore, Init, Invariant, Variables,
            };
            let class = match statement.kind {
                Variables(_) | Const { .. } | Actions { .. } | Ignore(_) => "note",
                Flow(_) | Invariant(_) | Init(_) | Final(_) | Define(_) => "",
                _ => return None,
            };
            Some(self.label(
                item.one_line(statement.span).trim_end_matches(';'),
                class,
                statement.span,
            ))
        });
        Figure::stack(parameters.into_iter().chain(lines), 0.0)
    }
}

fn inner(statement: &Statement) -> &[Statement] {
    match &statement.kind {
        StatementKind::Locations { body, .. }
        | StatementKind::Submode { definition: Submode::Inline(body), .. } => body,
        _ => &[],
    }
}
