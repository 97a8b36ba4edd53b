//! The names that a composition shows to the parts around it.

use std::path::Path;
use std::rc::Rc;

use hybrid_core::deep;
use hybrid_syntax::ast::{
    BlockKind, Ident, ItemKind, Name, Renaming, Statement, StatementKind, SystemExpr, SystemKind,
};

use super::{Home, Kind, Names, Occurrence, Ordered, Space, Symbol};
use crate::tree::{Node, operands};

/// A visible variable, an action, an entry or an exit.
#[derive(Clone, Copy)]
pub(crate) struct Port {
    /// Of the part that drives it, if one does.
    pub symbol: Symbol,
    /// That part's block, or the name that `as` gave it.
    pub owner: Symbol,
}

#[derive(Clone, Default)]
pub(crate) struct Interface {
    pub(super) ports: Ordered<(Name, Space), Port>,
}

impl Interface {
    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.ports.values().map(|port| port.symbol)
    }

    pub fn get(&self, name: Name, space: Space) -> Option<Symbol> {
        self.ports.get(&(name, space)).map(|port| port.symbol)
    }

    /// A renaming or a hiding acts on all spaces at once.
    fn named(&self, name: Name) -> impl Iterator<Item = Symbol> {
        let spaces = [Space::Value, Space::Action, Space::Place].into_iter();
        spaces.filter_map(move |space| self.get(name, space))
    }
}

impl<'a> Names<'a> {
    /// Of a block or a system. One that contains itself sees an empty interface there.
    pub fn interface_of(&mut self, home: Home<'a>) -> Rc<Interface> {
        if let Some(known) = self.interfaces.get(&home.item.id) {
            return known.clone();
        }
        self.interfaces.insert(home.item.id, Rc::default());
        let interface = deep(|| match (&home.item.kind, Symbol::of_item(home.item)) {
            (ItemKind::System { body, .. }, _) => self.interface(home.path, body),
            (ItemKind::Block(block), Some(owner)) => {
                Rc::new(self.interface_of_body(home.path, owner, &block.body))
            }
            _ => Rc::default(),
        });
        self.interfaces.insert(home.item.id, interface.clone());
        interface
    }

    pub(super) fn interface_of_body(
        &mut self,
        path: &'a Path,
        owner: Symbol,
        body: &[Statement],
    ) -> Interface {
        let mut interface = Interface::default();
        let is_agent = owner.kind == Kind::Block(BlockKind::Agent);
        for symbol in body.iter().flat_map(Symbol::declared_by) {
            if symbol.kind.is_port() && !(is_agent && symbol.kind == Kind::Entry) {
                self.join(&mut interface, Port { symbol, owner });
            }
        }
        let in_locations = body.iter().flat_map(|statement| Node::Statement(statement).body());
        for statement in body.iter().chain(in_locations) {
            let (system, space) = match &statement.kind {
                StatementKind::Contains(system) => (system, Space::Action),
                StatementKind::Environment(system) => (system, Space::Value),
                _ => continue,
            };
            let inner = self.interface(path, system);
            for (key, port) in inner.ports.iter().filter(|(key, _)| key.1 == space) {
                let own = interface.ports.entry(*key).or_insert(*port).symbol;
                self.link(own.span, port.symbol.span);
            }
        }
        interface
    }

    pub fn interface(&mut self, path: &'a Path, system: &SystemExpr) -> Rc<Interface> {
        self.resolve_system(path, system, &mut Vec::new())
    }

    /// The interface. `found` gets the names that the composition itself has, without its arguments.
    pub(super) fn resolve_system(
        &mut self,
        path: &'a Path,
        system: &SystemExpr,
        found: &mut Vec<Occurrence>,
    ) -> Rc<Interface> {
        if let SystemKind::Instance { name, .. } = system.kind {
            let Some(home) = self.definition(path, name.name) else { return Rc::default() };
            found.extend(Symbol::of_item(home.item).map(|symbol| Occurrence::read(name, symbol)));
            return self.interface_of(home);
        }
        let (mut whole, mut aliases) = (Interface::default(), Ordered::default());
        for operand in operands(system) {
            let part = deep(|| self.resolve_system(path, operand, found));
            part.ports.values().for_each(|port| self.join(&mut whole, *port));
            if let SystemKind::Alias { name, .. } = operand.kind {
                self.link(*aliases.entry(name.name).or_insert(name.span), name.span);
            }
        }
        match &system.kind {
            SystemKind::Parallel { rest, .. } => {
                let actions =
                    rest.iter().flat_map(|(operator, _)| &operator.synchronised).flatten();
                found.extend(actions.filter_map(|action| {
                    Some(Occurrence::read(*action, whole.get(action.name, Space::Action)?))
                }));
            }
            SystemKind::Rename { renamings, .. } => whole = self.rename(&whole, renamings, found),
            SystemKind::Hide { names, .. } => {
                found.extend(names.iter().filter_map(|name| self.port(&whole, *name)));
                whole.ports.retain(|(name, _), _| names.iter().all(|hidden| hidden.name != *name));
            }
            SystemKind::Alias { name, .. } => {
                let owner = Symbol::new(*name, Kind::Instance);
                found.push(Occurrence::declaring(owner));
                whole.ports.values_mut().for_each(|port| port.owner = owner);
            }
            _ => {}
        }
        Rc::new(whole)
    }

    fn rename(
        &mut self,
        inner: &Interface,
        renamings: &[Renaming],
        found: &mut Vec<Occurrence>,
    ) -> Interface {
        let renamed = |symbol: Symbol| {
            let pair = renamings.iter().find(|pair| pair.from.name == symbol.name);
            pair.map_or(symbol, |pair| Symbol { name: pair.to.name, span: pair.to.span, ..symbol })
        };
        for from in renamings.iter().filter_map(|pair| self.port(inner, pair.from)) {
            found.extend([from, Occurrence::declaring(renamed(from.symbol))]);
        }
        let mut outer = Interface::default();
        for port in inner.ports.values() {
            self.join(&mut outer, Port { symbol: renamed(port.symbol), ..*port });
        }
        outer
    }

    fn port(&mut self, interface: &Interface, name: Ident) -> Option<Occurrence> {
        let first = interface.named(name.name).next()?;
        interface.named(name.name).for_each(|other| self.link(first.span, other.span));
        Some(Occurrence::read(name, first))
    }

    fn join(&mut self, whole: &mut Interface, port: Port) {
        let known = whole.ports.entry(port.symbol.key()).or_insert(port);
        self.link(known.symbol.span, port.symbol.span);
        let yields = |kind: Kind| kind.is_input() || kind == Kind::Exit;
        if yields(known.symbol.kind) && !yields(port.symbol.kind) {
            *known = port;
        }
    }

    /// Links what two interfaces have in common, as a claim that compares them does.
    pub(super) fn pair(&mut self, first: &Interface, second: &Interface) {
        for (key, port) in &first.ports {
            if let Some(other) = second.ports.get(key) {
                self.link(port.symbol.span, other.symbol.span);
            }
        }
    }
}
