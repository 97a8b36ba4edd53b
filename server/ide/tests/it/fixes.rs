use hybrid_ide::fixes;

use crate::support::Fixture;

/// Each fix of the first diagnostic must remove one of its code, and bring no error of another.
/// `titles` are those of all fixes, and `result` is in the text after the first.
#[track_caller]
fn check(text: &str, titles: &[&str], result: &str) {
    for (index, title) in titles.iter().enumerate() {
        let mut fixture = Fixture::new(text);
        let before = fixture.diagnostics();
        let offered = fixes(&fixture.workspace, &before[0]);
        assert_eq!(offered.iter().map(|fix| &fix.title).collect::<Vec<_>>(), titles, "{before:?}");
        fixture.apply(&offered[index].edits);
        let (after, text) = (fixture.diagnostics(), fixture.text());
        let left: Vec<_> =
            after.iter().filter(|it| it.is_error() || it.code == before[0].code).collect();
        assert!(left.len() < before.len(), "{title} leaves {left:?} in\n{text}");
        assert!(
            left.iter().all(|it| it.code == before[0].code),
            "{title} brings {left:?} in\n{text}"
        );
        assert!(index > 0 || text.contains(result), "{text}");
    }
}

#[test]
fn habits_are_mended() {
    check("const a = 1 ≤ 2;", &["Replace `≤` with `<=`"], "1 <= 2");
    check("const a = true&&false;", &["Replace `&&` with `and`"], "true and false");
    check("mode M { var x: real; flow x' == 1; }", &["Replace `x'` with `der(x)`"], "der(x) == 1");
    check("const a = 0,5;", &["Replace `,` with `.`"], "0.5");
    check("mode M {\n  var t: clock\n  inv t < 1;\n}", &["Insert `;`"], "clock;");
}

#[test]
fn all_habits_are_mended_at_once() {
    let mut fixture =
        Fixture::new("// ≤\nconst a = 1 ≤ 2 && 2 × 3 ≠ −4;\nconst b = 1 ≥ 2;\n// end");
    let first = fixture.diagnostics().remove(0);
    let all = fixes(&fixture.workspace, &first).remove(1);
    fixture.apply(&all.edits);
    assert_eq!(all.title, "Mend all 6 such slips in this file");
    assert_eq!(
        fixture.text(),
        "// ≤\nconst a = 1 <= 2 and 2 * 3 != -4;\nconst b = 1 >= 2;\n// end"
    );
}

#[test]
fn a_name_is_respelt() {
    check("agent Tank {} system S = Tnak;", &["Change to `Tank`"], "= Tank;");
    check("const a = log(2);", &["Change to `ln`"], "ln(2)");
    check("agent A { var x: float; }", &["Change to `real`"], "x: real");
    check(
        "agent A { output level: clock; } system S = A[levl := h];",
        &["Change to `level`"],
        "[level :=",
    );
    check(
        "automaton A { location Idle { init; } } check c: A reaches at(A.Idel);",
        &["Change to `Idle`"],
        "A.Idle",
    );
    check(
        "enum G { Low } enum H { Low } const c = Low;",
        &["Change to `G.Low`", "Change to `H.Low`"],
        "= G.Low",
    );
}

#[test]
fn a_name_is_imported() {
    let library = "\n//- lib/a.hyb\nagent Plant {}\n//- user.hyb\nimport \"main.hyb\"; agent Plant {}\n//- b.hyb\n";
    check(
        &format!("// Head.\n\nsystem S = Plant;{library}"),
        &["Import \"lib/a.hyb\""],
        ".\n\nimport \"lib/a.hyb\";\n\nsystem",
    );
    check(
        &format!("import \"b.hyb\"; // b\r\nsystem S = Plant;{library}"),
        &["Import \"lib/a.hyb\""],
        "// b\r\nimport \"lib/a.hyb\";\r\nsystem",
    );
}

#[test]
fn a_name_is_declared_as_its_uses_suggest() {
    check(
        "agent A {\n  var t: clock; // age\n\n  inv t < limit;\n}",
        &[
            "Declare `input limit: real`",
            "Declare `var limit: real`",
            "Declare `output limit: real`",
            "Declare `const limit`",
        ],
        "// age\n  input limit: real;\n\n",
    );
    check(
        "agent A {\n\tflow der(x) == 1;\n}",
        &["Declare `var x: real`", "Declare `output x: real`"],
        "{\n\tvar x: real;\n\tflow",
    );
    check(
        "component C { entry a; jump a -> a do done!; }",
        &["Declare `var done: event`", "Declare `output done: event`"],
        "{ var done: event; entry",
    );
    check(
        "automaton A { location L; edge L -> L do ok := true; }",
        &["Declare `var ok: bool`", "Declare `output ok: bool`"],
        "ok: bool",
    );
    check(
        "automaton A { location L; edge L -> Off; }",
        &["Declare `location Off`"],
        "L; location Off;",
    );
    check(
        "automaton A { location L; edge L -> L on go; }",
        &["Declare `action go`", "Declare `input action go`", "Declare `output action go`"],
        "action go;",
    );
    check(
        "mode M { submode T; edge T -> Up; }",
        &["Declare `submode Up`", "Declare `exit Up`"],
        "T; submode Up;",
    );
    check(
        "mode N { output x: clock; } mode M { submode S = N[x := y]; }",
        &["Declare `output y: clock`", "Declare `var y: clock`"],
        "M { output y: clock; submode",
    );
}

