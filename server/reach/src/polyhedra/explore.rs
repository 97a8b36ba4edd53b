//! One search: from polyhedra to the polyhedra that follow them.

use hybrid_core::{Context, Query};
use hybrid_logic::{
    Budget, Constraint, Formula, Hazard, Polyhedron, Relation, Sort, is_satisfiable,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::bounds;
use super::coarsen::{Merge, Strategy, extrapolated, merged, thresholds, widened};
use super::tuning::{
    CROWD, DIVERGING, EXACT, LONG_NUMBERS, MAX_SPURIOUS, MAX_STORED, NODE_WORK, QUESTION_WORK,
};
use crate::automaton::{
    Automaton, Edge, Halt, Label, Precision, Result, Source, State, keep_largest,
};
use crate::search::{NodeId, Search, TransitionSystem};
use crate::{Finding, Proof};

/// What merging keeps for a location.
#[derive(Default)]
struct Merged {
    /// The one set that stands for all that have arrived, and those that are not yet in it.
    entry: Option<Polyhedron>,
    arrivals: Vec<Polyhedron>,
    /// The node of the first of those. They are merged when its turn comes.
    waiting: Option<NodeId>,
    merges: usize,
    /// Along thresholds: those that still hold.
    thresholds: Option<Vec<Constraint>>,
}

pub(super) struct Explorer<'a> {
    pub automaton: Automaton<'a>,
    strategy: Strategy,
    context: &'a Context<'a>,
    /// For the node that is being expanded.
    budget: Budget,
    search: Search<State<Polyhedron>, Label>,
    merged: FxHashMap<usize, Merged>,
    /// The cell through which time led to a node, if other cells are still to be tried.
    cells: FxHashMap<NodeId, usize>,
    /// An operation that may be undefined in the set of a node.
    hazard: Option<(Hazard, NodeId)>,
    spurious: usize,
    stored: usize,
    /// By how much it has slowed itself down.
    brake: u64,
}

impl TransitionSystem for Explorer<'_> {
    type State = State<Polyhedron>;
    type Label = Label;
    type Stop = Halt;

    fn search(&mut self) -> &mut Search<Self::State, Label> {
        &mut self.search
    }

    fn start(&mut self) -> Result {
        let starts = self.automaton.starts()?;
        self.renew_budget()?;
        for (id, states, source) in starts {
            if self.strategy.merge == Merge::Everything {
                self.store_all(id, source)?;
                continue;
            }
            for set in states.restrict(&self.universe(), &self.budget)? {
                self.arrive(id, &set, source)?;
            }
        }
        Ok(())
    }

    fn expand(&mut self, node: NodeId) -> Result {
        self.renew_budget()?;
        let State { location: id, set } = self.search.graph[node].state.clone();
        if self.merged.get(&id).is_some_and(|merged| merged.waiting == Some(node)) {
            return self.merge(id, node);
        } else if let Some(done) = self.cells.remove(&node) {
            self.elapse(id, &set, (Some(node), None), Some(done))?;
        }
        let (behaviour, mut satisfied) = (self.automaton.behaviour(id)?, FxHashMap::default());
        for edge in behaviour.edges.iter().filter(|it| it.target != id || !it.update.is_identity())
        {
            let source = (Some(node), Some(edge.step));
            if self.strategy.merge == Merge::Everything {
                self.store_all(edge.target, source)?;
            } else if !self.is_plainly_subsumed(edge, &set, &mut satisfied)? {
                for enabled in edge.guard.restrict(&set, &self.budget)? {
                    for after in edge.update.apply(enabled, &self.budget)? {
                        self.arrive(edge.target, &after, source)?;
                    }
                }
            }
        }
        Ok(())
    }
}

