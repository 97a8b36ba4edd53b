//! The start of a flow: which states can wait at all, and when the exact clocks next matter.

use hybrid_core::Signs;
use hybrid_logic::{Interval, Rational, Term};
use hybrid_numerics::Search;

use super::atlas::time;
use super::atoms::Slope;
use super::piece::{EMPTINESS_SPLITS, Piece};
use super::reading::Reading;
use crate::analysis::ranges::enclosure;

/// The atoms over states with exact values and constant rates. Their signs need no enclosure, so
/// that two clocks that expire together are known to.
#[derive(Default)]
pub(super) struct Schedule {
    /// These hold until the alarm.
    pub signs: Vec<(usize, Signs)>,
    pub alarm: Option<Alarm>,
}

/// The first time at which one of those signs changes.
pub(super) struct Alarm {
    pub left: Interval,
    /// The exact values of the states then.
    pub exact: Vec<Option<Rational>>,
    pub is_horizon: bool,
}

impl Schedule {
    pub fn new(piece: &Piece) -> Self {
        let (place, exact) = (&piece.place, &piece.facts.exact);
        let paces = Vec::from_iter(place.paces.iter().map(|(pace, _)| pace.clone()));
        let (mut signs, mut first) = (Vec::new(), None::<(Rational, bool)>);
        for (index, atom) in place.atoms.list[..place.atoms.compared].iter().enumerate() {
            let (Some(value), Some(moved), Some(linear)) =
                (atom.exact_value(exact), atom.exact_value(&paces), &atom.linear)
            else {
                continue;
            };
            let rate = moved - &linear.constant;
            signs
                .push((index, Signs::of(if value.is_zero() { rate.sign() } else { value.sign() })));
            if let Some(due) = (-value).checked_div(&rate).filter(Rational::is_positive) {
                first = first.into_iter().chain([(due, atom.term.mentions(time()))]).min();
            }
        }
        let alarm = first.map(|(due, is_horizon)| {
            let then = |(value, pace): (&Option<Rational>, &Option<Rational>)| {
                Some(value.as_ref()? + pace.as_ref()? * &due)
            };
            Alarm {
                left: enclosure(&due),
                exact: exact.iter().zip(&paces).map(then).collect(),
                is_horizon,
            }
        });
        Self { signs, alarm }
    }
}

impl Piece {
    /// Whether the passing of time leads to no state that it does not have.
    pub fn is_still(&self) -> bool {
        let mut atoms = self.place.atoms.list.iter().zip(&self.facts.signs);
        self.place.escaping.is_none()
            && self.place.rates.iter().all(Term::is_zero)
            && atoms.all(|(atom, &signs)| atom.is_steady || signs == Signs::DEFINED)
    }

    /// The states from which some time can pass.
    pub fn departing(mut self) -> Option<Self> {
        let place = self.place.clone();
        let before = self.facts.signs.clone();
        place.may_wait.assume(&mut self.facts.signs)?;
        let models = self.set.models();
        let reading = Reading::new(&place.atoms, self.set.space(), &models, &self.facts.known);
        let signs = &mut self.facts.signs;
        let mut soon =
            Vec::from_iter((0..signs.len()).map(|atom| signs_soon(&reading, signs, atom, 2)));
        place.may_wait.assume(&mut soon)?;
        // A run that leaves a surface to one side does not start out towards the other.
        for (index, atom) in place.atoms.list.iter().enumerate() {
            if signs[index] == Signs::ZERO
                && let Some(side) = soon[index].side()
                && let Slope::Atom(slope, flipped) = atom.slope
                && reading.is_continuous(index)
                && reading.is_continuous(slope)
            {
                signs[slope] = signs[slope] & (side.flipped_if(flipped) | Signs::ZERO);
            }
        }
        self.history.is_faithful &= place.may_wait.is_certain(signs);
        if *signs == before {
            return Some(self);
        }
        reading.add_limits(signs, Some(&before), &mut self.limits)?;
        (!Search::excludes(&self.limits, EMPTINESS_SPLITS)).then_some(())?;
        self.tidied()
    }
}

/// The signs of an atom for a short while after the instant of the reading.
fn signs_soon(reading: &Reading, now: &[Signs], atom: usize, depth: usize) -> Signs {
    if !reading.is_continuous(atom) {
        return Some(reading.signs(atom))
            .filter(|signs| signs.is_strict() && !reading.atoms.list[atom].term.is_partial())
            .unwrap_or(Signs::DEFINED);
    }
    now[atom].just_after(match reading.atoms.list[atom].slope {
        Slope::Fixed(signs) => signs,
        Slope::Atom(slope, flipped) if depth > 0 && now[atom].meets(Signs::ZERO) => {
            signs_soon(reading, now, slope, depth - 1).flipped_if(flipped)
        }
        _ => Signs::DEFINED,
    })
}
