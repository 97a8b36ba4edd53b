use hybrid_protocol::{TraceKind, Verdict, Warning};
use itertools::Itertools;

use crate::support::{expect, outcome};

const MODELS: &str = include_str!("../models/time_stops.hyb");

fn checks(prefix: &str) -> Vec<&'static str> {
    let names = MODELS.lines().filter_map(|line| line.strip_prefix("check ")?.split(':').next());
    let names = Vec::from_iter(names.filter(|name| name.starts_with(prefix)));
    assert!(!names.is_empty());
    names
}

fn warnings(check: &str) -> Vec<Warning> {
    let outcome = outcome(MODELS, check);
    assert_eq!(outcome.verdict, Verdict::Proved, "{check}: {:?}", outcome.reason);
    outcome.warnings
}

#[track_caller]
fn sole_warning(check: &str, code: &str) -> Warning {
    let mut warnings = warnings(check);
    assert!(warnings.len() == 1 && warnings[0].code == code, "{check}: {warnings:?}");
    warnings.remove(0)
}

#[test]
fn each_time_lock_is_found_with_its_time_and_a_run() {
    for check in checks("stops_at_") {
        let digits = check.split('_').skip(2).take_while(|word| word.parse::<u32>().is_ok());
        let expected: f64 = Vec::from_iter(digits).join(".").parse().unwrap();
        let Warning { time, trace, .. } = sole_warning(check, "time-stops");
        assert!((time.unwrap() - expected).abs() < 1e-3, "{check}: {time:?}");
        assert_eq!(trace[0].kind, TraceKind::Start);
        assert!(trace.last().unwrap().time <= time.unwrap(), "{check}");
    }
}

#[test]
fn each_forbidden_input_is_found() {
    for check in checks("blocks_") {
        let message = sole_warning(check, "blocks-inputs").message;
        let value = message.split("demand = ").nth(1).and_then(|rest| rest.split(' ').next());
        let demand: f64 = value.unwrap().parse().unwrap();
        assert!(0.1 < demand && demand <= 1.0, "{check}: {message}");
    }
}

#[test]
fn a_near_miss_is_quiet() {
    for check in checks("quiet_") {
        assert_eq!(warnings(check), [], "{check}");
    }
}

#[test]
fn the_warning_says_what_stops_time() {
    let cause = |check| sole_warning(check, "time-stops").message;
    assert!(cause("stops_at_4_lamp").contains("`t <= 4` lets it go no further in Lamp.Bright"));
    assert!(cause("stops_at_2_in_an_urgent_loop").contains("an urgent edge"));
    assert!(cause("stops_at_3_bouncing").contains("ever faster"));
}

#[test]
fn a_product_too_large_to_lower_is_searched_by_its_operands() {
    let warnings = |wait: &str| {
        let each = |part: &dyn Fn(usize) -> String| (0..40).map(part).join(" || ");
        let design = each(&|n| format!("Cell({})[x := x{n}]", if n == 17 { wait } else { "1" }));
        let source = "component Any { output x: real; entry start; location on;
               jump start, on -> on do x' in [0, 1];  flow on -> on; }
             component Cell(wait) { output x: real; var t: clock; entry start; location on;
               jump start -> on do x := 0, t := 0;  flow on -> on when t <= 2;
               jump on -> on when t > wait do x := 1, t := 0;  jump on -> on otherwise; }";
        let specification = each(&|n| format!("Any[x := x{n}]"));
        let claim = format!("{design} refines {specification} by compositionality");
        expect(Verdict::Proved, source, &claim).warnings
    };
    assert_eq!(warnings("1"), []);
    let [warning] = &warnings("3")[..] else { panic!("no warning") };
    assert_eq!(warning.time, Some(2.0));
    assert!(warning.message.contains("Cell(3)[x := x17]"), "{}", warning.message);
}
