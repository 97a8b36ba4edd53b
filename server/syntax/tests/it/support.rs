use hybrid_syntax::SourceFile;

pub fn examples() -> Vec<String> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "hyb"));
    paths.sort();
    paths.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect()
}

/// Each error, as the text that it marks and its message.
pub fn errors(file: &SourceFile) -> Vec<String> {
    let items = file.items().iter().map(|placed| &placed.item);
    items
        .flat_map(|item| {
            item.errors
                .iter()
                .map(|error| format!("[{}] {}", item.slice(error.span), error.message))
        })
        .collect()
}

pub fn names(file: &SourceFile) -> Vec<String> {
    file.items().iter().filter_map(|placed| Some(placed.item.name?.name.to_string())).collect()
}
