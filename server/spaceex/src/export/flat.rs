//! The flat automaton of a core system.

use std::collections::BTreeSet;

use hybrid_core::{Control, Role, Stay, Step, StepKind, System, Type, Unsupported, Variable};
use hybrid_logic::{
    Budget, Expr, Formula, FormulaKind, Rational, Sort, Term, Var, Version, entails, is_satisfiable,
};
use indexmap::IndexSet;
use itertools::Itertools;

use super::formula::{cases, number, plain};

const MAX_LOCATIONS: usize = 20_000;
/// The most values of an integer that are written out, where it may take several.
const MAX_VALUES: usize = 64;

/// All formulas are plain.
#[derive(Default)]
pub(super) struct Flat {
    pub variables: Vec<Variable>,
    /// The inputs that SpaceEx's rule for uncontrolled variables describes.
    pub uncontrolled: BTreeSet<Var>,
    /// Counts the total time, where a time horizon would bound only each stay, or be inexact.
    pub clock: Option<Var>,
    pub locations: Vec<Location>,
    pub transitions: Vec<Transition>,
    pub starts: Vec<(usize, Formula)>,
    pub warnings: IndexSet<String>,
}

#[derive(Clone)]
pub(super) struct Location {
    pub name: String,
    pub invariant: Formula,
    pub flow: Formula,
    pub forbidden: Formula,
}

pub(super) struct Transition {
    pub source: usize,
    pub target: usize,
    pub label: Option<String>,
    pub is_asap: bool,
    pub guard: Formula,
    pub update: Formula,
    /// These take any next value.
    pub released: Vec<Var>,
}

pub(super) fn flatten(
    system: &dyn System,
    forbidden: &Formula,
    horizon: Option<&Rational>,
) -> Result<Flat, Unsupported> {
    let mut flat = Flat { variables: system.variables().to_vec(), ..Flat::default() };
    let mut controls = IndexSet::new();
    for start in system.starts()? {
        let stay = system.stay(&start.control)?;
        let values =
            flat.variables.iter().filter(|known| !stay.definitions.contains_key(&known.var));
        let condition = flat.enumerated(
            &start.condition,
            values.map(|known| known.var).collect(),
            "start with",
        )?;
        flat.starts
            .push((controls.insert_full(start.control).0, plain(&(condition & defined(&stay)))?));
    }
    let mut steps = Vec::new();
    let mut source = 0;
    while let Some(control) = controls.get_index(source) {
        for step in system.steps(control)?.iter() {
            steps.push((source, controls.insert_full(step.target.clone()).0, step.clone()));
        }
        if controls.len() > MAX_LOCATIONS {
            return Err(Unsupported(format!(
                "as one automaton, the system has more than {MAX_LOCATIONS} locations"
            )));
        }
        source += 1;
    }
    let stays: Vec<_> =
        controls.iter().map(|control: &Control| system.stay(control)).try_collect()?;
    flat.find_uncontrolled(&stays.iter().map(|stay| &**stay).collect_vec(), &steps);
    for stay in &stays {
        flat.add_location(stay, forbidden)?;
    }
    for (source, target, step) in &steps {
        flat.add_step(*source, *target, step, &stays[*target])?;
    }
    for (index, stay) in stays.iter().enumerate() {
        flat.restrict_time(index, stay)?;
    }
    let needs_clock =
        |horizon: &&Rational| !flat.transitions.is_empty() || !is_positive_decimal(horizon);
    if let Some(horizon) = horizon.filter(needs_clock) {
        flat.count_time(horizon);
    }
    if flat.transitions.iter().any(|one| one.is_asap) {
        flat.warnings.insert("urgency is written as `asap`, which SpaceEx 0.9.8b ignores".into());
    }
    let has_cases = |formula: &Formula| {
        formula.conjuncts().iter().any(|part| matches!(part.kind(), FormulaKind::Or(_)))
    };
    if let Some(at) =
        flat.locations.iter().find(|at| has_cases(&at.invariant) || has_cases(&at.flow))
    {
        flat.warnings.insert(format!(
            "the invariant or flow of `{}` has cases, written with `|`, which SpaceEx itself does not accept there",
            at.name
        ));
    }
    Ok(flat)
}

