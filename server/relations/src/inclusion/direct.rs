//! The direct check: can the monitor of the design and the specification fail?

use std::sync::Arc;

use hybrid_core::{Context, Query, System, Unsupported};
use hybrid_logic::{Hazard, Var, is_satisfiable};
use hybrid_protocol::{Outcome, Verdict};
use hybrid_reach::Finding;
use hybrid_witness::plan::Path;
use hybrid_witness::run::{Move, Visit};
use hybrid_witness::{CertifiedRun, replay};
use indexmap::IndexSet;
use itertools::Itertools;

use super::drift::without_drift;
use super::echo::Echo;
use super::explain::explain;
use super::instant::QUESTION_WORK;
use super::monitor::{Aim, Monitor, Phase, Settings};
use super::question::Question;
use super::sides::Sides;

const METHOD: &str = "direct refinement";

/// The monitors in the order in which they are tried, each with its copies of the registers.
/// The first two are exact for most specifications.
const ATTEMPTS: [(Aim, usize); 6] = [
    (Aim::Prove, 1),
    (Aim::Refute, 2),
    (Aim::Prove, 3),
    (Aim::Prove, 6),
    (Aim::Refute, 8),
    (Aim::Prove, 12),
];

pub fn decide(question: &Question, context: &Context) -> Outcome {
    let sides = match Sides::new(question) {
        Ok(sides) => sides,
        Err(Unsupported(reason)) => return Outcome::unknown(reason),
    };
    // A clock that drifts is best matched with one of the design's, and else followed as a range.
    let ranged = Sides::adapted(question, without_drift).ok();
    let Some(ranged) = ranged.filter(|it| it.hidden.len() > sides.hidden.len()) else {
        return compare(question, sides.into(), context);
    };
    let both = [sides, ranged].map(Arc::new);
    crate::first_verdict(&both, context, |sides, it| Ok(compare(question, sides.clone(), it)))
}

fn compare(question: &Question, sides: Arc<Sides>, context: &Context) -> Outcome {
    if context.rationed(|it| follows_blindly(&sides, it)) == Ok(true) {
        return Outcome::proved(format!("{METHOD}, by simulation"));
    }
    let attempts = ATTEMPTS.map(|(aim, copies)| Settings { aim, copies, is_timed: false });
    crate::first_verdict(attempts, context, |settings, context| {
        Attempt { question, sides: &sides, settings }.run(context)
    })
}

/// Whether the specification follows from all values, reachable or not, and with no register. Then
/// the dynamics need no analysis.
fn follows_blindly(sides: &Arc<Sides>, context: &Context) -> Result<bool, Unsupported> {
    let settings = Settings { aim: Aim::Prove, copies: 0, is_timed: false };
    let monitor = Monitor::new(sides.clone(), settings, context.budget())?;
    let mut controls =
        IndexSet::<_>::from_iter(monitor.starts()?.into_iter().map(|start| start.control));
    let mut done = 0;
    while let Some(control) = controls.get_index(done).cloned() {
        let stay = monitor.stay(&control)?;
        let may_occur = |hazard: &Hazard| {
            is_satisfiable(
                &(stay.invariant.total_part() & &hazard.undefined_when),
                &context.budget().portion(QUESTION_WORK),
            ) != Some(false)
        };
        if monitor.state(&control).threads.is_empty()
            || stay.hazards().iter().any(may_occur)
            || context.should_stop()
        {
            return Ok(false);
        }
        controls.extend(monitor.steps(&control)?.iter().map(|step| step.target.clone()));
        done += 1;
    }
    Ok(true)
}

/// Whether the claim is false for all values of these unknowns.
pub fn fails_throughout(question: &Question, unknowns: &[Var], context: &Context) -> Option<bool> {
    let sides = Arc::new(Sides::new(question).ok()?);
    let attempt = Attempt {
        question,
        sides: &sides,
        settings: Settings { aim: Aim::Refute, copies: 2, is_timed: false },
    };
    let (monitor, mut problem) = attempt.pose(false, context).ok()?;
    problem.goal = Monitor::goal() & !Monitor::undefined();
    let constants = Vec::from_iter(
        unknowns.iter().filter_map(|var| hybrid_core::constant(monitor.variables(), *var)),
    );
    Some(matches!(
        hybrid_reach::reach_for_all(&problem, &constants, context)?,
        Finding::Reached { .. }
    ))
}

