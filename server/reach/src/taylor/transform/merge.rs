//! Merges controls that touch, and whose rates agree where they do, into one with `max` in its rates.
//!
//! Saturation is often written so. A run may then go back and forth at a border without end, and a
//! set that lies across one is cut into ever more parts, though the flow is continuous there.
//! The merged system has every run of the original, with the steps inside a group left out.

use std::sync::Arc;

use hybrid_core::{
    Control, Flow, Query, Start, Stay, Step, System, Transform, Unsupported, place_var,
};
use hybrid_logic::{
    Budget, Expr, Formula, FormulaKind, Hazard, Relation, Term, Var, entails, is_valid,
};
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::analysis::algebra::{closure, conjuncts_where, free_of, normalised, spread};
use crate::analysis::cone::{controls, slots};
use crate::taylor::tuning::MERGING_WORK;

/// For each control that is merged, its group.
struct Merged(FxHashMap<Control, Arc<Group>>);

struct Group {
    /// Each member, with what its invariant adds to the group's. The first stands for all.
    members: IndexMap<Control, Formula>,
    stay: Arc<Stay>,
}

pub fn merge(query: &Query) -> Query {
    let groups = groups(query).filter(|groups| !groups.is_empty());
    groups.map_or_else(|| query.clone(), |groups| query.transformed(Merged(groups)))
}

fn groups(query: &Query) -> Option<FxHashMap<Control, Arc<Group>>> {
    let (system, starts) = (&*query.system, query.system.starts().ok()?);
    let always = std::cell::LazyCell::new(|| {
        let (shared, _) = factored(starts.iter().map(|start| &start.condition));
        let slots = slots(query, &starts);
        free_of(&shared, |var| !slots.iter().any(|slot| slot.var == var && !slot.changes))
    });
    let (mut groups, mut placed) = (FxHashMap::default(), IndexSet::new());
    for first in controls(query)? {
        // A breadth-first tree of the controls that touch.
        let (root, mut parents) = (placed.len(), Vec::new());
        placed.insert(first);
        for parent in 0.. {
            let Some(member) = placed.get_index(root + parent).cloned() else { break };
            for step in system.steps(&member).ok()?.iter().filter(|step| changes_nothing(step)) {
                if !placed.contains(&step.target) && touch(system, &member, &step.target)? {
                    placed.insert(step.target.clone());
                    parents.push(parent);
                }
            }
        }
        if !parents.is_empty()
            && let Some(group) =
                Group::new(query, placed[root..].iter().collect(), &parents, &always)
        {
            groups.extend(group.members.keys().map(|member| (member.clone(), group.clone())));
        }
    }
    Some(groups)
}

fn changes_nothing(step: &Step) -> bool {
    step.chosen.is_empty() && step.assignments.iter().all(|(var, value)| *value == Expr::from(*var))
}

/// The states from which time passes.
fn region(stay: &Stay) -> Formula {
    Formula::any(stay.flow.iter().map(|flow| &stay.invariant & &flow.throughout & &flow.before_end))
}

/// Whether a step leads back, and time passes in the two on opposite sides of some surface.
fn touch(system: &dyn System, from: &Control, to: &Control) -> Option<bool> {
    if !system.steps(to).ok()?.iter().any(|step| step.target == *from && changes_nothing(step)) {
        return Some(false);
    }
    let side = |part: &Formula| {
        let FormulaKind::Compare(left, relation, right) = part.kind() else { return None };
        let (surface, flipped) = normalised(&spread(&(left - right)));
        Some((surface, matches!(relation, Relation::Lt | Relation::Le) != flipped))
    };
    let (own, other) = (region(&*system.stay(from).ok()?), region(&*system.stay(to).ok()?));
    let others = Vec::from_iter(other.conjuncts().iter().filter_map(side));
    Some(own.conjuncts().iter().filter_map(side).any(|(it, side)| others.contains(&(it, !side))))
}

