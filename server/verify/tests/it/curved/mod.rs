//! A campaign against the engines for curved dynamics, with oracles that share no code with them.
//!
//! `HYBRID_CAMPAIGN=5000` sets the number of models of each kind, `HYBRID_SEED` the first seed, and
//! `HYBRID_MILLIS` the time for each question.
//!
//! Each engine is asked on its own, so that a right answer of one cannot hide a wrong one of another.

mod closed_forms;
mod loops;
mod oracle;
mod random;
mod traps;

use std::ops::Range;
use std::time::Duration;

use hybrid_verify::problem::{Finding, Reachability};
use hybrid_verify::{Context, affine, falsifier, nonlinear, property};

use crate::support::check;

/// For a question whose right answer is that the engine gives up. More time only makes it stricter.
fn moment() -> Duration {
    Duration::from_millis(setting("HYBRID_MILLIS").unwrap_or(60))
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect("the setting is a number"))
}

pub fn seeds(usual: u64) -> Range<u64> {
    let first = setting("HYBRID_SEED").unwrap_or(0);
    first..first + setting("HYBRID_CAMPAIGN").unwrap_or(usual)
}

struct Question {
    source: String,
    problem: Reachability,
}

impl Question {
    /// Whether `A` reaches the goal.
    fn new(model: &str, goal: &str, horizon: Option<f64>) -> Self {
        let within = horizon.map_or(String::new(), |time| format!(" within {time}"));
        let source = format!("{model}\ncheck asked: A reaches {goal}{within};");
        Self {
            problem: property::pose(&check(&source, "asked")).expect("the check can be posed"),
            source,
        }
    }

    /// The findings of the provers that say it is unreachable.
    fn proofs(&self, time: Duration) -> Vec<Finding> {
        let context = || Context::new(&(), &|_| None, time);
        let of_affine = affine::prove_any_size(&self.problem, &context());
        let findings = [nonlinear::prove(&self.problem, &context())].into_iter().chain(of_affine);
        findings.filter(|it| matches!(it, Finding::Unreachable { .. })).collect()
    }

    fn is_reached(&self, time: Duration) -> bool {
        let context = Context::new(&(), &|_| None, time);
        let found = falsifier::glance(&self.problem, &context);
        found.or_else(|| falsifier::search(&self.problem, &context)).is_some()
    }
}

#[derive(Default)]
struct Tally {
    questions: usize,
    decided: usize,
    faults: Vec<String>,
}

impl Tally {
    fn never_proved(&mut self, seed: u64, question: &Question) {
        self.questions += 1;
        if !question.proofs(moment()).is_empty() {
            self.fault(seed, "a reachable goal was ruled out", question);
        }
    }

    fn never_reached(&mut self, seed: u64, question: &Question) {
        self.questions += 1;
        if question.is_reached(moment() / 2) {
            self.fault(seed, "an unreachable goal was reached", question);
        }
    }

    fn fault(&mut self, seed: u64, what: &str, question: &Question) {
        self.faults.push(format!("seed {seed}: {what}\n{}", question.source));
    }

    fn finish(self) {
        let Self { questions, decided, faults } = self;
        println!("{questions} questions, {decided} enclosures compared, {} faults", faults.len());
        assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    }
}
