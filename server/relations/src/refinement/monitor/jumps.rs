//! How the threads follow a step that takes no time.

use hybrid_core::Unsupported;
use hybrid_logic::{Expr, Formula, Var, Version};
use hybrid_model::component::{Jump, Kind, Move, Position};

use super::branch::{Branch, Fate, zero};
use super::knowledge::known;
use super::specification::unchanged;
use super::{Edge, Monitor, State, Thread};

impl Monitor {
    pub(super) fn jump(
        &self,
        position: &Position,
        index: usize,
        threads: &[Thread],
        edges: &mut Vec<Edge>,
    ) -> Result<(), Unsupported> {
        let step = &self.design.moves(position)?[index];
        let jump = self.forgetting(self.design.jump(step)?, position, &step.target);
        if step.clauses.iter().any(|clause| clause.predicate.is_partial()) {
            let anywhere = Branch::new(Jump::when(true.into()), Vec::new(), index, threads);
            self.watch(&jump.condition, &[], &anywhere, edges);
            for (var, value) in &jump.assignments {
                let assignment = &jump.condition & Expr::from(var.next()).equals(value);
                self.watch(&assignment, &[], &anywhere, edges);
            }
        }
        self.at_once(Branch::new(jump, step.origins(), index, threads), step, edges)
    }

    /// Follows a jump, or a flow of duration 0.
    pub(super) fn at_once(
        &self,
        mut branch: Branch,
        step: &Move,
        edges: &mut Vec<Edge>,
    ) -> Result<(), Unsupported> {
        if !self.may_hold(&branch.jump.condition) {
            return Ok(());
        }
        for thread in branch.before {
            let answers = self.specification.machine.moves(&thread.position)?;
            for answer in answers.iter().filter(|answer| answer.kind == step.kind) {
                let fate = self.fate(&step.target, &answer.target);
                if fate == Fate::Strays || !self.is_in_step(step, answer) {
                    continue;
                }
                let kept = self.specification.live(&answer.target);
                let demand = self.demand(thread, answer, &kept, &branch.jump)?;
                self.watch(&demand, &thread.facts, &branch, edges);
                let relation = known(&thread.facts) & demand;
                let relation = self.mimicking(relation, &kept, &branch.jump, &step.target);
                for mut case in self.cases(&relation, &kept, &mut branch) {
                    if fate == Fate::Settles {
                        branch.settled = &branch.settled | case.condition;
                        continue;
                    }
                    case.facts.iter_mut().for_each(|it| self.alias(it, &branch.jump, &step.target));
                    branch.follow(Thread::new(answer.target.clone(), case.facts), case.condition);
                }
            }
        }
        self.split(branch, |threads| resting(&step.target, threads), edges);
        Ok(())
    }

    /// What `answer` asks of the design's step and of the hidden variables.
    pub(super) fn demand(
        &self,
        thread: &Thread,
        answer: &Move,
        kept: &[Var],
        jump: &Jump,
    ) -> Result<Formula, Unsupported> {
        let specification = &self.specification;
        let (predicate, held) = match answer.kind {
            Kind::Jump => (answer.predicate(), unchanged(specification.constants())),
            Kind::Flow => (answer.enabled()?, unchanged(kept.iter().copied())),
        };
        let predicate = (specification.translate(&predicate))
            .replace_vars(|var| (var.version == Version::Next).then(|| jump.next_value(var.now())));
        Ok(specification.fresh(&thread.position, answer) & predicate & held)
    }

    /// The same step, with the design's hidden variables at zero wherever their value is of no use.
    pub(super) fn forgetting(&self, mut jump: Jump, source: &Position, target: &Position) -> Jump {
        for var in self.hidden_in_design().filter(|var| !self.design.is_live(*var, target)) {
            let is_needed = |value: &Expr| value.mentions(var.next());
            let is_risky = !jump.next_value(var).hazards().is_empty();
            if is_risky
                || jump.condition.mentions(var.next())
                || jump.assignments.iter().any(|(_, value)| is_needed(value))
            {
                continue;
            }
            jump.assignments.retain(|(assigned, _)| *assigned != var);
            jump.chosen.retain(|chosen| *chosen != var);
            if self.design.is_live(var, source) {
                jump.assignments.push((var, zero(var)));
            }
        }
        jump
    }
}

pub(super) fn resting(position: &Position, threads: Vec<Thread>) -> State {
    if threads.is_empty() { State::Failed } else { State::At(position.clone(), threads) }
}