/// The conjuncts that all the formulas have, and what each has besides.
fn factored<'a>(formulas: impl Iterator<Item = &'a Formula> + Clone) -> (Formula, Vec<Formula>) {
    let is_shared = |part: &Formula| formulas.clone().all(|it| it.conjuncts().contains(part));
    let shared = Formula::all(formulas.clone().take(1).map(|it| conjuncts_where(it, is_shared)));
    (shared, formulas.clone().map(|it| conjuncts_where(it, |part| !is_shared(part))).collect())
}

/// One term that equals each of `terms` in its region: the first, plus each difference between
/// neighbours wherever it has the sign that it has in the later of the two.
fn blended(terms: &[Term], regions: &[Formula], parents: &[usize]) -> Option<Term> {
    let (zero, budget) = (Term::zero(), Budget::new(MERGING_WORK));
    let holds = |member: usize, claim| entails(&regions[member], &claim, &budget) == Some(true);
    // What the blend comes to in each region.
    let mut values = vec![terms[0].polynomial(); terms.len()];
    let (mut blend, mut seen) = (terms[0].clone(), IndexSet::new());
    for (member, &parent) in (1..).zip(parents) {
        let difference = &terms[member] - &terms[parent];
        let (gap, expanded) = (spread(&difference).to_term(), difference.polynomial());
        if expanded.to_term().is_zero() || !seen.insert(expanded.clone()) {
            continue;
        }
        let rises = holds(member, gap.at_least(&zero));
        let rise = if rises { gap.clone() } else { -&gap };
        for other in (0..terms.len()).filter(|&other| !holds(other, rise.at_most(&zero))) {
            holds(other, rise.at_least(&zero)).then_some(())?;
            values[other] = &values[other] + &expanded;
        }
        blend = blend + if rises { gap.max(zero.clone()) } else { gap.min(zero.clone()) };
    }
    values.iter().zip(terms).all(|(value, term)| *value == term.polynomial()).then_some(blend)
}

impl Group {
    /// Each member but the first touches the one that `parents` gives. `always` holds in every state.
    fn new(
        query: &Query,
        members: Vec<&Control>,
        parents: &[usize],
        always: &Formula,
    ) -> Option<Arc<Self>> {
        let stays: Vec<_> =
            members.iter().map(|it| query.system.stay(it).ok()).collect::<Option<_>>()?;
        let flows: Vec<&Flow> =
            stays.iter().map(|stay| stay.flow.as_ref()).collect::<Option<_>>()?;
        let places = stays.iter().flat_map(|stay| stay.places.clone()).unique();
        let (places, dropped): (Vec<_>, Vec<_>) =
            places.partition(|place| stays.iter().all(|stay| stay.places.contains(place)));
        let regions = Vec::from_iter(stays.iter().map(|stay| region(stay)));
        // A border such as `1 / gain` may be written in only some of the members.
        let is_possible =
            |it: &Hazard| entails(always, &!&it.undefined_when, &Budget::default()) != Some(true);
        let hazards = stays.iter().map(|stay| stay.hazards().into_iter().filter(is_possible));
        let mut outputs = stays.iter().map(|it| (it.judged, it.definitions.keys().collect_vec()));
        let are_alike = outputs.all_equal()
            && flows.iter().map(|flow| (&flow.loose, &flow.constraint)).all_equal()
            && hazards.map(IndexSet::<_>::from_iter).all_equal()
            && !dropped.iter().any(|&place| query.goal.mentions(place_var(place)))
            && is_valid(&closure(&Formula::any(factored(regions.iter()).1)), &Budget::default())?;
        are_alike.then_some(())?;

        let regions = Vec::from_iter(regions.iter().map(|region| always & region));
        let mut flow = Flow { rates: Vec::new(), ..flows[0].clone() };
        for var in flows.iter().flat_map(|flow| &flow.rates).map(|(var, _)| *var).unique() {
            let rates = Vec::from_iter(flows.iter().map(|flow| flow.rate_of(var)));
            flow.rates.push((var, blended(&rates, &regions, parents)?));
        }
        flow.throughout = factored(flows.iter().map(|flow| &flow.throughout)).0;
        flow.before_end = factored(flows.iter().map(|flow| &flow.before_end)).0;
        let (invariant, own) = factored(stays.iter().map(|stay| &stay.invariant));
        let mut stay = Stay { places, invariant, flow: Some(flow), ..(*stays[0]).clone() };
        let invariants = Vec::from_iter(stays.iter().map(|stay| always & &stay.invariant));
        for (&var, value) in &mut stay.definitions {
            let values = stays.iter().map(|stay| stay.value_of(var));
            let is_read = query.goal.mentions(var) || query.observed.contains(&var);
            if is_read && !values.clone().all_equal() {
                let terms = values.map(|it| it.as_term().cloned()).collect::<Option<Vec<_>>>()?;
                *value = blended(&terms, &invariants, parents)?.into();
            }
        }
        let members = members.into_iter().cloned().zip(own).collect();
        Some(Arc::new(Self { members, stay: stay.into() }))
    }
}

