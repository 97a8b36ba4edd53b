//! Turns one item of syntax into a design: resolves its names, checks its types, puts in its arguments.
//!
//! A definition with parameters is first elaborated with symbols in their place, which finds the
//! faults of its text. It is then elaborated again for each list of arguments, and a fault that only
//! shows there is reported where those arguments are written.
//!
//! A method that returns `None` has reported why, or has met an error that is reported elsewhere.
//!
//! This is the only resolver of names. See [`record`] for how an editor asks it.

mod automaton;
mod behaviour;
mod block;
mod call;
mod check;
mod component;
mod contract;
mod declare;
mod expr;
mod index;
mod item;
mod mode;
mod names;
mod nesting;
mod read;
mod record;
mod size;
mod store;
mod system;
mod types;
mod update;

use std::sync::Arc;

use hybrid_core::{Enumeration, Fingerprint, Type};
use hybrid_logic::{Name, Var};
use hybrid_syntax::ast::{Item, ItemId, Span};
use names::Local;
use record::Record;
use rustc_hash::FxHashMap;
use store::Use;
use types::Typed;

use crate::design::{Check, Contract, Part, Unknowns};
use crate::names::{Resolution, Symbol};
use crate::wiring::Wiring;
use crate::{Code, Diagnostic, Report};

pub(crate) use check::system_for_names;
pub(crate) use index::{Index, Scope};
pub(crate) use store::Store;

/// What an item means.
#[derive(Clone, Debug)]
pub(crate) enum Definition {
    Const(Typed),
    /// The body mentions the placeholders, one for each parameter.
    Function {
        placeholders: Vec<Var>,
        body: Typed,
    },
    Enum(Arc<Enumeration>),
    Part(Part),
    Contract(Arc<Contract>),
    Check(Arc<Check>),
}

/// The result of elaborating one item with one list of arguments.
#[derive(Debug, Default)]
pub(crate) struct Elaborated {
    /// `None` after an error of syntax, names or types.
    pub definition: Option<Definition>,
    pub parameters: Vec<(Name, Type)>,
    pub unknowns: Unknowns,
    pub diagnostics: Vec<Diagnostic>,
    /// Warnings that are void if another block nests this one, since that one can mend them.
    pub unless_nested: Vec<Diagnostic>,
    /// The items of the blocks that it nests.
    pub nests: Vec<ItemId>,
    /// It has an error, or depends on one.
    pub faulty: bool,
    pub fingerprint: Fingerprint,
    /// Only where it was elaborated for its names.
    pub resolution: Option<Arc<Resolution>>,
}

struct Elaborator<'a> {
    store: &'a mut Store,
    index: &'a Index,
    scope: &'a Scope,
    item: &'a Item,
    /// The names declared inside the item, the innermost level last.
    locals: Vec<FxHashMap<Name, (Symbol, Local<'a>)>>,
    /// The system whose variables and places a property may name.
    subject: Option<Arc<Wiring>>,
    report: Report,
    /// All that was taken from outside the item's own tokens, by value.
    meaning: Vec<Fingerprint>,
    uses: Vec<Use>,
    /// An error of names or types was met, so the design is incomplete.
    malformed: bool,
    result: Elaborated,
    /// Present if it is elaborated for its names alone.
    record: Option<Record>,
}

impl Elaborator<'_> {
    fn fail<T>(&mut self, diagnostic: Diagnostic) -> Option<T> {
        if !self.is_for_names() {
            self.report.push(diagnostic);
        }
        self.give_up()
    }

    /// For an error that is reported elsewhere.
    fn give_up<T>(&mut self) -> Option<T> {
        self.malformed = true;
        None
    }

    fn reject(&mut self, diagnostic: Diagnostic) {
        self.fail::<()>(diagnostic);
    }

    fn mismatch<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        self.fail(Diagnostic::error(Code::TypeMismatch, span, message))
    }

    /// Goes on after a failure, so that every error is reported.
    fn each<Input, Output>(
        &mut self,
        inputs: impl IntoIterator<Item = Input>,
        mut elaborate: impl FnMut(&mut Self, Input) -> Option<Output>,
    ) -> Option<Vec<Output>> {
        let outputs: Vec<_> = inputs.into_iter().map(|input| elaborate(self, input)).collect();
        outputs.into_iter().collect()
    }

    fn text(&self, span: Span) -> String {
        self.item.slice(span).split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// Of the item's tokens and of what was used since `meaning` had the length `since`.
    fn structure(&self, label: &str, since: usize) -> Fingerprint {
        let tokens = Fingerprint(self.item.tokens_hash);
        Fingerprint::of(label, self.meaning[since..].iter().copied().chain([tokens]))
    }
}
