//! The representations of sets of states.
//!
//! A [`State`] holds states at one instant, and a flowpipe [`Segment`] those over a span of
//! time. A [`Parallelotope`] is the coarser set for which inclusion can be decided.

mod evaluation;
mod facts;
mod fit;
mod parallelotope;
mod segment;
mod state;

use std::sync::Arc;

use hybrid_core::{Condition, Signs};
use hybrid_logic::{Interval, Var};
use hybrid_numerics::{Map, Search, Set, TaylorModel};
use rustc_hash::FxHashMap;

pub use self::evaluation::{Evaluation, cuts};
pub use self::facts::Facts;
pub use self::parallelotope::Parallelotope;
pub use self::segment::Tube;
use super::location::{Atoms, Location};
use super::tuning::EMPTINESS_SPLITS;

/// A symbolic state.
pub type State = Symbolic<Set>;
pub type Segment = Symbolic<Tube>;

/// The states of an enclosure in one location at which all constraints and facts hold.
#[derive(Clone)]
pub struct Symbolic<E> {
    pub location: Arc<Location>,
    pub set: E,
    /// Each is at most zero. They are over the same axes as the enclosure.
    pub constraints: Vec<TaylorModel>,
    pub facts: Facts,
    pub history: History,
}

/// Taylor models of the parameters and the dimensions.
pub trait Enclosure {
    fn tube(&self) -> Tube;

    /// Encloses the image under a map, plus any number in the offset of each dimension, if there are any.
    fn image(&self, map: &Map, offsets: &[Interval]) -> Self;
}

/// How a symbolic state came about, since the start or the last parallelotope.
#[derive(Clone, Default)]
pub struct History {
    /// The variable that each symbol stands for, if no parallelotope lies between the start and here.
    pub symbols: Option<Arc<[Var]>>,
    /// Whether nothing was forgotten that might rule its runs out.
    pub is_faithful: bool,
    /// Whether it comes straight from a jump that gave it values which the symbols do not explain.
    pub is_noisy: bool,
    /// How often each location was entered.
    pub visits: FxHashMap<usize, u32>,
    /// The locations in which these same states have been expanded already, at this same instant.
    pub expanded_in: Vec<usize>,
    /// A length of integration step that has served before.
    pub step_length: Option<f64>,
    /// The greatest relative growth of the remainder in one step, with that step's location and end.
    pub worst_step: Option<(f64, Arc<Location>, Arc<Set>)>,
}

impl History {
    /// Counts an entry into a location, and tells how many there have been.
    pub fn enter(&mut self, location: usize) -> u32 {
        *self.visits.entry(location).and_modify(|count| *count += 1).or_insert(1)
    }

    /// For a state that is made anew, with other symbols.
    pub fn restarted(&self) -> Self {
        Self { visits: self.visits.clone(), ..Self::default() }
    }
}

/// The halves of an axis.
pub fn halves() -> [Interval; 2] {
    Interval::UNIT.bisect().into()
}

/// Whether a short search shows that no point meets all the constraints.
pub fn is_infeasible(constraints: &[TaylorModel]) -> bool {
    Search::excludes(constraints, EMPTINESS_SPLITS)
}

impl<E: Enclosure> Symbolic<E> {
    pub fn evaluation(&self) -> Evaluation {
        Evaluation::new(&self.location.atoms, self.set.tube(), &self.facts)
    }

    /// The same states as a segment, with no history.
    pub fn segment(&self) -> Segment {
        let (location, set, history) = (self.location.clone(), self.set.tube(), History::default());
        Segment {
            location,
            set,
            constraints: self.constraints.clone(),
            facts: self.facts.clone(),
            history,
        }
    }

    pub fn within_invariant(self) -> Option<Self> {
        let location = self.location.clone();
        self.intersected(&location.atoms, &location.invariant)
    }

    /// The states that meet a condition, unless there are none. The signs among the facts are those
    /// of `atoms`.
    fn intersected(mut self, atoms: &Arc<Atoms>, condition: &Condition) -> Option<Self> {
        let mut values = Evaluation::new(atoms, self.set.tube(), &self.facts);
        self.facts.assume(condition, &mut values)?;
        let before = self.constraints.len();
        values.add_constraints(&self.facts.signs, None, &mut self.constraints)?;
        (self.constraints.len() == before || !is_infeasible(&self.constraints)).then_some(())?;
        self.project(&values);
        self.history.is_faithful &= condition.is_certain(&self.facts.signs);
        Some(self)
    }

    /// Solves for one dimension each atom that the facts say is zero, where `values` do not show it.
    pub fn project(&mut self, values: &Evaluation) {
        for atom in (0..values.atoms.compared).filter(|&it| self.facts.signs[it] == Signs::ZERO) {
            if values.signs(atom) != Signs::ZERO
                && values.model(atom).range().radius() > 1e-12
                && let Some(projection) = values.atoms.projection(atom)
            {
                self.set = self.set.image(projection, &[]);
            }
        }
    }
}
