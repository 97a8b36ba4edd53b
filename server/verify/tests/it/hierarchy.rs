//! Deep nesting is explored on the fly.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use hybrid_logic::Var;
use hybrid_model::core::{Control, Start, Stay, Step, System, Unsupported};
use hybrid_model::design::Variable;
use hybrid_protocol::Verdict::{Proved, Refuted};
use hybrid_verify::problem::{Finding, Reachability};
use hybrid_verify::{Context, portfolio, property};

use crate::support::{check, expect};

/// Twelve levels. Each of the top three has two parallel parts, so eight chains run at once, and
/// their locations have more than 10^11 combinations.
fn tower() -> String {
    let mut source = "automaton Level12 { var t: clock; action step;
        location Wait { init; inv t <= 1; } location Done { final; }
        edge Wait -> Done on step when t >= 1; }\n"
        .to_string();
    for level in 1..12 {
        let inner = format!("Level{}", level + 1);
        let inner = if level <= 3 { format!("{inner} as left || {inner} as right") } else { inner };
        source += &format!(
            "automaton Level{level} {{ var t: clock; action step;
               location Wait {{ init; inv t <= 1; }} location Busy {{ contains {inner}; }} location Done {{ final; }}
               edge Wait -> Busy on step when t >= 1; edge Busy -> Done urgent on step; }}\n"
        );
    }
    source
}

#[test]
fn twelve_levels_are_verified() {
    expect(Proved, &tower(), "Level1 always at(Level1.Done) => Level1.t >= 12");
    expect(Proved, &tower(), "Level1 always at(Level1.Busy) => Level1.t <= 12");
    let refuted = expect(Refuted, &tower(), "Level1 always at(Level1.Done) => Level1.t > 12");
    assert_eq!(refuted.trace.last().unwrap().time, 12.0);
}

/// Notes the controls that an engine asks about.
struct Watched {
    inner: Arc<dyn System>,
    asked: Mutex<std::collections::HashSet<Control>>,
}

impl System for Watched {
    fn variables(&self) -> &[Variable] {
        self.inner.variables()
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        self.inner.starts()
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        self.asked.lock().unwrap().insert(control.clone());
        self.inner.stay(control)
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        self.inner.steps(control)
    }

    fn idle(&self, control: &Control) -> Vec<Var> {
        self.inner.idle(control)
    }
}

#[test]
fn only_the_combinations_that_runs_reach_are_built() {
    let source = tower() + "check c: Level1 always at(Level1.Done) => Level1.t >= 12;";
    let problem = property::pose(&check(&source, "c")).unwrap();
    let watched = Arc::new(Watched { inner: problem.system.clone(), asked: Mutex::default() });
    let problem = Reachability { system: watched.clone(), ..problem };
    let finding =
        portfolio::reach(&problem, &Context::new(&(), &|_| None, Duration::from_secs(120)));
    assert!(matches!(finding, Finding::Unreachable { .. }));
    assert_eq!(watched.asked.lock().unwrap().len(), 24);
}
