//! Adds statements in the layout of the text around them.

use hybrid_syntax::ast::{Span, Statement, StatementKind};

use super::Site;
use crate::edit::{Edit, line_end};
use crate::names::Symbol;
use crate::tree::Node;

impl<'a> Site<'a> {
    /// The space before a span, if nothing else is before it on its line.
    fn indentation(self, span: Span) -> Option<String> {
        let (text, start) = (self.source.text(), self.home.range(span).start);
        let before =
            text.byte_slice(text.line_to_byte(text.byte_to_line(start))..start).to_string();
        before.chars().all(char::is_whitespace).then_some(before)
    }

    fn on_next_line(self, span: Span, indentation: &str, text: &str) -> Edit {
        let offset = line_end(self.source, self.home.range(span).end);
        let text = format!("{}{indentation}{text}", self.source.line_ending(offset));
        Edit { path: self.home.path.into(), range: offset..offset, text }
    }

    pub fn after(self, statement: &Statement, text: &str) -> Edit {
        match self.indentation(statement.span) {
            Some(indentation) => self.on_next_line(statement.span, &indentation, text),
            None => Edit::after(self.home, statement.span, format!(" {text}")),
        }
    }

    /// Adds to a block or an inline submode: after the last statement that `is_kin` accepts, or
    /// else after the declarations of variables.
    pub fn add(
        self,
        owner: Node<'a>,
        is_kin: impl Fn(&StatementKind) -> bool,
        text: &str,
    ) -> Option<Edit> {
        let body = owner.body();
        let is_declaration = |it: &&Statement| {
            matches!(it.kind, StatementKind::Variables(_) | StatementKind::Const { .. })
        };
        if let Some(last) =
            body.iter().rfind(|it| is_kin(&it.kind)).or(body.iter().rfind(is_declaration))
        {
            return Some(self.after(last, text));
        }
        let item = self.home.item;
        let mut tokens = item.tokens[item.token_range(owner.span()).start as usize..].iter();
        let open = *tokens.find(|token| matches!(item.slice(**token), "{" | ";"))?;
        let next = *tokens.next().filter(|_| item.slice(open) == "{").unwrap_or(&open);
        Some(match (item.slice(next), self.indentation(next)) {
            (";", _) => Edit::replace(self.home, open, format!(" {{ {text} }}")),
            ("}", Some(indentation)) => self.on_next_line(open, &format!("{indentation}  "), text),
            (_, Some(indentation)) => self.on_next_line(open, &indentation, text),
            _ if open.end == next.start => Edit::after(self.home, open, format!(" {text} ")),
            _ => Edit::after(self.home, open, format!(" {text}")),
        })
    }

    /// Adds to the location, the submode or the block whose name is at a span.
    pub fn add_to_place(
        self,
        name: Span,
        is_kin: impl Fn(&StatementKind) -> bool,
        text: &str,
    ) -> Option<Vec<Edit>> {
        let owner = Node::around(self.home.item, name).last()?;
        let Some(statement) = owner.statement() else {
            return Some(vec![self.add(owner, is_kin, text)?]);
        };
        if !owner.children().iter().all(|child| child.statement().is_some()) {
            return None;
        }
        let names: Vec<Span> = Symbol::declared_by(statement).map(|symbol| symbol.span).collect();
        if names.len() == 1 {
            return Some(vec![self.add(owner, is_kin, text)?]);
        }
        // One of several locations with one body gets a statement of its own.
        let item = self.home.item;
        let shared =
            owner.body().iter().map(|it| format!("{} ", crate::declaration::quote(item, it.span)));
        let own =
            format!("location {} {{ {}{text} }}", item.slice(name), shared.collect::<String>());
        Some(vec![self.remove_from_list(&names, name)?, self.after(statement, &own)])
    }

    /// Removes one of several names, with a comma.
    pub fn remove_from_list(self, names: &[Span], name: Span) -> Option<Edit> {
        let removed = match names.iter().position(|known| *known == name)? {
            0 => Span { end: names.get(1)?.start, ..name },
            index => Span { start: names[index - 1].end, ..name },
        };
        Some(Edit::replace(self.home, removed, ""))
    }

    /// The innermost block or inline submode around a span.
    pub fn owner(self, span: Span) -> Option<Node<'a>> {
        let owners = Node::around(self.home.item, span).filter(|node| {
            node.statement().is_none_or(|it| matches!(it.kind, StatementKind::Submode { .. }))
                && node.body().iter().any(|it| crate::tree::covers(it.span, span))
        });
        owners.last()
    }
}
