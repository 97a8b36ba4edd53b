//! A system read as a linear hybrid automaton, for polyhedra and zones to explore.
//!
//! A *location* is a control together with the values of the *explicit* variables, which take only a
//! few. Each other variable that is tracked is an *axis* of the sets. Locations are made on the fly.
//! Every run of the system is one of the automaton, which may have more: see [`Precision`].

mod condition;
mod edge;
mod explicit;
mod flow;
mod layout;
mod precision;
mod stalls;
mod tuning;

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use hybrid_core::{Context, Control, Query, Stay, Unsupported};
use hybrid_logic::{
    Constraint, Exhausted, Expr, Formula, Hazard, Linear, Substitution, Var, is_satisfiable,
};
use hybrid_witness::plan::Path;
use hybrid_witness::replay;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use self::condition::weakened;
pub(crate) use self::condition::{Compiler, Condition, keep_largest};
pub(crate) use self::edge::Edge;
use self::edge::{Effect, Update};
use self::explicit::{blank, cases};
use self::flow::{Delay, Motions};
use self::layout::{Layout, moving};
pub(crate) use self::precision::{Precision, is_curved};
pub(crate) use self::stalls::Borders;
use self::tuning::{EDGE_WORK, LOCATION_WORK};
use crate::Finding;
use crate::analysis::cone::unread;
use crate::search::{NodeId, Search};

/// Why a search ends.
pub(crate) enum Halt {
    /// An `Unknown` here stands in the way of any proof, if the search was exact.
    Found(Finding),
    /// These variables take too many values to be explicit.
    Symbolic(Vec<Var>),
    /// These variables are read where they may have any value.
    Read(Vec<Var>),
    /// The unit of time of the zones has changed.
    Rescaled,
    /// The system is not of the class, the sets were too coarse, or work or memory ran out.
    Failed,
}

pub(crate) type Result<T = ()> = std::result::Result<T, Halt>;

impl From<Exhausted> for Halt {
    fn from(_: Exhausted) -> Self {
        Self::Failed
    }
}

impl From<Unsupported> for Halt {
    fn from(unsupported: Unsupported) -> Self {
        Self::Found(unsupported.into())
    }
}

/// A symbolic state.
#[derive(Clone)]
pub(crate) struct State<Set> {
    pub location: usize,
    pub set: Set,
}

/// The index of a start or a step. `None` is a delay.
pub(crate) type Label = Option<usize>;
/// How a set was reached: from which node, and by what.
pub(crate) type Source = (Option<NodeId>, Label);

impl<Set> Search<State<Set>, Label> {
    fn path_to(&self, node: NodeId) -> Path {
        let mut indices = self.path(node).into_iter().flatten().copied();
        Path { start: indices.next().unwrap_or(0), steps: indices.collect() }
    }

    /// Ends the search if a run to the goal follows the path to a node.
    pub fn replay(&self, node: NodeId, query: &Query, method: &str, context: &Context) -> Result {
        let Some(run) = replay::along(query, &self.path_to(node), context) else { return Ok(()) };
        Err(Halt::Found(Finding::Reached { method: method.into(), run }))
    }
}

pub(crate) struct Location {
    pub control: Control,
    pub stay: Arc<Stay>,
    /// Of the explicit variables, but those that may have any value.
    pub values: Substitution,
    pub invariant: Rc<Condition>,
    /// The axes whose values do not matter here.
    pub idle: Vec<usize>,
    behaviour: OnceCell<Rc<Behaviour>>,
}

impl Location {
    /// The values of the explicit variables, but those that are defined here.
    pub fn explicit_values(&self) -> Formula {
        let stored = self.values.iter().filter(|(var, _)| !self.stay.definitions.contains_key(var));
        Formula::all(stored.map(|(var, value)| Expr::from(*var).equals(value)))
    }
}

/// What is needed of a location only once it is reached.
pub(crate) struct Behaviour {
    pub goal: (Formula, Rc<Condition>),
    pub hazards: Vec<Hazard>,
    pub delay: Option<Delay>,
    pub edges: Vec<Edge>,
}

pub(crate) struct Automaton<'a> {
    pub query: &'a Query,
    pub precision: Precision,
    pub compiler: Compiler,
    /// The most values that an explicit variable was seen with.
    pub most_values: usize,
    cache: Cache,
}

/// A control, and the value of each explicit variable unless it may be any.
type Key = (Control, Vec<Option<Expr>>);

#[derive(Default)]
struct Cache {
    locations: IndexMap<Key, Option<Rc<Location>>, FxBuildHasher>,
    motions: Motions,
    updates: FxHashMap<Effect, Rc<Update>>,
    idle: FxHashMap<Control, Rc<[Var]>>,
    values: FxHashMap<Var, FxHashSet<Expr>>,
}

