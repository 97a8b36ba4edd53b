//! The `do` clause of an edge or a jump.

use hybrid_logic::{Budget, Expr, Formula, Substitution, Var, eliminate};

/// What it does not write keeps its value. `x!` is the assignment `x := not x`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Update {
    /// The values read the old state, and in a component next values too.
    pub assignments: Vec<(Var, Expr)>,
    /// Written, and not assigned: they take any next value that meets `constraint`.
    pub chosen: Vec<Var>,
    /// Over old and next values. It includes what the types of the written variables demand.
    pub constraint: Formula,
}

impl Default for Update {
    fn default() -> Self {
        Self { assignments: Vec::new(), chosen: Vec::new(), constraint: true.into() }
    }
}

impl Update {
    pub fn written(&self) -> impl Iterator<Item = Var> {
        self.assignments.iter().map(|(var, _)| *var).chain(self.chosen.iter().copied())
    }

    pub fn writes(&self, var: Var) -> bool {
        self.written().any(|written| written == var)
    }

    /// The relation between old and next values, silent on what is not written.
    pub fn relation(&self) -> Formula {
        let assigned =
            self.assignments.iter().map(|(var, value)| Expr::from(var.next()).equals(value));
        Formula::all(assigned) & &self.constraint
    }

    /// The old states from which the update can lead into `goal`, for an automaton or a mode.
    pub(crate) fn can_reach(&self, goal: &Formula, budget: &Budget) -> Option<Formula> {
        let chosen = self.chosen.iter().map(|var| (*var, Expr::from(var.next())));
        let after: Substitution = self.assignments.iter().cloned().chain(chosen).collect();
        let next_values = after.iter().map(|(var, value)| (var.next(), value.clone())).collect();
        let condition = self.constraint.substitute(&next_values) & goal.substitute(&after);
        if self.chosen.is_empty() {
            return Some(condition);
        }
        eliminate(&self.chosen.iter().map(|var| var.next()).collect::<Vec<_>>(), &condition, budget)
    }
}
