//! Where each variable stands in a frame, the vector of floats that holds one state.

use hybrid_core::{Stay, Variable};
use hybrid_logic::{Expr, Value, Var};
use rustc_hash::FxHashMap;

use crate::plan::elapsed;

pub type Tape = hybrid_logic::tape::Tape<f64>;

/// Present values come first, then the time, next values and rates. Truth values are 0 and 1.
pub struct Layout {
    slots: FxHashMap<Var, usize>,
    /// The slot of the time, which is also the number of variables.
    pub time: usize,
}

impl Layout {
    pub fn new(variables: &[Variable]) -> Self {
        let now = || variables.iter().map(|variable| variable.var);
        let all = now().chain([elapsed()]).chain(now().map(Var::next)).chain(now().map(Var::rate));
        Self { slots: all.zip(0..).collect(), time: variables.len() }
    }

    /// Variables that the system does not have share a spare slot, which no tape reads.
    pub fn slot(&self, var: Var) -> usize {
        self.slots.get(&var).copied().unwrap_or(3 * self.time + 1)
    }

    pub fn frame(&self) -> Vec<f64> {
        vec![0.0; 3 * self.time + 2]
    }

    pub fn float(value: &Value) -> f64 {
        value.as_number().map_or(f64::from(value.as_truth() == Some(true)), |it| it.to_f64())
    }

    /// Gives the value of each variable in a stay, also of the defined ones.
    pub fn values(&self, variables: &[Variable], stay: &Stay) -> Tape {
        self.tape(variables.iter().map(|variable| stay.value_of(variable.var)))
    }

    pub fn tape(&self, exprs: impl IntoIterator<Item: Into<Expr>>) -> Tape {
        Tape::new(exprs, 3 * self.time + 2, &|var| self.slots.get(&var).copied())
    }
}
