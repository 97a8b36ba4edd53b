//! Goals that are reached in ways which an enclosure may overlook, and goals that a simulation seems
//! to reach but no run does.

use super::{Question, Tally};

/// The body of an automaton with the outputs `x` and `y`, a goal, and a horizon.
type Trap = (&'static str, &'static str, Option<f64>);

const REACHED: &[Trap] = &[
    // Solutions that are not unique.
    ("init x == 0 and y == 0; flow der(x) == sqrt(abs(x)), der(y) == 0;", "x > 0.2", Some(2.0)),
    ("init x == 0 and y == 0; flow der(x) == sqrt(x), der(y) == 0; inv x >= 0;", "x > 0.2", None),
    ("init x == 0 and y == 0; flow der(x) == y, der(y) == abs(x)^0.5; inv x >= 0;", "x > 0.01", None),
    ("init x == 0 and y == 0; flow der(x)^2 <= x, der(y) == 0;", "x > 0.1", None),
    ("init x == 0 and y == 0; flow der(x)^2 <= x, der(y) == 0;", "x > 0.1", Some(2.0)),
    ("init x <= 0 and y <= 0; flow der(x) == sqrt(max(0, y)), der(y) == sqrt(max(0, x));", "x > 0.1", None),
    // Borders that are touched and not crossed.
    ("init x == 0 and y == 1; flow der(x) == y, der(y) == -x; inv x <= 1;", "x < -0.9", None),
    ("init x == 0 and y == 1; flow der(x) == y, der(y) == -x;", "x >= 1", Some(2.0)),
    ("init x == 1 and y == 0; flow der(x) == -y^3, der(y) == 1; inv x <= 1;", "y > 1", None),
    ("init x == 1 and y == -1; flow der(x) == y * y * 3, der(y) == 1; inv x <= 2 or y >= 0;", "y > 1", None),
    (
        "location A { init x == 0 and y == 1; flow der(x) == y, der(y) == -x; }
         location B { flow der(x) == 1, der(y) == 0; } edge A -> B when x >= 1;",
        "x > 2",
        None,
    ),
    // An urgent edge that its target disables, or that a strict guard never enables in time.
    (
        "location A { init x == 0 and y == 0; flow der(x) == 3 - x, der(y) == x; }
         location B { flow der(x) == 0, der(y) == 0; inv y >= 2; } edge A -> B urgent when x >= 1;",
        "x > 2 and at(A.A)",
        None,
    ),
    (
        "location A { init x == 0 and y == 0; flow der(x) == 3 - x, der(y) == 0; }
         location B { flow der(x) == 0, der(y) == 0; } edge A -> B urgent when x > 1;",
        "x >= 1",
        None,
    ),
    (
        "input u: real; location A { init x == 0 and y == 0; flow der(x) == 3 - x, der(y) == 0; }
         location B { flow der(x) == 0, der(y) == 0; } edge A -> B urgent when x + u >= 1;",
        "x > 2.9",
        None,
    ),
    // A flow that holds only before its end.
    ("init x == 0 and y == 0; flow der(x) == 2 - x, der(y) == 0, x < 1;", "x == 1", None),
    // Slow changes that look like rest.
    ("init x == 1e-30 and y == 1; flow der(x) == x * (1 - x), der(y) == -y;", "x > 0.5", None),
    ("init x == 0 and y == 1; flow der(x) == 1e-12 * (1 + x * x), der(y) == -y;", "x > 1", None),
    ("init x == 1 and y == 0; flow der(x) == 1 / (1 + y), der(y) == 1;", "x > 100", None),
    ("init x == -1 and y == 0; flow der(x) == x * x + 1e-9, der(y) == 0; inv x <= 3;", "x > 1", None),
    ("init x == 0 and y == 0; flow der(x) == exp(-(y - 500)^2) - x / 9, der(y) == 1;", "x > 1", None),
    ("init x == 1 and y == 0; flow der(x) == y + 1e-7 * x, der(y) == -x;", "x > 2", None),
    (
        "var n: int = 0; location A { init x == 0 and y == 0; flow der(x) == -x, der(y) == 1; inv y <= 1; }
         edge A -> A when y >= 1 do y := 0, n := n + 1, x := if n == 100000 then 9 else x + 1;",
        "x > 5",
        None,
    ),
    // What is brief, or in a small part of the start.
    ("init x == 0 and y == 0; flow der(x) == 1e6 * exp(-1e12 * (y - 0.7)^2), der(y) == 1;", "x > 1.7", Some(1.0)),
    ("init x == 0 and 0 <= y <= 1; flow der(x) == 1 / (1e-9 + (y - 0.3137)^2) / 1e8 - x, der(y) == 0;", "x > 9", None),
    ("init x == 0 and 0 <= y <= 1; flow der(x) == (if y == 0.3 then 5 else 0) - x, der(y) == 0;", "x > 4", None),
    // Inputs that must vary, and may jump.
    ("input u: real; init x == 0 and y == 0; inv -1 <= u <= 1; flow der(x) == u * y, der(y) == u;", "x > 0.49", Some(1.0)),
    (
        "input u, w: real; init x == 0 and y == 0; inv u * u + w * w <= 1 and -1 <= y <= 1;
         flow der(x) == w * y, der(y) == u;",
        "x > 3 and y == 0",
        None,
    ),
    (
        "input u: real; location A { init x == 0 and y == 0; flow der(x) == -x, der(y) == 0; inv u >= 1; }
         location B { flow der(x) == -u * x - u, der(y) == 0; inv u <= 1; } edge A -> B;",
        "x > 1",
        Some(1.0),
    ),
    (
        "input on_duty: bool; init x == 0 and y == 0;
         flow der(x) == if on_duty then 1 - x else 0, der(y) == if on_duty then 0 else x;",
        "x > 0.9 and y > 5",
        None,
    ),
    ("init x == 0 and y == 0; flow der(x) == y * y - x, der(y) == any; inv y * x <= 1;", "x > 100", Some(1.0)),
    ("init x == 1 and y == 0; flow der(x) + der(y) == -x, der(y) in [-2, 0];", "x > 1.5", None),
    // Steps that take no time, and go round.
    (
        "location A { init x == 1 and y == 0; flow der(x) == -x * x, der(y) == 0; }
         edge A -> A when x < 1000 do x := x + 1e-3 * x;",
        "x > 999",
        Some(0.0),
    ),
    (
        "location A { init x == 1 and y == 0; flow der(x) == -x, der(y) == 0; }
         location B { flow der(x) == x, der(y) == 0; inv x <= 0.5; } edge A -> B do y := y + 1; edge B -> A;",
        "y > 1000 and x == 0.5",
        Some(1.0),
    ),
    (
        "location A { init x == 1 and y == 0; flow der(x) == -x, der(y) == 0; }
         edge A -> A do x := y, y := x;",
        "y > 0.9 and x < 0.1",
        Some(0.001),
    ),
    // Rounding.
    ("init 0 <= x <= 1 and y == 0; flow der(x) == 1 + x * x, der(y) == 0;", "x <= 0", Some(0.5)),
    ("init x == 0.1 and y == 0.2; flow der(x) == x * (y + 0.1 - 0.3) + x, der(y) == 0;", "x + y == 0.3", Some(0.0)),
    ("init x == 1e17 and y == 0; flow der(x) == 1 + y * y, der(y) == 0;", "x > 1e17", Some(1.0)),
    ("init x == 1e-320 and y == 0; flow der(x) == x, der(y) == 0;", "x > 1", Some(800.0)),
];

