//! A composition of blocks, as a tree.

use std::fmt;
use std::sync::Arc;

use hybrid_core::Fingerprint;
use hybrid_logic::Name;
use hybrid_syntax::ast::{Ident, Renaming, Span};

use super::{Block, Body, Interface, Mode, Unknown};
use crate::component::Entries;
use crate::renamed;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Notation {
    Automaton,
    /// Agents, perhaps beside automata.
    Agent,
    /// One open mode.
    Mode,
    Component,
}

/// Cheap to clone. Parts are built by the constructors of `compose`, which check that they fit.
#[derive(Clone, Debug)]
pub struct Part {
    pub notation: Notation,
    pub shape: Shape,
    pub interface: Arc<Interface>,
    /// A component's entry conditions; empty in other notations.
    pub entries: Arc<Entries>,
    /// Where this use of it is written.
    pub span: Span,
    /// The block or `system` that it was written as, with arguments. Names are otherwise transparent.
    pub(crate) name: Option<Arc<str>>,
    /// Of the name after `as`, if that is its operator.
    pub(crate) alias_span: Span,
    /// Equal for parts of the same structure, whatever `system` names they go by.
    pub structure: Fingerprint,
    /// How many block instances it expands to.
    pub(crate) size: usize,
    pub(crate) depth: usize,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Block(Arc<Block>),
    /// `A || B || C`
    Parallel(Arc<[Part]>),
    /// `A |[a, b]| B`
    Synchronised(Arc<[Part; 2]>, Arc<[Ident]>),
    /// `A + B + C`
    Serial(Arc<[Part]>),
    Renamed(Arc<Part>, Arc<[Renaming]>),
    Hidden(Arc<Part>, Arc<[Ident]>),
    /// `A as first`
    Aliased(Arc<Part>, Name),
}

impl Shape {
    /// The operands. What a block nests is not among them.
    pub fn children(&self) -> &[Part] {
        match self {
            Self::Block(_) => &[],
            Self::Parallel(parts) | Self::Serial(parts) => parts,
            Self::Synchronised(parts, _) => parts.as_slice(),
            Self::Renamed(part, _) | Self::Hidden(part, _) | Self::Aliased(part, _) => {
                std::slice::from_ref(part)
            }
        }
    }
}

impl Part {
    /// Covers the structure and the ranges of the unknowns: a key for cached verdicts.
    pub fn fingerprint(&self) -> Fingerprint {
        let ranges = self.interface.unknowns.iter();
        let ranges =
            ranges.map(|known| Fingerprint::of(&format!("{}: {}", known.var, known.range), []));
        Fingerprint::of("part", ranges.chain([self.structure]))
    }

    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The same part, shown under another name.
    pub fn named(self, name: impl Into<Arc<str>>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The same part, with a new unknown or a new range for one.
    pub fn with_unknown(mut self, unknown: Unknown) -> Self {
        Arc::make_mut(&mut self.interface).unknowns.insert(unknown);
        self
    }

    /// The block, if this is one under nothing but renaming, hiding and `as`.
    pub fn sole_block(&self) -> Option<&Arc<Block>> {
        match (&self.shape, self.shape.children()) {
            (Shape::Block(block), _) => Some(block),
            (_, [inner]) => inner.sole_block(),
            _ => None,
        }
    }

    /// The operands that have the visible variable `name`, each with its own name for it.
    pub(crate) fn bindings(&self, name: Name) -> impl Iterator<Item = (&Part, Name)> {
        self.shape.children().iter().flat_map(move |child| {
            let inner: Vec<Name> = match &self.shape {
                Shape::Renamed(_, renamings) => {
                    let names = child.interface.variables.keys().copied();
                    names.filter(|inner| renamed(renamings, *inner) == name).collect()
                }
                _ => child.interface.variables.get(&name).map(|_| name).into_iter().collect(),
            };
            inner.into_iter().map(move |inner| (child, inner))
        })
    }

    /// What a point of its [`Part::sole_block`] is called outside it.
    pub fn point_outside(&self, point: Name) -> Name {
        match (&self.shape, self.shape.children()) {
            (Shape::Renamed(inner, renamings), _) => renamed(renamings, inner.point_outside(point)),
            (_, [inner]) => inner.point_outside(point),
            _ => point,
        }
    }

    /// The block and its body, if it is one mode or agent.
    pub fn sole_mode(&self) -> Option<(&Block, &Mode)> {
        let block = self.sole_block()?;
        match &block.body {
            Body::Mode(mode) => Some((block, mode)),
            _ => None,
        }
    }

    /// Writes it as the operand of an operator.
    pub fn operand(&self) -> String {
        match self.shape.children() {
            [_, _, ..] if self.name.is_none() => format!("({self})"),
            _ => self.to_string(),
        }
    }
}

/// In the syntax of the language.
impl fmt::Display for Part {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        use itertools::Itertools;
        let list = |names: &[Ident]| names.iter().map(|ident| ident.name).join(", ");
        let chain = |parts: &[Part], operator: &str| parts.iter().map(Part::operand).join(operator);
        if let Some(name) = &self.name {
            return formatter.write_str(name);
        }
        formatter.write_str(&match &self.shape {
            Shape::Block(block) => block.name.to_string(),
            Shape::Parallel(parts) => chain(parts, " || "),
            Shape::Serial(parts) => chain(parts, " + "),
            Shape::Synchronised(parts, actions) => {
                chain(parts.as_slice(), &format!(" |[{}]| ", list(actions)))
            }
            Shape::Renamed(part, renamings) => {
                let pairs =
                    renamings.iter().map(|pair| format!("{} := {}", pair.from.name, pair.to.name));
                format!("{}[{}]", part.operand(), pairs.format(", "))
            }
            Shape::Hidden(part, names) => format!("{} \\ {{{}}}", part.operand(), list(names)),
            Shape::Aliased(part, name) => format!("{} as {name}", part.operand()),
        })
    }
}
