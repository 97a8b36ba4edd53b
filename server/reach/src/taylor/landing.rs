//! Takes a jump: finds the location that it leads to, and carries a set and its facts there.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use hybrid_core::{Signs, Unsupported};
use hybrid_logic::{Formula, Interval, Rational, Sort, Term, Valuation, Value};
use hybrid_numerics::{Map, Set, Space, Tape, TaylorModel};

use super::atlas::{Atlas, Knowledge, Situation};
use super::atoms::Identity;
use super::jump::{Jump, Next};
use super::location::{Location, signature};
use super::piece::{Facts, Patch};
use super::scope::Scope;
use crate::analysis::ranges::Ranges;

/// Exact values that grow longer than this are forgotten.
const MAX_BITS: usize = 256;

/// A jump, compiled for each location that it has led to.
#[derive(Default)]
pub(super) struct Landings(Mutex<Vec<(usize, Arc<Transfer>)>>);

struct Transfer {
    /// For each state of the target; `None` for one that is given as a range.
    terms: Vec<Option<Term>>,
    map: Map,
    tape: Tape,
    /// For each atom of the target, what it is before the jump.
    atoms: Vec<Identity>,
    is_identity: bool,
    has_inputs: bool,
}

pub(super) struct Landing {
    pub target: Arc<Location>,
    pub facts: Facts,
    transfer: Arc<Transfer>,
    /// For each state, what is added to its term.
    offsets: Vec<Interval>,
}

/// The exact values that each slot has had in one exploration.
pub(super) struct Census {
    values: Vec<BTreeSet<Rational>>,
    limit: usize,
}

impl Census {
    pub fn new(slots: usize, limit: usize) -> Self {
        Self { values: vec![BTreeSet::new(); slots], limit }
    }

    fn admits(&mut self, slot: usize, value: &Rational) -> bool {
        let seen = &mut self.values[slot];
        seen.contains(value)
            || (seen.len() < self.limit && value.bits() <= MAX_BITS && seen.insert(value.clone()))
    }
}

impl Jump {
    /// `ranges` encloses the parameters and states of the source. The slots that are `released` are
    /// no longer tracked. `None` if the jump turns out impossible.
    pub fn land(
        &self,
        scope: &Scope,
        source: &Location,
        ranges: &[Interval],
        facts: &Facts,
        released: &[usize],
    ) -> Result<Option<Landing>, Unsupported> {
        let atlas = scope.atlas;
        let narrowed = std::cell::LazyCell::new(|| {
            let mut all = self.ranges.clone();
            all.0.extend(
                atlas.parameters.iter().chain(source.states()).copied().zip(ranges.iter().copied()),
            );
            let atoms = source.atoms.list.iter().zip(&facts.signs);
            let simple = atoms.filter(|(atom, _)| {
                atom.linear.as_ref().is_some_and(|linear| linear.terms().len() == 1)
            });
            all.within(
                &(Formula::all(simple.map(|(atom, signs)| signs.of_term(&atom.term)))
                    & &self.relation),
            )
        });
        let range_of = |slot: usize| match &self.values[slot] {
            Next::Function(term) | Next::Ranging(term) => {
                narrowed.as_ref().map_or(Interval::ZERO, |all: &Ranges| all.of(term))
            }
            Next::Given(_) => Interval::ENTIRE,
        };
        let is_ranging =
            |next: &Next| matches!(next, Next::Ranging(term) if term.as_constant().is_none());
        if self.values.iter().any(is_ranging) && narrowed.is_none() {
            return Ok(None);
        }
        let knowledge = atlas.slots.iter().zip(&self.values).enumerate().map(
            |(index, (slot, next))| match next {
                Next::Given(knowledge) => knowledge.clone(),
                Next::Function(term) | Next::Ranging(term)
                    if let Some(value) = term.as_constant()
                        && !slot.moves
                        && scope.census.borrow_mut().admits(index, value) =>
                {
                    Knowledge::Exact(value.clone().into())
                }
                Next::Function(_) if !released.contains(&index) => Knowledge::Tracked,
                Next::Ranging(_) if slot.var.sort == Sort::Real && range_of(index).is_bounded() => {
                    Knowledge::Tracked
                }
                _ => Knowledge::Range(slot.rounded_out(range_of(index))),
            },
        );
        let situation = Situation { control: self.target.clone(), knowledge: knowledge.collect() };
        let Some(target) = atlas.locate(situation, &range_of)? else { return Ok(None) };
        let transfer = self.transfer(atlas, source, &target);
        let offset = |(term, &slot): (&Option<Term>, &usize)| {
            if term.is_some() { Interval::ZERO } else { range_of(slot) }
        };
        let offsets = Vec::from_iter(transfer.terms.iter().zip(&target.slots).map(offset));
        let facts = transfer.facts(scope, source, facts, &offsets);
        Ok(Some(Landing { target, facts, transfer, offsets }))
    }

