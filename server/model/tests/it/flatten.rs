use hybrid_model::flatten;

use crate::support::{part, quiet};

/// The flat file, which must stand on its own.
fn flat(source: &str, system: &str) -> String {
    let text = flatten(&part(source, system)).unwrap();
    quiet(&text);
    text
}

#[test]
fn thermostat() {
    insta::assert_snapshot!(flat(
        include_str!("../../../../examples/thermostat.hyb"),
        "Lingering(2)"
    ));
}

#[test]
fn water_tank() {
    let text = flat(
        include_str!("../../../../examples/water_tank.hyb"),
        "Surroundings || Switched(5.75, 7.75)",
    );
    assert!(text.contains("edge Normal_Filling_Open -> Normal_Draining_Closing urgent on close when level + error >= 7.75;"), "{text}");
}

#[test]
fn enums_constants_twins_and_choices() {
    let source = "enum Gear { Low, Mid, High } const leak in [0, 1];
        automaton Box { const k in [1, 2]; var gear: Gear; var t: clock in [0, k]; var x: real; flow der(x) in [-leak, 1];
          location Run { init gear != High; final gear == Mid; } location Never;
          edge Run -> Run when t > k do gear' != gear, x := any; edge Run -> Never when k > 2; }
        automaton Car { location Drive { init; contains Box as front || Box as rear; } location Park; edge Drive -> Park; edge Park -> Drive; }";
    insta::assert_snapshot!(flat(source, "Car"));
}

#[test]
fn only_automata() {
    assert_eq!(
        flatten(&part("agent A {}", "A")).unwrap_err().0,
        "only automata can be flattened, and `A` is an agent"
    );
}
