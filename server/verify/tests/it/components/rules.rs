use std::collections::HashMap;
use std::sync::Mutex;
use std::time::Duration;

use hybrid_model::design::Fingerprint;
use hybrid_protocol::Outcome;
use hybrid_protocol::Verdict::{Proved, Refuted, Unknown};
use hybrid_verify::{Context, Host, claims};
use itertools::Itertools;

use crate::support::{check, expect, outcome_within};

/// `Copy` is `Calm` as long as its input stays false.
const CELLS: &str = "
    component Calm { input u: bool; output x: bool; entry start; location l;
      jump start, l -> l do x := false; flow l -> l; }
    component Copy { input u: bool; output x: bool; entry start; location l;
      jump start -> l do x := false; jump l -> l do x := u; flow l -> l; }
    component Free { input u: bool; output x: bool; entry start; location l;
      jump start, l -> l do x := any; flow l -> l; }
    system CalmPair = Calm || Calm[u := x, x := u];
    system CopyPair = Copy || Copy[u := x, x := u];";

/// The claim is false, and the rule says why it does not prove it.
#[track_caller]
fn not_proved(source: &str, claim: &str, rule: &str, named: &str) {
    expect(Refuted, source, claim);
    let reason = expect(Unknown, source, &format!("{claim} by {rule}")).reason.unwrap();
    assert!(reason.contains(named), "{reason}");
}

#[test]
fn compositionality_goes_through_all_operators() {
    let source = format!(
        "{CELLS}
        component Boot {{ output x: bool; entry on; exit start; jump on -> start; }}
        component Watch {{ input y: bool; entry on; exit seen; location l;
          jump on -> l; jump l -> seen when y; jump l -> l otherwise; }}
        system Design = (((Boot + Calm) \\ {{start}})[x := y] || Watch)[seen := end] \\ {{y}};
        system Specification = (Watch || ((Free + Boot) \\ {{start}})[x := y])[seen := end] \\ {{y}};"
    );
    let mut found = expect(Proved, &source, "Design refines Specification by compositionality");
    let mut claims = Vec::new();
    while let Ok(premise) = found.obligations.into_iter().exactly_one() {
        claims.push(premise.claim);
        found = premise.outcome;
    }
    assert_eq!(claims.last().unwrap(), "Calm refines Free");
}

#[test]
fn a_circle_needs_assume_guarantee() {
    let reason =
        expect(Unknown, CELLS, "CopyPair refines CalmPair by compositionality").reason.unwrap();
    assert!(reason.contains("the premise `Copy refines Calm` is false"), "{reason}");
    for rule in [" by assume_guarantee", ""] {
        let found = expect(Proved, CELLS, &format!("CopyPair refines CalmPair{rule}"));
        assert!(found.method.unwrap().starts_with("assume-guarantee"));
        assert_eq!(found.obligations.len(), 2);
    }
}

#[test]
fn parts_that_stop_time_for_each_other_are_not_proved() {
    let source = "
        component Stops(limit) { output t: clock; entry start; location l;
          jump start -> l do t := 0; jump l -> l; flow l -> l when t <= limit; }
        component Runs { output t: clock; entry start; location l;
          jump start -> l do t := 0; jump l -> l; flow l -> l; }";
    // Without `rlax`, both premises hold.
    expect(
        Proved,
        source,
        "Runs || Stops(1)[t := u] refines Stops(1) || Stops(1)[t := u] by assume_guarantee",
    );
    let claim = "Runs || Runs[t := u] refines Stops(1) || Stops(1)[t := u]";
    not_proved(source, claim, "assume_guarantee", "the premise `Runs || rlax(");
    not_proved(
        &source.replace("<=", "<"),
        claim,
        "assume_guarantee",
        "the premise `Runs || rlax'(",
    );
    // One of them may, if the other keeps time by itself.
    expect(
        Proved,
        source,
        "Runs || Stops(0.5)[t := u] refines Stops(1) || Stops(1)[t := u] by assume_guarantee",
    );
}

#[test]
fn a_location_with_no_flow_stops_time_too() {
    let source = "
        component Step { output x: bool; entry start, again; jump start, again -> again do x := false; }
        component Wait { output x: bool; entry start; location l; jump start, l -> l do x := false; flow l -> l; }
        component Busy { output x: bool; entry start; location l; jump start, l -> l do x := false; }
        system Loop = Step \\ {again};";
    for stuck in ["Busy", "Loop"] {
        let claim = format!("Wait || Wait[x := y] refines {stuck} || {stuck}[x := y]");
        not_proved(source, &claim, "assume_guarantee", "has no flow");
    }
}

