//! A control with the values of its discrete variables, compiled to matrices and bounds.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use hybrid_core::{Flow, Role, Stay, Step};
use hybrid_logic::{Formula, Interval, Term, Valuation, Var};
use hybrid_numerics::{LinearFlow, Zonotope};
use itertools::{Itertools, iproduct};

use super::bounds::{Bounds, Case, inclusion, normalised};
use super::class::is_real;
use super::model::{Key, LinearModel, Row, product, time};
use super::tuning::MOST_CASES;

pub(super) struct Location {
    pub key: Key,
    pub stay: Arc<Stay>,
    /// The convex part of the invariant.
    pub facts: Case,
    /// The cases of what holds while time passes, up to the last instant. None if time cannot pass.
    pub progress: Vec<Case>,
    pub inputs: Vec<Input>,
    /// The rates that are not zero, of the relevant variables, and the same by coordinate.
    pub rates: BTreeMap<Var, Term>,
    rows: Vec<Row>,

    pub flow: Rc<LinearFlow>,
    /// Whether an input may really take every way that is assumed for it.
    pub is_exact: bool,
    pub edges: Vec<Edge>,
    /// The exits before any time has passed, and after some has.
    pub on_entry: Vec<Exit>,
    pub after_flow: Vec<Exit>,
    /// Empty unless the stay is judged.
    pub observed: Vec<Observed>,
}

/// A variable whose bounds are wanted.
pub(super) struct Observed {
    pub var: Var,
    pub row: Row,
    /// Its value as a form, a factor and an offset, if it is linear with rational coefficients.
    pub multiple: Option<(usize, [Interval; 2])>,
}

/// A coordinate that varies at will within bounds.
pub(super) struct Input {
    pub var: Var,
    pub index: usize,
    pub bounds: Bounds,
}

pub(super) struct Edge {
    /// Among the steps of the control.
    pub index: usize,
    /// With the discrete values put in.
    pub step: Step,
}

/// One case of the condition of an edge, or of the goal, with the invariant.
#[derive(Clone)]
pub(super) struct Exit {
    pub case: Case,
    /// `None` for the goal.
    pub edge: Option<usize>,
    /// The case of `progress` under which time has passed, if it has.
    pub progress: Option<usize>,
    /// The exit on entry that it is, or that it joins with `progress`.
    pub on_entry: usize,
}

impl Location {
    pub fn new(model: &LinearModel, key: &Key) -> Option<Self> {
        let (query, (control, values)) = (model.query, key);
        let stay = query.system.stay(control).ok()?;
        let in_time = query.horizon.iter().map(|it| Term::from(time()).at_most(&it.clone().into()));
        let holds = stay.invariant.assign(values) & Formula::all(in_time);
        let (invariant, facts) = (model.cases(&holds)?, model.convex(&holds).unwrap_or_default());
        let (passing, before_end) = match &stay.flow {
            Some(it) => ((&holds & &it.throughout).assign(values), it.before_end.assign(values)),
            None => (false.into(), false.into()),
        };
        let (closed, half_open) = (model.cases(&passing)?, model.cases(&before_end)?);
        let (progress, last_instants): (Vec<_>, Vec<_>) = iproduct!(&closed, &half_open)
            .filter_map(|(one, other)| one.meet(other).zip(one.meet(&other.closed())))
            .unzip();
        let (rates, inputs, is_exact) = match stay.flow.as_ref().filter(|_| !progress.is_empty()) {
            Some(flow) => dynamics(model, flow, values, &(passing & before_end))?,
            None => (BTreeMap::new(), waiting_inputs(model, key, &facts), true),
        };
        let mut rows = vec![Row::new(); model.one() + 1];
        for (var, rate) in &rates {
            rows[model.coordinates.get_index_of(var)?] = model.term_row(rate)?;
        }
        let observe = |&var: &Var| {
            let value = stay.value_of(var).assign(values).as_term()?.clone();
            let multiple = value.linear().and_then(|linear| {
                let (form, numbers) = normalised(linear, None)?;
                Some((model.number(form)?, numbers.each_ref().map(Interval::from)))
            });
            Some(Observed { var, row: model.term_row(&value)?, multiple })
        };
        let mut location = Self {
            observed: query
                .observed
                .iter()
                .filter(|_| stay.judged)
                .map(observe)
                .collect::<Option<_>>()?,
            flow: model.exponentials.of(rows.clone())?,
            key: key.clone(),
            stay,
            facts,
            progress,
            inputs,
            rates,
            rows,

            is_exact,
            edges: Vec::new(),
            on_entry: Vec::new(),
            after_flow: Vec::new(),
        };
        location.add_exits(model, &invariant, &last_instants)?;
        let is_safe =
            |input| location.confines(model, input) || location.only_flows_read(model, input);
        location.inputs.iter().all(is_safe).then_some(location)
    }

