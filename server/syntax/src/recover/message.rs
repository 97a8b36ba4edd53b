//! Says why a piece does not parse.

use super::{Piece, extent, habits};
use crate::ast::Fix;
use crate::keywords::{self, ITEMS, STATEMENTS};
use crate::lexer::Token;
use crate::lower::Lower;
use crate::parser;

/// The first token that cannot stand where it does.
pub(super) struct Failure<'a> {
    pub before: &'a [Token<'a>],
    /// That token and those after it. Empty when the piece just stops.
    pub rest: &'a [Token<'a>],
    expected: Vec<String>,
}

impl Failure<'_> {
    pub fn expects(&self, token: &str) -> bool {
        self.expected.iter().any(|expected| expected == token)
    }

    /// What could stand here, in a few words.
    fn wanted(&self) -> String {
        const OPERATORS: &[&str] = &[
            "+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "=>", "and", "or", "in",
            "'", "?", "(", ".",
        ];
        const COMPOSERS: &[&str] = &["||", "|[", "+", "[", "\\", "as", "("];
        let groups: [(&str, &str, &[&str]); 10] = [
            ("automaton", "a definition, such as `automaton`, `const` or `check`", &[]),
            ("edge", "a statement, such as `var`, `flow` or `edge`", &[]),
            ("number", "an expression", &["identifier", "(", "-", "not", "if", "true", "false"]),
            ("clock", "a type", &["identifier", "real", "discrete", "bool", "int", "nat", "event"]),
            ("*", "an operator", OPERATORS),
            ("||", "an operator", COMPOSERS),
            ("identifier", "a name", &[]),
            ("string", "a path in double quotes", &[]),
            ("->", "`->`", &["."]),
            ("when", "`when`", &["."]),
        ];
        let mut left: Vec<&str> = self.expected.iter().map(String::as_str).collect();
        let mut phrases = Vec::new();
        for (mark, phrase, covered) in groups {
            if left.contains(&mark) {
                if self.before.is_empty() {
                    return phrase.to_owned();
                }
                left.retain(|token| *token != mark && !covered.contains(token));
                phrases.push(phrase.to_owned());
            }
        }
        phrases.extend(left.iter().map(|token| format!("`{token}`")));
        match &phrases[..] {
            [] => "something else".to_owned(),
            [only] => only.clone(),
            [others @ .., last] => format!("{} or {last}", others.join(", ")),
        }
    }

    /// The innermost bracket that is open here.
    fn open_bracket(&self) -> Option<&str> {
        let mut open = Vec::new();
        for token in self.before {
            match token.text {
                "(" | "[" | "{" | "|[" => open.push(token.text),
                ")" | "]" | "}" | "]|" => drop(open.pop()),
                _ => {}
            }
        }
        open.pop()
    }
}

pub(super) fn report(lower: &mut Lower, piece: &Piece) {
    let accepted = parser::accepted_length(&piece.line(piece.tokens.len()));
    let accepted = extent(piece.tokens).start + accepted.saturating_sub(piece.before.len());
    let count = piece.tokens.partition_point(|token| token.end() <= accepted);
    let (before, rest) = piece.tokens.split_at(count);
    let failure = Failure { before, rest, expected: parser::expected_after(&piece.line(count)) };

    if let Some(habit) = habits::recognise(&failure) {
        let span = lower.span_of(habit.range);
        let fix = habit.replacement.map(|replacement| Fix::new(span, replacement));
        return lower.error(span, habit.message, fix);
    }
    let wanted = failure.wanted();
    let expected: Vec<&str> = failure.expected.iter().map(String::as_str).collect();
    let meant = rest.first().and_then(|found| keywords::intended(found.text, &expected));
    match (before.last(), rest.first(), meant) {
        (_, Some(found), Some(meant)) => {
            let span = lower.span_of(found.range());
            let message = format!("{} cannot stand here; did you mean `{meant}`?", quoted(found));
            lower.error(span, message, Some(Fix::new(span, meant)));
        }
        (None, Some(found), _) => {
            let message = match found.text {
                word if STATEMENTS.contains(&word) => {
                    format!("`{word}` can only stand inside a block")
                }
                word if ITEMS.contains(&word) => format!("`{word}` cannot stand inside a block"),
                _ => format!("expected {wanted}, found {}", quoted(found)),
            };
            lower.error(lower.span_of(found.range()), message, None);
        }
        (Some(last), found, _) => {
            let ends_line = found.is_none_or(|found| found.indent.is_some());
            let closer = [("(", ")"), ("[", "]"), ("{", "}"), ("|[", "]|")]
                .into_iter()
                .find(|(open, close)| {
                    failure.open_bracket() == Some(open) && failure.expects(close)
                })
                .filter(|_| ends_line || found.is_some_and(|found| found.text == ";"));
            let ending = failure.expects(";").then_some(";").filter(|_| ends_line);
            let opening =
                failure.expects("{").then_some("{").filter(|_| ends_line && piece.next.is_some());
            let (span, end) = (lower.span_of(last.range()), lower.span_of(last.end()..last.end()));
            match (closer.map(|(_, close)| close).or(ending).or(opening), found) {
                (Some(missing), _) => {
                    let message = format!("expected `{missing}` after {}", quoted(last));
                    lower.error(span, message, Some(Fix::new(end, missing)));
                }
                (None, Some(found)) if !ends_line => {
                    let message = format!("expected {wanted}, found {}", quoted(found));
                    lower.error(lower.span_of(found.range()), message, None);
                }
                _ => lower.error(span, format!("expected {wanted} after {}", quoted(last)), None),
            }
        }
        (None, None, _) => {}
    }
}

fn quoted(token: &Token) -> String {
    const SHOWN: usize = 40;
    match token.text.char_indices().nth(SHOWN) {
        Some((cut, _)) => format!("`{}…`", &token.text[..cut]),
        None if token.text.contains(char::is_control) => format!("`{}`", token.text.escape_debug()),
        None => format!("`{}`", token.text),
    }
}
