//! The tokens of a text. They delimit items and statements; the grammar judges them.

use std::ops::Range;

use unicode_ident::{is_xid_continue, is_xid_start};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// A name or a keyword.
    Word,
    Number,
    String,
    /// An operator, a bracket, or a character that the language does not have.
    Symbol,
    Comment,
    /// A `///` comment.
    Doc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub start: usize,
    /// The width of the space before it, if it is the first on its line.
    pub indent: Option<u32>,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.end()
    }

    pub fn is_comment(&self) -> bool {
        matches!(self.kind, TokenKind::Comment | TokenKind::Doc)
    }

    pub fn is_word(&self) -> bool {
        self.kind == TokenKind::Word
    }
}

/// All tokens, comments included.
pub fn tokenize(text: &str) -> Vec<Token<'_>> {
    let mut lexer = Lexer { in_synchronisation: false, comments_can_close: true };
    let mut tokens = Vec::with_capacity(text.len() / 4);
    let (mut start, mut indent) = (0, Some(0));
    while let Some(first) = text[start..].chars().next() {
        if first.is_whitespace() || matches!(first, '\u{200B}' | '\u{FEFF}') {
            indent = match first {
                '\n' | '\r' => Some(0),
                '\t' => indent.map(|width| width + 4),
                _ => indent.map(|width| width + 1),
            };
            start += first.len_utf8();
            continue;
        }
        let (kind, length) = lexer.token(&text[start..], first);
        tokens.push(Token {
            kind,
            text: &text[start..start + length],
            start,
            indent: indent.take(),
        });
        start += length;
    }
    tokens
}

struct Lexer {
    /// `]|` is one token only after `|[`.
    in_synchronisation: bool,
    /// False once a search for `*/` has failed, so that the next one is not made.
    comments_can_close: bool,
}

impl Lexer {
    fn token(&mut self, rest: &str, first: char) -> (TokenKind, usize) {
        let line = || rest.find(['\r', '\n']).unwrap_or(rest.len());
        if first == '_' || is_xid_start(first) {
            return (
                TokenKind::Word,
                rest.find(|next| !is_xid_continue(next)).unwrap_or(rest.len()),
            );
        }
        match rest.as_bytes() {
            [b'0'..=b'9', ..] => (TokenKind::Number, number_length(rest.as_bytes())),
            [b'/', b'/', b'/', ..] => (TokenKind::Doc, line()),
            [b'/', b'/', ..] => (TokenKind::Comment, line()),
            [b'/', b'*', ..] => {
                let close = self.comments_can_close.then(|| rest[2..].find("*/")).flatten();
                self.comments_can_close = close.is_some();
                close.map_or((TokenKind::Symbol, 2), |close| (TokenKind::Comment, close + 4))
            }
            [b'"', ..] => match rest[1..].find(['"', '\r', '\n']) {
                Some(close) if rest.as_bytes()[close + 1] == b'"' => (TokenKind::String, close + 2),
                _ => (TokenKind::Symbol, 1),
            },
            [b'|', b'[', ..] => {
                self.in_synchronisation = true;
                (TokenKind::Symbol, 2)
            }
            [b']', b'|', ..] if std::mem::take(&mut self.in_synchronisation) => {
                (TokenKind::Symbol, 2)
            }
            [b'=' | b'!' | b'<' | b'>' | b':', b'=', ..]
            | [b'=' | b'-', b'>', ..]
            | [b'|', b'|', ..]
            | [b'&', b'&', ..] => (TokenKind::Symbol, 2),
            _ => {
                self.in_synchronisation &= first == ',';
                (TokenKind::Symbol, first.len_utf8())
            }
        }
    }
}

fn number_length(bytes: &[u8]) -> usize {
    let digits_from = |start: usize| {
        start + bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).count()
    };
    let mut end = digits_from(0);
    if let [b'.', b'0'..=b'9', ..] = bytes[end..] {
        end = digits_from(end + 1);
    }
    match bytes[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits_from(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits_from(end + 2),
        _ => end,
    }
}

/// The `///` lines right before the token at a byte.
pub(crate) fn doc_lines<'a, 'b>(tokens: &'a [Token<'b>], offset: usize) -> &'a [Token<'b>] {
    let before = &tokens[..tokens.partition_point(|token| token.start < offset)];
    let is_doc_line = |token: &&Token| token.kind == TokenKind::Doc && token.indent.is_some();
    &before[before.len() - before.iter().rev().take_while(is_doc_line).count()..]
}

pub(crate) fn documentation(tokens: &[Token], offset: usize) -> Option<String> {
    let lines = doc_lines(tokens, offset).iter().map(|token| token.text[3..].trim_end());
    let lines: Vec<_> = lines.map(|line| line.strip_prefix(' ').unwrap_or(line)).collect();
    (!lines.is_empty()).then(|| lines.join("\n"))
}
