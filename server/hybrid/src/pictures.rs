//! What the pictures need beyond a verdict. It is worked out when one is asked for, in bounded time.

use std::collections::BTreeMap;
use std::time::Duration;

use hybrid_logic::{Formula, FormulaKind, Rational};
use hybrid_model::design::{Check, Part};
use hybrid_model::{CheckEntry, Workspace, lower};
use hybrid_protocol::{Outcome, Trace, TraceKind};
use hybrid_render::Illustration;
use hybrid_verify::{Context, property, simulation};

/// Where a run ends, unless a check says.
const UNTIL: i64 = 100;
/// The simulator cannot count further in time.
pub const LONGEST_RUN: f64 = 1e12;

const SAMPLE_RUNS: u64 = 6;
const SAMPLE_TIME: Duration = Duration::from_millis(250);
/// More flows than this, side by side, would be a blur.
const SAMPLE_FLOWS: usize = 40;

const SIMULATION_TIME: Duration = Duration::from_secs(5);

pub fn written(workspace: &Workspace, entry: &CheckEntry) -> String {
    let placed = workspace
        .locate(entry.span)
        .and_then(|(path, _)| workspace.file(path)?.item(entry.span.item));
    placed.map(|placed| placed.item.one_line(entry.span)).unwrap_or_default()
}

pub fn illustrate(claim: String, check: &Check, outcome: &Outcome) -> Illustration {
    let mut illustration = Illustration { claim, ..Illustration::default() };
    let Ok(problem) = property::pose(check) else { return illustration };
    collect_limits(&problem.goal, &mut illustration.limits);
    if !outcome.bounds.is_empty() {
        let run = |until: &Rational, seed| {
            let context = Context::new(&(), &|_| None, SAMPLE_TIME);
            simulation::trace(&problem.system, until.clone(), seed, &context)
                .ok()
                .map(|(trace, _)| trace)
        };
        let horizon = problem.horizon.clone().filter(|horizon| horizon.to_f64() <= LONGEST_RUN);
        let until = horizon.unwrap_or_else(|| {
            let whole = Rational::from(UNTIL);
            run(&whole, 0).and_then(|trace| legible_end(&trace)).unwrap_or(whole)
        });
        illustration.runs = (0..SAMPLE_RUNS).filter_map(|seed| run(&until, seed)).collect();
    }
    illustration
}

fn legible_end(trace: &Trace) -> Option<Rational> {
    Rational::from_f64(
        trace.iter().filter(|step| step.kind == TraceKind::Flow).nth(SAMPLE_FLOWS)?.time,
    )
}

/// The numbers that a formula compares single variables with.
fn collect_limits(formula: &Formula, limits: &mut BTreeMap<String, Vec<f64>>) {
    match formula.kind() {
        FormulaKind::Compare(left, _, right) => {
            if let Some(linear) = (left - right).linear()
                && let [(var, factor)] = linear.terms()
            {
                let (known, limit) = (
                    limits.entry(var.name.to_string()).or_default(),
                    -linear.constant.to_f64() / factor.to_f64(),
                );
                if limit.is_finite() && !known.contains(&limit) {
                    known.push(limit);
                }
            }
        }
        FormulaKind::Not(inner) => collect_limits(inner, limits),
        FormulaKind::And(parts) | FormulaKind::Or(parts) => {
            parts.iter().for_each(|part| collect_limits(part, limits))
        }
        FormulaKind::Iff(left, right) => {
            [left, right].into_iter().for_each(|side| collect_limits(side, limits))
        }
        FormulaKind::Constant(_) | FormulaKind::Variable(_) => {}
    }
}

/// One run of a system, as a page.
pub fn simulation_page(workspace: &Workspace, part: &Part) -> Result<String, String> {
    let locate = |span| workspace.place(span);
    let context = Context::new(&(), &locate, SIMULATION_TIME);
    let run =
        lower::lower(part).and_then(|system| simulation::trace(&system, UNTIL.into(), 0, &context));
    let (trace, stop) = run.map_err(|why| format!("`{part}` cannot be simulated: {}", why.0))?;
    Ok(hybrid_render::simulation_page(&part.to_string(), &trace, &stop.to_string()))
}