struct Attempt<'a> {
    question: &'a Question,
    sides: &'a Arc<Sides>,
    settings: Settings,
}

impl Attempt<'_> {
    fn pose(
        &self,
        is_timed: bool,
        context: &Context,
    ) -> Result<(Arc<Monitor>, Query), Unsupported> {
        let monitor = Arc::new(Monitor::new(
            self.sides.clone(),
            Settings { is_timed, ..self.settings },
            context.budget(),
        )?);
        let horizon = self.question.horizon.clone();
        Ok((
            monitor.clone(),
            Query { system: monitor, goal: Monitor::goal(), horizon, observed: Vec::new() },
        ))
    }

    fn run(&self, context: &Context) -> Result<Outcome, Unsupported> {
        let (monitor, problem) = self.pose(false, context)?;
        let is_proof = self.settings.aim == Aim::Prove;
        let (method, run) = match hybrid_reach::decide(&problem, context) {
            Finding::Unreachable(proof) if is_proof => {
                let method = proof.method();
                return Ok(Outcome::proved(format!("{METHOD}, by {method}")));
            }
            Finding::Unreachable(_) => return Ok(Outcome::new(Verdict::Unknown)),
            Finding::Unknown { reason } if !reason.contains('#') => {
                return Ok(Outcome::unknown(reason));
            }
            Finding::Unknown { .. } => {
                let Question { design, specification, .. } = self.question;
                return Ok(Outcome::unknown(format!(
                    "whether `{specification}` can always follow depends on the states that `{design}` reaches, \
                     which were not enclosed closely enough; try a horizon (`within`) or a longer time limit"
                )));
            }
            Finding::Reached { method, run } => (format!("{METHOD}, by {method}"), run),
        };
        if let Some(Phase::Undefined(operation)) =
            run.last().map(|visit| monitor.state(&visit.control).phase)
        {
            return Ok(Outcome::unknown(format!(
                "`{operation}` may be undefined in some run; guard it"
            )));
        }
        let certified = if is_proof {
            self.certified(&monitor, &run, context)
        } else {
            Some((monitor.clone(), run.clone()))
        };
        if let Some((monitor, run)) = certified {
            let (reason, trace) = explain(self.question, &monitor, &run, context)?;
            return Ok(Outcome::refuted(method, reason, trace));
        }
        Ok(Outcome::unknown(format!(
            "not every hidden choice of `{}` could be followed, so this may or may not be a \
             counterexample: {}; let the specification show its choices in outputs or actions",
            self.question.specification,
            explain(self.question, &monitor, &run, context)?.0
        )))
    }

    /// A run with the same steps whose trace is shown to be none of the specification's.
    fn certified(
        &self,
        monitor: &Monitor,
        run: &[Visit],
        context: &Context,
    ) -> Option<(Arc<Monitor>, CertifiedRun)> {
        let (timed, problem) = self.pose(true, context).ok()?;
        let steps = Vec::from_iter(
            run.iter()
                .filter_map(|it| if let Move::Step(step) = it.by { Some(step) } else { None }),
        );
        let starts =
            monitor.starts().ok()?.into_iter().positions(|start| start.control == run[0].control);
        let run = starts.into_iter().find_map(|start| {
            replay::along(&problem, &Path { start, steps: steps.clone() }, context)
        })?;
        let system = Arc::new(Echo::new(&timed, &run, context.budget())?);
        let echo = Query { system, goal: Echo::goal(), horizon: None, observed: Vec::new() };
        context.rationed(|it| hybrid_reach::decide(&echo, it)).proof().map(|_| (timed, run))
    }
}
