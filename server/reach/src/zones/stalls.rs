//! The zones in which time may be unable to go on.

use hybrid_logic::Formula;
use itertools::{Itertools, iproduct};

use super::clocks::Cases;
use super::explore::Explorer;
use super::zone::{Bound, Test, Zone};
use crate::automaton::{Automaton, Borders, Location};

fn lies_in(zone: &Zone, cases: &Cases) -> bool {
    cases.iter().any(|case| case.iter().all(|test| zone.passes(test)))
}

impl<'a> Borders<'a, Zone> for Explorer<'a> {
    fn automaton(&mut self) -> &mut Automaton<'a> {
        &mut self.automaton
    }

    fn borders(&mut self, id: usize, zone: &Zone) -> Option<Vec<Zone>> {
        let Some((first, _)) = &self.locations.get(id)?.location.as_ref()?.delay else {
            return Some(vec![zone.clone()]);
        };
        let horizon = self.automaton.layout().time().map(|axis| axis + 1);
        let mut borders = Vec::new();
        for test in first.iter().filter(|test| Some(test.clock) != horizon) {
            let (clock, limit) = (test.clock, test.bound.limit());
            if clock != 0 {
                let past = |bound| zone.clone().within(&[Test { clock: 0, other: clock, bound }]);
                // Where the limit itself is never reached, the last tick stands for it.
                let last_tick = || past(Bound::new(1 - limit, true));
                borders.extend(past(Bound::new(-limit, false)).or_else(last_tick));
            } else if !zone.passes(test) {
                return Some(vec![zone.clone()]);
            }
        }
        Some(borders)
    }

    fn exits(&mut self, id: usize, zone: &Zone) -> Option<Vec<(usize, Zone)>> {
        let location = |id: usize| self.locations.get(id)?.location.as_ref();
        let moves =
            location(id)?.edges.iter().filter(|it| it.target != id || !it.resets.is_empty());
        let exits = moves.filter(|edge| lies_in(zone, &edge.guard)).filter_map(|edge| {
            let after = zone.clone().reset(&edge.resets);
            lies_in(&after, &location(edge.target)?.invariant).then_some((edge.target, after))
        });
        Some(exits.collect())
    }

    fn formula(&self, location: &Location, zone: &Zone) -> Option<Formula> {
        let layout = self.automaton.layout();
        let axes = (0..layout.dimension())
            .filter(|it| Some(*it) != layout.time() && !location.idle.contains(it));
        let clocks = axes.map(|axis| (axis + 1, self.clocks.in_ticks(axis, layout.symbolic[axis])));
        let clocks = clocks.chain([(0, 0.into())]).collect_vec();
        let bounds = iproduct!(&clocks, &clocks)
            .map(|((one, left), (other, right))| zone.at(*one, *other).on(left - right));
        Some(Formula::all(bounds))
    }
}
