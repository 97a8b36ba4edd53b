//! One breadth-first search, which can be paused.
//!
//! Every stored set is expanded in the end, or replaced by one that includes it. So a set that a
//! stored one includes has nothing new to offer.

use std::collections::{BTreeMap, VecDeque};

use hybrid_core::{Context, Query};
use hybrid_logic::{Budget, Constraint, Hazard, Interval, Polyhedron, Var};
use hybrid_witness::plan::Path;
use hybrid_witness::replay;

use super::coarsen::Strategy;
use super::graph::Graph;
use super::layout::Hints;
use super::{Halt, bounds};
use crate::{Finding, Proof};

/// The entries of all stored rows, which bounds the memory.
const MAX_STORED: usize = 40_000_000;
/// A coarse search gives up on a single task that costs more than this, and all its work so far.
const COARSE_TASK_WORK: u64 = 5_000_000;
const EXACT_TASK_WORK: u64 = 300_000_000;
/// The exact search gives up after this many paths to the goal that were not replayed.
const MAX_FALSE_ALARMS: usize = 8;
/// So many sets at one site, or values of one variable, suggest that a search will not end.
pub(super) const CROWD: usize = 1000;

pub(super) enum End {
    Decided(Finding),
    /// A finer search may do better.
    Failed,
    /// None will.
    OutOfReach,
}

/// How a set was reached.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Start(usize),
    /// From a node, by the step of this index or else by the passing of time.
    Node(usize, Option<usize>),
}

fn lineage(last: Source, source_of: impl Fn(usize) -> Source) -> impl Iterator<Item = Source> {
    std::iter::successors(Some(last), move |source| match source {
        Source::Start(_) => None,
        Source::Node(node, _) => Some(source_of(*node)),
    })
}

pub(super) fn path_to(last: Source, source_of: impl Fn(usize) -> Source) -> Path {
    let mut path = Path { start: 0, steps: Vec::new() };
    for source in lineage(last, source_of) {
        match source {
            Source::Start(start) => path.start = start,
            Source::Node(_, step) => path.steps.extend(step),
        }
    }
    path.steps.reverse();
    path
}

pub(super) struct Node {
    pub site: usize,
    pub set: Polyhedron,
    pub source: Source,
    /// The cell through which time led here, if other cells are still to be tried.
    pub cell: Option<usize>,
    pub is_replaced: bool,
}

#[derive(Default)]
pub(super) struct Visits {
    pub nodes: Vec<usize>,
    /// Under merging: the one set that stands for all that arrived, and those not yet in it.
    pub entry: Option<Polyhedron>,
    pub arrivals: Vec<Polyhedron>,
    pub source: Option<Source>,
    pub merges: usize,
    /// Under merging along thresholds: those that still hold.
    pub thresholds: Option<Vec<Constraint>>,
}

pub(super) enum Task {
    Begin,
    Expand(usize),
    Merge(usize),
}

pub(super) struct Search<'a> {
    problem: &'a Query,
    pub strategy: Strategy,
    pub hints: Hints,
    pub graph: Graph<'a>,
    pub nodes: Vec<Node>,
    pub visits: Vec<Visits>,
    pub tasks: VecDeque<Task>,
    /// Nodes that meet the goal, and are still to be replayed.
    pub alarms: Vec<usize>,
    false_alarms: usize,
    /// An operation that may be undefined in the set of a node.
    pub hazard: Option<(Hazard, usize)>,
    pub stored: usize,
    work: u64,
    pub is_crowded: bool,
    /// As when a loop scales a variable in each turn.
    pub has_long_numbers: bool,
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Query, strategy: Strategy, hints: Hints) -> Self {
        Self {
            problem,
            strategy,
            graph: Graph::new(problem, &hints, strategy.max_values),
            hints,
            nodes: Vec::new(),
            visits: Vec::new(),
            tasks: VecDeque::from([Task::Begin]),
            alarms: Vec::new(),
            false_alarms: 0,
            hazard: None,
            stored: 0,
            work: 0,
            is_crowded: false,
            has_long_numbers: false,
        }
    }

    pub fn diverges(&self) -> bool {
        self.is_crowded || self.graph.most_values() > CROWD
    }

    /// Does about this much work. Returns how much it was, and the end if that has come.
    pub fn advance(&mut self, turn: u64, context: &Context) -> (u64, Option<End>) {
        let limit =
            if self.strategy.is_exact() { EXACT_TASK_WORK } else { COARSE_TASK_WORK + self.work };
        self.advance_within(turn, &context.budget().portion(turn + limit), context)
    }

    /// The same, but it fails where the budget ends within a task.
    pub fn advance_within(
        &mut self,
        turn: u64,
        budget: &Budget,
        context: &Context,
    ) -> (u64, Option<End>) {
        let mut end = None;
        while end.is_none() && budget.spent() < turn {
            end = self.next_task(budget, context).unwrap_or_else(|halt| self.recover(halt));
        }
        self.work += budget.spent();
        (budget.spent(), end)
    }

    fn recover(&mut self, halt: Halt) -> Option<End> {
        match halt {
            _ if self.hints.learn(&halt) => {
                *self = Self::new(self.problem, self.strategy, self.hints.clone());
                None
            }
            Halt::OutOfClass | Halt::Read(_) if self.strategy.is_exact() => Some(End::OutOfReach),
            Halt::Unsupported(reason) if self.strategy.is_exact() => {
                Some(End::Decided(reason.into()))
            }
            _ => Some(End::Failed),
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

    pub fn lineage(&self, last: Source) -> impl Iterator<Item = Source> {
        lineage(last, |node| self.nodes[node].source)
    }

    pub fn path_to(&self, node: usize) -> Path {
        path_to(self.nodes[node].source, |node| self.nodes[node].source)
    }

    fn conclude(&mut self, budget: &Budget, context: &Context) -> Result<End, Halt> {
        let is_relaxed = self.graph.compiler.has_relaxed;
        if self.false_alarms > 0 {
            return Ok(End::OutOfReach);
        }
        if let Some((Hazard { operation, undefined_when }, node)) = &self.hazard {
            let there = Query { goal: undefined_when.clone(), ..self.problem.clone() };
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
        Ok(End::Decided(Finding::Unreachable(Proof::new(method, bounds))))
    }
}
