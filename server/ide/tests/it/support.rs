use std::ops::Range;
use std::path::{Path, PathBuf};

use hybrid_ide::Edit;
use hybrid_model::{Diagnostic, Workspace};
use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::Span;

/// Files in one text. A line `//- name.hyb` starts a file, `‸` is the cursor, and `«…»` marks a range.
pub struct Fixture {
    pub workspace: Workspace,
    /// The file with the cursor, or else the first.
    pub path: PathBuf,
    pub offset: usize,
    pub marks: Vec<(PathBuf, Range<usize>)>,
}

impl Fixture {
    pub fn new(text: &str) -> Self {
        let text =
            if text.starts_with("//- ") { text.into() } else { format!("//- main.hyb\n{text}") };
        let (mut workspace, mut cursor, mut marks) = (Workspace::default(), None, Vec::new());
        for file in text.split("//- ").skip(1) {
            let (name, marked) = file.split_once('\n').unwrap();
            let (path, mut plain, mut start) = (Path::new("/models").join(name), String::new(), 0);
            cursor.get_or_insert((path.clone(), 0));
            for character in marked.chars() {
                match character {
                    '‸' => cursor = Some((path.clone(), plain.len())),
                    '«' => start = plain.len(),
                    '»' => marks.push((path.clone(), start..plain.len())),
                    _ => plain.push(character),
                }
            }
            workspace.set_file(path, SourceFile::parse(&plain));
        }
        let (path, offset) = cursor.unwrap();
        Self { workspace, path, offset, marks }
    }

    pub fn source(&self) -> &SourceFile {
        self.workspace.file(&self.path).unwrap()
    }

    pub fn text(&self) -> String {
        self.source().text().to_string()
    }

    /// Asks about the cursor.
    pub fn ask<T>(&self, feature: impl FnOnce(&Workspace, &Path, usize) -> T) -> T {
        feature(&self.workspace, &self.path, self.offset)
    }

    pub fn diagnostics(&mut self) -> Vec<Diagnostic> {
        self.workspace.analyse(&self.path).diagnostics
    }

    pub fn apply(&mut self, edits: &[Edit]) {
        let files = self.workspace.files();
        let edited: Vec<_> =
            files.map(|(path, it)| (path.into(), Edit::apply(edits, path, it))).collect();
        edited.into_iter().for_each(|(path, source)| self.workspace.set_file(path, source));
    }

    #[track_caller]
    pub fn assert_marked(&self, found: impl IntoIterator<Item = (PathBuf, Range<usize>)>) {
        let show = |places: Vec<(PathBuf, Range<usize>)>| {
            let lines = places.into_iter().map(|(path, range)| {
                let text = self.workspace.file(&path).unwrap().text();
                let line = text.byte_to_line(range.start);
                format!(
                    "{}:{line}:{range:?}: {}",
                    path.display(),
                    text.line(line).to_string().trim()
                )
            });
            lines.collect::<std::collections::BTreeSet<_>>()
        };
        let (found, marked) = (show(found.into_iter().collect()), show(self.marks.clone()));
        let differing: Vec<_> =
            found.symmetric_difference(&marked).map(|it| (found.contains(it), it)).collect();
        assert!(
            differing.is_empty(),
            "found but not marked (true), or the reverse: {differing:#?}"
        );
    }

    #[track_caller]
    pub fn assert_spans(&self, spans: impl IntoIterator<Item = Span>) {
        let places = spans.into_iter().map(|span| self.workspace.locate(span).unwrap());
        self.assert_marked(places.map(|(path, range)| (path.into(), range)));
    }
}

/// One for each example, with those that it imports.
pub fn examples() -> Vec<Fixture> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "hyb"));
    paths.sort();
    let file = |path: &PathBuf| {
        format!(
            "//- {}\n{}",
            path.file_name().unwrap().display(),
            std::fs::read_to_string(path).unwrap()
        )
    };
    let with_imports = |path: &PathBuf| {
        let own = file(path);
        let is_imported =
            |other: &&PathBuf| own.contains(&format!("import {:?}", other.file_name().unwrap()));
        Fixture::new(
            &[path]
                .into_iter()
                .chain(paths.iter().filter(is_imported))
                .map(file)
                .collect::<String>(),
        )
    };
    paths.iter().map(with_imports).collect()
}