impl Merged {
    /// The members of a control's group, or the control alone.
    fn members(&self, control: &Control) -> IndexMap<Control, Formula> {
        let alone = || [(control.clone(), true.into())].into();
        self.0.get(control).map_or_else(alone, |group| group.members.clone())
    }

    fn representative(&self, control: &Control) -> Control {
        self.0.get(control).and_then(|group| group.members.keys().next()).unwrap_or(control).clone()
    }
}

impl Transform for Merged {
    /// Where all members of a group start alike, the start need not be cut at their borders.
    fn starts(&self, original: &dyn System) -> Result<Vec<Start>, Unsupported> {
        let starts = original.starts()?;
        let uncut = |Start { control, condition }: &Start| {
            let own = self.0.get(control)?.members[control].conjuncts();
            Some(conjuncts_where(condition, |part| !own.contains(part)))
        };
        let merged = starts.iter().map(|start| {
            let whole = uncut(start).filter(|whole| {
                let alike = starts.iter().filter(|other| uncut(other).as_ref() == Some(whole));
                let alike = Vec::from_iter(alike.map(|other| &other.control));
                self.members(&start.control).keys().all(|member| alike.contains(&member))
            });
            (self.representative(&start.control), whole.unwrap_or_else(|| start.condition.clone()))
        });
        Ok(merged.unique().map(|(control, condition)| Start { control, condition }).collect())
    }

    fn stay(&self, original: &dyn System, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        self.0.get(control).map_or_else(|| original.stay(control), |group| Ok(group.stay.clone()))
    }

    /// A step that only some members have is confined to their invariants.
    fn steps(&self, original: &dyn System, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        let (members, mut steps) = (self.members(control), IndexMap::new());
        for (index, member) in members.keys().enumerate() {
            for step in original.steps(member)?.iter() {
                let step = Step { target: self.representative(&step.target), ..step.clone() };
                let Step { guard, assignments, chosen, constraint, target, .. } = step.clone();
                let effect = steps.entry((guard, assignments, chosen, constraint, target));
                effect.or_insert((step, IndexSet::new())).1.insert(index);
            }
        }
        let confined = steps.into_values().map(|(step, owners)| {
            let within = Formula::any(owners.iter().map(|&owner| members[owner].clone()));
            let within = Formula::all((owners.len() < members.len()).then_some(within));
            Step { guard: within & &step.guard, ..step }
        });
        Ok(confined.collect())
    }

    fn idle(&self, original: &dyn System, control: &Control) -> Vec<Var> {
        let each = Vec::from_iter(self.members(control).keys().map(|member| original.idle(member)));
        each[0].iter().copied().filter(|var| each.iter().all(|idle| idle.contains(var))).collect()
    }
}
