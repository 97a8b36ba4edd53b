use std::path::Path;

use hybrid_model::Workspace;
use hybrid_model::design::Fingerprint;
use hybrid_syntax::SourceFile;

use crate::support::{ROOT, render, workspace};

const MODEL: &str = "const LIMIT = 2; const leak in [0, 1]; const UNUSED = 1; fn twice(v) = 2 * v; enum Gear { Low, High }
automaton A(k) { output x: real = 0; var g: Gear; flow der(x) == twice(k) - leak; inv x <= LIMIT; }
automaton Other {}
system S = A(1);
check safe: S always x <= 3;";

fn fingerprint(source: &str) -> Option<Fingerprint> {
    Some(workspace(source).analyse(Path::new(ROOT)).checks.first()?.ready.as_ref()?.fingerprint)
}

#[test]
fn the_fingerprint_ignores_layout_comments_and_unrelated_definitions() {
    let edits = [
        ("; ", ";\n\n  "),
        ("automaton A", "/// Doc.\nautomaton /* a */ A"),
        ("UNUSED = 1", "UNUSED = 5"),
        ("Other {}", "Other { inv nothing; }"),
    ];
    for (old, new) in edits {
        assert_eq!(
            fingerprint(&MODEL.replace(old, new)).unwrap(),
            fingerprint(MODEL).unwrap(),
            "{new}"
        );
    }
}

#[test]
fn the_fingerprint_follows_all_that_the_verdict_depends_on() {
    let edits = [
        ("LIMIT = 2", "LIMIT = 3"),
        ("[0, 1]", "[0, 2]"),
        ("2 * v", "3 * v"),
        ("High", "High, Top"),
        ("A(1)", "A(2)"),
        ("<= 3", "< 3"),
        ("= 0", "= 1"),
    ];
    for (old, new) in edits {
        assert_ne!(
            fingerprint(&MODEL.replace(old, new)).unwrap(),
            fingerprint(MODEL).unwrap(),
            "{new}"
        );
    }
}

#[test]
fn a_check_that_depends_on_an_error_is_not_ready() {
    for (old, new) in [
        ("LIMIT = 2", "LIMIT = "),
        ("2 * v", "2 * w"),
        ("UNUSED", "LIMIT"),
        ("A(1)", "A(1) || A(2)"),
        ("inv x", "inv x x"),
    ] {
        assert_eq!(fingerprint(&MODEL.replace(old, new)), None, "{new}");
    }
}

fn files(files: &[(&str, &str)]) -> Workspace {
    let mut workspace = Workspace::default();
    files.iter().for_each(|(path, text)| workspace.set_file(path.into(), SourceFile::parse(text)));
    workspace
}

fn report(workspace: &mut Workspace) -> String {
    let analysis = workspace.analyse(Path::new(ROOT));
    render(workspace, &analysis)
}

#[test]
fn imports_are_relative_transitive_and_may_form_a_circle() {
    let mut workspace = files(&[
        (ROOT, "import \"lib/a.hyb\"; check own: A(K) always true;"),
        ("lib/a.hyb", "import \"../b.hyb\"; automaton A(k) {} check theirs: Missing always true;"),
        ("b.hyb", "import \"./model.hyb\"; const K = 1;"),
    ]);
    assert_eq!(report(&mut workspace), "");
    let checks = workspace.analyse(Path::new(ROOT)).checks;
    assert!(checks.len() == 1 && checks[0].ready.is_some());
}

#[test]
fn a_missing_import_is_one_error() {
    let mut workspace =
        files(&[(ROOT, "import \"gone.hyb\"; check c: Tank(K) always f(level) > 0;")]);
    assert_eq!(workspace.missing_imports(Path::new(ROOT)), [Path::new("gone.hyb")]);
    workspace.set_unreadable("gone.hyb".into(), "permission denied".into());
    insta::assert_snapshot!(report(&mut workspace), @r#"error[unknown-name] line 1 `"gone.hyb"`: cannot import "gone.hyb": permission denied"#);
    assert!(workspace.analyse(Path::new(ROOT)).checks[0].ready.is_none());
}

#[test]
fn unknowns_of_one_name_in_two_files_never_become_one() {
    let mut workspace = files(&[
        (ROOT, "import \"a.hyb\"; import \"b.hyb\"; check c: A || B always x == y;"),
        ("a.hyb", "const k in [0, 1]; enum E { V } automaton A { output x: discrete real = k; }"),
        ("b.hyb", "const k in [0, 1]; enum E { V } automaton B { output y: discrete real = k; }"),
    ]);
    insta::assert_snapshot!(report(&mut workspace));
    assert!(workspace.analyse(Path::new(ROOT)).checks[0].ready.is_none());
}

#[test]
fn an_edit_of_an_import_is_seen() {
    let mut workspace = files(&[
        (ROOT, "import \"a.hyb\"; automaton A { var n: int = K; }"),
        ("a.hyb", "const K = 1;"),
    ]);
    assert_eq!(report(&mut workspace), "");
    workspace.set_file("a.hyb".into(), SourceFile::parse("const K = 1.5;"));
    assert!(report(&mut workspace).starts_with("error[type-mismatch]"));
}

#[test]
fn an_edit_leaves_the_names_of_other_items_as_they_were() {
    let (mut source, root) = (SourceFile::parse(MODEL), Path::new(ROOT));
    let check = source.items().last().unwrap().item.id;
    let mut workspace = Workspace::default();
    let mut edit = |after: &str, addition| {
        let at = source.text().to_string().find(after).unwrap() + after.len();
        source.edit(at..at, addition);
        workspace.set_file(root.into(), source.clone());
        workspace.copy_files().resolution(root, check)
    };
    let before = edit("Other {", "");
    assert!(std::sync::Arc::ptr_eq(&before, &edit("Other {", " inv true;")));
    assert_eq!(edit("output x", "y").occurrences.len() + 1, before.occurrences.len());
}

#[test]
fn an_edit_leaves_other_checks_as_they_were() {
    let mut source = SourceFile::parse(MODEL);
    let mut workspace = Workspace::default();
    let mut check = |source: &SourceFile| {
        workspace.set_file(ROOT.into(), source.clone());
        workspace.analyse(Path::new(ROOT)).checks.remove(0).ready.unwrap().check
    };
    let before = check(&source);
    let inside = MODEL.find("{}").unwrap() + 1;
    for _ in 0..40 {
        source.edit(inside..inside, " inv true;");
        assert!(std::sync::Arc::ptr_eq(&before, &check(&source)));
    }
}
