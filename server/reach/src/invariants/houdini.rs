//! Finds the guesses that are inductive together (Flanagan and Leino, "Houdini, an annotation
//! assistant for ESC/Java").
//!
//! A location starts with all guesses when it is first reached. Those that a start, a step or a flow
//! may break are dropped until nothing changes. Then the rest hold in every reachable state, by
//! induction on the length of a run, however they were guessed.

use std::collections::BTreeMap;
use std::sync::Arc;

use hybrid_core::{Control, Query, Stay, Step};
use hybrid_logic::{Budget, Expr, Formula, Interval, Term, Var};
use indexmap::{IndexMap, IndexSet};

use super::arrival::Arrival;
use super::guesses::Guesses;
use super::logic::{Logic, surely};
use super::tuning::{MAX_LOCATIONS, SAMPLED_CONTROLS, STEP_WORK};
use super::{Family, flows};
use crate::analysis::cone::slots;
use crate::analysis::escape::may_escape;
use crate::analysis::ranges::Ranges;

pub(super) struct Location {
    pub stay: Arc<Stay>,
    pub steps: Arc<[Step]>,
    /// The conjuncts of the stay's invariant that are defined everywhere.
    pub given: Formula,
    /// The variables that a fact may mention.
    pub stored: Vec<Var>,
    /// Of those of them that move here, and of the loose variables.
    pub rates: BTreeMap<Var, Term>,
    /// The guesses that have not been dropped.
    pub facts: Vec<Formula>,
}

impl Location {
    fn new(query: &Query, control: &Control, variables: &[Var]) -> Option<Self> {
        let (stay, steps) = (query.system.stay(control).ok()?, query.system.steps(control).ok()?);
        let stored = variables.iter().copied().filter(|var| !stay.definitions.contains_key(var));
        let stored = Vec::from_iter(stored);
        let rates = stay.flow.iter().flat_map(|flow| {
            let moving = stored.iter().filter(|var| flow.moves(**var)).chain(&flow.loose);
            moving.map(|&var| (var, flow.rate_of(var)))
        });
        let (rates, given) = (rates.collect(), stay.invariant.total_part());
        Some(Self { stay, steps, given, stored, rates, facts: Vec::new() })
    }

    pub fn can_keep(&self, guess: &Formula) -> bool {
        guess.as_constant().is_none() && !guess.mentions_any(|var| !self.stored.contains(&var))
    }

    fn invariant(&self) -> Formula {
        &self.given & Formula::all(self.facts.iter().cloned())
    }

    fn is_safe(&self, query: &Query, logic: &Logic) -> bool {
        let (known, goal) = (self.invariant(), query.goal_in(&self.stay));
        let hazards = [self.stay.hazards(), goal.hazards()].into_iter().flatten();
        let hazards = hazards.chain(self.steps.iter().flat_map(Step::hazards));
        let mut forbidden =
            hazards.map(|it| it.undefined_when).chain([&self.stay.invariant & goal]);
        forbidden.all(|formula| logic.excludes(&(&known & formula)))
    }
}

/// A control, and the constants that the step into it assigned. Keeping these apart proves what
/// holds for a different reason after each such step.
type Key = (Control, Vec<(Var, Expr)>);

struct Houdini<'a> {
    query: &'a Query,
    family: Family,
    logic: &'a Logic,
    variables: Vec<Var>,
    guesses: Guesses,
    locations: IndexMap<Key, Location>,
    /// The locations that are new, or have lost a fact since they were last looked at.
    waiting: IndexSet<usize>,
}

/// Bounds on the observed variables, if an invariant excludes the goal, every undefined value and
/// every escape to infinity.
pub(super) fn prove(
    query: &Query,
    family: Family,
    budget: Budget,
) -> Option<BTreeMap<Var, Interval>> {
    let logic = &Logic { budget, batch: if family == Family::Discrete { usize::MAX } else { 1 } };
    let mut houdini = Houdini::new(query, family, logic)?;
    for start in query.system.starts().ok()? {
        let definitions = &query.system.stay(&start.control).ok()?.definitions;
        let condition = start.condition.substitute(definitions);
        condition.hazards().iter().all(|it| logic.excludes(&it.undefined_when)).then_some(())?;
        if !logic.excludes(&condition) {
            houdini.enter((start.control, Vec::new()), &condition, &Expr::from)?;
        }
    }
    while let Some(index) = houdini.waiting.shift_remove_index(0) {
        (!logic.budget.is_exhausted() && houdini.locations.len() <= MAX_LOCATIONS).then_some(())?;
        houdini.leave(index)?;
    }
    let mut bounds = BTreeMap::<Var, Interval>::new();
    for location @ Location { stay, .. } in houdini.locations.values() {
        let Some(ranges) = Ranges::default().within(&location.invariant()) else { continue };
        stay.flow.iter().all(|flow| !may_escape(flow, &ranges)).then_some(())?;
        for &var in query.observed.iter().filter(|_| stay.judged) {
            let range = ranges.of(stay.value_of(var).as_term()?);
            bounds.entry(var).and_modify(|all| *all = all.hull(range)).or_insert(range);
        }
    }
    bounds.retain(|_, range| range.is_bounded());
    Some(bounds)
}

