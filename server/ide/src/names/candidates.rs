//! The symbols that can be named in a context.

use hybrid_syntax::ast::{BlockKind, ItemKind, Name, Role, Span, SystemExpr, Value};
use hybrid_syntax::tokenize;

use super::locals::Locals;
use super::members::{self, subsequence};
use super::{Access, Home, Kind, Names, Occurrence, Space, Symbol};
use crate::context::{Context, Expected, Member, Usage, Wanted};
use crate::tree::{Node, covers};

/// Each guess reads the item again, and text with more words that do not parse is no model.
const MAX_GUESSES: usize = 100;

impl<'a> Names<'a> {
    /// The nearest first. `at` is where the context is.
    pub fn candidates(&mut self, home: Home<'a>, at: Span, context: &Context) -> Vec<Symbol> {
        let (locals, qualifiers) = (self.locals_at(home, at), &context.qualifiers[..]);
        match &context.expected {
            Expected::Member(subject, which) => {
                self.of_subject(home, &locals, subject, *which, qualifiers)
            }
            Expected::Value(usage) => self.values(home, &locals, *usage, qualifiers),
            Expected::Endpoint { is_source } => endpoints(&locals, context, *is_source),
            _ if !qualifiers.is_empty() => Vec::new(),
            Expected::Variable { for_rate } => {
                let fits = |role| *for_rate || role != Role::Input;
                let variables = locals.all(Space::Value);
                variables
                    .filter(|it| matches!(it.kind, Kind::Variable(role) if fits(role)))
                    .collect()
            }
            Expected::Action => locals.all(Space::Action).collect(),
            Expected::Type { .. } => self.definitions(home, |kind, _| kind == Kind::Enum),
            Expected::System(wanted) => self.definitions(home, |kind, _| wanted.admits(kind)),
            Expected::Unknown => self.definitions(home, |_, other| {
                matches!(other.item.kind, ItemKind::Const(Value::Within(_)))
            }),
            Expected::Port { of, is_hidden } => {
                let interface = self.interface(home.path, of);
                interface.symbols().filter(|port| !(*is_hidden && port.kind.is_input())).collect()
            }
            Expected::PortNearby { only_actions } => {
                let mut ports = self.ports_nearby(home, &locals);
                ports.retain(|port| !only_actions || port.kind.space() == Space::Action);
                ports
            }
            _ => Vec::new(),
        }
    }

    /// Those that are wanted, but never the item itself.
    fn definitions(&mut self, home: Home<'a>, wanted: impl Fn(Kind, Home) -> bool) -> Vec<Symbol> {
        let scope = self.scope(home.path);
        let others = scope.definitions.values().filter(|other| other.item.id != home.item.id);
        others
            .filter_map(|it| Symbol::of_item(it.item).filter(|found| wanted(found.kind, *it)))
            .collect()
    }

    fn values(
        &mut self,
        home: Home<'a>,
        locals: &Locals,
        usage: Usage,
        qualifiers: &[Name],
    ) -> Vec<Symbol> {
        let scope = self.scope(home.path);
        if let [owner] = qualifiers {
            let owner = scope.definitions.get(owner);
            return owner.into_iter().flat_map(|owner| Symbol::variants_of(owner.item)).collect();
        }
        let fits = |it: &Symbol| usage != Usage::Constant || !matches!(it.kind, Kind::Variable(_));
        let mut values: Vec<_> = locals.all(Space::Value).filter(fits).collect();
        let is_value = |kind, _: Home| matches!(kind, Kind::Constant | Kind::Function | Kind::Enum);
        values.extend(self.definitions(home, is_value));
        values.extend(scope.variants.values().flatten());
        values.retain(|_| qualifiers.is_empty());
        values
    }

    fn of_subject(
        &mut self,
        home: Home<'a>,
        locals: &Locals,
        subject: &SystemExpr,
        which: Member,
        qualifiers: &[Name],
    ) -> Vec<Symbol> {
        let space = match which {
            Member::Part => {
                return self.parts(home.path, subject).into_iter().map(|part| part.0).collect();
            }
            Member::Place => Space::Place,
            Member::Value | Member::Variable => Space::Value,
        };
        let mut found = Vec::new();
        if qualifiers.is_empty() && space == Space::Value {
            let interface = self.interface(home.path, subject);
            found.extend(interface.symbols().filter(|port| port.kind.space() == space));
        }
        let members = self.members(home.path, subject);
        let members_here = || members.iter().filter(|member| member.symbol.kind.space() == space);
        if qualifiers.is_empty() {
            found.extend(members::unambiguous(members_here()));
        }
        for members::Member { path, .. } in members_here() {
            let reached = |end: &usize| subsequence(&path[..*end], qualifiers).is_some();
            found.extend((0..path.len()).find(reached).map(|next| path[next]));
        }
        if which == Member::Value {
            found.extend(self.values(home, locals, Usage::State, qualifiers));
        }
        found
    }

    /// Those of the block that nests, and of each part that the item names.
    fn ports_nearby(&mut self, home: Home<'a>, locals: &Locals) -> Vec<Symbol> {
        let own = locals.all(Space::Value).filter(|it| matches!(it.kind, Kind::Variable(_)));
        let mut ports: Vec<_> = own.collect();
        for token in &home.item.tokens {
            let part = self.definition(home.path, home.item.slice(*token).into());
            if let Some(part) = part.filter(|part| part.item.id != home.item.id) {
                ports.extend(self.interface_of(part).symbols());
            }
        }
        ports
    }

    /// The meaning of the words that did not parse. `known` is in order.
    pub(super) fn guesses(&mut self, home: Home<'a>, known: &[Occurrence]) -> Vec<Occurrence> {
        let statements = Node::Item(home.item).descendants().filter_map(Node::statement);
        let simple = statements.filter(|it| Node::Statement(it).body().is_empty());
        let parsed: Vec<Span> = simple.map(|statement| statement.span).collect();
        let tokens = tokenize(&home.item.text);
        let words = tokens.iter().filter(|token| token.is_word()).filter_map(|token| {
            let span =
                Span { item: home.item.id, start: token.start as u32, end: token.end() as u32 };
            let last = parsed[..parsed.partition_point(|it| it.start <= span.start)].last();
            let is_known = known.binary_search_by_key(&span, |found| found.span).is_ok();
            (!is_known && !last.is_some_and(|it| covers(*it, span))).then_some((token, span))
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

fn endpoints(locals: &Locals, context: &Context, is_source: bool) -> Vec<Symbol> {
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
