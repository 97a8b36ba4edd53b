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
mod relays;
mod traps;

use std::ops::Range;
use std::time::Duration;

use hybrid_verify::problem::{Finding, Reachability};
use hybrid_verify::{Context, affine, falsifier, nonlinear, polyhedra, property};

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

#[derive(Clone)]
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
        let of_others = of_affine.into_iter().chain(polyhedra::explore(&self.problem, &context()));
        let findings = [nonlinear::prove(&self.problem, &context())].into_iter().chain(of_others);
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
    proved: usize,
    /// Goals that are far enough from every run for a proof, and have none yet.
    unproved: Vec<Question>,
    reachable: Vec<Question>,
    faults: Vec<String>,
}

impl Tally {
    fn never_proved(&mut self, seed: u64, question: &Question) {
        self.questions += 1;
        self.reachable.push(question.clone());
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

    /// For a goal that is likely to be far from every run.
    fn proofs(&mut self, question: &Question) -> Vec<Finding> {
        let proofs = question.proofs(3 * moment());
        self.questions += 1;
        self.proved += usize::from(!proofs.is_empty());
        self.unproved.extend(proofs.is_empty().then(|| question.clone()));
        proofs
    }

    fn fault(&mut self, seed: u64, what: &str, question: &Question) {
        self.faults.push(format!("seed {seed}: {what}\n{}", question.source));
    }

    /// Fails unless this many percent of the far goals are ruled out, and of the reachable ones reached.
    fn finish(self, percent: usize) {
        let Self { questions, proved, unproved, reachable, faults } = self;
        println!("{questions} questions, {proved} proved at once, {} faults", faults.len());
        assert!(faults.is_empty(), "{}", faults.join("\n\n"));
        insist("ruled out", percent, proved, unproved, |it, time| !it.proofs(time).is_empty());
        insist("reached", percent, 0, reachable, Question::is_reached);
    }
}

/// Asks the open questions again with more and more time, so that a slow machine only takes longer.
fn insist(
    what: &str,
    percent: usize,
    decided: usize,
    mut open: Vec<Question>,
    decides: impl Fn(&Question, Duration) -> bool,
) {
    let total = decided + open.len();
    let mut missing = (total * percent).div_ceil(100).saturating_sub(decided);
    for time in [2, 8, 32, 128].map(|factor| factor * moment()) {
        open.retain(|question| {
            let is_decided = missing > 0 && decides(question, time);
            missing -= usize::from(is_decided);
            !is_decided
        });
    }
    let example = open.first().map_or("", |it| &it.source);
    assert!(
        missing == 0,
        "only {} of {total} goals were {what}, and not\n{example}",
        total - open.len()
    );
}
