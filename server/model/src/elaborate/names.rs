//! What a name in an expression means, and the use of other items.

use std::sync::Arc;

use hybrid_core::{Enumeration, Role, Variable};
use hybrid_logic::{Expr, Name, Term};
use hybrid_syntax::ast::{self, BlockKind, Ident, Item, ItemKind, Path, Span};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::index::Binding;
use super::store::{Key, Use};
use super::types::Typed;
use super::{Definition, Elaborated, Elaborator};
use crate::names::Symbol;
use crate::spelling::suggest;
use crate::wiring::{Lookup, tails};
use crate::{Code, Diagnostic};

#[derive(Clone)]
pub(super) enum Local<'a> {
    /// A parameter, a constant or a `for` variable.
    Value(Typed),
    Variable(Variable),
    /// A constant that has not been needed yet, and the symbol that it gets if it is unknown.
    Pending {
        symbol: Name,
        span: Span,
        value: &'a ast::Value,
    },
    Resolving,
    /// Its declaration has an error.
    Faulty,
}

pub(super) enum Meaning {
    Value(Typed),
    Variable(Variable),
}

impl<'a> Elaborator<'a> {
    pub(super) fn bind(&mut self, symbol: Symbol, local: Local<'a>) {
        if let Some(level) = self.locals.last_mut() {
            level.insert(symbol.name, (symbol, local));
        }
    }

    pub(super) fn find_local(&self, name: Name) -> Option<&(Symbol, Local<'a>)> {
        self.locals.iter().rev().find_map(|level| level.get(&name))
    }

    pub(super) fn binding(&mut self, name: Name) -> Binding {
        let binding = self.scope.binding(name);
        self.uses.push(Use::Name(name, binding));
        match binding {
            Binding::Clash(first) if self.is_for_names() => Binding::Item(first),
            binding => binding,
        }
    }

