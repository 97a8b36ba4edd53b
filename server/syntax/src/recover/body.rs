//! The statements of a broken block.

use super::Piece;
use crate::ast::{Fix, Statement, StatementKind, Submode};
use crate::keywords::STATEMENTS;
use crate::lexer::Token;
use crate::lower::{Lower, MAX_DEPTH, field, parts};

/// How many tokens the header of a block has, its `{` included.
pub(super) fn header_length(tokens: &[Token]) -> usize {
    let open = tokens.iter().position(|token| token.text == "{");
    let limit = open.map_or(tokens.len(), |open| open + 1);
    first_line_break(&tokens[..limit]).unwrap_or(limit)
}

/// The first line, after the first, that looks like the start of a statement.
fn first_line_break(tokens: &[Token]) -> Option<usize> {
    let starts_statement =
        |token: &Token| token.indent.is_some() && STATEMENTS.contains(&token.text);
    tokens.iter().skip(1).position(starts_statement).map(|index| index + 1)
}

pub(super) fn block(lower: &mut Lower, tokens: &[Token], header: usize) -> Vec<Statement> {
    let count = |brace| tokens.iter().filter(|token| token.text == brace).count();
    let mut reader =
        Reader { rest: &tokens[header..], lacks_close: count("{") > count("}"), unclosed: None };
    let (mut statements, close) = reader.body(lower, None);
    let is_closed_early = !reader.rest.is_empty();
    while !reader.rest.is_empty() {
        statements.extend(reader.body(lower, None).0);
    }
    // A broken statement often unbalances the braces, and is the better error.
    if lower.errors.is_empty() {
        if let Some(open) = reader.unclosed.or(close.is_none().then(|| tokens[header - 1])) {
            lower.error(
                lower.span_of(open.range()),
                "this `{` is never closed: a `}` is missing",
                None,
            );
        } else if let Some(close) = close.filter(|_| is_closed_early) {
            let span = lower.span_of(close.range());
            let message = "this `}` closes the block, but more of the block follows it";
            lower.error(span, message, Some(Fix::new(span, "")));
        }
    }
    statements
}

struct Reader<'a> {
    rest: &'a [Token<'a>],
    /// There are too few `}`, so indentation says where an inner body ends.
    lacks_close: bool,
    unclosed: Option<Token<'a>>,
}

impl<'a> Reader<'a> {
    /// Reads up to a `}`, and returns that too. `margin` is the indentation of the body's header.
    fn body(
        &mut self,
        lower: &mut Lower,
        margin: Option<u32>,
    ) -> (Vec<Statement>, Option<Token<'a>>) {
        let mut statements = Vec::new();
        while let [first, after @ ..] = self.rest {
            let is_outside =
                |(indent, margin)| indent < margin || indent == margin && first.text != "}";
            if self.lacks_close && first.indent.zip(margin).is_some_and(is_outside) {
                break;
            }
            if first.text == "}" {
                self.rest = after;
                return (statements, Some(*first));
            }
            statements.extend(self.statement(lower));
        }
        (statements, None)
    }

    fn piece(&self, length: usize) -> Piece<'a> {
        Piece { before: "mode M{", tokens: &self.rest[..length], next: self.rest.get(length) }
    }

    fn statement(&mut self, lower: &mut Lower) -> Option<Statement> {
        let mut piece = self.piece(statement_length(self.rest));
        let tree = piece.parse(lower, "").or_else(|| {
            piece = first_line_break(piece.tokens)
                .map_or(self.piece(piece.tokens.len()), |cut| self.piece(cut));
            piece.report(lower)
        });
        let block = tree.as_ref().and_then(|tree| parts(tree.root_node()).pop());
        let mut statement = block.and_then(|block| lower.body(field(block, "body")).pop());
        self.rest = &self.rest[piece.tokens.len()..];
        if lower.errors.len() >= super::MAX_ERRORS {
            self.rest = &[];
        }
        if let Some(open) = piece.tokens.last().filter(|last| last.text == "{") {
            let (inner, end) = self.inner_body(lower, piece.tokens[0].indent, *open);
            if let Some(Statement { kind, span, .. }) = &mut statement
                && let StatementKind::Locations { body, .. }
                | StatementKind::Submode { definition: Submode::Inline(body), .. } = kind
            {
                (*body, span.end) = (inner, end);
            }
        }
        statement
    }

    /// The statements after a `{`, and where they end.
    fn inner_body(
        &mut self,
        lower: &mut Lower,
        margin: Option<u32>,
        open: Token<'a>,
    ) -> (Vec<Statement>, u32) {
        if lower.depth + 2 >= MAX_DEPTH {
            lower.refuse_depth(lower.span_of(open.range()));
            self.rest = &[];
            return (Vec::new(), open.end() as u32);
        }
        lower.depth += 1;
        let (statements, close) = self.body(lower, margin);
        lower.depth -= 1;
        if close.is_none() {
            self.unclosed.get_or_insert(open);
        }
        let last = statements.last().map_or(open.end() as u32, |last| last.span.end);
        (statements, close.map_or(last, |close| close.end() as u32))
    }
}

/// Up to a `;` or a body's `{`, or before a body's `}`; at least one token.
fn statement_length(tokens: &[Token]) -> usize {
    let mut is_hiding = false;
    for (index, token) in tokens.iter().enumerate() {
        match token.text {
            "{" if index > 0 && tokens[index - 1].text == "\\" => is_hiding = true,
            ";" | "{" => return index + 1,
            "}" if !std::mem::take(&mut is_hiding) => return index,
            _ => {}
        }
    }
    tokens.len()
}