/// Whether it can be a `time-horizon`.
pub(super) fn is_positive_decimal(number: &Rational) -> bool {
    number.is_positive() && number.decimals().is_some()
}

fn defined(stay: &Stay) -> Formula {
    Formula::all(stay.definitions.iter().map(|(var, value)| Expr::from(*var).equals(value)))
}

impl Flat {
    /// Real inputs that only the environment changes, within one range.
    fn find_uncontrolled(&mut self, stays: &[&Stay], steps: &[(usize, usize, Step)]) {
        let is_input = |known: &&Variable| known.role == Role::Input && known.ty == Type::Real;
        let inputs: BTreeSet<Var> =
            self.variables.iter().filter(is_input).map(|known| known.var).collect();
        let is_fixed = |var: Var| {
            inputs.contains(&var)
                || self
                    .variables
                    .iter()
                    .any(|known| known.var == var && known.role == Role::Constant)
        };
        let range = |stay: &&Stay| {
            let parts = stay
                .invariant
                .conjuncts()
                .iter()
                .filter(|part| part.mentions_any(|var| inputs.contains(&var)));
            Formula::all(parts.cloned())
        };
        let has_one_range = stays
            .iter()
            .map(range)
            .all_equal_value()
            .is_ok_and(|range| range.variables().into_iter().all(is_fixed));
        let (outer, inner): (Vec<_>, Vec<_>) = steps
            .iter()
            .map(|(.., step)| step)
            .partition(|step| step.kind == StepKind::Environment);
        let is_left_alone =
            inner.iter().all(|step| step.chosen.iter().all(|var| !inputs.contains(var)));
        if has_one_range && is_left_alone && outer.len() == stays.len() {
            self.uncontrolled = inputs;
        }
    }

    fn add_location(&mut self, stay: &Stay, forbidden: &Formula) -> Result<(), Unsupported> {
        let flow = stay.flow.as_ref().map_or(false.into(), |flow| {
            let has_rate = |known: &&Variable| {
                known.role != Role::Constant
                    && !flow.loose.contains(&known.var)
                    && !stay.definitions.contains_key(&known.var)
            };
            let rates = self
                .variables
                .iter()
                .filter(has_rate)
                .map(|known| number(known.var.rate()).equals(&flow.rate_of(known.var)));
            Formula::all(rates) & &flow.constraint
        });
        let leaves = stay.places.iter().filter(|place| {
            !stay.places.iter().any(|inner| inner.starts_with(&format!("{place}.")))
        });
        let name = leaves.filter_map(|place| place.rsplit('.').next()).join("_");
        self.locations.push(Location {
            name: if name.is_empty() { "running".into() } else { name },
            invariant: plain(&defined(stay))? & without_equations(&plain(&stay.invariant)?),
            flow: plain(&flow)?,
            forbidden: if stay.judged { plain(&stay.meaning(forbidden))? } else { false.into() },
        });
        Ok(())
    }

    fn add_step(
        &mut self,
        source: usize,
        target: usize,
        step: &Step,
        after: &Stay,
    ) -> Result<(), Unsupported> {
        if step.kind == StepKind::Environment
            && step.chosen.iter().all(|var| self.uncontrolled.contains(var))
        {
            return Ok(());
        }
        let next = step.chosen.iter().map(|var| var.next()).collect();
        let relation = self.enumerated(&(&step.guard & &step.constraint), next, "be set to")?;
        let outputs = after
            .definitions
            .iter()
            .map(|(var, value)| (*var, value.replace_vars(|read| Some(step.next_value(read)))));
        let values = step
            .assignments
            .iter()
            .cloned()
            .chain(outputs)
            .map(|(var, value)| Expr::from(var.next()).equals(&value));
        let cases = cases(&plain(&(relation & Formula::all(values)))?)?;
        let is_possible = |case: &&Formula| {
            cases.len() == 1
                || case.is_partial()
                || is_satisfiable(case, &Budget::default()) != Some(false)
        };
        for case in cases.iter().filter(is_possible) {
            let (update, guard): (Vec<_>, Vec<_>) = case
                .conjuncts()
                .iter()
                .cloned()
                .partition(|part| part.mentions_any(|var| var.version == Version::Next));
            let is_released = |var: &&Var| {
                !case.mentions_any(|next| next.name == var.name && next.version == Version::Next)
                    && !self.uncontrolled.contains(var)
            };
            self.transitions.push(Transition {
                label: if let StepKind::Action(action) = step.kind {
                    Some(action.to_string())
                } else {
                    None
                },
                update: Formula::all(update),
                released: step.chosen.iter().filter(is_released).copied().collect(),
                ..Transition::silent(source, target, Formula::all(guard))
            });
        }
        Ok(())
    }

