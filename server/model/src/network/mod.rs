//! Lowers automata, agents and modes to the core, one control at a time.
//!
//! A control has a slot for each block instance. It holds the location of an automaton, or the
//! submode that a mode is in or was interrupted in.

mod assumption;
mod automaton_moves;
mod effect;
mod embedding;
mod factors;
mod flatten;
mod flow;
mod liveness;
mod mode_steps;
mod rest;
mod start;
mod steps;

use std::hash::Hash;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use automaton_moves::Move;
use embedding::Embedding;
use hybrid_core::{Control, Factor, Role, Start, Stay, Step, System, Unsupported, Variable};
use hybrid_logic::{Formula, Var};
use liveness::Liveness;
use rest::Rest;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::design::{Automaton, Body, Mode, Notation, Part, Update};
use crate::limits;
use crate::wiring::{Instance, Wiring};

pub(crate) use assumption::{lower_under, lower_under_within};
pub use flatten::flatten;

/// The slot of an inactive automaton, or of a mode with no history.
const NOWHERE: u32 = u32::MAX;
/// The slot of an agent before its first step, or of an open mode that control is not in.
const OUTSIDE: u32 = u32::MAX - 1;

pub(crate) struct Network {
    wiring: Wiring,
    /// The variables that an [`hybrid_core::StepKind::Environment`] may change.
    external: Vec<Var>,
    /// For each submode's instance, that of its mode and its index there.
    parents: Vec<Option<(usize, usize)>>,
    /// The variables whose value, or a write to which, can disable an edge of another part.
    entangled: FxHashSet<Var>,
    /// Whether an invariant is an assumption, which the environment keeps whatever the system does.
    has_assumption: bool,
    /// False if it is some factors of a system, and one of the others is never `final`.
    may_end: bool,
    /// `None` for a whole system.
    embedding: Option<Embedding>,
    starts: OnceLock<Result<Vec<Start>, Unsupported>>,
    liveness: OnceLock<Liveness>,
    /// By instance and location, for the locations that contain nothing.
    plain_moves: Memo<(usize, u32), [Arc<Move>]>,
    rests: Memo<Control, Rest>,
    stays: Memo<Control, Stay>,
    steps: Memo<Control, [Step]>,
}

impl Network {
    /// If it is `open`, parts around it may write its shared variables too.
    pub fn new(part: &Part, open: bool) -> Self {
        let wiring = Wiring::of(part);
        let is_external = |variable: &&Variable| match variable.role {
            Role::Input => true,
            Role::Shared => open || part.notation == Notation::Mode,
            Role::Output => part.notation == Notation::Mode,
            Role::Private | Role::Constant => false,
        };
        let external = wiring.variables.iter().filter(is_external).map(|known| known.var).collect();
        Self::of_wiring(wiring, external)
    }

    fn of_wiring(wiring: Wiring, external: Vec<Var>) -> Self {
        let mut parents = vec![None; wiring.instances.len()];
        for (parent, instance) in wiring.instances.iter().enumerate() {
            for (index, node) in instance.nested.iter().enumerate() {
                node.iter().for_each(|node| parents[node.instances.start] = Some((parent, index)));
            }
        }
        Self {
            external,
            parents,
            entangled: automaton_moves::entangled(&wiring),
            has_assumption: false,
            may_end: true,
            embedding: None,
            wiring,
            starts: OnceLock::new(),
            liveness: OnceLock::new(),
            plain_moves: Memo::default(),
            rests: Memo::default(),
            stays: Memo::default(),
            steps: Memo::default(),
        }
    }

    fn instance(&self, index: usize) -> &Instance {
        &self.wiring.instances[index]
    }

    fn automaton(&self, index: usize) -> Option<&Automaton> {
        match &self.instance(index).block.body {
            Body::Automaton(automaton) => Some(automaton),
            _ => None,
        }
    }

    fn mode(&self, index: usize) -> Option<&Mode> {
        match &self.instance(index).block.body {
            Body::Mode(mode) => Some(mode),
            _ => None,
        }
    }

    fn is_open_mode(&self) -> bool {
        self.wiring.root.part.notation == Notation::Mode
    }

    fn rest(&self, control: &Control) -> Result<Arc<Rest>, Unsupported> {
        self.rests.get(control, || self.rest_in(&control.0, None).map(Arc::new))
    }
}

impl System for Network {
    fn variables(&self) -> &[Variable] {
        &self.wiring.variables
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        self.starts.get_or_init(|| self.initial_states()).clone()
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        self.stays.get(control, || {
            let rest = self.rest(control)?;
            let is_started = !control.0.contains(&OUTSIDE);
            Ok(Arc::new(self.with_limits(Stay {
                places: self.places(&rest, control),
                judged: is_started,
                invariant: rest.invariant.clone(),
                definitions: rest.definitions.clone(),
                flow: if is_started { self.flow(&rest, control)? } else { None },
            })))
        })
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        self.steps.get(control, || self.steps_from(control).map(Arc::from))
    }

    fn idle(&self, control: &Control) -> Vec<Var> {
        self.dead_variables(control)
    }

    fn terminal(&self, control: &Control) -> Result<Formula, Unsupported> {
        let is_final = Formula::from(self.may_end) & self.is_final(&self.wiring.root, &control.0);
        Ok(is_final.substitute(&self.rest(control)?.definitions))
    }

    fn factors(&self) -> Vec<Factor> {
        self.find_factors()
    }

    fn restricted(&self, slots: &[usize]) -> Option<Arc<dyn System>> {
        Some(Arc::new(self.restricted_to(slots)))
    }
}

impl Instance {
    /// One of its block's formulas, in the names of the whole.
    fn formula(&self, local: &Formula) -> Formula {
        local.substitute(&self.substitution)
    }

    fn update(&self, local: &Update) -> Update {
        let assignments = local.assignments.iter();
        Update {
            assignments: assignments
                .map(|(var, value)| (self.var(*var), value.substitute(&self.substitution)))
                .collect(),
            chosen: local.chosen.iter().map(|var| self.var(*var)).collect(),
            constraint: self.formula(&local.constraint),
        }
    }
}

/// Refuses a product of alternatives before it fills the memory.
fn check_count(count: usize, what: &str) -> Result<(), Unsupported> {
    if count > limits::ALTERNATIVES {
        return Err(Unsupported(format!(
            "the system has more than {} {what}",
            limits::ALTERNATIVES
        )));
    }
    Ok(())
}

struct Memo<Key, T: ?Sized>(RwLock<FxHashMap<Key, Arc<T>>>);

impl<Key, T: ?Sized> Default for Memo<Key, T> {
    fn default() -> Self {
        Self(RwLock::default())
    }
}

impl<Key: Clone + Eq + Hash, T: ?Sized> Memo<Key, T> {
    fn get(
        &self,
        key: &Key,
        compute: impl FnOnce() -> Result<Arc<T>, Unsupported>,
    ) -> Result<Arc<T>, Unsupported> {
        if let Some(known) = self.0.read().unwrap_or_else(PoisonError::into_inner).get(key) {
            return Ok(known.clone());
        }
        let value = compute()?;
        Ok(self
            .0
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(key.clone())
            .or_insert(value)
            .clone())
    }
}
