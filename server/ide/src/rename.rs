//! Renames a symbol together with all that is wired to it.
//!
//! A clash is not foreseen but observed: the edits are applied to a copy, where every name must
//! mean what it meant before, and be wired to the same others.

use std::ops::Range;
use std::path::Path;

use hybrid_model::Workspace;
use hybrid_syntax::ast::{ItemKind, Name, Span};
use hybrid_syntax::tokenize;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::edit::Edit;
use crate::names::{Home, Kind, Names, Occurrence, Symbol, Wiring};
use crate::vocabulary;

const NO_NAME: &str = "There is no declared name here.";

/// The bytes of the name that can be renamed at a byte, or why there is none.
pub fn prepare_rename(
    workspace: &Workspace,
    path: &Path,
    offset: usize,
) -> Result<Range<usize>, String> {
    let found = Names::new(workspace).occurrence_at(path, offset);
    Ok(found.and_then(|found| workspace.locate(found.span)).ok_or(NO_NAME)?.1)
}

/// The error says why it is refused.
pub fn rename(
    workspace: &Workspace,
    path: &Path,
    offset: usize,
    new: &str,
) -> Result<Vec<Edit>, String> {
    let names = Names::new(workspace);
    let symbol = names.occurrence_at(path, offset).ok_or(NO_NAME)?.symbol;
    if !matches!(&tokenize(new)[..], [word] if word.is_word() && word.text == new) {
        return Err(format!(
            "`{new}` is not a name: one has letters, digits and `_`, and starts with no digit."
        ));
    }
    if symbol.name == new {
        return Ok(Vec::new());
    }
    let refusal = |why: String| format!("`{}` cannot be renamed to `{new}`: {why}.", symbol.name);
    let hides_built_in = match symbol.kind {
        Kind::Function => vocabulary::function(new).is_some(),
        Kind::Constant | Kind::Variant | Kind::Parameter | Kind::Variable(_) => new == "pi",
        Kind::Submode | Kind::Entry | Kind::Exit => new == "default",
        _ => false,
    };
    if hides_built_in {
        return Err(refusal("that is a built-in name".into()));
    }
    let before = Wiring::of(workspace, &[symbol.name, new.into()]);
    let net = before.net(symbol).filter_map(|found| Some((names.home(found.span)?, found.span)));
    let edits = net.map(|(home, span)| Edit::replace(home, span, new)).collect_vec();
    if edits.is_empty() {
        return Err(NO_NAME.into());
    }
    if let Some(place) = unsure_place(&names, &before, symbol, &edits) {
        return Err(refusal(format!("a syntax error at {place} may hide a use of it")));
    }
    let mut copy = workspace.copy_files();
    for (path, source) in workspace.files() {
        if edits.iter().all(|edit| edit.path != path) {
            continue;
        }
        let edited = Edit::apply(&edits, path, source);
        if error_count(&edited) > error_count(source) {
            return Err(refusal("that is a keyword where the name is used".into()));
        }
        copy.set_file(path.into(), edited);
    }
    let after = Wiring::of(&copy, &[symbol.name, new.into()]);
    match clash((workspace, &before), (&copy, &after), symbol, &edits) {
        Some(why) => Err(refusal(why)),
        None => Ok(edits),
    }
}

fn error_count(source: &hybrid_syntax::SourceFile) -> usize {
    source.items().iter().map(|placed| placed.item.errors.len()).sum()
}

fn place(workspace: &Workspace, span: Span) -> String {
    let name = |path: &Path| path.file_name().unwrap_or_default().display().to_string();
    workspace.place(span).map(|it| format!("{}:{}", name(&it.file), it.line)).unwrap_or_default()
}

/// An error in text that has the name without a meaning, or that may wire it.
fn unsure_place(names: &Names, wiring: &Wiring, symbol: Symbol, edits: &[Edit]) -> Option<String> {
    let workspace = names.workspace;
    let known: FxHashSet<Span> = wiring.occurrences.iter().map(|found| found.span).collect();
    let owners: FxHashSet<_> = wiring.net(symbol).map(|found| found.symbol.span.item).collect();
    let is_far_reaching = symbol.kind.is_port() || names.declaration(symbol)?.statement.is_none();
    let items = workspace.files().flat_map(|(path, source)| Home::all(path, source));
    let unsure = items.filter(|home| home.item.broken).find(|home| {
        let item = home.item;
        let is_lost =
            |token: &Span| item.slice(*token) == symbol.name.as_str() && !known.contains(token);
        let has_port = |name: &Name| {
            let part = names.definition(home.path, *name).map(|part| names.exports_of(part));
            let port = part.and_then(|part| part.port(symbol.name, symbol.kind.space()));
            port.is_some_and(|port| wiring.root(port.span) == wiring.root(symbol.span))
        };
        let may_wire = matches!(item.kind, ItemKind::System { .. } | ItemKind::Check(_));
        let sees = |edit: &Edit| workspace.closure(home.path).contains(&edit.path);
        let is_near = is_far_reaching
            || !matches!(item.kind, ItemKind::Block(_))
            || owners.contains(&item.id);
        ((is_near && item.tokens.iter().any(is_lost))
            || (may_wire && item.mentions.iter().any(has_port)))
            && edits.iter().unique_by(|edit| &edit.path).any(sees)
    })?;
    Some(place(workspace, unsure.item.errors.first()?.span))
}

/// Why the nets after the edits are not those before them. `edits` are in order, and not empty.
fn clash(
    (workspace, before): (&Workspace, &Wiring),
    (copy, after): (&Workspace, &Wiring),
    renamed: Symbol,
    edits: &[Edit],
) -> Option<String> {
    let nets_after: FxHashMap<_, _> = (after.occurrences.iter())
        .filter_map(|it| {
            Some((
                copy.locate(it.span).map(|(path, at)| (path, at.start))?,
                after.root(it.symbol.span),
            ))
        })
        .collect();
    let net_after = |found: &Occurrence| {
        let (path, range) = workspace.locate(found.span)?;
        let before =
            |offset| edits.partition_point(|it| (&*it.path, it.range.start) < (path, offset));
        let count = before(range.start) - before(0);
        let start = range.start + count * edits[0].text.len() - count * renamed.name.len();
        nets_after.get(&(path, start)).copied()
    };
    let describe = |other: Symbol| {
        let at = place(workspace, other.span);
        format!("it would clash with the {} `{}` at {at}", other.kind.keyword(), other.name)
    };
    let (mut forward, mut backward) = (FxHashMap::default(), FxHashMap::default());
    let mut changed = None;
    for found in &before.occurrences {
        let (old, new) = (before.root(found.symbol.span), net_after(found));
        let rival = new.map(|new| *backward.entry(new).or_insert(found.symbol));
        if let Some(rival) = rival.filter(|rival| before.root(rival.span) != old) {
            return Some(describe(if rival.name == renamed.name { found.symbol } else { rival }));
        }
        if new.is_none() || *forward.entry(old).or_insert(new) != new {
            changed.get_or_insert(found.span);
        }
    }
    changed.map(|span| format!("the name at {} would lose its meaning", place(workspace, span)))
}
