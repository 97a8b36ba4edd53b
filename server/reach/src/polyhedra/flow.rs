//! The passing of time at a site.
//!
//! The condition for time to pass is a union of cells, each a convex set of states with a convex set
//! of rates. A run goes straight through the inside of one cell, from its closure to its closure,
//! and may then go on in another (Benerecetti, Faella and Minopoli, "Automatic synthesis of
//! switching controllers for linear hybrid systems").

use std::rc::Rc;

use hybrid_logic::{
    Budget, Constraint, Exhausted, Formula, Linear, Motion, Polyhedron, Rational, entails,
    is_satisfiable,
};
use rustc_hash::FxHashMap;

use super::Halt;
use super::condition::Condition;
use super::layout::Layout;

const MAX_CELLS: usize = 1024;

pub(super) struct Passage {
    pub cells: Vec<Cell>,
    /// Holds at the end of a delay.
    pub ending: Rc<Condition>,
}

pub(super) struct Cell {
    pub inside: Vec<Constraint>,
    pub closure: Vec<Constraint>,
    pub motion: Rc<Motion>,
}

/// How an axis moves, besides what the conditions say.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Pace {
    Steady(Rational),
    Loose,
    /// Its value does not matter.
    Idle,
}

type Description = (Vec<Constraint>, Vec<Pace>);

/// The sets of rates that were built, by their description. `None` is an empty one.
#[derive(Default)]
pub(super) struct Motions(FxHashMap<Description, Option<Rc<Motion>>>);

impl Motions {
    fn get(
        &mut self,
        rates: Vec<Constraint>,
        paces: &[Pace],
        budget: &Budget,
    ) -> Result<Option<Rc<Motion>>, Exhausted> {
        let key = (rates, paces.to_vec());
        if let Some(known) = self.0.get(&key) {
            return Ok(known.clone());
        }
        let (dimension, mut rates) = (paces.len(), key.0.clone());
        for (axis, pace) in paces.iter().enumerate() {
            if let Pace::Steady(rate) = pace {
                rates.push(Constraint::zero(
                    dimension,
                    &Linear::new([(axis, Rational::ONE)], -rate),
                ));
            }
        }
        let mut set = Polyhedron::universe(dimension).meet(&rates, budget)?;
        for axis in (0..dimension).filter(|axis| paces[*axis] == Pace::Idle) {
            set.iter_mut().try_for_each(|set| set.assign(axis, &Rational::ZERO.into(), budget))?;
        }
        let motion = set.map(|set| Rc::new(Motion::new(set)));
        self.0.insert(key, motion.clone());
        Ok(motion)
    }
}

impl Passage {
    /// `during` holds on `[0, t)` of a delay, and implies `ending`.
    pub fn new(
        during: &Condition,
        ending: Rc<Condition>,
        paces: &[Pace],
        (layout, motions): (&Layout, &mut Motions),
        budget: &Budget,
    ) -> Result<Self, Halt> {
        let mut cells = Vec::new();
        for Condition { state, rates, .. } in convex_cases(during, layout, budget)? {
            if let Some(motion) = motions.get(rates, paces, budget)? {
                let closure = state.iter().map(Constraint::closure).collect();
                cells.push(Cell { inside: state, closure, motion });
            }
        }
        Ok(Self { cells, ending })
    }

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
    ) -> Result<Vec<Polyhedron>, Exhausted> {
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
fn convex_cases(
    whole: &Condition,
    layout: &Layout,
    budget: &Budget,
) -> Result<Vec<Condition>, Halt> {
    let meaning = |case: &Condition| -> Formula {
        layout.formula(&case.state)
            & layout.formula(&case.rates).map_vars(|var| hybrid_logic::Var::real(var.name).rate())
    };
    let (mut pending, mut done) = (vec![whole.clone()], Vec::new());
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
            return Err(Halt::OutOfClass);
        }
    }
    Ok(done)
}
