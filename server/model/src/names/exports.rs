//! The symbols that stand behind the names of a part.

use hybrid_core::{Role, Variable};
use hybrid_syntax::ast::{self, BlockKind, Ident, Name, Span};

use super::{Kind, Space, Symbol};
use crate::design::{Block, Body, Interface, Part, Point, PointKind, Shape};
use crate::wiring::Wiring;

/// What a system lets others name. The system may have errors.
#[derive(Clone, Debug, Default)]
pub struct Exports(pub(crate) Option<Part>);

/// A variable or a place of a whole system, as a property names it.
pub struct Member {
    /// The instances, locations and submodes on the way to it, and last itself.
    pub path: Vec<Symbol>,
    pub symbol: Symbol,
    /// It is a visible variable as one instance declares it, which only a dotted name can mean.
    pub is_port: bool,
}

impl Exports {
    /// The visible variables, the actions, and the entries and exits.
    pub fn ports(&self) -> impl Iterator<Item = Symbol> {
        self.0.iter().flat_map(Part::ports)
    }

    pub fn port(&self, name: Name, space: Space) -> Option<Symbol> {
        self.0.as_ref()?.port(name, space)
    }

    pub fn members(&self) -> Vec<Member> {
        self.0.as_ref().map(|part| Wiring::of(part).members()).unwrap_or_default()
    }
}

impl Interface {
    pub(crate) fn keys(&self) -> impl Iterator<Item = (Name, Space)> {
        let variables = self.variables.keys().map(|name| (*name, Space::Value));
        let actions = self.actions.keys().map(|name| (*name, Space::Action));
        variables.chain(actions).chain(self.points.keys().map(|name| (*name, Space::Place)))
    }

    fn declaration(&self, name: Name, space: Space) -> Option<Symbol> {
        match space {
            Space::Value => self.variables.get(&name).map(Symbol::of_variable),
            Space::Action => (self.actions.get(&name))
                .map(|it| Symbol::new(Ident { name, span: it.span }, Kind::Action(it.direction))),
            Space::Place => self.points.get(&name).map(Symbol::of_point),
        }
    }
}

impl Part {
    pub(crate) fn ports(&self) -> impl Iterator<Item = Symbol> {
        self.interface.keys().filter_map(|(name, space)| self.port(name, space))
    }

    /// That of the operand that drives it, if one does.
    pub(crate) fn port(&self, name: Name, space: Space) -> Option<Symbol> {
        let declared = self.interface.declaration(name, space)?;
        let has_it = |part: &Part, name| {
            part.interface.declaration(name, space).is_some_and(|it| it.origin == declared.origin)
        };
        let mut part = self;
        loop {
            if let Shape::Renamed(inner, renamings) = &part.shape
                && let Some(pair) =
                    renamings.iter().find(|it| it.to.name == name && has_it(inner, it.from.name))
            {
                return Some(Symbol { span: pair.to.span, ..declared });
            }
            let inner = match &part.shape {
                Shape::Block(block) if block.span.item != declared.origin.item => {
                    block.nested().into_iter().flatten().find(|inner| has_it(inner, name))
                }
                shape => shape.children().iter().find(|inner| has_it(inner, name)),
            };
            let Some(inner) = inner else { return Some(declared) };
            part = inner;
        }
    }

    /// The name after `as`, if that is its operator.
    pub(crate) fn alias(&self) -> Option<Symbol> {
        let Shape::Aliased(_, name) = self.shape else { return None };
        Some(Symbol::new(Ident { name, span: self.alias_span }, Kind::Instance))
    }
}

impl Symbol {
    fn at(name: Name, span: Span, kind: Kind) -> Self {
        Self::new(Ident { name, span }, kind)
    }

    pub(crate) fn of_variable(variable: &Variable) -> Self {
        let kind = match variable.role {
            Role::Input => Kind::Variable(ast::Role::Input),
            Role::Output => Kind::Variable(ast::Role::Output),
            Role::Shared => Kind::Variable(ast::Role::Shared),
            Role::Private => Kind::Variable(ast::Role::Private),
            Role::Constant => Kind::Constant,
        };
        Self::at(variable.name, variable.span, kind)
    }

    fn of_point(point: &Point) -> Self {
        let kind = match point.kind {
            PointKind::Entry => Kind::Entry,
            PointKind::Exit => Kind::Exit,
            PointKind::Hidden => Kind::Location,
        };
        Self::at(point.name, point.span, kind)
    }

    pub(crate) fn of_block(block: &Block) -> Self {
        let kind = match &block.body {
            Body::Automaton(_) => BlockKind::Automaton,
            Body::Mode(mode) if mode.is_agent => BlockKind::Agent,
            Body::Mode(_) => BlockKind::Mode,
            Body::Component(_) => BlockKind::Component,
        };
        Self::at(block.name, block.span, Kind::Block(kind))
    }

    /// The locations or submodes of a block, in order.
    pub(crate) fn of_places(block: &Block) -> Vec<Self> {
        match &block.body {
            Body::Automaton(automaton) => (automaton.locations.iter())
                .filter_map(|it| Some(Self::at(it.name?, it.span, Kind::Location)))
                .collect(),
            Body::Mode(mode) => {
                mode.submodes.iter().map(|it| Self::at(it.name, it.span, Kind::Submode)).collect()
            }
            Body::Component(component) => component.locations.iter().map(Self::of_point).collect(),
        }
    }
}
