use crate::support::{fault, quiet};

fault!(unknown_in_property, "automaton A { output level: clock; }\ncheck c: A always levle > 0;", "levle" => "level");
fault!(twin_in_property, "automaton A { var t: clock; }\ncheck c: A as a || A as b always t > 0;", "always t" => "always a.t");
fault!(unknown_place, "automaton A { location Idle { init; } }\ncheck c: A reaches at(A.Idel);", "Idel" => "Idle");
fault!(mode_on_its_own, "mode M {}\ncheck c: M always true;", "mode" => "agent");
fault!(negative_horizon, "automaton A {}\ncheck c: A always true within -1;", "-1" => "0");
fault!(empty_range, "automaton A(k) {}\ncheck c: A(k) always true for k in [2, 1];", "[2, 1]" => "[1, 1]");
fault!(range_without_effect, "const K = 1;\nautomaton A { var t: clock; inv t <= K; }\ncheck c: A always t < 2 for K in [1, 3];", "K = 1" => "K in [0, 1]");
fault!(range_hides_a_constant, "automaton A { const k in [0, 1]; }\ncheck c: A always k < 2 for k in [1, 3];", " for k in [1, 3]" => "");
fault!(automata_do_not_fit, "automaton A { output n: int; }\nautomaton B { output m: int; action go; }\ncheck c: A refines B;", "A refines B" => "A refines B[m := n] \\ {go}");
fault!(modes_do_not_fit, "mode A { input x: real; exit done; }\nmode B { input y: real; exit finished; }\ncheck c: A refines B;", "refines B" => "refines B[y := x, finished := done]");
fault!(contract_does_not_fit, "automaton A { input n: int; }\ncontract C { output n: int; guarantee n > 0; }\ncheck c: A satisfies C;", "input" => "output");
fault!(environment_conflicts, "automaton A { output n: int; }\nautomaton E { output n: int; }\ncontract C { environment E; }\ncheck c: A satisfies C;", "E { output" => "E { input");
fault!(assumption_on_an_output, "contract C { output n: int; assume n > 0; }", "assume" => "guarantee");
fault!(using_an_absent_part, "automaton Tank {}\nautomaton B {}\ncontract C {}\ncheck c: Tank || B satisfies C using Tnak: C;", "Tnak" => "Tank");
fault!(system_as_contract, "automaton A {}\ncheck c: A satisfies A;", "satisfies" => "refines");

#[test]
fn a_property_names_private_variables_places_and_unknowns() {
    quiet(
        "const k in [1, 2]; mode Inner { var c: clock; submode Hold; edge default -> Hold; }
         agent Control { submode Normal = Inner; edge start -> Normal; }
         check c: Control always at(Control.Normal.Hold) => Normal.c < k + p for p in [0, 1];",
    );
}
