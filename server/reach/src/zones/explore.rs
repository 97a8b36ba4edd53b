//! One search: from zones to the zones that follow them.

use std::rc::Rc;

use hybrid_core::Context;

use super::METHOD;
use super::clocks::{Cases, Clocks, Edge, TimedLocation};
use super::tuning::{CROWD, DIVERGING, MAX_BOUNDS, MAX_LOCATIONS};
use super::zone::{LuBounds, Test, Zone};
use crate::automaton::{Automaton, Halt, Label, Result, Source, State};
use crate::search::{NodeId, Search, TransitionSystem};

pub(super) struct Explorer<'a> {
    pub automaton: Automaton<'a>,
    context: &'a Context<'a>,
    pub clocks: Clocks,
    /// By the index of a location.
    pub locations: Vec<Known>,
    search: Search<State<Zone>, Label>,
    has_raised_bounds: bool,
    diverges: bool,
}

#[derive(Default)]
pub(super) struct Known {
    pub location: Option<Rc<TimedLocation>>,
    /// By clock.
    bounds: Vec<LuBounds>,
    /// The locations, and their edges, by which some zone has tried to come here.
    sources: Vec<(usize, usize)>,
}

fn meeting<'a>(zone: &'a Zone, cases: &'a Cases) -> impl Iterator<Item = Zone> + 'a {
    cases.iter().filter_map(|case| zone.clone().within(case))
}

impl TransitionSystem for Explorer<'_> {
    type State = State<Zone>;
    type Label = Label;
    type Stop = Halt;

    fn search(&mut self) -> &mut Search<Self::State, Label> {
        &mut self.search
    }

    fn start(&mut self) -> Result {
        for (id, states, source) in self.automaton.starts()? {
            let cases = self.clocks.start(&states, &self.automaton.location(id)?.idle)?;
            for zone in meeting(&Zone::all(self.size()), &cases) {
                self.arrive(id, &zone, source)?;
            }
        }
        Ok(())
    }

    fn expand(&mut self, node: NodeId) -> Result {
        let bounds = self.search.graph.len() * (self.size().pow(2) + 10);
        if bounds > MAX_BOUNDS || self.locations.len() > MAX_LOCATIONS {
            return Err(Halt::Failed);
        } else if !self.diverges && self.automaton.most_values > CROWD {
            self.diverges = true;
            self.context.set_slowness(|slowness| slowness * DIVERGING);
        }
        let State { location: id, set: zone } = self.search.graph[node].state.clone();
        for (index, Edge { step, guard, resets, target }) in
            self.location(id)?.edges.iter().enumerate()
        {
            self.automaton.compiler.budget.spend(2 + self.zone_work())?;
            for after in meeting(&zone, guard) {
                self.location(*target)?;
                if !self.locations[*target].sources.contains(&(id, index)) {
                    self.locations[*target].sources.push((id, index));
                    self.propagate_bounds(id, index);
                }
                self.arrive(*target, &after.reset(resets), (Some(node), Some(*step)))?;
            }
        }
        Ok(())
    }
}

impl<'a> Explorer<'a> {
    pub fn new(automaton: Automaton<'a>, context: &'a Context<'a>) -> Self {
        let clocks = Clocks::new(automaton.layout().dimension());
        let (locations, search, has_raised_bounds, diverges) = Default::default();
        Self { automaton, context, clocks, locations, search, has_raised_bounds, diverges }
    }

    /// Searches until a whole pass has raised no bound.
    pub fn run(&mut self) -> Result {
        loop {
            match self.explore() {
                Ok(()) if std::mem::take(&mut self.has_raised_bounds) => {}
                Err(Halt::Rescaled) => {
                    (self.locations, self.has_raised_bounds) = Default::default()
                }
                end => return end,
            }
        }
    }

    fn size(&self) -> usize {
        self.automaton.layout().dimension() + 1
    }

    fn zone_work(&self) -> u64 {
        4 + (self.size().pow(2) / 8) as u64
    }

    fn location(&mut self, id: usize) -> Result<Rc<TimedLocation>> {
        self.locations.resize_with(self.locations.len().max(id + 1), Known::default);
        if let Some(known) = &self.locations[id].location {
            return Ok(known.clone());
        }
        let location = Rc::new(self.clocks.location(&mut self.automaton, id)?);
        let guards = location.edges.iter().map(|edge| &edge.guard);
        let delay = location.delay.iter().flat_map(|(first, ends)| ends.iter().chain([first]));
        let cases = guards.chain([&location.invariant, &location.goal]).flatten().chain(delay);
        let mut bounds = vec![LuBounds::default(); self.size()];
        for &Test { clock, other, bound } in cases.flatten() {
            bounds[clock].upper = bounds[clock].upper.max(Some(bound.limit()));
            bounds[other].lower = bounds[other].lower.max(Some(-bound.limit()));
        }
        bounds[0] = LuBounds { lower: Some(0), upper: Some(0) };
        self.locations[id] =
            Known { location: Some(location.clone()), bounds, sources: Vec::new() };
        Ok(location)
    }

    /// What may be tested after an edge may be tested before it, unless the edge resets the clock.
    fn propagate_bounds(&mut self, source: usize, edge: usize) {
        let mut pending = vec![(source, edge)];
        while let Some((id, edge)) = pending.pop() {
            let Some(location) = self.locations[id].location.clone() else { continue };
            let (Edge { resets, target, .. }, mut has_grown) = (&location.edges[edge], false);
            for clock in 1..self.size() {
                let later = self.locations[*target].bounds[clock];
                let own = &mut self.locations[id].bounds[clock];
                let both = LuBounds {
                    lower: own.lower.max(later.lower),
                    upper: own.upper.max(later.upper),
                };
                if both != *own && resets.iter().all(|(reset, _)| *reset != clock) {
                    (*own, has_grown) = (both, true);
                }
            }
            if has_grown {
                self.has_raised_bounds = true;
                pending.extend(&self.locations[id].sources);
            }
        }
    }

    fn arrive(&mut self, id: usize, zone: &Zone, source: Source) -> Result {
        let location = self.location(id)?;
        for part in meeting(zone, &location.invariant) {
            if let Some((first, ends)) = &location.delay
                && let Some(leaving) = part.clone().within(first)
            {
                for later in meeting(&leaving.elapsed(), ends) {
                    self.store(id, later, source, &location.goal)?;
                }
            }
            self.store(id, part, source, &location.goal)?;
        }
        Ok(())
    }

    fn store(&mut self, id: usize, zone: Zone, source: Source, goal: &Cases) -> Result {
        let (bounds, passed) = (&self.locations[id].bounds, self.search.passed(id).len() as u64);
        self.automaton.compiler.budget.spend(self.zone_work() * (4 + passed) / 4)?;
        if self.search.is_subsumed(id, |old| zone.is_simulated_by(&old.set, bounds)) {
            return Ok(());
        }
        let meets_goal = meeting(&zone, goal).next().is_some();
        let node = self.search.push(State { location: id, set: zone }, source.0, source.1);
        self.search.pass(id, node, |new, old| old.set.is_simulated_by(&new.set, bounds));
        if meets_goal {
            self.search.replay(node, self.automaton.query, METHOD, self.context)?;
            return Err(Halt::Failed);
        }
        Ok(())
    }
}
