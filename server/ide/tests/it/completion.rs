use hybrid_ide::{Completion, completions, signature};

use crate::support::Fixture;

fn choices(text: &str) -> Vec<Completion> {
    Fixture::new(text).ask(completions).unwrap().choices
}

/// `expected` lists the labels in order. If it ends in `…`, it lists the first ones.
#[track_caller]
fn offers(text: &str, expected: &str) {
    let labels =
        choices(text).into_iter().map(|choice| choice.label).collect::<Vec<_>>().join(", ");
    match expected.strip_suffix('…') {
        Some(first) => assert!(labels.starts_with(first), "{labels}"),
        None => assert_eq!(labels, expected),
    }
}

const PARTS: &str = "automaton Tank(area) { input flow_in: real; output level: real; var t: clock; action spill; location Full; }
    mode Ramp { entry go; exit done; } contract Safe {} const k in [0, 1];\n";

#[test]
fn statements_depend_on_the_block() {
    offers("‸", "automaton, component, …");
    offers("const a = 1;\nauto‸\nconst b = 1;", "automaton, …");
    offers("contract C { ‸ }", "input, output, const, environment, assume, guarantee");
    offers(
        "deterministic component C {\n  j‸\n",
        "input, output, var, const, entry, exit, location, jump, flow",
    );
    offers("automaton A { location L { ‸ } }", "flow, inv, define, init, final, contains, ignore");
    offers("automaton A { location L { init; } ‸ }", "input, output, shared, …");
}

#[test]
fn nothing_is_offered_for_new_names_comments_and_numbers() {
    for text in [
        "automaton ‸",
        "mode M { var ‸ }",
        "mode M { // ‸\n }",
        "/* ‸ */",
        "const a = 1‸;",
        "const a = 1.‸;",
        "enum E { ‸ }",
        "fn f(‸",
    ] {
        offers(text, "");
    }
}

#[test]
fn values_come_nearest_first() {
    offers(
        "const k = 1; automaton A(p) { var x: real; location L; inv x < ‸ }",
        "p, x, k, sqrt, …",
    );
    offers("const k = 1; automaton A(p) { var x: real; const c = ‸ }", "p, k, sqrt, …");
    offers(
        "mode M { var x: real; submode S { var y: real; flow der(x) == ‸; } submode T { var z: real; } }",
        "x, y, der, any, …",
    );
    offers("mode M { var x: real; var n: int; var t: clock; flow der(‸) == 1; }", "x");
    offers("enum G { Low, High } const c = G.‸", "Low, High");
    offers(
        "enum H { Low } enum G { Low, Top } mode M { var g: G; inv g == ‸ }",
        "G.Low, Top, g, …",
    );
    offers("enum G { Low } mode M { var x: ‸ }", "G, real, clock, discrete real, bool, int, nat");
    offers("mode M {\n  var x: real;\n  inv x < 1\n  inv ‸\n}", "x, …");
}

#[test]
fn steps_are_completed_clause_by_clause() {
    let automaton = |step| {
        format!(
            "automaton A {{ input u: real; var x: real; action a; location L, M; edge {step} }}"
        )
    };
    offers(&automaton("‸"), "L, M");
    offers(&automaton("L -> M ‸"), "urgent, on, when, otherwise, do");
    offers(&automaton("L -> M on ‸"), "a");
    offers(&automaton("L -> M on a ‸"), "when, otherwise, do");
    offers(&automaton("L -> M when x > 0 ‸"), "do, and, or, in");
    offers(&automaton("L -> M do x := min(1, 2), ‸"), "x");
    offers(&automaton("L -> M do x := if u > 0 ‸"), "then, …");
    offers("component C { entry a; exit b; location c; flow ‸ }", "a, c");
    offers("component C { entry a; jump a -> a ‸ }", "when, otherwise, do");
    offers(&format!("{PARTS} agent G {{ submode S = Ramp; edge ‸ }}"), "S, start, default");
    offers(&format!("{PARTS} agent G {{ submode S = Ramp; edge start -> S.‸ }}"), "go");
    offers(&format!("{PARTS} agent G {{ submode S = Ramp; edge S.d‸ -> S; }}"), "done");
}

