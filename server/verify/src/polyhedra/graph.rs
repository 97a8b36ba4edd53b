//! The sites of a system, and their conditions and jumps, each prepared when it is first needed.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use hybrid_logic::{
    Budget, Constraint, Expr, Formula, Hazard, Linear, Rational, Substitution, Term, Value, Var,
};
use hybrid_model::core::{Control, Stay, Step};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Halt;
use super::condition::{Compiler, Condition};
use super::explicit::{blank, cases};
use super::flow::{Motions, Pace, Passage};
use super::jump::{Effect, Jump, Update};
use super::layout::{Layout, moving};
use crate::problem::Reachability;

/// What preparing a site or a jump counts as, with the lowering behind it.
const SITE_WORK: u64 = 1000;
const JUMP_WORK: u64 = 100;

pub(super) struct Site {
    pub stay: Arc<Stay>,
    /// Of the explicit variables.
    pub values: Substitution,
    pub invariant: Rc<Condition>,
    /// The axes whose values do not matter here.
    pub idle: Vec<usize>,
    control: Control,
    activity: OnceCell<Rc<Activity>>,
}

/// What is needed of a site once it is reached.
pub(super) struct Activity {
    pub goal: (Formula, Rc<Condition>),
    pub hazards: Vec<Hazard>,
    pub passage: Option<Passage>,
    pub jumps: Vec<Jump>,
}

/// The index of a start, a site, and the states there.
pub(super) type Origin = (usize, usize, Rc<Condition>);

pub(super) struct Graph<'a> {
    problem: &'a Reachability,
    pub compiler: Compiler,
    keys: IndexSet<(Control, Vec<Value>), FxBuildHasher>,
    sites: Vec<Option<Rc<Site>>>,
    motions: Motions,
    updates: FxHashMap<Effect, Rc<Update>>,
    idle: FxHashMap<Control, Rc<[Var]>>,
    /// The variables that the problem asks about.
    watched: BTreeSet<Var>,
    /// The values that each explicit variable was seen with, and how many it may have.
    seen: Vec<FxHashSet<Value>>,
    max_values: usize,
}

