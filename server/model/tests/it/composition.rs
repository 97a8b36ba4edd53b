use crate::support::{fault, quiet};

fault!(two_drivers, "automaton A { output n: int; }\nautomaton B { output n: int; }\nsystem S = A || B;", "|| B" => "|| B[n := m]");
fault!(two_senders, "automaton A { output action go; }\nsystem S = A || A;", "|| A" => "|| A \\ {go}");
fault!(two_types, "automaton A { output n: int; }\nautomaton B { input n: real; }\nsystem S = A || B;", "n: int" => "n: clock");
fault!(
    definitions_in_a_circle,
    "automaton Copy { input u: real; output y: real; define y = u; }\nsystem S = Copy[u := a, y := b] || Copy[u := b, y := c] || Copy[u := c, y := a];",
    "y := a" => "y := d"
);
fault!(
    components_await_each_other,
    "component C { input u: bool; output y: bool; entry a; exit b; jump a -> b do y := u'; }\nsystem S = C || C[u := y, y := u];",
    "u'" => "u"
);
fault!(rename_clash, "automaton A { output m, n: int; }\nsystem S = A[m := n];", "[m := n]" => "[m := n, n := m]");
fault!(rename_of_nothing, "automaton A { output level: int; }\nsystem S = A[levle := n];", "levle" => "level");
fault!(hidden_input, "automaton A { input n: int; }\nsystem S = A \\ {n};", "input" => "output");
fault!(component_beside_automaton, "automaton A {}\ncomponent C {}\nsystem S = A || C;", "component" => "agent");
fault!(serial_automata, "automaton A {}\nsystem S = A + A;", "+" => "||");
fault!(synchronised_on_nothing, "automaton A { action tick; }\nsystem S = A |[tock]| A;", "tock" => "tick");

#[test]
fn shared_variables_have_many_writers() {
    quiet(
        "automaton A(id: int) { shared lock: int = 0; location L { init; } edge L -> L do lock := id; } system S = A(1) || A(2);",
    );
}
