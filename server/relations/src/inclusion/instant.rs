//! What the specification can do in one instant, by symbolic execution.

use std::collections::BTreeSet;

use hybrid_core::rewrite::{reduce, solve, tidy};
use hybrid_core::{Control, Role, Stay, Step, StepKind, Unsupported};
use hybrid_logic::{Budget, Expr, Formula, Substitution, Var, Version, entails, is_satisfiable};

use super::sides::{Label, Sides};

/// The silent steps of one instant are followed to this many states at most.
const MAX_CLOSURE: usize = 48;
/// For one question about one step.
pub(super) const QUESTION_WORK: u64 = 2_000_000;

/// States of the specification, for some values of its open choices.
#[derive(Clone)]
pub(super) struct Cursor {
    pub control: Control,
    /// For each of its variables, over the observer's variables and the choices.
    pub values: Substitution,
    pub condition: Formula,
    /// The variables whose value came out of arithmetic in this instant.
    pub computed: BTreeSet<Var>,
    choices: u32,
}

pub(super) fn is_choice(var: Var) -> bool {
    matches!(var.version, Version::At(_))
}

impl Cursor {
    /// Each variable without a value is an open choice.
    pub fn new(sides: &Sides, control: Control, mut values: Substitution) -> Self {
        for variable in sides.specification.variables() {
            values.entry(variable.var).or_insert_with(|| variable.var.at(0).into());
        }
        Self { control, values, condition: true.into(), computed: BTreeSet::new(), choices: 0 }
    }

    pub fn require(mut self, formula: &Formula) -> Self {
        self.condition = &self.condition & formula.substitute(&self.values);
        self
    }

    pub fn assign(mut self, choices: &Substitution) -> Self {
        self.values.values_mut().for_each(|value| *value = value.substitute(choices));
        self.condition = self.condition.substitute(choices);
        self
    }

    pub fn after(&self, step: &Step) -> Self {
        let mut next =
            Self { control: step.target.clone(), choices: self.choices + 1, ..self.clone() };
        let mut both = self.values.clone();
        for var in &step.chosen {
            both.insert(var.next(), var.at(next.choices).into());
            next.values.insert(*var, var.at(next.choices).into());
        }
        for (var, value) in &step.assignments {
            next.values.insert(*var, value.substitute(&both));
            next.computed.extend(value.mentions_any(|_| true).then_some(*var));
        }
        next.condition = &self.condition & (&step.guard & &step.constraint).substitute(&both);
        next
    }

    /// Substitutes the choices that the condition fixes.
    fn solved(mut self) -> Self {
        let (choices, rest) = solve(&self.condition, is_choice);
        self.condition = reduce(&rest);
        self = self.assign(&choices);
        for value in self.values.values_mut() {
            if let Expr::Number(term) = value {
                *term = tidy(term.clone());
            }
        }
        self
    }
}

/// The specification, seen from one step or one state of an observer.
pub(super) struct Instant<'a> {
    pub sides: &'a Sides,
    /// What is known of the observer's variables.
    pub given: Formula,
    pub budget: &'a Budget,
}

impl Sides {
    /// What holds in every state of a control: its invariant, and its definitions of visible variables.
    pub(super) fn standing(&self, stay: &Stay) -> Formula {
        let defined = self
            .shown
            .iter()
            .filter_map(|(it, _)| Some(Expr::from(it.var).equals(stay.definitions.get(&it.var)?)));
        &stay.invariant & Formula::all(defined)
    }
}

