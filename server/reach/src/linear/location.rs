//! A control with the values of its discrete variables, compiled to matrices and bounds.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use hybrid_core::{Flow, Role, Stay, Step};
use hybrid_logic::{Formula, Interval, Linear, Sort, Term, Var};
use hybrid_numerics::LinearFlow;

use super::bounds::{Bounds, Case, inclusion};
use super::space::{Key, Row, Space, product, time};

pub(super) struct Location {
    pub key: Key,
    pub stay: Arc<Stay>,
    /// Its cases, and the part that they have in common.
    pub invariant: Vec<Case>,
    pub facts: Case,
    /// The cases of what holds while time passes, up to the last instant. None if time cannot pass.
    pub progress: Vec<Case>,
    pub inputs: Vec<Input>,
    /// The rates that are not zero, of all variables.
    pub rates: BTreeMap<Var, Term>,
    /// By coordinate.
    pub rows: Vec<Row>,
    /// Of the relevant variables alone.
    pub flow: LinearFlow,
    whole_flow: OnceCell<Option<LinearFlow>>,
    /// Whether an input may really take every way that is assumed for it.
    pub is_exact: bool,
    pub goal: Condition,
    pub edges: Vec<Edge>,
    pub observed: Vec<(Var, Row)>,
}

/// A coordinate that varies at will within bounds.
pub(super) struct Input {
    pub var: Var,
    pub index: usize,
    pub bounds: Bounds,
}

/// With the invariant.
pub(super) struct Condition {
    /// On entry.
    pub at_once: Vec<Case>,
    /// After time has passed.
    pub later: Vec<Ending>,
}

pub(super) struct Ending {
    pub case: Case,
    /// Indices of the cases of `at_once` and `progress` that it joins.
    pub at_once: usize,
    pub progress: usize,
}

pub(super) struct Edge {
    /// Among the steps of the control.
    pub index: usize,
    /// With the discrete values put in.
    pub step: Step,
    pub condition: Condition,
}

impl Location {
    pub fn new(space: &Space, key: &Key) -> Option<Self> {
        let (system, values) = (&*space.problem.system, &key.1);
        let stay = system.stay(&key.0).ok()?;
        let in_time = space
            .problem
            .horizon
            .iter()
            .map(|horizon| Term::from(time()).at_most(&horizon.clone().into()));
        let invariant = stay.invariant.assign(values) & Formula::all(in_time);
        let passing = stay
            .flow
            .as_ref()
            .map_or(false.into(), |flow| (&invariant & &flow.throughout).assign(values));
        let before_end =
            stay.flow.as_ref().map_or(false.into(), |flow| flow.before_end.assign(values));
        let (closed, half_open) = (space.cases(&passing)?, space.cases(&before_end)?);
        let pairs = closed.iter().flat_map(|one| half_open.iter().map(move |other| (one, other)));
        let (progress, endings): (Vec<_>, Vec<_>) =
            pairs.filter_map(|(one, other)| one.meet(other).zip(one.meet(&other.closed()))).unzip();
        let cases = space.cases(&invariant)?;
        let condition = |formula: &Formula| {
            let at_once = product(&space.cases(&formula.assign(values))?, &cases)?;
            let pairs =
                itertools::iproduct!(at_once.iter().enumerate(), endings.iter().enumerate());
            let later = pairs.filter_map(|((at_once, one), (progress, other))| {
                Some(Ending { case: one.meet(other)?, at_once, progress })
            });
            (at_once.len() * endings.len() < 10_000)
                .then(|| Condition { later: later.collect(), at_once: at_once.clone() })
        };
        let facts = space.convex(&invariant).unwrap_or_default();
        let mut motion = Motion { is_exact: true, ..Motion::default() };
        if let Some(flow) = stay.flow.as_ref().filter(|_| !progress.is_empty()) {
            motion.read(
                space,
                flow,
                key,
                &space.convex(&(passing & before_end)).unwrap_or_default(),
            )?;
        } else {
            motion.inputs = waiting_inputs(space, key, &facts);
        }
        let mut edges = Vec::new();
        for (index, step) in system.steps(&key.0).ok()?.iter().enumerate() {
            let is_input = |var: &Var| {
                motion.inputs.iter().any(|input| input.var == *var) || !space.is_relevant(*var)
            };
            if step.target == key.0
                && step.assignments.is_empty()
                && step.chosen.iter().all(is_input)
            {
                continue;
            }
            let arrival = step.after(&system.stay(&step.target).ok()?.invariant);
            let assignments =
                step.assignments.iter().map(|(var, value)| (*var, value.assign(values))).collect();
            let step =
                Step { assignments, constraint: step.constraint.assign(values), ..step.clone() };
            edges.push(Edge {
                index,
                condition: condition(&(&step.guard & &step.constraint & arrival))?,
                step,
            });
        }
        let goal = condition(&space.problem.goal_in(&stay))?;
        let mut rows = vec![Row::new(); space.one() + 1];
        for (var, rate) in &motion.rates {
            rows[space.coordinates.get_index_of(var)?] = space.term_row(rate)?;
        }
        let is_relevant = |index: usize| {
            space.coordinates.get_index(index).is_some_and(|var| space.is_relevant(*var))
        };
        let sliced = rows
            .iter()
            .enumerate()
            .map(|(index, row)| if is_relevant(index) { row.clone() } else { Row::new() });
        let observed = space.problem.observed.iter().map(|var| {
            let value = stay.value_of(*var).assign(values);
            Some((*var, space.term_row(value.as_term()?)?))
        });
        let location = Self {
            key: key.clone(),
            flow: LinearFlow::new(&sliced.collect::<Vec<_>>())?,
            whole_flow: OnceCell::new(),
            observed: observed.collect::<Option<_>>()?,
            is_exact: motion.is_exact,
            inputs: motion.inputs,
            rates: motion.rates,
            invariant: cases,
            stay,
            facts,
            progress,
            rows,
            goal,
            edges,
        };
        let is_decidable = location.goal.at_once.iter().all(|case| !case.is_relaxed);
        (is_decidable
            && location.inputs.iter().all(|input| {
                location.confines(space, input) || location.only_flows_read(space, input)
            }))
        .then_some(location)
    }

