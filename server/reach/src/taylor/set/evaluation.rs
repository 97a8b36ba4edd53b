//! The atoms of a location, evaluated on one set as they are needed.

use std::cell::OnceCell;
use std::sync::Arc;

use hybrid_core::Signs;
use hybrid_logic::Interval;
use hybrid_numerics::{Regularity, TaylorModel};

use super::{Facts, Tube, is_infeasible};
use crate::taylor::{Atom, Atoms};

pub struct Evaluation {
    pub atoms: Arc<Atoms>,
    pub tube: Tube,
    /// Encloses each of the tube's models.
    pub ranges: Vec<Interval>,
    signs: Vec<OnceCell<Signs>>,
    values: Vec<OnceCell<(TaylorModel, Regularity)>>,
}

impl Evaluation {
    /// Models beyond the dimensions that the facts speak of are left out.
    pub fn new(atoms: &Arc<Atoms>, mut tube: Tube, facts: &Facts) -> Self {
        tube.models.truncate(tube.parameters + facts.bounds.len());
        let mut ranges = Vec::from_iter(tube.models.iter().map(TaylorModel::range));
        (0..).zip(&mut ranges[tube.parameters..]).for_each(|(dim, it)| *it = facts.clip(dim, *it));
        let signs = vec![OnceCell::new(); atoms.list.len()];
        let values = vec![OnceCell::new(); atoms.list.len()];
        Self { atoms: atoms.clone(), tube, ranges, signs, values }
    }

    /// Takes the atom's signs from elsewhere, so that it is not evaluated for them.
    pub fn presume(&mut self, atom: usize, signs: Signs) {
        self.signs[atom] = signs.into();
    }

    pub fn model(&self, atom: usize) -> &TaylorModel {
        &self.evaluated(atom).0
    }

    /// Whether the atom is defined and continuous along every run within the set.
    pub fn is_continuous(&self, atom: usize) -> bool {
        let Atom { is_continuous, term, .. } = &self.atoms.list[atom];
        *is_continuous && (!term.is_partial() || self.evaluated(atom).1 != Regularity::Partial)
    }

    fn evaluated(&self, atom: usize) -> &(TaylorModel, Regularity) {
        let Atom { tape, is_guarded, .. } = &self.atoms.list[atom];
        self.values[atom].get_or_init(|| {
            match tape.enclose_defined(self.tube.space, &self.tube.models).swap_remove(0) {
                (_, Regularity::Partial) if *is_guarded => {
                    (TaylorModel::constant(self.tube.space, Interval::ENTIRE), Regularity::Partial)
                }
                evaluated => evaluated,
            }
        })
    }

    /// The signs that the enclosure leaves possible: by intervals, or else by a Taylor model.
    pub fn signs(&self, atom: usize) -> Signs {
        let Atom { tape, is_guarded, .. } = &self.atoms.list[atom];
        *self.signs[atom].get_or_init(|| {
            let rough = (!is_guarded).then(|| Signs::within(tape.ranges(&self.ranges)[0]));
            let decisive = rough.filter(|signs| !Signs::NOT_ZERO.among(*signs));
            decisive.unwrap_or_else(|| Signs::within(self.model(atom).range()))
        })
    }

    /// The constraint that the atom is zero or has this strict sign.
    pub fn constraint(&self, atom: usize, side: Signs) -> TaylorModel {
        if side == Signs::NEGATIVE { self.model(atom).clone() } else { -self.model(atom).clone() }
    }

    /// Whether a search shows that the atom has this strict sign wherever the constraints hold.
    pub fn is_surely(&self, atom: usize, side: Signs, constraints: &[TaylorModel]) -> bool {
        is_infeasible(&[constraints, &[self.constraint(atom, -side)]].concat())
    }

    /// Adds the constraints that these signs imply, and that those `before` did not. `None` if the
    /// enclosure contradicts them.
    pub fn add_constraints(
        &self,
        signs: &[Signs],
        before: Option<&[Signs]>,
        constraints: &mut Vec<TaylorModel>,
    ) -> Option<()> {
        for (atom, &signs) in signs.iter().enumerate().filter(|it| *it.1 != Signs::DEFINED) {
            self.signs(atom).meets(signs).then_some(())?;
            let possible = self.signs(atom) & before.map_or(Signs::DEFINED, |before| before[atom]);
            for side in [Signs::NEGATIVE, Signs::POSITIVE] {
                if possible.meets(-side) && !signs.meets(-side) {
                    constraints.extend(Some(self.constraint(atom, side)).filter(cuts));
                }
            }
        }
        Some(())
    }
}

/// Whether a constraint fails by more than rounding anywhere.
pub fn cuts(constraint: &TaylorModel) -> bool {
    let range = constraint.range();
    range.hi() > 1e-8 * range.width().min(1e300) && range.magnitude() > 1e-9
}