    fn transfer(&self, atlas: &Atlas, source: &Location, target: &Location) -> Arc<Transfer> {
        let mut known = self.landings.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, transfer)) = known.iter().find(|(id, _)| *id == target.id) {
            return transfer.clone();
        }
        let term = |&slot: &usize| match &self.values[slot] {
            Next::Function(term) => Some(term.clone()),
            _ => None,
        };
        let terms = Vec::from_iter(target.slots.iter().map(term));
        let plain =
            Vec::from_iter(terms.iter().map(|term| term.clone().unwrap_or_else(Term::zero)));
        let signature = signature(atlas, source.states(), &self.ranges);
        let is_input =
            |var| !signature.states.contains(&var) && !signature.parameters.contains(&var);
        let is_blurred =
            |state: usize| terms[state].as_ref().is_none_or(|term| term.mentions_any(is_input));
        let before = |atom: &super::atoms::Atom| {
            if !atom.is_steady
                || atom.term.mentions_any(|var| target.atoms.state(var).is_some_and(is_blurred))
            {
                return Identity::Fixed(Signs::DEFINED);
            }
            source.atoms.identify(
                &atom.term.replace_vars(|var| Some(plain[target.atoms.state(var)?].clone().into())),
            )
        };
        let transfer = Arc::new(Transfer {
            map: Map::new(&plain, &signature),
            tape: Tape::over(&plain, &signature),
            atoms: target.atoms.list.iter().map(before).collect(),
            is_identity: source.slots == target.slots
                && plain
                    .iter()
                    .zip(source.states())
                    .all(|(term, &var)| term.as_variable() == Some(var)),
            has_inputs: (0..terms.len()).any(is_blurred),
            terms,
        });
        known.push((target.id, transfer.clone()));
        transfer
    }
}

impl Transfer {
    fn facts(
        &self,
        scope: &Scope,
        source: &Location,
        before: &Facts,
        offsets: &[Interval],
    ) -> Facts {
        let signs = self.atoms.iter().map(|atom| atom.signs(&before.signs)).collect();
        if self.is_identity {
            return Facts { signs, ..before.clone() };
        }
        let parameters = scope.atlas.parameters.iter().map(|_| Interval::ENTIRE);
        let known =
            self.tape.ranges(&Vec::from_iter(parameters.chain(before.known.iter().copied())));
        let values = source.states().iter().zip(&before.exact);
        let values: Valuation =
            values.filter_map(|(&var, value)| Some((var, Value::from(value.clone()?)))).collect();
        let exact = |term: &Option<Term>| {
            term.as_ref()?.evaluate(&values).ok().filter(|value| value.bits() <= MAX_BITS)
        };
        let known = known.into_iter().zip(offsets).map(|(known, &offset)| known + offset).collect();
        Facts { signs, known, exact: self.terms.iter().map(exact).collect() }
    }
}

impl Patch {
    /// Where a jump takes it.
    pub fn through(
        self,
        scope: &Scope,
        source: &Location,
        jump: &Jump,
        released: &[usize],
    ) -> Result<Option<(Arc<Location>, Self)>, Unsupported> {
        let side = |index: usize| {
            self.models[index].range().intersect(self.known(index)).unwrap_or(self.known(index))
        };
        let ranges = Vec::from_iter((0..self.models.len()).map(side));
        let Some(landing) = jump.land(scope, source, &ranges, &self.facts, released)? else {
            return Ok(None);
        };
        let arrived =
            Self { models: landing.models(self.space, self.models), facts: landing.facts, ..self };
        Ok(arrived.admitted(&landing.target).map(|patch| (landing.target, patch)))
    }
}

impl Landing {
    pub fn keeps_states(&self) -> bool {
        self.transfer.is_identity
    }

    /// Whether a state gets a value that the symbols do not explain.
    pub fn blurs(&self) -> bool {
        self.transfer.has_inputs
    }

    /// Whether no value was widened to a range on the way.
    pub fn is_faithful(&self) -> bool {
        !self.blurs() && self.target.is_exact
    }

    pub fn image(&self, set: Set) -> Set {
        if self.keeps_states() {
            return set;
        }
        let image = self.transfer.map.image(&set).0;
        if self.transfer.terms.contains(&None) { image.shifted(&self.offsets) } else { image }
    }

    /// The parameters, then the states after the jump.
    pub fn models(&self, space: Space, mut models: Vec<TaylorModel>) -> Vec<TaylorModel> {
        if !self.keeps_states() {
            let states = self.transfer.map.enclose(space, &models);
            models.truncate(self.target.atoms.signature.parameters.len());
            models.extend(
                states.into_iter().zip(&self.offsets).map(|(state, &offset)| state + offset),
            );
        }
        models
    }
}
