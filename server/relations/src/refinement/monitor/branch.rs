//! Splits one step of the design by which threads can follow it.

use hybrid_core::rewrite::{assuming, exists, reduce};
use hybrid_core::{Origin, Role};
use hybrid_logic::{Budget, Expr, Formula, Hazard, Sort, Term, Var, is_satisfiable};
use hybrid_model::component::{Jump, Position};
use indexmap::IndexMap;
use itertools::Itertools;

use super::knowledge::{Case, Fact, narrow, points};
use super::specification::is_hidden;
use super::{Aim, Edge, Monitor, Note, State, Thread, lock, registers};

/// For one question about one step. An answer that needs more is taken as unknown.
const WORK: u64 = 2_000_000;

/// One step of the design, and the ways for the specification to follow it.
pub(super) struct Branch<'a> {
    pub jump: Jump,
    pub origins: Vec<Origin>,
    pub note: Note,
    pub before: &'a [Thread],
    /// Each thread that may exist after the step, and when it does.
    followers: IndexMap<Thread, Formula>,
    /// When the specification has followed the execution to the end of what it asks.
    pub settled: Formula,
}

/// What a step of the specification comes to, given where the design's step leads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Follows,
    /// Both leave by the same exit, or the specification leaves and so has taken a prefix.
    Settles,
    Strays,
}

impl<'a> Branch<'a> {
    pub(super) fn new(jump: Jump, origins: Vec<Origin>, step: usize, before: &'a [Thread]) -> Self {
        let (note, followers) = (Note { is_exact: true, step }, IndexMap::new());
        Self { jump, origins, note, before, followers, settled: false.into() }
    }

    pub(super) fn follow(&mut self, mut thread: Thread, condition: Formula) {
        thread
            .facts
            .sort_by_cached_key(|it| (it.form.as_term().cloned(), it.relation, it.subject()));
        let known = self.followers.entry(thread).or_insert(false.into());
        *known = &*known | condition;
    }
}

pub(super) fn zero(var: Var) -> Expr {
    if var.sort == Sort::Bool { Formula::from(false).into() } else { Term::zero().into() }
}

impl Monitor {
    pub(super) fn work(&self) -> Budget {
        self.budget.portion(WORK)
    }

    /// False only if no state meets the formula.
    pub(super) fn may_hold(&self, formula: &Formula) -> bool {
        if let Some(truth) = formula.as_constant() {
            return truth;
        }
        if let Some(known) = lock(&self.satisfiable).get(formula) {
            return *known;
        }
        let domains = formula.variables().into_iter().filter_map(|var| {
            let variable = self.variables.iter().find(|known| known.var == var.now())?;
            Some(if variable.role == Role::Constant {
                variable.start()
            } else {
                variable.domain_of(var)
            })
        });
        let answer = is_satisfiable(&(Formula::all(domains) & formula), &self.work());
        *lock(&self.satisfiable).entry(formula.clone()).or_insert(answer != Some(false))
    }

    pub(super) fn fate(&self, design: &Position, specification: &Position) -> Fate {
        match (design, specification) {
            (Position::Exit(_), _) if design == specification => Fate::Settles,
            (Position::Exit(_), _) => Fate::Strays,
            (_, Position::Exit(exit)) if self.sealed.contains(exit) => Fate::Strays,
            (_, Position::Exit(_)) => Fate::Settles,
            _ => Fate::Follows,
        }
    }

    /// The cases of `relation`. Where they are too hard to find, the aim says which way to err.
    pub(super) fn cases(&self, relation: &Formula, kept: &[Var], branch: &mut Branch) -> Vec<Case> {
        let relation = assuming(&branch.jump.condition, relation);
        if relation.is_false() {
            return Vec::new();
        }
        narrow(&self.specification, &relation, kept, &self.work()).unwrap_or_else(|| {
            if self.settings.aim == Aim::Prove {
                branch.note.is_exact = false;
                return Vec::new();
            }
            vec![Case { condition: self.at_least_where(is_hidden, &relation), facts: Vec::new() }]
        })
    }

    /// Holds wherever `formula` holds for some values of the bound variables, and if that is hard
    /// to say, elsewhere too.
    pub(super) fn at_least_where(&self, is_bound: fn(Var) -> bool, formula: &Formula) -> Formula {
        let free = formula.conjuncts().iter().filter(|part| !part.mentions_any(is_bound));
        exists(is_bound, formula, &self.work()).unwrap_or_else(|| Formula::all(free.cloned()))
    }

