use std::fmt::Write;

use hybrid_model::core::{self, Control, System};
use indexmap::IndexSet;
use itertools::Itertools;

use crate::support::part;

/// Every control that the steps lead to, with what holds there.
fn describe(system: &dyn System) -> String {
    let starts = system.starts().unwrap();
    let mut controls: IndexSet<Control> =
        starts.iter().map(|start| start.control.clone()).collect();
    let mut text = starts
        .iter()
        .enumerate()
        .map(|(index, start)| format!("start #{index}: {}\n", start.condition))
        .join("");
    let mut next = 0;
    while let Some(control) = controls.get_index(next).cloned() {
        let stay = system.stay(&control).unwrap();
        _ = writeln!(
            text,
            "#{next} {} inv {}; idle {:?}",
            stay.places.iter().join(" "),
            stay.invariant,
            system.idle(&control)
        );
        if let Some(flow) = &stay.flow {
            _ = writeln!(
                text,
                "  flow {:?} loose {:?} with {}; throughout {}; before the end {}",
                flow.rates, flow.loose, flow.constraint, flow.throughout, flow.before_end
            );
        }
        for step in system.steps(&control).unwrap().iter() {
            let target = controls.insert_full(step.target.clone()).0;
            let assigned =
                step.assignments.iter().map(|(var, value)| format!("{var} := {value}")).join(", ");
            _ = writeln!(
                text,
                "  {:?} -> #{target} when {} do [{assigned}] choose {:?} with {}",
                step.kind, step.guard, step.chosen, step.constraint
            );
        }
        next += 1;
    }
    text
}

macro_rules! lowered {
    ($name:ident, $system:expr, $source:expr) => {
        #[test]
        fn $name() {
            let system = core::lower(&part($source, $system)).unwrap();
            insta::assert_snapshot!(insta::internals::AutoName, describe(&*system), $source);
        }
    };
}

lowered!(
    implicit_equations_are_solved,
    "A",
    "automaton A { const m in [1, 2]; var a, b, c, d, e, f: real; var t: clock;
       flow m * der(a) == 1 - a, der(b) + der(c) == 1, der(b) - der(c) == a, der(d) in [1, 2], der(e) == der(d), t <= 3;
       flow a < 0 => der(f) == 1, a >= 0 => der(f) == -f; }"
);
lowered!(
    a_variable_keeps_the_value_of_its_last_definition,
    "A",
    "automaton A { var t: clock; output y: real;
       location Follow { init; define y = 2 * t; inv y <= 4; } location Hold { flow der(y) == 0; }
       edge Follow -> Hold do t := 0; edge Hold -> Follow urgent when t >= 1; }"
);
lowered!(
    ignore_yields_to_an_edge_that_every_invariant_allows,
    "Sender || Receiver",
    "automaton Sender { output n: int = 0; output action go; location L { init; } edge L -> L on go do n' in [n, n + 1]; }
     automaton Receiver { input n: int; input action go; location Wait { init; } location Done { inv n >= 2; } edge Wait -> Done on go; ignore go; }"
);
lowered!(
    a_substructure_starts_afresh_and_must_be_final,
    "A",
    "automaton Sub { input n: int; var c: clock; location Even { init n == 0; final c >= 1; } location Odd { init n != 0; } }
     automaton A { var n: int = 0; location Out { init; } location In { contains Sub; } edge Out -> In do n := 1 - n; edge In -> Out; }"
);
lowered!(
    a_whole_step_runs_until_control_rests,
    "A",
    "mode Work { output n: int; var c: clock; entry go; exit done; submode One; submode Two { inv c <= 1; }
       edge go -> One when n < 2 do n := n + 1; edge go -> Two otherwise; edge One -> Two; edge Two -> done when c >= 1 do n := 2 * n; }
     agent A { output n: int = 0; submode W = Work; submode Pause; edge start, W.done -> W.go; edge W -> Pause; edge Pause -> W; }"
);
lowered!(
    an_open_mode_is_entered_and_left,
    "M",
    "mode M { input u: int; output n: int; var k: int = 3; entry go; exit done; submode A; edge go -> A do n := k; edge A -> done when u > n; }"
);

#[test]
fn an_undefined_initial_value_is_no_empty_start() {
    let source = "automaton A(low) { const k in [low, 1]; var x: discrete real = sqrt(k); }";
    let starts = |system| core::lower(&part(source, system)).unwrap().starts();
    assert_eq!(starts("A(-1)").unwrap_err().0, "`sqrt(A.k)` may be undefined in an initial state");
    assert_eq!(starts("A(0)").unwrap().len(), 1);
}

#[test]
fn an_endless_step_is_refused() {
    let source = "mode Pass { entry go; exit done; edge go -> done; }
                  agent A { submode P = Pass; edge start, P.done -> P.go; }";
    let system = core::lower(&part(source, "A")).unwrap();
    let refusal = system.steps(&system.starts().unwrap()[0].control).unwrap_err();
    assert!(refusal.0.contains("before control rests"), "{refusal}");
}