impl<'a> Explorer<'a> {
    /// Searches anew until the precision is fine enough.
    pub fn run(
        query: &'a Query,
        strategy: Strategy,
        precision: &Precision,
        context: &'a Context<'a>,
    ) -> (Self, Option<Finding>) {
        let mut precision = Precision { max_values: strategy.max_values, ..precision.clone() };
        loop {
            strategy.slowness.inspect(|slowness| context.set_slowness(|_| *slowness));
            let mut explorer = Self {
                automaton: Automaton::new(query, &precision, context),
                strategy,
                context,
                budget: context.budget(),
                search: Search::default(),
                merged: FxHashMap::default(),
                cells: FxHashMap::default(),
                hazard: None,
                spurious: 0,
                stored: 0,
                brake: 1,
            };
            let end = explorer.explore();
            // Otherwise no run may come to the control that could not be lowered.
            let is_exact = strategy.is_exact() && !explorer.automaton.may_bound_rates();
            let finding = match end.and_then(|()| explorer.conclude()) {
                Ok(finding) => Some(finding),
                Err(Halt::Found(finding)) => Some(finding).filter(|it| is_exact || it.is_decided()),
                Err(halt) if precision.refine(&halt) => continue,
                Err(_) => None,
            };
            return (explorer, finding);
        }
    }

    fn conclude(&mut self) -> Result<Finding> {
        let (query, is_relaxed) = (self.automaton.query, self.automaton.compiler.has_relaxed);
        if self.spurious > 0 {
            return Err(Halt::Failed);
        } else if let Some((Hazard { operation, undefined_when }, node)) = &self.hazard {
            let there = Query { goal: undefined_when.clone(), ..query.clone() };
            let is_doubtful = is_relaxed || self.automaton.is_abstract();
            if is_doubtful && self.search.replay(*node, &there, "", self.context).is_ok() {
                return Err(Halt::Failed);
            }
            let reason = format!(
                "`{operation}` may be undefined in a state that is reached; guard it, or keep its operands in range"
            );
            return Ok(Finding::Unknown { reason });
        }
        let states = self.search.graph.iter().filter(|node| !node.is_subsumed);
        let bounds = bounds::observed(&mut self.automaton, states.map(|node| &node.state))?;
        let method = if is_relaxed { "polyhedra" } else { self.strategy.method() };
        Ok(Finding::Unreachable(Proof::new(method, bounds)))
    }

    fn renew_budget(&mut self) -> Result {
        let whole = &self.automaton.compiler.budget;
        if !self.strategy.is_exact() {
            self.budget = whole.portion(NODE_WORK + whole.spent());
        }
        Ok(self.budget.spend(10)?)
    }

    fn universe(&self) -> Polyhedron {
        Polyhedron::universe(self.automaton.layout().dimension())
    }

    fn store_all(&mut self, id: usize, source: Source) -> Result {
        let is_new = self.search.passed(id).is_empty();
        if is_new { self.store(id, self.universe(), source).map(drop) } else { Ok(()) }
    }

    /// Whether an edge that changes no axis leads into the latest set of its target, as each bound of
    /// that set holds before the step or is one of its conditions. This spares cutting the set.
    fn is_plainly_subsumed(
        &mut self,
        edge: &Edge,
        set: &Polyhedron,
        satisfied: &mut FxHashMap<Constraint, bool>,
    ) -> Result<bool> {
        let is_cheap = self.strategy.merge != Merge::Never && edge.update.is_identity();
        let latest = self.search.passed(edge.target).last().filter(|_| is_cheap);
        let Some(&latest) = latest else { return Ok(false) };
        let target = self.automaton.location(edge.target)?;
        self.budget.spend(20)?;
        Ok(self.search.graph[latest].state.set.constraints().into_iter().all(|bound| {
            edge.guard.state.contains(&bound)
                || target.invariant.state.contains(&bound)
                || *satisfied.entry(bound).or_insert_with_key(|bound| set.satisfies(bound))
        }))
    }

    fn is_subsumed(&self, id: usize, set: &Polyhedron) -> Result<bool> {
        let work = 3 * self.search.passed(id).len() + set.size() * set.dimension() / 4;
        self.budget.spend((work * set.weight()) as u64)?;
        Ok(self.search.is_subsumed(id, |old| old.set.includes(set)))
    }

