//! The passing of time in a location.
//!
//! The condition for time to pass is a union of cells, each a convex set of states with a convex set
//! of rates. A run goes straight through the inside of one cell, from its closure to its closure,
//! and may then go on in another (Benerecetti, Faella and Minopoli, "Automatic synthesis of
//! switching controllers for linear hybrid systems").

use std::rc::Rc;

use hybrid_core::rewrite::exists;
use hybrid_core::{Flow, ranges_of_constants};
use hybrid_logic::{
    Budget, Constraint, Formula, Linear, Motion, Polyhedron, Rational, Term, Var, entails,
    is_satisfiable,
};
use rustc_hash::FxHashMap;

use super::condition::weakened;
use super::layout::moving;
use super::tuning::{MAX_CELLS, PROJECTION_WORK};
use super::{Automaton, Compiler, Condition, Halt, Location, Result};
use crate::analysis::escape::may_escape;
use crate::analysis::ranges::Ranges;

pub(crate) struct Delay {
    pub cells: Vec<Cell>,
    /// Holds at the end of a delay.
    pub ending: Condition,
}

pub(crate) struct Cell {
    pub inside: Vec<Constraint>,
    pub closure: Vec<Constraint>,
    pub motion: Rc<Motion>,
}

/// The constraints on the rates, the idle axes, and the rate of each other axis if it is a number.
type Rates = (Vec<Constraint>, Vec<usize>, Vec<Option<Rational>>);
/// `None` is an empty set of rates.
pub(super) type Motions = FxHashMap<Rates, Option<Rc<Motion>>>;

impl Automaton<'_> {
    pub(super) fn delay(&mut self, location: &Location, flow: &Flow) -> Result<Delay> {
        let (layout, values) = (self.layout(), &location.values);
        let mut steady = vec![Some(Rational::ZERO); layout.dimension()];
        let mut rates = layout.tracked_effect(&flow.constraint).substitute(values);
        for (var, axis) in moving(flow).filter_map(|var| Some((var, layout.axis(var)?))) {
            let rate = flow.rate_of(var).substitute(values);
            steady[axis] = rate.as_constant().cloned();
            if steady[axis].is_none() {
                rates = rates & Term::from(var.rate()).equals(&rate);
            }
        }
        location.idle.iter().for_each(|axis| steady[*axis] = None);
        let throughout = flow.throughout.substitute(values);
        let mut ending = (*self.compiler.condition(&throughout)?).clone();
        ending.add(&location.invariant);
        if let Some((axis, horizon)) = &self.layout().horizon {
            steady[*axis] = Some(Rational::ONE);
            ending.state.push(horizon.clone());
        }
        let mut during = (*self.compiler.condition(&flow.before_end.substitute(values))?).clone();
        let domain = || &throughout & location.stay.invariant.substitute(values);
        during.add(&*match self.compiler.condition(&rates) {
            Err(Halt::Failed) if self.precision.abstracts => self.bounded(&(rates & domain()))?,
            exact => exact?,
        });
        during.add(&ending);
        if self.precision.abstracts && may_escape(flow, &Ranges::default()) {
            let constants = ranges_of_constants(self.query.system.variables());
            let ranges =
                Ranges::default().within(&(domain() & location.explicit_values() & constants));
            if ranges.is_some_and(|ranges| may_escape(flow, &ranges)) {
                return Err(Halt::Failed);
            }
        }
        let mut cells = Vec::new();
        for Condition { state, rates, .. } in convex_cases(during, &self.compiler)? {
            let key = (rates, location.idle.clone(), steady.clone());
            let motion = match self.cache.motions.get(&key) {
                Some(known) => known.clone(),
                None => motion(&key, &self.compiler.budget)?,
            };
            if let Some(motion) = self.cache.motions.entry(key).or_insert(motion).clone() {
                let closure = state.iter().map(Constraint::closure).collect();
                cells.push(Cell { inside: state, closure, motion });
            }
        }
        Ok(Delay { cells, ending })
    }

    /// Constant bounds on the rates that the linear part of a formula allows in some state.
    fn bounded(&mut self, formula: &Formula) -> Result<Rc<Condition>> {
        let linear = weakened(formula, &|gap| gap.linear().is_some());
        let budget = self.compiler.budget.portion(PROJECTION_WORK);
        let bounds = exists(|var| var == var.now(), &linear, &budget);
        self.compiler.has_relaxed = true;
        self.compiler.condition(&bounds.unwrap_or(true.into()))
    }
}

