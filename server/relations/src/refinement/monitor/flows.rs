//! How the threads follow a flow.
//!
//! Each thread picks one flow at the start. At any instant a silent step may look at the threads,
//! and drops those whose predicate is false. Not looking only helps the specification, so the
//! monitor fails on some run exactly if the specification cannot follow.

use hybrid_core::rewrite::assuming;
use hybrid_core::{Flow, Unsupported};
use hybrid_logic::{Formula, FormulaKind, Relation, Term, Var};
use hybrid_model::component::{Evolution, Jump, Kind, Move, Position};
use itertools::Itertools;

use super::branch::{Branch, Fate, zero};
use super::jumps::resting;
use super::knowledge::{Fact, known, points};
use super::pursuit::{Pursuit, is_rate};
use super::registers::{duration, strained};
use super::specification::{is_hidden, unchanged};
use super::{Aim, Edge, Flowing, Monitor, Note, State, Thread};

/// A thread that has picked a flow, and what that asks.
type Pursuer = (Thread, Pursuit);

fn has_passed(timer: Var) -> Formula {
    Term::from(timer).above(&Term::zero())
}

impl Monitor {
    /// Adds the steps that begin a flow of the design. If the flow can go on in place, with the
    /// same threads, it adds the steps that drop one and returns the flow.
    pub(super) fn flow(
        &self,
        position: &Position,
        index: usize,
        is_sole: bool,
        threads: &[Thread],
        edges: &mut Vec<Edge>,
    ) -> Result<Option<Flow>, Unsupported> {
        let step = &self.design.moves(position)?[index];
        let Evolution { onset, flow } = self.evolution(position, step)?;
        let mut branch = Branch::new(onset.clone(), Vec::new(), index, threads);
        let anywhere = Branch::new(Jump::when(true.into()), Vec::new(), index, threads);
        self.watch(&onset.condition, &[], &anywhere, edges);
        if !self.may_hold(&onset.condition) {
            return Ok(None);
        }
        let mut in_place = is_sole && step.target == *position && step.lost.is_empty();
        let mut pursuers = Vec::new();
        for thread in threads {
            let before = pursuers.len();
            let answers = self.specification.machine.moves(&thread.position)?;
            for (choice, answer) in answers.iter().enumerate().filter(|it| it.1.kind == Kind::Flow)
            {
                if !self.is_in_step(step, answer) {
                    continue;
                }
                let demand = self.demand(thread, answer, &[], &onset)?;
                self.watch(&demand, &thread.facts, &branch, edges);
                let possible =
                    assuming(&onset.condition, &demand.substitute(&points(&thread.facts)));
                if !self.may_hold(&(possible & &onset.condition)) {
                    continue;
                }
                // Any shorter flow is a prefix, so one that leaves at once has followed far enough.
                if matches!(answer.target, Position::Exit(exit) if !self.sealed.contains(&exit)) {
                    let cases = self.cases(&(known(&thread.facts) & demand), &[], &mut branch);
                    let leaves = Formula::any(cases.into_iter().map(|case| case.condition));
                    (branch.settled, in_place) = (&branch.settled | leaves, false);
                } else if self.fate(&step.target, &answer.target) != Fate::Strays {
                    in_place &= answer.target == thread.position && answer.lost.is_empty();
                    pursuers.extend(self.pursuer(thread, choice, answer, &flow, &mut branch));
                }
            }
            in_place &= pursuers.len() <= before + 1;
        }
        let narrows = |(_, it): &Pursuer| it.at_start.iter().any(|it| it.mentions_any(is_hidden));
        // In place, a thread that was too hard to follow could stay on with its facts out of date.
        in_place &= branch.note.is_exact && !pursuers.iter().any(narrows);
        let wants_timer = |(_, it): &Pursuer| it.needs_timer || it.compares_rates;
        let is_timed = self.settings.has_timer && pursuers.iter().any(wants_timer);
        branch.note.is_exact &= is_timed || !pursuers.iter().any(wants_timer);
        let mut flowing = Flowing {
            position: position.clone(),
            flow: index,
            threads: vec![],
            is_timed,
            strain: None,
        };
        if in_place
            && !is_timed
            && let Some(flow) = with_registers(&flow, &pursuers)
        {
            flowing.threads = threads.to_vec();
            self.look(&flowing, &pursuers, branch, &flow, true, edges)?;
            return Ok(Some(flow));
        }
        if is_timed || matches!(step.target, Position::Exit(_)) {
            let jump = self.forgetting(onset.clone(), position, &step.target);
            self.at_once(Branch::new(jump, step.origins(), index, threads), step, edges)?;
        }
        for (thread, pursuit) in &pursuers {
            // The flow's own variables are read after the onset has given the lost ones their values.
            let at_start = Formula::all(pursuit.at_start.clone());
            let at_start =
                at_start.replace_vars(|var| (!is_hidden(var)).then(|| onset.next_value(var)));
            self.keep(thread, pursuit, at_start, &mut branch);
        }
        self.split(branch, |threads| flowing.with(threads), edges);
        Ok(None)
    }

