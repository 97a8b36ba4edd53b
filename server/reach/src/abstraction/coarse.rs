//! A smaller system with more runs, for exact polyhedra to explore.
//!
//! Numbers that nothing reads are left out, rates that depend on the state are replaced by constant
//! bounds, and nonlinear conditions by `true`. Controls and steps keep their numbers, so a run that
//! is found can be tried on the original. Which numbers are read is learnt on the way.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use hybrid_core::outline::Expansion;
use hybrid_core::rewrite::exists;
use hybrid_core::{
    Context, Control, Flow, Query, Start, Stay, Step, System, Type, Unsupported, Variable,
};
use hybrid_logic::{Budget, Expr, Formula, FormulaKind, Sort, Substitution, Term, Var, Version};
use hybrid_witness::plan::Path;
use hybrid_witness::replay;
use hybrid_witness::run::{Move, Visit};
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::{Finding, polyhedra};

/// How many controls are looked at for a first guess at what is read.
const SURVEYED: usize = 24;
const WORK: u64 = 2_000_000;

/// What the first few controls of a system show of it.
#[derive(Clone)]
pub(super) struct Survey {
    read: BTreeSet<Var>,
    /// Whether it reads a counter or has a curved flow, so that exact exploration may never end.
    pub is_hard: bool,
}

struct Coarse {
    problem: Query,
    variables: Vec<Variable>,
    dropped: BTreeSet<Var>,
    /// Those of `dropped` that a condition or a kept variable turned out to depend on.
    missed: Mutex<BTreeSet<Var>>,
    /// Whether some rate was found not to be linear.
    may_escape: AtomicBool,
    known: Mutex<FxHashMap<Control, Expansion>>,
}

impl Survey {
    pub(super) fn of(problem: &Query) -> Self {
        let mut read = problem.observed.iter().copied().collect();
        let starts = problem.system.starts().unwrap_or_default();
        let mut controls: IndexSet<_> = starts.into_iter().map(|start| start.control).collect();
        for index in 0..SURVEYED {
            let Some(control) = controls.get_index(index) else { break };
            let steps = problem.system.steps(control).unwrap_or_default();
            controls.extend(steps.iter().map(|step| step.target.clone()));
        }
        controls.truncate(SURVEYED);
        loop {
            let coarse = Coarse::new(problem, &read);
            controls.iter().for_each(|control| drop(coarse.work_out(control)));
            if !coarse.learn(&mut read) {
                break;
            }
        }
        let is_counter =
            |it: &Variable| matches!(it.ty, Type::Int | Type::Nat) && read.contains(&it.var);
        let stays = controls.iter().filter_map(|control| problem.system.stay(control).ok());
        let is_hard = problem.system.variables().iter().any(is_counter)
            || stays.filter_map(|stay| stay.flow.clone()).any(|flow| is_curved(&flow));
        Self { read, is_hard }
    }
}

/// `None` if the coarse system reaches the goal and the original may not.
/// With `needs_bounded_rates`, it is `None` too if a value might escape to infinity.
pub(super) fn reach(
    problem: &Query,
    survey: Survey,
    needs_bounded_rates: bool,
    context: &Context,
) -> Option<Finding> {
    let mut read = survey.read;
    loop {
        let coarse = Arc::new(Coarse::new(problem, &read));
        let posed = Query { system: coarse.clone(), goal: goal().into(), ..problem.clone() };
        let (method, run) = match polyhedra::explore(&posed, context)? {
            Finding::Reached { method, run } => (method, run),
            Finding::Unknown { .. } if survey.is_hard => return None,
            _ if needs_bounded_rates && coarse.may_escape.load(Ordering::Relaxed) => return None,
            decided => return Some(decided),
        };
        if let Some(run) =
            path_of(problem, &run).and_then(|it| replay::along(problem, &it, context))
        {
            return Some(Finding::Reached { method, run });
        }
        coarse.learn(&mut read).then_some(())?;
    }
}

fn path_of(problem: &Query, run: &[Visit]) -> Option<Path> {
    let starts = problem.system.starts().ok()?;
    let start = starts.iter().position(|start| start.control == run[0].control)?;
    let steps =
        run.iter().filter_map(|it| if let Move::Step(step) = it.by { Some(step) } else { None });
    (run.last()?.control != undefined()).then(|| Path { start, steps: steps.collect() })
}

