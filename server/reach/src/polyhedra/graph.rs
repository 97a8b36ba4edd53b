//! The sites of a system, each prepared when it is first needed.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use hybrid_core::{Control, Query, Stay};
use hybrid_logic::{
    Budget, Constraint, Expr, Formula, Hazard, Linear, Substitution, Valuation, Value, Var,
};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Halt;
use super::activity::Activity;
use super::condition::{Compiler, Condition};
use super::explicit::{blank, cases};
use super::flow::Motions;
use super::jump::{Effect, Update};
use super::layout::{Hints, Layout, moving};

/// What preparing a site counts as, with the lowering behind it.
const SITE_WORK: u64 = 1000;

pub(super) struct Site {
    pub stay: Arc<Stay>,
    /// Of the explicit variables.
    pub known: Valuation,
    /// The same, to put into formulas.
    pub values: Substitution,
    pub invariant: Rc<Condition>,
    /// The axes whose values do not matter here.
    pub idle: Vec<usize>,
    pub control: Control,
    pub activity: OnceCell<Rc<Activity>>,
}

/// The index of a start, a site, and the states there.
pub(super) type Origin = (usize, usize, Rc<Condition>);

pub(super) struct Graph<'a> {
    pub problem: &'a Query,
    pub compiler: Compiler,
    /// A value is `None` if it may be any.
    keys: IndexSet<(Control, Vec<Option<Value>>), FxBuildHasher>,
    read: BTreeSet<Var>,
    sites: Vec<Option<Rc<Site>>>,
    pub motions: Motions,
    pub updates: FxHashMap<Effect, Rc<Update>>,
    idle: FxHashMap<Control, Rc<[Var]>>,
    /// The variables that the problem asks about.
    watched: BTreeSet<Var>,
    /// The values that each explicit variable was seen with, and how many it may have.
    seen: Vec<FxHashSet<Value>>,
    max_values: usize,
}

impl<'a> Graph<'a> {
    pub fn new(problem: &'a Query, hints: &Hints, max_values: usize) -> Self {
        let layout = Layout::new(problem, &hints.symbolic);
        Self {
            problem,
            seen: vec![FxHashSet::default(); layout.explicit.len()],
            compiler: Compiler::new(layout),
            keys: IndexSet::default(),
            read: hints.read.iter().chain(&problem.observed).copied().collect(),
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
    pub fn enter(
        &mut self,
        control: &Control,
        formula: &Formula,
        value_of: impl Fn(Var) -> Result<Option<Value>, Var>,
        budget: &Budget,
    ) -> Result<Vec<(usize, Formula)>, Halt> {
        let idle =
            if self.layout().explicit.is_empty() { Rc::default() } else { self.idle(control)? };
        let explicit = &self.compiler.layout.explicit;
        let settle = |var: &Var| match value_of(*var) {
            Err(unknown)
                if (idle.contains(var) || !self.read.contains(var))
                    && !formula.mentions(unknown) =>
            {
                Ok(None)
            }
            other => other,
        };
        let settled = Vec::from_iter(explicit.iter().map(settle));
        let unknowns = Vec::from_iter(settled.iter().filter_map(|value| value.clone().err()));
        let mut sites = Vec::new();
        for (found, rest) in cases(formula, &unknowns, budget)? {
            let mut found = found.into_iter();
            let values = explicit.iter().zip(&settled).map(|(var, value)| {
                let value = value.clone().unwrap_or_else(|_| found.next());
                if idle.contains(var) { Some(blank(*var)) } else { value }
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
            if value.clone().is_some_and(|value| seen.insert(value)) && seen.len() > self.max_values
            {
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
        let values = self.layout().explicit.iter().zip(values);
        let known: Valuation = values.filter_map(|(var, value)| Some((*var, value?))).collect();
        let values = known.iter().map(|(var, value)| (*var, Expr::from(value.clone()))).collect();
        let invariant = self.compiler.condition(&stay.invariant.substitute(&values), budget)?;
        let idle = self.idle(&control)?.iter().filter_map(|var| self.layout().axis(*var)).collect();
        let site = Rc::new(Site {
            stay,
            known,
            values,
            invariant,
            idle,
            control,
            activity: OnceCell::new(),
        });
        self.sites[id] = Some(site.clone());
        Ok(site)
    }
}
