//! The specification, in the variables of the monitor.
//!
//! Its visible variables are the design's. A hidden one is not a variable of the monitor, and has
//! three numbered versions instead: before a step, after it, and its rate.

use hybrid_core::{Role, Type, Unsupported, Variable};
use hybrid_logic::{Expr, Formula, Term, Value, Var, Version};
use hybrid_model::component::{Machine, Move, Position};
use hybrid_model::design::Part;
use rustc_hash::FxHashMap;

pub(crate) const OLD: u32 = 0;
pub(crate) const NEW: u32 = 1;
pub(crate) const RATE: u32 = 2;

pub(crate) fn is_hidden(var: Var) -> bool {
    matches!(var.version, Version::At(_))
}

pub(crate) struct Specification {
    pub machine: Machine,
    /// With the unknown constants of its blocks, whose values it chooses at the start.
    pub hidden: Vec<Variable>,
    shared: FxHashMap<Var, Var>,
}

impl Specification {
    pub(super) fn new(part: &Part, design: &[Variable]) -> Result<Self, Unsupported> {
        let machine = Machine::new(part)?;
        let mut shared = FxHashMap::default();
        for unknown in part.interface.unknowns.iter() {
            let own = hybrid_core::constant(machine.variables(), unknown.var);
            shared.extend(own.zip(hybrid_core::constant(design, unknown.var)));
        }
        let visible = machine.variables().iter().filter(|variable| variable.is_visible());
        shared.extend(visible.map(|variable| (variable.var, variable.var)));
        let hidden = machine.variables().iter().filter(|it| !shared.contains_key(&it.var));
        Ok(Self { hidden: hidden.cloned().collect(), machine, shared })
    }

    pub(crate) fn translate_var(&self, var: Var) -> Var {
        match (self.shared.get(&var.now()), var.version) {
            (Some(shared), version) => Var { version, ..*shared },
            (None, Version::Next) => var.at(NEW),
            (None, Version::Rate) => var.at(RATE),
            (None, _) => var.at(OLD),
        }
    }

    pub(crate) fn translate(&self, formula: &Formula) -> Formula {
        formula.map_vars(|var| self.translate_var(var))
    }

    pub(super) fn declaration(&self, var: Var) -> Option<&Variable> {
        self.hidden.iter().find(|variable| variable.var == var.now())
    }

    /// What the types and ranges say of the hidden values that a step from `source` starts afresh.
    pub(super) fn fresh(&self, source: &Position, step: &Move) -> Formula {
        let known = self.hidden.iter().filter_map(|variable| match variable.role {
            Role::Constant => matches!(source, Position::Entry(_)).then(|| variable.start()),
            _ => step.lost.contains(&variable.var).then(|| variable.ty.domain(variable.var)),
        });
        self.translate(&Formula::all(known))
    }

    pub(super) fn constants(&self) -> impl Iterator<Item = Var> {
        self.hidden.iter().filter(|it| it.role == Role::Constant).map(|it| it.var)
    }

    /// The hidden variables that matter at a position.
    pub(super) fn live(&self, position: &Position) -> Vec<Var> {
        let is_live = |variable: &&Variable| match variable.role {
            Role::Constant => matches!(position, Position::Inside(_)),
            _ => self.machine.is_live(variable.var, position),
        };
        self.hidden.iter().filter(is_live).map(|variable| variable.var).collect()
    }

    /// All values of a hidden variable, if its type has few.
    pub(super) fn values(&self, var: Var) -> Option<Vec<Expr>> {
        match &self.declaration(var)?.ty {
            Type::Bool | Type::Event => {
                Some([false, true].map(|it| Value::Truth(it).into()).into())
            }
            Type::Enum(enumeration) => {
                let indices = 0..enumeration.variants.len() as i64;
                Some(indices.map(|index| Term::from(index).into()).collect())
            }
            _ => None,
        }
    }
}

/// The step leaves these hidden variables as they are.
pub(super) fn unchanged(vars: impl IntoIterator<Item = Var>) -> Formula {
    let same = |var: Var| Expr::from(var.at(NEW)).equals(&var.at(OLD).into());
    Formula::all(vars.into_iter().map(same))
}