    /// The item of this name. `what` is the kind of thing that is wanted, such as "type".
    pub(super) fn find_item(&mut self, name: Ident, what: &str) -> Option<&'a Item> {
        match self.binding(name.name) {
            Binding::Item(id) => {
                let (item, _) = self.index.get(id)?;
                self.note(name, || Symbol::of_item(item));
                Some(item)
            }
            Binding::Clash(_) => self.give_up(),
            Binding::Missing => self.unknown_name(name, what),
        }
    }

    /// `None` if it has no definition. `span` is where it is used.
    pub(super) fn use_item(&mut self, key: Key, span: Span) -> Option<Arc<Elaborated>> {
        let Some(result) = self.store.get(self.index, &key) else {
            self.uses.push(Use::Everything);
            let name = |item: &Item| item.name.map(|name| name.name).unwrap_or_default();
            let (used, _) = self.index.get(key.item)?;
            let message = match used.id == self.item.id {
                true => format!("`{}` is defined in terms of itself", name(used)),
                false => format!(
                    "`{}` is defined in terms of itself, by way of `{}`",
                    name(used),
                    name(self.item)
                ),
            };
            let defined = used.name.map_or(span, |name| name.span);
            let fault = Diagnostic::error(Code::DependencyCycle, span, message);
            return self.fail(fault.related(defined, "defined here"));
        };
        self.uses.push(Use::Result(key, result.clone()));
        self.result.faulty |= result.faulty;
        Some(result)
    }

    /// The item on its own, with its unknowns taken in.
    pub(super) fn use_definition(&mut self, item: &Item, span: Span) -> Option<Definition> {
        let result = self.use_item(item.id.into(), span)?;
        self.result.unknowns.include(&result.unknowns);
        if !matches!(result.definition, Some(Definition::Const(_))) {
            self.meaning.push(result.fingerprint);
        }
        result.definition.clone().or_else(|| self.give_up())
    }

    pub(super) fn resolve(&mut self, path: &Path) -> Option<Meaning> {
        let first = path.segments[0];
        if let (Some((symbol, local)), [_]) =
            (self.find_local(first.name).cloned(), path.segments.as_slice())
        {
            let meaning = self.local(first, symbol, local);
            self.note(first, || Some(symbol));
            return meaning;
        }
        if let Some(found) = self.in_subject(path) {
            return found.map(Meaning::Variable);
        }
        match path.segments.as_slice() {
            [name] => self.file_level(*name).map(Meaning::Value),
            [owner, variant] if self.binding(owner.name) != Binding::Missing => {
                self.qualified_variant(path, *owner, *variant).map(Meaning::Value)
            }
            [owner, _] if self.subject.is_none() => self.unknown_name(*owner, "enum"),
            _ => self.unknown_path(path),
        }
    }

    pub(super) fn local(
        &mut self,
        name: Ident,
        declared: Symbol,
        local: Local<'a>,
    ) -> Option<Meaning> {
        match local {
            Local::Value(value) => {
                self.check_unambiguous(name, declared)?;
                self.note_value(&value.expr);
                Some(Meaning::Value(value))
            }
            Local::Variable(variable) => Some(Meaning::Variable(variable)),
            Local::Pending { symbol, span, value } => {
                self.bind(declared, Local::Resolving);
                let value = hybrid_core::deep(|| self.constant(symbol, span, value));
                self.bind(declared, value.clone().map_or(Local::Faulty, Local::Value));
                value.map(Meaning::Value)
            }
            Local::Resolving => {
                let message = format!("`{}` is defined in terms of itself", name.name);
                self.fail(Diagnostic::error(Code::DependencyCycle, name.span, message))
            }
            Local::Faulty => self.give_up(),
        }
    }

    /// In a property, a `for` variable must not hide a variable of the system.
    fn check_unambiguous(&mut self, name: Ident, declared: Symbol) -> Option<()> {
        let Some(subject) = self.subject.clone() else { return Some(()) };
        match subject.find_variable(&[name.name]) {
            Lookup::Found(variable, last) if !subject.is_unknown(variable) => {
                for rival in subject.meant(&[name.name], last) {
                    self.note_link(declared.span, rival.span);
                }
                let message = format!(
                    "`{}` is both a `for` variable and `{}` of the system",
                    name.name, variable.var
                );
                let fault = Diagnostic::error(Code::DuplicateName, name.span, message);
                self.fail(
                    fault.related(variable.span, "declared here").hint("rename the `for` variable"),
                )
            }
            _ => Some(()),
        }
    }

    /// The outer `None` means that the subject has no such variable.
    fn in_subject(&mut self, path: &Path) -> Option<Option<Variable>> {
        let subject = self.subject.clone()?;
        match subject.find_variable(&segments(path)) {
            Lookup::Found(variable, _) if subject.is_unknown(variable) => None,
            Lookup::Found(variable, last) => {
                self.note_path(path, || subject.meant(&segments(path), last));
                Some(Some(variable.clone()))
            }
            Lookup::Ambiguous(candidates) => Some(self.ambiguous(path, &candidates)),
            Lookup::Missing => None,
        }
    }

    pub(super) fn place(&mut self, path: &Path) -> Option<Name> {
        let Some(subject) = self.subject.clone() else {
            return self.mismatch(path.span, "`at` can stand only in the property of a check");
        };
        match subject.find_place(&segments(path)) {
            Lookup::Found(place, last) => {
                self.note_path(path, || subject.meant(&segments(path), last));
                Some(place)
            }
            Lookup::Ambiguous(candidates) => self.ambiguous(path, &candidates),
            Lookup::Missing => {
                let (text, places) = (self.text(path.span), subject.places().map(|(name, _)| name));
                let message = format!("the system has no location or submode `{text}`");
                let fault = Diagnostic::error(Code::UnknownName, path.span, message);
                self.fail(suggest(fault, text.as_str().into(), places.flat_map(tails)))
            }
        }
    }

    fn ambiguous<T>(&mut self, path: &Path, candidates: &[Name]) -> Option<T> {
        let shown = candidates.iter().take(4).map(|name| format!("`{name}`")).join(" or ");
        let message = format!("`{}` is ambiguous: it could be {shown}", self.text(path.span));
        let hint = match candidates.iter().any(|name| name.contains('#')) {
            true => "tell twins apart with `as`, such as `A as first || A as second`",
            false => "write the longer name",
        };
        self.fail(Diagnostic::error(Code::UnknownName, path.span, message).hint(hint))
    }

    fn file_level(&mut self, name: Ident) -> Option<Typed> {
        let item = match self.binding(name.name) {
            Binding::Clash(_) => return self.give_up(),
            Binding::Item(id) => self.index.get(id).map(|(item, _)| item),
            Binding::Missing => None,
        };
        if let Some(item) = item.filter(|item| matches!(item.kind, ItemKind::Const(_))) {
            self.note(name, || Symbol::of_item(item));
            let Definition::Const(value) = self.use_definition(item, name.span)? else {
                return None;
            };
            self.note_value(&value.expr);
            return Some(value);
        }
        self.uses.push(Use::Variant(name.name, self.scope.enums_with(name.name).to_vec()));
        let enums = self.index.enums_with(self.scope, name.name).collect_vec();
        match (enums.as_slice(), item) {
            ([only], _) => self.variant(only, name, name),
            ([], _) if name.name == "pi" => Some(Expr::from(Term::pi()).into()),
            ([], Some(item)) => {
                self.note(name, || Symbol::of_item(item));
                self.wrong_kind(name, item, "a value")
            }
            ([], None) => self.unknown_name(name, "variable or constant"),
            (several, _) => {
                let owners = several.iter().filter_map(|item| item.name);
                let full = owners.map(|owner| Name::from(&format!("{}.{}", owner.name, name.name)));
                self.ambiguous(&Path { segments: vec![name], span: name.span }, &full.collect_vec())
            }
        }
    }

    fn qualified_variant(&mut self, path: &Path, owner: Ident, variant: Ident) -> Option<Typed> {
        let item = self.find_item(owner, "enum")?;
        if self.subject.is_some() && !matches!(item.kind, ItemKind::Enum { .. }) {
            return self.unknown_path(path);
        }
        self.variant(item, owner, variant)
    }

    pub(super) fn use_enum(&mut self, item: &Item, name: Ident) -> Option<Arc<Enumeration>> {
        if !matches!(item.kind, ItemKind::Enum { .. }) {
            return self.wrong_kind(name, item, "an enum");
        }
        match self.use_definition(item, name.span)? {
            Definition::Enum(enumeration) => Some(enumeration),
            _ => None,
        }
    }

    /// `owner` is the name that led to the enum `item`.
    fn variant(&mut self, item: &Item, owner: Ident, name: Ident) -> Option<Typed> {
        let enumeration = self.use_enum(item, owner)?;
        let Some(index) = enumeration.variants.iter().position(|known| *known == name.name) else {
            let what = format!("`{}` has no variant", enumeration.name);
            return self.not_among(name, &what, enumeration.variants.iter().copied());
        };
        self.note(name, || Symbol::variants_of(item).nth(index));
        Some(Typed { expr: Term::from(index as i64).into(), enumeration: Some(enumeration) })
    }

    pub(super) fn wrong_kind<T>(&mut self, name: Ident, item: &Item, wanted: &str) -> Option<T> {
        let message = format!("`{}` is {}, but {wanted} is needed here", name.name, describe(item));
        let fault = Diagnostic::error(Code::TypeMismatch, name.span, message);
        self.fail(fault.related(item.name.map_or(name.span, |name| name.span), "defined here"))
    }

    /// `unknown-name`, with a message that begins with `what`.
    pub(super) fn not_among<T>(
        &mut self,
        name: Ident,
        what: &str,
        known: impl IntoIterator<Item = Name>,
    ) -> Option<T> {
        if self.is_for_names() {
            return None;
        }
        let fault =
            Diagnostic::error(Code::UnknownName, name.span, format!("{what} `{}`", name.name));
        self.fail(suggest(fault, name.name, known))
    }

    pub(super) fn unknown_name<T>(&mut self, name: Ident, what: &str) -> Option<T> {
        if self.is_for_names() {
            return None;
        }
        self.uses.push(Use::Everything);
        if self.scope.is_incomplete() {
            return self.give_up();
        }
        let locals = self.locals.iter().flat_map(|level| level.keys().copied());
        let known =
            locals.chain(self.scope.nearest(name.name)).chain(self.subject_names()).collect_vec();
        self.not_among(name, &format!("there is no {what}"), known)
    }

    fn unknown_path<T>(&mut self, path: &Path) -> Option<T> {
        let name = Ident { name: segments(path).iter().join(".").as_str().into(), span: path.span };
        self.not_among(name, "there is no variable", self.subject_names())
    }

    fn subject_names(&self) -> Vec<Name> {
        let variables = self.subject.iter().flat_map(|subject| &subject.variables);
        let variables = variables.filter(|variable| variable.role != Role::Constant);
        variables.flat_map(|variable| tails(variable.var.name)).collect()
    }

    pub(super) fn check_distinct(&mut self, names: impl IntoIterator<Item = Ident>) {
        let mut seen = FxHashMap::default();
        for name in names {
            let first = *seen.entry(name.name).or_insert(name.span);
            if first != name.span {
                self.note_link(first, name.span);
                self.reject(Diagnostic::declared_twice(name, first));
            }
        }
    }
}

fn segments(path: &Path) -> Vec<Name> {
    path.segments.iter().map(|segment| segment.name).collect()
}

fn describe(item: &Item) -> &'static str {
    match &item.kind {
        ItemKind::Const(_) => "a constant",
        ItemKind::Function { .. } => "a function",
        ItemKind::Enum { .. } => "an enum",
        ItemKind::System { .. } => "a system",
        ItemKind::Block(block) => describe_block(block.kind),
        ItemKind::Check(_) | ItemKind::Import { .. } | ItemKind::Stray => "no definition",
    }
}

pub(super) fn describe_block(kind: BlockKind) -> &'static str {
    match kind {
        BlockKind::Automaton => "an automaton",
        BlockKind::Mode => "a mode",
        BlockKind::Agent => "an agent",
        BlockKind::Component => "a component",
        BlockKind::Contract => "a contract",
    }
}
