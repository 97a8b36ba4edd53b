//! A search for systems whose axes are all clocks, each compared only with numbers.
//!
//! Zones are far cheaper than polyhedra, and one may stand for another that it only simulates, so
//! the order of clocks that nothing will test is never told apart. What a site may yet test is
//! learnt on the way. A pass in which that grew proves nothing, and is followed by another.

mod clocks;
mod stalls;
mod zone;

use std::rc::Rc;

use hybrid_core::{Context, Query};
use hybrid_logic::Budget;
use hybrid_witness::replay;

use self::clocks::{Cases, Clocks, Edge, Location, Misfit};
use self::zone::{Reach, Test, Zone};
use super::Halt;
use super::graph::Graph;
use super::layout::Hints;
use super::search::{CROWD, End, Source, path_to};
use crate::{Finding, Proof};

const METHOD: &str = "zones of clocks";
/// These bound the memory.
const MAX_BOUNDS: usize = 60_000_000;
const MAX_SITES: usize = 400_000;

pub(super) struct Search<'a> {
    hints: Hints,
    graph: Graph<'a>,
    clocks: Clocks,
    sites: Vec<Site>,
    /// In the order in which they are expanded. Those before `done` have been.
    nodes: Vec<Node>,
    /// `None` before a pass has begun.
    done: Option<usize>,
    has_learnt: bool,
    alarm: Option<Source>,
}

#[derive(Default)]
struct Site {
    location: Option<Rc<Location>>,
    reach: Vec<Reach>,
    /// The sites, and their edges, by which some zone has tried to come here.
    sources: Vec<(usize, usize)>,
    nodes: Vec<usize>,
}

struct Node {
    site: usize,
    zone: Zone,
    source: Source,
    is_replaced: bool,
}

