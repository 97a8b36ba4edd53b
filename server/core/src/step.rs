//! A discrete change of state.

use hybrid_logic::{Expr, Formula, Hazard, Name, Var};
use hybrid_protocol::Span;

use crate::{Control, Variable};

/// It can be taken where `guard` holds, to next values that meet `constraint` and the target's
/// invariant. What is neither assigned nor chosen keeps its value.
#[derive(Clone, Debug)]
pub struct Step {
    pub kind: StepKind,
    /// The edges that are taken. With none, and no change of the environment, a trace leaves the step out.
    pub origins: Vec<Origin>,
    /// Over present values.
    pub guard: Formula,
    /// Simultaneous, over present values.
    pub assignments: Vec<(Var, Expr)>,
    /// These take any next value that meets `constraint`.
    pub chosen: Vec<Var>,
    /// Over present values and the next values of `chosen`, whose domains it includes.
    pub constraint: Formula,
    pub target: Control,
    /// The source's `Flow::before_end` already accounts for this.
    pub urgent: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StepKind {
    /// A silent or hidden edge, a step inside an agent or a mode, or a jump of a component.
    Silent,
    Action(Name),
    /// The variables that are written from outside change.
    Environment,
    /// A step of an open mode that enters or leaves it. `None` is the default entry or exit.
    Transfer {
        entry: Option<Name>,
        exit: Option<Name>,
    },
}

/// One edge of a step, in the user's names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    /// Such as `Hysteresis: Filling -> Draining on close`.
    pub text: String,
    pub span: Span,
    /// Whether the edge has no action, and leads back to where it starts.
    pub is_loop: bool,
}

impl Step {
    /// A step that takes no edge and changes no variable.
    pub fn silent(target: Control, guard: Formula) -> Self {
        Self {
            kind: StepKind::Silent,
            origins: Vec::new(),
            guard,
            assignments: Vec::new(),
            chosen: Vec::new(),
            constraint: true.into(),
            target,
            urgent: false,
        }
    }

    /// The variables that are assigned, then the chosen ones.
    pub fn changed(&self) -> impl Iterator<Item = Var> {
        self.assignments.iter().map(|(var, _)| *var).chain(self.chosen.iter().copied())
    }

    /// The value of a variable after the step, over present values and next values of `chosen`.
    pub fn next_value(&self, var: Var) -> Expr {
        match self.assignments.iter().find(|(assigned, _)| *assigned == var) {
            Some((_, value)) => value.clone(),
            None if self.chosen.contains(&var) => var.next().into(),
            None => var.into(),
        }
    }

    /// A formula about the state after the step, over present values and next values of `chosen`.
    pub fn after(&self, formula: &Formula) -> Formula {
        formula.replace_vars(|var| Some(self.next_value(var)))
    }

    /// The same for a value.
    pub fn value_after(&self, value: &Expr) -> Expr {
        value.replace_vars(|var| Some(self.next_value(var)))
    }

    /// What the `target`'s invariant asks of the step, beyond the `source`'s.
    pub fn demands(&self, source: &Formula, target: &Formula) -> Formula {
        let after = self.after(target);
        Formula::all(
            after.conjuncts().iter().filter(|it| !source.conjuncts().contains(it)).cloned(),
        )
    }

    /// Whether it asks more of a variable's next value than its type does.
    pub fn awaits(&self, variable: &Variable) -> bool {
        let domain = variable.domain_of(variable.var.next());
        let mut asked = self.constraint.conjuncts().iter();
        asked.any(|it| it.mentions(variable.var.next()) && !domain.conjuncts().contains(it))
    }

    /// The states from which the step evaluates something undefined. Reaching one blocks `proved`.
    /// A condition may mention next values of `chosen`, which are then arbitrary.
    pub fn hazards(&self) -> Vec<Hazard> {
        let updates = self.assignments.iter().flat_map(|(_, value)| value.hazards());
        let updates = updates.chain(self.constraint.hazards());
        let guarded = updates
            .map(|hazard| Hazard { undefined_when: &self.guard & hazard.undefined_when, ..hazard });
        self.guard.hazards().into_iter().chain(guarded).collect()
    }
}
