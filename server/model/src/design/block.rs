//! What the blocks of all notations have in common.

use hybrid_logic::{Expr, Formula, Name, Var};
use hybrid_syntax::ast::Span;

use super::{Automaton, Component, Mode, Part, Variable};

#[derive(Clone, Debug)]
pub struct Block {
    pub name: Name,
    /// Of the name, where the block is defined.
    pub span: Span,
    pub deterministic: bool,
    /// Its own unknown constants are among them, with `Version::Fixed` and a name like `Tank.leak`.
    pub variables: Vec<Variable>,
    pub body: Body,
}

#[derive(Clone, Debug)]
pub enum Body {
    Automaton(Automaton),
    Mode(Mode),
    Component(Component),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Guard {
    When(Formula),
    Otherwise,
}

/// The `flow`, `inv` and `define` statements of one level.
#[derive(Clone, Debug)]
pub struct Behaviour {
    pub flow: Formula,
    /// The variables of `der(x) == any`.
    pub any_rate: Vec<Var>,
    pub invariant: Formula,
    pub definitions: Vec<Definition>,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub var: Var,
    pub value: Expr,
    pub span: Span,
}

impl Block {
    pub fn variable(&self, var: Var) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.var == var)
    }

    /// For each location or submode in order, the part that is nested in it.
    pub fn nested(&self) -> Vec<Option<&Part>> {
        match &self.body {
            Body::Automaton(automaton) => {
                automaton.locations.iter().map(|location| location.contains.as_ref()).collect()
            }
            Body::Mode(mode) => mode.submodes.iter().map(|submode| Some(&submode.part)).collect(),
            Body::Component(_) => Vec::new(),
        }
    }
}

impl Guard {
    /// What the guard itself says, which for `otherwise` is nothing.
    pub fn condition(&self) -> Formula {
        match self {
            Self::When(condition) => condition.clone(),
            Self::Otherwise => true.into(),
        }
    }
}

impl Default for Behaviour {
    fn default() -> Self {
        Self {
            flow: true.into(),
            any_rate: Vec::new(),
            invariant: true.into(),
            definitions: Vec::new(),
        }
    }
}

impl Behaviour {
    /// Whether it says how `var` moves, if only that it moves at will, or that no time passes.
    pub(crate) fn governs(&self, var: Var) -> bool {
        self.flow.is_false()
            || self.flow.mentions(var.rate())
            || self.any_rate.contains(&var)
            || self.definitions.iter().any(|definition| definition.var == var)
    }
}
