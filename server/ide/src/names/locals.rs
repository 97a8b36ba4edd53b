//! The names that are declared inside an item.

use std::rc::Rc;

use hybrid_syntax::ast::{
    BlockKind, Ident, ItemKind, Name, Span, Statement, StatementKind, Submode, Value,
};

use super::{Home, Interface, Kind, Names, Ordered, Space, Symbol};
use crate::tree::{self, Node};

/// What can be named at one level of an item.
#[derive(Default)]
pub(super) struct Locals {
    symbols: Ordered<(Name, Space), Symbol>,
    /// The interface of each submode.
    submodes: Ordered<Name, Rc<Interface>>,
}

impl Locals {
    pub fn get(&self, name: Name, space: Space) -> Option<Symbol> {
        self.symbols.get(&(name, space)).copied()
    }

    pub fn all(&self, space: Space) -> impl Iterator<Item = Symbol> {
        self.symbols.values().copied().filter(move |symbol| symbol.kind.space() == space)
    }

    /// The entries and exits of a submode.
    pub fn points(&self, submode: Name) -> impl Iterator<Item = Symbol> {
        let symbols = self.submodes.get(&submode).into_iter().flat_map(|inner| inner.symbols());
        symbols.filter(|symbol| symbol.kind.space() == Space::Place)
    }
}

/// What an item declares outside any inline submode.
pub(super) fn declarations(home: Home) -> Vec<Symbol> {
    let mut names: Vec<Ident> = tree::parameters(home.item).iter().map(|it| it.name).collect();
    if let ItemKind::Check(check) = &home.item.kind {
        names.extend(check.ranges.iter().map(|range| range.name));
    }
    // An agent's `start` is built in, though it may be declared.
    let is_agent = tree::block_kind(home.item) == Some(BlockKind::Agent);
    let declared = Node::Item(home.item).body().iter().flat_map(Symbol::declared_by);
    let declared = declared.filter(|symbol| !(is_agent && symbol.kind == Kind::Entry));
    names.into_iter().map(|name| Symbol::new(name, Kind::Parameter)).chain(declared).collect()
}

impl<'a> Names<'a> {
    pub(super) fn locals(&mut self, home: Home<'a>) -> Locals {
        let mut locals = Locals::default();
        for symbol in declarations(home) {
            self.declare(&mut locals, symbol);
            if matches!(home.item.kind, ItemKind::Check(_)) {
                self.link_with_unknown(home, symbol);
            }
        }
        if tree::block_kind(home.item).is_some() {
            for action in self.interface_of(home).symbols() {
                if action.kind.space() == Space::Action {
                    locals.symbols.entry(action.key()).or_insert(action);
                }
            }
        }
        self.add_submodes(home, &mut locals, Node::Item(home.item).body());
        locals
    }

    /// Those of an inline submode, which sees the values around it.
    pub(super) fn enter(&mut self, home: Home<'a>, outer: &Locals, body: &[Statement]) -> Locals {
        let mut locals = Locals::default();
        let (variables, constants): (Vec<_>, Vec<_>) =
            outer.all(Space::Value).partition(|symbol| matches!(symbol.kind, Kind::Variable(_)));
        for symbol in variables.into_iter().chain(body.iter().flat_map(Symbol::declared_by)) {
            self.declare(&mut locals, symbol);
        }
        for constant in constants {
            locals.symbols.entry(constant.key()).or_insert(constant);
        }
        self.add_submodes(home, &mut locals, body);
        locals
    }

    pub(super) fn locals_at(&mut self, home: Home<'a>, span: Span) -> Locals {
        let mut locals = self.locals(home);
        for statement in Node::around(home.item, span).filter_map(Node::statement) {
            if let StatementKind::Submode { definition: Submode::Inline(body), .. } =
                &statement.kind
            {
                locals = self.enter(home, &locals, body);
            }
        }
        locals
    }

    fn declare(&mut self, locals: &mut Locals, symbol: Symbol) {
        let first = locals.symbols.entry(symbol.key()).or_insert(symbol);
        self.link(first.span, symbol.span);
    }

    /// A `for` variable may give the range of an unknown constant of the file.
    fn link_with_unknown(&mut self, home: Home<'a>, variable: Symbol) {
        if let Some(Home { item, .. }) = self.definition(home.path, variable.name)
            && let (ItemKind::Const(Value::Within(_)), Some(name)) = (&item.kind, item.name)
        {
            self.link(name.span, variable.span);
        }
    }

    fn add_submodes(&mut self, home: Home<'a>, locals: &mut Locals, body: &[Statement]) {
        for statement in body {
            let StatementKind::Submode { name, definition } = &statement.kind else { continue };
            let interface = match definition {
                Submode::Instance(system) => self.interface(home.path, system),
                Submode::Inline(body) => {
                    let owner = Symbol::new(*name, Kind::Submode);
                    Rc::new(self.interface_of_body(home.path, owner, body))
                }
            };
            locals.submodes.entry(name.name).or_insert(interface);
        }
    }
}
