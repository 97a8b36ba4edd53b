//! The symbols that can be named in a context.

use hybrid_model::names::{Level, Resolution};
use hybrid_syntax::ast::{BlockKind, ItemKind, Name, Role, Span, SystemExpr, Value};
use hybrid_syntax::tokenize;
use itertools::Itertools;

use super::{Access, Home, Kind, Names, Occurrence, Space, Symbol};
use crate::context::{Context, Expected, Member, Usage, Wanted};
use crate::tree::{Node, covers};

/// Each guess reads the item again, and text with more words that do not parse is no model.
const MAX_GUESSES: usize = 100;

impl<'a> Names<'a> {
    /// The nearest first. `at` is where the context is.
    pub fn candidates(&self, home: Home<'a>, at: Span, context: &Context) -> Vec<Symbol> {
        let resolution = self.workspace.resolution(home.path, home.item.id);
        let Some(locals) = resolution.level_at(at) else { return Vec::new() };
        let qualifiers = &context.qualifiers[..];
        match &context.expected {
            Expected::Member(subject, which) => {
                self.of_subject(home, locals, subject, *which, qualifiers)
            }
            Expected::Value(usage) => self.values(home, locals, *usage, qualifiers),
            Expected::Endpoint { is_source } => endpoints(locals, context, *is_source),
            _ if !qualifiers.is_empty() => Vec::new(),
            Expected::Variable { for_rate } => {
                let fits = |role| *for_rate || role != Role::Input;
                let variables = locals.all(Space::Value);
                variables
                    .filter(|it| matches!(it.kind, Kind::Variable(role) if fits(role)))
                    .collect()
            }
            Expected::Action => locals.all(Space::Action).collect(),
            Expected::Type { .. } => self.definitions(home, |it| it.kind == Kind::Enum),
            Expected::System(wanted) => self.definitions(home, |it| wanted.admits(it.kind)),
            Expected::Unknown => self.definitions(home, |it| {
                self.home(it.span)
                    .is_some_and(|it| matches!(it.item.kind, ItemKind::Const(Value::Within(_))))
            }),
            Expected::Port { of, is_hidden } => {
                let interface = self.exports(home, of);
                interface.ports().filter(|port| !(*is_hidden && port.kind.is_input())).collect()
            }
            Expected::PortNearby { only_actions } => {
                let mut ports = self.ports_nearby(home, locals);
                ports.retain(|port| !only_actions || port.kind.space() == Space::Action);
                ports
            }
            _ => Vec::new(),
        }
    }

    /// Those that are wanted, but never the item itself.
    fn definitions(&self, home: Home<'a>, wanted: impl Fn(Symbol) -> bool) -> Vec<Symbol> {
        let mut definitions = self.workspace.definitions(home.path);
        definitions.retain(|other| other.span.item != home.item.id && wanted(*other));
        definitions
    }

    fn values(
        &self,
        home: Home<'a>,
        locals: &Level,
        usage: Usage,
        qualifiers: &[Name],
    ) -> Vec<Symbol> {
        let variants = |owner: Home<'a>| Symbol::variants_of(owner.item);
        if let [owner] = qualifiers {
            return self.definition(home.path, *owner).into_iter().flat_map(variants).collect();
        }
        let fits = |it: &Symbol| usage != Usage::Constant || !matches!(it.kind, Kind::Variable(_));
        let mut values: Vec<_> = locals.all(Space::Value).filter(fits).collect();
        let is_value = |it: Symbol| matches!(it.kind, Kind::Constant | Kind::Function | Kind::Enum);
        let definitions = self.definitions(home, is_value);
        let enums = definitions.iter().filter(|it| it.kind == Kind::Enum);
        values.extend(&definitions);
        values.extend(enums.filter_map(|it| self.home(it.span)).flat_map(variants));
        values.retain(|_| qualifiers.is_empty());
        values
    }