/// An idle axis stands still, whatever its rate.
fn motion((rates, idle, steady): &Rates, budget: &Budget) -> Result<Option<Rc<Motion>>> {
    let equations = steady.iter().enumerate().filter_map(|(axis, rate)| {
        Some(Constraint::zero(steady.len(), &Linear::new([(axis, Rational::ONE)], -rate.clone()?)))
    });
    let rates = Vec::from_iter(rates.iter().cloned().chain(equations));
    let Some(mut set) = Polyhedron::universe(steady.len()).meet(&rates, budget)? else {
        return Ok(None);
    };
    idle.iter().try_for_each(|axis| set.assign(*axis, &Rational::ZERO.into(), budget))?;
    Ok(Some(Rc::new(Motion::new(set))))
}

impl Delay {
    /// Whether an inequality that holds goes on holding, however time passes.
    pub fn keeps(&self, inequality: &Constraint) -> bool {
        self.cells.iter().all(|cell| cell.motion.keeps(inequality))
    }

    /// Where time leads from `set` through one cell. Nothing more is reached from there through it.
    pub fn through(
        &self,
        cell: usize,
        set: &Polyhedron,
        budget: &Budget,
    ) -> Result<Vec<Polyhedron>> {
        let own = &self.cells[cell];
        let mut entries = Vec::from_iter(set.meet(&own.inside, budget)?);
        let is_open = own.inside.iter().any(Constraint::is_strict);
        if is_open && self.cells.len() > 1 {
            // A run may also start on the cell's missing border, if that belongs to another cell.
            let touching = set.meet(&own.closure, budget)?;
            let touching =
                touching.filter(|all| !entries.iter().any(|inside| inside.includes(all)));
            for (touching, other) in itertools::iproduct!(&touching, &self.cells) {
                if let Some(border) =
                    touching.meet(&other.inside, budget)?.filter(|_| !std::ptr::eq(own, other))
                {
                    entries.extend(border.elapsed(&own.motion, budget)?.meet(&own.inside, budget)?);
                }
            }
        }
        let mut reached = Vec::new();
        for entry in entries {
            let mut ends =
                Vec::from_iter(entry.elapsed(&own.motion, budget)?.meet(&own.closure, budget)?);
            if let Some(end) = ends.pop_if(|_| is_open) {
                ends = self.ending.restrict(&end, budget)?;
            }
            if is_open && self.cells.len() > 1 && !ends.iter().any(|end| end.includes(&entry)) {
                ends.push(entry);
            }
            reached.extend(ends);
        }
        Ok(reached)
    }
}

/// The condition as a union of conditions without choices.
fn convex_cases(whole: Condition, compiler: &Compiler) -> Result<Vec<Condition>> {
    let Compiler { layout, budget, .. } = compiler;
    let meaning = |case: &Condition| -> Formula {
        layout.formula(&case.state)
            & layout.formula(&case.rates).map_vars(|var| Var::real(var.name).rate())
    };
    let (mut pending, mut done) = (vec![whole], Vec::new());
    while let Some(mut case) = pending.pop() {
        let Some(options) = case.choices.pop() else {
            done.push(case);
            continue;
        };
        let so_far = meaning(&case);
        let is_settled = |option: &Rc<Condition>| {
            option.choices.is_empty() && entails(&so_far, &meaning(option), budget) == Some(true)
        };
        if options.iter().any(is_settled) {
            pending.push(case);
            continue;
        }
        for option in options {
            if is_satisfiable(&(&so_far & meaning(&option)), budget) != Some(false) {
                let mut finer = case.clone();
                finer.add(&option);
                pending.push(finer);
            }
        }
        budget.spend(1)?;
        if done.len() + pending.len() > MAX_CELLS {
            return Err(Halt::Failed);
        }
    }
    Ok(done)
}
