//! A core system that runs the design, and beside it the runs of the specification that fit so far.
//!
//! This is the subset construction, made on the fly. A [`Thread`] is a control of the specification
//! with what is known of its hidden variables, in terms of constants, variables of the design and
//! registers of the monitor. Each step of the design is split by which threads can follow it. A
//! thread that cannot follow a flow is dropped by a step of the monitor's own, which counts once
//! time has passed. The design refines the specification if no state without threads is reached.
//!
//! The specification may have more choices than threads and registers can hold. The monitor then
//! errs to the side that its [`Aim`] allows. Until it first does, it is the same for either aim.

mod bounds;
mod choices;
mod demands;
mod flows;
mod pauses;
mod placement;
mod steps;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hybrid_core::rewrite::exists;
use hybrid_core::{
    Control, Memo, Query, Role, Start, Stay, Step, System, Type, Unsupported, Variable, place_var,
};
use hybrid_logic::{Budget, Formula, Name, Rational, Sort, Substitution, Term, Var};
use indexmap::IndexSet;
use itertools::Itertools;

use self::demands::Demands;
use crate::execution::{Cursor, Executor, RateGuess, Solver};
use crate::sides::Sides;

const FAILED: &str = "#failed";
const UNDEFINED: &str = "#undefined";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    /// Runs of the specification may be forgotten, so a failure may be spurious.
    Prove,
    /// Runs of the design may be left out, and of the specification added, so one may be missed.
    Refute,
}

