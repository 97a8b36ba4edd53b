//! What one exploration is given: a sector of the starts, an accuracy, and an allowance of work.

use std::cell::{Cell, RefCell};

use hybrid_core::Context;
use hybrid_logic::Var;
use hybrid_numerics::{Set, Space, TaylorModel};

use super::accuracy::Accuracy;
use super::atlas::Atlas;
use super::failure::Cause;
use super::landing::Census;
use crate::analysis::ranges::Ranges;

pub(super) struct Scope<'a> {
    pub atlas: &'a Atlas,
    /// Bounds the parameters, and the states at the start.
    pub sector: &'a Ranges,
    /// The parameters that have a symbol. These come first in every set.
    pub symbols: Vec<Var>,
    pub accuracy: Accuracy,
    pub census: RefCell<Census>,
    /// Counts steps, as a measure that does not depend on the machine.
    pub work: Cell<u64>,
    pub has_cells: Cell<bool>,
    allowance: u64,
    context: &'a Context<'a>,
}

impl<'a> Scope<'a> {
    pub fn new(
        atlas: &'a Atlas,
        sector: &'a Ranges,
        level: u32,
        allowance: u64,
        context: &'a Context<'a>,
    ) -> Self {
        let is_wide = |var: &Var| Set::needs_symbol(sector.get(*var));
        let symbols = Vec::from_iter(atlas.parameters.iter().copied().filter(is_wide));
        let states = atlas.slots.iter().filter(|slot| {
            !slot.is_input && sector.0.contains_key(&slot.var) && is_wide(&slot.var)
        });
        let accuracy =
            Accuracy::new(level, symbols.len() + states.count(), atlas.problem.horizon.is_some());
        let census = Census::new(atlas.slots.len(), accuracy.exact_values).into();
        let allowance = allowance.min(accuracy.most_work);
        Self {
            atlas,
            sector,
            symbols,
            accuracy,
            census,
            work: Cell::new(0),
            has_cells: Cell::new(false),
            allowance,
            context,
        }
    }

    pub fn space(&self, symbols: usize) -> Space {
        Space::new(symbols, self.accuracy.degree_for(symbols), self.accuracy.order)
    }

    /// The space of the functions of the parameters that cells are centred on.
    pub fn centre_space(&self) -> Space {
        let most = self.symbols.len() + self.atlas.slots.len();
        Space::new(self.symbols.len(), self.accuracy.degree_for(most), self.accuracy.order)
    }

    pub fn parameters(&self, space: Space) -> Vec<TaylorModel> {
        let model = |var: &Var| match self.symbols.iter().position(|symbol| symbol == var) {
            Some(symbol) => TaylorModel::sweep(space, symbol, self.sector.get(*var)),
            None => TaylorModel::constant(space, self.sector.get(*var)),
        };
        self.atlas.parameters.iter().map(model).collect()
    }

    pub fn spend(&self, work: u64) -> Result<(), Cause> {
        self.work.set(self.work.get() + work);
        self.context.charge(work * super::WORK_PER_STEP);
        if self.context.should_stop() {
            Err(Cause::Stopped)
        } else if self.work.get() > self.allowance {
            Err(Cause::Endless)
        } else {
            Ok(())
        }
    }
}