    fn restrict_time(&mut self, index: usize, stay: &Stay) -> Result<(), Unsupported> {
        let Some(flow) = &stay.flow else { return Ok(()) };
        let mut moving = index;
        if entails(&stay.invariant, &flow.throughout, &Budget::default()) != Some(true) {
            let mut twin = self.locations[index].clone();
            twin.name += "_moving";
            twin.invariant = twin.invariant & without_equations(&plain(&flow.throughout)?);
            self.locations[index].flow = false.into();
            moving = self.locations.len();
            self.locations.push(twin);
            self.transitions.extend(
                [(index, moving), (moving, index)]
                    .map(|(from, to)| Transition::silent(from, to, true.into())),
            );
        }
        for guard in cases(&plain(&!&flow.before_end)?)? {
            self.transitions
                .push(Transition { is_asap: true, ..Transition::silent(moving, moving, guard) });
        }
        Ok(())
    }

    fn count_time(&mut self, horizon: &Rational) {
        // No variable of a model has a blank in its name.
        let clock = Var::real("total time");
        for at in &mut self.locations {
            at.invariant = &at.invariant & number(clock).at_most(&horizon.clone().into());
            at.flow = &at.flow & number(clock.rate()).equals(&Term::one());
        }
        for (_, condition) in &mut self.starts {
            *condition = &*condition & number(clock).equals(&Term::zero());
        }
        self.clock = Some(clock);
    }

    /// Adds to a condition the values that each of the integers and truth values among `vars` can have.
    fn enumerated(
        &self,
        condition: &Formula,
        vars: Vec<Var>,
        how: &str,
    ) -> Result<Formula, Unsupported> {
        let mut result = condition.clone();
        for var in vars.into_iter().filter(|var| var.sort != Sort::Real) {
            if var.sort == Sort::Bool {
                let is_set = |part: &Formula| *part == var.into() || *part == !Formula::from(var);
                if !condition.conjuncts().iter().any(is_set) {
                    result = result
                        & (number(var).equals(&Term::zero()) | number(var).equals(&Term::one()));
                }
                continue;
            }
            let mut values: Vec<Formula> = Vec::new();
            loop {
                let others = condition & !Formula::any(values.iter().cloned());
                let value = match hybrid_logic::satisfy(&others, &Budget::default()) {
                    hybrid_logic::Answer::Unsat => break,
                    answer => {
                        answer.example().and_then(|values| values.get(&var)?.as_number().cloned())
                    }
                };
                let value = value.filter(|_| values.len() < MAX_VALUES).ok_or_else(|| {
                    let name = var.name;
                    Unsupported(format!("SpaceEx has no integers, and `{name}` can {how} more than {MAX_VALUES} values"))
                })?;
                values.push(Term::from(var).equals(&value.into()));
            }
            result = result & Formula::any(values);
        }
        Ok(result)
    }
}

/// An equation in an invariant would be read as a definition, which no jump can violate.
fn without_equations(invariant: &Formula) -> Formula {
    Formula::all(invariant.conjuncts().iter().map(|part| match part.kind() {
        FormulaKind::Compare(left, hybrid_logic::Relation::Eq, right) => {
            left.at_least(right) & left.at_most(right)
        }
        _ => part.clone(),
    }))
}

impl Transition {
    fn silent(source: usize, target: usize, guard: Formula) -> Self {
        Self {
            source,
            target,
            label: None,
            is_asap: false,
            guard,
            update: true.into(),
            released: Vec::new(),
        }
    }
}
