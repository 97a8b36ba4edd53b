//! What an editor asks about one place. Nothing here changes a diagnostic.

use std::path::Path;

use hybrid_logic::Expr;
use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::Span;

use super::{File, Workspace};
use crate::design::Part;
use crate::elaborate::Definition;

/// The value of an expression that has no variables.
#[derive(Clone, Debug)]
pub struct Constant {
    pub expr: Expr,
    /// As a user would write it.
    pub text: String,
}

impl Workspace {
    /// Those that could be read, in the order of their paths.
    pub fn files(&self) -> impl Iterator<Item = (&Path, &SourceFile)> {
        self.files.iter().filter_map(readable)
    }

    /// The files of [`Workspace::closure`] that could be read.
    pub fn visible_files(&self, root: &Path) -> Vec<(&Path, &SourceFile)> {
        let known = |path| readable(self.files.get_key_value(path)?);
        self.closure(root).iter().filter_map(known).collect()
    }

    /// The part that is written at a span, or that the name at a span defines. The parameters of
    /// the definition around it are unknowns.
    pub fn part_at(&mut self, span: Span) -> Option<Part> {
        let path = self.locate(span)?.0.to_owned();
        let item = self.file(&path)?.item(span.item)?.item.clone();
        let index = self.index(&self.closure(&path));
        self.store.next_round();
        match &self.store.get(&index, &item.id.into())?.definition {
            Some(Definition::Part(whole)) if item.name?.span == span => Some(whole.clone()),
            Some(Definition::Part(whole)) => written_at(whole, span).cloned(),
            _ => self.system(&path, item.slice(span)).ok(),
        }
    }

    /// Expressions that are written outside any file, read with the names of `root`.
    pub fn constants(&mut self, root: &Path, texts: &[String]) -> Vec<Option<Constant>> {
        let parse = |text| SourceFile::parse(&format!("const Given = {text};"));
        let sources: Vec<_> = texts.iter().map(parse).collect();
        let mut index = self.index(&self.closure(root));
        let items = sources.iter().flat_map(SourceFile::items).map(|placed| &placed.item);
        index.add(items, self.scope(root));
        self.store.next_round();
        let value = |source: &SourceFile| {
            let result = self.store.get(&index, &source.items().first()?.item.id.into())?;
            let Some(Definition::Const(value)) = &result.definition else { return None };
            Some(Constant { expr: value.expr.clone(), text: value.to_string() })
        };
        sources.iter().map(value).collect()
    }
}

fn readable<'a>(
    (path, file): (&'a impl AsRef<Path>, &'a File),
) -> Option<(&'a Path, &'a SourceFile)> {
    match file {
        File::Read { source, .. } => Some((path.as_ref(), source)),
        File::Unreadable(_) => None,
    }
}

fn written_at(whole: &Part, span: Span) -> Option<&Part> {
    let mut pending: Vec<&Part> = vec![whole];
    while let Some(part) = pending.pop() {
        if part.span == span {
            return Some(part);
        }
        pending.extend(part.shape.children().iter().filter(|child| child.span.item == span.item));
    }
    None
}