impl Instant<'_> {
    /// False only if the formula is never true.
    pub fn may_hold(&self, formula: &Formula) -> bool {
        !formula.is_false()
            && is_satisfiable(&(&self.given & formula), &self.budget.portion(QUESTION_WORK))
                != Some(false)
    }

    /// The states in which the visible variables have the values of `view`. The surroundings write
    /// the inputs, or if they `intervene` all that they may write.
    pub fn showing(
        &self,
        mut cursor: Cursor,
        view: &Substitution,
        intervene: bool,
    ) -> Result<Option<Cursor>, Unsupported> {
        let stay = self.sides.specification.stay(&cursor.control)?;
        for (variable, _) in &self.sides.shown {
            let is_written =
                variable.role == Role::Input || (intervene && self.sides.is_external(variable));
            let own = cursor.values.insert(variable.var, view[&variable.var].clone());
            if let Some(own) =
                own.filter(|_| !is_written && !stay.definitions.contains_key(&variable.var))
            {
                cursor.condition = &cursor.condition & own.equals(&view[&variable.var]);
            }
        }
        let cursor = cursor.require(&self.sides.standing(&stay)).solved();
        Ok((cursor.condition.is_partial() || self.may_hold(&cursor.condition)).then_some(cursor))
    }

    /// In a premise, an input changes along with a step of the specification only if the step lets
    /// it, and has then read the new value.
    fn reading(&self, mut cursor: Cursor, view: &Substitution) -> Cursor {
        let inputs = self.sides.shown.iter().map(|(it, _)| it).filter(|it| it.role == Role::Input);
        for input in inputs.filter(|_| self.sides.environment.is_some()) {
            let (own, shown) = (&cursor.values[&input.var], &view[&input.var]);
            cursor.condition = &cursor.condition & own.equals(shown);
        }
        cursor
    }

    fn steps(&self, cursor: &Cursor, kind: StepKind) -> Result<Vec<Cursor>, Unsupported> {
        let steps = self.sides.specification.steps(&cursor.control)?;
        Ok(steps.iter().filter(|step| step.kind == kind).map(|step| cursor.after(step)).collect())
    }

    /// The ways to start with these visible values. Its agents have yet to take their first steps.
    pub fn starts(&self, view: &Substitution) -> Result<Vec<Cursor>, Unsupported> {
        let mut cursors = Vec::new();
        for start in self.sides.specification.starts()? {
            let cursor =
                Cursor::new(self.sides, start.control, view.clone()).require(&start.condition);
            cursors.extend(self.showing(cursor, view, false)?);
        }
        Ok(cursors)
    }

    /// The ways to match one step with this label, after which the visible values are `view`.
    pub fn answers(
        &self,
        cursor: &Cursor,
        label: Label,
        view: &Substitution,
    ) -> Result<Vec<Cursor>, Unsupported> {
        let is_waiting = self.sides.is_waiting(&*self.sides.specification.stay(&cursor.control)?);
        let mut answers = Vec::new();
        let stepped = |kind| {
            let steps = self.steps(cursor, kind)?.into_iter();
            Ok(Vec::from_iter(steps.map(|next| self.reading(next, view))))
        };
        let moved = match label {
            Label::Started if is_waiting => {
                for next in self.steps(cursor, StepKind::Silent)? {
                    let invariant = self.sides.specification.stay(&next.control)?.invariant.clone();
                    answers.extend(self.answers(&next.require(&invariant), label, view)?);
                }
                return Ok(answers);
            }
            Label::Started => vec![self.reading(cursor.clone(), view)],
            Label::Step(StepKind::Environment) if self.sides.must_stay_put() || is_waiting => {
                vec![cursor.clone()]
            }
            Label::Step(StepKind::Environment) => {
                [vec![cursor.clone()], self.steps(cursor, StepKind::Silent)?].concat()
            }
            Label::Step(StepKind::Silent) => {
                [vec![cursor.clone()], stepped(StepKind::Silent)?].concat()
            }
            Label::Step(kind) => stepped(kind)?,
        };
        for next in moved {
            answers.extend(self.showing(
                next,
                view,
                label == Label::Step(StepKind::Environment),
            )?);
        }
        Ok(answers)
    }

    /// The silent steps that leave the visible values as they are, if such steps are not seen.
    pub fn unseen(&self, cursor: &Cursor, view: &Substitution) -> Result<Vec<Cursor>, Unsupported> {
        if !self.sides.has_unseen_steps()
            || self.sides.is_waiting(&*self.sides.specification.stay(&cursor.control)?)
        {
            return Ok(Vec::new());
        }
        let steps = self.steps(cursor, StepKind::Silent)?.into_iter();
        steps
            .filter_map(|next| self.showing(self.reading(next, view), view, false).transpose())
            .collect()
    }

    /// Adds what unseen steps lead to. Returns whether that is all of it.
    pub fn close(
        &self,
        cursors: &mut Vec<Cursor>,
        view: &Substitution,
    ) -> Result<bool, Unsupported> {
        let limit = cursors.len() + MAX_CLOSURE;
        for index in 0..limit {
            let Some(cursor) = cursors.get(index) else { return Ok(true) };
            for new in self.unseen(cursor, view)? {
                let covers = |old: &Cursor| {
                    let budget = self.budget.portion(QUESTION_WORK);
                    (&old.control, &old.values) == (&new.control, &new.values)
                        && entails(&(&self.given & &new.condition), &old.condition, &budget)
                            == Some(true)
                };
                if !cursors.iter().any(covers) {
                    cursors.push(new);
                }
            }
            if cursors.len() > limit {
                break;
            }
        }
        cursors.truncate(limit - MAX_CLOSURE + MAX_CLOSURE / 8);
        Ok(false)
    }
}