const MISSED: &[Trap] = &[
    ("init x == 1 and y == 0; flow der(x) == -x, der(y) == 0;", "x <= 0", None),
    ("init x == 0 and y == 1; flow der(x) == y, der(y) == -x;", "x > 1", None),
    ("init x == 0 and y == 1; flow der(x) == y, der(y) == -x;", "x * x + y * y != 1", None),
    ("init x == 0 and y == 1; flow der(x) == y, der(y) == -x; inv x < 1;", "y < 0", None),
    ("init x == 0 and y == 1; flow der(x) == y, der(y) == -x; inv x <= 1 - 1e-13;", "y < 0", None),
    ("init x == 0 and y == 0; flow der(x) == exp(x), der(y) == 1; inv x != 1;", "x > 1", None),
    ("init x == 0 and y == 0; flow der(x) == x * x + 1, der(y) == 1;", "y > 1.571", None),
    ("init x == 0 and y == 0; flow der(x) == 2 - x, der(y) == 0; inv x < 1;", "x >= 1", None),
    (
        "init x == 0 and y == 0; flow der(x) == 2 - x, der(y) == 0; inv x <= 1;",
        "x >= 1 + 1e-15",
        None,
    ),
    (
        "init x == 0 and y == 0; flow der(x) == 2 - x, der(y) == 1;",
        "x == 1 and y == 0.69314718056",
        None,
    ),
    (
        "init x == 0 and y == 0; flow der(x) == -x, der(y) == 1; inv abs(y - 0.7) >= 1e-14;",
        "y > 1",
        None,
    ),
    (
        "init x == 1 and y == 0; flow der(x) == -x, der(y) == 1; inv abs(x - 0.7) > 0;",
        "y > 1",
        None,
    ),
    ("init x == 1 and y == 0; flow der(x) == -x, der(y) == 1; inv x <= 1 - y;", "y > 0", None),
    ("init x == 1 and y == 0; flow der(x) == y^7, der(y) == 1 + x; inv x <= 1;", "y > 0", None),
    ("init x == 0 and y == 0; flow der(x) == 1 - x, der(y) == 1 / (0.5 - x);", "x > 0.5", None),
    ("init x > 0 and x < 1 and y == 0; flow der(x) == -x, der(y) == 0;", "x >= 1", None),
    ("init x * x == 2 and y == 0; flow der(x) == 0, der(y) == x;", "x * x != 2", None),
    ("init x == 1 and y == 0; flow der(x) in [x, 2 * x], der(y) == 1, der(x) <= 3;", "x > 3", None),
    ("init x == 0 and y == 0; flow der(x) == 1 + x, der(y) == 1;", "y > 1", Some(1.0)),
    (
        "location A { init x == 0 and y == 0; flow der(x) == 2 - x, der(y) == 0; inv x <= 1; }
         location B { flow der(x) == 1, der(y) == 0; inv x > 1; } edge A -> B;",
        "at(A.B)",
        None,
    ),
    (
        "location A { init x == 0 and y == 0; flow der(x) == 2 - x, der(y) == 0; }
         location B { flow der(x) == 0, der(y) == 0; } edge A -> B urgent when x > 1;",
        "at(A.B)",
        None,
    ),
    (
        "location A { init x == 0 and y == 0; flow der(x) == 2 - x, der(y) == 0; }
         location B { flow der(x) == 0, der(y) == 0; } edge A -> B urgent when x == 1;",
        "x > 1",
        None,
    ),
    (
        "location A { init x == 1 and y == 0; flow der(x) == -x, der(y) == 0; }
         edge A -> A do y' > x, y' < x + 1e-20;",
        "y >= 1 + 1e-20",
        None,
    ),
    // Each of these misses by less than a simulation can tell.
    (
        "init x == 0 and y == 0; flow der(x) == 2 - x, der(y) == 0;",
        "x == 1",
        Some(std::f64::consts::LN_2),
    ),
    (
        "init x == 0 and y == 0; flow der(x) == 2 - x, der(y) == 1; inv x <= 1;",
        "x == 1 and y > 0.6931471805599454",
        None,
    ),
    (
        "init x == 1 and y == 0; flow der(x) == -x, der(y) == 0; inv x + y >= 1 + 1e-14;",
        "y == 0",
        None,
    ),
    (
        "location A { init x == 0 and y == 0; flow der(x) == 2 - x, der(y) == 0; inv x <= 1; }
         location B { flow der(x) == 0, der(y) == 0; } edge A -> B when x >= 1 + 1e-14;",
        "at(A.B)",
        None,
    ),
    (
        "location A { init x == 0 and y == 0; flow der(x) == 2 - x, der(y) == 0; inv x <= 1; }
         location B { flow der(x) == 0, der(y) == 0; inv x >= 1 + 1e-14; } edge A -> B;",
        "at(A.B)",
        None,
    ),
    ("init x == 0 and y == 1; flow der(x) == 1, der(y) == -y;", "x >= 1 + 1e-14", Some(1.0)),
    (
        "location A { init x == 1 and y == 0; flow der(x) == -x, der(y) == 0; }
         location B { flow der(x) == 0, der(y) == 0; } edge A -> B when x >= 1 + 1e-14;",
        "at(A.B)",
        None,
    ),
    (
        "location A { init x == 1 and y == 0; flow der(x) == -x, der(y) == 0; }
         location B { flow der(x) == 0, der(y) == 0; inv x >= 1 + 1e-14; } edge A -> B;",
        "at(A.B)",
        None,
    ),
];

fn question((body, goal, horizon): &Trap) -> Question {
    let body = if body.contains("location") {
        (*body).into()
    } else {
        body.replace("init ", "location A { init ") + " }"
    };
    Question::new(&format!("automaton A {{ output x, y: real; {body} }}"), goal, *horizon)
}

#[test]
fn no_prover_overlooks_a_run() {
    let mut tally = Tally::default();
    (0..).zip(REACHED).for_each(|(index, trap)| tally.never_proved(index, &question(trap)));
    tally.finish(0);
}

#[test]
fn the_replay_certifies_no_mirage() {
    let mut tally = Tally::default();
    (0..).zip(MISSED).for_each(|(index, trap)| tally.never_reached(index, &question(trap)));
    tally.finish(0);
}
