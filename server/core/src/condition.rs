//! Conditions on the signs of numbered terms, the atoms.

use itertools::Itertools;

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

    /// Whether it may hold, if each atom may have any of these signs.
    pub fn is_possible(&self, signs: &[Signs]) -> bool {
        match self {
            Self::Sign(atom, allowed) => signs[*atom].meets(*allowed),
            Self::All(parts) => parts.iter().all(|part| part.is_possible(signs)),
            Self::Any(parts) => parts.iter().any(|part| part.is_possible(signs)),
        }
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

    /// The atoms on which it still depends whether the condition holds.
    pub fn undecided(&self, signs: &[Signs]) -> Vec<usize> {
        match self {
            _ if self.is_certain(signs) || !self.is_possible(signs) => Vec::new(),
            Self::Sign(atom, _) => vec![*atom],
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().flat_map(|part| part.undecided(signs)).unique().collect()
            }
        }
    }

    /// Removes signs that the condition rules out, by unit propagation. `None` if it cannot hold.
    pub fn assume(&self, signs: &mut [Signs]) -> Option<()> {
        self.is_possible(signs).then_some(())?;
        self.propagate(signs)?;
        self.propagate(signs)
    }

    fn propagate(&self, signs: &mut [Signs]) -> Option<()> {
        match self {
            Self::Sign(atom, allowed) => {
                signs[*atom] = signs[*atom] & *allowed;
                (signs[*atom] != Signs::NONE).then_some(())
            }
            Self::All(parts) => parts.iter().try_for_each(|part| part.propagate(signs)),
            Self::Any(parts) => {
                let mut open = parts.iter().filter(|part| part.is_possible(signs));
                let (first, is_alone) = (open.next()?, open.next().is_none());
                if is_alone { first.propagate(signs) } else { Some(()) }
            }
        }
    }
}
