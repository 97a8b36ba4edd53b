use crate::support::{fault, quiet};

fault!(
    input_refused_in_a_location,
    "automaton A {\n input action stop;\n location Run { init; }\n location Halt;\n edge Run -> Halt on stop;\n}",
    "location Halt;" => "location Halt { ignore stop; }"
);
fault!(
    input_refused_in_a_state,
    "automaton A {\n input action go;\n var t: clock;\n location L { init; }\n edge L -> L on go when t < 2;\n edge L -> L on go when t > 2;\n}",
    "t > 2" => "2 * t >= 4"
);
fault!(
    input_refused_by_the_target,
    "automaton A {\n input action go;\n var n: nat = 0;\n location L { init; inv n <= 3; }\n edge L -> L on go do n := n + 1;\n}",
    "n + 1" => "min(3, n + 1)"
);
fault!(
    input_refused_until_final,
    "automaton B { location Busy { init; } }\nautomaton A {\n input action go;\n location L { init; contains B; }\n edge L -> L on go;\n}",
    "Busy { init; }" => "Busy { init; final; }"
);
fault!(
    edges_overlap,
    "deterministic automaton A {\n input speed: real;\n location L { init; }\n edge L -> L when speed <= 30;\n edge L -> L when speed >= 30;\n}",
    ">= 30" => "> 30"
);
fault!(
    curved_guards_overlap,
    "deterministic automaton A {\n input x, y: real;\n location L { init; }\n edge L -> L when x^2 + y^2 < 1;\n edge L -> L when x + y > 1.4;\n}",
    "1.4" => "1.5"
);
fault!(
    overlap_of_one_instance,
    "deterministic automaton A(k) {\n input n: int;\n location L { init; }\n edge L -> L when n < k;\n edge L -> L when n > 3;\n}\nsystem S = A(5);",
    "A(5)" => "A(4)"
);
fault!(
    overlap_for_some_value_of_a_constant,
    "deterministic automaton A {\n const k in [0, 2];\n input x: real;\n location L { init; }\n edge L -> L when x < k;\n edge L -> L when x > 1;\n}",
    "[0, 2]" => "[0, 1]"
);
fault!(
    undecided_overlap,
    "deterministic automaton A {\n input x: real;\n location L { init; }\n edge L -> L when sin(exp(x))^2 + cos(exp(x) + 2 * pi)^2 > 1;\n edge L -> L when x > 0;\n}",
    "when x > 0" => "otherwise"
);
fault!(
    real_without_a_rate,
    "automaton A {\n output x: real;\n location Up { init; flow der(x) == 1; }\n location Rest;\n}",
    "Rest;" => "Rest { flow der(x) == any; }"
);
fault!(
    definitions_in_a_circle,
    "automaton A {\n output x, y: real;\n define x = y + 1;\n location L { init; define y = 2 * x; }\n}",
    "2 * x" => "2"
);
fault!(
    substructure_lacks_a_variable,
    "automaton B { input level: int; }\nautomaton A { var levle: int; contains B; }",
    "levle" => "level"
);
fault!(
    substructure_writes_an_input,
    "automaton B { output n: int; }\nautomaton A { input n: int; contains B; }",
    "input" => "var"
);
fault!(
    substructure_initialises_the_parent,
    "automaton B { output n: int = 0; }\nautomaton A { output n: int; contains B; }",
    " = 0" => ""
);

#[test]
fn an_invariant_narrows_the_states_that_must_accept() {
    quiet(
        "automaton A { input action go; var t: clock; location L { init; inv t <= 2; } edge L -> L on go when t <= 2; }",
    );
}

#[test]
fn edges_on_different_actions_may_overlap() {
    quiet(
        "deterministic automaton A { action a, b; location L { init; } edge L -> L on a; edge L -> L on b; edge L -> L; }",
    );
}

#[test]
fn a_rate_may_come_from_either_level() {
    quiet(
        "automaton Up { output x, y: real; flow der(x) == 1; }
         automaton A { output x, y: real; flow der(y) == 0; location L { init; contains Up; } }",
    );
}