#[test]
fn compositions_offer_what_fits() {
    let offers = |text, expected| offers(&format!("{PARTS}{text}"), expected);
    offers("system S = Tank(1) || ‸", "Tank");
    offers("agent G { submode S = ‸ }", "Ramp");
    offers("system S = Tank(‸", "k, sqrt, …");
    offers("system S = Tank(1)[‸", "flow_in, level, spill");
    offers("system S = Ramp || (Tank(1)[level := h] as a) \\ {‸};", "h, spill");
    offers("system S = Tank(1) |[‸", "spill");
    offers("automaton V { output q: real; } system S = V || Tank(1)[flow_in := ‸];", "q, …");
}

#[test]
fn checks_know_their_subject() {
    let offers = |text, expected| offers(&format!("{PARTS}check c: {text}"), expected);
    offers("Tank(1) ‸", "always, reaches, satisfies, refines, dominates, bisimilar, as");
    offers("Tank(1) always ‸", "flow_in, level, t, Tank, k, at, …");
    offers("Tank(1) as a || Tank(2) as b always 0 < b.‸", "flow_in, level, t");
    offers("Tank(1) as a reaches at(‸);", "Full, a");
    offers("Tank(1) satisfies ‸", "Safe");
    offers("Tank(1) as a || Tank(2) satisfies Safe using ‸", "Tank, a");
    offers("Tank(1) refines Tank(2) by ‸", "direct, compositionality, assume_guarantee");
    offers("Tank(1) dominates Tank(2) on ‸", "flow_in, level, t, Tank");
    offers("Tank(1) always level > 0 within 3 ‸", "for, expect refuted");
    offers("Tank(1) always level > 0 for ‸", "k");
}

#[test]
fn other_files_offer_their_paths_and_definitions() {
    let others =
        "\n//- lib/plant.hyb\nautomaton Plant {}\n//- twin.hyb\nautomaton Other {} const S = 1;";
    offers(&format!("import \"‸\";{others}"), "lib/plant.hyb, twin.hyb");
    offers(&format!("import \"li‸{others}"), "lib/plant.hyb, twin.hyb");
    let mut fixture = Fixture::new(&format!("system S = Pl‸;{others}"));
    let [choice] = &fixture.ask(completions).unwrap().choices[..] else { panic!() };
    fixture.apply(choice.import.as_slice());
    assert_eq!(fixture.text(), "import \"lib/plant.hyb\";\n\nsystem S = Pl;\n");
}

#[test]
fn arguments_become_placeholders_unless_they_are_there() {
    assert_eq!(
        choices(&format!("{PARTS}system S = T‸"))[0].snippet.as_deref(),
        Some("Tank(${1:area})")
    );
    assert_eq!(choices(&format!("{PARTS}system S = T‸(1);"))[0].snippet, None);
}

#[test]
fn the_skeleton_of_each_block_is_a_sound_model() {
    for choice in &choices("‸")[..5] {
        let mut text = choice.snippet.clone().unwrap().replace("$0", "");
        for stop in 1..9 {
            let opening = format!("${{{stop}:");
            let Some(start) = text.find(&opening) else { continue };
            let default = text[start + opening.len()..].split('}').next().unwrap().to_owned();
            text = text
                .replace(&format!("{opening}{default}}}"), &default)
                .replace(&format!("${stop}"), &default);
        }
        assert_eq!(Fixture::new(&text).diagnostics(), [], "{text}");
    }
}

#[test]
fn signature_help_follows_the_innermost_call() {
    let active = |text: &str| {
        let help =
            Fixture::new(&format!("automaton P(id: int, delay) {{}}\n{text}")).ask(signature)?;
        Some(format!(
            "{} at {}",
            help.label,
            &help.label[help.parameters.get(help.active)?.clone()]
        ))
    };
    assert_eq!(active("system S = P(‸").unwrap(), "automaton P(id: int, delay) at id: int");
    assert_eq!(
        active("system S = P(min(1, 2), (3 + ‸));").unwrap(),
        "automaton P(id: int, delay) at delay"
    );
    assert_eq!(active("system S = P(min(1, 2, 3‸));").unwrap(), "min(a, b) at b");
    assert_eq!(active("system S = P(1, 2) ‸"), None);
    assert_eq!(active("system S(‸) = P;"), None);
}
