//! The one symbolic hybrid transition system that all notations lower to, and all engines read.
//!
//! A state is a [`Control`] and a value for each variable. From a state, time may pass as its
//! [`Stay`] says, or one of its [`Step`]s is taken. Controls are found on the fly, and the product
//! of the parts is never built.
//!
//! No formula or term of a stay or a step mentions a variable that the control defines: its
//! definition stands in its place. Such a variable has no rate and its stored value means nothing.

use std::sync::Arc;

use hybrid_logic::{Expr, Formula, Sort, Term, Var};

use crate::{Control, Role, Stay, Step, Unsupported, Variable};

#[derive(Clone, Debug)]
pub struct Start {
    pub control: Control,
    /// Includes the types' domains, the constants' ranges and the invariant. It may be unsatisfiable.
    pub condition: Formula,
}

/// Some parts of a system, which share no variable and no action with the others.
#[derive(Clone, Debug, Default)]
pub struct Factor {
    /// Its own, and those that stand for its places in a property.
    pub variables: Vec<Var>,
    /// The unknown constants that it reads, as others may.
    pub constants: Vec<Var>,
    /// Where the words of its controls stand in those of the whole, in order.
    pub slots: Vec<usize>,
    /// It is plain that it has no undefined value, and cannot escape to infinity.
    pub is_benign: bool,
}

/// The results are the same on every call, in the same order, and are cheap to ask for again.
pub trait System: Send + Sync {
    /// Each has `Version::Now` and a name of its own, qualified (`first.t`) if it is not visible.
    ///
    /// An unknown constant is a variable that never changes. A `Role::Input` is free: a real one
    /// moves at any rate, and any of them may jump in a [`StepKind::Environment`].
    fn variables(&self) -> &[Variable];

    fn starts(&self) -> Result<Vec<Start>, Unsupported>;

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported>;

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported>;

    /// The variables whose value in a control is not read before it is overwritten. A property may
    /// still name them.
    fn idle(&self, _: &Control) -> Vec<Var> {
        Vec::new()
    }

    /// Whether all parts take every step together, and may do so at any instant, as components do.
    fn is_synchronous(&self) -> bool {
        false
    }

    /// The states of a control in which every automaton is `final`, or a component has exited.
    fn terminal(&self, _: &Control) -> Result<Formula, Unsupported> {
        Ok(false.into())
    }

    /// All of its parts, in groups that run on their own. There are none if it cannot be taken apart.
    fn factors(&self) -> Vec<Factor> {
        Vec::new()
    }

    /// The system of the factors that have these slots, in order. It has their variables, and the
    /// unknown constants that are no factor's own.
    fn restricted(&self, _slots: &[usize]) -> Option<Arc<dyn System>> {
        None
    }
}

/// The variable of a lowered system that holds an unknown, such as a `for` variable.
pub fn constant(variables: &[Variable], unknown: Var) -> Option<Var> {
    let holds_it = |known: &&Variable| known.role == Role::Constant && known.name == unknown.name;
    variables.iter().find(holds_it).map(|known| known.var)
}

/// What the unknown constants among the variables may be.
pub fn ranges_of_constants(variables: &[Variable]) -> Formula {
    Formula::all(variables.iter().filter(|known| known.role == Role::Constant).map(Variable::start))
}

impl Start {
    /// The condition of a start in any state, from which `steps` lead on. A value that none of
    /// them reads or keeps is given as zero, which spares the engines an unbounded set.
    pub fn anywhere(variables: &[Variable], steps: &[Step]) -> Formula {
        let is_spent = |var: Var| {
            steps.iter().all(|step| {
                step.next_value(var) != Expr::from(var)
                    && !step.guard.mentions(var)
                    && !step.constraint.mentions(var)
                    && !step.assignments.iter().any(|(_, value)| value.mentions(var))
            })
        };
        Formula::all(variables.iter().map(|variable| match variable.role {
            Role::Constant => variable.start(),
            role if role == Role::Private || is_spent(variable.var) => match variable.var.sort {
                Sort::Bool => !Formula::from(variable.var),
                _ => Term::from(variable.var).equals(&Term::zero()),
            },
            _ => variable.ty.domain(variable.var),
        }))
    }
}