#[test]
fn a_written_input_becomes_an_output() {
    check(
        "agent A { input u, x: real; flow der(x) == u; }",
        &["Make `x` an output"],
        "input u: real; output x: real;",
    );
}

#[test]
fn otherwise_covers_the_rest() {
    check(
        "component C {\n  input u: bool;\n  entry a;\n  location l;\n  jump l -> l when u;\n  jump a -> l;\n}",
        &["Add `jump l -> l otherwise;`"],
        "when u;\n  jump l -> l otherwise;\n",
    );
    check(
        "component C { input u: bool; entry a; exit b; jump a -> b when u; } system S = C[a := m] \\ {m};",
        &["Add `jump a -> a otherwise;`"],
        "when u; jump a -> a otherwise;",
    );
    check(
        "mode M { input u: bool; entry a; exit b; submode S; edge a -> S when u; }",
        &["Add `edge a -> b otherwise;`", "Add `edge a -> S otherwise;`"],
        "when u; edge a -> b otherwise;",
    );
    check("agent A {\n  submode S;\n}", &["Add `edge start -> S;`"], "S;\n  edge start -> S;\n}");
}

#[test]
fn guards_are_made_disjoint() {
    check(
        "deterministic automaton A { input x: real; location L { init; } location M, N;
           edge L -> M when (x + 1) <= 2; edge L -> N when (x >= 1 or x < -5); }",
        &[
            "Add `(x + 1) > 2` to the guard of `L -> N`",
            "Make `L -> N` apply `otherwise`",
            "Add `not (x >= 1 or x < -5)` to the guard of `L -> M`",
            "Make `L -> M` apply `otherwise`",
        ],
        "when (x >= 1 or x < -5) and (x + 1) > 2;",
    );
    check(
        "deterministic component C { input u: bool; entry a; exit b; jump a -> a; jump a -> b when u'; }",
        &["Add `not u'` to the guard of `a -> a`", "Make `a -> a` apply `otherwise`"],
        "jump a -> a when not u';",
    );
    check(
        "component Slow(top) { input v: real; entry a; exit b; jump a -> b when v <= top; }
         component Fast { input v: real; entry a; exit c; jump a -> c when v >= 30; } system S = Slow(30) + Fast;",
        &["Add `v < 30` to the guard of `a -> b`"],
        "when v <= top and v < 30;",
    );
}

#[test]
fn an_input_action_is_ignored() {
    check(
        "automaton A {\n  input action a, b;\n  location L { init; }\n  ignore a;\n}",
        &["Ignore `b` wherever no edge takes it", "Ignore `b` in `L`"],
        "ignore a, b;",
    );
    check(
        "automaton A {\n  input action a;\n}",
        &["Ignore `a` wherever no edge takes it"],
        "a;\n  ignore a;\n}",
    );
}

#[test]
fn a_missing_rate_is_given() {
    let rates =
        |place| ["0", "any"].map(|rate| format!("Add `flow der(x) == {rate};` to `{place}`"));
    let [zero, any] = rates("M");
    let block = |places| {
        format!("automaton A {{\n  var y, x: real = 0;\n  flow der(y) == 1;\n  {places}\n}}")
    };
    check(
        &block("location L { flow der(x) == 1; } location M;"),
        &[&zero, &any],
        "location M { flow der(x) == 0; }",
    );
    check(
        &block("location M, N { init; }"),
        &[&zero, &any, "Make `x` a `discrete real`"],
        "location N { init; }\n  location M { init; flow der(x) == 0; }",
    );
    let [zero, any] = rates("A");
    check(
        "agent A { var x: real; }",
        &[&zero, &any, "Make `x` a `discrete real`"],
        "real; flow der(x) == 0; }",
    );
}

#[test]
fn an_interrupted_submode_is_resumed() {
    check(
        "mode N { entry go; submode T; edge go -> T; }
         agent A { submode S = N; submode P; edge start -> S.go; edge S -> P; edge P -> S.go; }",
        &["Resume `S` where it was interrupted"],
        "edge P -> S;",
    );
}
