//! Expands a composition into block instances, and gives each variable its name in the whole.

mod expand;
mod lookup;
mod restrict;

use std::ops::Range;
use std::sync::Arc;

use hybrid_core::Variable;
use hybrid_logic::{Formula, Name, Substitution, Var};

use crate::design::{Block, Part};
use crate::names::Symbol;

pub(crate) use lookup::{Lookup, tails};

#[derive(Debug)]
pub struct Wiring {
    /// As [`hybrid_core::System::variables`] describes them. `initial` joins all declarations.
    pub variables: Vec<Variable>,
    /// Each comes before those that it nests.
    pub instances: Vec<Instance>,
    pub root: Node,
    /// From the unknowns of the root's interface to their variables.
    constants: Substitution,
    /// The qualifiers of dotted names.
    segments: Vec<Segment>,
    /// The last segment of each variable's name. Those of the root's interface have none.
    variable_names: Vec<Option<Segment>>,
    /// The index of the last segment of each instance's path.
    instance_names: Vec<usize>,
}

/// One name of a dotted name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Segment {
    symbol: Symbol,
    /// The index of the one before it.
    after: Option<usize>,
}

/// One node of the part tree, in one place of the whole.
#[derive(Debug)]
pub struct Node {
    pub part: Part,
    /// One for each of `part.shape.children()`.
    pub children: Vec<Node>,
    /// The instances at or under this node. If `part` is a block, the first is its own.
    pub instances: Range<usize>,
    /// The variables that exist only at or under this node, private and hidden ones and constants.
    /// If `part` hides variables, those come first.
    pub variables: Range<usize>,
}

#[derive(Debug)]
pub struct Instance {
    /// Such as `first`, `Controller.Steady` or `Lingering.On.Timer`. Twins with one name are numbered: `Arm#2`.
    pub path: Name,
    pub block: Arc<Block>,
    /// For each of `block.variables`, the variable of the whole.
    pub variables: Vec<Var>,
    /// Turns the block's formulas, with their next values, rates and unknowns, into those of the whole.
    pub substitution: Substitution,
    /// One for each of `block.nested()`.
    pub nested: Vec<Option<Node>>,
}

impl Wiring {
    pub fn of(part: &Part) -> Self {
        expand::expand(part)
    }

    /// Whether a variable holds an unknown of the root's interface.
    pub(crate) fn is_unknown(&self, variable: &Variable) -> bool {
        self.constants.values().any(|held| *held == variable.var.into())
    }

    /// Replaces the unknowns of the root's interface in a formula by their variables.
    pub fn with_constants(&self, formula: &Formula) -> Formula {
        formula.substitute(&self.constants)
    }
}

impl Instance {
    /// The variable of the whole for one of the block's.
    pub fn var(&self, local: Var) -> Var {
        let index = self.block.variables.iter().position(|variable| variable.var == local);
        index.map_or(local, |index| self.variables[index])
    }

    /// The name of one of its locations in the whole, as in [`hybrid_core::Stay::places`].
    pub fn place(&self, location: Name) -> Name {
        Name::from(&format!("{}.{location}", self.path))
    }
}
