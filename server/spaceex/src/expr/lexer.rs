//! The tokens of an expression.

use hybrid_logic::Rational;
use unicode_ident::{is_xid_continue, is_xid_start};

/// Longer ones come first. Each has the spelling that the parser knows it by.
const SYMBOLS: [(&str, &str); 17] = [
    ("&&", "&"),
    ("||", "|"),
    ("==", "=="),
    ("!=", "!="),
    ("<=", "<="),
    (">=", ">="),
    (":=", ":="),
    ("**", "^"),
    ("=", "=="),
    ("≤", "<="),
    ("≥", ">="),
    ("≠", "!="),
    ("−", "-"),
    ("’", "'"),
    ("′", "'"),
    ("~", "!"),
    ("·", "*"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(&'a str),
    /// May have dots in it.
    Name(&'a str),
    Symbol(&'a str),
    End,
}

/// Drops blanks and comments from the start.
pub(super) fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        text = if text.starts_with("//") || text.starts_with('#') {
            text.split_once('\n').map_or("", |(_, after)| after)
        } else if let Some((_, after)) = text.strip_prefix("/*").and_then(|t| t.split_once("*/")) {
            after
        } else {
            return text;
        };
    }
}

/// The token at the very start, and its length.
pub(super) fn token(text: &str) -> (Token<'_>, usize) {
    let Some(first) = text.chars().next() else { return (Token::End, 0) };
    let is_digit = |c: char| c.is_ascii_digit();
    if text.strip_prefix('.').unwrap_or(text).starts_with(is_digit) {
        let mut rest = text.trim_start_matches(|c| is_digit(c) || c == '.');
        let exponent =
            rest.strip_prefix(['e', 'E']).map(|e| e.strip_prefix(['+', '-']).unwrap_or(e));
        if let Some(exponent) = exponent.filter(|exponent| exponent.starts_with(is_digit)) {
            rest = exponent.trim_start_matches(is_digit);
        }
        let length = text.len() - rest.len();
        return (Token::Number(&text[..length]), length);
    }
    if first == '_' || is_xid_start(first) {
        let is_part = |c| (is_xid_continue(c) && c != '·') || c == '.';
        let length = text.find(|c| !is_part(c)).unwrap_or(text.len());
        return (Token::Name(&text[..length]), length);
    }
    match SYMBOLS.iter().find(|(written, _)| text.starts_with(written)) {
        Some((written, symbol)) => (Token::Symbol(symbol), written.len()),
        None => (Token::Symbol(&text[..first.len_utf8()]), first.len_utf8()),
    }
}

/// Reads `.5`, `5.` and `+5` too.
pub(crate) fn number(text: &str) -> Option<Rational> {
    if let Some(magnitude) =
        text.strip_prefix(['-', '−']).filter(|rest| !rest.starts_with(['-', '−']))
    {
        return number(magnitude).map(|magnitude| -magnitude);
    }
    let text = text.strip_prefix('+').unwrap_or(text);
    let (Token::Number(_), length) = token(text) else { return None };
    let (digits, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let zero = if digits.ends_with('.') { "0" } else { "" };
    format!("0{digits}{zero}{exponent}").parse().ok().filter(|_| length == text.len())
}
