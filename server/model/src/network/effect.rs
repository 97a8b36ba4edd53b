//! Symbolic execution of the edges of one step.

use std::collections::BTreeSet;

use hybrid_core::{Control, Origin, Role, Step, StepKind, Unsupported, Variable};
use hybrid_logic::{
    Budget, Expr, Formula, FormulaKind, Name, Relation, Substitution, Var, Version, eliminate,
    is_satisfiable,
};

use super::rest::Rest;
use crate::design::Update;

/// A step is computed once for each control, so it may take more work than a keystroke.
const ELIMINATION_WORK: u64 = 50_000_000;

/// What has happened so far, in terms of the state before the step and of the choices made.
#[derive(Clone)]
pub(super) struct Effect {
    pub slots: Vec<u32>,
    pub origins: Vec<Origin>,
    pub condition: Formula,
    values: Substitution,
    /// Updated since the definitions were last applied.
    written: BTreeSet<Var>,
    /// Each choice is a variable with `Version::At`.
    choices: u32,
    /// The choices that stand for a value which no trace shows, each with its variable's name.
    blurs: Vec<(Var, Name)>,
}

fn is_choice(var: Var) -> bool {
    matches!(var.version, Version::At(_))
}

impl Effect {
    pub fn new(control: &Control, source: &Rest) -> Self {
        let (slots, values) = (control.0.to_vec(), source.definitions.clone());
        Self {
            slots,
            origins: Vec::new(),
            condition: true.into(),
            values,
            written: BTreeSet::new(),
            choices: 0,
            blurs: Vec::new(),
        }
    }

    pub fn require(&mut self, condition: &Formula) {
        self.condition = &self.condition & condition.substitute(&self.values);
    }

    /// Whether it plainly cannot happen, and evaluates nothing that could be undefined.
    pub fn is_impossible(&self) -> bool {
        self.condition.is_false() && !self.condition.is_partial()
    }

    fn choice(&mut self, var: Var) -> Expr {
        self.choices += 1;
        var.at(self.choices).into()
    }

    fn set(&mut self, var: Var, value: Expr) {
        // An overwritten value was still computed, and may have been undefined.
        if let Some(old) = self.values.insert(var, value).filter(|_| self.written.contains(&var)) {
            self.condition = &self.condition & old.equals(&old);
        }
    }

    /// The updates happen at once. Where two write one variable, they must agree.
    pub fn apply(&mut self, updates: &[Update]) {
        let mut next = Substitution::new();
        for (var, value) in updates.iter().flat_map(|update| &update.assignments) {
            let value = value.substitute(&self.values);
            match next.get(var) {
                Some(other) => self.condition = &self.condition & other.equals(&value),
                None => drop(next.insert(*var, value)),
            }
        }
        for &var in updates.iter().flat_map(|update| &update.chosen) {
            let choice = self.choice(var);
            next.entry(var).or_insert(choice);
        }
        let value_of = |var: Var| {
            next.get(&var.now())
                .filter(|_| var.version == Version::Next)
                .or(self.values.get(&var))
                .cloned()
        };
        let constraints = updates.iter().map(|update| update.constraint.replace_vars(value_of));
        self.condition = &self.condition & Formula::all(constraints);
        for (var, value) in next {
            self.set(var, value);
            self.written.insert(var);
        }
    }

    /// Lets a variable take any value of its type.
    pub fn release(&mut self, variable: &Variable) {
        let choice = self.choice(variable.var);
        self.set(variable.var, choice);
        self.written.remove(&variable.var);
        self.require(&variable.ty.domain(variable.var));
    }

    /// Lets a variable take a value that no trace shows.
    pub fn blur(&mut self, variable: &Variable) {
        let choice = self.choice(variable.var);
        self.blurs.push((variable.var.at(self.choices), variable.name));
        self.set(variable.var, choice);
        self.written.remove(&variable.var);
    }

    pub fn blurred(&self) -> impl Iterator<Item = Name> {
        self.blurs.iter().map(|(_, name)| *name)
    }

    /// Whether anything rests on such a value.
    pub fn is_blurred(&self) -> bool {
        self.blurs.iter().any(|&(choice, _)| {
            self.condition.mentions(choice) || self.values.values().any(|it| it.mentions(choice))
        })
    }

    pub fn value_of(&self, var: Var) -> Expr {
        self.values.get(&var).cloned().unwrap_or_else(|| var.into())
    }

