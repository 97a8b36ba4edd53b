//! The diagnostics and the checks of one file.

use std::path::Path;
use std::sync::Arc;

use hybrid_core::Fingerprint;
use hybrid_logic::Name;
use hybrid_syntax::SourceFile;
use hybrid_syntax::ast::{Ident, Item, ItemKind, Span};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Workspace;
use crate::design::{Check, Part};
use crate::elaborate::{Definition, Elaborated};
use crate::{Code, Diagnostic};

/// What no item uses any more is forgotten once in this many analyses.
const SWEEP_INTERVAL: u64 = 16;

#[derive(Clone, Debug, Default)]
pub struct Analysis {
    /// Of the file, and of the definitions in the files that it imports. In the order of the text.
    pub diagnostics: Vec<Diagnostic>,
    pub checks: Vec<CheckEntry>,
}

#[derive(Clone, Debug)]
pub struct CheckEntry {
    pub name: Name,
    pub name_span: Span,
    pub span: Span,
    pub expect_refuted: bool,
    /// `None` if it, or anything that it depends on, has an error.
    pub ready: Option<Ready>,
}

#[derive(Clone, Debug)]
pub struct Ready {
    /// Of all that its verdict depends on.
    pub fingerprint: Fingerprint,
    pub check: Arc<Check>,
}

impl Workspace {
    pub fn analyse(&mut self, root: &Path) -> Analysis {
        let files = self.closure(root);
        let index = self.index(&files);
        if self.store.next_round().is_multiple_of(SWEEP_INTERVAL) {
            let alive = self
                .files
                .keys()
                .flat_map(|path| self.items(path))
                .map(|item| item.id)
                .collect_vec();
            self.resolver.keep_only(alive.iter().copied());
            self.store.keep_only(alive);
        }
        let is_wanted =
            |path: &Path, item: &Item| path == root || !matches!(item.kind, ItemKind::Check(_));
        let items =
            files.iter().flat_map(|path| self.items(path).filter(|item| is_wanted(path, item)));
        let items = items.cloned().collect_vec();
        let results = items
            .iter()
            .filter_map(|item| Some((item, self.store.get(&index, &item.id.into())?)))
            .collect_vec();

        let mut analysis = Analysis::default();
        analysis.diagnostics.extend(files.iter().flat_map(|path| self.file_faults(path)));
        let nested: FxHashSet<_> = results.iter().flat_map(|(_, result)| &result.nests).collect();
        for (item, result) in &results {
            analysis.diagnostics.extend_from_slice(&result.diagnostics);
            if !result.unless_nested.is_empty()
                && !nested.contains(&item.id)
                && !is_nested_by_faulty(item, &results)
            {
                analysis.diagnostics.extend_from_slice(&result.unless_nested);
            }
            analysis.checks.extend(check_entry(item, result));
        }
        analysis.refuse_namesakes();
        let order: FxHashMap<_, _> =
            items.iter().enumerate().map(|(position, item)| (item.id, position)).collect();
        analysis.diagnostics.sort_by_key(|fault| (order.get(&fault.span.item), fault.span.start));
        analysis
    }

    /// A system written outside any file, such as `Loop(2) || Timer`, read with the names of `root`.
    /// Diagnostics in that text have spans that [`Workspace::locate`] does not find.
    pub fn system(&mut self, root: &Path, text: &str) -> Result<Part, Vec<Diagnostic>> {
        let refusal =
            |message: String| vec![Diagnostic::error(Code::Syntax, Span::NOWHERE, message)];
        let source = SourceFile::parse(&format!("system Given = {text};"));
        let [placed] = source.items() else {
            return Err(refusal(format!("`{text}` is not a system")));
        };
        let mut index = self.index(&self.closure(root));
        index.add([&placed.item], self.scope(root));
        self.store.next_round();
        let result = self.store.get(&index, &placed.item.id.into()).unwrap_or_default();
        let errors =
            result.diagnostics.iter().filter(|fault| fault.is_error()).cloned().collect_vec();
        match &result.definition {
            Some(Definition::Part(part)) if !result.faulty => Ok(part.clone().named(text.trim())),
            _ if errors.is_empty() => {
                Err(refusal(format!("`{text}` depends on a definition that has an error")))
            }
            _ => Err(errors),
        }
    }
}

/// A half-typed parent must not make warnings appear in its submodes.
fn is_nested_by_faulty(item: &Item, results: &[(&Arc<Item>, Arc<Elaborated>)]) -> bool {
    let mentions = |other: &Item| {
        other.id != item.id && item.name.is_some_and(|name| other.mentions.contains(&name.name))
    };
    results.iter().any(|(other, result)| {
        result.definition.is_none() && matches!(other.kind, ItemKind::Block(_)) && mentions(other)
    })
}

fn check_entry(item: &Item, result: &Elaborated) -> Option<CheckEntry> {
    let (ItemKind::Check(written), Some(name)) = (&item.kind, item.name) else { return None };
    let ready = match &result.definition {
        Some(Definition::Check(check)) if !result.faulty => {
            Some(Ready { fingerprint: result.fingerprint, check: check.clone() })
        }
        _ => None,
    };
    Some(CheckEntry {
        name: name.name,
        name_span: name.span,
        span: item.span(),
        expect_refuted: written.expect_refuted,
        ready,
    })
}

impl Analysis {
    /// A verdict is found by its check's name, so two checks of one name get none.
    fn refuse_namesakes(&mut self) {
        let mut first_of = FxHashMap::default();
        for position in 0..self.checks.len() {
            let CheckEntry { name, name_span: span, .. } = self.checks[position];
            let first = *first_of.entry(name).or_insert(position);
            if first != position {
                let name = Ident { name, span };
                self.diagnostics
                    .push(Diagnostic::declared_twice(name, self.checks[first].name_span));
                self.checks[first].ready = None;
                self.checks[position].ready = None;
            }
        }
    }
}
