//! `refines` for automata, modes and agents.

use hybrid_protocol::Verdict::{Proved, Refuted, Unknown};
use hybrid_protocol::{Obligation, Outcome};

use crate::support::{example, expect, outcome};

/// `fine` refines `coarse`, and not the other way round.
#[track_caller]
fn strictly(source: &str, fine: &str, coarse: &str) -> Outcome {
    expect(Proved, source, &format!("{fine} refines {coarse} by direct"));
    expect(Refuted, source, &format!("{coarse} refines {fine}"))
}

#[track_caller]
fn equivalent(source: &str, first: &str, second: &str) {
    expect(Proved, source, &format!("{first} refines {second} by direct"));
    expect(Proved, source, &format!("{second} refines {first} by direct"));
}

fn claims(obligations: &[Obligation]) -> Vec<String> {
    let tree = |it: &Obligation| [vec![it.claim.clone()], claims(&it.outcome.obligations)].concat();
    obligations.iter().flat_map(tree).collect()
}

#[test]
fn the_thermostats() {
    let source = example("thermostat");
    assert_eq!(outcome(&source, "lingering_is_a_thermostat").verdict, Proved);
    assert_eq!(outcome(&source, "has_history").verdict, Refuted);
    let refuted = outcome(&source, "thermostat_lingers");
    assert_eq!(refuted.verdict, Refuted, "{:?}", refuted.reason);
    assert!(refuted.reason.unwrap().contains("On -> Off on switch_off"));
    assert!(refuted.trace.iter().all(|step| step.values.len() == 2));
}

#[test]
fn the_leaky_tank() {
    let source = example("leaky_tank");
    assert_eq!(outcome(&source, "punctual_refines_eager").verdict, Proved);
    assert_eq!(outcome(&source, "eager_refines_punctual").verdict, Refuted);
    let in_context = outcome(&source, "in_context");
    assert_eq!(in_context.verdict, Proved, "{:?}", in_context.reason);
    let expected = [
        "Controller(10) refines Controller(0)",
        "Normal(10) refines Normal(0)",
        "the context of Normal(10) refines that of Normal(0)",
    ];
    assert_eq!(claims(&in_context.obligations), expected);
    expect(Proved, &source, "Normal(PERIOD) refines Normal(0) by direct");
    expect(Proved, &source, "Tank || Controller(PERIOD) refines Tank || Controller(0) by direct");
    let failed = expect(
        Unknown,
        &source,
        "Tank || Controller(0) refines Tank || Controller(PERIOD) by compositionality",
    );
    assert!(failed.reason.unwrap().contains("`Controller(0) refines Controller(10)` is"));
}

#[test]
fn a_hidden_step_stops_time_for_agents_but_not_for_automata() {
    let agents = "agent Idle { output x: real = 0; flow der(x) == 0; }
    agent Ticker {
      output x: real = 0;  var c: clock;  flow der(x) == 0;
      submode Wait { inv c <= 1; }
      edge start -> Wait;  edge Wait -> Wait when c >= 1 do c := 0;
    }";
    let refuted = strictly(agents, "Ticker", "Idle");
    assert!(refuted.reason.unwrap().contains("cannot follow the flow"));
    let automata = "automaton Idle { output x: real = 0; flow der(x) == 0; }
    automaton Ticker {
      output x: real = 0;  var c: clock;  flow der(x) == 0;
      location Wait { init; inv c <= 1; }
      edge Wait -> Wait when c >= 1 do c := 0;
    }";
    equivalent(automata, "Ticker", "Idle");
}

#[test]
fn a_choice_may_come_early_or_late() {
    let source = "automaton Late {
      action a, b, c;  location P { init; }  location Q;  location R;
      edge P -> Q on a;  edge Q -> R on b;  edge Q -> R on c;
    }
    automaton Early {
      action a, b, c;  location P { init; }  location B;  location C;  location R;
      edge P -> B on a;  edge P -> C on a;  edge B -> R on b;  edge C -> R on c;
    }";
    equivalent(source, "Late", "Early");
    let play = expect(Refuted, source, "Late bisimilar Early");
    assert_eq!(play.trace.len(), 3, "{:#?}", play.trace);
}

