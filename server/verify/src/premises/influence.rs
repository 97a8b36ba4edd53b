//! What a part may do to its neighbours.
//!
//! Compositions are summed up from their blocks, so no product is explored.

use std::collections::BTreeSet;

use hybrid_core::outline::Outline;
use hybrid_core::rewrite::exists;
use hybrid_core::{Role, Stay, Step, StepKind, Type, Unsupported, Variable, deep};
use hybrid_logic::{Budget, Formula, Name, Sort, Term, Var, Version, entails};
use hybrid_model::design::{Behaviour, Body, Notation, Part, Shape};
use hybrid_model::lower::{self, Bound, Environment, Partner, Veto};
use hybrid_model::renamed;
use hybrid_model::wiring::{Instance, Wiring};
use hybrid_relations::may_jump;

use super::parts::with_role;

/// A block with more controls is judged by its text alone, which is quicker and coarser.
const MOST_CONTROLS: usize = 2_000;

/// The part as the environment of others.
pub(crate) fn influence(part: &Part) -> Environment {
    if part.notation == Notation::Component || matches!(part.shape, Shape::Block(_)) {
        return of_block(part);
    }
    let operands = part.shape.children();
    let all = Vec::from_iter(operands.iter().map(|operand| deep(|| influence(operand))));
    let mut all = Environment::union(&all).closed(&Environment::default());
    match &part.shape {
        Shape::Renamed(_, renamings) => all.renamed(|name| vec![renamed(renamings, name)]),
        Shape::Hidden(..) => visible(&all, part),
        Shape::Synchronised(_, listed) => {
            for action in listed.iter().map(|ident| ident.name) {
                if operands.iter().any(|it| !it.interface.actions.contains_key(&action)) {
                    all.partners.entry(action).or_default().veto = Veto::Action;
                }
            }
            all
        }
        _ => all,
    }
}

fn visible(environment: &Environment, part: &Part) -> Environment {
    environment.renamed(|name| Vec::from_iter(part.interface.has(name).then_some(name)))
}

/// The `flow`, `inv` and `define` statements of a block: first those that apply everywhere.
pub(crate) fn behaviours(instance: &Instance) -> Vec<&Behaviour> {
    match &instance.block.body {
        Body::Automaton(automaton) => {
            let places = automaton.locations.iter().map(|at| &at.behaviour);
            [&automaton.behaviour].into_iter().chain(places).collect()
        }
        Body::Mode(mode) => vec![&mode.behaviour],
        Body::Component(_) => Vec::new(),
    }
}

/// What the definitions of these instances do.
pub(crate) fn of_definitions(wiring: &Wiring, instances: &[Instance]) -> Environment {
    let type_of = |var: Var| wiring.variables.iter().find(|it| it.var == var).map(|it| &it.ty);
    let moves = |var: Var| type_of(var).is_some_and(Type::is_continuous);
    let mut found = Environment::default();
    for instance in instances {
        for definition in behaviours(instance).into_iter().flat_map(|it| &it.definitions) {
            let var = instance.var(definition.var);
            let value = definition.value.substitute(&instance.substitution);
            found.defined.extend(value.variables().iter().map(|read| (read.name, var.name)));
            // It puts back what a neighbour writes, even between two edges.
            let is_shared =
                instance.block.variable(definition.var).is_some_and(|it| it.role == Role::Shared);
            found.defined.extend(is_shared.then_some((var.name, var.name)));
            if value.mentions_any(moves) {
                let is_stepwise = var.sort != Sort::Real || value.as_term().is_some_and(may_jump);
                found.switched.extend(is_stepwise.then_some(var.name));
                let glides = !moves(var) && value.as_term().is_some_and(|it| glides(it, &moves));
                found.gliding.extend(glides.then_some(var.name));
            }
        }
    }
    found
}

/// Whether the term changes with a variable other than through the tests of its `if`s.
fn glides(term: &Term, moves: &impl Fn(Var) -> bool) -> bool {
    term.as_variable().is_some_and(moves) || term.children().any(|child| glides(child, moves))
}

fn of_block(part: &Part) -> Environment {
    let wiring = Wiring::of(part);
    let mut found = of_definitions(&wiring, &wiring.instances);
    found.watched = constrained(&wiring);
    found.starts = part.sole_mode().is_some_and(|(_, mode)| !mode.submodes.is_empty());
    let mut found = found.closed(&Environment::default());
    // No neighbour can change the rest but through these.
    let open = with_role(part, Role::Input).chain(with_role(part, Role::Shared));
    found.watched = &found.watched & &open.collect();
    let steps = match part.notation {
        Notation::Automaton | Notation::Component => of_steps(part).ok(),
        Notation::Agent | Notation::Mode => None,
    };
    let steps = steps.unwrap_or_else(|| of_edges(part, &wiring));
    let mut all = Environment::union([&found, &steps]);
    // A write to a shared variable counts even if it keeps the value, since the other's must agree.
    let shared = BTreeSet::from_iter(with_role(part, Role::Shared));
    for Partner { written, forced, awaited, .. } in all.partners.values_mut() {
        [written, forced, awaited].into_iter().for_each(|names| names.extend(&shared));
    }
    all.written.extend(&shared);
    all.watched.extend(shared);
    visible(&all.closed(&Environment::default()), part)
}

