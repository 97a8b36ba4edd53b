//! The evidence that something holds of all runs, or of all values.

use std::collections::BTreeMap;

use hybrid_logic::{Answer, Budget, Formula, Interval, Var, satisfy};

/// Rests on exact or outward-rounded arithmetic. An engine makes one when it has shown a goal
/// unreachable, with no undefined value and no escape to infinity on the way.
///
/// Other crates can have the logic make one:
/// ```
/// # use hybrid_reach::Proof;
/// assert!(Proof::by_logic(&false.into(), &Default::default()).is_ok());
/// assert!(Proof::by_logic(&true.into(), &Default::default()).is_err());
/// ```
/// But they cannot write one down:
/// ```compile_fail
/// let _ = hybrid_reach::Proof::new("a simulation", Default::default());
/// ```
/// ```compile_fail
/// let _ = hybrid_reach::Proof { method: "a simulation".into(), bounds: Default::default() };
/// ```
#[derive(Clone, Debug)]
pub struct Proof {
    method: String,
    pub(crate) bounds: BTreeMap<Var, Interval>,
}

impl Proof {
    pub(crate) fn new(method: impl Into<String>, bounds: BTreeMap<Var, Interval>) -> Self {
        Self { method: method.into(), bounds }
    }

    /// That no values meet the formula. Otherwise, what the logic found.
    pub fn by_logic(formula: &Formula, budget: &Budget) -> Result<Self, Answer> {
        match satisfy(formula, budget) {
            Answer::Unsat => Ok(Self::new("logic", BTreeMap::new())),
            answer => Err(answer),
        }
    }

    /// Of a claim that comes down to these cases.
    pub fn of_cases(method: impl Into<String>, _: Vec<Self>) -> Self {
        Self::new(method, BTreeMap::new())
    }

    pub fn method(&self) -> &str {
        &self.method
    }

    /// Each encloses an observed variable over all judged states. An unbounded one may be left out.
    pub fn bounds(&self) -> &BTreeMap<Var, Interval> {
        &self.bounds
    }

    /// As a step of a larger argument, which words the method anew and has no use for the bounds.
    pub fn retold(self, method: impl FnOnce(&str) -> String) -> Self {
        Self::new(method(&self.method), BTreeMap::new())
    }
}
