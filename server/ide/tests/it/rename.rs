use hybrid_ide::{Kind, move_files, outline, rename};
use hybrid_model::wiring::Wiring;
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use crate::support::{Fixture, examples};

/// Exactly the marked names change, and no diagnostic comes or goes.
#[track_caller]
fn renames(text: &str) {
    let mut fixture = Fixture::new(text);
    let codes =
        |fixture: &mut Fixture| fixture.diagnostics().iter().map(|it| it.code).collect::<Vec<_>>();
    let before = codes(&mut fixture);
    let edits =
        fixture.ask(|workspace, path, offset| rename(workspace, path, offset, "höhe")).unwrap();
    fixture.assert_marked(edits.iter().map(|edit| (edit.path.clone(), edit.range.clone())));
    fixture.apply(&edits);
    assert_eq!(codes(&mut fixture), before);
}

#[track_caller]
fn refuses(text: &str, new: &str, why: &str) {
    let result =
        Fixture::new(text).ask(|workspace, path, offset| rename(workspace, path, offset, new));
    assert!(result.as_ref().is_err_and(|message| message.contains(why)), "{result:?}");
}

#[test]
fn an_output_takes_its_inputs_properties_and_contracts_along() {
    renames(
        "//- loop.hyb\nimport \"tank.hyb\";
         automaton Sensor { input «level»: real; inv «level» > 0; }
         automaton Stranger { input level: real; }
         contract Safe { output «level»: real; guarantee «level» < 9; }
         check a: Tank || Sensor always «level» < 9 and Tank.«level» > 0;
         check b: Tank satisfies Safe;
         //- tank.hyb\nautomaton Tank { output «le‸vel»: real; flow der(«level») == 1; } // level",
    );
}

#[test]
fn a_renaming_parts_two_nets() {
    renames(
        "automaton W { output «‸x»: real; } automaton R { input y: real; } automaton Q { input x: real; }
         system S = W[«x» := y] || R || Q;",
    );
    renames(
        "automaton W { output x: real; } automaton R { input «‸y»: real; } automaton Q { input z: real; }
         system S = (W[x := «y»] || R || Q[z := «y»]) \\ {«y»}; check c: S always «y» > 0;",
    );
    renames("automaton A { output «‸x», y: real; } system S = A[«x» := y, y := x];");
}

#[test]
fn hiding_ends_a_net() {
    renames(
        "automaton W { output «‸x»: real; } automaton R { input x: real; } system S = W \\ {«x»} || R;",
    );
}

#[test]
fn nesting_and_claims_wire_too() {
    renames(
        "mode Ramp { output «x»: real; } agent A { var «‸x»: real; submode S = Ramp; edge start -> S; }",
    );
    renames(
        "automaton I { action «a»; } automaton O { location L { contains I; } edge L -> L on «‸a»; }",
    );
    renames("automaton A { action «a»; } automaton B { action «a»; } system S = A |[«‸a»]| B;");
    renames(
        "automaton A { output «‸x»: real; } automaton B { output «x»: real; } check c: A refines B;",
    );
    renames(
        "automaton A { var «‸x»: clock; } automaton B { var «x»: clock; } check c: A dominates B on «x»;",
    );
    renames("automaton E { output «‸d»: real; } contract C { input «d»: real; environment E; }");
    renames(
        "automaton A { input «u»: real; } automaton B { input v: real; } contract CA { input «‸u»: real; }
         contract C {} check c: A || B satisfies C using A: CA, B: C;",
    );
    renames(
        "component A { entry s; exit «m»; jump s -> «m»; } component B { entry «‸m»; exit e; jump «m» -> e; }
         system S = (A + B) \\ {«m»};",
    );
    renames(
        "const «‸k» in [0, 1]; automaton A { inv «k» < 2; } check c: A always «k» < 1 for «k» in [0, 0.5];",
    );
}

#[test]
fn a_block_is_renamed_in_dotted_names() {
    renames("automaton «‸A» { location L { init; } } check c: «A» reaches at(«A».L);");
}

#[test]
fn half_typed_uses_are_renamed_too() {
    renames("automaton A {\n  var «‸x»: real;\n  inv «x» < ;\n}");
}

