//! What the assume-guarantee rule asks besides its premises. Each failure is a clause for a message.
//!
//! The rule's proof builds a step variable by variable, so each part must be able to go on whatever
//! the others have done so far. The paper takes that for granted, and here it is checked.

use hybrid_core::rewrite::solve;
use hybrid_core::{Role, Variable, deep};
use hybrid_logic::{Budget, Formula, Name, Var, Version, is_satisfiable};
use hybrid_model::component::Kind;
use hybrid_model::design::{Block, Body, Part, Shape, Unknown, Unknowns};
use hybrid_model::renamed;
use indexmap::IndexSet;
use itertools::Itertools;

use super::Question;
use super::matching::{Hole, operands};
use crate::premises::parts::with_role;

/// False only if no values of the right types meet the formula.
pub(super) fn may_hold<'a>(
    formula: &Formula,
    variables: impl IntoIterator<Item = &'a Variable>,
    unknowns: &Unknowns,
) -> bool {
    let mentioned = formula.variables();
    let domains = variables.into_iter().flat_map(|variable| {
        mentioned.iter().filter(|var| var.now() == variable.var).map(|var| variable.domain_of(*var))
    });
    let formula = Formula::all(domains) & unknowns.ranges_for(formula) & formula;
    is_satisfiable(&formula, &Budget::default()) != Some(false)
}

/// No two of the operands of a `+` can be entered at one location by a step of these kinds.
pub(super) fn disjoint(operands: &[Part], kinds: &[Kind]) -> Result<(), String> {
    for (first, second) in operands.iter().tuple_combinations() {
        for (location, kind, one) in first.entries.iter().filter(|entry| kinds.contains(&entry.1)) {
            let other = second.entries.formula(location, kind).unwrap_or(true.into());
            let both = other & one.formula.clone().unwrap_or(true.into());
            if may_hold(&both, first.interface.variables.values(), &first.interface.unknowns) {
                return Err(format!(
                    "the serial composition of `{first}` and `{second}` is nondeterministic: both \
                     can be entered at `{location}` by a {kind}"
                ));
            }
        }
    }
    Ok(())
}

pub(super) fn deterministic(serial: &Part) -> Result<(), String> {
    disjoint(&operands(serial, false), &[Kind::Jump, Kind::Flow])
}

/// The conditions under which holes may assume each other.
pub(super) fn circular(whole: &Question, holes: &[Hole]) -> Result<(), String> {
    let parts = || holes.iter().flat_map(|hole| [&hole.design, &hole.specification]);
    parts().try_for_each(|part| within_ranges(part, &whole.unknowns))?;
    if let Some(part) = parts().find(|part| part.entries.may_deadlock()) {
        return Err(format!("`{part}` was not shown to have a jump from each hidden location"));
    }
    let driven: IndexSet<Name> = with_role(&whole.design, Role::Output).collect();
    for hole in holes {
        enters_too(&hole.question(whole))?;
        for (location, _, condition) in hole.specification.entries.iter() {
            let awaited = condition.formula.iter().flat_map(Formula::variables);
            if let Some(var) = awaited.filter(is_next).find(|var| driven.contains(&var.name)) {
                return Err(format!(
                    "the entry condition of `{}` at `{location}` awaits `{}`, which a partner drives",
                    hole.specification, var.name
                ));
            }
        }
    }
    acyclic(parts().flat_map(awaits).collect())
}

/// What was checked of a part as it was built holds for the declared ranges, which `for` may widen.
pub(super) fn within_ranges(part: &Part, given: &Unknowns) -> Result<(), String> {
    for declared in part.interface.unknowns.iter() {
        let is_new = |it: &Unknown| it.var == declared.var && it.range != declared.range;
        if given.iter().any(is_new) && may_hold(&!&declared.range, [], given) {
            return Err(format!(
                "`{}` leaves the range for which `{part}` was checked",
                declared.var
            ));
        }
    }
    part.shape.children().iter().try_for_each(|child| deep(|| within_ranges(child, given)))
}

fn is_next(var: &Var) -> bool {
    var.version == Version::Next
}

