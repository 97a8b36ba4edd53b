//! What a name can mean.

use hybrid_syntax::ast::{
    BlockKind, Direction, Ident, Item, ItemKind, Name, Role, Span, Statement, StatementKind,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Constant,
    Function,
    Enum,
    Variant,
    System,
    Block(BlockKind),
    Check,
    /// Of a definition, or a check's `for` variable.
    Parameter,
    Variable(Role),
    Action(Option<Direction>),
    Location,
    Entry,
    Exit,
    Submode,
    /// The name after `as`.
    Instance,
}

/// Inside a block, names clash only within one space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Value,
    Action,
    Place,
}

impl Kind {
    pub fn space(self) -> Space {
        match self {
            Self::Action(_) => Space::Action,
            Self::Location | Self::Entry | Self::Exit | Self::Submode => Space::Place,
            _ => Space::Value,
        }
    }

    /// Whether composition joins it with its namesakes.
    pub fn is_port(self) -> bool {
        matches!(self, Self::Action(_) | Self::Entry | Self::Exit)
            || matches!(self, Self::Variable(role) if role != Role::Private)
    }

    pub fn is_input(self) -> bool {
        matches!(self, Self::Variable(Role::Input) | Self::Action(Some(Direction::Input)))
    }

    /// The words that declare it.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Constant => "const",
            Self::Function => "fn",
            Self::Enum => "enum",
            Self::Variant => "variant",
            Self::System => "system",
            Self::Block(BlockKind::Automaton) => "automaton",
            Self::Block(BlockKind::Mode) => "mode",
            Self::Block(BlockKind::Agent) => "agent",
            Self::Block(BlockKind::Component) => "component",
            Self::Block(BlockKind::Contract) => "contract",
            Self::Check => "check",
            Self::Parameter => "parameter",
            Self::Variable(Role::Input) => "input",
            Self::Variable(Role::Output) => "output",
            Self::Variable(Role::Shared) => "shared",
            Self::Variable(Role::Private) => "var",
            Self::Action(None) => "action",
            Self::Action(Some(Direction::Input)) => "input action",
            Self::Action(Some(Direction::Output)) => "output action",
            Self::Location => "location",
            Self::Entry => "entry",
            Self::Exit => "exit",
            Self::Submode => "submode",
            Self::Instance => "instance",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub name: Name,
    pub kind: Kind,
    /// Where it gets its name, which identifies it: a declaration, or the right side of a renaming.
    pub span: Span,
    /// Its declaration, before any renaming.
    pub origin: Span,
}

impl Symbol {
    pub fn new(Ident { name, span }: Ident, kind: Kind) -> Self {
        Self { name, kind, span, origin: span }
    }

    pub fn key(self) -> (Name, Space) {
        (self.name, self.kind.space())
    }

    pub fn of_item(item: &Item) -> Option<Self> {
        let kind = match &item.kind {
            ItemKind::Import { .. } | ItemKind::Stray => return None,
            ItemKind::Const(_) => Kind::Constant,
            ItemKind::Function { .. } => Kind::Function,
            ItemKind::Enum { .. } => Kind::Enum,
            ItemKind::System { .. } => Kind::System,
            ItemKind::Block(block) => Kind::Block(block.kind),
            ItemKind::Check(_) => Kind::Check,
        };
        Some(Self::new(item.name?, kind))
    }

    pub fn variants_of(item: &Item) -> impl Iterator<Item = Self> {
        let variants = match &item.kind {
            ItemKind::Enum { variants } => variants.as_slice(),
            _ => &[],
        };
        variants.iter().map(|variant| Self::new(*variant, Kind::Variant))
    }

    pub fn declared_by(statement: &Statement) -> impl Iterator<Item = Self> {
        let one = std::slice::from_ref;
        let (names, kind): (&[Ident], _) = match &statement.kind {
            StatementKind::Variables(declared) => (&declared.names, Kind::Variable(declared.role)),
            StatementKind::Const { name, .. } => (one(name), Kind::Constant),
            StatementKind::Actions { direction, names } => (names, Kind::Action(*direction)),
            StatementKind::Locations { names, .. } => (names, Kind::Location),
            StatementKind::Entries(names) => (names, Kind::Entry),
            StatementKind::Exits(names) => (names, Kind::Exit),
            StatementKind::Submode { name, .. } => (one(name), Kind::Submode),
            _ => (&[], Kind::Constant),
        };
        names.iter().map(move |name| Self::new(*name, kind))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Declare,
    Read,
    Write,
}

/// A name where it is written, with what it means there.
#[derive(Clone, Copy, Debug)]
pub struct Occurrence {
    pub span: Span,
    pub symbol: Symbol,
    pub access: Access,
}

impl Occurrence {
    pub fn read(name: Ident, symbol: Symbol) -> Self {
        Self { span: name.span, symbol, access: Access::Read }
    }

    pub fn declaring(symbol: Symbol) -> Self {
        Self { span: symbol.span, symbol, access: Access::Declare }
    }
}