#[test]
fn a_clash_is_refused() {
    refuses("automaton A { var ‸x, y: real; }", "y", "clash with the var `y` at main.hyb:1");
    refuses(
        "const k = 1; automaton A { var ‸x: real; inv x < k; }",
        "k",
        "clash with the const `k`",
    );
    refuses(
        "automaton W { output ‸x: real; } automaton R { input y: real; } system S = W || R;",
        "y",
        "input `y`",
    );
    refuses(
        "//- a.hyb\nconst ‸a = 1;\n//- b.hyb\nimport \"a.hyb\"; fn b(x) = x;",
        "b",
        "fn `b` at b.hyb:1",
    );
    refuses("enum G { ‸Low } enum H { High } const c = High;", "High", "would lose its meaning");
    refuses(
        "automaton A { var ‸s: clock; } automaton B { var t: clock; } check c: A || B always t > 0;",
        "t",
        "lose",
    );
    refuses("agent A {} check ‸a: A always true; check b: A always true;", "b", "check `b`");
    refuses("fn ‸f(x) = sin(x);", "sin", "built-in");
    refuses("automaton A { var ‸x: bool; inv x; }", "not", "keyword");
    refuses("automaton A { var ‸x: bool; inv x; }", "true", "lose");
    refuses("const ‸a = 1;", "2 b", "not a name");
    refuses("const a = ‸1;", "b", "no declared name");
    refuses(
        "agent W { output ‸x: real; } agent R { input x: real; }\nsystem S = W || R || ;",
        "y",
        "main.hyb:2",
    );
}

#[test]
fn a_namesake_elsewhere_is_no_clash() {
    renames(
        "automaton A { var «‸x»: clock; location höhe; } automaton B { output höhe: clock; } system S = A || B;",
    );
}

#[test]
fn all_that_the_examples_declare_can_be_renamed() {
    for mut fixture in examples() {
        for definition in 0..outline(fixture.source()).len() {
            for child in 0..=outline(fixture.source())[definition].children.len() {
                let symbol = &outline(fixture.source())[definition];
                let symbol = symbol.children.get(child).unwrap_or(symbol);
                let offset = fixture.source().range_of(symbol.name_span).unwrap().start;
                if !symbol.name.ends_with('_') {
                    let new = format!("{}{definition}_", symbol.name);
                    fixture
                        .apply(&rename(&fixture.workspace, &fixture.path, offset, &new).unwrap());
                }
            }
        }
        assert_eq!(fixture.diagnostics(), [], "{}", fixture.text());
    }
}

/// The elaborator, which shares no code with the rename, counts the variables of each system.
#[test]
fn taking_a_name_that_is_in_use_is_refused_or_changes_no_wire() {
    let wires = |fixture: &mut Fixture| {
        let systems = outline(fixture.source()).into_iter().filter(|it| it.kind != Kind::Check);
        let systems = systems.map(|it| it.name_span);
        let parts = systems.filter_map(|span| fixture.workspace.part_at(span));
        parts.map(|part| Wiring::of(&part).variables.len()).collect::<Vec<_>>()
    };
    let (mut random, mut accepted, mut refused) = (SmallRng::seed_from_u64(1), 0, 0);
    for mut fixture in examples() {
        let before = wires(&mut fixture);
        for _ in 0..30 {
            let definitions = outline(fixture.source());
            let symbols: Vec<_> =
                definitions.iter().flat_map(|it| it.children.iter().chain([it])).collect();
            let [old, new] = [(); 2].map(|()| symbols.choose(&mut random).unwrap());
            let offset = fixture.source().range_of(old.name_span).unwrap().start;
            match rename(&fixture.workspace, &fixture.path, offset, &new.name) {
                Ok(edits) => {
                    fixture.apply(&edits);
                    accepted += 1;
                }
                Err(_) => refused += 1,
            }
        }
        assert_eq!(fixture.diagnostics(), [], "{}", fixture.text());
        assert_eq!(wires(&mut fixture), before, "{}", fixture.text());
    }
    assert!(accepted > 100 && refused > 20, "{accepted} and {refused}");
}

#[test]
fn imports_follow_a_file_that_moves() {
    let fixture = Fixture::new(
        "//- a.hyb\nimport \"«b.hyb»\"; import \"./c.hyb\";\n//- b.hyb\nimport \"«c.hyb»\";",
    );
    let edits =
        move_files(&fixture.workspace, &[("/models/b.hyb".into(), "/models/lib/b.hyb".into())]);
    assert_eq!(edits.iter().map(|edit| &edit.text).collect::<Vec<_>>(), ["lib/b.hyb", "../c.hyb"]);
    fixture.assert_marked(edits.into_iter().map(|edit| (edit.path, edit.range)));
}
