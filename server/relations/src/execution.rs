//! What the specification can do in one instant, by symbolic execution.

use std::collections::BTreeSet;

use hybrid_core::rewrite::{assuming, solve, tidy};
use hybrid_core::{Control, Memo, Role, Step, StepKind, Unsupported, Variable};
use hybrid_logic::{Budget, Expr, Formula, Substitution, Var, Version, is_satisfiable};
use itertools::Itertools;

use crate::sides::{Label, Sides};
use crate::tuning::{ANSWER_WORK, MOST_UNSEEN_STATES, STEP_WORK};

/// A symbolic state of the specification: its states for all values of its open choices.
#[derive(Clone)]
pub struct Cursor {
    pub control: Control,
    /// For each of its variables, over the observer's variables and the choices.
    pub values: Substitution,
    pub condition: Formula,
    /// The variables whose value came out of arithmetic in this instant, and so may be ever new.
    pub computed: BTreeSet<Var>,
    /// Which guess at its hidden rates it has to keep, if any.
    pub rates: Option<RateGuess>,
    /// How many steps it took in this instant. They number its choices.
    depth: u32,
}

/// The end of its range that each hidden rate takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum RateGuess {
    Least,
    Greatest,
}

pub fn is_choice(var: Var) -> bool {
    matches!(var.version, Version::At(_))
}

impl Cursor {
    /// Each variable without a value is an open choice.
    pub fn new(sides: &Sides, control: Control, mut values: Substitution) -> Self {
        for variable in sides.specification.variables() {
            values.entry(variable.var).or_insert_with(|| variable.var.at(0).into());
        }
        let (condition, computed) = (true.into(), BTreeSet::new());
        Self { control, values, condition, computed, rates: None, depth: 0 }
    }

    /// With a condition on the observer's variables and the choices.
    pub fn and(self, condition: Formula) -> Self {
        Self { condition: self.condition & condition, ..self }
    }

    /// With a condition on the specification's variables.
    pub fn require(self, formula: &Formula) -> Self {
        let condition = formula.substitute(&self.values);
        self.and(condition)
    }

    /// The states in which a variable has this value.
    pub fn with_value(mut self, var: Var, value: Expr) -> Self {
        let old = self.values.insert(var, value.clone());
        self.and(Formula::all(old.map(|old| old.equals(&value))))
    }

    pub fn assign(mut self, choices: &Substitution) -> Self {
        self.values.values_mut().for_each(|value| *value = value.substitute(choices));
        self.condition = self.condition.substitute(choices);
        self
    }

    /// `known` has the next values of some of the variables that the step chooses.
    fn after(&self, step: &Step, known: &Substitution) -> Self {
        let mut next = Self { control: step.target.clone(), depth: self.depth + 1, ..self.clone() };
        let mut both = self.values.clone();
        let is_in_control =
            |var| self.values.get(&var).is_some_and(|it| !it.mentions_any(|read| !is_choice(read)));
        for var in &step.chosen {
            let value = known.get(var).cloned().unwrap_or(var.at(next.depth).into());
            both.insert(var.next(), value.clone());
            next.values.insert(*var, value);
            let mut asked = step.constraint.conjuncts().iter().filter(|it| it.mentions(var.next()));
            next.computed.extend(asked.any(|it| it.mentions_any(is_in_control)).then_some(*var));
        }
        for (var, value) in &step.assignments {
            next.values.insert(*var, value.substitute(&both));
            next.computed.extend(value.mentions_any(|_| true).then_some(*var));
        }
        next.and((&step.guard & &step.constraint).substitute(&both))
    }

    /// Substitutes the choices that the condition fixes.
    pub fn solved(mut self) -> Self {
        if self.condition.mentions_any(is_choice) {
            let (choices, rest) = solve(&self.condition, is_choice);
            self = Self { condition: rest, ..self }.assign(&choices);
        }
        for value in self.values.values_mut() {
            if let Some(term) = value.as_term().filter(|it| it.children().next().is_some()) {
                *value = tidy(term.clone()).into();
            }
        }
        self
    }
}

