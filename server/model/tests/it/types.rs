use crate::support::{fault, quiet};

fault!(number_as_condition, "automaton A { var n: int; inv n + 1; }", "n + 1" => "n > 1");
fault!(condition_as_number, "automaton A { var b: bool; inv b + 1 > 0; }", "b + 1" => "(if b then 1 else 0)");
fault!(enums_of_two_kinds, "enum A { X }\nenum B { Y }\nconst same = X == Y;", "== Y" => "== A.X");
fault!(enum_in_arithmetic, "enum A { X }\nconst k = X < 1;", "X < 1" => "X == X");
fault!(fraction_for_int, "automaton A { var n: int; location L { init; } edge L -> L do n := n / 2; }", "n / 2" => "n * 2");
fault!(negative_nat, "automaton A { var n: nat = -1; }", "-1" => "1");
fault!(fraction_as_argument, "automaton A(id: int) {}\nsystem S = A(1.5);", "1.5" => "3 / 3");
fault!(argument_count, "automaton A(low, high) {}\nsystem S = A(1);", "(1)" => "(1, 2)");
fault!(fault_of_one_instance, "automaton A(k) { var n: int = k; }\nsystem S = A(0.5);", "0.5" => "5");
fault!(variable_in_constant, "automaton A { var x: clock; const k = x; }", "= x" => "= 1");
fault!(undefined_constant, "const k = 1 / (2 - 2);", "2 - 2" => "2 - 1");
fault!(rate_of_discrete, "automaton A { var x: discrete real; flow der(x) == 1; }", "discrete real" => "real");
fault!(rate_of_clock, "automaton A { var t: clock; flow der(t) == 2; }", "== 2" => "== 1");
fault!(rate_in_invariant, "automaton A { var x: real; flow der(x) == any; inv der(x) > 0; }", "inv" => "flow");
fault!(next_value_in_guard, "automaton A { var n: int; location L { init; } edge L -> L when n' > n; }", "when" => "do");
fault!(update_without_next_value, "automaton A { var n: int; location L { init; } edge L -> L do n == 1; }", "==" => ":=");
fault!(event_in_automaton, "automaton A { output e: event; }", "event" => "bool");
fault!(event_as_value, "component C { input e: event; entry a; exit b; jump a -> b when e; }", "when e" => "when e?");
fault!(initial_value_in_component, "component C { output n: int = 0; }", " = 0" => "");
fault!(assigned_input, "automaton A { input n: int; location L { init; } edge L -> L do n := 1; }", "input" => "output");
fault!(constrained_input, "automaton A { input n: int; location L { init; } edge L -> L do n' > 1; }", "input" => "shared");
fault!(rate_of_input, "automaton A { input u: real; flow der(u) == 1; }", "input" => "output");
fault!(defined_input, "automaton A { input u: real; define u = 1; }", "input" => "output");
fault!(input_with_initial_value, "automaton A { input n: int = 0; }", " = 0" => "");

#[test]
fn a_flow_may_read_the_rate_of_an_input() {
    quiet("automaton A { input u: real; output x: real; flow der(x) == 2 * der(u); }");
}

#[test]
fn an_untyped_function_keeps_whole_numbers_whole() {
    quiet(
        "fn next(v) = min(v + 1, 5); automaton A { var n: nat = 0; location L { init; } edge L -> L do n := next(n); }",
    );
}
