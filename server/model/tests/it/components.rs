use hybrid_model::component::Kind;

use crate::support::{diagnostics, fault, part, quiet};

fault!(
    serial_entries_overlap,
    "component Arm(from, to) {\n input speed: real;\n output alarm: bool;\n entry select;\n exit start;\n jump select -> start when from <= speed < to do alarm := false;\n}\nsystem Armed = Arm(0, 31) + Arm(30, 120);",
    "31" => "30"
);
fault!(
    serial_flows_overlap,
    "component Rise(limit) {\n output x: real;\n entry a;\n exit b;\n flow a -> b when x <= limit do der(x) == 1;\n}\ncomponent Fall {\n output x: real;\n entry a;\n exit b;\n flow a -> b when x > 2 do der(x) == -1;\n}\nsystem S = Rise(3) + Fall;",
    "Rise(3)" => "Rise(2)"
);
fault!(
    overlap_through_a_hidden_variable,
    "component A {\n input u: real;\n var h: real;\n entry a;\n exit b;\n jump a -> b when 0 <= h <= 1 and u == 2 * h;\n}\ncomponent B {\n input u: real;\n entry a;\n exit b;\n jump a -> b when u >= 2;\n}\nsystem S = A + B;",
    "u >= 2" => "u > 2"
);
fault!(
    renaming_merges_entries,
    "component A {\n input n: int;\n entry a, b;\n exit c;\n jump a -> c when n <= 3;\n jump b -> c when 2 * n > 5;\n}\nsystem S = A[a := b];",
    "> 5" => "> 6"
);
fault!(
    deterministic_jumps_overlap,
    "deterministic component A {\n input go: event;\n input u: real;\n entry a;\n exit b, c;\n jump a -> b when go?;\n jump a -> c when u' > 1;\n}",
    "when u' > 1" => "when u' > 1 and not go?"
);
fault!(
    deterministic_flows_overlap,
    "deterministic component A {\n output x: real;\n entry a;\n exit b;\n flow a -> b when x <= 0 do der(x) == 1;\n flow a -> b when x >= 0;\n jump a -> b;\n}",
    "x >= 0" => "x > 0"
);
fault!(
    serial_outputs_differ,
    "component A {\n output x, y: bool;\n entry a;\n exit b;\n jump a -> b;\n}\ncomponent B {\n output x: bool;\n entry b;\n exit c;\n jump b -> c;\n}\nsystem S = A + B;",
    "= A +" => "= A \\ {y} +"
);
fault!(
    parallel_entries_differ,
    "component A {\n entry start;\n exit done;\n jump start -> done;\n}\ncomponent B {\n entry begin;\n exit done;\n jump begin -> done;\n}\nsystem S = A || B;",
    "|| B" => "|| B[begin := start]"
);
fault!(
    parallel_entry_conditions_differ,
    "component A {\n input u, own: real;\n entry a;\n exit b;\n jump a -> b when u > own and own > 1;\n}\ncomponent B {\n input u: real;\n entry a;\n exit b;\n jump a -> b when u >= 1;\n}\nsystem S = A || B;",
    "u >= 1" => "2 * u > 2"
);
fault!(
    only_one_parallel_part_starts_by_a_flow,
    "component A {\n entry a;\n exit b;\n jump a -> b;\n flow a -> b;\n}\ncomponent B {\n entry a;\n exit b;\n jump a -> b;\n}\nsystem S = A || B;",
    " flow a -> b;\n" => ""
);
fault!(
    hidden_location_is_stuck,
    "component A {\n input u: real;\n entry a;\n location l;\n jump a -> l;\n jump l -> l when u' < 5;\n jump l -> l when u' > 5;\n}",
    "u' > 5" => "u' >= 5"
);
fault!(
    update_is_not_always_possible,
    "component A {\n output n: nat;\n entry a;\n location l;\n jump a -> l do n := 3;\n jump l -> l do n := n - 1;\n}",
    "n - 1;" => "n - 1; jump l -> l otherwise;"
);
fault!(
    hiding_an_exit,
    "component A {\n entry a;\n exit b;\n jump a -> b;\n}\nsystem S = A \\ {b};",
    "= A" => "= (A + A[a := b, b := c])"
);
fault!(
    hiding_a_guarded_entry,
    "enum Gear { Low, High }\ncomponent A(wanted: Gear) {\n input gear: Gear;\n entry a;\n exit b;\n jump a -> b when gear == wanted;\n}\nsystem S = (A(Low)) \\ {a};",
    "(A(Low))" => "(A(Low) + A(High))"
);
fault!(
    partner_never_meets_the_entry_condition,
    "component Waits {\n input go: bool;\n entry a;\n exit b;\n jump a -> b when go';\n}\ncomponent Sets {\n output go: bool;\n entry a;\n exit b;\n jump a -> b do go := false;\n}\nsystem S = (Waits || Sets) \\ {a};",
    "go := false" => "go := true"
);
fault!(
    design_lacks_an_output,
    "component A {\n output x: bool;\n entry a;\n exit b;\n jump a -> b;\n}\ncheck c: A \\ {x} refines A;",
    "A \\ {x} refines A" => "A refines A \\ {x}"
);
fault!(
    refinement_changes_a_type,
    "component A {\n output x: int;\n entry a;\n exit b;\n jump a -> b;\n}\ncomponent B {\n output x: real;\n entry a;\n exit b;\n jump a -> b;\n}\ncheck c: A refines B;",
    "x: int" => "x: clock"
);
fault!(
    specification_awaits_more,
    "component A {\n input u: bool;\n output x: bool;\n entry a;\n exit b;\n jump a -> b do x := u;\n}\ncomponent B {\n input u: bool;\n output x: bool;\n entry a;\n exit b;\n jump a -> b do x := u';\n}\ncheck c: A refines B;",
    "A refines B" => "B refines A"
);
fault!(
    specification_lacks_an_entry,
    "component A {\n entry a;\n exit b;\n jump a -> b;\n}\ncheck c: A[a := other] refines A;",
    "a := other" => "b := other"
);

#[test]
fn entry_conditions_pass_through_all_operators() {
    let source = "
        component Low { input u: real; output y: real; entry a; exit b; jump a -> b when u < y and y < 1; }
        component High { input u: real; output y: real; entry a; exit b; jump a -> b when u > 5; }
        component Idle { entry go; exit end; jump go -> end; }";
    let whole = part(source, "((Low + High) \\ {y})[u := v, a := go] || Idle");
    let condition = whole.entries.formula("go".into(), Kind::Jump).unwrap();
    assert_eq!(condition.to_string(), "v > 5 or v < 1");
    assert!(whole.entries.formula("go".into(), Kind::Flow).unwrap().is_false());
    assert!(whole.entries.formula("b".into(), Kind::Jump).unwrap().is_false());
}

#[test]
fn a_mismatch_is_reported_once() {
    let source = "
        component A { input u: real; entry a; exit b; jump a -> b when u > 0; }
        component B { input u: real; entry a; exit b; jump a -> b; }
        system S = (A || B || B) \\ {a};";
    assert_eq!(diagnostics(source).matches("error[").count(), 1);
}

#[test]
fn the_examples_are_quiet() {
    quiet(include_str!("../../../../examples/watchdog.hyb"));
    quiet(include_str!("../../../../examples/robots.hyb"));
    quiet(include_str!("../../../../examples/railway.hyb"));
}