/// How a proof makes the specification's hidden choices. Copying the design's keeps the threads few.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choices {
    /// It keeps them all open, as far as linear bounds can say.
    Open,
    /// The blocks that both sides have do the same, and a variable that moves copies its namesake.
    CopyCommon,
    /// Every variable copies its namesake.
    CopyNamesakes,
    /// It tries a few likely values of each number and each rate.
    Guess,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub aim: Aim,
    pub choices: Choices,
    /// How many registers there are for each hidden number.
    pub copies: usize,
    /// Whether [`total_time`] is a variable.
    pub is_timed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Thread {
    pub control: Control,
    /// Over the monitor's variables. A hidden variable that is left out is open.
    pub values: Substitution,
    /// What the open variables could be at the monitor's last step, as choices.
    bounds: Formula,
    rates: Option<RateGuess>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub design: Control,
    pub threads: Vec<Thread>,
    pub phase: Phase,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Phase {
    Running,
    /// Unseen steps have made threads, which have yet to show that they can flow.
    Reviewed,
    /// Threads were dropped on the promise that time passes, at rates that meet the formula.
    Leaving(Formula),
    /// This operation is applied outside its domain.
    Undefined(Term),
}

/// What the monitor says of one control.
pub struct Expansion {
    stay: Arc<Stay>,
    steps: Arc<[Step]>,
    /// For each of the first steps, which of the design's it is. The others are the monitor's own.
    pub design_steps: Vec<usize>,
    /// The states of each thread.
    pub cursors: Vec<Cursor>,
}

/// The steps from one control, as they are found.
#[derive(Default)]
struct Outgoing {
    source: Option<Control>,
    /// The monitor's own variables that need not be zero there.
    in_use: Vec<Var>,
    steps: Vec<Step>,
}

pub struct Monitor {
    pub sides: Arc<Sides>,
    settings: Settings,
    has_erred: AtomicBool,
    /// The design's come first.
    variables: Vec<Variable>,
    /// Each with the hidden variable that it is meant for.
    registers: Vec<(Var, Var)>,
    solver: Solver,
    starts: Vec<Start>,
    states: Mutex<IndexSet<State>>,
    /// By the control of the design. The same thread is placed there by many steps.
    placed: Memo<(Thread, Control), Arc<Demands>>,
    expansions: Memo<Control, Arc<Expansion>>,
}

/// The time since the monitor's last step. It only runs where it is read.
fn timer() -> Var {
    Var::real("#timer")
}

pub fn total_time() -> Var {
    Var::real("#elapsed")
}

fn register(hidden: Var, copy: usize) -> Var {
    Var::new(format!("#{copy}.{}", hidden.name).as_str(), hidden.sort)
}

/// Whether a variable or a place is one of the monitor's own. No model can have such a name.
pub fn is_own(name: &str) -> bool {
    name.starts_with('#')
}

/// A variable that an observer adds, and that starts at zero.
pub fn own_variable(var: Var, sides: &Sides) -> Variable {
    let ty = if var.sort == Sort::Int { Type::Int } else { Type::Real };
    let initial = Some(Term::from(var).equals(&Term::zero()));
    Variable { name: var.name, var, ty, role: Role::Private, initial, span: sides.span }
}

impl Monitor {
    pub fn new(sides: Arc<Sides>, settings: Settings, budget: Budget) -> Result<Self, Unsupported> {
        // While agents start, the visible values of the specification are stored too.
        let starts = sides.design.starts()?;
        let stays: Vec<_> = starts.iter().map(|it| sides.design.stay(&it.control)).try_collect()?;
        let has_start_steps = stays.iter().any(|stay| sides.is_waiting(stay));
        let shown = sides.shown.iter().map(|(variable, _)| variable).filter(|_| has_start_steps);
        let stored = sides.hidden.iter().chain(shown);
        let numbers =
            stored.filter(|it| it.var.sort != Sort::Bool && it.ty.enumeration().is_none());
        let registers = numbers.cartesian_product(0..settings.copies);
        let registers = registers.map(|(it, copy)| (register(it.var, copy), it.var)).collect_vec();
        let own = registers
            .iter()
            .map(|it| it.0)
            .chain([timer()])
            .chain(settings.is_timed.then(total_time));
        let mut variables = sides.design.variables().to_vec();
        variables.extend(own.map(|var| own_variable(var, &sides)));
        let mut monitor = Self {
            sides,
            settings,
            has_erred: false.into(),
            variables,
            registers,
            solver: Solver::new(budget),
            starts: Vec::new(),
            states: Mutex::default(),
            placed: Memo::default(),
            expansions: Memo::default(),
        };
        monitor.starts =
            starts.iter().map(|it| monitor.follow_start(it)).flatten_ok().try_collect()?;
        monitor.in_time()?;
        Ok(monitor)
    }

    /// The same monitor, with [`total_time`].
    pub fn timed(&self) -> Result<Self, Unsupported> {
        let settings = Settings { is_timed: true, ..self.settings };
        Self::new(self.sides.clone(), settings, self.solver.budget.clone())
    }

    /// Whether it gets to where no thread is left, or something is undefined.
    pub fn query(self: Arc<Self>, horizon: Option<&Rational>) -> Query {
        let goal = place_var(FAILED.into()).into();
        Query { system: self, goal, horizon: horizon.cloned(), observed: Vec::new() }
    }

    pub fn undefined() -> Formula {
        place_var(UNDEFINED.into()).into()
    }

    /// Errs toward a proof if that is the aim, and says so. Nothing else may read the aim.
    fn errs_to_prove(&self) -> bool {
        self.has_erred.store(true, Ordering::SeqCst);
        self.settings.aim == Aim::Prove
    }

    /// Whether what has been built of the monitor so far serves an aim.
    pub fn serves(&self, aim: Aim) -> bool {
        self.settings.aim == aim || !self.has_erred.load(Ordering::SeqCst)
    }

    /// Holds at least where `formula` holds for some values of the bound variables.
    fn somewhere(&self, is_bound: impl Fn(Var) -> bool + Copy, formula: &Formula) -> Formula {
        exists(is_bound, formula, &self.solver.work()).unwrap_or_else(|| without(is_bound, formula))
    }

    /// That some values of the bound variables meet `formula`. It errs if that is hard to say.
    fn for_some(&self, is_bound: impl Fn(Var) -> bool + Copy, formula: &Formula) -> Formula {
        exists(is_bound, formula, &self.solver.work()).unwrap_or_else(|| {
            if self.errs_to_prove() { false.into() } else { without(is_bound, formula) }
        })
    }

    /// What is built after the budget has run out is not complete.
    fn in_time(&self) -> Result<(), Unsupported> {
        self.solver
            .budget
            .spend(1)
            .map_err(|_| Unsupported("time ran out; raise the time limit".into()))
    }

    fn states(&self) -> MutexGuard<'_, IndexSet<State>> {
        self.states.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn control(&self, state: State) -> Control {
        Control([self.states().insert_full(state).0 as u32].into())
    }

    pub fn state(&self, control: &Control) -> State {
        self.states()[control.0[0] as usize].clone()
    }

    fn own_variables(&self) -> impl Iterator<Item = Var> {
        self.variables[self.sides.design.variables().len()..].iter().map(|variable| variable.var)
    }

    /// Whether some state that has been built so far keeps anything in the monitor's own variables.
    pub fn uses_own_variables(&self) -> bool {
        let stores = |thread: &Thread| self.own_variables().any(|var| thread.reads(var));
        self.states()
            .iter()
            .any(|it| matches!(it.phase, Phase::Leaving(_)) || it.threads.iter().any(stores))
    }

    /// What may be undefined in `given` is reported, and must not hide states until then.
    pub fn executor(&self, given: Formula) -> Executor<'_> {
        Executor { sides: &self.sides, solver: &self.solver, given: given.total_part() }
    }

    fn view(&self, design: &Stay) -> Substitution {
        self.sides.view(|var| design.value_of(var))
    }

    /// The states of a thread, if no time has passed since the monitor's last step.
    fn cursor(&self, thread: &Thread, design: &Stay) -> Cursor {
        let values = self.view(design).into_iter().chain(thread.values.clone()).collect();
        Cursor::new(&self.sides, thread.control.clone(), values).and(thread.bounds.clone())
    }

    pub fn expansion(&self, control: &Control) -> Result<Arc<Expansion>, Unsupported> {
        self.expansions.get_or_try(control, || self.expand(control).map(Arc::new))
    }

    fn expand(&self, control: &Control) -> Result<Expansion, Unsupported> {
        let state = self.state(control);
        let mut stay = (*self.sides.design.stay(&state.design)?).clone();
        let (mut design_steps, mut cursors) = (Vec::new(), Vec::new());
        let mut out = Outgoing { source: Some(control.clone()), ..Outgoing::default() };
        if state.threads.is_empty() && matches!(state.phase, Phase::Running | Phase::Undefined(_)) {
            stay.places.push(Name::from(FAILED));
            stay.places.extend((state.phase != Phase::Running).then(|| Name::from(UNDEFINED)));
            stay.flow = None;
        } else {
            for thread in state.threads.iter().filter(|_| self.sides.lockstep().is_some()) {
                let is_in_place = self.sides.specification.stay(&thread.control)?.flow.is_some();
                stay.flow = stay.flow.filter(|_| is_in_place);
            }
            let demands: Vec<Demands> =
                state.threads.iter().map(|it| self.demands(it, &stay)).try_collect()?;
            cursors.extend(demands.iter().map(|it| it.cursor.clone()));
            let is_timed =
                matches!(state.phase, Phase::Leaving(_)) || demands.iter().any(|it| it.is_timed);
            let is_used = |var: &Var| state.threads.iter().any(|thread| thread.reads(*var));
            out.in_use.extend(self.own_variables().filter(is_used).chain(is_timed.then(timer)));
            if state.phase == Phase::Running {
                design_steps = self.follow_steps(&state.design, &stay, &cursors, &mut out)?;
            }
            stay.flow = self.follow_flow(&state, &stay, demands, &mut out)?;
        }
        self.in_time()?;
        let stay = Arc::new(Stay { judged: true, ..stay });
        Ok(Expansion { stay, steps: out.steps.into(), design_steps, cursors })
    }
}

/// The conjuncts that mention no bound variable.
fn without(is_bound: impl Fn(Var) -> bool + Copy, formula: &Formula) -> Formula {
    Formula::all(formula.conjuncts().iter().filter(|part| !part.mentions_any(is_bound)).cloned())
}

impl Thread {
    fn reads(&self, var: Var) -> bool {
        self.bounds.mentions(var) || self.values.values().any(|value| value.mentions(var))
    }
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
        let is_shown = |var: &Var| self.sides.shown.iter().any(|(_, own)| own == var);
        idle.retain(|var| !is_shown(var) && !state.threads.iter().any(|it| it.reads(*var)));
        idle
    }

    fn is_synchronous(&self) -> bool {
        self.sides.design.is_synchronous()
    }
}