    /// The design's flow, in which hidden variables whose value is of no use stand still.
    fn evolution(&self, position: &Position, step: &Move) -> Result<Evolution, Unsupported> {
        let mut evolution = self.design.evolution(step)?;
        let is_needed = |var: &Var| self.matters(*var, position) || step.lost.contains(var);
        evolution.flow.rates.retain(|(var, _)| is_needed(var));
        Ok(evolution)
    }

    /// To refute, it is safe to leave out some of what a flow asks. To prove, it is not.
    fn can_pursue(&self, pursuit: &Pursuit, is_timed: bool) -> bool {
        self.settings.aim == Aim::Refute
            || (!pursuit.is_incomplete && (is_timed || !pursuit.needs_timer))
    }

    fn pursuer(
        &self,
        thread: &Thread,
        choice: usize,
        answer: &Move,
        flow: &Flow,
        branch: &mut Branch,
    ) -> Option<Pursuer> {
        let mut pursuit = self.pursue(thread, answer, flow);
        if !self.can_pursue(&pursuit, self.settings.has_timer) {
            branch.note.is_exact = false;
            return None;
        }
        pursuit.at_start.push(self.specification.fresh(&thread.position, answer));
        let carried = pursuit.carried.clone();
        Some((Thread { flow: Some(choice), carried, ..thread.clone() }, pursuit))
    }

    /// Lets a flowing thread go on with those hidden values that meet `demand`.
    fn keep(&self, thread: &Thread, pursuit: &Pursuit, demand: Formula, branch: &mut Branch) {
        let relation = known(&thread.facts) & demand & unchanged(pursuit.kept.iter().copied());
        for mut case in self.cases(&relation, &pursuit.kept, branch) {
            for fact in &mut case.facts {
                fact.is_stored &= !fact.subject().is_some_and(|var| pursuit.aliased.contains(&var));
            }
            let mut thread = Thread { facts: case.facts, ..thread.clone() };
            thread
                .carried
                .retain(|(var, _)| thread.facts.iter().any(|it| it.subject() == Some(*var)));
            branch.follow(thread, case.condition);
        }
    }

    pub(super) fn while_flowing(
        &self,
        flowing: &Flowing,
        edges: &mut Vec<Edge>,
    ) -> Result<Flow, Unsupported> {
        let step = &self.design.moves(&flowing.position)?[flowing.flow];
        let design = self.evolution(&flowing.position, step)?.flow;
        let mut pursuers = Vec::new();
        for thread in &flowing.threads {
            let answers = self.specification.machine.moves(&thread.position)?;
            let answer = &answers[thread.flow.unwrap_or_default()];
            pursuers.push((thread.clone(), self.pursue(thread, answer, &design)));
        }
        pursuers.retain(|(_, pursuit)| self.can_pursue(pursuit, flowing.is_timed));
        let is_exact = pursuers.len() == flowing.threads.len()
            && (flowing.is_timed || !pursuers.iter().any(|it| it.1.compares_rates));
        let mut flow = with_registers(&design, &pursuers)
            .ok_or_else(|| Unsupported("a hidden variable has two rates".into()))?;
        flow.rates.extend(flowing.is_timed.then(|| (duration(), Term::one())));
        let here = Jump::when(true.into());
        let mut branch = Branch::new(here, Vec::new(), flowing.flow, &flowing.threads);
        if let Some((doomed, rates)) = &flowing.strain {
            flow.constraint = &flow.constraint & rates;
            flow.rates.push((strained(), Term::one()));
            branch.jump.condition = has_passed(strained());
            branch.jump.assignments.push((strained(), zero(strained())));
            for (index, thread) in flowing.threads.iter().enumerate() {
                branch.follow(thread.clone(), (index != *doomed).into());
            }
            self.split(branch, |threads| flowing.with(threads), edges);
            return Ok(flow);
        }
        branch.note.is_exact = is_exact;
        self.look(flowing, &pursuers, branch, &flow, false, edges)?;
        self.end(flowing, step, &pursuers, edges)?;
        Ok(flow)
    }

