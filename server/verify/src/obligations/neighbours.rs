//! What a part may do to its neighbours, and so the environment in which a premise runs each part.
//!
//! Compositions are summed up from their blocks, so no product is explored.

use std::collections::BTreeSet;

use hybrid_logic::{Budget, Expr, Formula, Name, Sort, Term, Var, Version, entails};
use hybrid_model::component::algebra::exists;
use hybrid_model::core::{
    self, Bound, Environment, Partner, Stay, Step, StepKind, Unsupported, Veto,
};
use hybrid_model::design::{Behaviour, Body, Notation, Part, Role, Shape, Type, Variable};
use hybrid_model::wiring::{Instance, Wiring};
use hybrid_model::{deep, renamed};
use hybrid_protocol::{Outcome, Verdict};
use itertools::Itertools;

use crate::inclusion::may_jump;
use crate::outline::Outline;

/// A block with more controls is judged by its text alone, which is quicker and coarser.
const MOST_CONTROLS: usize = 2_000;

/// The environment that `others` make for a part, whose `own` definitions pass on what they do.
pub(crate) fn around<'a>(
    part: &Part,
    own: &Environment,
    others: impl IntoIterator<Item = &'a Environment>,
) -> Environment {
    Environment::union(others).closed(&own.defined).facing(&part.interface)
}

/// The world outside a whole system moves its free inputs where an invariant needs it.
pub(crate) fn outside(free: impl IntoIterator<Item = Name>, whole: &Environment) -> Environment {
    let loose = free.into_iter().filter(|name| whole.watched.contains(name)).collect();
    Environment { loose, ..Environment::default() }
}

/// Adds to a false premise what its environment may do, since the part on its own may be fine.
pub(crate) fn explained(
    mut outcome: Outcome,
    part: &Part,
    environment: Option<&Environment>,
) -> Outcome {
    let (Some(environment), Some(reason)) = (environment, &mut outcome.reason) else {
        return outcome;
    };
    let list = |names: &BTreeSet<Name>| names.iter().map(|name| format!("`{name}`")).join(" or ");
    let mut powers = Vec::new();
    for (action, Partner { written, veto }) in &environment.partners {
        powers.extend((*veto > Veto::None).then(|| format!("a neighbour can delay `{action}`")));
        powers.extend(
            (!written.is_empty())
                .then(|| format!("{} may jump along with `{action}`", list(written))),
        );
    }
    if !environment.watched.is_empty() {
        powers.push(format!(
            "a neighbour can disable an edge that changes {}",
            list(&environment.watched)
        ));
    }
    let fed_back = environment.defined.iter().map(|link| link.1).collect();
    let shared = &environment.written & &with_role(part, Role::Shared).collect();
    powers.extend(
        (!environment.defined.is_empty())
            .then(|| format!("{} may jump within a step", list(&fed_back))),
    );
    powers.extend(
        (!shared.is_empty()).then(|| format!("it and a neighbour both write {}", list(&shared))),
    );
    if outcome.verdict == Verdict::Refuted && !powers.is_empty() {
        *reason += &format!(" (here {})", powers.join("; "));
    }
    outcome
}

pub(crate) fn with_role(part: &Part, role: Role) -> impl Iterator<Item = Name> {
    part.interface.variables.values().filter(move |it| it.role == role).map(|it| it.name)
}

/// The part as the environment of others.
pub(crate) fn influence(part: &Part) -> Environment {
    if part.notation == Notation::Component || matches!(part.shape, Shape::Block(_)) {
        return of_block(part);
    }
    let operands = part.shape.children();
    let all = Vec::from_iter(operands.iter().map(|operand| deep(|| influence(operand))));
    let mut all = Environment::union(&all).closed(&BTreeSet::new());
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
    let mut found = found.closed(&BTreeSet::new());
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
    all.partners.values_mut().for_each(|partner| partner.written.extend(&shared));
    all.written.extend(&shared);
    all.watched.extend(shared);
    visible(&all.closed(&BTreeSet::new()), part)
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
    let partner = Partner { written: written.clone(), veto: Veto::Edges };
    let partners = part.interface.actions.keys().map(|action| (*action, partner.clone()));
    Environment { written, partners: partners.collect(), ..Environment::default() }
}

/// What the steps of a block change and refuse, in every control that any neighbour could lead it to.
fn of_steps(part: &Part) -> Result<Environment, Unsupported> {
    let actions = || part.interface.actions.keys().copied();
    let fickle = Partner { veto: Veto::Edges, ..Partner::default() };
    let anything = Environment {
        loose: with_role(part, Role::Input).collect(),
        watched: part.interface.variables.keys().copied().collect(),
        partners: actions().map(|action| (action, fickle.clone())).collect(),
        ..Environment::default()
    };
    let system = core::lower_within(part, false, &anything, Bound::May)?;
    let outline = Outline::up_to(system, MOST_CONTROLS)?;
    let variables = outline.system.variables();
    let inputs = Vec::from_iter(variables.iter().filter(|it| it.role == Role::Input));
    let held =
        |var: Var| inputs.iter().any(|it| it.var.next() == var).then(|| Expr::from(var.now()));
    let mut found = Environment::default();
    found.partners.extend(actions().map(|action| (action, Partner::default())));
    for (stay, steps) in outline.places.iter().filter(|(stay, _)| stay.judged) {
        let mut accepted = Vec::new();
        for step in steps.iter() {
            let target = outline.system.stay(&step.target)?;
            let changes = |it: &&Variable| {
                let after = step.value_after(&target.value_of(it.var));
                it.is_visible() && after.replace_vars(held) != stay.value_of(it.var)
            };
            let changed = Vec::from_iter(variables.iter().filter(changes).map(|it| it.name));
            found.written.extend(&changed);
            let StepKind::Action(action) = step.kind else { continue };
            let partner = found.partners.entry(action).or_default();
            partner.written.extend(changed);
            let still = Step {
                chosen: step
                    .chosen
                    .iter()
                    .copied()
                    .filter(|var| held(var.next()).is_none())
                    .collect(),
                ..step.clone()
            };
            let demands = still.demands(&stay.invariant, &target.invariant);
            if inputs.iter().any(|input| step.awaits(input) || demands.mentions(input.var)) {
                partner.veto = Veto::Edges;
            }
            accepted.push((action, &step.guard & step.constraint.replace_vars(held) & demands));
        }
        for (action, partner) in found.partners.iter_mut().filter(|it| it.1.veto == Veto::None) {
            let ways = accepted.iter().filter(|way| way.0 == *action).map(|way| way.1.clone());
            if !is_always_possible(&Formula::any(ways), stay, variables) {
                partner.veto = Veto::Action;
            }
        }
    }
    Ok(found)
}

fn is_always_possible(condition: &Formula, stay: &Stay, variables: &[Variable]) -> bool {
    let known = variables.iter().map(|it| match it.role {
        Role::Constant => it.start(),
        _ => it.domain_of(it.var),
    });
    let budget = Budget::default();
    let possible = exists(|var| var.version == Version::Next, condition, &budget);
    possible.is_some_and(|possible| {
        possible.is_true()
            || entails(&(Formula::all(known) & &stay.invariant), &possible, &budget) == Some(true)
    })
}
