//! The kind, name and parameters of an item whose header does not parse, so that its uses stay quiet.

use super::extent;
use crate::ast::{
    Block, Check, Claim, Expr, ExprKind, Ident, ItemKind, Name, Parameter, SystemExpr, SystemKind,
    Value,
};
use crate::keywords::{self, ITEMS};
use crate::lexer::{Token, TokenKind};
use crate::lower::Lower;

fn without_modifier<'a, 'b>(tokens: &'a [Token<'b>]) -> &'a [Token<'b>] {
    match tokens {
        [first, rest @ ..] if keywords::intended(first.text, ITEMS) == Some("deterministic") => {
            rest
        }
        _ => tokens,
    }
}

/// The keyword that the item starts with, or was meant to.
pub(super) fn keyword(tokens: &[Token]) -> Option<&'static str> {
    keywords::intended(without_modifier(tokens).first()?.text, ITEMS)
}

pub(super) fn item(
    lower: &Lower,
    tokens: &[Token],
    keyword: Option<&str>,
) -> (Option<Ident>, ItemKind) {
    let Some(keyword) = keyword else { return (None, ItemKind::Stray) };
    let span = lower.span_of(extent(tokens));
    let tokens = without_modifier(tokens);
    let ident =
        |token: &Token| Ident { name: Name::from(token.text), span: lower.span_of(token.range()) };
    let listed = |open: &str, close: &str| -> Vec<Ident> {
        let list =
            tokens.get(2..).filter(|list| list.first().is_some_and(|first| first.text == open));
        let pairs = list
            .unwrap_or_default()
            .windows(2)
            .take_while(|pair| ![close, "="].contains(&pair[0].text));
        let starts = pairs.filter(|pair| [open, ","].contains(&pair[0].text) && pair[1].is_word());
        starts.map(|pair| ident(&pair[1])).collect()
    };
    let parameters =
        listed("(", ")").into_iter().map(|name| Parameter { name, ty: None }).collect();
    let expr = Expr { kind: ExprKind::Error, span };
    let system = SystemExpr { kind: SystemKind::Error, span };
    let kind = match (keyword, keywords::block_kind(keyword)) {
        (_, Some(kind)) => {
            ItemKind::Block(Block { kind, deterministic: None, parameters, body: Vec::new() })
        }
        ("const", _) => ItemKind::Const(Value::Exactly(expr)),
        ("fn", _) => ItemKind::Function { parameters, body: expr },
        ("enum", _) => ItemKind::Enum { variants: listed("{", "}") },
        ("system", _) => ItemKind::System { parameters, body: system },
        ("check", _) => ItemKind::Check(Box::new(Check {
            subject: system,
            claim: Claim::Always(expr),
            keyword: span,
            within: None,
            ranges: Vec::new(),
            expect_refuted: false,
        })),
        _ => {
            let import = |path: &Token| ItemKind::Import {
                path: path.text.trim_matches('"').to_owned(),
                span: lower.span_of(path.range()),
            };
            let path = tokens.get(1).filter(|path| path.kind == TokenKind::String);
            return (None, path.map_or(ItemKind::Stray, import));
        }
    };
    (tokens.get(1).filter(|name| name.is_word()).map(ident), kind)
}
