//! The discrete post: finds the location that a jump leads to, and carries a set and its facts there.

use hybrid_core::Unsupported;
use hybrid_logic::{Formula, Interval, Sort, Term, Valuation, Value};

use crate::analysis::ranges::Ranges;
use crate::taylor::location::{Jump, Key, Repr, Reset, Update};
use crate::taylor::set::{Enclosure, Facts, Symbolic};
use crate::taylor::trial::Trial;
use crate::taylor::tuning::MAX_BITS;

impl<E: Enclosure + Clone> Symbolic<E> {
    /// The image of states that meet the jump's guard, not yet cut by the target's invariant. The slots
    /// that are `released` are no longer tracked. `None` if the jump turns out impossible.
    pub fn jump(
        &self,
        jump: &Jump,
        released: &[usize],
        trial: &Trial,
    ) -> Result<Option<Self>, Unsupported> {
        let (cache, enabled) = (trial.cache, std::cell::LazyCell::new(|| self.enabled(jump)));
        let varies =
            |it: &Update| matches!(it, Update::Range(term) if term.as_constant().is_none());
        if jump.updates.iter().any(varies) && enabled.is_none() {
            return Ok(None);
        }
        let range_of = |slot: usize| match &jump.updates[slot] {
            Update::Function(term) | Update::Range(term) => {
                enabled.as_ref().map_or(Interval::ZERO, |ranges| ranges.of(term))
            }
            Update::Given(_) => Interval::ENTIRE,
        };
        let reprs =
            cache.slots.iter().enumerate().map(|(index, slot)| match &jump.updates[index] {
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
            });
        let key = Key { control: jump.target.clone(), reprs: reprs.collect() };
        let Some(location) = cache.locate(key, &range_of)? else { return Ok(None) };

        let (reset, mut history) =
            (jump.reset(cache, &self.location, &location), self.history.clone());
        let signs = reset.atoms.iter().map(|it| it.signs(|atom| self.facts.signs[atom])).collect();
        let (mut facts, constraints) =
            (Facts { signs, ..self.facts.clone() }, self.constraints.clone());
        history.is_faithful &= !reset.is_noisy && location.is_exact;
        history.is_noisy = reset.is_noisy;
        if reset.is_identity {
            history.expanded_in.push(self.location.id);
            return Ok(Some(Self { location, set: self.set.clone(), constraints, facts, history }));
        }
        history.expanded_in.clear();
        let offsets = reset.terms.iter().zip(&location.slots);
        let offsets = offsets
            .map(|(term, &slot)| if term.is_some() { Interval::ZERO } else { range_of(slot) });
        let offsets = Vec::from_iter(offsets);
        self.reset_facts(&mut facts, &reset, &offsets);
        let set =
            self.set.image(&reset.map, if reset.terms.contains(&None) { &offsets } else { &[] });
        Ok(Some(Self { location, set, constraints, facts, history }))
    }

    /// Encloses its states together with the inputs and choices for which the jump's relation holds.
    fn enabled(&self, jump: &Jump) -> Option<Ranges> {
        let (atoms, mut all) = (&self.location.atoms, jump.ranges.clone());
        all.0.extend(atoms.signature.variables().into_iter().zip(self.evaluation().ranges));
        let thresholds =
            atoms.list.iter().zip(&self.facts.signs).filter(|it| it.0.threshold().is_some());
        let sides = Formula::all(thresholds.map(|(atom, signs)| signs.of_term(&atom.term)));
        all.within(&(sides & &jump.relation))
    }

    /// Sets the bounds and the exact values `after` a reset, to whose map `offsets` are added.
    fn reset_facts(&self, after: &mut Facts, reset: &Reset, offsets: &[Interval]) {
        let parameters = vec![Interval::ENTIRE; self.location.atoms.signature.parameters.len()];
        let bounds = reset.tape.ranges(&[&parameters[..], &self.facts.bounds].concat());
        after.bounds =
            bounds.into_iter().zip(offsets).map(|(bound, &offset)| bound + offset).collect();
        let values = self.location.tracked().iter().zip(&self.facts.exact);
        let values = Valuation::from_iter(
            values.filter_map(|(&var, it)| Some((var, Value::from(it.clone()?)))),
        );
        let exact = |term: &Option<Term>| term.as_ref()?.evaluate(&values).ok();
        after.exact =
            reset.terms.iter().map(|it| exact(it).filter(|it| it.bits() <= MAX_BITS)).collect();
    }
}
