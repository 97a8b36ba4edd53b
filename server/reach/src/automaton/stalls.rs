//! The sets of a search in which time may be unable to go on.
//!
//! This only sifts: it drops the sets from each of whose borders one step plainly leads to where
//! time passes. What is left is for the search for time-locks to decide.

use hybrid_logic::{Budget, Formula};

use super::tuning::MAX_STALLS;
use super::{Automaton, Label, Location, State};
use crate::search::TransitionSystem;
use crate::{Stall, Task};

pub(crate) trait Borders<'a, Set>:
    TransitionSystem<State = State<Set>, Label = Label>
{
    fn automaton(&mut self) -> &mut Automaton<'a>;

    /// The parts of a set from which time may be unable to pass.
    fn borders(&mut self, id: usize, set: &Set) -> Option<Vec<Set>>;

    /// Where the edges lead that are enabled in all of a set.
    fn exits(&mut self, id: usize, set: &Set) -> Option<Vec<(usize, Set)>>;

    /// A set, in the variables of its axes.
    fn formula(&self, location: &Location, set: &Set) -> Option<Formula>;

    /// `is_exhaustive` if the sets of a proof include each reachable state. An abstraction may let
    /// time pass where the system does not, so it leaves nothing.
    fn leave_stalls(&mut self, task: &Task, has_proved: bool, is_exhaustive: bool) {
        if let Some(stalls) = task.stalls.filter(|_| !self.automaton().is_abstract()) {
            stalls.add(has_proved, |stalls, budget| self.sift(stalls, budget) && is_exhaustive);
        }
    }

    /// Adds the doubtful sets, the dead ends first. Tells whether none was left out.
    fn sift(&mut self, stalls: &mut Vec<Stall>, budget: &Budget) -> bool {
        self.automaton().compiler.budget = budget.clone();
        let search = std::mem::take(self.search());
        let (mut dead_ends, mut detours) = (Vec::new(), Vec::new());
        let mut sort = |node: usize| {
            let (State { location, set }, mut is_detour) = (&search.graph[node].state, false);
            for border in self.borders(*location, set)? {
                let exits = self.exits(*location, &border)?;
                if exits.is_empty() {
                    dead_ends.push(node);
                    return Some(());
                }
                let is_free =
                    |(id, set): &_| self.borders(*id, set).is_some_and(|it| it.is_empty());
                is_detour = is_detour || !exits.iter().any(is_free);
            }
            detours.extend(is_detour.then_some(node));
            Some(())
        };
        let mut nodes = (0..search.graph.len()).filter(|node| !search.graph[*node].is_subsumed);
        let is_sorted = nodes.all(|node| sort(node).is_some());
        let stall = |&node: &usize| {
            let State { location, set } = &search.graph[node].state;
            let location = self.automaton().location(*location).ok()?;
            let states = self.formula(&location, set)? & location.explicit_values();
            Some(Stall { control: location.control.clone(), states, path: search.path_to(node) })
        };
        let all = stalls.len() + dead_ends.len() + detours.len();
        let kept = dead_ends.iter().take(MAX_STALLS).chain(detours.iter().take(MAX_STALLS));
        stalls.extend(kept.filter_map(stall));
        is_sorted && stalls.len() == all
    }
}