fn enters_too(Question { design, specification, unknowns, .. }: &Question) -> Result<(), String> {
    for (location, kind, ours) in design.entries.iter() {
        let theirs = specification.entries.formula(location, kind);
        let only_ours = ours.formula.as_ref().zip(theirs).map(|(ours, theirs)| ours & !theirs);
        if only_ours.is_none_or(|it| may_hold(&it, design.interface.variables.values(), unknowns)) {
            return Err(format!(
                "`{design}` may be entered at `{location}` by a {kind} when `{specification}` cannot"
            ));
        }
    }
    Ok(())
}

/// The second is chosen knowing the new value of the first.
type Await = (Name, Name);

fn acyclic(mut links: IndexSet<Await>) -> Result<(), String> {
    loop {
        let (before, later) =
            (links.len(), links.iter().map(|link| link.1).collect::<IndexSet<_>>());
        let earlier = links.iter().map(|link| link.0).collect::<IndexSet<_>>();
        links.retain(|(from, to)| later.contains(from) && earlier.contains(to));
        match links.first() {
            None => return Ok(()),
            Some((from, to)) if links.len() == before => {
                return Err(format!(
                    "the design and the specification together have a circle of dependencies, in \
                     which `{to}` awaits `{from}`"
                ));
            }
            Some(_) => {}
        }
    }
}

/// The declared dependencies, and those that come from which jumps and operands are enabled.
fn awaits(part: &Part) -> IndexSet<Await> {
    let mut links: IndexSet<_> =
        part.shape.children().iter().flat_map(|it| deep(|| awaits(it))).collect();
    match &part.shape {
        Shape::Block(block) => links = visible(in_block(part, block), part),
        Shape::Renamed(_, renamings) => {
            links = links
                .iter()
                .map(|it| (renamed(renamings, it.0), renamed(renamings, it.1)))
                .collect();
        }
        Shape::Hidden(..) => links = visible(links, part),
        Shape::Serial(operands) => {
            let conditions = operands.iter().flat_map(|operand| operand.entries.iter());
            let read =
                conditions.flat_map(|entry| entry.2.formula.iter().flat_map(Formula::variables));
            let outputs = with_role(part, Role::Output).collect_vec();
            links.extend(read.filter(is_next).map(|var| var.name).cartesian_product(outputs));
        }
        _ => {}
    }
    links.extend(part.interface.dependencies.iter().map(|known| (known.from, known.to)));
    links
}

/// The links between the visible variables of `part`, through its hidden ones too.
fn visible(mut links: IndexSet<Await>, part: &Part) -> IndexSet<Await> {
    let is_hidden = |name: &Name| !part.interface.variables.contains_key(name);
    while let Some(hidden) = links.iter().flat_map(|link| [link.0, link.1]).find(is_hidden) {
        let sources = links.iter().filter(|link| link.1 == hidden).map(|link| link.0).collect_vec();
        let targets = links.iter().filter(|link| link.0 == hidden).map(|link| link.1).collect_vec();
        links.extend(sources.into_iter().cartesian_product(targets));
        links.retain(|link| link.0 != hidden && link.1 != hidden);
    }
    links
}

/// An update that is not always possible is a guard, and chosen values may be tied to each other.
fn in_block(part: &Part, block: &Block) -> IndexSet<Await> {
    let Body::Component(_) = &block.body else { return IndexSet::new() };
    let is_own =
        |var: Var| is_next(&var) && block.variable(var.now()).is_some_and(Variable::is_writable);
    let written =
        block.variables.iter().filter(|it| it.is_writable()).map(|it| it.var.next()).collect_vec();
    let mut links = IndexSet::new();
    for predicate in part.entries.predicates().iter().flatten() {
        let (solved, rest) = solve(predicate, is_own);
        let enabled = hybrid_core::rewrite::exists(is_own, &rest, &Budget::default());
        for awaited in rest.variables().into_iter().filter(|var| is_next(var) && !is_own(*var)) {
            let decides = enabled.as_ref().is_none_or(|enabled| enabled.mentions(awaited));
            let is_tied = |var: &&Var| decides || rest.mentions(**var);
            links.extend(written.iter().filter(is_tied).map(|var| (awaited.name, var.name)));
        }
        for (var, value) in &solved {
            links.extend(
                value.variables().into_iter().filter(is_next).map(|it| (it.name, var.name)),
            );
        }
    }
    links
}
