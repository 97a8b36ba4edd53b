//! Which definitions are built from which: instances, and calls of functions.

use std::path::Path;

use hybrid_model::Workspace;
use hybrid_syntax::ast::Span;
use indexmap::IndexMap;

use crate::names::{Access, Home, Kind, Names, Wiring};
use crate::symbols::{Outline, of_item};

/// A definition, with the places of the uses that relate it to another.
pub type Related = (Outline, Vec<Span>);

fn is_node(kind: Kind) -> bool {
    matches!(kind, Kind::Block(_) | Kind::System | Kind::Function | Kind::Check)
}

fn named<'a>(names: &Names<'a>, path: &'a Path, offset: usize) -> Option<Home<'a>> {
    let symbol = names.occurrence_at(path, offset)?.symbol;
    names.home(symbol.span).filter(|_| is_node(symbol.kind))
}

/// The block, system, function or check that is named at a byte.
pub fn hierarchy_node(workspace: &Workspace, path: &Path, offset: usize) -> Option<Outline> {
    of_item(named(&Names::new(workspace), path, offset)?.item)
}

/// The definitions that use the one named at a byte.
pub fn users(workspace: &Workspace, path: &Path, offset: usize) -> Vec<Related> {
    let names = Names::new(workspace);
    let Some(used) = names.occurrence_at(path, offset) else { return Vec::new() };
    let wiring = Wiring::of(workspace, &[used.symbol.name]);
    let uses = wiring.net(used.symbol).filter(|found| found.access != Access::Declare);
    grouped(&names, uses.map(|found| (found.span, found.span)))
}

/// The definitions that the one named at a byte uses.
pub fn used(workspace: &Workspace, path: &Path, offset: usize) -> Vec<Related> {
    let names = Names::new(workspace);
    let found = named(&names, path, offset).map(|home| names.occurrences(home));
    let uses =
        found.iter().flatten().filter(|it| it.access != Access::Declare && is_node(it.symbol.kind));
    grouped(&names, uses.map(|found| (found.symbol.span, found.span)))
}

/// Each use comes after a span in the definition that it is listed under.
fn grouped(names: &Names, uses: impl Iterator<Item = (Span, Span)>) -> Vec<Related> {
    let mut groups = IndexMap::<_, (Span, Vec<Span>)>::new();
    for (owner, place) in uses {
        groups.entry(owner.item).or_insert((owner, Vec::new())).1.push(place);
    }
    let related = |(owner, places)| Some((of_item(names.home(owner)?.item)?, places));
    groups.into_values().filter_map(related).collect()
}
