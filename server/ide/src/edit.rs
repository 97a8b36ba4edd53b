//! Changes to the text of files.

use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::{ItemKind, Span};
use itertools::Itertools;

use crate::names::Home;

/// The edits of one change do not overlap, and all count bytes of the text before it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub path: PathBuf,
    pub range: Range<usize>,
    pub text: String,
}

impl Edit {
    pub(crate) fn replace(home: Home, span: Span, text: impl Into<String>) -> Self {
        Self { path: home.path.into(), range: home.range(span), text: text.into() }
    }

    pub(crate) fn after(home: Home, span: Span, text: impl Into<String>) -> Self {
        Self::replace(home, Span { start: span.end, ..span }, text)
    }

    /// Adds an import after the last one, or else before the first definition.
    pub(crate) fn import(path: &Path, source: &SourceFile, imported: &Path) -> Option<Self> {
        let (line, ending) =
            (format!("import \"{}\";", relative(path, imported)?), source.line_ending(0));
        let last =
            source.items().iter().rfind(|it| matches!(it.item.kind, ItemKind::Import { .. }));
        let (offset, text) = match last {
            Some(last) => {
                (line_end(source, last.offset + last.item.text.len()), format!("{ending}{line}"))
            }
            None => (source.items().first()?.offset, format!("{line}{ending}{ending}")),
        };
        Some(Self { path: path.into(), range: offset..offset, text })
    }

    /// What a file is after those of the edits that are its own.
    pub fn apply(edits: &[Self], path: &Path, source: &SourceFile) -> SourceFile {
        let mut text = source.text().to_string();
        let own = edits.iter().filter(|edit| edit.path == path);
        for edit in own.sorted_by_key(|edit| edit.range.start).rev() {
            text.replace_range(edit.range.clone(), &edit.text);
        }
        let mut edited = source.clone();
        edited.edit(0..source.text().len_bytes(), &text);
        edited
    }
}

/// The end of the line, if only a comment follows a byte there; otherwise that byte.
pub(crate) fn line_end(source: &SourceFile, offset: usize) -> usize {
    let rest = source.text().byte_slice(offset..).chars();
    let rest: String = rest.take_while(|next| !matches!(next, '\r' | '\n')).collect();
    if rest.trim_start().starts_with("//") { offset + rest.len() } else { offset }
}

/// The path by which one file imports another, if there is one.
pub(crate) fn relative(importer: &Path, imported: &Path) -> Option<String> {
    let (from, to) = (importer.parent()?.components(), imported.components());
    let common = from.clone().zip(to.clone()).take_while(|(first, second)| first == second).count();
    let up = from.skip(common).map(|step| matches!(step, Component::Normal(_)).then_some(".."));
    let down = to.skip(common).map(|step| step.as_os_str().to_str());
    let path = up.chain(down).collect::<Option<Vec<_>>>()?.join("/");
    (!path.contains(['"', '\r', '\n'])).then_some(path)
}
