//! What holds along one step of a flow, at the times after its start.
//!
//! An enclosure cannot tell a run that has just left a surface from one that is still on it. The
//! sign of the derivative can, and so a guard is not taken again at once for want of accuracy.

use hybrid_core::Signs;
use hybrid_numerics::{Search, TaylorModel};

use super::atoms::Slope;
use super::condition::Condition;
use super::location::Location;
use super::piece::{EMPTINESS_SPLITS, Piece};
use super::reading::Reading;

pub(super) struct Leg<'a> {
    pub reading: Reading<'a>,
    /// The signs at times from which the flow goes on.
    pub waiting: Vec<Signs>,
    /// The signs at any time, the last of a flow included.
    pub closed: Vec<Signs>,
    /// Those of the piece, and those that hold because time has passed.
    pub limits: Vec<TaylorModel>,
    /// The atoms whose zero may end the flow, each with the side on which it goes on.
    pub walls: Vec<(usize, Signs)>,
}

/// The signs of an atom after the start, by its enclosure and those of `depth` derivatives.
fn signs_after(reading: &Reading, start: &[Signs], atom: usize, depth: usize) -> Signs {
    let enclosed = reading.signs(atom);
    if enclosed.is_strict() || !reading.is_continuous(atom) {
        return enclosed;
    }
    let slope = match reading.atoms.list[atom].slope {
        Slope::Fixed(signs) => signs,
        Slope::Atom(slope, flipped) if depth > 0 && start[atom] != Signs::DEFINED => {
            signs_after(reading, start, slope, depth - 1).flipped_if(flipped)
        }
        _ => Signs::DEFINED,
    };
    enclosed & start[atom].later(slope)
}

/// Whether time can pass just beyond the zero of an atom. However narrow a gap in the invariant is,
/// the atoms that differ from this one by a constant still have the signs that they had at that zero.
fn can_cross(place: &Location, open: &[Signs], atom: usize, from: Signs) -> bool {
    let mut signs = vec![Signs::DEFINED; open.len()];
    signs[atom] = Signs::ZERO;
    let is_ordered = place.order.assume(&mut signs).is_some();
    signs[atom] = from.flipped_if(true);
    signs.iter_mut().zip(open).for_each(|(signs, &open)| *signs = *signs & open);
    !is_ordered || place.may_wait.is_possible(&signs)
}

impl<'a> Leg<'a> {
    /// `piece` is the start, whose states' facts hold for the whole flow. `forced` signs are known
    /// by other means. `None` if no time can pass.
    pub fn new(
        place: &'a Location,
        piece: &Piece,
        tube: &'a [TaylorModel],
        forced: &[(usize, Signs)],
    ) -> Option<Self> {
        let mut reading = Reading::new(&place.atoms, piece.set.space(), tube, &piece.facts.known);
        forced.iter().for_each(|&(atom, signs)| reading.presume(atom, signs));
        let (start, compared) = (&piece.facts.signs, place.atoms.compared);
        let mut open = vec![Signs::DEFINED; start.len()];
        for (atom, signs) in open.iter_mut().enumerate().take(compared) {
            let is_forced = forced.iter().any(|(forced, _)| *forced == atom);
            *signs =
                if is_forced { reading.signs(atom) } else { signs_after(&reading, start, atom, 2) };
        }
        (!open.contains(&Signs::NONE)).then_some(())?;
        let mut waiting = open.clone();
        place.may_wait.assume(&mut waiting)?;
        let mut alternatives = Vec::new();
        place.may_wait.undecided(&waiting, &mut alternatives);
        for &atom in alternatives
            .iter()
            .filter(|&&atom| alternatives.len() > 1 && reading.is_continuous(atom))
        {
            if let Some(side) =
                start[atom].side().filter(|&side| !can_cross(place, &open, atom, side))
            {
                waiting[atom] = Some(waiting[atom] & (side | Signs::ZERO))
                    .filter(|signs| *signs != Signs::NONE)?;
                [&place.order, &place.may_wait]
                    .iter()
                    .try_for_each(|part| part.assume(&mut waiting))?;
            }
        }
        let mut walls = Vec::new();
        waiting[compared..].fill(Signs::DEFINED);
        for atom in 0..compared {
            if waiting[atom] == open[atom] {
                continue;
            } else if waiting[atom] == Signs::NOT_ZERO
                && start[atom].is_strict()
                && reading.is_continuous(atom)
            {
                waiting[atom] = start[atom];
            }
            let Some(side) = waiting[atom].side() else { continue };
            let touching =
                [&piece.limits[..], &[reading.limit(atom, side.flipped_if(true))]].concat();
            if Search::excludes(&touching, EMPTINESS_SPLITS) {
                (open[atom], waiting[atom]) = (side, side);
            } else {
                walls.push((atom, side));
            }
        }
        let mut limits = piece.limits.clone();
        reading.add_limits(&waiting, Some(&open), &mut limits)?;
        let at_any_time = |atom: usize| match waiting[atom] {
            same if same == open[atom] => same,
            signs if reading.is_continuous(atom) => (signs | Signs::ZERO) & open[atom],
            _ => open[atom],
        };
        let closed = (0..open.len()).map(at_any_time).collect();
        Some(Self { reading, waiting, closed, limits, walls })
    }

    /// Whether a shorter step would tell which of several alternatives lets time pass.
    pub fn is_too_long(&self, piece: &Piece) -> bool {
        let mut atoms = Vec::new();
        piece.place.may_wait.undecided(&self.waiting, &mut atoms);
        let was_decided = |atom: &&usize| {
            piece.facts.signs[**atom].is_strict() && self.reading.is_continuous(**atom)
        };
        atoms.len() > 1 && atoms.iter().filter(was_decided).count() + 1 >= atoms.len()
    }

    /// The signs and the limits of the states that meet a condition, unless there are none.
    pub fn meeting(
        &self,
        place: &Location,
        condition: &Condition,
        splits: usize,
    ) -> Option<(Vec<Signs>, Vec<TaylorModel>)> {
        condition.is_possible(&self.closed).then_some(())?;
        let mut signs = self.closed.clone();
        [condition, &place.flowing, &place.order, condition]
            .iter()
            .try_for_each(|part| part.assume(&mut signs))?;
        // A run that comes to a surface from one side does not arrive moving back to that side.
        for (index, atom) in place.atoms.list.iter().enumerate() {
            if signs[index] == Signs::ZERO
                && let Some(side) = self.waiting[index].side()
                && let Slope::Atom(slope, flipped) = atom.slope
                && self.reading.is_continuous(index)
                && (slope >= place.atoms.compared || self.reading.is_continuous(slope))
                && !place.atoms.list[slope].term.is_partial()
            {
                signs[slope] = signs[slope] & (side.flipped_if(!flipped) | Signs::ZERO);
            }
        }
        let mut limits = self.limits.clone();
        self.reading.add_limits(&signs, Some(&self.waiting), &mut limits)?;
        (!Search::excludes(&limits, splits)).then_some((signs, limits))
    }
}
