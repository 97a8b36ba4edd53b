//! The ranges of lines that an editor can fold.

use hybrid_syntax::ast::ItemKind;
use hybrid_syntax::{SourceFile, tokenize};

use crate::tree::Node;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FoldKind {
    Code,
    Comment,
    Imports,
}

/// Lines start at 0. The first stays in view.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fold {
    pub first: usize,
    pub last: usize,
    pub kind: FoldKind,
}

pub fn folds(source: &SourceFile) -> Vec<Fold> {
    let line = |offset| source.text().byte_to_line(offset);
    let mut folds = Vec::new();
    let text = source.text().to_string();
    let tokens = tokenize(&text);
    let comments = tokens.iter().filter(|token| token.is_comment() && token.indent.is_some());
    add_runs(&mut folds, FoldKind::Comment, comments.map(|it| (line(it.start), line(it.end()))));
    let imports =
        source.items().iter().filter(|it| matches!(it.item.kind, ItemKind::Import { .. }));
    add_runs(&mut folds, FoldKind::Imports, imports.map(|it| (line(it.offset), line(it.offset))));

    for placed in source.items() {
        let mut pending = vec![Node::Item(&placed.item)];
        while let Some(node) = pending.pop() {
            let (span, text) = (node.span(), placed.item.slice(node.span()));
            let [first, last] =
                [span.start, span.end].map(|end| line(placed.offset + end as usize));
            // A closing brace on a line of its own stays in view.
            let last_line = text.rsplit(['\r', '\n']).next().unwrap_or_default();
            let last = last - usize::from(last > first && last_line.trim() == "}");
            folds.push(Fold { first, last, kind: FoldKind::Code });
            pending.extend(node.body().iter().filter(|_| last > first).map(Node::Statement));
        }
    }
    folds.retain(|fold| fold.last > fold.first);
    folds.sort();
    folds
}

/// One fold for each run of ranges that follow each other directly.
fn add_runs(folds: &mut Vec<Fold>, kind: FoldKind, lines: impl Iterator<Item = (usize, usize)>) {
    for (first, last) in lines {
        match folds.last_mut() {
            Some(run) if run.kind == kind && first <= run.last + 1 => run.last = last,
            _ => folds.push(Fold { first, last, kind }),
        }
    }
}
