//! Symbols whose value a part does not know: unknown constants, `for` variables and parameters.

use std::collections::{BTreeMap, BTreeSet};

use hybrid_logic::{Formula, Var};
use hybrid_syntax::ast::Span;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Unknown {
    /// Has `Version::Fixed`.
    pub var: Var,
    /// May mention other unknowns.
    pub range: Formula,
    /// A parameter of a definition that is being checked on its own, with no arguments.
    pub is_parameter: bool,
    pub span: Span,
}

/// Holds every unknown that the range of one of its members mentions.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Unknowns(BTreeMap<Var, Unknown>);

impl Unknowns {
    pub fn iter(&self) -> impl Iterator<Item = &Unknown> {
        self.0.values()
    }

    /// Replaces any unknown of the same name.
    pub fn insert(&mut self, unknown: Unknown) {
        self.0.insert(unknown.var, unknown);
    }

    pub(crate) fn remove(&mut self, var: Var) {
        self.0.remove(&var);
    }

    /// Adds those that are missing.
    pub fn include(&mut self, others: &Unknowns) {
        for unknown in others.iter() {
            self.0.entry(unknown.var).or_insert_with(|| unknown.clone());
        }
    }

    pub(crate) fn is_parameter(&self, var: Var) -> bool {
        self.0.get(&var).is_some_and(|unknown| unknown.is_parameter)
    }

    /// The unknowns among `vars`, and those that their ranges mention.
    pub(crate) fn needed_by(&self, vars: BTreeSet<Var>) -> Unknowns {
        let mut needed = Unknowns::default();
        let mut pending: Vec<_> = vars.into_iter().collect();
        while let Some(var) = pending.pop() {
            if let Some(unknown) = self.0.get(&var)
                && needed.0.insert(var, unknown.clone()).is_none()
            {
                pending.extend(unknown.range.variables());
            }
        }
        needed
    }

    /// The ranges of the unknowns on which `formula` depends.
    pub fn ranges_for(&self, formula: &Formula) -> Formula {
        if self.0.is_empty() {
            return true.into();
        }
        Formula::all(self.needed_by(formula.variables()).iter().map(|known| known.range.clone()))
    }
}
