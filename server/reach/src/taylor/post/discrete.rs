//! The discrete post: finds the location that a jump leads to, and carries a set and its facts there.

use hybrid_logic::{Formula, Interval, Sort, Term, Valuation};

use crate::analysis::cone::Slot;
use crate::analysis::ranges::Ranges;
use crate::taylor::location::{Jump, Key, Repr, Reset, Update};
use crate::taylor::set::{Enclosure, Facts, Symbolic};
use crate::taylor::tuning::MAX_BITS;
use crate::taylor::{Location, Result, Trial};

impl<E: Enclosure + Clone> Symbolic<E> {
    /// The image of states that meet the jump's guard, not yet cut by the target's invariant. The slots
    /// that are `released` are no longer tracked. `None` if the jump turns out impossible.
    pub fn jump(&self, jump: &Jump, released: &[usize], trial: &Trial) -> Result<Option<Self>> {
        let (cache, enabled) = (trial.cache, std::cell::LazyCell::new(|| self.enabled(jump)));
        let varies = |it: &Update| matches!(it, Update::Range(it) if it.as_constant().is_none());
        if jump.updates.iter().any(varies) && enabled.is_none() {
            return Ok(None);
        }
        let range_of = |slot: usize| match &jump.updates[slot] {
            Update::Function(term) | Update::Range(term) => {
                enabled.as_ref().map_or(Interval::ZERO, |ranges| ranges.of(term))
            }
            Update::Given(_) => Interval::ENTIRE,
        };
        let repr = |(index, slot): (usize, &Slot)| match &jump.updates[index] {
            Update::Given(repr) => repr.clone(),
            Update::Function(term) | Update::Range(term)
                if let Some(value) = term.as_constant()
                    && !slot.moves
                    && trial.tells_apart(index, value) =>
            {
                Repr::Exact(value.clone().into())
            }
            Update::Function(_) if !released.contains(&index) => Repr::Tracked,
            Update::Range(_) if slot.var.sort == Sort::Real && range_of(index).is_bounded() => {
                Repr::Tracked
            }
            _ => Repr::Range(slot.rounded_out(range_of(index))),
        };
        let reprs = cache.slots.iter().enumerate().map(repr).collect();
        let key = Key { control: jump.target.clone(), reprs };
        let Some(location) = cache.locate(key, &range_of)? else { return Ok(None) };

        let reset = jump.reset(cache, &self.location, &location);
        let signs = reset.atoms.iter().map(|it| it.signs(|atom| self.facts.signs[atom]));
        let mut next = Self { location, ..self.clone() };
        next.facts.signs = signs.collect();
        next.history.is_faithful &= !reset.is_noisy && next.location.is_exact;
        next.history.is_noisy = reset.is_noisy;
        next.history.expanded_in.push(self.location.id);
        if !reset.is_identity {
            let offset = |(term, &slot): (&Option<Term>, _)| {
                term.as_ref().map_or_else(|| range_of(slot), |_| Interval::ZERO)
            };
            let offsets = Vec::from_iter(reset.terms.iter().zip(&next.location.slots).map(offset));
            next.apply(&reset, &offsets, &self.location);
        }
        Ok(Some(next))
    }

    /// Encloses its states together with the inputs and choices for which the jump's relation holds.
    fn enabled(&self, jump: &Jump) -> Option<Ranges> {
        let (atoms, mut all) = (&self.location.atoms, jump.ranges.clone());
        all.0.extend(atoms.signature.variables().into_iter().zip(self.evaluation().ranges));
        let simple =
            atoms.list.iter().zip(&self.facts.signs).filter(|it| it.0.threshold().is_some());
        let sides = Formula::all(simple.map(|(atom, signs)| signs.of_term(&atom.term)));
        all.within(&(sides & &jump.relation))
    }

    /// Takes its set, bounds and exact values from the dimensions of `source` to those of its location.
    fn apply(&mut self, reset: &Reset, offsets: &[Interval], source: &Location) {
        let Self { set, facts: Facts { bounds, exact, .. }, history, .. } = self;
        *set = set.image(&reset.map, if reset.terms.contains(&None) { offsets } else { &[] });
        let parameters = vec![Interval::ENTIRE; source.atoms.signature.parameters.len()];
        *bounds = reset.tape.ranges(&[&parameters[..], bounds].concat());
        bounds.iter_mut().zip(offsets).for_each(|(bound, &offset)| *bound += offset);
        let known = source.tracked().iter().zip(exact.drain(..));
        let known = Valuation::from_iter(known.filter_map(|(&var, it)| Some((var, it?.into()))));
        let values = reset.terms.iter().map(|term| term.as_ref()?.evaluate(&known).ok());
        exact.extend(values.map(|value| value.filter(|value| value.bits() <= MAX_BITS)));
        history.expanded_in.clear();
    }
}