impl<'a> Houdini<'a> {
    fn new(query: &'a Query, family: Family, logic: &'a Logic) -> Option<Self> {
        let (system, starts) = (&query.system, query.system.starts().ok()?);
        let mut controls = IndexSet::<_>::from_iter(starts.iter().map(|it| it.control.clone()));
        for index in 0..SAMPLED_CONTROLS {
            let Some(control) = controls.get_index(index) else { break };
            let steps = system.steps(control).ok()?;
            logic.budget.spend(STEP_WORK * steps.len() as u64).ok()?;
            controls.extend(steps.iter().map(|step| step.target.clone()));
        }
        let (mut variables, mut cone) = (Vec::new(), Vec::new());
        if family == Family::Discrete {
            variables.extend(system.variables().iter().map(|variable| variable.var));
        } else {
            cone = (controls.len() <= SAMPLED_CONTROLS).then(|| slots(query, &starts))?;
            variables.extend(cone.iter().filter(|slot| !slot.is_input).map(|slot| slot.var));
        }
        let sample = controls.iter().take(SAMPLED_CONTROLS);
        let sample: Option<Vec<_>> =
            sample.map(|it| Location::new(query, it, &variables)).collect();
        let guesses = Guesses::new(query, &starts, &cone, &sample?, family);
        let (locations, waiting) = Default::default();
        Some(Self { query, family, logic, variables, guesses, locations, waiting })
    }

    /// Drops the facts that a start or a step may break. `entered` gives the value of a variable on
    /// entry, in the terms of the premise.
    fn enter(&mut self, key: Key, premise: &Formula, entered: &dyn Fn(Var) -> Expr) -> Option<()> {
        if !self.locations.contains_key(&key) {
            let mut location = Location::new(self.query, &key.0, &self.variables)?;
            let mut facts = self.guesses.at(&location);
            if self.family == Family::Conserved {
                let guesses = Arrival { rates: &location.rates, premise, entered }.guesses();
                facts.extend(guesses.into_iter().filter(|guess| location.can_keep(guess)));
            }
            location.facts = facts;
            self.waiting.insert(self.locations.insert_full(key.clone(), location).0);
        }
        let (index, _, Location { facts, .. }) = self.locations.get_full_mut(&key)?;
        let before = facts.len();
        let claim = |fact: &Formula| surely(fact).replace_vars(|var| Some(entered(var)));
        *facts = self.logic.consequences(premise, std::mem::take(facts), claim);
        self.waiting.extend((facts.len() < before).then_some(index));
        Some(())
    }

    /// Lets time pass in a location, and takes its steps. Facts only get weaker, so the search has
    /// failed as soon as they allow the goal.
    fn leave(&mut self, index: usize) -> Option<()> {
        let (source, location) = self.locations.get_index_mut(index)?;
        location.facts = flows::preserved(location, self.logic);
        location.is_safe(self.query, self.logic).then_some(())?;
        let (source, known, steps) = (source.clone(), location.invariant(), location.steps.clone());
        for step in steps.iter() {
            let taken = &known & &step.guard & &step.constraint;
            // The target of a step that cannot be taken is never lowered.
            if self.logic.excludes(&taken) {
                continue;
            }
            let given = self.query.system.stay(&step.target).ok()?.invariant.total_part();
            let premise = &taken & step.after(&given);
            let settings = step.assignments.iter().filter(|(_, it)| it.variables().is_empty());
            let settings = match Vec::from_iter(settings.cloned()) {
                _ if matches!(self.family, Family::Discrete | Family::Levels) => Vec::new(),
                none if none.is_empty() && step.target == source.0 => source.1.clone(),
                settings => settings,
            };
            if premise == taken || !self.logic.excludes(&premise) {
                self.enter((step.target.clone(), settings), &premise, &|var| step.next_value(var))?;
            }
        }
        Some(())
    }
}
