//! The goal, the hazards, the flow and the jumps of a site.

use std::rc::Rc;

use hybrid_core::Step;
use hybrid_logic::{Budget, Constraint, Expr, Formula, Hazard, Linear, Rational, Term, Var};

use super::Halt;
use super::condition::Condition;
use super::flow::{Pace, Passage};
use super::graph::{Graph, Site};
use super::jump::{Effect, Jump, Update};
use super::layout::moving;

/// What preparing a jump counts as, with the lowering behind it.
const JUMP_WORK: u64 = 100;

/// What is needed of a site once it is reached.
pub(super) struct Activity {
    pub goal: (Formula, Rc<Condition>),
    pub hazards: Vec<Hazard>,
    pub passage: Option<Passage>,
    pub jumps: Vec<Jump>,
}

impl Graph<'_> {
    pub fn reached(
        &mut self,
        id: usize,
        budget: &Budget,
    ) -> Result<(Rc<Site>, Rc<Activity>), Halt> {
        let site = self.site(id, budget)?;
        let activity = self.activity(&site, budget)?;
        Ok((site, activity))
    }

    fn activity(&mut self, site: &Site, budget: &Budget) -> Result<Rc<Activity>, Halt> {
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
            Some((_, value)) => value.clone().map(Some).ok_or(var.next()),
            None => Ok(site.known.get(&var).cloned()),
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
