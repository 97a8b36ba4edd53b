//! A job holds only the text that its check can depend on, so that its cost does not follow the file's.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use hybrid_model::{CheckEntry, Workspace};
use hybrid_protocol::Job;
use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::{Item, ItemId, ItemKind, Name};

pub fn job(
    workspace: &Workspace,
    root: &Path,
    check: &CheckEntry,
    timeout: f64,
    threads: usize,
) -> Job {
    let closure = workspace.closure(root);
    let files: Vec<_> =
        closure.iter().filter_map(|path| Some((path, workspace.file(path)?))).collect();
    let items = files.iter().flat_map(|(_, file)| file.items()).map(|placed| &*placed.item);
    let kept = needed(items, check.span.item);
    let sources =
        files.iter().map(|(path, file)| (path.to_path_buf(), excerpt(file, &kept))).collect();
    let (check, imports) = (check.name.to_string(), workspace.resolved_imports(root));
    Job { file: root.into(), check, sources, imports, timeout, threads, shard: None }
}

/// The check, the imports, the enums (whose variants need no prefix), and all that these mention.
fn needed<'a>(items: impl Iterator<Item = &'a Item>, check: ItemId) -> HashSet<ItemId> {
    let (mut pending, mut definitions) = (Vec::new(), HashMap::<Name, Vec<&Item>>::new());
    for item in items {
        match (&item.kind, item.name) {
            (ItemKind::Import { .. } | ItemKind::Enum { .. }, _) => pending.push(item),
            (ItemKind::Check(_), _) => pending.extend((item.id == check).then_some(item)),
            (_, Some(name)) => definitions.entry(name.name).or_default().push(item),
            (_, None) => {}
        }
    }
    let mut kept = HashSet::new();
    while let Some(item) = pending.pop() {
        kept.insert(item.id);
        pending.extend(item.mentions.iter().filter_map(|name| definitions.remove(name)).flatten());
    }
    kept
}

/// Each item stays on its line.
fn excerpt(file: &SourceFile, kept: &HashSet<ItemId>) -> String {
    let (mut text, mut line) = (String::new(), 0);
    for placed in file.items().iter().filter(|placed| kept.contains(&placed.item.id)) {
        text += &"\n".repeat(file.text().byte_to_line(placed.offset) - line);
        text += &placed.item.text;
        line = file.text().byte_to_line(placed.offset + placed.item.text.len());
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_excerpt_has_the_fingerprint_and_the_line_of_the_whole() {
        let mut workspace = Workspace::default();
        let folder =
            std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples")).unwrap();
        let mut paths: Vec<_> =
            folder.map(|entry| hybrid_model::normalise(&entry.unwrap().path())).collect();
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "hyb"));
        for path in &paths {
            workspace
                .set_file(path.clone(), SourceFile::parse(&std::fs::read_to_string(path).unwrap()));
        }
        let identity = |workspace: &Workspace, check: &CheckEntry| {
            (
                check.ready.as_ref().unwrap().fingerprint,
                workspace.place(check.name_span).unwrap().line,
            )
        };
        for path in &paths {
            for check in workspace.analyse(path).checks {
                let mut part = Workspace::from_job(&job(&workspace, path, &check, 1.0, 1));
                let [alone] = &part.analyse(path).checks[..] else { panic!("{}", check.name) };
                assert_eq!(identity(&part, alone), identity(&workspace, &check));
            }
        }
    }
}