const WINDOW: &str = "automaton Window(from, to) {
  action tick;  var t: clock;  location P { init; inv t <= to; }
  edge P -> P on tick when t >= from do t := 0;
}";

#[test]
fn clocks_need_not_share_names_or_speeds() {
    strictly(WINDOW, "Window(2, 3)", "Window(1, 3)");
    strictly(WINDOW, "Window(2, 3)", "Window(2, 3.001)");
    let source = format!(
        "{WINDOW} automaton Countdown {{
          action tick;  var left: real = 6;  flow der(left) == -2;  location P {{ init; }}
          edge P -> P urgent on tick when left <= 0 do left := 6;
        }}"
    );
    equivalent(&source, "Window(3, 3)", "Countdown");
    strictly(&source, "Countdown", "Window(2, 4)");
}

#[test]
fn unseen_steps_in_the_middle_of_a_flow() {
    let source = format!(
        "{WINDOW} automaton Halves(from, to) {{
          action tick;  var u: clock;  location First {{ init; inv u <= to; }}  location Second {{ inv u <= to; }}
          edge First -> Second when u >= from do u := 0;
          edge Second -> First on tick when u >= from do u := 0;
        }}"
    );
    equivalent(&source, "Window(2, 2)", "Halves(1, 1)");
    equivalent(&source, "Window(2, 4)", "Halves(1, 2)");
    strictly(&source, "Halves(1, 2)", "Window(2, 4.5)");
    strictly(&source, "Halves(1, 2)", "Window(1.5, 4)");
}

#[test]
fn a_specification_that_never_lets_time_diverge_is_not_refined() {
    let source = "automaton Idle { output x: real = 0; flow der(x) == 0; }
    automaton Zeno {
      output x: real = 0;  var c: clock;  var d: discrete real = 1;  flow der(x) == 0;
      location P { init; inv c <= d; }  edge P -> P when c >= d do c := 0, d := d / 2;
    }
    automaton Restless { output x: real = 0; var c: clock; flow der(x) == 1; location P { init; inv c <= 1; } edge P -> P do c := 0; }
    check zeno: Idle refines Zeno;";
    assert_ne!(crate::support::outcome_within(source, "zeno", 2.0).verdict, Proved);
    expect(Refuted, source, "Idle refines Restless");
}

#[test]
fn flows_are_compared_at_every_instant() {
    let source = "automaton Ramp(low, high) { output x: real = 0; flow der(x) in [low, high]; }
    automaton Zigzag {
      output x: real = 0;  location Up { init; flow der(x) == 2; }  location Down { flow der(x) == 0; }
      edge Up -> Down;  edge Down -> Up;
    }
    automaton Curve { output x: real = 0; flow der(x) == (1 - x) * (1 + x); }
    automaton Expanded { output x: real = 0; flow der(x) == 1 - x^2; }
    automaton Below { output x: real = 0; flow der(x) <= 1; }
    automaton Other { output x: real = 0; flow der(x) == 1 - x^2 / 2; }";
    strictly(source, "Ramp(1, 2)", "Ramp(0, 2)");
    strictly(source, "Zigzag", "Ramp(0, 2)");
    equivalent(source, "Curve", "Expanded");
    strictly(source, "Curve", "Below");
    expect(Refuted, source, "Curve refines Other");
    expect(Proved, source, "Curve bisimilar Expanded");
    expect(Refuted, source, "Curve bisimilar Other");
}

#[test]
fn the_end_of_a_flow_counts() {
    let source = "automaton Closed { output t: clock; inv t <= 1; }
    automaton Open { output t: clock; inv t < 1; }
    automaton Stopped { output t: clock; flow t < 1; }";
    strictly(source, "Open", "Closed");
    equivalent(source, "Closed", "Stopped");
}

