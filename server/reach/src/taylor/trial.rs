//! What one search is given and what it gathers: a sub-box, an accuracy, and an allowance of work.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use hybrid_core::Context;
use hybrid_logic::{Rational, Var};
use hybrid_numerics::{Space, TaylorModel};

use super::extrema::Extrema;
use super::tuning::{Accuracy, MAX_BITS, WORK_PER_STEP};
use super::{Cause, LocationCache, SubBox};
use crate::analysis::ranges::Ranges;

pub struct Trial<'a> {
    pub cache: &'a LocationCache,
    /// Of the sub-box.
    pub ranges: &'a Ranges,
    /// The parameters that have a symbol. These symbols come first in every set.
    pub symbols: Vec<Var>,
    pub accuracy: Accuracy,
    pub extrema: RefCell<Extrema>,
    /// For each slot, the exact values that it has had.
    values: RefCell<Vec<BTreeSet<Rational>>>,
    pub work: Cell<u64>,
    /// Whether any parallelotope was made.
    pub has_covers: Cell<bool>,
    allowance: u64,
    context: &'a Context<'a>,
}

impl<'a> Trial<'a> {
    pub fn new(
        cache: &'a LocationCache,
        sub_box: &'a SubBox,
        allowance: u64,
        context: &'a Context<'a>,
    ) -> Self {
        let SubBox { ranges, level, boxes_per_set, .. } = sub_box;
        let wide = ranges.0.keys().filter(|&&var| sub_box.is_wide(var) && !cache.is_input(var));
        let accuracy = Accuracy::new(*level, wide.count(), cache.query.horizon.is_some());
        Self {
            cache,
            ranges,
            symbols: sub_box.symbols(cache),
            accuracy,
            extrema: Extrema::new(cache.query.observed.len(), *boxes_per_set).into(),
            values: vec![BTreeSet::new(); cache.slots.len()].into(),
            work: Cell::new(0),
            has_covers: Cell::new(false),
            allowance: allowance.min(accuracy.most_work),
            context,
        }
    }

    pub fn space(&self, symbols: usize) -> Space {
        Space::new(symbols, self.accuracy.degree_for(symbols), self.accuracy.order)
    }

    /// For functions of the parameters alone, with a degree that every set has.
    pub fn parameter_space(&self) -> Space {
        let most = self.symbols.len() + self.cache.slots.len();
        Space::new(self.symbols.len(), self.accuracy.degree_for(most), self.accuracy.order)
    }

    pub fn parameters(&self, space: Space) -> Vec<TaylorModel> {
        let model = |var: &Var| match self.symbols.iter().position(|symbol| symbol == var) {
            Some(symbol) => TaylorModel::sweep(space, symbol, self.ranges.get(*var)),
            None => TaylorModel::constant(space, self.ranges.get(*var)),
        };
        self.cache.parameters.iter().map(model).collect()
    }

    /// Whether a value of a slot gets locations of its own, as the first few do.
    pub fn tells_apart(&self, slot: usize, value: &Rational) -> bool {
        let seen = &mut self.values.borrow_mut()[slot];
        let has_room = seen.len() < self.accuracy.exact_values && value.bits() <= MAX_BITS;
        seen.contains(value) || (has_room && seen.insert(value.clone()))
    }

    pub fn spend(&self, work: u64) -> Result<(), Cause> {
        self.work.set(self.work.get() + work);
        self.context.charge(work * WORK_PER_STEP);
        if self.context.should_stop() {
            return Err(Cause::Stopped);
        }
        (self.work.get() <= self.allowance).then_some(()).ok_or(Cause::Endless)
    }
}
