//! A core system that runs the design, and beside it the runs of the specification that fit so far.
//!
//! This is the subset construction, made on the fly. A [`Thread`] is a control of the specification
//! with values for its hidden variables: constants, variables of the design, or registers of the
//! monitor. Each step of the design is split by which threads can follow it. A thread that cannot
//! follow a flow is dropped by a step of the monitor's own, which counts once time has passed. The
//! design refines the specification if no state without threads is reached.
//!
//! The specification may choose among infinitely many numbers, or instants for an unseen step. The
//! monitor then errs to the side that its [`Aim`] allows.

mod choices;
mod course;
mod deferral;
mod flows;
mod placement;
mod steps;
mod unseen;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hybrid_core::{
    Control, Role, Start, Stay, Step, System, Type, Unsupported, Variable, place_var,
};
use hybrid_logic::{Budget, Expr, Formula, Name, Sort, Term, Var};
use indexmap::IndexMap;

use super::instant::Instant;
use super::sides::Sides;

const FAILED: &str = "#failed";
const UNDEFINED: &str = "#undefined";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Aim {
    /// Runs of the specification may be forgotten, so a failure may be spurious.
    Prove,
    /// Runs of the design may be left out, and of the specification added, so one may be missed.
    Refute,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Settings {
    pub aim: Aim,
    /// How many values of each hidden number can be stored.
    pub copies: usize,
    /// Whether [`total_time`] is a variable.
    pub is_timed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Thread {
    pub control: Control,
    /// Over the monitor's variables. One that is left out does not matter, or may have any value.
    values: BTreeMap<Var, Expr>,
    /// The ranges of those that are yet to be chosen.
    deferred: BTreeMap<Var, Formula>,
    /// Whether it takes the greatest of the hidden rates that it may choose, or the least.
    is_fast: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub design: Control,
    pub threads: Vec<Thread>,
    pub phase: Phase,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Phase {
    Running,
    /// Unseen steps have made threads, which have yet to show that they can flow.
    Reviewed,
    /// Threads were dropped on the promise that time passes, at rates that meet the formula.
    Leaving(Formula),
    /// This operation is applied outside its domain.
    Undefined(Term),
}

struct Expansion {
    stay: Arc<Stay>,
    steps: Arc<[Step]>,
    /// So many of the first steps are the design's.
    design_steps: usize,
}

pub(super) struct Monitor {
    pub sides: Arc<Sides>,
    settings: Settings,
    variables: Vec<Variable>,
    budget: Budget,
    starts: Vec<Start>,
    states: Mutex<IndexMap<State, Option<Arc<Expansion>>>>,
}

/// The time since the monitor began [`Phase::Leaving`].
fn timer() -> Var {
    Var::real("#leaving")
}

pub(super) fn total_time() -> Var {
    Var::real("#elapsed")
}

fn register(hidden: Var, copy: usize) -> Var {
    Var::new(format!("#{copy}.{}", hidden.name).as_str(), hidden.sort)
}

/// Whether a variable or a place is one of the monitor's own.
pub(super) fn is_own(name: &str) -> bool {
    name.starts_with('#')
}

impl State {
    pub fn has_failed(&self) -> bool {
        self.threads.is_empty() && matches!(self.phase, Phase::Running | Phase::Undefined(_))
    }
}

impl Monitor {
    pub fn new(sides: Arc<Sides>, settings: Settings, budget: Budget) -> Result<Self, Unsupported> {
        let mut variables = sides.design.variables().to_vec();
        let mut stored = sides.hidden.clone();
        if has_start_steps(&sides)? {
            stored.extend(sides.shown.iter().map(|(variable, _)| variable.clone()));
        }
        let numbers =
            stored.iter().filter(|it| it.var.sort != Sort::Bool && it.ty.enumeration().is_none());
        let registers = itertools::iproduct!(numbers, 0..settings.copies)
            .map(|(it, copy)| register(it.var, copy));
        let own = registers.chain([timer()]).chain(settings.is_timed.then(total_time));
        variables.extend(own.map(|var| Variable {
            name: var.name,
            var,
            ty: if var.sort == Sort::Int { Type::Int } else { Type::Real },
            role: Role::Private,
            initial: Some(Term::from(var).equals(&Term::zero())),
            span: sides.span,
        }));
        let mut monitor = Self {
            sides,
            settings,
            variables,
            budget,
            starts: Vec::new(),
            states: Mutex::default(),
        };
        monitor.starts = monitor.first_states()?;
        monitor.budget.spend(1).map_err(|_| out_of_time())?;
        Ok(monitor)
    }

    /// Holds where no thread is left, or something is undefined.
    pub fn goal() -> Formula {
        place_var(FAILED.into()).into()
    }

    pub fn undefined() -> Formula {
        place_var(UNDEFINED.into()).into()
    }

    fn states(&self) -> MutexGuard<'_, IndexMap<State, Option<Arc<Expansion>>>> {
        self.states.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn control(&self, state: State) -> Control {
        let mut states = self.states();
        let entry = states.entry(state);
        let control = Control([entry.index() as u32].into());
        entry.or_default();
        control
    }

    pub fn state(&self, control: &Control) -> State {
        self.states().keys()[control.0[0] as usize].clone()
    }

    pub fn is_design_step(&self, control: &Control, step: usize) -> Option<bool> {
        Some(step < self.expansion(control).ok()?.design_steps)
    }

    fn own_variables(&self) -> impl Iterator<Item = Var> {
        self.variables[self.sides.design.variables().len()..].iter().map(|variable| variable.var)
    }

    /// An instant in which `given` holds, with the types and the ranges of the constants.
    fn instant(&self, given: Formula) -> Instant<'_> {
        let known = self.sides.design.variables().iter().map(|it| match it.role {
            Role::Constant => it.start(),
            _ => it.domain_of(it.var),
        });
        // What may be undefined is reported, and must not hide states until then.
        let given = (Formula::all(known) & given).total_part();
        Instant { sides: &self.sides, given, budget: &self.budget }
    }

    fn expansion(&self, control: &Control) -> Result<Arc<Expansion>, Unsupported> {
        let index = control.0[0] as usize;
        if let Some(known) = &self.states()[index] {
            return Ok(known.clone());
        }
        let state = self.state(control);
        let mut stay = (*self.sides.design.stay(&state.design)?).clone();
        let (mut steps, mut design_steps) = (Vec::new(), 0);
        if state.has_failed() {
            stay.places.push(Name::from(FAILED));
            stay.places.extend((state.phase != Phase::Running).then(|| Name::from(UNDEFINED)));
            stay.flow = None;
        } else {
            if state.phase == Phase::Running {
                self.follow_steps(&state, &mut steps)?;
                design_steps = steps.len();
            }
            stay.flow = self.follow_flow(&state, &stay, &mut steps)?;
        }
        self.budget.spend(1).map_err(|_| out_of_time())?;
        let expansion = Expansion {
            stay: Arc::new(Stay { judged: true, ..stay }),
            steps: steps.into(),
            design_steps,
        };
        Ok(self.states()[index].get_or_insert(Arc::new(expansion)).clone())
    }
}

fn out_of_time() -> Unsupported {
    Unsupported("time ran out; raise the time limit".into())
}

/// While agents start, the visible values of the specification are stored too.
fn has_start_steps(sides: &Sides) -> Result<bool, Unsupported> {
    for start in sides.design.starts()? {
        if sides.is_waiting(&*sides.design.stay(&start.control)?) {
            return Ok(true);
        }
    }
    Ok(false)
}

impl System for Monitor {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        Ok(self.starts.clone())
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        Ok(self.expansion(control)?.stay.clone())
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        Ok(self.expansion(control)?.steps.clone())
    }

    fn idle(&self, control: &Control) -> Vec<Var> {
        let state = self.state(control);
        let mut idle = self.sides.design.idle(&state.design);
        idle.extend(self.own_variables().filter(|var| *var != timer()));
        let held = || state.threads.iter().flat_map(|thread| thread.values.values());
        let is_shown = |var: &Var| self.sides.shown.iter().any(|(_, own)| own == var);
        idle.retain(|var| !is_shown(var) && !held().any(|value| value.mentions(*var)));
        idle
    }
}
