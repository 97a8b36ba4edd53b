//! What a step of a component does to the variables, in the form that the core has.

use hybrid_core::rewrite::{exists, reduce, solve};
use hybrid_core::{
    Control, Flow, Origin, Role, Step, StepKind, Type, Unsupported, Variable, ranges_of_constants,
};
use hybrid_logic::{Budget, Expr, Formula, Sort, Term, Var, Version};
use itertools::Itertools;

use super::block::natural_rate;
use super::{Machine, Move};

/// For eliminating the lost variables of one step.
const WORK: u64 = 20_000_000;

/// What is neither assigned nor chosen keeps its value.
#[derive(Clone, Debug)]
pub struct Jump {
    /// Over present values and next values of `chosen`, as the assigned values are.
    pub condition: Formula,
    pub assignments: Vec<(Var, Expr)>,
    pub chosen: Vec<Var>,
}

#[derive(Clone, Debug)]
pub struct Evolution {
    /// Gives the lost variables their values, in a state where a flow of duration 0 is possible.
    pub onset: Jump,
    pub flow: Flow,
}

impl Jump {
    /// Changes nothing.
    pub fn when(condition: Formula) -> Self {
        Self { condition, assignments: Vec::new(), chosen: Vec::new() }
    }

    pub fn next_value(&self, var: Var) -> Expr {
        match self.assignments.iter().find(|(assigned, _)| *assigned == var) {
            Some((_, value)) => value.clone(),
            None if self.chosen.contains(&var) => var.next().into(),
            None => var.into(),
        }
    }

    pub fn into_step(self, origins: Vec<Origin>, target: Control) -> Step {
        let Self { condition, assignments, mut chosen } = self;
        let is_next = |var: Var| var.version == Version::Next;
        let (mut constraint, guard): (Vec<_>, Vec<_>) =
            condition.conjuncts().iter().cloned().partition(|part| part.mentions_any(is_next));
        let (awaiting, assignments): (Vec<_>, Vec<_>) = (assignments.into_iter())
            .filter(|(var, value)| *value != Expr::from(*var))
            .partition(|(_, value)| value.mentions_any(is_next));
        for (var, value) in awaiting {
            chosen.push(var);
            constraint.push(Expr::from(var.next()).equals(&value));
        }
        let (guard, constraint) = (Formula::all(guard), Formula::all(constraint));
        let kind = StepKind::Silent;
        Step { kind, origins, guard, assignments, chosen, constraint, target, urgent: false }
    }
}

impl Machine {
    fn inputs(&self) -> impl Iterator<Item = &Variable> {
        self.variables().iter().filter(|variable| variable.role == Role::Input)
    }

    fn domains(&self, vars: &[Var], version: fn(Var) -> Var) -> Formula {
        let declared = self.variables().iter().filter(|variable| vars.contains(&variable.var));
        Formula::all(declared.map(|variable| variable.domain_of(version(variable.var))))
    }

    /// The effect of a jump, in which the free inputs take any values that it allows.
    pub fn jump(&self, step: &Move) -> Result<Jump, Unsupported> {
        let inputs = self.inputs().map(|input| input.var).collect_vec();
        let relation = self.domains(&step.lost, Var::now)
            & step.predicate()
            & self.domains(&inputs, Var::next);
        let relation = exists(|var| step.lost.contains(&var), &relation, &Budget::new(WORK))
            .ok_or_else(|| too_hard(step, "set its hidden variables before reading them"))?;
        let (solved, condition) = solve(&relation, |var| var.version == Version::Next);
        let mut jump = Jump::when(condition);
        for var in step.clauses.iter().flat_map(|clause| &clause.written).chain(&inputs) {
            match solved.get(&var.next()) {
                Some(Expr::Truth(value)) => jump.assignments.push((*var, reduce(value).into())),
                Some(value) => jump.assignments.push((*var, value.clone())),
                None => jump.chosen.push(*var),
            }
        }
        jump.assignments.retain(|(var, value)| *value != Expr::from(*var));
        Ok(jump)
    }

    /// A flow as it is written, and the variables that may move in it.
    fn written_flow(&self, step: &Move) -> (Flow, Vec<Var>) {
        let reals = || self.inputs().filter(|input| input.var.sort == Sort::Real);
        let typed = reals().filter(|input| input.ty != Type::Real).map(natural_rate);
        let written = step.clauses.iter().flat_map(|clause| &clause.written).copied();
        let written = written.filter(|var| var.sort == Sort::Real);
        let moving = written.chain(reals().map(|input| input.var)).collect_vec();
        (Flow::of_predicate(&(step.predicate() & Formula::all(typed)), &moving), moving)
    }

    /// The predicate of a flow, with the rates of the runs that slide along its switches.
    pub fn sliding_predicate(&self, step: &Move) -> Result<Formula, Unsupported> {
        let (written, moving) = self.written_flow(step);
        let Some(flow) = written.sliding(|| ranges_of_constants(self.variables()))? else {
            return Ok(step.predicate());
        };
        let rates = moving.iter().map(|&var| Term::from(var.rate()).equals(&flow.rate_of(var)));
        Ok(&flow.throughout & &flow.constraint & Formula::all(rates))
    }

    /// The effect of a flow, in which the free real inputs move at any rate that it allows.
    pub fn evolution(&self, step: &Move) -> Result<Evolution, Unsupported> {
        let (written, _) = self.written_flow(step);
        let flow = written.sliding(|| ranges_of_constants(self.variables()))?.unwrap_or(written);
        let enabled = (step.enabled()?)
            .map_vars(|var| if step.lost.contains(&var) { var.next() } else { var });
        let condition = self.domains(&step.lost, Var::next) & enabled;
        let onset = Jump { condition, assignments: Vec::new(), chosen: step.lost.clone() };
        Ok(Evolution { onset, flow })
    }
}

impl Move {
    /// Where a flow of duration 0 is possible: the predicate of each part allows some rates.
    pub fn enabled(&self) -> Result<Formula, Unsupported> {
        let (is_rate, budget) = (|var: Var| var.version == Version::Rate, Budget::new(WORK));
        let parts = self.clauses.iter().map(|clause| exists(is_rate, &clause.predicate, &budget));
        let parts: Option<Vec<_>> = parts.collect();
        let advice = "give each rate by an equation or linear bounds";
        parts.map(|parts| reduce(&Formula::all(parts))).ok_or_else(|| too_hard(self, advice))
    }
}

fn too_hard(step: &Move, advice: &str) -> Unsupported {
    let names = step.clauses.iter().map(|clause| &clause.origin.text).join("; ");
    let kind = step.kind;
    Unsupported(format!(
        "it could not be worked out when the {kind} `{names}` is enabled: {advice}"
    ))
}
