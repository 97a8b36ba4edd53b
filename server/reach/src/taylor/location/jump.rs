//! The steps out of a location, split into cases without tests, and their resets compiled.

use std::sync::Arc;

use hybrid_core::{Condition, Control, Memo, Step, Unsupported};
use hybrid_logic::{Expr, Formula, Sort, Term, Valuation, Var, Version};
use hybrid_numerics::{Map, Tape};

use super::dynamics::{Dynamics, parametrised};
use super::initial::values_in;
use super::{Atom, Atoms, Literal, Location, LocationCache, Repr};
use crate::analysis::algebra::{cases, free_of};
use crate::analysis::cone::{Slot, unread};
use crate::analysis::ranges::Ranges;
use crate::taylor::tuning::MAX_JUMP_CASES;

/// The value of a slot after a jump.
pub enum Update {
    Given(Repr),
    /// A real function of the dimensions, the parameters and bounded inputs.
    Function(Term),
    /// A term of which only the range can be had.
    Range(Term),
}

/// One case of a step.
pub struct Jump {
    pub guard: Condition,
    /// The guard, and the constraint on chosen values.
    pub relation: Formula,
    /// The inputs and the chosen values, as the relation narrows them.
    pub ranges: Ranges,
    pub target: Control,
    /// For each slot.
    pub updates: Vec<Update>,
    /// By the id of each location that it has led to.
    resets: Memo<usize, Arc<Reset>>,
}

/// The updates of a jump, as a map from the dimensions of its source to those of one target.
pub struct Reset {
    /// For each dimension of the target; `None` for one that gets a range, which `map` sets to zero.
    pub terms: Vec<Option<Term>>,
    pub map: Map,
    pub tape: Tape,
    /// For each atom of the target, its sign in terms of the atoms of the source.
    pub atoms: Vec<Literal>,
    pub is_identity: bool,
    /// Whether some dimension gets a range, or a value that depends on an input.
    pub is_noisy: bool,
}

/// A relation, and the next value of each slot where it holds.
struct Case {
    relation: Formula,
    values: Vec<Expr>,
}

fn is_next(var: Var) -> bool {
    var.version == Version::Next
}

impl Jump {
    /// The cases of a step that may be taken and that change something.
    pub fn all(
        dynamics: &Dynamics,
        step: &Step,
        atoms: &mut Atoms,
    ) -> Result<Vec<Self>, Unsupported> {
        let Dynamics { cache: LocationCache { slots, query, .. }, exact, key, .. } = dynamics;
        let relation = (&step.guard & &step.constraint).assign(exact);
        let next = |slot: &Slot| step.next_value(slot.var).assign(exact);
        let is_kept = |it: &Slot| it.is_input || next(it) == Expr::from(it.var).assign(exact);
        if relation.is_false() || (step.target == key.control && slots.iter().all(is_kept)) {
            return Ok(Vec::new());
        }
        let (mut jumps, dead) = (Vec::new(), unread(query, &step.target)?);
        let mut pending = Case::all(&relation, slots.iter().map(next).collect());
        pending.reverse();
        while let Some(case) = pending.pop() {
            let Some(mut ranges) = dynamics.ranges.within(&case.relation) else { continue };
            let has_room = jumps.len() + pending.len() < MAX_JUMP_CASES;
            if has_room && let Some(parts) = case.split(slots, &ranges) {
                pending.extend(parts);
                continue;
            }
            let update = |(slot, value): (&Slot, &Expr)| match dead.contains(&slot.var) {
                true => Update::Given(Repr::dead(slot)),
                false => case.update(dynamics, slot, value, &mut ranges),
            };
            let updates = slots.iter().zip(&case.values).map(update).collect();
            let guard =
                dynamics.for_some_input(&free_of(&case.relation, is_next), &dynamics.invariant);
            let (guard, target) = (atoms.condition(&guard, false), step.target.clone());
            let (relation, resets) = (case.relation, Memo::default());
            jumps.push(Self { guard, relation, ranges, target, updates, resets });
        }
        Ok(jumps)
    }

    pub fn identity(dynamics: &Dynamics) -> Self {
        let update = |(slot, repr): (&Slot, &Repr)| match repr {
            Repr::Tracked => Update::Function(slot.var.into()),
            given => Update::Given(given.clone()),
        };
        Self {
            guard: Condition::constant(true),
            relation: true.into(),
            ranges: dynamics.ranges.clone(),
            target: dynamics.key.control.clone(),
            updates: dynamics.cache.slots.iter().zip(&dynamics.key.reprs).map(update).collect(),
            resets: Memo::default(),
        }
    }