#[test]
fn hidden_numbers_that_the_specification_picks() {
    let source = format!(
        "{WINDOW} automaton Fixed(from, to) {{
          action tick;  const period in [from, to];  var c: clock;  location P {{ init; inv c <= period; }}
          edge P -> P on tick when c >= period do c := 0;
        }}
        automaton Drifting {{
          action tick;  var c: real = 0;  flow der(c) in [1, 2];  location P {{ init; inv c <= 4; }}
          edge P -> P on tick when c >= 4 do c := 0;
        }}"
    );
    strictly(&source, "Fixed(2, 3)", "Fixed(1, 3)");
    strictly(&source, "Window(2, 2)", "Fixed(1, 3)");
    strictly(&source, "Fixed(1, 3)", "Window(1, 3)");
    equivalent(&source, "Window(2, 4)", "Drifting");
    expect(Refuted, &source, "Window(1.9, 4) refines Drifting");
    expect(Refuted, &source, "Window(2, 4.1) refines Drifting");
    strictly(&source, "Window(3, 3)", "Drifting");
}

#[test]
fn a_number_may_be_picked_before_the_design_shows_its_own() {
    let source = format!(
        "{WINDOW} automaton Guess(to) {{
          action tick;  var t: clock;  var due: discrete real in [1, to];  location P {{ init; inv t <= due; }}
          edge P -> P on tick when t >= due do t := 0, due' in [1, to];
        }}"
    );
    equivalent(&source, "Window(1, 4)", "Guess(4)");
    strictly(&source, "Guess(3.9)", "Window(1, 4)");
}

#[test]
fn hidden_states_may_be_scaled() {
    let source = "automaton Spring(k, scale) {
      output x: real = 0;  var v: real = scale;  flow der(x) == v / scale, der(v) == -k * scale * x;
    }";
    equivalent(source, "Spring(1, 1)", "Spring(1, 2)");
    expect(Refuted, source, "Spring(1, 1) refines Spring(1.1, 2)");
}

#[test]
fn a_proof_may_rest_on_what_the_design_reaches() {
    let source = "automaton Counter(limit: int) {
      output x: real = 0;  action up;  var n: int = 0;  flow der(x) == 0;  location P { init; }
      edge P -> P on up when n < limit do n := n + 1, x := x + 2;
    }
    automaton Small { output x: real = 0; action up; flow der(x) == 0; location P { init; } edge P -> P on up do x' <= 100; }";
    strictly(source, "Counter(50)", "Small");
    expect(Refuted, source, "Counter(51) refines Small");
}

#[test]
fn inputs_and_definitions() {
    let source = "automaton Clip(top) { input u: real; output y: real; define y = min(u, top); }
    automaton Bounded { input u: real; output y: real; flow der(y) == any; inv y <= 5; location P { init; } edge P -> P do y := any; }";
    strictly(source, "Clip(5)", "Bounded");
    expect(Refuted, source, "Clip(6) refines Bounded");
    expect(Refuted, source, "Clip(4) refines Clip(5)");
}

#[test]
fn modes_leave_by_the_same_exit() {
    let source = "mode Timer(early, late) {
      output x: real;  entry go;  exit fast, slow;
      submode Run { flow der(x) == 1; inv x <= late; }
      edge go -> Run do x := 0;  edge Run -> fast when x <= early;  edge Run -> slow when x >= late;
    }
    mode Staged {
      output x: real;  entry go;  exit fast, slow;
      submode One { flow der(x) == 1; inv x <= 1; }  submode Two { flow der(x) == 1; inv x <= 3; }
      edge go -> One do x := 0;  edge One -> fast when x <= 1;  edge One -> Two;  edge Two -> slow when x >= 3;
    }
    agent Uses(early) { output x: real = 0; submode T = Timer(early, 3); edge start -> T.go; edge T.fast, T.slow -> T.go; }
    agent UsesStaged { output x: real = 0; submode T = Staged; edge start -> T.go; edge T.fast, T.slow -> T.go; }";
    strictly(source, "Timer(1, 3)", "Timer(2, 3)");
    strictly(source, "Staged", "Timer(1, 3)");
    let by_rule = expect(Proved, source, "UsesStaged refines Uses(1) by compositionality");
    assert_eq!(claims(&by_rule.obligations), ["Staged refines Timer(1, 3)"]);
}