    /// Whether the monitor keeps the value of one of the design's variables at a position.
    pub(crate) fn matters(&self, var: Var, position: &Position) -> bool {
        self.design.is_live(var, position) || self.hidden_in_design().all(|hidden| hidden != var)
    }

    /// Adds a step for each way in which something that `formula` evaluates is undefined.
    pub(super) fn watch(
        &self,
        formula: &Formula,
        facts: &[Fact],
        branch: &Branch,
        edges: &mut Vec<Edge>,
    ) {
        for Hazard { operation, undefined_when } in formula.hazards() {
            let when = &branch.jump.condition & undefined_when.substitute(&points(facts));
            let is_bound = |var: Var| var != var.now();
            let when = self.at_least_where(is_bound, &when);
            if self.may_hold(&when) {
                let target = State::Undefined(operation.map_vars(Var::now));
                let note = Note { is_exact: false, ..branch.note };
                edges.push(Edge { jump: Jump::when(when), origins: Vec::new(), target, note });
            }
        }
    }

    /// Adds a step for each set of followers that can occur. `target` gives the state that it leads to.
    pub(super) fn split(
        &self,
        branch: Branch,
        target: impl Fn(Vec<Thread>) -> State,
        edges: &mut Vec<Edge>,
    ) {
        let condition = reduce(&(&branch.jump.condition & !&branch.settled));
        if !self.may_hold(&condition) {
            return;
        }
        let mut outcomes = vec![(condition, Vec::new())];
        for (thread, follows) in &branch.followers {
            for (condition, mut threads) in std::mem::take(&mut outcomes) {
                let follows = assuming(&condition, follows);
                let (with, without) = (&condition & &follows, &condition & !&follows);
                if self.budget.is_exhausted() || !self.may_hold(&with) {
                    outcomes.push((condition, threads));
                    continue;
                }
                let is_certain = !self.may_hold(&without);
                outcomes.extend((!is_certain).then(|| (without, threads.clone())));
                threads.push(thread.clone());
                outcomes.push((if is_certain { condition } else { with }, threads));
            }
        }
        for (condition, threads) in outcomes {
            edges.extend(self.edge(&branch, reduce(&condition), threads, &target));
        }
    }

    fn edge(
        &self,
        branch: &Branch,
        condition: Formula,
        threads: Vec<Thread>,
        target: impl Fn(Vec<Thread>) -> State,
    ) -> Option<Edge> {
        let (mut threads, mut note) = (essential(threads), branch.note);
        let (threads, stored) = loop {
            let mut placed = threads.clone();
            if let Some(stored) = self.registers.store(&mut placed) {
                break (placed, stored);
            }
            (self.settings.aim == Aim::Prove).then_some(())?;
            // The oldest and the newest choices are the likeliest to be needed.
            let costly = threads.iter().positions(|it| it.facts.iter().any(|fact| fact.is_stored));
            let costly = costly.collect_vec();
            threads.remove(costly[costly.len() / 2]);
            note.is_exact = false;
        };
        let freed = registers::in_use(branch.before);
        let freed = freed.filter(|register| stored.iter().all(|(used, _)| used != register));
        let mut jump = Jump { condition, ..branch.jump.clone() };
        jump.assignments.extend(freed.map(|register| (register, zero(register))));
        jump.assignments.extend(stored);
        Some(Edge { jump, origins: branch.origins.clone(), target: target(threads), note })
    }
}

/// The threads that no other one includes, in an order that their history decides only among
/// those of one shape.
fn essential(mut threads: Vec<Thread>) -> Vec<Thread> {
    let all = threads.clone();
    threads.retain(|thread| {
        !all.iter().any(|other| {
            (&other.position, other.flow, &other.carried)
                == (&thread.position, thread.flow, &thread.carried)
                && other.facts.len() < thread.facts.len()
                && other.facts.iter().all(|fact| thread.facts.contains(fact))
        })
    });
    threads.sort_by_cached_key(|thread| {
        let shape = thread.facts.iter().map(|fact| match fact.is_stored {
            true => Fact { value: Term::zero().into(), ..fact.clone() }.formula(),
            false => fact.formula(),
        });
        let is_fresh = thread.facts.iter().all(|fact| fact.value.variables().is_empty());
        (thread.position.clone(), thread.flow, shape.collect_vec(), is_fresh)
    });
    threads
}