/// Answers the many small questions of one observer.
pub struct Solver {
    pub budget: Budget,
    satisfiable: Memo<Formula, bool>,
}

impl Solver {
    pub fn new(budget: Budget) -> Self {
        Self { budget, satisfiable: Memo::default() }
    }

    /// The budget for one question.
    pub fn work(&self) -> Budget {
        self.budget.portion(STEP_WORK)
    }
}

/// The specification, seen from one step or one state of an observer.
pub struct Executor<'a> {
    pub sides: &'a Sides,
    pub solver: &'a Solver,
    /// What is known of the observer's variables.
    pub given: Formula,
}

impl Executor<'_> {
    /// False only if the formula is never true, for the design's types and ranges of constants.
    pub fn may_hold(&self, formula: &Formula) -> bool {
        let formula = &self.given & formula;
        let domain = |var: Var| {
            let known = self.sides.design.variables().iter().find(|it| it.var == var.now())?;
            Some(if known.role == Role::Constant { known.start() } else { known.domain_of(var) })
        };
        let ask = || {
            let domains =
                formula.variables().into_iter().filter(|var| !is_choice(*var)).filter_map(domain);
            is_satisfiable(&(Formula::all(domains).total_part() & &formula), &self.solver.work())
                != Some(false)
        };
        formula.as_constant().unwrap_or_else(|| self.solver.satisfiable.get_or(&formula, ask))
    }

    fn is_waiting(&self, cursor: &Cursor) -> Result<bool, Unsupported> {
        Ok(self.sides.is_waiting(&*self.sides.specification.stay(&cursor.control)?))
    }

    /// The states in which the visible variables have the values of `view`. The surroundings write
    /// the inputs, or if they `intervene` all that they may write.
    fn showing(
        &self,
        mut cursor: Cursor,
        view: &Substitution,
        intervene: bool,
    ) -> Result<Option<Cursor>, Unsupported> {
        let stay = self.sides.specification.stay(&cursor.control)?;
        _ = self.solver.budget.spend(ANSWER_WORK);
        let mut demands = Vec::new();
        for (variable, _) in &self.sides.shown {
            let is_written = (variable.role == Role::Input
                && (intervene || !self.sides.semantics.awaits_inputs))
                || (intervene && self.sides.is_external(variable));
            let is_defined = stay.definitions.contains_key(&variable.var);
            let own = cursor.values.insert(variable.var, view[&variable.var].clone());
            demands.extend(
                own.filter(|own| {
                    !is_written
                        && !is_defined
                        && (*own != view[&variable.var] || !own.hazards().is_empty())
                })
                .map(|own| own.equals(&view[&variable.var])),
            );
        }
        let cursor = cursor.and(Formula::all(demands)).require(&self.sides.invariant(&stay));
        if cursor.condition.is_partial() {
            return Ok(Some(cursor.solved()));
        }
        let condition = assuming(&self.given, &cursor.condition);
        let cursor = (!condition.is_false()).then(|| Cursor { condition, ..cursor }.solved());
        Ok(cursor.filter(|it| it.condition.is_partial() || self.may_hold(&it.condition)))
    }

    /// The states after these steps in which the visible variables have the values of `view`.
    pub fn taking<'a>(
        &self,
        cursor: &Cursor,
        steps: impl Iterator<Item = &'a Step>,
        view: &Substitution,
        intervene: bool,
    ) -> Result<Vec<Cursor>, Unsupported> {
        let is_awaited = |it: &Variable| {
            it.role == Role::Input && self.sides.semantics.awaits_inputs && !intervene
        };
        let awaited = self.sides.shown.iter().filter(|(it, _)| is_awaited(it));
        let awaited = awaited.map(|(it, _)| (it.var, view[&it.var].clone())).collect();
        let is_ruled_out = |it: &Formula| !it.is_partial() && assuming(&self.given, it).is_false();
        let steps = steps.filter(|step| !is_ruled_out(&step.guard.substitute(&cursor.values)));
        steps
            .map(|step| self.showing(cursor.after(step, &awaited), view, intervene))
            .flatten_ok()
            .collect()
    }

    /// The ways to start with these visible values. Its agents have yet to take their first steps.
    pub fn starts(&self, view: &Substitution) -> Result<Vec<Cursor>, Unsupported> {
        let starts = self.sides.specification.starts()?.into_iter();
        let cursors = starts
            .map(|it| Cursor::new(self.sides, it.control, view.clone()).require(&it.condition));
        cursors.map(|cursor| self.showing(cursor, view, false)).flatten_ok().collect()
    }

    /// The ways to match one step with this label, after which the visible values are `view`.
    pub fn answers(
        &self,
        cursor: &Cursor,
        label: Label,
        view: &Substitution,
    ) -> Result<Vec<Cursor>, Unsupported> {
        let (semantics, is_waiting) = (&self.sides.semantics, self.is_waiting(cursor)?);
        let steps = self.sides.specification.steps(&cursor.control)?;
        let of_kind = |kind| steps.iter().filter(move |step| step.kind == kind);
        let staying = |intervene| self.showing(cursor.clone(), view, intervene);
        let (stays, moves) = match label {
            Label::Started if is_waiting => {
                let onward = |step: &Step| {
                    let invariant = &self.sides.specification.stay(&step.target)?.invariant;
                    self.answers(&cursor.after(step, &[].into()).require(invariant), label, view)
                };
                return of_kind(StepKind::Silent).map(onward).flatten_ok().collect();
            }
            Label::Started => (staying(false)?, Vec::new()),
            Label::Step(StepKind::Environment) => {
                let may_move =
                    !(semantics.is_strict || semantics.has_writing_neighbours || is_waiting);
                let steps = of_kind(StepKind::Silent).filter(|_| may_move);
                (staying(true)?, self.taking(cursor, steps, view, true)?)
            }
            Label::Step(StepKind::Silent) => {
                let mut written = cursor.clone();
                let inputs = self.sides.shown.iter().filter(|(it, _)| it.role == Role::Input);
                written.values.extend(inputs.map(|(it, _)| (it.var, view[&it.var].clone())));
                (
                    self.showing(written, view, false)?,
                    self.taking(cursor, of_kind(StepKind::Silent), view, false)?,
                )
            }
            Label::Step(kind) => (None, self.taking(cursor, of_kind(kind), view, false)?),
        };
        Ok(stays.into_iter().chain(moves).collect())
    }

    /// The silent steps that leave the visible values as they are, if such steps are not seen. Where
    /// an input switches during a flow, there may be no last instant before it at which to take one.
    pub fn unseen(&self, cursor: &Cursor, view: &Substitution) -> Result<Vec<Cursor>, Unsupported> {
        let semantics = &self.sides.semantics;
        if semantics.is_strict || semantics.without_limits.is_some() || self.is_waiting(cursor)? {
            return Ok(Vec::new());
        }
        let steps = self.sides.specification.steps(&cursor.control)?;
        self.taking(cursor, steps.iter().filter(|step| step.kind == StepKind::Silent), view, false)
    }

    /// Adds what unseen steps lead to. Returns whether that is all of it.
    pub fn close(
        &self,
        cursors: &mut Vec<Cursor>,
        view: &Substitution,
    ) -> Result<bool, Unsupported> {
        let given = cursors.len();
        for index in 0.. {
            let Some(cursor) = cursors.get(index) else { return Ok(true) };
            for new in self.unseen(cursor, view)? {
                let covers = |old: &Cursor| {
                    (&old.control, &old.values) == (&new.control, &new.values)
                        && !self.may_hold(&(&new.condition & !&old.condition))
                };
                if !cursors.iter().any(covers) {
                    cursors.push(new);
                }
            }
            if cursors.len() > given + MOST_UNSEEN_STATES {
                break;
            }
        }
        cursors.truncate(given + MOST_UNSEEN_STATES / 8);
        Ok(false)
    }
}
