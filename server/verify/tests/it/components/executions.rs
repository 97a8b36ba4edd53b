//! `always` and `reaches` on components, for what each operator does to an execution.

use hybrid_protocol::Verdict::{Proved, Refuted};

use crate::support::expect;

const TIMERS: &str = "
    component Timer(limit) {
      output t: clock; entry start; exit done; location running;
      jump start -> running do t := 0;
      flow running -> running when t <= limit;
      jump running -> done when t >= limit;
      jump running -> running otherwise;
    }
    component Count {
      output n: int; entry start; location counting;
      jump start -> counting do n := 0;
      flow counting -> counting;
      jump counting -> counting when n < 3 do n := n + 1;
      jump counting -> counting otherwise;
    }";

#[test]
fn a_property_is_judged_from_the_end_of_the_first_step() {
    expect(Proved, TIMERS, "Timer(2) always 0 <= t <= 2");
    expect(Refuted, TIMERS, "Timer(2) always t < 2");
    expect(Proved, TIMERS, "Timer(2) always (at(done) => t == 2)");
    expect(Proved, TIMERS, "Timer(2) reaches at(done)");
}

#[test]
fn an_exit_preempts_the_partner() {
    let both = "Timer(2) || Timer(5)[t := u, done := late]";
    expect(Proved, TIMERS, &format!("{both} always u <= 2"));
    expect(Proved, TIMERS, "Timer(2) || Count reaches at(done) and n == 3");
}

#[test]
fn of_two_exits_at_once_either_is_taken() {
    let source = "
        component Leave { output n: int; entry start; exit a; jump start -> a do n := 0; }
        component Stop { entry start; exit b; jump start -> b; }
        component Set(value: int) { output n: int; entry a; exit end; jump a -> end do n := value; }
        system S = ((Leave || Stop) + Set(1) + Set(2)[a := b]) \\ {a, b};";
    expect(Proved, source, "S reaches n == 1");
    expect(Proved, source, "S reaches n == 2");
    expect(Refuted, source, "S reaches n == 3");
}

#[test]
fn hidden_variables_are_lost_between_entries() {
    let source = "
        component Store { output kept, shown: int; entry start; exit again; jump start -> again do kept := 7, shown := 7; }
        component Show { output kept, shown: int; entry again; exit done; jump again -> done do shown := kept; }";
    expect(Proved, source, "(Store + Show) \\ {again, kept} always shown == 7");
    expect(Proved, source, "((Store + Show) \\ {again}) \\ {kept} always shown == 7");
    expect(Refuted, source, "((Store + Show) \\ {kept}) \\ {again} always shown == 7");
}

#[test]
fn an_event_is_seen_in_the_step_that_issues_it() {
    let source = "
        component Send { output ping: event; output sent: bool; entry start; location l;
          jump start -> l do sent := false; jump l -> l do ping!, sent := true; jump l -> l do sent := false; }
        component Hear { input ping: event; output heard: bool; entry start; location l;
          jump start, l -> l when ping? do heard := true; jump start, l -> l otherwise do heard := false; }";
    expect(Proved, source, "Send || Hear always sent == heard");
    expect(Proved, source, "Send || Hear reaches heard");
}

#[test]
fn flows_join_locations_and_inputs_change_in_jumps_only() {
    let source = "
        component Tent { input on: bool; output x: real; output was: bool; entry start; exit end; location up, down;
          jump start -> up do x := 0, was := on';
          flow up -> down when x <= 2 do der(x) in [1, 2];
          flow down -> end when x >= -1 do der(x) == -1;
          jump up -> up do was := on'; jump down -> down do was := on'; }";
    expect(Proved, source, "Tent always -1 <= x <= 2 and was == on");
    expect(Proved, source, "Tent reaches at(end) and x == 2");
    expect(Refuted, source, "Tent reaches at(up) and x < 0");
}