/// Each control defines it as the goal's meaning there.
fn goal() -> Var {
    Var::bool("#goal")
}

fn undefined() -> Control {
    Control([u32::MAX].into())
}

pub(super) fn is_curved(flow: &Flow) -> bool {
    flow.rates.iter().any(|(_, rate)| rate.as_constant().is_none())
        || flow.constraint.mentions_any(|var| var.version == Version::Now)
}

fn is_linear(term: &Term) -> bool {
    term.linear().is_some()
}

impl Coarse {
    fn new(problem: &Query, read: &BTreeSet<Var>) -> Self {
        let (variables, dropped): (Vec<_>, Vec<_>) = (problem.system.variables().iter().cloned())
            .partition(|it| it.var.sort == Sort::Bool || read.contains(&it.var));
        let dropped = dropped.iter().map(|variable| variable.var).collect();
        let problem = problem.clone();
        Self {
            problem,
            variables,
            dropped,
            missed: Mutex::default(),
            may_escape: false.into(),
            known: Mutex::default(),
        }
    }

    /// Adds what was missed to `read`, and says whether there was anything.
    fn learn(&self, read: &mut BTreeSet<Var>) -> bool {
        let missed = self.missed.lock().unwrap_or_else(PoisonError::into_inner);
        read.extend(missed.iter());
        !missed.is_empty()
    }

    fn is_dropped(&self, var: Var) -> bool {
        self.dropped.contains(&var.now())
    }

    fn miss(&self, vars: BTreeSet<Var>) {
        let missed = vars.into_iter().filter(|var| self.is_dropped(*var)).map(Var::now);
        self.missed.lock().unwrap_or_else(PoisonError::into_inner).extend(missed);
    }