#[test]
fn urgency_blocks_the_rule_for_automata() {
    let source = format!(
        "{WINDOW} automaton Eager {{ action tick; location P {{ init; }} edge P -> P urgent on tick; }}
        automaton Patient {{ action tick; location P {{ init; }} edge P -> P on tick; }}"
    );
    expect(
        Proved,
        &source,
        "Window(2, 3) || Patient refines Window(1, 3) || Patient by compositionality",
    );
    expect(
        Unknown,
        &source,
        "Window(2, 3) || Eager refines Window(1, 3) || Eager by compositionality",
    );
    expect(Refuted, &source, "Window(2, 3) || Eager refines Window(1, 3) || Eager");
}

#[test]
fn bisimilarity_looks_at_all_values() {
    let source = format!(
        "{WINDOW} automaton Unrolled(last) {{
          action tick;  var c: clock;  location P {{ init; inv c <= 3; }}  location Q {{ inv 3 >= c; }}
          edge P -> Q on tick when c >= 2 and c <= last do c := 0;  edge Q -> P on tick when 2 * c >= 4 do c := 0;
        }}
        automaton Guarded(limit) {{ output n: int = 0; location P {{ init; }} edge P -> P when n > limit do n := 0; }}"
    );
    expect(Proved, &source, "Window(2, 3) bisimilar Unrolled(3)");
    expect(Refuted, &source, "Window(2, 3) bisimilar Unrolled(2.9)");
    equivalent(&source, "Guarded(1)", "Guarded(2)");
    let play = expect(Refuted, &source, "Guarded(1) bisimilar Guarded(2)");
    assert!(play.reason.unwrap().ends_with("`Guarded(2)` cannot do the same when n = 2, n' = 0"));
}

#[test]
fn a_rate_may_be_picked_before_the_design_shows_its_own() {
    let source = "automaton Ramp(rate) { output y: real = 0; flow der(y) == rate; }
    automaton Steady { output y: real = 0; var k: discrete real in [1, 2]; flow der(y) == k; }
    automaton Bent {
      output y: real = 0;  location A { init; flow der(y) == 1.3; }  location B { flow der(y) == 1.4; }
      edge A -> B;
    }";
    strictly(source, "Ramp(1.3)", "Steady");
    expect(Refuted, source, "Bent refines Steady");
}

#[test]
fn an_open_number_has_to_last_for_the_whole_flow() {
    let source = "automaton UpTo(end) { var t: clock; inv t <= end; }
    automaton Sooner { var c: clock; var due: discrete real; location P { init due > 0 and due < 1; flow c < due; } }";
    expect(Proved, source, "UpTo(0.9) refines Sooner");
    expect(Refuted, source, "UpTo(1) refines Sooner");
}

#[test]
fn a_clock_may_drift_between_unseen_steps() {
    let source = format!(
        "{WINDOW} automaton Halves {{
          action tick;  var c: real = 0;  flow der(c) in [1, 2];
          location A {{ init; inv c <= 2; }}  location B {{ inv c <= 2; }}
          edge A -> B when c >= 2 do c := 0;  edge B -> A on tick when c >= 2 do c := 0;
        }}"
    );
    equivalent(&source, "Window(2, 4)", "Halves");
    expect(Refuted, &source, "Window(1.9, 4) refines Halves");
}

#[test]
fn a_value_that_cannot_be_followed_along_a_flow_is_not_free_before_it() {
    let source = "automaton AtOnce { action a; var t: clock; location P { init; inv t <= 0; } location Q; edge P -> Q on a; }
    automaton Curved(wanted) {
      action a;  var h: real = 1;  location P { init; flow der(h) == h^2; }  location Q { flow der(h) == 0; }
      edge P -> Q on a when h == wanted;
    }";
    expect(Proved, source, "AtOnce refines Curved(1)");
    expect(Refuted, source, "AtOnce refines Curved(5)");
}
