//! Conditions on the signs of numbered terms, the atoms.

use crate::Signs;

/// A formula whose comparisons are the signs of atoms. It has no negation.
#[derive(Clone, Debug)]
pub enum Condition {
    /// The atom of this index has one of these signs.
    Sign(usize, Signs),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    pub fn constant(holds: bool) -> Self {
        if holds { Self::All(Vec::new()) } else { Self::Any(Vec::new()) }
    }

    /// Whether it holds whichever of its possible signs each atom has.
    pub fn is_certain(&self, signs: &[Signs]) -> bool {
        match self {
            Self::Sign(atom, allowed) => signs[*atom].among(*allowed),
            Self::All(parts) => parts.iter().all(|part| part.is_certain(signs)),
            Self::Any(parts) => parts.iter().any(|part| part.is_certain(signs)),
        }
    }

    /// Likewise, but by the cases of up to `splits` atoms, which `x <= 1 or x >= 1` needs.
    pub fn is_certain_by_cases(&self, signs: &mut [Signs], splits: usize) -> bool {
        let is_open = |signs: &Signs| !signs.is_one() && signs.among(Signs::DEFINED);
        let open = signs.iter().position(is_open).filter(|_| splits > 0);
        self.is_certain(signs)
            || open.is_some_and(|atom| {
                let all = signs[atom];
                let cases = [Signs::NEGATIVE, Signs::ZERO, Signs::POSITIVE].into_iter();
                let holds = cases.filter(|case| case.among(all)).all(|case| {
                    signs[atom] = case;
                    self.is_certain_by_cases(signs, splits - 1)
                });
                signs[atom] = all;
                holds
            })
    }
}