    /// Whether an input is within its bounds in every state, and not only while time passes.
    pub fn confines(&self, space: &Space, input: &Input) -> bool {
        let own =
            space.number(Linear::unknown(input.var)).and_then(|form| self.facts.bounds.get(&form));
        own.is_some_and(|own| input.bounds.closed().meet(own).as_ref() == Some(own))
    }

    fn only_flows_read(&self, space: &Space, input: &Input) -> bool {
        let reads = |row: &Row| row.iter().any(|(index, _)| *index == input.index);
        let conditions = self.edges.iter().map(|edge| &edge.condition).chain([&self.goal]);
        let mut forms =
            conditions.flat_map(|condition| &condition.at_once).flat_map(|case| case.bounds.keys());
        let assigns = |edge: &Edge| {
            edge.step.constraint.mentions(input.var)
                || edge.step.assignments.iter().any(|(_, value)| value.mentions(input.var))
        };
        !forms.any(|form| reads(&space.row(*form)))
            && !self.edges.iter().any(assigns)
            && !self.observed.iter().any(|(_, row)| reads(row))
    }

    pub fn input(&self, var: Var) -> Option<&Input> {
        self.inputs.iter().find(|input| input.var == var)
    }

    /// Each input's coordinate, and its radius about the middle of its bounds.
    pub fn radii(&self) -> Vec<(usize, f64)> {
        self.inputs.iter().map(|input| (input.index, input.bounds.hull().radius())).collect()
    }

    /// With the variables that bear on nothing, which a trace shows all the same.
    pub fn whole_flow(&self, space: &Space) -> Option<&LinearFlow> {
        if self.rates.keys().all(|var| space.is_relevant(*var)) {
            return Some(&self.flow);
        }
        self.whole_flow.get_or_init(|| LinearFlow::new(&self.rows)).as_ref()
    }

    /// The rate of a form. `None` if it reads an input, which may move at any rate.
    pub fn rate_of(&self, form: &Row) -> Option<Row> {
        let mut rate = BTreeMap::new();
        for &(index, factor) in form {
            if self.inputs.iter().any(|input| input.index == index) {
                return None;
            }
            for &(column, value) in &self.rows[index] {
                *rate.entry(column).or_insert(Interval::ZERO) += factor * value;
            }
        }
        Some(rate.into_iter().filter(|(_, value)| *value != Interval::ZERO).collect())
    }
}

/// The free inputs that nothing bounds where no time passes, as before the first step of an agent.
/// Only flows may read them, so any range will do. That of the next flow lets a witness go on.
fn waiting_inputs(space: &Space, key: &Key, facts: &Case) -> Vec<Input> {
    let system = &space.problem.system;
    let steps = system.steps(&key.0).unwrap_or_default();
    let next = steps.iter().find_map(|step| {
        let stay = system.stay(&step.target).ok()?;
        space.convex(&(&stay.invariant & &stay.flow.as_ref()?.throughout))
    });
    let input = |var: Var| {
        let form = space.number(Linear::unknown(var))?;
        let is_bounded = |bounds: &&Bounds| bounds.hull().is_bounded();
        let bounds = next.as_ref()?.bounds.get(&form).filter(is_bounded)?.clone();
        let index = space.coordinates.get_index_of(&var)?;
        facts.bounds.get(&form).filter(is_bounded).is_none().then_some(Input { var, index, bounds })
    };
    let free = system.variables().iter().filter(|known| known.role == Role::Input);
    free.filter(|known| space.is_relevant(known.var)).filter_map(|known| input(known.var)).collect()
}

#[derive(Default)]
struct Motion {
    rates: BTreeMap<Var, Term>,
    inputs: Vec<Input>,
    is_exact: bool,
}

impl Motion {
    /// `passing` holds while time passes.
    fn read(
        &mut self,
        space: &Space,
        flow: &Flow,
        (_, values): &Key,
        passing: &Case,
    ) -> Option<()> {
        self.rates.extend(flow.rates.iter().map(|(var, rate)| (*var, rate.assign(values))));
        self.rates.extend(space.problem.horizon.iter().map(|_| (time(), Term::one())));
        let constraint = flow.constraint.assign(values);
        for &var in
            flow.loose.iter().filter(|var| space.is_relevant(**var) && var.sort == Sort::Real)
        {
            let range = passing
                .bounds
                .get(&space.number(Linear::unknown(var))?)
                .filter(|range| range.hull().is_bounded());
            let (form, offset) = inclusion(var.rate(), &constraint)?;
            let is_rated = constraint.mentions(var.rate());
            let may_turn =
                form.terms().is_empty() && offset.hull().lo() < 0.0 && offset.hull().hi() > 0.0;
            let (input, bounds) = match range {
                Some(range) if may_turn => (var, range.clone()),
                _ if is_rated => (var.rate(), offset),
                _ => return None,
            };
            if input == var {
                self.is_exact &= !is_rated;
            } else {
                self.rates.insert(var, form.to_term() + Term::from(input));
            }
            self.inputs.push(Input {
                var: input,
                index: space.coordinates.get_index_of(&input)?,
                bounds,
            });
        }
        Some(())
    }
}