#[test]
fn only_linear_components_may_assume_each_others_rates() {
    let source = |rate: &str| {
        format!(
            "component Still {{ input u: real; output x: real; entry start; location l;
              jump start -> l do x := 0; jump l -> l; flow l -> l; }}
            component Tracks {{ input u: real; output x: real; entry start; location l;
              jump start -> l do x := 0; jump l -> l; flow l -> l do der(x) == {rate}; }}"
        )
    };
    let claim = "Tracks || Tracks[u := x, x := u] refines Still || Still[u := x, x := u] by assume_guarantee";
    assert!(expect(Proved, &source("2 * u"), claim).method.unwrap().contains("Theorem 3"));
    // Here x = u = t^2 / 4 is a solution too.
    let model = format!("{} check claim: {claim};", source("sqrt(abs(u))"));
    let reason = outcome_within(&model, "claim", 3.0).reason.unwrap();
    assert!(reason.contains("gives `x` no linear differential equation"), "{reason}");
}

#[test]
fn holes_may_not_be_hidden() {
    let claim = "CopyPair \\ {u} refines CalmPair \\ {u}";
    let reason = expect(Unknown, CELLS, &format!("{claim} by assume_guarantee")).reason.unwrap();
    assert!(reason.contains("in the scope of hiding"), "{reason}");
    let found = expect(Proved, CELLS, claim);
    assert!(found.obligations[0].outcome.method.as_ref().unwrap().starts_with("assume-guarantee"));
}

#[test]
fn holes_may_be_under_a_deterministic_choice_only() {
    let source = format!("{CELLS} system Other = Free || Free[u := x, x := u];");
    let reason =
        expect(Unknown, &source, "CopyPair + Other refines CalmPair + Other by assume_guarantee")
            .reason;
    assert!(reason.unwrap().contains("is nondeterministic"));
    let other = "Other[start := elsewhere]";
    expect(
        Proved,
        &source,
        &format!("CopyPair + {other} refines CalmPair + {other} by assume_guarantee"),
    );
}

#[test]
fn a_prefix_that_ends_at_a_hidden_location_is_no_excuse() {
    let source = "
        component Short { output n: int; entry start; exit mid; jump start -> mid do n := 0; }
        component Long { output n: int; entry start; exit mid; location l; jump start -> l do n := 0; jump l -> mid do n := 5; }
        component Rest { output n: int; entry mid; location l; jump mid, l -> l do n := 1; }";
    expect(Proved, source, "Long refines Short");
    let claim = "(Long + Rest) \\ {mid} refines (Short + Rest) \\ {mid}";
    not_proved(source, claim, "compositionality", "hidden further out");
}

#[test]
fn an_exit_that_only_the_relaxed_part_can_take_is_no_excuse() {
    let source = "
        component Never { output y: bool; var h: real; entry start; exit out; location l;
          jump start -> l do y := false, h := 0; flow l -> l when h <= 0; jump l -> l; jump l -> out when h > 0; }
        component Same { output y: bool; entry start; location l; jump start -> l do y := false; jump l -> l; flow l -> l; }
        component Bad { input y: bool; output x: bool; var t: clock; entry start; location l, m;
          jump start -> l do x := false, t := 0; flow l -> l; jump l -> m when t > 0; jump l -> l; jump m -> m do x := true; }
        component Good { input y: bool; output x: bool; entry start; location l; jump start, l -> l do x := false; flow l -> l; }";
    not_proved(source, "Bad || Same refines Good || Never", "assume_guarantee", "assuming");
}