fn meeting<'a>(zone: &'a Zone, cases: &'a Cases) -> impl Iterator<Item = Zone> + 'a {
    cases.iter().filter_map(|case| zone.clone().within(case))
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Query, hints: Hints) -> Self {
        let graph = Graph::new(problem, &hints, CROWD);
        let (clocks, sites) = (Clocks::new(graph.layout().dimension()), Vec::new());
        let nodes = Vec::new();
        Self { hints, graph, clocks, sites, nodes, done: None, has_learnt: false, alarm: None }
    }

    pub fn run(&mut self, context: &Context) -> End {
        let (budget, mut is_endless) = (context.budget(), false);
        loop {
            if let Some(end) = self.next(&budget, context).unwrap_or_else(|it| self.recover(it)) {
                return end;
            } else if !is_endless
                && self.nodes.len().is_multiple_of(64)
                && self.graph.most_values() > CROWD / 10
            {
                is_endless = true;
                context.set_slowness(|slowness| slowness * 8 * super::DIVERGING);
            }
        }
    }

    fn size(&self) -> usize {
        self.graph.layout().dimension() + 1
    }

    fn recover(&mut self, misfit: Misfit) -> Option<End> {
        match misfit {
            Misfit::Outdated => (self.sites, self.done) = (Vec::new(), None),
            Misfit::Halt(halt) if self.hints.learn(&halt) => {
                *self = Self::new(self.graph.problem, self.hints.clone())
            }
            Misfit::Halt(_) => return Some(End::Failed),
        }
        None
    }

    fn next(&mut self, budget: &Budget, context: &Context) -> Result<Option<End>, Misfit> {
        if let Some(last) = self.alarm {
            let path = path_to(last, |node| self.nodes[node].source);
            let run = replay::along(self.graph.problem, &path, context);
            let reached = |run| End::Decided(Finding::Reached { method: METHOD.into(), run });
            return Ok(Some(run.map_or(End::Failed, reached)));
        }
        match self.done {
            Some(_)
                if self.nodes.len() * (self.size().pow(2) + 10) > MAX_BOUNDS
                    || self.sites.len() > MAX_SITES =>
            {
                return Ok(Some(End::Failed));
            }
            Some(done) if done < self.nodes.len() => {
                self.done = Some(done + 1);
                self.expand(done, budget)?;
            }
            Some(_) if !self.has_learnt => {
                return Ok(Some(End::Decided(Finding::Unreachable(Proof::new(METHOD, [].into())))));
            }
            _ => self.begin(budget)?,
        }
        Ok(None)
    }

    fn begin(&mut self, budget: &Budget) -> Result<(), Misfit> {
        (self.nodes, self.done, self.has_learnt) = (Vec::new(), Some(0), false);
        self.sites.iter_mut().for_each(|site| site.nodes.clear());
        for (start, id, states) in self.graph.origins(budget)? {
            let cases = self.clocks.start(&states, &self.graph.site(id, budget)?.idle)?;
            for zone in meeting(&Zone::all(self.size()), &cases) {
                self.arrive(id, &zone, Source::Start(start), budget)?;
            }
        }
        Ok(())
    }

    fn location(&mut self, id: usize, budget: &Budget) -> Result<Rc<Location>, Misfit> {
        self.sites.resize_with(self.sites.len().max(id + 1), Site::default);
        if let Some(known) = &self.sites[id].location {
            return Ok(known.clone());
        }
        let location = Rc::new(self.clocks.location(&mut self.graph, id, budget)?);
        let guards = location.edges.iter().map(|edge| &edge.guard);
        let delay = location.delay.iter().flat_map(|(first, ends)| ends.iter().chain([first]));
        let cases = guards.chain([&location.invariant, &location.goal]).flatten().chain(delay);
        let mut reach = vec![Reach::default(); self.size()];
        for &Test { clock, other, bound } in cases.flatten() {
            reach[clock].below = reach[clock].below.max(Some(bound.limit()));
            reach[other].above = reach[other].above.max(Some(-bound.limit()));
        }
        reach[0] = Reach { above: Some(0), below: Some(0) };
        (self.sites[id].reach, self.sites[id].location) = (reach, Some(location.clone()));
        Ok(location)
    }

    fn expand(&mut self, index: usize, budget: &Budget) -> Result<(), Misfit> {
        let Node { site, ref zone, is_replaced: false, .. } = self.nodes[index] else {
            return Ok(());
        };
        let (zone, location) = (zone.clone(), self.location(site, budget)?);
        for (number, Edge { step, guard, settings, target }) in location.edges.iter().enumerate() {
            budget.spend(2 + zone_work(self.size())).map_err(Halt::from)?;
            for mut after in meeting(&zone, guard) {
                settings.iter().for_each(|&(clock, value)| after.set(clock, value));
                self.location(*target, budget)?;
                if !self.sites[*target].sources.contains(&(site, number)) {
                    self.sites[*target].sources.push((site, number));
                    self.pass_back(site, number);
                }
                self.arrive(*target, &after, Source::Node(index, Some(*step)), budget)?;
            }
        }
        Ok(())
    }

    /// What may be tested after an edge may be tested before it, unless the edge sets the clock.
    fn pass_back(&mut self, site: usize, edge: usize) {
        let mut pending = vec![(site, edge)];
        while let Some((site, edge)) = pending.pop() {
            let Some(location) = self.sites[site].location.clone() else { continue };
            let (edge, mut has_grown) = (&location.edges[edge], false);
            for clock in 1..self.size() {
                let (own, later) =
                    (self.sites[site].reach[clock], self.sites[edge.target].reach[clock]);
                let both =
                    Reach { above: own.above.max(later.above), below: own.below.max(later.below) };
                if both != own && edge.settings.iter().all(|(set, _)| *set != clock) {
                    (self.sites[site].reach[clock], has_grown) = (both, true);
                }
            }
            if has_grown {
                self.has_learnt = true;
                pending.extend(&self.sites[site].sources);
            }
        }
    }

    fn arrive(
        &mut self,
        site: usize,
        zone: &Zone,
        source: Source,
        budget: &Budget,
    ) -> Result<(), Misfit> {
        let location = self.location(site, budget)?;
        for part in meeting(zone, &location.invariant) {
            if let Some((first, ends)) = &location.delay
                && let Some(leaving) = part.clone().within(first)
            {
                for later in meeting(&leaving.elapsed(), ends) {
                    self.store(site, later, source, &location, budget)?;
                }
            }
            self.store(site, part, source, &location, budget)?;
        }
        Ok(())
    }

    fn store(
        &mut self,
        site: usize,
        zone: Zone,
        source: Source,
        location: &Location,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let work = zone_work(self.size());
        let Site { reach, nodes: own, .. } = &mut self.sites[site];
        budget.spend(work + own.len() as u64 * work / 4)?;
        if own.iter().rev().any(|&node| zone.is_simulated_by(&self.nodes[node].zone, reach)) {
            return Ok(());
        } else if meeting(&zone, &location.goal).next().is_some() {
            self.alarm.get_or_insert(source);
        }
        own.retain(|&node| {
            let node = &mut self.nodes[node];
            node.is_replaced = node.zone.is_simulated_by(&zone, reach);
            !node.is_replaced
        });
        own.push(self.nodes.len());
        self.nodes.push(Node { site, zone, source, is_replaced: false });
        Ok(())
    }
}

fn zone_work(size: usize) -> u64 {
    4 + (size * size / 8) as u64
}
