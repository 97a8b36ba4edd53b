//! The zones in which time may be unable to go on.

use hybrid_logic::{Budget, Formula};
use itertools::Itertools;

use super::Search;
use super::clocks::Cases;
use super::zone::{Bound, Test, Zone};
use crate::Stall;
use crate::polyhedra::search::path_to;
use crate::polyhedra::stalls::Sets;

fn lies_in(zone: &Zone, cases: &Cases) -> bool {
    cases.iter().any(|case| case.iter().all(|test| zone.passes(test)))
}

impl Sets for Search<'_> {
    type Set = Zone;

    fn live_nodes(&self) -> Vec<(usize, usize)> {
        let live = self.nodes.iter().enumerate().filter(|(_, node)| !node.is_replaced);
        live.map(|(index, node)| (index, node.site)).collect()
    }

    fn set_of(&self, node: usize) -> Zone {
        self.nodes[node].zone.clone()
    }

    fn borders(&mut self, site: usize, zone: &Zone, _: &Budget) -> Option<Vec<Zone>> {
        let Some((first, _)) = &self.sites.get(site)?.location.as_ref()?.delay else {
            return Some(vec![zone.clone()]);
        };
        let horizon = self.graph.layout().time.map(|axis| axis + 1);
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

    fn exits(&mut self, site: usize, zone: &Zone, _: &Budget) -> Option<Vec<(usize, Zone)>> {
        let edges = self.sites.get(site)?.location.as_ref()?.edges.iter();
        let moves = edges.filter(|edge| edge.target != site || !edge.settings.is_empty());
        let exits = moves.filter(|edge| lies_in(zone, &edge.guard)).filter_map(|edge| {
            let mut after = zone.clone();
            edge.settings.iter().for_each(|&(clock, value)| after.set(clock, value));
            let target = self.sites.get(edge.target)?.location.as_ref()?;
            lies_in(&after, &target.invariant).then_some((edge.target, after))
        });
        Some(exits.collect())
    }

    fn stall(&mut self, node: usize, budget: &Budget) -> Option<Stall> {
        let (node, nodes) = (&self.nodes[node], &self.nodes);
        let site = self.graph.site(node.site, budget).ok()?;
        let layout = self.graph.layout();
        let axes = layout.symbolic.iter().enumerate();
        let axes = axes.filter(|(axis, _)| Some(*axis) != layout.time && !site.idle.contains(axis));
        let clocks = axes.map(|(axis, var)| (axis + 1, self.clocks.in_ticks(axis, *var)));
        let clocks = clocks.chain([(0, 0.into())]).collect_vec();
        let bounds = itertools::iproduct!(&clocks, &clocks)
            .map(|((one, left), (other, right))| node.zone.at(*one, *other).on(left - right));
        Some(Stall {
            control: site.control.clone(),
            states: Formula::all(bounds) & site.explicit_values(),
            path: path_to(node.source, |node| nodes[node].source),
        })
    }
}
