use hybrid_ide::hover;

use crate::support::Fixture;

/// Without the fences of its code.
#[track_caller]
fn shows(text: &str, expected: &str) {
    let mut fixture = Fixture::new(text);
    let markdown =
        hover(&mut fixture.workspace, &fixture.path, fixture.offset).map(|it| it.markdown);
    let plain = markdown.unwrap_or_default().replace("```hybrid\n", "").replace("\n```", "");
    assert!(plain == expected, "{plain}");
}

#[test]
fn constants_show_their_values() {
    shows("/// Seconds.\nconst T = 4; const R = ‸T;", "const T = 4\n\nSeconds.");
    shows("const T = 4; const ‸R = 1 / T;", "const R = 1 / T  // = 0.25");
    shows("const ‸R = 0.065 * sqrt(10);", "const R = 0.065 * sqrt(10)  // ≈ 0.205548");
    shows("const ‸R = 1 / 3;", "const R = 1 / 3  // ≈ 0.333333");
    shows("const a = 9; mode M { const a = 1 + 1; const ‸b = a * a; }", "const b = a * a  // = 4");
    shows("const p = 9; mode M(p) { const ‸b = p * 2; }", "const b = p * 2");
    shows("mode M { const a = b; const ‸b = a; }", "const b = a");
    shows("const u in [0, 1]; const ‸b = u * 2;", "const b = u * 2");
}

#[test]
fn a_variable_shows_its_declaration_and_its_wiring() {
    let parts = "automaton Tank {\n  /// In metres.\n  output h, level: real in [6, 7];\n}";
    shows(
        &format!(
            "{parts} automaton Sensor {{ input level: real; inv ‸level > 0; }} system S = Tank || Sensor;"
        ),
        "input level: real\n\nIn metres.\n\nDriven by `Tank`.",
    );
    shows(
        &format!("{parts} automaton Eye {{ input y: real; }} system S = Tank[level := ‸y] || Eye;"),
        "output y: real in [6, 7]\n\nIn metres.\n\nRenamed from `level` of `Tank`. Read by `Eye`.",
    );
    shows("fn f(n: int, x) = ‸n * x;", "n: int");
}

const ARM: &str =
    "component Arm(from, to) { input speed: real; output alarm: bool; entry select; exit start;
    jump select -> start when from <= speed < to do alarm := false; }";
const PORTS: &str =
    "input speed: real;\noutput alarm: bool;\nentry select;\nexit start;\n\nEntry conditions:";

#[test]
fn a_composition_shows_its_interface_and_entry_conditions() {
    let condition = |condition| format!("{PORTS}\n- `select`, by a jump: `{condition}`");
    shows(
        &format!("{ARM} system ‸Armed = Arm(0, 30) + Arm(30, 120);"),
        &format!(
            "system Armed = Arm(0, 30) + Arm(30, 120)\n\n{}",
            condition("0 <= speed and speed < 30 or 30 <= speed and speed < 120")
        ),
    );
    shows(
        &format!("{ARM} system Armed = Arm(0, 30) + ‸Arm(30, 120);"),
        &format!("component Arm(from, to)\n\n{}", condition("30 <= speed and speed < 120")),
    );
    shows(
        &format!("{ARM} check c: Arm(0, 1) ‸+ Arm(1, 2) always true;"),
        &format!(
            "Arm(0, 1) + Arm(1, 2)\n\n{}",
            condition("0 <= speed and speed < 1 or 1 <= speed and speed < 2")
        ),
    );
}

#[test]
fn an_interface_is_known_in_spite_of_errors() {
    shows(
        "automaton W { output x, y: real; output action a; inv x < ; } automaton R { input x, u: real; }
         system S = (W ‸|| R) \\ {y};",
        "W || R\n\ninput u: real;\noutput x, y: real;\noutput action a;",
    );
}

#[test]
fn keywords_are_explained_only_where_they_are_keywords() {
    shows(
        "automaton A { location L; edge L -> L ‸urgent; }",
        "Time cannot pass while this edge, with its partners, is enabled.",
    );
    shows("automaton A { inv ‸urgent; }", "");
    shows("const a = ‸ln(2);", "The natural logarithm. It is undefined at 0 and below.");
}