#[test]
fn constants_are_not_chosen_anew_at_each_entry() {
    let source = "
        component Fixed { const k in [0, 1]; output y: real; entry start, again; jump start, again -> again do y := k; }
        component Varied { output y: real; entry start, again; jump start, again -> again do y' in [0, 1]; }";
    expect(Proved, source, "Varied refines Fixed");
    not_proved(
        source,
        "Varied \\ {again} refines Fixed \\ {again}",
        "compositionality",
        "does not apply",
    );
}

#[test]
fn parts_that_cannot_start_prove_nothing() {
    let source = "
        component Any { input c: bool; output x: bool; entry start; location l; jump start, l -> l do x := false; }
        component Picky { input c: bool; output x: bool; entry start; location l; jump start -> l when c do x := false; jump l -> l; }";
    let claim = "Any || Any[x := y] refines Picky || Picky[x := y]";
    not_proved(
        source,
        claim,
        "assume_guarantee",
        "may be entered at `start` by a jump when `Picky` cannot",
    );
}

#[test]
fn a_hidden_circle_of_dependencies_is_named() {
    // `Echo` has no guard, yet which update is possible depends on the new `n`.
    let source = "
        component Echo { input n: int; output b: bool; var h: nat; entry start; location l;
          jump start -> l do b := false; jump l -> l do h' in [0, n'], b := true; jump l -> l otherwise do b := false; }
        component Deny { input b: bool; output n: int; entry start; location l;
          jump start -> l do n := 0; jump l -> l do n := if b' then -1 else 1; }
        component Yes { input n: int; output b: bool; entry start; location l; jump start, l -> l do b := false; }
        component Zero { input b: bool; output n: int; entry start; location l;
          jump start -> l do n := 0; jump l -> l do n := if b' then 7 else 8; }";
    not_proved(
        source,
        "Yes || Zero refines Echo || Deny",
        "assume_guarantee",
        "circle of dependencies",
    );
}

#[test]
fn parts_are_matched_by_their_outputs() {
    let source = format!(
        "{CELLS}
        component Relay {{ input w: bool; output x: bool; entry start; location l;
          jump start -> l do x := false; jump l -> l do x := w; flow l -> l; }}"
    );
    let claim =
        "(Copy[u := x, x := u] || Relay) || Copy[x := w] refines CalmPair by assume_guarantee";
    assert_eq!(expect(Proved, &source, claim).obligations.len(), 2);
}

fn ring(cells: &[&str]) -> String {
    let wired =
        |(index, cell)| format!("{cell}[u := x{index}, x := x{}]", (index + 1) % cells.len());
    cells.iter().enumerate().map(wired).join(" || ")
}

#[derive(Default)]
struct Cache(Mutex<HashMap<Fingerprint, Outcome>>);

impl Host for Cache {
    fn load(&self, key: Fingerprint) -> Option<Outcome> {
        self.0.lock().unwrap().get(&key).cloned()
    }

    fn store(&self, key: Fingerprint, outcome: &Outcome) {
        self.0.lock().unwrap().insert(key, outcome.clone());
    }
}

#[test]
fn editing_one_part_of_a_ring_proves_only_that_part_again() {
    let cache = Cache::default();
    let run = |cells: &[&str]| {
        let source = format!(
            "{CELLS} component Twice {{ input u: bool; output x: bool; entry start; location l;
              jump start -> l do x := false; jump l -> l do x := u or x; flow l -> l; }}
            check claim: {} refines {} by assume_guarantee;",
            ring(cells),
            ring(&["Calm"; 12])
        );
        claims::decide(
            &check(&source, "claim"),
            &Context::new(&cache, &|_| None, Duration::from_secs(120)),
        )
    };
    let fresh = |found: &Outcome| {
        found.obligations.iter().positions(|premise| !premise.cached).collect_vec()
    };
    let mut cells = ["Copy"; 12];
    let first = run(&cells);
    assert_eq!((first.verdict, fresh(&first).len()), (Proved, 12));
    cells[5] = "Twice";
    let second = run(&cells);
    assert_eq!((second.verdict, fresh(&second)), (Proved, vec![5]));
    cells[7] = "Free";
    assert!(run(&cells).reason.unwrap().contains("the premise `Free[u := x7, x := x8]"));
}

#[test]
fn a_cached_premise_does_not_outlive_an_edit_of_its_part() {
    let cache = Cache::default();
    let verdict = |cells: &str| {
        let source = format!("{cells} check claim: CopyPair refines CalmPair by assume_guarantee;");
        let context = Context::new(&cache, &|_| None, Duration::from_secs(120));
        claims::decide(&check(&source, "claim"), &context).verdict
    };
    assert_eq!(verdict(CELLS), Proved);
    assert_ne!(verdict(&CELLS.replace("x := u;", "x := not u;")), Proved);
}
