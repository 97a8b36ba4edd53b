//! One breadth-first search, which can be paused.
//!
//! Every stored set is expanded in the end, or replaced by one that includes it. So a set that a
//! stored one includes has nothing new to offer.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use hybrid_logic::{
    Budget, Exhausted, Formula, Hazard, Interval, Polyhedron, Sort, Var, is_satisfiable,
};

use super::coarsen::{Merge, Strategy, extrapolated, merged, widened};
use super::condition::keep_largest;
use super::graph::{Activity, Graph};
use super::{Halt, bounds};
use crate::Context;
use crate::problem::{Finding, Reachability};
use crate::replay::{self, Path};

/// The entries of all stored rows, which bounds the memory.
const MAX_STORED: usize = 40_000_000;
/// A coarse search gives up on a single task that costs more than this, and all its work so far.
const COARSE_TASK_WORK: u64 = 5_000_000;
const EXACT_TASK_WORK: u64 = 300_000_000;
/// What the solver may spend on one question about one set.
const QUESTION_WORK: u64 = 1_000_000;
/// The exact search gives up after this many paths to the goal that were not replayed.
const MAX_FALSE_ALARMS: usize = 8;
/// So many sets at one site, or values of one variable, suggest that a search will not end.
const CROWD: usize = 1000;

pub(super) enum End {
    Decided(Finding),
    /// A finer search may do better.
    Failed,
    /// None will.
    OutOfReach,
}

/// How a set was reached.
#[derive(Clone, Copy)]
enum Source {
    Start(usize),
    /// From a node, by the step of this index or else by the passing of time.
    Node(usize, Option<usize>),
}

struct Node {
    site: usize,
    set: Polyhedron,
    source: Source,
    /// The cell through which time led here, if other cells are still to be tried.
    cell: Option<usize>,
    is_replaced: bool,
}

#[derive(Default)]
struct Visits {
    nodes: Vec<usize>,
    /// Under merging: the one set that stands for all that arrived, and those not yet in it.
    entry: Option<Polyhedron>,
    arrivals: Vec<Polyhedron>,
    source: Option<Source>,
    merges: usize,
}

enum Task {
    Begin,
    Expand(usize),
    Merge(usize),
}