    /// The steps that drop threads during a flow.
    fn look(
        &self,
        flowing: &Flowing,
        pursuers: &[Pursuer],
        mut branch: Branch,
        flow: &Flow,
        in_place: bool,
        edges: &mut Vec<Edge>,
    ) -> Result<(), Unsupported> {
        let step = &self.design.moves(&flowing.position)?[flowing.flow];
        branch.jump.condition = step.enabled()?;
        let anywhere = Branch::new(Jump::when(true.into()), Vec::new(), flowing.flow, &[]);
        self.watch(&step.predicate(), &[], &anywhere, edges);
        let at_rest = |thread: &Thread| Thread::new(thread.position.clone(), thread.facts.clone());
        for (index, (thread, pursuit)) in pursuers.iter().enumerate() {
            let rates = thread.carried.iter().map(|(_, rate)| rate.equals(&Term::zero()));
            let mut demands =
                pursuit.throughout.iter().chain(&pursuit.on_rates).cloned().chain(rates);
            demands.by_ref().for_each(|part| self.watch(&part, &thread.facts, &branch, edges));
            let mut demand = Formula::all(pursuit.throughout.clone());
            if self.settings.aim == Aim::Refute {
                edges.extend(strains(flowing, index, pursuit, branch.note));
            } else if !pursuit.on_rates.is_empty() {
                let breaks = &flow.constraint & !Formula::all(pursuit.on_rates.clone());
                demand = demand & !self.at_least_where(is_rate, &breaks);
                branch.note.is_exact = false;
            }
            match (in_place, demand.mentions_any(is_hidden)) {
                (true, _) => branch.follow(at_rest(thread), demand),
                (false, false) => branch.follow(thread.clone(), demand),
                (false, true) => self.keep(thread, pursuit, demand, &mut branch),
            }
        }
        let target = |threads| match in_place {
            true => resting(&flowing.position, threads),
            false => flowing.with(threads),
        };
        self.split(branch, target, edges);
        Ok(())
    }

    fn end(
        &self,
        flowing: &Flowing,
        step: &Move,
        pursuers: &[Pursuer],
        edges: &mut Vec<Edge>,
    ) -> Result<(), Unsupported> {
        let mut jump = self.forgetting(Jump::when(true.into()), &flowing.position, &step.target);
        let unused = step.lost.iter().filter(|var| !self.matters(**var, &step.target));
        jump.assignments.extend(unused.map(|&var| (var, zero(var))));
        if flowing.is_timed {
            jump.condition = has_passed(duration());
            jump.assignments.push((duration(), zero(duration())));
        }
        let mut branch = Branch::new(jump, step.origins(), flowing.flow, &flowing.threads);
        branch.note.is_exact = pursuers.len() == flowing.threads.len();
        for (thread, pursuit) in pursuers {
            let answers = self.specification.machine.moves(&thread.position)?;
            let target = &answers[thread.flow.unwrap_or_default()].target;
            let relation = known(&thread.facts) & Formula::all(pursuit.at_end.clone());
            for mut case in self.cases(&relation, &self.specification.live(target), &mut branch) {
                if matches!(target, Position::Exit(_)) {
                    branch.settled = &branch.settled | case.condition;
                    continue;
                }
                case.facts.iter_mut().for_each(|it| self.alias(it, &branch.jump, &step.target));
                branch.follow(Thread::new(target.clone(), case.facts), case.condition);
            }
        }
        self.split(branch, |threads| resting(&step.target, threads), edges);
        Ok(())
    }
}

impl Flowing {
    /// With no thread left, a timed flow has yet to show that it takes time.
    fn with(&self, threads: Vec<Thread>) -> State {
        match threads.is_empty() && !self.is_timed {
            true => State::Failed,
            false => State::Flowing(Self { threads, strain: None, ..self.clone() }),
        }
    }
}

/// The design's flow with the rates of the registers. `None` if the threads' facts, as they are
/// stored, would not stay true.
fn with_registers(design: &Flow, pursuers: &[Pursuer]) -> Option<Flow> {
    let mut rates: Vec<(Var, Term)> = Vec::new();
    for (thread, pursuit) in pursuers {
        let values = points(&thread.facts);
        let rate_of = |fact: &Fact| {
            let carried = thread.carried.iter().find(|(var, _)| Some(*var) == fact.subject());
            carried.map_or(Term::zero(), |(_, rate)| rate.substitute(&values))
        };
        for (fact, holder) in thread.facts.iter().filter_map(|it| Some((it, it.holder()?))) {
            match fact.is_stored {
                true => rates.push((holder, rate_of(fact))),
                false => pursuit.aliased.contains(&fact.subject()?).then_some(())?,
            }
        }
    }
    let rates = rates.into_iter().unique().collect_vec();
    rates.iter().map(|(register, _)| register).all_unique().then_some(())?;
    let mut flow = design.clone();
    for (register, rate) in rates.into_iter().filter(|(_, rate)| !rate.is_zero()) {
        if rate.mentions_any(is_rate) {
            flow.loose.push(register);
            flow.constraint = &flow.constraint & Term::from(register.rate()).equals(&rate);
        } else {
            flow.rates.push((register, rate));
        }
    }
    Some(flow)
}

/// The steps after which the design keeps to rates that one thread forbids.
fn strains(flowing: &Flowing, index: usize, pursuit: &Pursuit, note: Note) -> Vec<Edge> {
    let breaches = pursuit.on_rates.iter().flat_map(|demand| match demand.kind() {
        FormulaKind::Compare(left, Relation::Eq, right) => {
            vec![left.above(right), left.below(right)]
        }
        _ => vec![!demand],
    });
    let edge = |rates| {
        let target = State::Flowing(Flowing { strain: Some((index, rates)), ..flowing.clone() });
        Edge { jump: Jump::when(true.into()), origins: Vec::new(), target, note }
    };
    breaches.map(edge).collect()
}
