//! Follows a hidden clock that drifts by the two ends of the range that it may be in.
//!
//! The specification would have to pick the clock's rate before the design shows which one fits. With
//! the ends in its place it has the same traces and no choice (Henzinger, Kopke, Puri and Varaiya,
//! "What's decidable about hybrid automata?"). The clock itself stands for the lower end.

use std::collections::BTreeMap;
use std::sync::Arc;

use hybrid_core::outline::{self, Expansion};
use hybrid_core::{Control, NumberBounds, Start, Stay, Step, System, Unsupported, Variable};
use hybrid_logic::{Formula, Term, Var};
use indexmap::IndexSet;

const MOST_CONTROLS: usize = 500;

struct Ranged {
    variables: Vec<Variable>,
    starts: Vec<Start>,
    controls: BTreeMap<Control, Expansion>,
}

/// The system with each drifting clock among its private variables replaced, where that is exact.
pub(super) fn without_drift(system: Arc<dyn System>) -> Arc<dyn System> {
    let starts = system.starts().unwrap_or_default();
    let flows = starts.iter().filter_map(|start| system.stay(&start.control).ok()?.flow.clone());
    let loose: IndexSet<Var> = flows.flat_map(|flow| flow.loose).collect();
    let clocks = system.variables().iter().filter(|it| !it.is_visible() && loose.contains(&it.var));
    Vec::from_iter(clocks.cloned()).iter().fold(system, |system, clock| {
        Ranged::new(&system, clock).map_or(system, |ranged| Arc::new(ranged))
    })
}

impl Ranged {
    fn new(original: &Arc<dyn System>, clock: &Variable) -> Option<Self> {
        let ends = [clock.var, Var::real(format!("the most that {} can be", clock.var))];
        let upper = Variable { var: ends[1], name: ends[1].name, initial: None, ..clock.clone() };
        let start = |start: Start| {
            let NumberBounds { lower, upper, mut rest } =
                NumberBounds::of(clock.var, &start.condition)?;
            let (lower, upper) = (Term::from(lower?), Term::from(upper?));
            rest.extend([Term::from(ends[0]).equals(&lower), Term::from(ends[1]).equals(&upper)]);
            Some(Start { condition: Formula::all(rest) & lower.at_most(&upper), ..start })
        };
        let starts: Vec<_> =
            original.starts().ok()?.into_iter().map(start).collect::<Option<_>>()?;
        let mut controls = BTreeMap::new();
        for control in outline::controls(&**original, MOST_CONTROLS).ok()? {
            let (stay, steps) = (original.stay(&control).ok()?, original.steps(&control).ok()?);
            let steps =
                steps.iter().map(|it| ranged_step(ends, &stay, it)).collect::<Option<_>>()?;
            controls.insert(control, (Arc::new(ranged_stay(ends, &stay)?), steps));
        }
        let variables = original.variables().iter().cloned().chain([upper]).collect();
        Some(Self { variables, starts, controls })
    }

    fn expansion(&self, control: &Control) -> Result<&Expansion, Unsupported> {
        self.controls.get(control).ok_or_else(|| Unsupported("no edge leads there".into()))
    }
}

/// The clock must never run backward, and only the invariant may read it, for an upper bound. Then
/// it can stay within that bound exactly if its lower end does.
fn ranged_stay([lower, upper]: [Var; 2], stay: &Stay) -> Option<Stay> {
    let is_read =
        stay.definitions.iter().any(|(var, value)| *var == lower || value.mentions(lower));
    (!is_read && NumberBounds::of(lower, &stay.invariant)?.lower.is_none()).then_some(())?;
    let Some(mut flow) = stay.flow.clone() else { return Some(stay.clone()) };
    let conditions = [&flow.constraint, &flow.throughout, &flow.before_end];
    let is_read = conditions.iter().any(|it| it.mentions(lower))
        || flow.rates.iter().any(|(_, rate)| rate.mentions(lower));
    let rates = NumberBounds::of(lower.rate(), &flow.constraint).filter(|_| !is_read)?;
    let [slow, fast] = match flow.rate_of(lower).as_constant() {
        Some(rate) => [rate.clone(), rate.clone()],
        None => [rates.lower?, rates.upper?],
    };
    (!slow.is_negative() && slow <= fast).then_some(())?;
    flow.loose.retain(|var| *var != lower);
    flow.rates.retain(|(var, _)| *var != lower);
    let moving = [(lower, slow), (upper, fast)].into_iter().filter(|(_, rate)| !rate.is_zero());
    flow.rates.extend(moving.map(|(var, rate)| (var, rate.into())));
    flow.constraint = Formula::all(rates.rest);
    Some(Stay { flow: Some(flow), ..stay.clone() })
}

fn ranged_step([lower, upper]: [Var; 2], source: &Stay, step: &Step) -> Option<Step> {
    let is_read = step.assignments.iter().any(|(_, value)| value.mentions(lower))
        || step.constraint.mentions(lower);
    (!is_read && !step.chosen.contains(&lower)).then_some(())?;
    let guard = NumberBounds::of(lower, &step.guard)?;
    let ceiling =
        guard.upper.iter().cloned().chain(NumberBounds::of(lower, &source.invariant)?.upper).min();
    let (floor, ceiling) = (guard.lower.map(Term::from), ceiling.map(Term::from));
    let mut conditions = guard.rest;
    conditions.extend(floor.iter().map(|floor| Term::from(upper).at_least(floor)));
    conditions.extend(guard.upper.map(|bound| Term::from(lower).at_most(&bound.into())));
    conditions.extend(floor.iter().zip(&ceiling).map(|(floor, ceiling)| floor.at_most(ceiling)));
    let mut assignments = step.assignments.clone();
    match step.assignments.iter().find(|(var, _)| *var == lower) {
        Some((_, value)) => assignments.push((upper, value.clone())),
        None => {
            assignments.extend(floor.map(|it| (lower, Term::from(lower).max(it).into())));
            assignments.extend(ceiling.map(|it| (upper, Term::from(upper).min(it).into())));
        }
    }
    Some(Step { guard: Formula::all(conditions), assignments, ..step.clone() })
}

impl System for Ranged {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        Ok(self.starts.clone())
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        Ok(self.expansion(control)?.0.clone())
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        Ok(self.expansion(control)?.1.clone())
    }
}