    /// `last_instants` has, for each case of `progress`, what holds when time has passed.
    fn add_exits(
        &mut self,
        model: &LinearModel,
        invariant: &[Case],
        last_instants: &[Case],
    ) -> Option<()> {
        let (query, (control, values), mut conditions) = (model.query, &self.key, Vec::new());
        for (index, step) in query.system.steps(control).ok()?.iter().enumerate() {
            let is_free = |var: &Var| self.input(*var).is_some() || !model.is_relevant(*var);
            let is_idle = step.assignments.is_empty() && step.chosen.iter().all(is_free);
            if step.target == *control && is_idle {
                continue;
            }
            let arrival = step.after(&query.system.stay(&step.target).ok()?.invariant);
            conditions.push((Some(self.edges.len()), &step.guard & &step.constraint & arrival));
            let mut step = Step { constraint: step.constraint.assign(values), ..step.clone() };
            step.assignments.iter_mut().for_each(|(_, value)| *value = value.assign(values));
            self.edges.push(Edge { index, step });
        }
        for (edge, condition) in conditions.into_iter().chain([(None, query.goal_in(&self.stay))]) {
            let cases = product(&model.cases(&condition.assign(values))?, invariant)?;
            let is_decidable = edge.is_some() || cases.iter().all(|case| !case.is_relaxed);
            (is_decidable && cases.len() * last_instants.len() < 5 * MOST_CASES).then_some(())?;
            for case in cases {
                let on_entry = self.on_entry.len();
                for (index, last) in last_instants.iter().enumerate() {
                    let exit = |case| Exit { case, edge, progress: Some(index), on_entry };
                    self.after_flow.extend(case.meet(last).map(exit));
                }
                self.on_entry.push(Exit { case, edge, progress: None, on_entry });
            }
        }
        Some(())
    }

    /// Whether an input is within its bounds in every state, and not only while time passes.
    pub fn confines(&self, model: &LinearModel, input: &Input) -> bool {
        model.bounds_on(input.var, &self.facts).is_some_and(|it| it.implies(&input.bounds.closed()))
    }

    fn only_flows_read(&self, model: &LinearModel, input: &Input) -> bool {
        let reads = |row: &Row| row.iter().any(|(index, _)| *index == input.index);
        let assigns = |Edge { step, .. }: &Edge| {
            step.constraint.mentions(input.var)
                || step.assignments.iter().any(|(_, value)| value.mentions(input.var))
        };
        !self.on_entry.iter().flat_map(|it| it.case.bounds.keys()).any(|it| reads(&model.row(*it)))
            && !self.edges.iter().any(assigns)
            && !self.observed.iter().any(|it| reads(&it.row))
    }

    pub fn input(&self, var: Var) -> Option<&Input> {
        self.inputs.iter().find(|input| input.var == var)
    }

    pub fn reads_input(&self, form: &Row) -> bool {
        iproduct!(form, &self.inputs).any(|((index, _), input)| input.index == *index)
    }