/// The variables in invariants, and those whose definitions act as one.
fn constrained(wiring: &Wiring) -> BTreeSet<Name> {
    let defined = |instance: &Instance, behaviours: &[&Behaviour]| {
        let definitions = behaviours.iter().flat_map(|it| &it.definitions);
        BTreeSet::from_iter(definitions.map(|definition| instance.var(definition.var)))
    };
    let mut found = BTreeSet::new();
    for instance in &wiring.instances {
        let own = behaviours(instance);
        if matches!(instance.block.body, Body::Automaton(_)) {
            let read = own.iter().flat_map(|behaviour| behaviour.invariant.variables());
            found.extend(read.map(|var| instance.var(var)));
            found.extend(&defined(instance, &own[..1]) & &defined(instance, &own[1..]));
        }
        let here = defined(instance, &own);
        for node in instance.nested.iter().flatten() {
            for inner in &wiring.instances[node.instances.clone()] {
                found.extend(&here & &defined(inner, &behaviours(inner)));
            }
        }
        let bounded = instance
            .block
            .variables
            .iter()
            .filter(|it| it.ty == Type::Nat || it.role == Role::Shared);
        found.extend(bounded.map(|it| instance.var(it.var)).filter(|var| here.contains(var)));
    }
    found.iter().map(|var| var.name).collect()
}

/// What the steps of a block may change, by its text.
fn of_edges(part: &Part, wiring: &Wiring) -> Environment {
    let mut written = BTreeSet::new();
    for (index, instance) in wiring.instances.iter().enumerate() {
        let (mut own, updates): (Vec<Var>, Vec<_>) = match &instance.block.body {
            Body::Automaton(it) => (Vec::new(), it.edges.iter().map(|it| &it.update).collect()),
            Body::Mode(it) => (Vec::new(), it.edges.iter().map(|it| &it.update).collect()),
            Body::Component(_) => (
                instance
                    .block
                    .variables
                    .iter()
                    .filter(|it| it.is_writable())
                    .map(|it| it.var)
                    .collect(),
                Vec::new(),
            ),
        };
        own.extend(updates.iter().flat_map(|update| update.written()));
        // What the outermost block defines everywhere only changes with what it reads.
        let passing = behaviours(instance).into_iter().skip(usize::from(index == 0));
        own.extend(passing.flat_map(|it| &it.definitions).map(|definition| definition.var));
        written.extend(own.into_iter().map(|var| instance.var(var).name));
    }
    let partner = Partner { written: written.clone(), veto: Veto::Edges, ..Partner::default() };
    let partners = part.interface.actions.keys().map(|action| (*action, partner.clone()));
    Environment { written, partners: partners.collect(), ..Environment::default() }
}

/// What the steps of a block change and refuse, in every control that any neighbour could lead it to.
fn of_steps(part: &Part) -> Result<Environment, Unsupported> {
    let each_action = |partner: Partner| {
        part.interface.actions.keys().map(|action| (*action, partner.clone())).collect()
    };
    let anything = Environment {
        loose: with_role(part, Role::Input).collect(),
        watched: part.interface.variables.keys().copied().collect(),
        partners: each_action(Partner { veto: Veto::Edges, ..Partner::default() }),
        ..Environment::default()
    };
    let system = lower::lower_within(part, false, &anything, Bound::May)?;
    let outline = Outline::up_to(system, MOST_CONTROLS)?;
    let variables = outline.system.variables();
    let inputs = Vec::from_iter(variables.iter().filter(|it| it.role == Role::Input));
    let mut found =
        Environment { partners: each_action(Partner::default()), ..Environment::default() };
    for (stay, steps) in outline.places.iter().filter(|(stay, _)| stay.judged) {
        // For each step on an action: where it is possible, and what it changes.
        let mut offers = Vec::new();
        for step in steps.iter() {
            let (held, target) = (with_held(step, &inputs), outline.system.stay(&step.target)?);
            let changes = |it: &&Variable| {
                it.is_visible()
                    && held.value_after(&target.value_of(it.var)) != stay.value_of(it.var)
            };
            let changed = Vec::from_iter(variables.iter().filter(changes).map(|it| it.name));
            found.written.extend(&changed);
            let StepKind::Action(action) = step.kind else { continue };
            let demands = held.demands(&stay.invariant, &target.invariant);
            let awaited = inputs.iter().filter(|it| step.awaits(it) || demands.mentions(it.var));
            let partner = found.partners.entry(action).or_default();
            partner.written.extend(&changed);
            partner.awaited.extend(awaited.map(|it| it.name));
            offers.push((action, &held.guard & &held.constraint & demands, changed));
        }
        for (action, partner) in found.partners.iter_mut().filter(|it| it.1.veto == Veto::None) {
            let own = offers.iter().filter(|offer| offer.0 == *action);
            let quiet = own.clone().filter(|offer| offer.2.is_empty());
            if is_always_possible(quiet.map(|offer| offer.1.clone()), stay, variables) {
                continue;
            }
            partner.forced.extend(own.clone().flat_map(|offer| &offer.2));
            if !is_always_possible(own.map(|offer| offer.1.clone()), stay, variables) {
                partner.veto = Veto::Action;
            }
        }
    }
    Ok(found)
}

/// The step where the inputs keep their values.
fn with_held(step: &Step, inputs: &[&Variable]) -> Step {
    let is_input = |var: Var| inputs.iter().any(|it| it.var == var.now());
    let constraint = step.constraint.map_vars(|var| if is_input(var) { var.now() } else { var });
    let chosen = step.chosen.iter().copied().filter(|var| !is_input(*var)).collect();
    Step { chosen, constraint, ..step.clone() }
}

/// The ranges of constants are left out, since a `for` clause may widen them.
fn is_always_possible(
    ways: impl Iterator<Item = Formula>,
    stay: &Stay,
    variables: &[Variable],
) -> bool {
    let domains = Formula::all(variables.iter().map(|it| it.domain_of(it.var)));
    let budget = Budget::default();
    let possible = exists(|var| var.version == Version::Next, &Formula::any(ways), &budget);
    possible.is_some_and(|possible| {
        possible.is_true()
            || entails(&(domains & &stay.invariant), &possible, &budget) == Some(true)
    })
}
