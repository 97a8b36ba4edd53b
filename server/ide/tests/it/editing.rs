//! Random edits of the examples, as typing leaves them.

use hybrid_ide::*;
use hybrid_model::Workspace;
use hybrid_syntax::{SourceFile, tokenize};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::support::{Fixture, examples};

const STRANGERS: &[&str] =
    &["é", "\"", "/*", "//", "\r\n", "≤", "import \"water_tank.hyb\";", "start", "."];

fn rounds(default: usize) -> usize {
    std::env::var("FUZZ_ROUNDS").map_or(default, |rounds| rounds.parse().unwrap())
}

/// Edits one of the files, and returns the byte after the edit. Most edits keep the text parsing,
/// and some bring the first text back, so that the memo meets old and new items in all mixtures.
fn edit(
    fixture: &mut Fixture,
    originals: &[(std::path::PathBuf, String)],
    random: &mut SmallRng,
) -> usize {
    let (path, original) = originals.choose(random).unwrap();
    let mut source = fixture.workspace.file(path).unwrap().clone();
    let text = source.text().to_string();
    let (tokens, first_tokens) = (tokenize(&text), tokenize(original));
    let Some(token) = tokens.choose(random).filter(|_| !random.random_ratio(1, 4)) else {
        source.edit(0..text.len(), original);
        fixture.workspace.set_file(path.clone(), source);
        return 0;
    };
    let item = source.items().choose(random).cloned();
    let kin: Vec<_> = first_tokens.iter().filter(|other| other.kind == token.kind).collect();
    let (range, new) = match (random.random_range(0..8), &item) {
        (0, _) => (token.range(), ""),
        (1, _) => (token.start..token.start, *STRANGERS.choose(random).unwrap()),
        (2, _) => (
            token.start..text[token.start..].find('\n').map_or(text.len(), |end| token.start + end),
            "",
        ),
        (3, Some(placed)) => (placed.offset..placed.offset + placed.item.text.len(), ""),
        (4, Some(placed)) => (text.len()..text.len(), placed.item.text.as_str()),
        _ => (token.range(), kin.choose(random).map_or("", |other| other.text)),
    };
    source.edit(range.clone(), new);
    fixture.workspace.set_file(path.clone(), source);
    if *path == fixture.path { range.start + new.len() } else { 0 }
}

/// All that an analysis says, with places in place of spans.
fn analysis(workspace: &mut Workspace, root: &std::path::Path) -> Vec<String> {
    let analysis = workspace.analyse(root);
    let faults = analysis.diagnostics.iter().map(|it| {
        let related: Vec<_> =
            it.related.iter().map(|(span, label)| (workspace.locate(*span), label)).collect();
        format!(
            "{:?} {} {:?} {} {:?} {related:?}",
            workspace.locate(it.span),
            it.code,
            it.severity,
            it.message,
            it.hint
        )
    });
    let checks = analysis
        .checks
        .iter()
        .map(|it| format!("{} {:?}", it.name, it.ready.as_ref().map(|it| it.fingerprint)));
    faults.chain(checks).collect()
}

fn after_each_edit(seed: u64, rounds: usize, mut check: impl FnMut(&mut Fixture)) {
    let mut random = SmallRng::seed_from_u64(seed);
    for mut fixture in examples() {
        let files = fixture.workspace.files();
        let originals: Vec<_> =
            files.map(|(path, source)| (path.into(), source.text().to_string())).collect();
        for _ in 0..rounds {
            fixture.offset = edit(&mut fixture, &originals, &mut random);
            check(&mut fixture);
        }
    }
}

#[test]
fn after_any_edits_the_analysis_is_that_of_a_fresh_check() {
    let mut faulty = 0;
    after_each_edit(1, rounds(40), |Fixture { workspace, path, offset, .. }| {
        // Queries share the memo, and must leave no trace in it.
        hover(workspace, path, offset.saturating_sub(1));
        hints(workspace, path, 0..usize::MAX);
        let mut fresh = Workspace::default();
        for (path, source) in workspace.files() {
            fresh.set_file(path.into(), SourceFile::parse(&source.text().to_string()));
        }
        let found = analysis(workspace, path);
        assert_eq!(found, analysis(&mut fresh, path), "{}", workspace.file(path).unwrap().text());
        faulty += usize::from(found.iter().any(|line| line.contains("Error")));
    });
    assert!(faulty > 100);
}

#[test]
fn every_feature_answers_in_broken_text() {
    after_each_edit(2, rounds(40), |fixture| {
        let (diagnostics, text) = (fixture.diagnostics(), fixture.text());
        let (workspace, path, source) = (&fixture.workspace, &*fixture.path, fixture.source());
        let offset = fixture.offset;
        let range = completions(workspace, path, offset).unwrap().range;
        assert!(range.start <= offset && offset <= range.end && text.get(range).is_some());
        signature(workspace, path, offset);
        definition(workspace, path, offset);
        type_definition(workspace, path, offset);
        outline(source);
        folds(source);
        assert!(
            selections(source, offset).is_sorted_by(|a, b| b.start <= a.start && a.end <= b.end)
        );
        let tokens = semantic_tokens(workspace, path, 0..text.len());
        assert!(tokens.is_sorted_by(|first, second| first.range.end <= second.range.start));
        let offered = diagnostics
            .iter()
            .take(3)
            .flat_map(|fault| fixes(workspace, fault))
            .map(|fix| fix.edits);
        for edits in offered.chain(rename(workspace, path, offset, "renamed")) {
            let edited = |edit: &Edit| {
                let before = workspace.file(&edit.path).unwrap();
                Edit::apply(&edits, &edit.path, before).text() != before.text()
            };
            assert!(edits.first().is_none_or(edited), "{edits:?}");
        }
    });
}
