//! Turns formulas into gates and clauses.
//!
//! Negations are pushed to the comparisons, so a gate only has to imply its inputs (Plaisted and
//! Greenbaum). Comparisons of one linear form share a column, and clauses order their bounds.

use batsat::{Lit, SolverInterface};

use super::arithmetic::Atom;
use super::simplex::Delta;
use super::solver::{Gate, GateId, Solver};
use crate::polynomial::Polynomial;
use crate::{Exhausted, Formula, FormulaKind, Linear, Rational, Relation, Term};

/// The work that a new gate counts as, besides the size of a comparison.
const GATE_WORK: u64 = 8;

impl Solver {
    /// The gate for "the formula has the value `wanted`", or if `denied` for the opposite. An
    /// undefined formula has neither value, so the two flags do not always cancel.
    pub(super) fn encode(
        &mut self,
        formula: &Formula,
        wanted: bool,
        denied: bool,
    ) -> Result<GateId, Exhausted> {
        if denied && !formula.is_partial() {
            return self.encode(formula, !wanted, false);
        }
        let key = (formula.clone(), wanted, denied);
        if let Some(gate) = self.encoded.get(&key) {
            return Ok(*gate);
        }
        self.theory.budget.spend(GATE_WORK)?;
        let first_new = self.gates.len();
        let gate = match formula.kind() {
            FormulaKind::Constant(value) => Self::constant(*value == wanted),
            FormulaKind::Variable(var) => {
                let fresh = || Lit::new(self.sat.new_var_default(), true);
                let literal = *self.booleans.entry(*var).or_insert_with(fresh);
                let gate = self.leaf(if wanted { literal } else { !literal });
                self.as_literal(gate, formula.with_polarity(wanted))
            }
            FormulaKind::Compare(..) => self.comparison(&formula.with_polarity(wanted), denied)?,
            FormulaKind::Not(inner) => self.encode(inner, !wanted, denied)?,
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                let inputs = parts.iter().map(|part| self.encode(part, wanted, denied));
                let inputs = inputs.collect::<Result<_, _>>()?;
                let is_and = matches!(formula.kind(), FormulaKind::And(_));
                self.junction(inputs, (is_and == wanted) != denied)
            }
            FormulaKind::Iff(left, right) => {
                self.cases(left, [(right, wanted), (right, !wanted)], denied)?
            }
        };
        if !denied && gate.0 >= first_new && self.gates[gate.0].meaning.is_none() {
            self.gates[gate.0].meaning = Some(formula.with_polarity(wanted));
        }
        self.encoded.insert(key, gate);
        Ok(gate)
    }

    /// Where `test` is true the first formula has its value, and where it is false the second.
    fn cases(
        &mut self,
        test: &Formula,
        branches: [(&Formula, bool); 2],
        denied: bool,
    ) -> Result<GateId, Exhausted> {
        let mut cases = Vec::new();
        for (outcome, (branch, wanted)) in [true, false].into_iter().zip(branches) {
            let both =
                vec![self.encode(test, outcome, denied)?, self.encode(branch, wanted, denied)?];
            cases.push(self.junction(both, !denied));
        }
        Ok(self.junction(cases, denied))
    }

    fn comparison(&mut self, comparison: &Formula, denied: bool) -> Result<GateId, Exhausted> {
        let FormulaKind::Compare(left, relation, right) = comparison.kind() else {
            return self.encode(comparison, true, denied);
        };
        self.theory.budget.spend(comparison.size() as u64)?;
        if let Some((test, then, otherwise)) = comparison.split_piece() {
            return self.cases(&test, [(&then, true), (&otherwise, true)], denied);
        }
        if *relation == Relation::Ne && !denied {
            let sides = vec![self.holds(&left.below(right))?, self.holds(&left.above(right))?];
            return Ok(self.junction(sides, false));
        }
        let difference = &left.polynomial() - &right.polynomial();
        self.theory.budget.spend(4 * difference.terms().len() as u64)?;
        let mut gate = self.sign(&difference, if denied { relation.negated() } else { *relation });
        if !comparison.is_partial() {
            return Ok(self.as_literal(gate, comparison.clone()));
        }
        if !denied && gate != Self::FALSE {
            // It says more than the bound, which a total comparison may share.
            gate = self.new_junction(vec![gate], true);
            self.as_literal(gate, comparison.clone());
        }
        let domain = self.encode(&(left.domain() & right.domain()), true, denied)?;
        Ok(self.junction(vec![domain, gate], !denied))
    }

    fn as_literal(&mut self, gate: GateId, meaning: Formula) -> GateId {
        if gate != Self::TRUE && gate != Self::FALSE {
            self.gates[gate.0].meaning = Some(meaning);
            self.gates[gate.0].is_literal = true;
        }
        gate
    }

    /// A new gate, or a constant one, for `polynomial relation 0`.
    fn sign(&mut self, polynomial: &Polynomial, relation: Relation) -> GateId {
        let terms =
            polynomial.terms().iter().map(|(key, factor)| (self.column(key), factor.clone()));
        let form = Linear::new(terms, Rational::ZERO);
        let Some((_, lead)) = form.terms().first() else {
            return Self::constant(relation.holds(polynomial.constant.sign()));
        };
        let (unit, relation) = match lead.is_negative() {
            true => (-Rational::ONE / form.content(), relation.flipped()),
            false => (Rational::ONE / form.content(), relation),
        };
        let limit = -&polynomial.constant * &unit;
        let column = self.column_of_form(form.scaled(&unit));
        let is_whole = polynomial.terms().iter().all(|(key, _)| key.is_int_variable());
        let mut bound = |is_strict, holds| {
            let literal = self.upper_bound(column, &limit, is_strict, is_whole, holds);
            self.leaf(literal)
        };
        match relation {
            Relation::Le => bound(false, true),
            Relation::Lt => bound(true, true),
            Relation::Gt => bound(false, false),
            Relation::Ge => bound(true, false),
            Relation::Eq | Relation::Ne => {
                let is_equal = relation == Relation::Eq;
                let sides = vec![bound(false, is_equal), bound(true, !is_equal)];
                self.new_junction(sides, is_equal)
            }
        }
    }

    fn column(&mut self, monomial: &Term) -> usize {
        *self.monomials.entry(monomial.clone()).or_insert_with(|| self.theory.simplex.add_column())
    }

    pub(super) fn column_of_form(&mut self, form: Linear<usize>) -> usize {
        match form.terms() {
            [(column, factor)] if factor.is_one() => *column,
            _ => *self.forms.entry(form).or_insert_with_key(|it| self.theory.simplex.add_form(it)),
        }
    }

    /// The literal for `column <= limit`, or `<`, if `holds`, and otherwise for its negation.
    pub(super) fn upper_bound(
        &mut self,
        column: usize,
        limit: &Rational,
        is_strict: bool,
        is_whole: bool,
        holds: bool,
    ) -> Lit {
        let (at_most, at_least) = if is_whole {
            let last = if is_strict { limit.ceil() - Rational::ONE } else { limit.floor() };
            (Delta::new(last.clone(), 0), Delta::new(last + Rational::ONE, 0))
        } else {
            let epsilons = -i32::from(is_strict);
            (Delta::new(limit.clone(), epsilons), Delta::new(limit.clone(), epsilons + 1))
        };
        let key = (column, at_most.clone());
        let literal = self.upper_bounds.get(&key).copied().unwrap_or_else(|| {
            self.new_atom(key, Atom { column, at_most, at_least, needed: [false; 2] })
        });
        if let Some(atom) = &mut self.theory.atoms[literal.var().idx() as usize] {
            atom.needed[usize::from(holds)] = true;
        }
        if holds { literal } else { !literal }
    }

    fn new_atom(&mut self, key: (usize, Delta), atom: Atom) -> Lit {
        let literal = Lit::new(self.sat.new_var_default(), true);
        self.theory.atoms.resize_with(literal.var().idx() as usize, || None);
        self.theory.atoms.push(Some(atom));
        let same_column =
            |(other, bound): (&(usize, Delta), &Lit)| (other.0 == key.0).then_some(*bound);
        let tighter = self.upper_bounds.range(..&key).next_back().and_then(same_column);
        let looser = self.upper_bounds.range(&key..).next().and_then(same_column);
        let implications = [tighter.map(|it| [!it, literal]), looser.map(|it| [!literal, it])];
        implications.into_iter().flatten().for_each(|clause| self.add_clause(clause));
        self.upper_bounds.insert(key, literal);
        literal
    }

    fn constant(value: bool) -> GateId {
        if value { Self::TRUE } else { Self::FALSE }
    }

    fn leaf(&mut self, literal: Lit) -> GateId {
        self.push(literal, Vec::new(), true)
    }

    fn junction(&mut self, mut inputs: Vec<GateId>, needs_all: bool) -> GateId {
        inputs.retain(|input| *input != Self::constant(needs_all));
        match inputs[..] {
            _ if inputs.contains(&Self::constant(!needs_all)) => Self::constant(!needs_all),
            [] => Self::constant(needs_all),
            [only] => only,
            _ => self.new_junction(inputs, needs_all),
        }
    }

    fn new_junction(&mut self, inputs: Vec<GateId>, needs_all: bool) -> GateId {
        let literal = Lit::new(self.sat.new_var_default(), true);
        let below = Vec::from_iter(inputs.iter().map(|input| self.gates[input.0].literal));
        if needs_all {
            below.into_iter().for_each(|input| self.add_clause([!literal, input]));
        } else {
            self.add_clause(below.into_iter().chain([!literal]));
        }
        self.push(literal, inputs, needs_all)
    }

    fn push(&mut self, literal: Lit, inputs: Vec<GateId>, needs_all: bool) -> GateId {
        self.gates.push(Gate { literal, inputs, needs_all, meaning: None, is_literal: false });
        GateId(self.gates.len() - 1)
    }
}
