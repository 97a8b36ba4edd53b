//! The steps by which a selection grows.

use std::ops::Range;

use hybrid_syntax::{SourceFile, tokenize};

use crate::tree::Node;

/// Ranges around a byte, each inside the next. The last is the whole file.
pub fn selections(source: &SourceFile, offset: usize) -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    if let Some(placed) = source.item_at(offset) {
        let (item, at) = (&*placed.item, offset - placed.offset);
        let tokens = tokenize(&item.text);
        let touching = tokens.iter().filter(|token| (token.start..=token.end()).contains(&at));
        let token = touching.max_by_key(|token| token.is_word()).map_or(at..at, |it| it.range());
        ranges.extend([token.clone(), 0..item.text.len()]);
        let mut open = Vec::new();
        for (index, bracket) in tokens.iter().enumerate() {
            if matches!(bracket.text, "(" | "[" | "{" | "|[") {
                open.push(index);
            } else if let Some(first) =
                open.pop_if(|_| matches!(bracket.text, ")" | "]" | "}" | "]|"))
            {
                ranges.push(tokens[first + 1].start..tokens[index - 1].end());
                ranges.push(tokens[first].start..bracket.end());
            }
        }
        let span = hybrid_syntax::ast::Span {
            start: token.start as u32,
            end: token.end as u32,
            ..item.span()
        };
        ranges.extend(Node::around(item, span).map(|node| node.span().range()));
        ranges.retain(|range| {
            !range.is_empty() && range.start <= token.start && token.end <= range.end
        });
        ranges.iter_mut().for_each(|it| *it = placed.offset + it.start..placed.offset + it.end);
    }
    ranges.push(0..source.text().len_bytes());
    ranges.sort_by_key(Range::len);
    ranges.dedup_by(|outer, inner| {
        outer == inner || outer.start > inner.start || outer.end < inner.end
    });
    ranges
}
