//! Fuses locations that touch, and whose rates agree where they do, into one with `max` in its rates.
//!
//! Saturation is often written so. A run may then go back and forth at a border without end, and a
//! set that lies across one is cut into ever more parts, though the flow is continuous there.
//! The fused system has every run of the original, with the steps inside a group left out.

use std::sync::Arc;

use hybrid_core::{
    Control, Flow, Query, Start, Stay, Step, System, Unsupported, Variable, place_var,
};
use hybrid_logic::{Budget, Expr, Formula, FormulaKind, Relation, Term, Var, entails, is_valid};
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::analysis::algebra::{closure, normalised, spread};
use crate::analysis::cone::{controls, slots};

struct Fused {
    original: Arc<dyn System>,
    /// For each member of a group, the group's index.
    group_of: FxHashMap<Control, usize>,
    groups: Vec<Group>,
}

struct Group {
    /// The first stands for all.
    members: Vec<Control>,
    /// For each member, what its invariant adds to the group's.
    own_invariants: Vec<Formula>,
    stay: Arc<Stay>,
}

/// The problem with all that can be fused, fused.
pub fn fuse(problem: &Query) -> Query {
    let fused = groups(problem).filter(|groups| !groups.is_empty()).map(|groups| {
        let members = groups.iter().enumerate().flat_map(|(index, group)| {
            group.members.iter().map(move |member| (member.clone(), index))
        });
        let system = Arc::new(Fused {
            original: problem.system.clone(),
            group_of: members.collect(),
            groups,
        });
        Query { system, ..problem.clone() }
    });
    fused.unwrap_or_else(|| problem.clone())
}

fn groups(problem: &Query) -> Option<Vec<Group>> {
    let (system, starts) = (&*problem.system, problem.system.starts().ok()?);
    let given = std::cell::LazyCell::new(|| {
        let fixed = Vec::from_iter(
            slots(problem, &starts).into_iter().filter(|slot| !slot.changes).map(|slot| slot.var),
        );
        let (shared, _) = factored(&Vec::from_iter(starts.iter().map(|start| &start.condition)));
        Formula::all(
            shared
                .conjuncts()
                .iter()
                .filter(|part| !part.mentions_any(|var| !fixed.contains(&var)))
                .cloned(),
        )
    });
    let (mut groups, mut placed) = (Vec::new(), IndexSet::new());
    for first in controls(problem)? {
        let mut done = placed.len();
        let (begin, mut parents) = (done, Vec::new());
        placed.insert(first);
        while let Some(member) = placed.get_index(done).cloned() {
            for step in system.steps(&member).ok()?.iter().filter(|step| changes_nothing(step)) {
                if !placed.contains(&step.target) && touch(system, &member, &step.target)? {
                    placed.insert(step.target.clone());
                    parents.push(done - begin);
                }
            }
            done += 1;
        }
        if !parents.is_empty() {
            groups.extend(Group::new(
                problem,
                placed[begin..].iter().cloned().collect(),
                &parents,
                &given,
            ));
        }
    }
    Some(groups)
}

fn changes_nothing(step: &Step) -> bool {
    step.chosen.is_empty() && step.assignments.iter().all(|(var, value)| *value == Expr::from(*var))
}

fn region(stay: &Stay) -> Formula {
    stay.flow
        .as_ref()
        .map_or(false.into(), |flow| &stay.invariant & &flow.throughout & &flow.before_end)
}

/// Whether a step leads back, and time passes in the two on opposite sides of some surface.
fn touch(system: &dyn System, from: &Control, to: &Control) -> Option<bool> {
    let sides = |control: &Control| {
        let side = |part: &Formula| {
            let FormulaKind::Compare(left, relation, right) = part.kind() else { return None };
            let (surface, flipped) = normalised(&spread(&(left - right)));
            Some((surface, matches!(relation, Relation::Lt | Relation::Le) != flipped))
        };
        Some(Vec::from_iter(
            region(&*system.stay(control).ok()?).conjuncts().iter().filter_map(side),
        ))
    };
    if !system.steps(to).ok()?.iter().any(|step| step.target == *from && changes_nothing(step)) {
        return Some(false);
    }
    let others = sides(to)?;
    Some(sides(from)?.into_iter().any(|(surface, side)| others.contains(&(surface, !side))))
}

