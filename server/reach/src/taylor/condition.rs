//! Conditions on the signs of numbered terms.

use hybrid_core::Signs;

/// A formula whose comparisons are the signs of atoms.
#[derive(Clone, Debug)]
pub(super) enum Condition {
    Sign(usize, Signs),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    pub fn constant(holds: bool) -> Self {
        if holds { Self::All(Vec::new()) } else { Self::Any(Vec::new()) }
    }

    pub fn is_possible(&self, signs: &[Signs]) -> bool {
        match self {
            Self::Sign(atom, allowed) => signs[*atom].meets(*allowed),
            Self::All(parts) => parts.iter().all(|part| part.is_possible(signs)),
            Self::Any(parts) => parts.iter().any(|part| part.is_possible(signs)),
        }
    }

    pub fn is_certain(&self, signs: &[Signs]) -> bool {
        match self {
            Self::Sign(atom, allowed) => signs[*atom].among(*allowed),
            Self::All(parts) => parts.iter().all(|part| part.is_certain(signs)),
            Self::Any(parts) => parts.iter().any(|part| part.is_certain(signs)),
        }
    }

    /// Adds the atoms of the disjunctions in which more than one part may be the one that holds.
    pub fn undecided(&self, signs: &[Signs], atoms: &mut Vec<usize>) {
        match self {
            _ if self.is_certain(signs) || !self.is_possible(signs) => {}
            Self::Sign(atom, _) => atoms.extend(Some(atom).filter(|atom| !atoms.contains(atom))),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.undecided(signs, atoms))
            }
        }
    }

    /// Removes signs that the condition rules out. `None` if it cannot hold.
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
