//! Ends an exploration that would go round for ever.
//!
//! When a location is entered with about the same states as before, a box a little wider than both
//! is explored in their place. Whatever later lands inside that box needs no exploring.

use hybrid_logic::Interval;
use hybrid_numerics::Region;

use super::bounds::Case;

/// How many earlier entries a new one is compared with.
const MEMORY: usize = 64;

#[derive(Default)]
pub(super) struct Entries {
    /// Since time last passed, and so not changed by rounding.
    instant: Vec<(Region, Case)>,
    boxes: Vec<Vec<Interval>>,
    extent: Vec<Interval>,
    cells: Vec<(Vec<Interval>, Case)>,
    /// The number of entries when the last cell was made.
    widened_at: usize,
}

pub(super) enum Entry {
    Covered,
    Plain,
    /// Explore this box, of which the same facts are known.
    Widened(Region),
}

fn encloses(outer: &[Interval], inner: &[Interval]) -> bool {
    outer.iter().zip(inner).all(|(outer, inner)| outer.encloses(*inner))
}

impl Entries {
    pub fn enter(&mut self, region: &Region, facts: &Case, level: u32, may_widen: bool) -> Entry {
        let sides = region.sides();
        let is_repeat =
            self.instant.iter().any(|(known, weaker)| known == region && facts.implies(weaker));
        if is_repeat
            || self
                .cells
                .iter()
                .any(|(cell, weaker)| encloses(cell, &sides) && facts.implies(weaker))
        {
            return Entry::Covered;
        }
        if self.instant.len() >= MEMORY {
            self.instant.remove(0);
        }
        self.extent = match self.extent.is_empty() {
            true => sides.clone(),
            false => self.extent.iter().zip(&sides).map(|(all, side)| all.hull(*side)).collect(),
        };
        let margin = 0.1 / f64::from(1 << level);
        let widened = |sides: &[Interval]| -> Vec<Interval> {
            let room = |(side, all): (&Interval, &Interval)| {
                let room = margin * (side.width() + 0.02 * all.width()) + 1e-9 * all.magnitude();
                if all.is_point() { *side } else { *side + Interval::symmetric(room) }
            };
            sides.iter().zip(&self.extent).map(room).collect()
        };
        let is_due = may_widen && self.boxes.len() >= self.widened_at + (3 << level.min(5));
        let earlier = self.boxes.iter().rev().take(MEMORY).filter(|_| is_due);
        let cell = earlier.map(|earlier| widened(earlier)).find(|near| encloses(near, &sides));
        self.boxes.push(sides);
        let Some(cell) = cell else {
            self.instant.push((region.clone(), facts.clone()));
            return Entry::Plain;
        };
        self.widened_at = self.boxes.len();
        self.cells.push((cell.clone(), facts.clone()));
        Entry::Widened(Region::from_box(&cell))
    }
}