impl<'a> Graph<'a> {
    pub fn new(problem: &'a Reachability, symbolic: &BTreeSet<Var>, max_values: usize) -> Self {
        let layout = Layout::new(problem, symbolic);
        Self {
            problem,
            seen: vec![FxHashSet::default(); layout.explicit.len()],
            compiler: Compiler::new(layout),
            keys: IndexSet::default(),
            sites: Vec::new(),
            motions: Motions::default(),
            updates: FxHashMap::default(),
            idle: FxHashMap::default(),
            watched: problem
                .goal
                .variables()
                .into_iter()
                .chain(problem.observed.iter().copied())
                .collect(),
            max_values,
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.compiler.layout
    }

    /// The greatest number of values that an explicit variable was seen with.
    pub fn most_values(&self) -> usize {
        self.seen.iter().map(FxHashSet::len).max().unwrap_or(0)
    }

    fn idle(&mut self, control: &Control) -> Result<Rc<[Var]>, Halt> {
        if let Some(known) = self.idle.get(control) {
            return Ok(known.clone());
        }
        let system = &self.problem.system;
        let unread = system.idle(control).into_iter().filter(|var| !self.watched.contains(var));
        let idle = Rc::from_iter(unread.chain(system.stay(control)?.definitions.keys().copied()));
        self.idle.insert(control.clone(), Rc::clone(&idle));
        Ok(idle)
    }

    /// The sites of a control at which `formula` may hold, each with the rest of the formula.
    /// `value_of` gives the value of an explicit variable, or the unknown that stands for it.
    fn enter(
        &mut self,
        control: &Control,
        formula: &Formula,
        value_of: impl Fn(Var) -> Result<Value, Var>,
        budget: &Budget,
    ) -> Result<Vec<(usize, Formula)>, Halt> {
        let explicit = self.layout().explicit.clone();
        let idle = if explicit.is_empty() { Rc::default() } else { self.idle(control)? };
        let settle = |var: &Var| match value_of(*var) {
            Err(unknown) if idle.contains(var) && !formula.mentions(unknown) => Ok(blank(*var)),
            other => other,
        };
        let settled = Vec::from_iter(explicit.iter().map(settle));
        let unknowns = Vec::from_iter(settled.iter().filter_map(|value| value.clone().err()));
        let mut sites = Vec::new();
        for (found, rest) in cases(formula, &unknowns, budget)? {
            let mut found = found.into_iter();
            let values = explicit.iter().zip(&settled).map(|(var, value)| {
                let value = value.clone().ok().or_else(|| found.next());
                value.filter(|_| !idle.contains(var)).unwrap_or_else(|| blank(*var))
            });
            let entry = (self.keys.insert_full((control.clone(), values.collect())).0, rest);
            if unknowns.iter().all(|var| !idle.contains(&var.now())) || !sites.contains(&entry) {
                sites.push(entry);
            }
        }
        Ok(sites)
    }

    pub fn origins(&mut self, budget: &Budget) -> Result<Vec<Origin>, Halt> {
        let (dimension, mut origins) = (self.layout().dimension(), Vec::new());
        // Only the earliest time matters, so each set reaches from there up to the horizon.
        let times = self.layout().time.zip(self.problem.horizon.as_ref()).map(|(axis, horizon)| {
            let time = Linear::unknown(axis);
            [&Linear::from(horizon.clone()) - &time, time]
                .map(|form| Constraint::at_least_zero(dimension, &form))
        });
        for (index, start) in self.problem.system.starts()?.iter().enumerate() {
            let is_undefined =
                |hazard: &Hazard| hybrid_logic::is_satisfiable(&hazard.undefined_when, budget);
            if start.condition.hazards().iter().any(|hazard| is_undefined(hazard) != Some(false)) {
                return Err(Halt::OutOfClass);
            }
            for (site, rest) in self.enter(&start.control, &start.condition, Err, budget)? {
                let mut states = (*self.compiler.condition(&rest, budget)?).clone();
                states.state.extend(times.iter().flatten().cloned());
                origins.push((index, site, Rc::new(states)));
            }
        }
        Ok(origins)
    }

    pub fn site(&mut self, id: usize, budget: &Budget) -> Result<Rc<Site>, Halt> {
        self.sites.resize(self.keys.len(), None);
        if let Some(site) = &self.sites[id] {
            return Ok(site.clone());
        }
        budget.spend(SITE_WORK)?;
        let (control, values) = self.keys[id].clone();
        let mut crowded = Vec::new();
        for ((var, seen), value) in
            self.compiler.layout.explicit.iter().zip(&mut self.seen).zip(&values)
        {
            if seen.insert(value.clone()) && seen.len() > self.max_values {
                crowded.push(*var);
            }
        }
        let stay = self.problem.system.stay(&control)?;
        crowded.extend(
            stay.flow.iter().flat_map(moving).filter(|var| self.layout().axis(*var).is_none()),
        );
        if !crowded.is_empty() {
            return Err(Halt::Symbolic(crowded));
        }
        let values = self
            .layout()
            .explicit
            .iter()
            .copied()
            .zip(values.into_iter().map(Expr::from))
            .collect();
        let invariant = self.compiler.condition(&stay.invariant.substitute(&values), budget)?;
        let idle = self.idle(&control)?.iter().filter_map(|var| self.layout().axis(*var)).collect();
        let site =
            Rc::new(Site { stay, values, invariant, idle, control, activity: OnceCell::new() });
        self.sites[id] = Some(site.clone());
        Ok(site)
    }

    pub fn activity(&mut self, site: &Site, budget: &Budget) -> Result<Rc<Activity>, Halt> {
        if let Some(activity) = site.activity.get() {
            return Ok(activity.clone());
        }
        let passage = self.passage(site, budget)?;
        let goal = self.problem.goal_in(&site.stay);
        let (mut hazards, mut jumps) = ([site.stay.hazards(), goal.hazards()].concat(), Vec::new());
        for (index, step) in self.problem.system.steps(&site.control)?.iter().enumerate() {
            budget.spend(JUMP_WORK)?;
            hazards.extend(step.hazards());
            self.add_jumps(site, index, step, &mut jumps, budget)?;
        }
        hazards.retain_mut(|hazard| {
            hazard.undefined_when = hazard.undefined_when.substitute(&site.values);
            !hazard.undefined_when.is_false()
        });
        let goal = goal.substitute(&site.values);
        let goal = (goal.clone(), self.compiler.condition(&goal, budget)?);
        Ok(site
            .activity
            .get_or_init(|| Rc::new(Activity { goal, hazards, passage, jumps }))
            .clone())
    }

    fn passage(&mut self, site: &Site, budget: &Budget) -> Result<Option<Passage>, Halt> {
        let Some(flow) = &site.stay.flow else { return Ok(None) };
        let layout = &self.compiler.layout;
        let mut paces = vec![Pace::Steady(Rational::ZERO); layout.dimension()];
        let mut conditions = vec![flow.before_end.clone(), flow.constraint.clone()];
        for (var, axis) in moving(flow).filter_map(|var| Some((var, layout.axis(var)?))) {
            let rate = flow.rate_of(var).substitute(&site.values);
            paces[axis] = rate.as_constant().cloned().map_or(Pace::Loose, Pace::Steady);
            conditions
                .extend((paces[axis] == Pace::Loose).then(|| Term::from(var.rate()).equals(&rate)));
        }
        site.idle.iter().for_each(|axis| paces[*axis] = Pace::Idle);
        let mut compile =
            |formula: &Formula| self.compiler.condition(&formula.substitute(&site.values), budget);
        let mut ending = (*compile(&flow.throughout)?).clone();
        let mut during = Condition::default();
        for formula in conditions.iter().flat_map(Formula::conjuncts) {
            during.add(&*compile(formula)?);
        }
        ending.add(&site.invariant);
        let layout = &self.compiler.layout;
        if let Some((axis, horizon)) = layout.time.zip(self.problem.horizon.clone()) {
            paces[axis] = Pace::Steady(Rational::ONE);
            ending.state.push(Constraint::at_least_zero(
                paces.len(),
                &Linear::new([(axis, -Rational::ONE)], horizon),
            ));
        }
        during.add(&ending);
        Passage::new(&during, Rc::new(ending), &paces, (layout, &mut self.motions), budget)
            .map(Some)
    }

    fn add_jumps(
        &mut self,
        site: &Site,
        index: usize,
        step: &Step,
        jumps: &mut Vec<Jump>,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let guard = self.compiler.condition(&step.guard.substitute(&site.values), budget)?;
        if guard.is_false() {
            return Ok(());
        }
        let (mut assignments, mut written) = (Vec::new(), Vec::new());
        let mut relation = step.constraint.substitute(&site.values);
        for (var, value) in &step.assignments {
            match (value.substitute(&site.values), self.layout().axis(*var)) {
                (Expr::Number(value), Some(_)) => assignments.push((*var, value)),
                (value, _) => {
                    let constant = value.evaluate(&Default::default()).ok();
                    if constant.is_none() {
                        // The guard may leave few values.
                        relation = step.guard.substitute(&site.values)
                            & relation
                            & Expr::from(var.next()).equals(&value);
                    }
                    written.push((*var, constant));
                }
            }
        }
        let (chosen, explicit): (Vec<_>, Vec<_>) =
            step.chosen.iter().partition(|var| self.layout().axis(**var).is_some());
        written.extend(explicit.into_iter().map(|var| (var, None)));
        let value_of = |var: Var| match written.iter().find(|(other, _)| *other == var) {
            Some((_, value)) => value.clone().ok_or(var.next()),
            None => site.values[&var].evaluate(&Default::default()).map_err(|_| var),
        };
        for (target, constraint) in self.enter(&step.target, &relation, value_of, budget)? {
            let effect =
                Effect { assignments: assignments.clone(), chosen: chosen.clone(), constraint };
            let update = match self.updates.get(&effect) {
                Some(update) => update.clone(),
                None => {
                    let update = Rc::new(Update::new(&effect, &mut self.compiler, budget)?);
                    self.updates.entry(effect).or_insert(update).clone()
                }
            };
            jumps.push(Jump { step: index, guard: guard.clone(), update, target });
        }
        Ok(())
    }
}
