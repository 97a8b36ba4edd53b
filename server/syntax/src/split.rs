//! Finds where each top-level item starts and ends.
//!
//! A sound item ends at its `;` or its last `}`. A broken one ends where the next item surely starts,
//! which is at a line that begins with an item's keyword and a name: no valid item contains that.

use std::ops::Range;

use crate::keywords::{self, CONTINUATIONS, ITEMS, STATEMENTS};
use crate::lexer::{Token, TokenKind, doc_lines, tokenize};

/// The bytes of each item, from its documentation to its last token.
pub(crate) fn item_ranges(text: &str) -> Vec<Range<usize>> {
    let mut tokens = tokenize(text);
    let documented: Vec<(usize, usize)> = tokens
        .windows(2)
        .filter(|pair| pair[0].kind == TokenKind::Doc && !pair[1].is_comment())
        .filter_map(|pair| Some((pair[1].start, doc_lines(&tokens, pair[1].start).first()?.start)))
        .collect();
    tokens.retain(|token| !token.is_comment());

    let mut ranges = Vec::new();
    let mut rest = &tokens[..];
    while let Some(first) = rest.first() {
        let (item, after) = rest.split_at(item_length(rest));
        let doc = documented.binary_search_by_key(&first.start, |(token, _)| *token);
        ranges
            .push(doc.map_or(first.start, |index| documented[index].1)..item[item.len() - 1].end());
        rest = after;
    }
    ranges
}

/// How many of the tokens belong to the item that the first starts; at least one.
fn item_length(tokens: &[Token]) -> usize {
    let first = tokens[0];
    let is_block = first.text == "deterministic" || keywords::block_kind(first.text).is_some();
    let ends_at_semicolon = !is_block && ITEMS.contains(&first.text) || first.text == ";";
    let margin = first.indent.unwrap_or(0);
    let mut depth = 0_usize;
    let mut end = tokens.len();
    for (index, token) in tokens.iter().enumerate() {
        let is_local = token.text == "const" && !ends_at_semicolon;
        let is_inside = depth > 0 && (is_local || token.indent > Some(margin));
        let is_modified = index == 1 && first.text == "deterministic";
        if index > 0
            && token.indent.is_some()
            && !is_inside
            && !is_modified
            && starts_item(&tokens[index..])
        {
            end = index;
            break;
        }
        match token.text {
            ";" if ends_at_semicolon => return index + 1,
            "{" => depth += 1,
            "}" => {
                depth = depth.saturating_sub(1);
                let is_last = is_block && !continues_block(&tokens[index + 1..]);
                if depth == 0 && (is_last || first.text == "enum") {
                    return index + 1;
                }
            }
            _ => {}
        }
    }
    // What was never closed must not take the file's constants with it.
    let is_outer_const = |token: &Token| token.text == "const" && token.indent == Some(margin);
    let outer_const = tokens[1..end].iter().position(is_outer_const).filter(|_| depth > 0);
    outer_const.map_or(end, |index| index + 1)
}

fn starts_item(tokens: &[Token]) -> bool {
    let [keyword, name, ..] = tokens else { return false };
    let is_name = match name.kind {
        TokenKind::Word => !CONTINUATIONS.contains(&name.text),
        kind => kind == TokenKind::String && keyword.text == "import",
    };
    name.indent.is_none() && ITEMS.contains(&keyword.text) && is_name
}

/// Statements after a block mean that it was closed too early. They stay with it, or the block
/// would be verified without them.
fn continues_block(tokens: &[Token]) -> bool {
    let is_inner = |token: &Token| match token.text {
        "const" => false,
        text => text == "}" || STATEMENTS.contains(&text),
    };
    tokens.first().is_some_and(is_inner)
}