    /// A linear formula over the kept variables that follows from `formula`, or from its negation.
    fn weaken(&self, formula: &Formula, positive: bool) -> Formula {
        match formula.kind() {
            FormulaKind::Constant(_) | FormulaKind::Variable(_) => formula.with_polarity(positive),
            FormulaKind::Not(inner) => self.weaken(inner, !positive),
            FormulaKind::Iff(left, right) => {
                self.weaken(&Formula::ite(left.clone(), right.clone(), !right), positive)
            }
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let parts = parts.iter().map(|part| self.weaken(part, positive));
                let is_conjunction = matches!(formula.kind(), FormulaKind::And(_)) == positive;
                if is_conjunction { Formula::all(parts) } else { Formula::any(parts) }
            }
            FormulaKind::Compare(left, _, right) => match formula.split_piece() {
                Some((test, then, otherwise)) => {
                    self.weaken(&Formula::ite(test, then, otherwise), positive)
                }
                None if formula.mentions_any(|var| self.is_dropped(var)) => true.into(),
                None if is_linear(&(left - right)) => formula.with_polarity(positive),
                None => true.into(),
            },
        }
    }

    fn condition(&self, formula: &Formula) -> Formula {
        self.miss(formula.variables());
        self.weaken(formula, true)
    }

    /// A conjunct that only says what becomes of dropped variables is no reason to keep them.
    fn effect(&self, formula: &Formula) -> Formula {
        let is_written = |var: Var| var.version != Version::Now;
        let matters = |part: &&Formula| match part.kind() {
            FormulaKind::Compare(left, hybrid_logic::Relation::Eq, _)
                if left
                    .as_variable()
                    .is_some_and(|var| is_written(var) && self.is_dropped(var)) =>
            {
                formula
                    .conjuncts()
                    .iter()
                    .filter(|it| left.mentions_any(|var| it.mentions(var)))
                    .count()
                    > 1
            }
            _ => part.mentions_any(|var| !is_written(var) || !self.is_dropped(var)),
        };
        Formula::all(formula.conjuncts().iter().filter(matters).map(|part| self.condition(part)))
    }

    fn step(&self, step: &Step) -> Step {
        let mut chosen =
            step.chosen.iter().copied().filter(|var| !self.is_dropped(*var)).collect_vec();
        let (mut assignments, mut constraint) = (Vec::new(), self.effect(&step.constraint));
        for (var, value) in step.assignments.iter().filter(|(var, _)| !self.is_dropped(*var)) {
            let is_plain = match value {
                Expr::Number(term) => is_linear(term),
                Expr::Truth(formula) => !formula.mentions_any(|var| var.sort != Sort::Bool),
            };
            if is_plain && !value.mentions_any(|var| self.is_dropped(var)) {
                assignments.push((*var, value.clone()));
            } else {
                chosen.push(*var);
                constraint = constraint & self.condition(&Expr::from(var.next()).equals(value));
            }
        }
        Step { guard: self.condition(&step.guard), assignments, chosen, constraint, ..step.clone() }
    }

    fn flow(&self, flow: &Flow, invariant: &Formula) -> Flow {
        let is_nonlinear = flow.rates.iter().any(|(_, rate)| !is_linear(rate))
            || flow.constraint.mentions_any(|var| var.version == Version::Now);
        self.may_escape.fetch_or(is_nonlinear, Ordering::Relaxed);
        let kept = flow.rates.iter().filter(|(var, _)| !self.is_dropped(*var)).cloned();
        let (rates, curved): (Vec<_>, Vec<_>) =
            kept.partition(|(_, it)| it.as_constant().is_some());
        let mut loose =
            flow.loose.iter().copied().filter(|var| !self.is_dropped(*var)).collect_vec();
        loose.extend(curved.iter().map(|(var, _)| *var));
        let equations = curved.iter().map(|(var, rate)| Term::from(var.rate()).equals(rate));
        let mut constraint =
            self.effect(&flow.constraint) & self.condition(&Formula::all(equations));
        let throughout = self.condition(&flow.throughout);
        let is_state = |var: Var| var.version == Version::Now;
        if constraint.mentions_any(is_state) {
            let somewhere = constraint & &throughout & invariant;
            constraint = exists(is_state, &somewhere, &Budget::new(WORK)).unwrap_or(true.into());
        }
        let (constraint, throughout) = if constraint.is_false() {
            (true.into(), false.into())
        } else {
            (constraint, throughout)
        };
        Flow { rates, loose, constraint, throughout, before_end: self.condition(&flow.before_end) }
    }

    fn work_out(&self, control: &Control) -> Result<Expansion, Unsupported> {
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = known().get(control) {
            return Ok(known.clone());
        }
        if *control == undefined() {
            let (places, definitions) = (Vec::new(), [(goal(), Formula::from(true).into())].into());
            let stay =
                Stay { places, judged: true, invariant: true.into(), definitions, flow: None };
            return Ok((Arc::new(stay), Arc::new([])));
        }
        let (stay, steps) =
            (self.problem.system.stay(control)?, self.problem.system.steps(control)?);
        let invariant = self.condition(&stay.invariant);
        let flow = stay.flow.as_ref().map(|flow| self.flow(flow, &invariant));
        let hazards = [stay.hazards(), self.problem.goal_in(&stay).hazards()]
            .into_iter()
            .flatten()
            .chain(steps.iter().flat_map(Step::hazards));
        let hazards = hazards.map(|hazard| {
            let when = self.condition(&hazard.undefined_when);
            let when = exists(|var| var != var.now(), &when, &Budget::new(WORK));
            Step::silent(undefined(), when.unwrap_or(true.into()))
        });
        let steps = steps.iter().map(|step| self.step(step)).chain(hazards).collect();
        let mut definitions =
            Substitution::from([(goal(), self.condition(&self.problem.goal_in(&stay)).into())]);
        for var in &self.problem.observed {
            let Some(value) = stay.definitions.get(var) else { continue };
            self.miss(value.variables());
            if value.mentions_any(|read| self.is_dropped(read)) {
                return Err(Unsupported(format!("`{var}` depends on what is left out")));
            }
            definitions.insert(*var, value.clone());
        }
        let stay = Arc::new(Stay { invariant, definitions, flow, ..(*stay).clone() });
        Ok(known().entry(control.clone()).or_insert((stay, steps)).clone())
    }
}

impl System for Coarse {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        let weaken =
            |start: Start| Start { condition: self.weaken(&start.condition, true), ..start };
        Ok(self.problem.system.starts()?.into_iter().map(weaken).collect())
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        Ok(self.work_out(control)?.0)
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        Ok(self.work_out(control)?.1)
    }
}
