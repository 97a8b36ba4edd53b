use crate::support::{fault, quiet};

fault!(
    entry_not_covered,
    "mode M {\n input x: real;\n entry go;\n submode A;\n edge go -> A when x < 5;\n edge go -> A when x > 5;\n}",
    "when x > 5" => "otherwise"
);
fault!(
    exit_of_a_submode_not_covered,
    "mode Work { exit done; submode A; edge default -> A; edge A -> done; }\nagent M {\n submode W = Work;\n edge start -> W;\n}",
    "edge start -> W;" => "edge start, W.done -> W;"
);
fault!(agent_that_cannot_start, "agent M {\n var n: int = 1;\n submode A;\n edge start -> A when n > 1;\n}", "= 1" => "= 2");
fault!(
    no_history_and_no_default,
    "mode Work { entry go; submode A; edge go -> A; }\nagent M {\n submode W = Work;\n edge start -> W;\n}",
    "-> W;" => "-> W.go;"
);
fault!(
    restarted_after_an_interrupt,
    "mode Work { entry go; submode A; edge go -> A; }\nagent M {\n submode W = Work;\n submode Pause;\n edge start -> W.go;\n edge W -> Pause;\n edge Pause -> W.go;\n}",
    "Pause -> W.go" => "Pause -> W"
);
fault!(
    innermost_submode_without_a_rate,
    "agent M {\n output x: real;\n submode Outer {\n  submode Up { flow der(x) == 1; }\n  submode Rest;\n  edge default -> Up;\n }\n edge start -> Outer;\n}",
    "output x: real;" => "output x: real; flow der(x) <= 1;"
);
fault!(
    instance_without_a_rate,
    "mode Idle { output x: real; }\nagent M {\n output x: real;\n submode I = Idle;\n edge start -> I;\n}",
    "Idle { output x: real;" => "Idle { output x: real; define x = 0;"
);
fault!(
    interrupts_overlap,
    "deterministic agent M {\n input x: real;\n submode A;\n edge start -> A;\n edge A -> A when x >= 1;\n edge A -> A when x <= 1;\n}",
    "x <= 1" => "x < 1"
);
fault!(edge_into_an_entry, "mode M { entry go; exit done; edge go -> go; }", "-> go" => "-> done");
fault!(unknown_point, "mode W { entry begin; exit done; edge begin -> done; }\nmode M { entry go; submode A = W; edge go -> A.begni; edge A.done -> A; }", "begni" => "begin");
fault!(automaton_as_submode, "automaton W {}\nmode M { submode A = W; }", "automaton" => "mode");
fault!(urgent_edge, "agent M { submode A; edge start -> A; edge A -> A urgent; }", " urgent" => "");

#[test]
fn a_finished_submode_may_start_afresh() {
    quiet(
        "mode Work { entry go; exit done; submode A; edge go -> A; edge A -> done; }
         agent M { submode W = Work; submode Pause; edge start, Pause -> W.go; edge W.done -> Pause; }",
    );
}

#[test]
fn points_and_variables_of_a_submode_can_be_renamed() {
    quiet(
        "mode Ramp { output x: real; entry go; submode A { flow der(x) == 1; } edge go -> A; }
         agent M { output y: real; submode R = Ramp[x := y, go := begin]; edge start -> R.begin; }",
    );
}