    fn of_subject(
        &self,
        home: Home<'a>,
        locals: &Level,
        subject: &SystemExpr,
        which: Member,
        qualifiers: &[Name],
    ) -> Vec<Symbol> {
        let space = match which {
            Member::Part => return self.workspace.named_parts(home.path, home.item, subject),
            Member::Place => Space::Place,
            Member::Value | Member::Variable => Space::Value,
        };
        let (exports, mut found) = (self.exports(home, subject), Vec::new());
        let mut members = exports.members();
        members.retain(|member| member.symbol.kind.space() == space);
        if qualifiers.is_empty() {
            found.extend(
                exports
                    .ports()
                    .filter(|port| matches!(port.kind, Kind::Variable(_)) && space == Space::Value),
            );
            let bare = members.iter().filter(|member| !member.is_port).map(|member| member.symbol);
            let counts = bare.clone().counts_by(|symbol| symbol.name);
            found.extend(bare.filter(|symbol| counts[&symbol.name] == 1));
        }
        // A dotted name may skip segments.
        for mut path in members.into_iter().map(|member| member.path.into_iter()) {
            if qualifiers.iter().all(|name| path.any(|symbol| symbol.name == *name)) {
                found.extend(path.next());
            }
        }
        if which == Member::Value {
            found.extend(self.values(home, locals, Usage::State, qualifiers));
        }
        found
    }

    /// Those of the block that nests, and of each part that the item names.
    fn ports_nearby(&self, home: Home<'a>, locals: &Level) -> Vec<Symbol> {
        let own = locals.all(Space::Value).filter(|it| matches!(it.kind, Kind::Variable(_)));
        let mut ports: Vec<_> = own.collect();
        for token in &home.item.tokens {
            let part = self.definition(home.path, home.item.slice(*token).into());
            if let Some(part) = part.filter(|part| part.item.id != home.item.id) {
                ports.extend(self.exports_of(part).ports());
            }
        }
        ports
    }

    /// The meaning of the words that did not parse, or stand where they cannot.
    pub(super) fn guesses(&self, home: Home<'a>, resolution: &Resolution) -> Vec<Occurrence> {
        let Resolution { occurrences: known, skipped, .. } = resolution;
        let statements = Node::Item(home.item).descendants().filter_map(Node::statement);
        let simple = statements.filter(|it| Node::Statement(it).body().is_empty());
        let parsed: Vec<Span> = simple.map(|statement| statement.span).collect();
        let tokens = tokenize(&home.item.text);
        let words = tokens.iter().filter(|token| token.is_word()).filter_map(|token| {
            let span =
                Span { item: home.item.id, start: token.start as u32, end: token.end() as u32 };
            let last = parsed[..parsed.partition_point(|it| it.start <= span.start)].last();
            let is_known = known.binary_search_by_key(&span, |found| found.span).is_ok();
            let is_unread = (home.item.broken && !last.is_some_and(|it| covers(*it, span)))
                || skipped.iter().any(|it| covers(*it, span));
            (!is_known && is_unread).then_some((token, span))
        });
        let guess = |(token, span): (&hybrid_syntax::Token, Span)| {
            let candidates = self.candidates(home, span, &Context::among(&tokens, token.start));
            let symbol = candidates.into_iter().find(|symbol| symbol.name == token.text)?;
            // What the broken text itself would declare has no place.
            self.home(symbol.span).map(|_| Occurrence { span, symbol, access: Access::Read })
        };
        words.take(MAX_GUESSES).filter_map(guess).collect()
    }
}

fn endpoints(locals: &Level, context: &Context, is_source: bool) -> Vec<Symbol> {
    // An edge starts at its own block's entry and at a submode's exit, and ends at the others.
    let inner = if is_source { Kind::Exit } else { Kind::Entry };
    let is_open = !is_source && context.block == Some(BlockKind::Component);
    match context.qualifiers[..] {
        [] => locals.all(Space::Place).filter(|it| is_open || it.kind != inner).collect(),
        [submode] => locals.points(submode).filter(|point| point.kind == inner).collect(),
        _ => Vec::new(),
    }
}

impl Wanted {
    pub fn admits(self, kind: Kind) -> bool {
        match (self, kind) {
            (_, Kind::System) => self != Self::Contract,
            (Self::Any, Kind::Block(_)) => true,
            (Self::Runnable, Kind::Block(block)) => {
                !matches!(block, BlockKind::Contract | BlockKind::Mode)
            }
            (Self::Contract, Kind::Block(block)) => block == BlockKind::Contract,
            (Self::Mode, Kind::Block(block)) => block == BlockKind::Mode,
            (Self::Automaton, Kind::Block(block)) => block == BlockKind::Automaton,
            _ => false,
        }
    }
}