pub(super) struct Search<'a> {
    problem: &'a Reachability,
    strategy: Strategy,
    symbolic: BTreeSet<Var>,
    graph: Graph<'a>,
    nodes: Vec<Node>,
    visits: Vec<Visits>,
    tasks: VecDeque<Task>,
    /// Nodes that meet the goal, and are still to be replayed.
    alarms: Vec<usize>,
    false_alarms: usize,
    /// An operation that may be undefined in the set of a node.
    hazard: Option<(Hazard, usize)>,
    stored: usize,
    work: u64,
    is_crowded: bool,
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Reachability, strategy: Strategy, symbolic: BTreeSet<Var>) -> Self {
        Self {
            problem,
            strategy,
            graph: Graph::new(problem, &symbolic, strategy.max_values),
            symbolic,
            nodes: Vec::new(),
            visits: Vec::new(),
            tasks: VecDeque::from([Task::Begin]),
            alarms: Vec::new(),
            false_alarms: 0,
            hazard: None,
            stored: 0,
            work: 0,
            is_crowded: false,
        }
    }

    pub fn diverges(&self) -> bool {
        self.is_crowded || self.graph.most_values() > CROWD
    }

    /// Does about this much work. Returns how much it was, and the end if that has come.
    pub fn advance(&mut self, turn: u64, context: &Context) -> (u64, Option<End>) {
        let limit =
            if self.strategy.is_exact() { EXACT_TASK_WORK } else { COARSE_TASK_WORK + self.work };
        let budget = context.budget().portion(turn + limit);
        let mut end = None;
        while end.is_none() && budget.spent() < turn {
            end = self.next_task(&budget, context).unwrap_or_else(|halt| self.recover(halt));
        }
        self.work += budget.spent();
        (budget.spent(), end)
    }

    fn recover(&mut self, halt: Halt) -> Option<End> {
        match halt {
            Halt::Symbolic(vars) => {
                let symbolic = self.symbolic.iter().copied().chain(vars).collect();
                *self = Self::new(self.problem, self.strategy, symbolic);
                None
            }
            Halt::OutOfClass if self.strategy.is_exact() => Some(End::OutOfReach),
            Halt::Unsupported(reason) if self.strategy.is_exact() => {
                Some(End::Decided(reason.into()))
            }
            Halt::OutOfClass | Halt::Unsupported(_) | Halt::Exhausted => Some(End::Failed),
        }
    }

    fn next_task(&mut self, budget: &Budget, context: &Context) -> Result<Option<End>, Halt> {
        budget.spend(10)?;
        match self.tasks.pop_front() {
            Some(Task::Begin) => self.begin(budget)?,
            Some(Task::Expand(node)) => self.expand(node, budget)?,
            Some(Task::Merge(site)) => self.merge(site, budget)?,
            None => return self.conclude(budget, context).map(Some),
        }
        for node in std::mem::take(&mut self.alarms) {
            if let Some(run) = replay::along(self.problem, &self.path_to(node), context) {
                return Ok(Some(End::Decided(Finding::Reached {
                    method: Strategy::EXACT.method().into(),
                    run,
                })));
            }
            self.false_alarms += 1;
            if !self.strategy.is_exact() {
                return Ok(Some(End::Failed));
            } else if self.false_alarms > MAX_FALSE_ALARMS {
                return Ok(Some(End::OutOfReach));
            }
        }
        let is_futile = self.hazard.is_some() && !self.strategy.is_exact();
        Ok((is_futile || self.stored > MAX_STORED).then_some(End::Failed))
    }

    fn begin(&mut self, budget: &Budget) -> Result<(), Halt> {
        let universe = Polyhedron::universe(self.graph.layout().dimension());
        for (start, site, states) in self.graph.origins(budget)? {
            for set in states.restrict(&universe, budget)? {
                self.arrive(site, set, Source::Start(start), budget)?;
            }
        }
        Ok(())
    }

    fn expand(&mut self, index: usize, budget: &Budget) -> Result<(), Halt> {
        let Node { site: id, ref set, cell, is_replaced: false, .. } = self.nodes[index] else {
            return Ok(());
        };
        let (set, site) = (set.clone(), self.graph.site(id, budget)?);
        let activity = self.graph.activity(&site, budget)?;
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
        for jump in
            activity.jumps.iter().filter(|jump| jump.target != id || !jump.update.is_identity())
        {
            for enabled in jump.guard.restrict(&set, budget)? {
                for after in jump.update.apply(enabled, budget)? {
                    self.arrive(jump.target, after, Source::Node(index, Some(jump.step)), budget)?;
                }
            }
        }
        Ok(())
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
        budget.spend((2 * nodes.len() + set.size() * set.dimension() / 4) as u64)?;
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

    fn merge(&mut self, site: usize, budget: &Budget) -> Result<(), Halt> {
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
        let site = self.graph.site(id, budget)?;
        let activity = self.graph.activity(&site, budget)?;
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
        self.stored += set.size() * (set.dimension() + 6) + 100;
        self.nodes.push(Node { site, set, source, cell, is_replaced: false });
        match source {
            // Merged sets are expanded at once, before more can arrive.
            Source::Start(_) | Source::Node(_, Some(_)) if self.strategy.merge != Merge::Never => {
                self.tasks.push_front(Task::Expand(index));
            }
            _ => self.tasks.push_back(Task::Expand(index)),
        }
        Ok(())
    }

    fn has_integer_axes(&self) -> bool {
        self.symbolic.iter().any(|var| var.sort == Sort::Int)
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

    fn lineage(&self, last: Source) -> impl Iterator<Item = Source> {
        std::iter::successors(Some(last), |source| match source {
            Source::Start(_) => None,
            Source::Node(node, _) => Some(self.nodes[*node].source),
        })
    }

    fn path_to(&self, node: usize) -> Path {
        let mut path = Path { start: 0, steps: Vec::new() };
        for source in self.lineage(self.nodes[node].source) {
            match source {
                Source::Start(start) => path.start = start,
                Source::Node(_, step) => path.steps.extend(step),
            }
        }
        path.steps.reverse();
        path
    }

    fn conclude(&mut self, budget: &Budget, context: &Context) -> Result<End, Halt> {
        let is_relaxed = self.graph.compiler.has_relaxed;
        if self.false_alarms > 0 {
            return Ok(End::OutOfReach);
        }
        if let Some((Hazard { operation, undefined_when }, node)) = &self.hazard {
            let there = Reachability { goal: undefined_when.clone(), ..self.problem.clone() };
            if is_relaxed && replay::along(&there, &self.path_to(*node), context).is_none() {
                return Ok(End::OutOfReach);
            }
            let reason = format!(
                "`{operation}` may be undefined in a state that is reached; guard it, or keep its operands in range"
            );
            return Ok(End::Decided(Finding::Unknown { reason }));
        }
        let mut bounds = BTreeMap::<Var, Interval>::new();
        for node in self.nodes.iter().filter(|node| !node.is_replaced) {
            for var in &self.problem.observed {
                let site = self.graph.site(node.site, budget)?;
                let value = site.stay.value_of(*var).substitute(&site.values);
                if let Some(term) = value.as_term().filter(|_| site.stay.judged)
                    && let Some(range) =
                        bounds::range(term, &node.set, &mut self.graph.compiler, budget)?
                {
                    bounds.entry(*var).and_modify(|all| *all = all.hull(range)).or_insert(range);
                }
            }
        }
        bounds.retain(|_, range| range.is_bounded());
        let method = if is_relaxed { "polyhedra" } else { self.strategy.method() };
        Ok(End::Decided(Finding::Unreachable { method: method.into(), bounds }))
    }
}
