//! The atoms of a location, evaluated on one set as they are needed.

use std::cell::OnceCell;

use hybrid_core::Signs;
use hybrid_logic::Interval;
use hybrid_numerics::{Regularity, Space, TaylorModel};

use super::atoms::Atoms;

pub(super) struct Reading<'a> {
    pub atoms: &'a Atoms,
    pub space: Space,
    /// The parameters, then the states.
    pub models: &'a [TaylorModel],
    pub ranges: Vec<Interval>,
    signs: Vec<OnceCell<Signs>>,
    values: Vec<OnceCell<(TaylorModel, Regularity)>>,
}

impl<'a> Reading<'a> {
    /// `known` bounds each state apart from its model. Any further models are left out.
    pub fn new(
        atoms: &'a Atoms,
        space: Space,
        models: &'a [TaylorModel],
        known: &[Interval],
    ) -> Self {
        let first_state = atoms.signature.parameters.len();
        let models = &models[..first_state + known.len()];
        let mut ranges = Vec::from_iter(models.iter().map(TaylorModel::range));
        for (range, &known) in ranges[first_state..].iter_mut().zip(known) {
            *range = range.intersect(known).unwrap_or(known);
        }
        let count = atoms.list.len();
        Self {
            atoms,
            space,
            models,
            ranges,
            signs: vec![OnceCell::new(); count],
            values: vec![OnceCell::new(); count],
        }
    }

    /// Takes these signs as read, so that the atom is never evaluated.
    pub fn presume(&mut self, atom: usize, signs: Signs) {
        self.signs[atom] = signs.into();
    }

    pub fn value(&self, atom: usize) -> &TaylorModel {
        &self.evaluated(atom).0
    }

    /// Whether the atom is continuous along every run within the set.
    pub fn is_continuous(&self, atom: usize) -> bool {
        let known = &self.atoms.list[atom];
        known.is_steady
            && (!known.term.is_partial() || self.evaluated(atom).1 != Regularity::Partial)
    }

    fn evaluated(&self, atom: usize) -> &(TaylorModel, Regularity) {
        self.values[atom].get_or_init(|| {
            let atom = &self.atoms.list[atom];
            match atom.tape.enclose_defined(self.space, self.models).swap_remove(0) {
                (_, Regularity::Partial) if atom.is_wary => {
                    (TaylorModel::constant(self.space, Interval::ENTIRE), Regularity::Partial)
                }
                evaluated => evaluated,
            }
        })
    }

    /// The signs that the enclosure leaves possible.
    pub fn signs(&self, atom: usize) -> Signs {
        *self.signs[atom].get_or_init(|| {
            let known = &self.atoms.list[atom];
            let rough = if known.is_wary {
                Signs::DEFINED
            } else {
                Signs::within(known.range(&self.ranges))
            };
            if rough.meets(Signs::NEGATIVE) && rough.meets(Signs::POSITIVE) {
                Signs::within(self.value(atom).range())
            } else {
                rough
            }
        })
    }

    /// The atom, or its negative, so that it is at most zero on this side.
    pub fn limit(&self, atom: usize, side: Signs) -> TaylorModel {
        if side == Signs::NEGATIVE { self.value(atom).clone() } else { -self.value(atom).clone() }
    }

    /// Adds the limits on the axes that these signs imply, and that those `before` did not. `None`
    /// if the enclosure contradicts them.
    pub fn add_limits(
        &self,
        signs: &[Signs],
        before: Option<&[Signs]>,
        limits: &mut Vec<TaylorModel>,
    ) -> Option<()> {
        for (atom, &signs) in
            signs.iter().enumerate().filter(|(_, signs)| **signs != Signs::DEFINED)
        {
            let possible = self.signs(atom);
            possible.meets(signs).then_some(())?;
            let possible = before.map_or(possible, |before| possible & before[atom]);
            for side in [Signs::NEGATIVE, Signs::POSITIVE] {
                let beyond = side.flipped_if(true);
                if possible.meets(beyond) && !signs.meets(beyond) {
                    limits.extend(Some(self.limit(atom, side)).filter(cuts));
                }
            }
        }
        Some(())
    }
}

/// Whether a limit can tell some values of the axes from others.
pub(super) fn is_telling(limit: &TaylorModel) -> bool {
    limit.range().radius() > 1.01 * limit.error() + 1e-12
}

/// Whether a limit is positive by more than rounding anywhere.
pub(super) fn cuts(limit: &TaylorModel) -> bool {
    let range = limit.range();
    range.hi() > 1e-8 * range.width().min(1e300) && range.magnitude() > 1e-9
}
