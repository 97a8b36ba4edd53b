//! One of the two systems, and questions to it about the observed values.

use hybrid_core::outline::Outline;
use hybrid_core::{Context, Parameter, Query, Unsupported};
use hybrid_logic::{Formula, Rational, Sort, Term, Value, Var};
use hybrid_model::design::{Check, Part};
use hybrid_model::lower;
use hybrid_witness::CertifiedRun;
use hybrid_witness::falsifier::Falsifier;
use hybrid_witness::plan::{Plan, tidy};
use hybrid_witness::run::{Reading, Visit};
use hybrid_witness::simulation::{Task, Trial};

use crate::boxes;

/// Formulas about both sides are over *names*: one for each observed variable, and the `for` variables.
pub(super) struct Side {
    pub title: String,
    /// Any state meets its goal.
    pub problem: Query,
    /// Each name of an observed variable, and that variable here.
    pub observed: Vec<(Var, Var)>,
    /// Likewise for the `for` variables.
    pub constants: Vec<(Var, Var)>,
    /// The `for` variables that make a difference here.
    pub parameters: Vec<Parameter>,
}

/// The end of a run, in the order of the names.
#[derive(Clone)]
pub(super) struct Point {
    pub values: Vec<Rational>,
    pub is_exact: bool,
    pub constants: Vec<Rational>,
}

impl Side {
    pub fn new(check: &Check, part: &Part, observed: Vec<(Var, Var)>) -> Result<Self, Unsupported> {
        let system = lower::lower(part)?;
        let constant = |name| {
            hybrid_core::constant(system.variables(), name)
                .ok_or_else(|| Unsupported(format!("`{part}` lacks `{name}`")))
        };
        let constants = check
            .ranges
            .iter()
            .map(|range| Ok((range.var, constant(range.var)?)))
            .collect::<Result<Vec<_>, _>>()?;
        let outline = (!constants.is_empty()).then(|| Outline::of(system.clone()).ok()).flatten();
        let mut parameters = boxes::sides_in(&*system, &check.ranges);
        parameters.retain(|side| outline.as_ref().is_none_or(|it| it.uses(side.var)));
        let reals =
            observed.iter().map(|(_, var)| *var).filter(|var| var.sort == Sort::Real).collect();
        let problem =
            Query { system, goal: true.into(), horizon: check.horizon.clone(), observed: reals };
        Ok(Self { title: part.to_string(), problem, observed, constants, parameters })
    }

    pub fn vars(&self) -> Vec<Var> {
        self.observed.iter().map(|(_, var)| *var).collect()
    }

    pub fn names(&self) -> Vec<(Var, Var)> {
        self.observed.iter().chain(&self.constants).copied().collect()
    }

    pub fn has_open_parameters(&self) -> bool {
        self.parameters.iter().any(|range| range.from != range.to)
    }

    pub fn asking(&self, goal: &Formula) -> Query {
        let names = self.names();
        let goal =
            goal.map_vars(|name| names.iter().find(|it| it.0 == name).map_or(name, |it| it.1));
        Query { goal, ..self.problem.clone() }
    }

    /// That each observed value is within `radius` of its own in the point.
    pub fn around(&self, point: &[Rational], radius: &Rational) -> Formula {
        Formula::all(
            self.observed
                .iter()
                .zip(point)
                .map(|((name, _), centre)| near(&(*name).into(), &centre.clone().into(), radius)),
        )
    }

    pub fn point(&self, run: &[Visit]) -> Option<Point> {
        let reading = |(_, var): &(Var, Var)| run.last()?.values.get(var);
        let number = |pair| match reading(pair)? {
            Reading::Exact(value) => value.as_number().cloned(),
            Reading::Near(estimate) => estimate.is_finite().then(|| tidy(*estimate)),
        };
        let is_exact = self
            .names()
            .iter()
            .all(|pair| matches!(reading(pair), Some(Reading::Exact(Value::Number(_)))));
        let [values, constants] = [&self.observed, &self.constants]
            .map(|it| it.iter().map(number).collect::<Option<Vec<_>>>());
        Some(Point { values: values?, is_exact, constants: constants? })
    }

    /// Simulates toward the goal, with the parameters at the middle of their ranges.
    pub fn best_trial(&self, goal: &Formula, effort: usize, context: &Context) -> Option<Trial> {
        let task = Task::exceed(100 * effort * effort);
        Falsifier::new(&self.asking(goal), &self.parameters, context)?.best(task, effort)
    }

    /// Likewise, but no further than into the goal.
    pub fn approach(&self, goal: &Formula, effort: usize, context: &Context) -> Option<Plan> {
        let task = Task::meet(100 * effort * effort);
        Falsifier::new(&self.asking(goal), &self.parameters, context)?
            .best(task, effort)?
            .proposal()
    }

    /// A certified run that gets as deep into the goal as this effort allows, for any parameters.
    pub fn deepest(
        &self,
        goal: &Formula,
        effort: usize,
        context: &Context,
    ) -> Option<CertifiedRun> {
        let problem = self.asking(goal);
        let mut falsifier = Falsifier::new(&problem, &[], context)?;
        let best =
            falsifier.best(Task::exceed(100 * effort * effort), effort).filter(Trial::holds)?;
        falsifier.certify(&best.proposal()?)
    }
}

pub(super) fn near(value: &Term, centre: &Term, radius: &Rational) -> Formula {
    let radius = Term::from(radius.clone());
    if radius.is_zero() {
        value.equals(centre)
    } else {
        value.at_least(&(centre - &radius)) & value.at_most(&(centre + radius))
    }
}
