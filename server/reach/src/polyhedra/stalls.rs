//! The sets of a search in which time may be unable to go on.
//!
//! This only sifts: it drops the sets from each of whose borders one step plainly leads to where
//! time passes. What is left is for [`crate::timelock`] to decide.

use hybrid_logic::{Budget, Constraint, Expr, Formula, Polyhedron};

use super::graph::Site;
use super::search::Search;
use crate::Stall;

/// Of each kind of doubt, only so many sets are kept: the first that were reached.
const MOST_KEPT: usize = 256;

pub(super) trait Sets {
    type Set;

    /// The index and the site of each node that no other has replaced.
    fn live_nodes(&self) -> Vec<(usize, usize)>;

    fn set_of(&self, node: usize) -> Self::Set;

    /// The parts of a set from which time may be unable to pass.
    fn borders(&mut self, site: usize, set: &Self::Set, budget: &Budget) -> Option<Vec<Self::Set>>;

    /// Where the steps lead that are enabled in all of a set.
    fn exits(
        &mut self,
        site: usize,
        set: &Self::Set,
        budget: &Budget,
    ) -> Option<Vec<(usize, Self::Set)>>;

    fn stall(&mut self, node: usize, budget: &Budget) -> Option<Stall>;
}

/// Adds the doubtful sets, the dead ends first. Tells whether none was left out.
pub(super) fn sift(search: &mut impl Sets, stalls: &mut Vec<Stall>, budget: &Budget) -> bool {
    let (nodes, mut dead_ends, mut detours) = (search.live_nodes(), Vec::new(), Vec::new());
    let mut sort = |(node, site): (usize, usize)| {
        let mut is_detour = false;
        for border in search.borders(site, &search.set_of(node), budget)? {
            let exits = search.exits(site, &border, budget)?;
            if exits.is_empty() {
                dead_ends.push(node);
                return Some(());
            }
            let is_free = |(site, set): &(usize, _)| {
                search.borders(*site, set, budget).is_some_and(|borders| borders.is_empty())
            };
            is_detour = is_detour || !exits.iter().any(is_free);
        }
        detours.extend(is_detour.then_some(node));
        Some(())
    };
    let mut is_complete = nodes.into_iter().all(|node| sort(node).is_some());
    for nodes in [dead_ends, detours] {
        let before = stalls.len();
        stalls.extend(nodes.iter().take(MOST_KEPT).filter_map(|node| search.stall(*node, budget)));
        is_complete &= stalls.len() - before == nodes.len();
    }
    is_complete
}

impl Site {
    /// The values of the explicit variables, but those that are defined here.
    pub fn explicit_values(&self) -> Formula {
        let stored = self.values.iter().filter(|(var, _)| !self.stay.definitions.contains_key(var));
        Formula::all(stored.map(|(var, value)| Expr::from(*var).equals(value)))
    }
}

impl Sets for Search<'_> {
    type Set = Polyhedron;

    fn live_nodes(&self) -> Vec<(usize, usize)> {
        let live = self.nodes.iter().enumerate().filter(|(_, node)| !node.is_replaced);
        live.map(|(index, node)| (index, node.site)).collect()
    }

    fn set_of(&self, node: usize) -> Polyhedron {
        self.nodes[node].set.clone()
    }

    fn borders(&mut self, id: usize, set: &Polyhedron, budget: &Budget) -> Option<Vec<Polyhedron>> {
        let (_, activity) = self.graph.reached(id, budget).ok()?;
        let mut cells = activity.passage.iter().flat_map(|passage| &passage.cells);
        let Some(cell) = cells.find(|cell| cell.closure.iter().all(|it| set.satisfies(it))) else {
            return Some(vec![set.clone()]);
        };
        let (time, mut borders) = (self.graph.layout().time, Vec::new());
        for bound in cell.inside.iter().flat_map(Constraint::halves) {
            let form = bound.form();
            let is_horizon = time.is_some_and(|axis| form.coefficient(&axis).is_some());
            if is_horizon || (!bound.is_strict() && cell.motion.keeps(&bound)) {
                continue;
            }
            match set.meet(&[Constraint::zero(set.dimension(), &form)], budget).ok()? {
                Some(face) => borders.push(face),
                // The set comes ever closer to a face that it lacks.
                None if !cell.motion.keeps(&bound)
                    && set.infimum(&form).is_some_and(|least| least.is_zero()) =>
                {
                    borders.push(set.clone());
                }
                None => {}
            }
        }
        Some(borders)
    }

    fn exits(
        &mut self,
        id: usize,
        set: &Polyhedron,
        budget: &Budget,
    ) -> Option<Vec<(usize, Polyhedron)>> {
        let (_, activity) = self.graph.reached(id, budget).ok()?;
        let mut exits = Vec::new();
        for jump in &activity.jumps {
            let is_move = jump.target != id || !jump.update.is_identity();
            if is_move && jump.update.is_total() && jump.guard.plainly_holds_in(set) {
                let invariant = &self.graph.site(jump.target, budget).ok()?.invariant;
                let after = jump.update.apply(set.clone(), budget).ok()?.pop();
                let after = after.filter(|after| invariant.plainly_holds_in(after));
                exits.extend(after.map(|after| (jump.target, after)));
            }
        }
        Some(exits)
    }

    fn stall(&mut self, node: usize, budget: &Budget) -> Option<Stall> {
        let site = self.graph.site(self.nodes[node].site, budget).ok()?;
        let (layout, mut set) = (self.graph.layout(), self.set_of(node));
        set.forget(layout.time, budget).ok()?;
        let states = layout.formula(&set.constraints()) & site.explicit_values();
        Some(Stall { control: site.control.clone(), states, path: self.path_to(node) })
    }
}