/// The conjuncts that all the formulas have, and what each has besides.
fn factored(formulas: &[&Formula]) -> (Formula, Vec<Formula>) {
    let is_shared =
        |part: &&Formula| formulas.iter().all(|formula| formula.conjuncts().contains(part));
    let shared = formulas.iter().take(1).flat_map(|first| first.conjuncts()).filter(is_shared);
    let own = |formula: &&Formula| {
        Formula::all(formula.conjuncts().iter().filter(|part| !is_shared(part)).cloned())
    };
    (Formula::all(shared.cloned()), formulas.iter().map(own).collect())
}

/// One term that equals each of `terms` in its region: the first, plus each difference between
/// neighbours wherever it has the sign that it has in the later of the two.
fn blended(terms: &[Term], regions: &[Formula], parents: &[usize]) -> Option<Term> {
    let (zero, budget) = (Term::zero(), Budget::new(2_000_000));
    let is_shown =
        |member: usize, claim: Formula| entails(&regions[member], &claim, &budget) == Some(true);
    let (mut blend, mut values, mut seen) =
        (terms[0].clone(), vec![terms[0].polynomial(); terms.len()], Vec::new());
    for (member, &parent) in (1..).zip(parents) {
        let (gap, expanded) = (
            spread(&(&terms[member] - &terms[parent])).to_term(),
            (&terms[member] - &terms[parent]).polynomial(),
        );
        if expanded.to_term().is_zero() || seen.contains(&expanded) {
            continue;
        }
        let rises = is_shown(member, gap.at_least(&zero));
        let rise = if rises { gap.clone() } else { -&gap };
        for (other, value) in values.iter_mut().enumerate() {
            if !is_shown(other, rise.at_most(&zero)) {
                is_shown(other, rise.at_least(&zero)).then_some(())?;
                *value = &*value + &expanded;
            }
        }
        blend = blend + if rises { gap.max(zero.clone()) } else { gap.min(zero.clone()) };
        seen.push(expanded);
    }
    values.iter().zip(terms).all(|(value, term)| *value == term.polynomial()).then_some(blend)
}

impl Group {
    /// Each member but the first touches the one that `parents` gives. `given` always holds.
    fn new(
        problem: &Query,
        members: Vec<Control>,
        parents: &[usize],
        given: &Formula,
    ) -> Option<Self> {
        let stays: Vec<_> =
            members.iter().map(|member| problem.system.stay(member).ok()).collect::<Option<_>>()?;
        let flows: Vec<&Flow> =
            stays.iter().map(|stay| stay.flow.as_ref()).collect::<Option<_>>()?;
        let (common, passing): (Vec<_>, Vec<_>) =
            (stays.iter().flat_map(|stay| &stay.places).unique())
                .partition(|place| stays.iter().all(|stay| stay.places.contains(place)));
        let regions = Vec::from_iter(stays.iter().map(|stay| region(stay)));
        let (_, own_regions) = factored(&Vec::from_iter(&regions));
        // A border such as `1 / gain` may be written in only some of the members.
        let hazards = |stay: &Arc<Stay>| {
            let possible = stay.hazards().into_iter().filter(|hazard| {
                entails(given, &!&hazard.undefined_when, &Budget::default()) != Some(true)
            });
            IndexSet::<_>::from_iter(possible)
        };
        let are_alike = stays
            .iter()
            .map(|stay| (stay.judged, Vec::from_iter(stay.definitions.keys())))
            .all_equal()
            && flows.iter().map(|flow| (&flow.loose, &flow.constraint)).all_equal()
            && stays.iter().map(hazards).all_equal()
            && !passing.iter().any(|&&place| problem.goal.mentions(place_var(place)))
            && is_valid(&closure(&Formula::any(own_regions)), &Budget::default()) == Some(true);
        are_alike.then_some(())?;

        let regions = Vec::from_iter(regions.iter().map(|region| given & region));
        let rate = |&var: &Var| {
            Some((
                var,
                blended(
                    &Vec::from_iter(flows.iter().map(|flow| flow.rate_of(var))),
                    &regions,
                    parents,
                )?,
            ))
        };
        let rates = flows
            .iter()
            .flat_map(|flow| &flow.rates)
            .map(|(var, _)| var)
            .unique()
            .map(rate)
            .collect::<Option<_>>()?;
        let mut definitions = stays[0].definitions.clone();
        let invariants = Vec::from_iter(stays.iter().map(|stay| given & &stay.invariant));
        for (&var, value) in &mut definitions {
            let is_read = problem.goal.mentions(var) || problem.observed.contains(&var);
            if is_read && !stays.iter().map(|stay| stay.value_of(var)).all_equal() {
                let terms: Vec<_> = stays
                    .iter()
                    .map(|stay| stay.value_of(var).as_term().cloned())
                    .collect::<Option<_>>()?;
                *value = blended(&terms, &invariants, parents)?.into();
            }
        }
        let shared = |part: fn(&Flow) -> &Formula| {
            factored(&Vec::from_iter(flows.iter().map(|flow| part(flow)))).0
        };
        let flow = Flow {
            rates,
            throughout: shared(|flow| &flow.throughout),
            before_end: shared(|flow| &flow.before_end),
            ..flows[0].clone()
        };
        let (invariant, own_invariants) =
            factored(&Vec::from_iter(stays.iter().map(|stay| &stay.invariant)));
        let places = common.into_iter().copied().collect();
        let stay = Arc::new(Stay {
            places,
            judged: stays[0].judged,
            invariant,
            definitions,
            flow: Some(flow),
        });
        Some(Self { members, own_invariants, stay })
    }
}

