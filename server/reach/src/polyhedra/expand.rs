//! The tasks of a search: from sets to the sets that follow them.

use hybrid_logic::{
    Budget, Constraint, Exhausted, Formula, Polyhedron, Relation, Sort, is_satisfiable,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Halt;
use super::activity::Activity;
use super::coarsen::{Merge, extrapolated, merged, thresholds, widened};
use super::condition::keep_largest;
use super::jump::Jump;
use super::search::{CROWD, Node, Search, Source, Task, Visits};

/// What the solver may spend on one question about one set.
const QUESTION_WORK: u64 = 1_000_000;

impl Search<'_> {
    pub(super) fn begin(&mut self, budget: &Budget) -> Result<(), Halt> {
        let universe = Polyhedron::universe(self.graph.layout().dimension());
        for (start, site, states) in self.graph.origins(budget)? {
            if self.strategy.merge == Merge::Everything {
                self.flood(site, Source::Start(start), budget)?;
                continue;
            }
            for set in states.restrict(&universe, budget)? {
                self.arrive(site, set, Source::Start(start), budget)?;
            }
        }
        Ok(())
    }

    pub(super) fn expand(&mut self, index: usize, budget: &Budget) -> Result<(), Halt> {
        let Node { site: id, ref set, cell, is_replaced: false, .. } = self.nodes[index] else {
            return Ok(());
        };
        let (set, (_, activity)) = (set.clone(), self.graph.reached(id, budget)?);
        if let Some((passage, done)) = activity.passage.as_ref().zip(cell) {
            for cell in (0..passage.cells.len()).filter(|cell| *cell != done) {
                for later in passage.through(cell, &set, budget)? {
                    self.store(
                        id,
                        later,
                        Source::Node(index, None),
                        Some(cell),
                        &activity,
                        budget,
                    )?;
                }
            }
        }
        let mut satisfied = FxHashMap::default();
        for jump in
            activity.jumps.iter().filter(|jump| jump.target != id || !jump.update.is_identity())
        {
            if self.strategy.merge == Merge::Everything {
                self.flood(jump.target, Source::Node(index, Some(jump.step)), budget)?;
                continue;
            } else if self.is_plainly_covered(jump, &set, &mut satisfied, budget)? {
                continue;
            }
            for enabled in jump.guard.restrict(&set, budget)? {
                for after in jump.update.apply(enabled, budget)? {
                    self.arrive(jump.target, after, Source::Node(index, Some(jump.step)), budget)?;
                }
            }
        }
        Ok(())
    }

    /// Lets a site have all states.
    fn flood(&mut self, id: usize, source: Source, budget: &Budget) -> Result<(), Halt> {
        if self.visits.get(id).is_some_and(|visits| !visits.nodes.is_empty()) {
            return Ok(());
        }
        let (_, activity) = self.graph.reached(id, budget)?;
        let all = Polyhedron::universe(self.graph.layout().dimension());
        self.store(id, all, source, None, &activity, budget)
    }

    /// Drops the thresholds of a site that an arriving set does not meet.
    fn loosen(
        &mut self,
        id: usize,
        set: &Polyhedron,
        source: Source,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let (site, activity) = self.graph.reached(id, budget)?;
        let bounds = self.visits[id].thresholds.get_or_insert_with(|| {
            let all = thresholds(&self.graph.compiler, |it| it.relation() != Relation::Eq);
            let lasts = |bound: &Constraint| activity.passage.iter().all(|it| it.keeps(bound));
            all.into_iter().unique().filter(lasts).collect()
        });
        budget.spend((bounds.len() * set.size() * set.dimension() / 16) as u64)?;
        bounds.retain(|bound| set.satisfies(bound));
        let loose = Polyhedron::universe(set.dimension()).meet(bounds, budget)?.ok_or(Exhausted)?;
        let mut parts = site.invariant.restrict(&loose, budget)?.into_iter();
        parts.try_for_each(|part| self.store(id, part, source, None, &activity, budget))
    }

    /// Whether a jump that changes no axis leads into the latest set of its target, as each bound of
    /// that set holds before the jump or is one of its conditions. This spares cutting the set.
    fn is_plainly_covered(
        &mut self,
        jump: &Jump,
        set: &Polyhedron,
        satisfied: &mut FxHashMap<Constraint, bool>,
        budget: &Budget,
    ) -> Result<bool, Halt> {
        let latest = self.visits.get(jump.target).and_then(|visits| visits.nodes.last());
        let is_cheap = self.strategy.merge != Merge::Never && jump.update.is_identity();
        let Some(&latest) = latest.filter(|_| is_cheap) else { return Ok(false) };
        let (target, stored) = (self.graph.site(jump.target, budget)?, &self.nodes[latest].set);
        budget.spend(20)?;
        Ok(stored.constraints().into_iter().all(|bound| {
            jump.guard.state.contains(&bound)
                || target.invariant.state.contains(&bound)
                || *satisfied.entry(bound).or_insert_with_key(|bound| set.satisfies(bound))
        }))
    }

    fn is_covered(
        &mut self,
        site: usize,
        set: &Polyhedron,
        budget: &Budget,
    ) -> Result<bool, Exhausted> {
        if self.visits.len() <= site {
            self.visits.resize_with(site + 1, Visits::default);
        }
        let nodes = &self.visits[site].nodes;
        budget
            .spend(((3 * nodes.len() + set.size() * set.dimension() / 4) * set.weight()) as u64)?;
        Ok(nodes.iter().rev().any(|node| self.nodes[*node].set.includes(set)))
    }

    fn arrive(
        &mut self,
        id: usize,
        set: Polyhedron,
        source: Source,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let site = self.graph.site(id, budget)?;
        for mut part in site.invariant.restrict(&set, budget)? {
            if self.is_covered(id, &part, budget)? {
                continue;
            }
            part.forget(site.idle.iter().copied(), budget)?;
            if self.strategy.merge == Merge::Never {
                let part = self.accelerated(id, part, source, budget)?;
                self.settle(id, &part, source, budget)?;
                continue;
            }
            if self.strategy.merge == Merge::AlongThresholds {
                self.loosen(id, &part, source, budget)?;
                continue;
            }
            let visits = &mut self.visits[id];
            if visits.source.is_none() {
                visits.source = Some(source);
                self.tasks.push_back(Task::Merge(id));
            }
            keep_largest(&mut visits.arrivals, part);
        }
        Ok(())
    }

    /// Widens a set against the last one at its site on the way to it, if there were many.
    fn accelerated(
        &self,
        site: usize,
        set: Polyhedron,
        source: Source,
        budget: &Budget,
    ) -> Result<Polyhedron, Exhausted> {
        let Some(patience) = self.strategy.patience else { return Ok(set) };
        let compiler = &self.graph.compiler;
        let set =
            if self.strategy.extrapolates { extrapolated(set, compiler, budget)? } else { set };
        let mut earlier = self.lineage(source).filter_map(|source| match source {
            Source::Node(node, Some(_)) => Some(&self.nodes[node]).filter(|node| node.site == site),
            _ => None,
        });
        match earlier.next() {
            Some(last) if earlier.take(patience).count() + 1 >= patience => {
                widened(&last.set, &last.set.hull(&set, budget)?, compiler, budget)
            }
            _ => Ok(set),
        }
    }

    pub(super) fn merge(&mut self, site: usize, budget: &Budget) -> Result<(), Halt> {
        let visits = &mut self.visits[site];
        let mut arrivals = std::mem::take(&mut visits.arrivals);
        let first = visits.entry.take().or_else(|| arrivals.pop());
        let Some((first, source)) = first.zip(visits.source.take()) else { return Ok(()) };
        let mut entry = merged(self.strategy.merge, &first, &arrivals, budget)?;
        if Some(visits.merges) >= self.strategy.patience {
            entry = widened(&first, &entry, &self.graph.compiler, budget)?;
        }
        visits.merges += 1;
        visits.entry = Some(entry.clone());
        self.settle(site, &entry, source, budget)
    }

    /// Lets time pass from a set that has arrived.
    fn settle(
        &mut self,
        id: usize,
        set: &Polyhedron,
        source: Source,
        budget: &Budget,
    ) -> Result<(), Halt> {
        let (site, activity) = self.graph.reached(id, budget)?;
        for part in site.invariant.restrict(set, budget)? {
            if let Some(passage) = &activity.passage {
                for cell in 0..passage.cells.len() {
                    for later in passage.through(cell, &part, budget)? {
                        self.store(id, later, source, Some(cell), &activity, budget)?;
                    }
                }
            }
            self.store(id, part, source, None, &activity, budget)?;
        }
        Ok(())
    }

    fn store(
        &mut self,
        site: usize,
        set: Polyhedron,
        source: Source,
        cell: Option<usize>,
        activity: &Activity,
        budget: &Budget,
    ) -> Result<(), Halt> {
        if self.is_covered(site, &set, budget)? {
            return Ok(());
        }
        let index = self.nodes.len();
        if self.meets_goal(&set, activity, budget)? {
            self.alarms.push(index);
        }
        if self.hazard.is_none() {
            let hazard =
                activity.hazards.iter().find(|it| self.may_hold(&it.undefined_when, &set, budget));
            self.hazard = hazard.map(|hazard| (hazard.clone(), index));
        }
        let nodes = &mut self.visits[site].nodes;
        nodes.retain(|node| {
            let node = &mut self.nodes[*node];
            node.is_replaced = set.includes(&node.set);
            !node.is_replaced
        });
        nodes.push(index);
        self.is_crowded |= nodes.len() > CROWD || index > CROWD * self.visits.len();
        self.has_long_numbers |= set.weight() > 1;
        self.stored += set.size() * (set.dimension() + 6) + 100;
        self.nodes.push(Node { site, set, source, cell, is_replaced: false });
        match source {
            _ if matches!(self.strategy.merge, Merge::Everything | Merge::AlongThresholds) => {
                self.tasks.push_back(Task::Expand(index))
            }
            // Merged sets are expanded at once, before more can arrive.
            Source::Start(_) | Source::Node(_, Some(_)) if self.strategy.merge != Merge::Never => {
                self.tasks.push_front(Task::Expand(index));
            }
            _ => self.tasks.push_back(Task::Expand(index)),
        }
        Ok(())
    }

    fn has_integer_axes(&self) -> bool {
        self.hints.symbolic.iter().any(|var| var.sort == Sort::Int)
    }

    fn meets_goal(
        &self,
        set: &Polyhedron,
        activity: &Activity,
        budget: &Budget,
    ) -> Result<bool, Exhausted> {
        let (formula, condition) = &activity.goal;
        let is_exact = !condition.is_relaxed && !self.has_integer_axes();
        Ok(!condition.restrict(set, budget)?.is_empty()
            && (is_exact || self.may_hold(formula, set, budget)))
    }

    fn may_hold(&self, formula: &Formula, set: &Polyhedron, budget: &Budget) -> bool {
        let there = self.graph.layout().formula(&set.constraints()) & formula;
        is_satisfiable(&there, &budget.portion(QUESTION_WORK)) != Some(false)
    }
}
