use crate::support::{fault, quiet};

fault!(syntax, "automaton A { output x: real = ; flow der(x) == 1; }", "= ;" => "= 0;");
fault!(misplaced_statement, "automaton A { entry go; }", "entry go;" => "location go;");
fault!(misspelt_variable, "automaton A { output level: real = 0; flow der(level) == -levle; }", "levle" => "level");
fault!(misspelt_block, "automaton Tank {}\nsystem S = Tnak;", "Tnak" => "Tank");
fault!(misspelt_location, "automaton A { location Idle { init; } edge Idle -> Idel; }", "Idel" => "Idle");
fault!(undeclared_action, "automaton A { action go; location L { init; } edge L -> L on og; }", "og;" => "go;");
fault!(unknown_function, "const k = log(2);", "log" => "ln");
fault!(unknown_type, "enum Gear { Low }\nautomaton A { var g: Gaer; inv g == Low; }", "Gaer" => "Gear");
fault!(ambiguous_variant, "enum A { Low, High }\nenum B { Low }\nconst k = Low;", "= Low" => "= B.Low");
fault!(duplicate_definition, "const k = 1;\nfn k(x) = x;\nconst uses = k + 1;", "fn k" => "fn f");
fault!(duplicate_variable, "automaton A(k) { var k: int; }", "var k" => "var n");
fault!(duplicate_location, "automaton A { location L { init; } location M, L; }", "M, L" => "M, N");
fault!(duplicate_check, "automaton A {}\ncheck c: A always true;\ncheck c: A reaches true;", "c: A reaches" => "d: A reaches");
fault!(duplicate_instance_name, "automaton A {}\nsystem S = A as one || A as one;", "|| A as one" => "|| A as two");
fault!(assigned_twice, "automaton A { var n: int; location L { init; } edge L -> L do n := 1, n := 2; }", ", n := 2" => "");
fault!(constants_in_a_circle, "const a = b + 1;\nconst b = a;", "= a;" => "= 1;");
fault!(local_constants_in_a_circle, "automaton A { const a = b; const b = a; }", "= a;" => "= 1;");
fault!(system_contains_itself, "automaton A {}\nsystem S(k) = A || S(k + 1);", "S(k + 1)" => "A");
fault!(mode_contains_itself, "mode L {}\nmode M { submode Inner = M; }", "= M" => "= L");

#[test]
fn order_does_not_matter() {
    quiet(
        "system S = A(k); automaton A(p) { edge L -> L do g := Low; flow der(x) == f(c); location L { init; }
         const c = d + p; const d = k; var x: real; var g: Gear; } fn f(v) = v * k; const k = 2; enum Gear { Low }",
    );
}

#[test]
fn keywords_and_unicode_are_names() {
    quiet(
        "automaton A { var rate, mode, on_time, α: real = 0; flow der(rate) == mode, der(mode) == α, der(on_time) == 1, der(α) == pi; }",
    );
}

#[test]
fn every_example_is_quiet() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples");
    let mut workspace = hybrid_model::Workspace::default();
    let paths: Vec<_> = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| hybrid_model::normalise(&entry.unwrap().path()))
        .collect();
    let paths: Vec<_> = paths
        .into_iter()
        .filter(|path| path.extension().is_some_and(|extension| extension == "hyb"))
        .collect();
    for path in &paths {
        workspace.set_file(
            path.clone(),
            hybrid_syntax::SourceFile::parse(&std::fs::read_to_string(path).unwrap()),
        );
    }
    assert!(paths.len() >= 9);
    for path in &paths {
        let analysis = workspace.analyse(path);
        assert_eq!(crate::support::render(&workspace, &analysis), "");
        assert!(analysis.checks.iter().all(|entry| entry.ready.is_some()));
    }
}
