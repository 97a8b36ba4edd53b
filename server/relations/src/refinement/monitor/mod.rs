//! A core system that runs the design, and beside it every run of the specification that fits so far.
//!
//! This is the subset construction, made on the fly. A [`Thread`] is a position of the
//! specification with what is known of its hidden variables. A step of the design is split by which
//! threads can follow it, and when none is left the monitor has [`State::Failed`]. The design
//! refines the specification exactly if that state cannot be reached.
//!
//! Threads may grow without bound, and not every flow can be followed exactly. The monitor then
//! errs to the side that its [`Aim`] allows, and notes which steps are not exact.

mod branch;
mod flows;
mod jumps;
pub(super) mod knowledge;
mod mimicry;
mod pursuit;
mod registers;
pub(super) mod specification;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hybrid_core::{
    Control, Flow, Origin, Role, Start, Stay, Step, System, Unsupported, Variable, place_var,
};
use hybrid_logic::{Budget, Formula, Name, Term, Var};
use hybrid_model::component::{Jump, Kind, Machine, Position};
use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use self::knowledge::Fact;
use self::registers::Registers;
use self::specification::Specification;
use super::question::Question;

const FAILED: &str = "the specification cannot follow";
const UNDEFINED: &str = "something is undefined";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Aim {
    /// Runs of the specification may be forgotten, so a failure may be spurious.
    Prove,
    /// Runs of the design may be left out, so a failure may be missed.
    Refute,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Settings {
    pub aim: Aim,
    /// Whether a timer measures flows. It tells a flow of duration 0, whose rates do not matter,
    /// from a longer one, and moves the hidden variables that are only known within bounds.
    pub has_timer: bool,
    /// How many values of each hidden number can be stored.
    pub copies: usize,
    pub mimicry: Mimicry,
}

/// Which of its choices the specification makes as the design does. That keeps the threads few,
/// and can only serve to prove.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mimicry {
    None,
    /// Those of the blocks that both sides have.
    CommonParts,
    /// Also those of each hidden variable for which the design has one of the same name.
    Namesakes,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Thread {
    pub position: Position,
    pub facts: Vec<Fact>,
    /// During a flow: which move of the position it takes.
    pub flow: Option<usize>,
    /// During a flow: the hidden variables whose facts move with time, each with its rate.
    /// Other facts are about the start of the flow.
    carried: Vec<(Var, Term)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum State {
    At(Position, Vec<Thread>),
    Flowing(Flowing),
    Failed,
    /// This operation is applied outside its domain.
    Undefined(Term),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Flowing {
    pub position: Position,
    /// Which move of the position the design takes.
    pub flow: usize,
    pub threads: Vec<Thread>,
    /// Whether the flow must take time.
    is_timed: bool,
    /// For a while the design keeps to rates that the thread of this index forbids.
    strain: Option<(usize, Formula)>,
}

/// What the core's step does not say.
#[derive(Clone, Copy, Debug)]
pub(super) struct Note {
    /// Whether the threads that it loses certainly cannot follow.
    pub is_exact: bool,
    /// Which move of the design it belongs to.
    pub step: usize,
}

/// A step of the monitor, before its target has a control.
struct Edge {
    jump: Jump,
    origins: Vec<Origin>,
    target: State,
    note: Note,
}

pub(super) struct Expansion {
    stay: Arc<Stay>,
    steps: Arc<[Step]>,
    pub notes: Vec<Note>,
}

pub(super) struct Monitor {
    pub design: Machine,
    pub specification: Specification,
    settings: Settings,
    sealed: BTreeSet<Name>,
    registers: Registers,
    variables: Vec<Variable>,
    budget: Budget,
    states: Mutex<IndexMap<State, Option<Arc<Expansion>>>>,
    satisfiable: Mutex<FxHashMap<Formula, bool>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl State {
    pub(super) fn position(&self) -> Option<&Position> {
        match self {
            Self::At(position, _) | Self::Flowing(Flowing { position, .. }) => Some(position),
            Self::Failed | Self::Undefined(_) => None,
        }
    }

    pub(super) fn threads(&self) -> &[Thread] {
        match self {
            Self::At(_, threads) | Self::Flowing(Flowing { threads, .. }) => threads,
            Self::Failed | Self::Undefined(_) => &[],
        }
    }
}

impl Monitor {
    pub(super) fn new(
        question: &Question,
        settings: Settings,
        budget: Budget,
    ) -> Result<Self, Unsupported> {
        let design = question.design_machine()?;
        let specification = Specification::new(&question.specification, design.variables())?;
        let registers = Registers::new(&specification.hidden, settings);
        let variables = design.variables().iter().cloned();
        let variables = variables.chain(registers.variables(question.design.span)).collect();
        Ok(Self {
            design,
            specification,
            settings,
            sealed: question.sealed.clone(),
            registers,
            variables,
            budget,
            states: Mutex::default(),
            satisfiable: Mutex::default(),
        })
    }

    pub(super) fn has_failed() -> Formula {
        place_var(FAILED.into()).into()
    }

    pub(super) fn is_undefined() -> Formula {
        place_var(UNDEFINED.into()).into()
    }

    fn control(&self, state: State) -> Control {
        let mut states = lock(&self.states);
        let entry = states.entry(state);
        let index = entry.index() as u32;
        entry.or_default();
        Control([index].into())
    }

    pub(super) fn state(&self, control: &Control) -> State {
        let states = lock(&self.states);
        states.get_index(control.0[0] as usize).map_or(State::Failed, |entry| entry.0.clone())
    }

    pub(super) fn expansion(&self, control: &Control) -> Result<Arc<Expansion>, Unsupported> {
        let index = control.0[0] as usize;
        if let Some(known) = &lock(&self.states)[index] {
            return Ok(known.clone());
        }
        let expansion = Arc::new(self.expand(control)?);
        if self.budget.is_exhausted() {
            return Err(Unsupported("time ran out".into()));
        }
        Ok(lock(&self.states)[index].get_or_insert(expansion).clone())
    }

    fn expand(&self, control: &Control) -> Result<Expansion, Unsupported> {
        let state = self.state(control);
        let mut edges = Vec::new();
        let flow = match &state {
            State::At(position, threads) => self.at_rest(position, threads, &mut edges)?,
            State::Flowing(flowing) => Some(self.while_flowing(flowing, &mut edges)?),
            State::Failed | State::Undefined(_) => None,
        };
        let end = if state == State::Failed { FAILED } else { UNDEFINED };
        let places = state.position().map_or(vec![end.into()], |at| self.design.places(at));
        let (invariant, definitions) = (true.into(), Default::default());
        let stay = Arc::new(Stay { places, judged: true, invariant, definitions, flow });
        let (mut steps, mut notes) = (Vec::new(), Vec::new());
        for Edge { jump, origins, target, note } in edges {
            let step = jump.into_step(origins, self.control(target));
            if step.target != *control || !step.assignments.is_empty() || !step.chosen.is_empty() {
                steps.push(step);
                notes.push(note);
            }
        }
        Ok(Expansion { stay, steps: steps.into(), notes })
    }

    fn at_rest(
        &self,
        position: &Position,
        threads: &[Thread],
        edges: &mut Vec<Edge>,
    ) -> Result<Option<Flow>, Unsupported> {
        let moves = self.design.moves(position)?;
        let flows = moves.iter().filter(|step| step.kind == Kind::Flow).count();
        let mut in_place = None;
        for (index, step) in moves.iter().enumerate() {
            match step.kind {
                Kind::Jump => self.jump(position, index, threads, edges)?,
                Kind::Flow => in_place = self.flow(position, index, flows == 1, threads, edges)?,
            }
        }
        Ok(in_place)
    }

    fn hidden_in_design(&self) -> impl Iterator<Item = Var> {
        let private = self.design.variables().iter().filter(|it| it.role == Role::Private);
        private.map(|variable| variable.var)
    }
}

impl System for Monitor {
    fn is_synchronous(&self) -> bool {
        true
    }

    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        let start = |&entry: &Name| {
            let position = Position::Entry(entry);
            let thread = Thread::new(position.clone(), Vec::new());
            let control = self.control(State::At(position, vec![thread]));
            let condition = Start::anywhere(&self.variables, &self.steps(&control)?);
            Ok(Start { control, condition })
        };
        self.design.entries().iter().map(start).try_collect()
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        Ok(self.expansion(control)?.stay.clone())
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        Ok(self.expansion(control)?.steps.clone())
    }
}

impl Thread {
    pub(super) fn carries(&self, hidden: Var) -> bool {
        self.carried.iter().any(|(var, _)| *var == hidden)
    }

    fn new(position: Position, facts: Vec<Fact>) -> Self {
        Self { position, facts, flow: None, carried: Vec::new() }
    }
}