    /// Starts variables afresh. Returns what their new values must meet.
    pub fn reset(&mut self, variables: &[Variable], all: &[Variable]) -> Formula {
        let is_constant =
            |var: Var| all.iter().any(|known| known.var == var && known.role == Role::Constant);
        let variables = variables.iter().filter(|known| known.role != Role::Constant);
        let conditions = variables.map(|variable| {
            self.release(variable);
            let start = variable.start();
            if let Some(value) = stated_value(&start, variable.var)
                .filter(|value| !value.mentions_any(|var| !is_constant(var)))
            {
                self.values.insert(variable.var, value);
            }
            start
        });
        Formula::all(conditions.collect::<Vec<_>>())
    }

    /// Gives the defined variables their values. An update of one of them must agree.
    pub fn define(&mut self, definitions: &Substitution) {
        for (&var, definition) in definitions {
            let old = self.values.insert(var, definition.substitute(&self.values));
            if let Some(old) = old.filter(|_| self.written.remove(&var)) {
                self.condition = &self.condition & old.equals(&self.values[&var]);
            }
        }
    }

    pub fn target(&self) -> Control {
        Control(self.slots.as_slice().into())
    }

    /// `arrival` must hold of the state after the step.
    pub fn into_step(
        mut self,
        kind: StepKind,
        target: &Rest,
        arrival: &Formula,
    ) -> Result<Step, Unsupported> {
        self.define(&target.definitions);
        self.require(arrival);
        let control = self.target();
        let (mut assignments, mut chosen, mut renamed) =
            (Vec::new(), Vec::new(), Substitution::new());
        for (var, value) in self.values {
            if target.definitions.contains_key(&var) || value == var.into() {
                continue;
            }
            let Some(choice) = value.variables().into_iter().find(|read| is_choice(*read)) else {
                assignments.push((var, value));
                continue;
            };
            chosen.push(var);
            if value == choice.into() && choice.sort == var.sort && !renamed.contains_key(&choice) {
                renamed.insert(choice, var.next().into());
            } else {
                self.condition = self.condition & Expr::from(var.next()).equals(&value);
            }
        }
        let condition = self.condition.substitute(&renamed);
        let inner: Vec<_> =
            condition.variables().into_iter().filter(|var| is_choice(*var)).collect();
        let condition = exists(&inner, &condition, &self.origins)?;
        let (constraint, guard): (Vec<_>, Vec<_>) = condition
            .conjuncts()
            .iter()
            .cloned()
            .partition(|part| part.mentions_any(|var| var.version == Version::Next));
        let (guard, constraint) = (Formula::all(guard), Formula::all(constraint));
        Ok(Step {
            kind,
            origins: self.origins,
            guard,
            assignments,
            chosen,
            constraint,
            target: control,
            urgent: false,
        })
    }
}

/// The `e` of a conjunct `var == e`.
pub(super) fn stated_value(condition: &Formula, var: Var) -> Option<Expr> {
    condition.conjuncts().iter().find_map(|part| match part.kind() {
        FormulaKind::Compare(left, Relation::Eq, right) if left.as_variable() == Some(var) => {
            Some(right.clone().into())
        }
        FormulaKind::Variable(own) if *own == var => Some(Formula::from(true).into()),
        FormulaKind::Not(inner) if *inner.kind() == FormulaKind::Variable(var) => {
            Some(Formula::from(false).into())
        }
        _ => None,
    })
}

/// Eliminates `vars` from the conjuncts that mention them, in a condition of the step with these `origins`.
pub(super) fn exists(
    vars: &[Var],
    condition: &Formula,
    origins: &[Origin],
) -> Result<Formula, Unsupported> {
    let (bound, free): (Vec<_>, Vec<_>) = condition
        .conjuncts()
        .iter()
        .cloned()
        .partition(|part| part.mentions_any(|var| vars.contains(&var)));
    if bound.is_empty() {
        return Ok(condition.clone());
    }
    let bound = Formula::all(bound);
    // Elimination would also remove the operations that may be undefined.
    let is_safe = bound
        .hazards()
        .iter()
        .all(|hazard| is_satisfiable(&hazard.undefined_when, &Budget::default()) == Some(false));
    let eliminated =
        if is_safe { eliminate(vars, &bound, &Budget::new(ELIMINATION_WORK)) } else { None };
    eliminated.map(|eliminated| Formula::all(free) & eliminated).ok_or_else(|| {
        let step = origins.first().map_or("a step", |origin| &origin.text);
        Unsupported(format!("when `{step}` is possible could not be worked out from `{bound}`; write its update with `:=`, or with linear predicates"))
    })
}
