//! Definitions, references and highlights.

use std::path::Path;

use hybrid_model::Workspace;
use hybrid_syntax::ast::{Span, TypeKind};
use itertools::Itertools;

use crate::names::{Access, Kind, Names, Symbol, Wiring};

/// Where the name at a byte is declared. From the declaration of an input, that is what drives it.
pub fn definition(workspace: &Workspace, path: &Path, offset: usize) -> Vec<Span> {
    let Some(found) = Names::new(workspace).occurrence_at(path, offset) else { return Vec::new() };
    let is_wired = found.access == Access::Declare && found.symbol.kind.is_input();
    let drivers = if is_wired { other_ends(workspace, found.symbol) } else { Vec::new() };
    if drivers.is_empty() { vec![found.symbol.span] } else { drivers }
}

/// The enum of a variable, a parameter or a variant.
pub fn type_definition(workspace: &Workspace, path: &Path, offset: usize) -> Option<Span> {
    let names = Names::new(workspace);
    let symbol = names.occurrence_at(path, offset)?.symbol;
    let declaration = names.declaration(symbol)?;
    if symbol.kind == Kind::Variant {
        return Some(declaration.item.name?.span);
    }
    let TypeKind::Named(name) = declaration.ty()?.kind else { return None };
    Some(workspace.definition(names.home(name.span)?.path, name.name)?.span)
}

/// The declarations at the other end of a wire: the drivers of an input, the readers of an output.
pub fn counterparts(workspace: &Workspace, path: &Path, offset: usize) -> Vec<Span> {
    let found = Names::new(workspace).occurrence_at(path, offset);
    found.map(|found| other_ends(workspace, found.symbol)).unwrap_or_default()
}

fn other_ends(workspace: &Workspace, symbol: Symbol) -> Vec<Span> {
    let wiring = Wiring::of(workspace, &[symbol.name]);
    let partners = wiring.partners(symbol).collect_vec();
    let opposite = partners.iter().filter(|other| other.kind.is_input() != symbol.kind.is_input());
    match opposite.map(|other| other.span).collect_vec() {
        // A rendezvous, a shared variable and a location have no direction.
        none if none.is_empty() && !symbol.kind.is_input() => {
            partners.iter().map(|it| it.span).collect()
        }
        ends => ends,
    }
}

/// All places, in all known files, that name this or something wired to it.
pub fn references(workspace: &Workspace, path: &Path, offset: usize) -> Vec<(Span, Access)> {
    let Some(found) = Names::new(workspace).occurrence_at(path, offset) else { return Vec::new() };
    let wiring = Wiring::of(workspace, &[found.symbol.name]);
    wiring.net(found.symbol).map(|other| (other.span, other.access)).collect()
}

/// The references in this file.
pub fn highlights(workspace: &Workspace, path: &Path, offset: usize) -> Vec<(Span, Access)> {
    let mut found = references(workspace, path, offset);
    found.retain(|(span, _)| {
        workspace.file(path).is_some_and(|file| file.item(span.item).is_some())
    });
    found
}