impl<'a> Automaton<'a> {
    pub fn new(query: &'a Query, precision: &Precision, context: &Context) -> Self {
        let compiler = Compiler::new(Layout::new(query, precision), context.budget());
        Self {
            query,
            precision: precision.clone(),
            compiler,
            most_values: 0,
            cache: Cache::default(),
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.compiler.layout
    }

    pub fn may_bound_rates(&self) -> bool {
        self.precision.abstracts && self.compiler.has_relaxed
    }

    pub fn is_abstract(&self) -> bool {
        self.may_bound_rates() || !self.precision.untracked.is_empty()
    }

    /// The number of locations so far.
    pub fn size(&self) -> usize {
        self.cache.locations.len()
    }

    fn idle(&mut self, control: &Control) -> Result<Rc<[Var]>> {
        if !self.cache.idle.contains_key(control) {
            self.cache.idle.insert(control.clone(), unread(self.query, control)?.into());
        }
        Ok(self.cache.idle[control].clone())
    }

    /// The locations of a control at which `formula` may hold, each with the rest of the formula.
    /// `value_of` gives the value of an explicit variable, or the unknown that stands for it.
    fn enter(
        &mut self,
        control: &Control,
        formula: &Formula,
        value_of: impl Fn(Var) -> std::result::Result<Option<Expr>, Var>,
    ) -> Result<Vec<(usize, Formula)>> {
        let idle =
            if self.layout().explicit.is_empty() { Rc::default() } else { self.idle(control)? };
        let explicit = &self.compiler.layout.explicit;
        let is_unread = |var| idle.contains(var) || !self.precision.read.contains(var);
        let settle = |var| match value_of(Var::clone(var)) {
            Err(unknown) if is_unread(var) && !formula.mentions(unknown) => Ok(None),
            other => other,
        };
        let settled = Vec::from_iter(explicit.iter().map(settle));
        let unknowns = Vec::from_iter(settled.iter().filter_map(|value| value.clone().err()));
        let mut targets = Vec::new();
        for (found, rest) in cases(formula, &unknowns, &self.compiler.budget)? {
            let mut found = found.into_iter();
            let values = explicit.iter().zip(&settled).map(|(var, value)| {
                let value = value.clone().unwrap_or_else(|_| found.next());
                if idle.contains(var) { Some(blank(*var)) } else { value }
            });
            let entry = self.cache.locations.entry((control.clone(), values.collect()));
            let target = (entry.index(), rest);
            entry.or_default();
            if unknowns.iter().all(|var| !idle.contains(&var.now())) || !targets.contains(&target) {
                targets.push(target);
            }
        }
        Ok(targets)
    }

    /// Each initial location, with the states there and the start that they come from.
    pub fn starts(&mut self) -> Result<Vec<(usize, Condition, Source)>> {
        let mut starts = Vec::new();
        for (index, start) in self.query.system.starts()?.iter().enumerate() {
            let may_hold = |it: &Formula| is_satisfiable(it, &self.compiler.budget) != Some(false);
            if start.condition.hazards().iter().any(|hazard| may_hold(&hazard.undefined_when)) {
                return Err(Halt::Failed);
            }
            let mut condition = start.condition.clone();
            if self.layout().require_tracked(&condition).is_err() {
                let is_untracked = |var| self.layout().is_untracked(var);
                condition = weakened(&condition, &|gap| !gap.mentions_any(is_untracked));
            }
            for (id, rest) in self.enter(&start.control, &condition, Err)? {
                let mut states = (*self.compiler.condition(&rest)?).clone();
                // Only the earliest time matters, so each set reaches from there up to the horizon.
                if let Some((axis, horizon)) = &self.layout().horizon {
                    let past = Constraint::at_least_zero(axis + 1, &Linear::unknown(*axis));
                    states.state.extend([horizon.clone(), past]);
                }
                starts.push((id, states, (None, Some(index))));
            }
        }
        Ok(starts)
    }

    pub fn location(&mut self, id: usize) -> Result<Rc<Location>> {
        let Some(((control, key), known)) = self.cache.locations.get_index(id) else {
            return Err(Halt::Failed);
        };
        if let Some(location) = known {
            return Ok(location.clone());
        }
        self.compiler.budget.spend(LOCATION_WORK)?;
        let (control, explicit) = (control.clone(), &self.compiler.layout.explicit);
        let stay = self.query.system.stay(&control)?;
        let values =
            explicit.iter().zip(key).filter_map(|(var, value)| Some((*var, value.clone()?)));
        let values = Substitution::from_iter(values);
        let mut crowded = Vec::from_iter(stay.flow.iter().flat_map(moving));
        crowded.retain(|var| explicit.contains(var));
        for (var, value) in &values {
            let seen = self.cache.values.entry(*var).or_default();
            seen.insert(value.clone());
            crowded.extend((seen.len() > self.precision.max_values).then_some(var));
            self.most_values = self.most_values.max(seen.len());
        }
        if !crowded.is_empty() {
            return Err(Halt::Symbolic(crowded));
        }
        let invariant = self.compiler.condition(&stay.invariant.substitute(&values))?;
        let idle = self.idle(&control)?.iter().filter_map(|var| self.layout().axis(*var)).collect();
        let location =
            Location { control, stay, values, invariant, idle, behaviour: OnceCell::new() };
        Ok(self.cache.locations[id].insert(Rc::new(location)).clone())
    }

    pub fn behaviour(&mut self, id: usize) -> Result<Rc<Behaviour>> {
        let location = self.location(id)?;
        if let Some(behaviour) = location.behaviour.get() {
            return Ok(behaviour.clone());
        }
        let Location { control, stay, values, .. } = &*location;
        let delay = stay.flow.as_ref().map(|flow| self.delay(&location, flow)).transpose()?;
        let goal = self.query.goal_in(stay);
        let (mut hazards, mut edges) = ([stay.hazards(), goal.hazards()].concat(), Vec::new());
        for (index, step) in self.query.system.steps(control)?.iter().enumerate() {
            self.compiler.budget.spend(EDGE_WORK)?;
            hazards.extend(step.hazards());
            edges.extend(self.edges(&location, index, step)?);
        }
        for Hazard { undefined_when, .. } in &mut hazards {
            *undefined_when = undefined_when.substitute(values);
            self.layout().require_tracked(undefined_when)?;
        }
        hazards.retain(|hazard| !hazard.undefined_when.is_false());
        let goal = goal.substitute(values);
        let goal = (goal.clone(), self.compiler.condition(&goal)?);
        let behaviour = Rc::new(Behaviour { goal, hazards, delay, edges });
        Ok(location.behaviour.get_or_init(|| behaviour).clone())
    }
}
