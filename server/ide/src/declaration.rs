//! What the declaration of a symbol says.

use hybrid_syntax::ast::{
    Expr, Item, ItemKind, Span, Statement, StatementKind, Submode, Type, Value,
};
use itertools::Itertools;

use crate::names::{Kind, Names, Symbol};
use crate::tree::{self, statement_at};

/// A longer text is cut short where it is quoted.
const MAX_QUOTED_CHARACTERS: usize = 200;

#[derive(Clone, Copy)]
pub(crate) struct Declaration<'a> {
    pub symbol: Symbol,
    pub item: &'a Item,
    pub statement: Option<&'a Statement>,
}

impl<'a> Names<'a> {
    pub fn declaration(&self, symbol: Symbol) -> Option<Declaration<'a>> {
        let item = self.home(symbol.origin)?.item;
        let is_local = item.name.is_none_or(|name| name.span != symbol.origin);
        let statement = is_local.then(|| statement_at(item, symbol.origin)).flatten();
        Some(Declaration { symbol, item, statement })
    }
}

/// On one line, and without comments.
pub(crate) fn quote(item: &Item, span: Span) -> String {
    let tokens = item.token_range(span);
    let (mut text, mut end) = (String::new(), span.start);
    for token in &item.tokens[tokens.start as usize..tokens.end as usize] {
        let is_spaced = token.start > end && !text.is_empty() && !text.ends_with(['(', '[']);
        text.push_str(if is_spaced { " " } else { "" });
        text.push_str(item.slice(*token));
        end = token.end;
    }
    text
}

pub(crate) fn abridged(mut text: String) -> String {
    if let Some((end, _)) = text.char_indices().nth(MAX_QUOTED_CHARACTERS) {
        text.replace_range(end.., " …");
    }
    text
}

impl<'a> Declaration<'a> {
    pub fn doc(self) -> Option<&'a str> {
        match (self.statement, self.symbol.kind) {
            (Some(statement), _) => statement.doc.as_deref(),
            (None, Kind::Parameter | Kind::Variant | Kind::Instance) => None,
            (None, _) => self.item.doc.as_deref(),
        }
    }

    pub fn ty(self) -> Option<Type> {
        if let Some(StatementKind::Variables(declared)) = self.statement.map(|it| &it.kind) {
            return Some(declared.ty);
        }
        tree::parameters(self.item).iter().find(|it| it.name.span == self.symbol.origin)?.ty
    }

    pub fn type_name(self) -> Option<String> {
        match (self.ty(), self.symbol.kind) {
            (Some(ty), _) => Some(quote(self.item, ty.span)),
            (None, Kind::Parameter) => Some("real".into()),
            (None, Kind::Variant) => Some(self.item.name?.name.to_string()),
            _ => None,
        }
    }

    /// The expression of a constant that is not unknown.
    pub fn constant(self) -> Option<&'a Expr> {
        match (self.statement.map(|it| &it.kind), &self.item.kind) {
            (Some(StatementKind::Const { value: Value::Exactly(value), .. }), _)
            | (None, ItemKind::Const(Value::Exactly(value))) => Some(value),
            _ => None,
        }
    }

    /// Each as it is written. Only a definition has any.
    pub fn parameters(self) -> Vec<String> {
        let is_item = self.item.name.is_some_and(|name| name.span == self.symbol.origin);
        let parameters = tree::parameters(self.item).iter().filter(|_| is_item);
        let extent = |it: &hybrid_syntax::ast::Parameter| {
            it.name.span.to(it.ty.map_or(it.name.span, |ty| ty.span))
        };
        parameters.map(|parameter| quote(self.item, extent(parameter))).collect()
    }

    /// One line in the syntax of the language.
    pub fn summary(self) -> String {
        let Self { symbol: Symbol { name, kind, .. }, item, statement } = self;
        let whole = |span| abridged(quote(item, span).trim_end_matches(';').to_owned());
        let heading = format!("{} {name}", kind.keyword());
        match (kind, statement.map(|statement| (&statement.kind, statement.span))) {
            (Kind::Variable(_), Some((StatementKind::Variables(declared), span))) => {
                format!("{heading}: {}", whole(Span { start: declared.ty.span.start, ..span }))
            }
            (Kind::Constant, Some((_, span)))
            | (
                Kind::Submode,
                Some((StatementKind::Submode { definition: Submode::Instance(_), .. }, span)),
            ) => whole(span),
            (Kind::Constant | Kind::Function | Kind::Enum | Kind::System | Kind::Check, _) => {
                whole(item.span())
            }
            (Kind::Parameter, _) => match &item.kind {
                ItemKind::Check(check) => {
                    let range = check.ranges.iter().find(|range| range.name.name == name);
                    let range = range.map(|it| whole(it.name.span.to(it.bounds.span)));
                    format!("for {}", range.unwrap_or_default())
                }
                _ => format!("{name}: {}", self.type_name().unwrap_or_default()),
            },
            (Kind::Variant, _) => format!("{}.{name}", self.type_name().unwrap_or_default()),
            (Kind::Instance, _) => whole(
                tree::Node::around(item, self.symbol.origin)
                    .last()
                    .map_or(self.symbol.origin, tree::Node::span),
            ),
            (Kind::Block(_), _) => {
                let is_promised =
                    matches!(&item.kind, ItemKind::Block(it) if it.deterministic.is_some());
                let promise = if is_promised { "deterministic " } else { "" };
                match self.parameters().iter().join(", ") {
                    none if none.is_empty() => format!("{promise}{heading}"),
                    parameters => format!("{promise}{heading}({parameters})"),
                }
            }
            _ => heading,
        }
    }
}