    fn arrive(&mut self, id: usize, set: &Polyhedron, source: Source) -> Result {
        let location = self.automaton.location(id)?;
        for mut set in location.invariant.restrict(set, &self.budget)? {
            if self.is_subsumed(id, &set)? {
                continue;
            }
            set.forget(location.idle.iter().copied(), &self.budget)?;
            match self.strategy.merge {
                Merge::Never => self.settle(id, &self.accelerated(id, set, source)?, source)?,
                Merge::AlongThresholds => self.loosen(id, &set, source)?,
                _ => {
                    let merged = self.merged.entry(id).or_default();
                    if merged.waiting.is_none() {
                        let state = State { location: id, set: set.clone() };
                        merged.waiting = Some(self.search.push(state, source.0, source.1));
                    }
                    keep_largest(&mut merged.arrivals, set);
                }
            }
        }
        Ok(())
    }

    /// Widens a set against the last one in its location on the way to it, if there were many.
    fn accelerated(&self, id: usize, mut set: Polyhedron, source: Source) -> Result<Polyhedron> {
        let Some(patience) = self.strategy.patience else { return Ok(set) };
        let (compiler, budget) = (&self.automaton.compiler, &self.budget);
        if self.strategy.extrapolates {
            set = extrapolated(set, compiler, budget)?;
        }
        // Of the sets of one stay, only the last counts.
        let mut was_left = true;
        let ancestors = self.search.ancestors(source.0);
        let ends = ancestors.filter(|node| std::mem::replace(&mut was_left, node.label.is_some()));
        let mut earlier = ends.map(|node| &node.state).filter(|state| state.location == id);
        match earlier.next() {
            Some(State { set: last, .. }) if earlier.take(patience).count() + 1 >= patience => {
                widened(last, &last.hull(&set, budget)?, compiler, budget)
            }
            _ => Ok(set),
        }
    }

    /// Drops the thresholds of a location that an arriving set does not meet.
    fn loosen(&mut self, id: usize, set: &Polyhedron, source: Source) -> Result {
        let (behaviour, universe) = (self.automaton.behaviour(id)?, self.universe());
        let bounds = self.merged.entry(id).or_default().thresholds.get_or_insert_with(|| {
            let all = thresholds(&self.automaton.compiler, |it| it.relation() != Relation::Eq);
            let lasts = |bound: &Constraint| behaviour.delay.iter().all(|it| it.keeps(bound));
            all.into_iter().unique().filter(lasts).collect()
        });
        self.budget.spend((bounds.len() * set.size() * set.dimension() / 16) as u64)?;
        bounds.retain(|bound| set.satisfies(bound));
        let loose = universe.meet(bounds, &self.budget)?.ok_or(Halt::Failed)?;
        let parts = self.automaton.location(id)?.invariant.restrict(&loose, &self.budget)?;
        parts.into_iter().try_for_each(|part| self.store(id, part, source).map(drop))
    }

    fn merge(&mut self, id: usize, node: NodeId) -> Result {
        let (node, known) = (&mut self.search.graph[node], self.merged.entry(id).or_default());
        let (source, mut arrivals) =
            ((node.parent, node.label), std::mem::take(&mut known.arrivals));
        (node.is_subsumed, known.waiting) = (true, None);
        let Some(first) = known.entry.take().or_else(|| arrivals.pop()) else { return Ok(()) };
        let mut entry = merged(self.strategy.merge, &first, &arrivals, &self.budget)?;
        if Some(known.merges) >= self.strategy.patience {
            entry = widened(&first, &entry, &self.automaton.compiler, &self.budget)?;
        }
        (known.entry, known.merges) = (Some(entry.clone()), known.merges + 1);
        self.settle(id, &entry, source)
    }

