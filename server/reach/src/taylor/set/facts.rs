//! What is known exactly of a set, and would be blurred by the rounding in a Taylor model.

use hybrid_core::{Condition, Signs};
use hybrid_logic::{Interval, Rational};

use super::Evaluation;
use crate::analysis::ranges::extended;
use crate::taylor::Atoms;

#[derive(Clone, Debug)]
pub struct Facts {
    /// For each atom.
    pub signs: Vec<Signs>,
    /// For each dimension.
    pub bounds: Vec<Interval>,
    /// For each dimension, its value if it has just one.
    pub exact: Vec<Option<Rational>>,
}

impl Facts {
    /// The whole line for an index beyond the dimensions.
    pub fn bound(&self, dim: usize) -> Interval {
        self.bounds.get(dim).copied().unwrap_or(Interval::ENTIRE)
    }

    /// Encloses the part of a range that is within the bound of a dimension.
    pub fn clip(&self, dim: usize, range: Interval) -> Interval {
        range.intersect(self.bound(dim)).unwrap_or(self.bound(dim))
    }

    /// Adds what the enclosure and a condition tell. `None` if no state is left.
    pub(super) fn assume(&mut self, condition: &Condition, values: &mut Evaluation) -> Option<()> {
        for (atom, signs) in self.signs.iter_mut().enumerate() {
            if let Some(value) = values.atoms.list[atom].exact_value(&self.exact) {
                values.presume(atom, Signs::of(value.sign()));
            }
            *signs = *signs & values.signs(atom);
        }
        (!self.signs.contains(&Signs::NONE)).then_some(())?;
        condition.assume(&mut self.signs)?;
        let zeros = values.atoms.list.iter().zip(&self.signs).filter(|it| *it.1 == Signs::ZERO);
        for (dim, value) in zeros.filter_map(|(atom, _)| atom.threshold()) {
            self.exact[dim] = Some(value);
        }
        for (bound, exact) in self.bounds.iter_mut().zip(&self.exact) {
            *bound = exact.as_ref().map_or(*bound, Interval::from);
        }
        Some(())
    }

    /// Bounds each dimension by the signs of its thresholds, since no constraint cuts a remainder.
    pub fn narrow(&mut self, atoms: &Atoms) {
        for (atom, &signs) in atoms.list.iter().zip(&self.signs) {
            let Some((dim, level)) = atom.threshold() else { continue };
            self.bounds[dim] = self.clip(dim, extended((&level).into(), signs));
        }
    }

    /// Keeps what holds for as long as the rates have these signs. The signs of atoms are left alone.
    pub fn pass_time(&mut self, rates: &[Signs]) {
        for ((bound, exact), &rate) in self.bounds.iter_mut().zip(&mut self.exact).zip(rates) {
            *bound = extended(*bound, rate);
            exact.take_if(|_| rate != Signs::ZERO);
        }
    }

    /// Keeps what holds of both.
    pub fn join(&mut self, other: &Self) {
        self.signs.iter_mut().zip(&other.signs).for_each(|(own, &other)| *own = *own | other);
        self.bounds.iter_mut().zip(&other.bounds).for_each(|(own, &other)| *own = own.hull(other));
        for (own, other) in self.exact.iter_mut().zip(&other.exact) {
            own.take_if(|own| Some(&*own) != other.as_ref());
        }
    }
}