    pub fn reset(&self, cache: &LocationCache, source: &Location, target: &Location) -> Arc<Reset> {
        self.resets.get_or(&target.id, || self.compile(cache, source, target).into())
    }

    fn compile(&self, cache: &LocationCache, source: &Location, target: &Location) -> Reset {
        let terms = Vec::from_iter(target.slots.iter().map(|&slot| match &self.updates[slot] {
            Update::Function(term) => Some(term.clone()),
            _ => None,
        }));
        let images =
            Vec::from_iter(terms.iter().map(|term| term.clone().unwrap_or_else(Term::zero)));
        let is_noisy = |dim: usize| {
            terms[dim].as_ref().is_none_or(|term| term.mentions_any(|it| source.atoms.is_input(it)))
        };
        let before = |Atom { term, is_continuous, .. }: &Atom| {
            let reads_noise = term.mentions_any(|var| target.atoms.dim(var).is_some_and(is_noisy));
            if reads_noise || !is_continuous {
                return Literal::UNKNOWN;
            }
            let image = |var| Some(images[target.atoms.dim(var)?].clone().into());
            source.atoms.literal(&term.replace_vars(image))
        };
        let signature = cache.signature(source.tracked(), &self.ranges);
        Reset {
            map: Map::new(&images, &signature),
            tape: Tape::over(&images, &signature),
            atoms: target.atoms.list.iter().map(before).collect(),
            is_identity: source.slots == target.slots
                && images.iter().cloned().eq(source.tracked().iter().map(|&var| var.into())),
            is_noisy: (0..terms.len()).any(is_noisy),
            terms,
        }
    }
}

impl Case {
    fn all(relation: &Formula, values: Vec<Expr>) -> Vec<Self> {
        let case = |relation| Self { relation, values: values.clone() };
        cases(relation).into_iter().map(case).collect()
    }

    /// Cases in which a chosen discrete value or a test is decided, if there is one to decide.
    fn split(&self, slots: &[Slot], ranges: &Ranges) -> Option<Vec<Self>> {
        let mut own = slots.iter().zip(&self.values).filter(|(slot, _)| !slot.is_input);
        for (next, value) in own.clone().map(|(slot, value)| (slot.var.next(), value)) {
            if *value == Expr::from(next)
                && let Some(options) = values_in(next, ranges.get(next), MAX_JUMP_CASES)
            {
                let with = |choice: Valuation| Self {
                    relation: self.relation.assign(&choice),
                    values: self.values.iter().map(|value| value.assign(&choice)).collect(),
                };
                return Some(options.into_iter().map(|it| with([(next, it)].into())).collect());
            }
        }
        let test = own.find_map(|(_, value)| match value {
            Expr::Truth(truth) => truth.as_constant().is_none().then_some(truth),
            Expr::Number(term) => term.first_test(),
        })?;
        let branch = |holds: bool| {
            let values = self.values.iter().map(|value| match value {
                Expr::Truth(truth) if truth == test => Formula::from(holds).into(),
                Expr::Number(term) => term.with_branch(test, holds).into(),
                other => other.clone(),
            });
            Self::all(&(&self.relation & test.with_polarity(holds)), values.collect())
        };
        Some([false, true].into_iter().flat_map(branch).collect())
    }

    /// Adds to `ranges` the inputs that stand for chosen values.
    fn update(
        &self,
        dynamics: &Dynamics,
        slot: &Slot,
        value: &Expr,
        ranges: &mut Ranges,
    ) -> Update {
        let term = match value {
            _ if slot.is_input => return Update::Given(Repr::any(slot)),
            Expr::Truth(truth) => {
                let exact = truth.as_constant().map(|truth| Repr::Exact(truth.into()));
                return Update::Given(exact.unwrap_or(Repr::any(slot)));
            }
            Expr::Number(term) => term.replace_vars(|var| {
                let chosen =
                    || parametrised(var, &self.relation, &|it| !is_next(it), ranges).into();
                (is_next(var) && var.sort != Sort::Bool).then(chosen)
            }),
        };
        let is_function = slot.var.sort == Sort::Real && dynamics.seems_bounded(&term, ranges);
        if is_function { Update::Function(term) } else { Update::Range(term) }
    }
}