impl Fused {
    fn group(&self, control: &Control) -> Option<&Group> {
        self.group_of.get(control).map(|&index| &self.groups[index])
    }

    fn representative(&self, control: &Control) -> Control {
        self.group(control).map_or(control, |group| &group.members[0]).clone()
    }
}

impl System for Fused {
    fn variables(&self) -> &[Variable] {
        self.original.variables()
    }

    /// Where all members of a group start alike, the start need not be cut at their borders.
    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        let starts = self.original.starts()?;
        let uncut = |start: &Start| {
            let group = self.group(&start.control)?;
            let own = &group.own_invariants
                [group.members.iter().position(|member| *member == start.control)?];
            Some(Formula::all(
                start
                    .condition
                    .conjuncts()
                    .iter()
                    .filter(|part| !own.conjuncts().contains(part))
                    .cloned(),
            ))
        };
        let fused = |start: &Start| {
            let (control, whole) = (self.representative(&start.control), uncut(start));
            let starts_alike = |member: &Control| {
                starts.iter().any(|other| other.control == *member && uncut(other) == whole)
            };
            let is_shared =
                self.group(&control).is_some_and(|group| group.members.iter().all(starts_alike));
            (control, whole.filter(|_| is_shared).unwrap_or_else(|| start.condition.clone()))
        };
        Ok(starts
            .iter()
            .map(fused)
            .unique()
            .map(|(control, condition)| Start { control, condition })
            .collect())
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        self.group(control)
            .map_or_else(|| self.original.stay(control), |group| Ok(group.stay.clone()))
    }

    fn idle(&self, control: &Control) -> Vec<Var> {
        let mut idle = self.original.idle(control);
        for member in self.group(control).iter().flat_map(|group| &group.members) {
            let own = self.original.idle(member);
            idle.retain(|var| own.contains(var));
        }
        idle
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        let (alone, anywhere) = ([control.clone()], [Formula::from(true)]);
        let (members, own_invariants) = self
            .group(control)
            .map_or((&alone[..], &anywhere[..]), |group| (&group.members, &group.own_invariants));
        // Each step, with the members that have it.
        let mut steps: Vec<(Step, IndexSet<usize>)> = Vec::new();
        for (index, member) in members.iter().enumerate() {
            for step in self.original.steps(member)?.iter() {
                let step = Step { target: self.representative(&step.target), ..step.clone() };
                let effect = |step: &Step| {
                    (
                        step.guard.clone(),
                        step.assignments.clone(),
                        step.chosen.clone(),
                        step.constraint.clone(),
                        step.target.clone(),
                    )
                };
                match steps.iter_mut().find(|(known, _)| effect(known) == effect(&step)) {
                    Some((_, owners)) => drop(owners.insert(index)),
                    None => steps.push((step, [index].into())),
                }
            }
        }
        let confined = |(step, owners): (Step, IndexSet<usize>)| {
            let within = Formula::any(owners.iter().map(|&owner| own_invariants[owner].clone()));
            if owners.len() == members.len() {
                step
            } else {
                Step { guard: within & &step.guard, ..step }
            }
        };
        Ok(steps.into_iter().map(confined).collect())
    }
}