    /// Stores a set that has arrived, and where time leads from it.
    fn settle(&mut self, id: usize, set: &Polyhedron, source: Source) -> Result {
        for part in self.automaton.location(id)?.invariant.restrict(set, &self.budget)? {
            self.elapse(id, &part, source, None)?;
            self.store(id, part, source)?;
        }
        Ok(())
    }

    /// Lets time pass through each cell but the one that is `done`.
    fn elapse(
        &mut self,
        id: usize,
        set: &Polyhedron,
        source: Source,
        done: Option<usize>,
    ) -> Result {
        let Some(delay) = &self.automaton.behaviour(id)?.delay else { return Ok(()) };
        for cell in (0..delay.cells.len()).filter(|cell| Some(*cell) != done) {
            for later in delay.through(cell, set, &self.budget)? {
                let node = self.store(id, later, source)?.filter(|_| delay.cells.len() > 1);
                self.cells.extend(node.map(|node| (node, cell)));
            }
        }
        Ok(())
    }

    /// The new node, unless an old one subsumes the set.
    fn store(&mut self, id: usize, set: Polyhedron, source: Source) -> Result<Option<NodeId>> {
        if self.is_subsumed(id, &set)? {
            return Ok(None);
        }
        // Numbers grow long when a loop scales a variable in each turn.
        let has_long_numbers = set.weight() > 1;
        self.stored += set.size() * (set.dimension() + 6) + 100;
        let node = self.search.push(State { location: id, set }, source.0, source.1);
        self.search.pass(id, node, |new, old| new.set.includes(&old.set));
        // Merged sets are expanded at once, before more can arrive.
        if source.1.is_some() && matches!(self.strategy.merge, Merge::AlongFaces | Merge::Convex) {
            self.search.prefer_latest();
        }
        let crowd = self.search.passed(id).len().max(node / self.automaton.size());
        let is_crowded = crowd.max(self.automaton.most_values) > CROWD;
        let brake = if has_long_numbers {
            LONG_NUMBERS
        } else if is_crowded {
            DIVERGING
        } else {
            1
        };
        if brake > self.brake {
            self.brake = brake;
            self.strategy.slowness.inspect(|it| self.context.set_slowness(|_| it * brake));
        }
        self.check(node)?;
        let is_futile = !self.strategy.is_exact() && (self.hazard.is_some() || self.spurious > 0);
        let gives_up = is_futile || self.spurious > MAX_SPURIOUS || self.stored > MAX_STORED;
        if gives_up { Err(Halt::Failed) } else { Ok(Some(node)) }
    }

    /// Looks for an undefined value and for the goal.
    fn check(&mut self, node: NodeId) -> Result {
        let State { location, set } = &self.search.graph[node].state;
        let (behaviour, layout) = (self.automaton.behaviour(*location)?, self.automaton.layout());
        let may_hold = |formula: &Formula| {
            let there = layout.formula(&set.constraints()) & formula;
            is_satisfiable(&there, &self.budget.portion(QUESTION_WORK)) != Some(false)
        };
        if self.hazard.is_none() {
            let hazard = behaviour.hazards.iter().find(|it| may_hold(&it.undefined_when));
            self.hazard = hazard.map(|hazard| (hazard.clone(), node));
        }
        let (formula, goal) = &behaviour.goal;
        let is_exact = || !goal.is_relaxed && layout.symbolic.iter().all(|it| it.sort != Sort::Int);
        if goal.restrict(set, &self.budget)?.is_empty() || !(is_exact() || may_hold(formula)) {
            return Ok(());
        }
        let Automaton { query, precision: Precision { untracked, .. }, compiler, .. } =
            &self.automaton;
        self.search.replay(node, query, EXACT.method(), self.context)?;
        if self.strategy.is_exact() && !compiler.has_relaxed && !untracked.is_empty() {
            // What is left out may have blocked the path.
            return Err(Halt::Read(untracked.iter().copied().collect()));
        }
        self.spurious += 1;
        Ok(())
    }
}