    /// Each input's coordinate, and its radius about the middle of its bounds.
    pub fn radii(&self) -> Vec<(usize, f64)> {
        self.inputs.iter().map(|input| (input.index, input.bounds.hull().radius())).collect()
    }

    /// With each input anywhere in a range, which is made from its bounds.
    pub fn with_inputs(&self, set: &Zonotope, range: fn(&Bounds) -> Interval) -> Zonotope {
        let ranges = self.inputs.iter().map(|it| (it.index, &[][..], range(&it.bounds)));
        set.assigned(&ranges.collect_vec())
    }

    /// The rate of a form. `None` if it reads an input, which may move at any rate.
    pub fn rate_of(&self, form: &Row) -> Option<Row> {
        let mut rate = BTreeMap::new();
        for &(index, factor) in (!self.reads_input(form)).then_some(form)? {
            for &(column, value) in &self.rows[index] {
                *rate.entry(column).or_insert(Interval::ZERO) += factor * value;
            }
        }
        Some(rate.into_iter().filter(|(_, value)| *value != Interval::ZERO).collect())
    }
}

/// The free inputs that nothing bounds where no time passes, as before the first step of an agent.
/// Only flows may read them, so any range will do. That of the next flow lets a witness go on.
fn waiting_inputs(model: &LinearModel, key: &Key, facts: &Case) -> Vec<Input> {
    let query = model.query;
    let next = query.system.steps(&key.0).unwrap_or_default().iter().find_map(|step| {
        let stay = query.system.stay(&step.target).ok()?;
        model.convex(&(&stay.invariant & &stay.flow.as_ref()?.throughout))
    });
    let input = |var: Var| {
        let bounds = finite_bounds(model, var, next.as_ref()?)?;
        let index = model.coordinates.get_index_of(&var)?;
        finite_bounds(model, var, facts).is_none().then_some(Input { var, index, bounds })
    };
    let free = query.system.variables().iter().filter(|known| known.role == Role::Input);
    free.filter(|known| model.is_relevant(known.var)).filter_map(|known| input(known.var)).collect()
}

fn finite_bounds(model: &LinearModel, var: Var, case: &Case) -> Option<Bounds> {
    model.bounds_on(var, case).filter(|bounds| bounds.hull().is_bounded()).cloned()
}

/// The fields `rates`, `inputs` and `is_exact`, given what holds while time passes.
///
/// A loose variable that is bounded, and can move both ways, becomes an input. Otherwise the free
/// part of its rate does.
fn dynamics(
    model: &LinearModel,
    flow: &Flow,
    values: &Valuation,
    passing: &Formula,
) -> Option<(BTreeMap<Var, Term>, Vec<Input>, bool)> {
    let relevant = flow.rates.iter().filter(|(var, _)| model.is_relevant(*var));
    let mut rates = BTreeMap::from_iter(relevant.map(|(var, rate)| (*var, rate.assign(values))));
    rates.extend(model.query.horizon.iter().map(|_| (time(), Term::one())));
    let constraint = flow.constraint.assign(values);
    let passing = model.convex(passing).unwrap_or_default();
    let (mut inputs, mut is_exact) = (Vec::new(), true);
    for &var in flow.loose.iter().filter(|var| model.is_relevant(**var) && is_real(**var)) {
        let (form, offset) = inclusion(var.rate(), &constraint)?;
        let is_rated = constraint.mentions(var.rate());
        let may_turn =
            form.terms().is_empty() && offset.hull().lo() < 0.0 && offset.hull().hi() > 0.0;
        let (var, bounds) = if may_turn && let Some(range) = finite_bounds(model, var, &passing) {
            is_exact &= !is_rated;
            (var, range)
        } else {
            rates.insert(var, form.to_term() + Term::from(var.rate()));
            is_rated.then_some((var.rate(), offset))?
        };
        inputs.push(Input { var, index: model.coordinates.get_index_of(&var)?, bounds });
    }
    Some((rates, inputs, is_exact))
}
