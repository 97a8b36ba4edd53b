use hybrid_ide::{
    Access, Related, counterparts, definition, highlights, references, type_definition, used, users,
};
use hybrid_syntax::keywords::{CONTINUATIONS, ITEMS, STATEMENTS};
use hybrid_syntax::tokenize;

use crate::support::{Fixture, examples};

#[track_caller]
fn defined(text: &str) {
    let fixture = Fixture::new(text);
    fixture.assert_spans(fixture.ask(definition));
}

#[test]
fn locals_hide_the_file_and_spaces_do_not_mix() {
    defined("const k = 1; automaton A(«k») { inv ‸k > 0; }");
    defined("const «k» = 1; fn f(x) = x * k‸;");
    defined("automaton A { var go: bool; action «go»; location go; edge go -> go on ‸go; }");
    defined("automaton A { var go: bool; action go; location «go»; edge go -> ‸go on go; }");
    defined("mode M { const k = 1; submode S { const «k» = 2; inv ‸k > 0; } }");
    defined("mode M { var «x»: real; submode S { submode T { inv ‸x > 0; } } }");
    defined("enum G { «Low» } enum H { Low } const c = G.‸Low;");
    defined("enum G { Low } enum H { Low } const c = ‸Low;");
    defined(
        "//- a.hyb\nimport \"b.hyb\"; system S = ‸B;\n//- b.hyb\nimport \"c.hyb\";\n//- c.hyb\nagent «B» {}",
    );
}

#[test]
fn compositions_lead_to_the_ports_of_their_parts() {
    let parts = "automaton R { input x: real; } automaton W { output «x»: real; }";
    defined(&format!("{parts} system S = (R || W) \\ {{‸x}};"));
    defined(&format!("{parts} system S = R || W; system T = S[‸x := y];"));
    defined("automaton W { output x: real; } check c: W[x := «y»] always ‸y > 0;");
    defined("mode N { entry «go»; } mode M { submode S = N; edge S -> S.‸go; }");
    defined(
        "automaton I { action «done»; } automaton O { location L { contains I; } edge L -> L on ‸done; }",
    );
    defined(
        "automaton A {} contract C {} system S = A as «a» || A; check c: S satisfies C using ‸a: C;",
    );
}

#[test]
fn properties_name_private_variables_and_places() {
    let twins = "check c: A as first || A as second always";
    defined(&format!("automaton A {{ var «t»: clock; }} {twins} second.‸t > 0;"));
    defined(&format!("automaton A {{ var t: clock; }} {twins} ‸t > 0;"));
    defined("automaton A { var t: clock; } check c: A as «first» || A always ‸first.t > 0;");
    defined(
        "mode N { submode «Hold»; } agent C { submode Normal = N; } check c: C reaches at(C.Normal.‸Hold);",
    );
    defined(
        "mode N { submode Hold; } agent C { submode «Normal» = N; } check c: C reaches at(‸Normal.Hold);",
    );
    defined("automaton A { output «x»: real; } check c: A \\ {x} always ‸x > 0;");
}

#[test]
fn names_resolve_in_half_typed_text() {
    defined("automaton A {\n  var «x»: real;\n  flow der(x) == ‸x * ;\n}");
    defined("automaton A {\n  location «L»;\n  edge ‸L ->\n");
    defined("automaton «A» {}\nsystem S = ‸A || ;");
    defined("automaton A { output «x»: real; }\nsystem S = A[‸x := ");
    defined("automaton A { var «t»: clock; }\ncheck c: A always A.‸t <\n\nconst k = 1;");
}

#[test]
fn names_resolve_past_errors_of_names_and_types() {
    defined("automaton A { var «x»: Missing; inv nothing(‸x) > true; }");
    defined("automaton A { input «u»: real = ‸u; }");
    defined("automaton A { location «L»; jump L -> ‸L; }");
    defined("component C { output «x»: real; entry a; flow a -> a do ‸x := 1; }");
    defined("automaton A(k) { var «t»: clock; inv t < u; } check c: A || Missing always A.‸t > 0;");
    defined(
        "automaton A { output «x»: real; } system S = A[y := z] \\ {w}; system T = S[‸x := v];",
    );
    defined("mode N { entry «go»; inv 1; } mode M { submode S = N(2); edge T -> S.‸go; }");
    defined("automaton A { output «x»: real; } system S = A || S; check c: S always ‸x > 0;");
}

/// In each of these, the claim has another meaning than the nearest declaration suggests.
#[test]
fn a_property_is_read_as_the_verifier_reads_it() {
    let parts = "automaton A { inv k < 2; } automaton B { var k: clock; }";
    defined(&format!("const «k» in [0, 1]; {parts} check c: A || B always ‸k < 1;"));
    defined("agent A { var «x»: real; submode S; } check c: A always A.S.‸x < 1;");
}

#[test]
fn wires_lead_both_ways() {
    defined("automaton R { input ‸x: real; } automaton W { output «x»: real; } system S = R || W;");
    defined("automaton R { input «‸x»: real; } automaton W { output x: real; }");
    let fixture = Fixture::new(
        "agent R { input «x»: real; } agent W { output ‸x: real; } system S = R || W;",
    );
    fixture.assert_spans(fixture.ask(counterparts));
    let fixture = Fixture::new("enum «Gear» { Low } agent A { var g: Gear; inv ‸g == Low; }");
    fixture.assert_spans(fixture.ask(type_definition));
}

#[test]
fn references_follow_the_wiring_and_highlights_stay_in_the_file() {
    let fixture = Fixture::new(
        "//- a.hyb\nautomaton W { output «‸x»: real; flow der(«x») == -«x»; } automaton U { input x: real; }
         //- b.hyb\nimport \"a.hyb\"; automaton R { input «x»: real; } check c: W || R always «x» > 0;",
    );
    fixture.assert_spans(fixture.ask(references).into_iter().map(|(span, _)| span));
    let accesses: Vec<_> = fixture.ask(highlights).into_iter().map(|(_, access)| access).collect();
    assert_eq!(accesses, [Access::Declare, Access::Write, Access::Read]);
}

#[test]
fn the_hierarchy_leads_to_users_and_to_parts() {
    let fixture = Fixture::new(
        "fn f(x) = x; agent A(k) {} system ‸S = A(f(1)) || A(2); system T = S; check c: S refines S;",
    );
    let shown = |all: Vec<Related>| {
        all.iter().map(|(it, uses)| format!("{} {}", it.name, uses.len())).collect::<Vec<_>>()
    };
    assert_eq!(shown(fixture.ask(users)), ["T 1", "c 2"]);
    assert_eq!(shown(fixture.ask(used)), ["A 2", "f 1"]);
}

#[test]
fn every_name_in_the_examples_has_a_definition() {
    let built_in = "real clock discrete bool int nat event der at any min max sqrt true false not if \
                    start default refuted direct compositionality assume_guarantee abs exp ln sin cos pi";
    for fixture in examples() {
        let text = fixture.text();
        for word in tokenize(&text).iter().filter(|token| token.is_word()) {
            let is_own = [ITEMS, STATEMENTS, CONTINUATIONS].concat().contains(&word.text)
                || built_in.split(' ').any(|known| known == word.text);
            let found = hybrid_ide::prepare_rename(&fixture.workspace, &fixture.path, word.start);
            assert!(is_own || found == Ok(word.range()), "{:?} in {:?}", word, fixture.path);
        }
    }
}
