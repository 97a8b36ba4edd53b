//! An incremental solver for booleans and linear real and integer arithmetic.
//!
//! Each nonlinear monomial is an unknown of its own here, so "unsatisfiable" is always true, and
//! a model is a true one only if the formulas are linear.

use std::collections::BTreeMap;

use batsat::{Callbacks, Lit, SolverInterface, SolverOpts, lbool};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::arithmetic::Arithmetic;
use super::simplex::Delta;
use crate::{Budget, Exhausted, Formula, Linear, Rational, Term, Var};

/// Branching can drift away along an unbounded set. After this many rounds, and again after twice
/// as many, it looks for a solution near the origin.
const FIRST_CONFINEMENT: usize = 8;

/// A formula that the solver has encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct GateId(pub(super) usize);

/// A node of a circuit without negations. Where its literal is true, it holds.
pub(super) struct Gate {
    pub literal: Lit,
    pub inputs: Vec<GateId>,
    pub needs_all: bool,
    /// A formula that is true exactly where the gate holds, unless the gate is only a helper.
    pub meaning: Option<Formula>,
    /// Whether the meaning is a boolean, its negation, or a comparison with no case distinction.
    pub is_literal: bool,
}

pub(super) struct StopWhenExhausted(Budget);

impl Callbacks for StopWhenExhausted {
    fn stop(&self) -> bool {
        self.0.is_exhausted()
    }
}

pub(crate) struct Solver {
    pub(super) sat: batsat::Solver<StopWhenExhausted>,
    pub(super) theory: Arithmetic,
    pub(super) gates: Vec<Gate>,
    pub(super) encoded: FxHashMap<(Formula, bool, bool), GateId>,
    pub(super) booleans: FxHashMap<Var, Lit>,
    /// The columns of variables and other monomials.
    pub(super) monomials: IndexMap<Term, usize, FxBuildHasher>,
    pub(super) forms: IndexMap<Linear<usize>, usize, FxBuildHasher>,
    pub(super) upper_bounds: BTreeMap<(usize, Delta), Lit>,
}

impl Solver {
    pub(super) const FALSE: GateId = GateId(0);
    pub(super) const TRUE: GateId = GateId(1);

    pub fn new(budget: &Budget) -> Self {
        let mut sat = batsat::Solver::new(SolverOpts::default(), StopWhenExhausted(budget.clone()));
        let truth = Lit::new(sat.new_var_default(), true);
        sat.add_clause_reuse(&mut vec![truth]);
        let constant = |literal, needs_all| Gate {
            literal,
            inputs: Vec::new(),
            needs_all,
            meaning: None,
            is_literal: false,
        };
        Self {
            sat,
            theory: Arithmetic::new(budget.clone()),
            gates: vec![constant(!truth, false), constant(truth, true)],
            encoded: FxHashMap::default(),
            booleans: FxHashMap::default(),
            monomials: IndexMap::default(),
            forms: IndexMap::default(),
            upper_bounds: BTreeMap::new(),
        }
    }

    /// From now on, the formula is true.
    pub fn require(&mut self, formula: &Formula) -> Result<GateId, Exhausted> {
        let gate = self.holds(formula)?;
        self.add_clause([self.gates[gate.0].literal]);
        Ok(gate)
    }

    /// From now on, the formula is false or undefined.
    pub fn exclude(&mut self, formula: &Formula) -> Result<(), Exhausted> {
        let gate = self.encode(formula, true, true)?;
        self.add_clause([self.gates[gate.0].literal]);
        Ok(())
    }

    /// No later implicant has all these gates.
    pub fn forbid(&mut self, gates: &[GateId]) {
        self.add_clause(Vec::from_iter(gates.iter().map(|gate| !self.gates[gate.0].literal)));
    }

    pub fn holds(&mut self, formula: &Formula) -> Result<GateId, Exhausted> {
        self.encode(formula, true, false)
    }

    pub(super) fn add_clause(&mut self, literals: impl IntoIterator<Item = Lit>) {
        self.sat.add_clause_reuse(&mut Vec::from_iter(literals));
    }

    /// Whether all that is required can hold together with the assumptions.
    pub fn check(&mut self, assumptions: &[GateId]) -> Result<bool, Exhausted> {
        let mut assumed = Vec::from_iter(assumptions.iter().map(|gate| self.gates[gate.0].literal));
        let (mut round, mut next_confinement) = (0, FIRST_CONFINEMENT);
        loop {
            self.theory.forget_bounds();
            let answer = self.sat.solve_limited_th(&mut self.theory, &assumed);
            if answer == lbool::FALSE && assumed.len() == assumptions.len() {
                return Ok(false);
            }
            self.theory.budget.spend(1 + self.gates.len() as u64 / 4)?;
            if answer == lbool::FALSE {
                assumed.truncate(assumptions.len());
                next_confinement = 2 * round;
            } else if answer != lbool::TRUE {
                return Err(Exhausted);
            } else if !self.branch_on_a_fraction(round)? {
                return Ok(true);
            } else if round == next_confinement {
                assumed.extend(self.confine_integers(round));
            }
            round += 1;
        }
    }

    /// Gates that hold in the last model and together imply `root`: the outermost that `is_leaf`.
    pub(super) fn justify(&self, root: GateId, is_leaf: impl Fn(&Gate) -> bool) -> Vec<GateId> {
        let (mut leaves, mut seen, mut choices) = (Vec::new(), FxHashSet::default(), Vec::new());
        let mut pending = vec![root];
        loop {
            while let Some(id) = pending.pop() {
                let gate = &self.gates[id.0];
                match gate {
                    _ if !seen.insert(id) => {}
                    _ if is_leaf(gate) => leaves.push(id),
                    Gate { needs_all: true, .. } => pending.extend(gate.inputs.iter().rev()),
                    _ => choices.push(gate),
                }
            }
            // Choices come last, since what is needed anyway may settle them.
            let Some(choice) = choices.pop() else { return leaves };
            if !choice.inputs.iter().any(|input| seen.contains(input)) {
                let is_true =
                    |id: &&GateId| self.sat.value_lit(self.gates[id.0].literal) == lbool::TRUE;
                pending.extend(choice.inputs.iter().find(is_true));
            }
        }
    }

    /// Formulas that hold in the last model and together imply `root`. Each is a literal, or a
    /// formula that `keep_whole` accepts.
    pub fn implicant(
        &self,
        root: GateId,
        keep_whole: impl Fn(&Formula) -> bool,
    ) -> Vec<(GateId, Formula)> {
        let is_leaf =
            |gate: &Gate| gate.is_literal || gate.meaning.as_ref().is_some_and(&keep_whole);
        let leaves = self.justify(root, is_leaf).into_iter();
        leaves.filter_map(|id| Some((id, self.gates[id.0].meaning.clone()?))).collect()
    }

    /// The value of a variable or another monomial in the last model.
    pub fn value(&self, monomial: &Term) -> Rational {
        self.monomials.get(monomial).map_or(Rational::ZERO, |column| self.theory.value(*column))
    }

    pub fn monomials(&self) -> impl Iterator<Item = &Term> {
        self.monomials.keys()
    }

    pub fn is_linear(&self) -> bool {
        self.monomials().all(|monomial| monomial.as_variable().is_some())
    }
}
