//! A path as one formula.
//!
//! Each flow becomes a few straight pieces, and a piece keeps to a condition if it keeps to one
//! convex case of it, which shows at the piece's two ends.

use std::collections::BTreeSet;

use hybrid_core::{Control, Flow, Query, Stay, Step, System};
use hybrid_logic::{
    Expr, Formula, FormulaKind, Rational, Relation, Sort, Substitution, Term, Valuation, Value,
    Var, Version,
};

use super::{Leg, Waypoint};
use crate::condition::is_affine;
use crate::plan::Path;

/// A larger value gets a name, as a recurrence written out may double in size with each step.
const MAX_VALUE_SIZE: usize = 200;

pub struct Unrolled {
    conditions: Vec<Formula>,
    pub unknowns: Vec<Var>,
    /// Each variable's value, over the unknowns.
    pub now: Substitution,
    history: Vec<(Stage, Control, Substitution)>,
    /// Whether more pieces could allow more runs.
    pub has_corners: bool,
    /// Whether every solution is a run.
    pub is_exact: bool,
}

enum Stage {
    Start,
    Delay(Var),
    Step(usize),
}

impl Unrolled {
    pub fn new(problem: &Query, path: &Path, pieces: usize) -> Option<Self> {
        let system = &*problem.system;
        let start = system.starts().ok()?.into_iter().nth(path.start)?;
        let mut unrolled = Self::starting(system, &start.condition);
        let mut control = start.control;
        unrolled.record(Stage::Start, &control);
        let mut delays = Vec::new();
        for step in path.steps.iter().map(Some).chain([None]) {
            let stay = system.stay(&control).ok()?;
            unrolled.require(&stay.invariant);
            for flow in stay.flow.iter().cycle().take(pieces) {
                let delay = unrolled.flow(&stay, flow)?;
                unrolled.record(Stage::Delay(delay), &control);
                delays.push(Term::from(delay));
            }
            let Some(&index) = step else {
                unrolled.require(&problem.goal_in(&stay));
                break;
            };
            let steps = system.steps(&control).ok()?;
            unrolled.step(steps.get(index)?);
            control = steps[index].target.clone();
            unrolled.record(Stage::Step(index), &control);
        }
        let in_time = problem.horizon.clone().map(|end| Term::sum(delays).at_most(&end.into()));
        unrolled.conditions.extend(in_time);
        Some(unrolled)
    }

    /// Values that the start fixes stay numbers, so that rates which depend on them do too.
    fn starting(system: &dyn System, condition: &Formula) -> Self {
        let mut unrolled = Self {
            conditions: Vec::new(),
            unknowns: Vec::new(),
            now: Substitution::new(),
            history: Vec::new(),
            has_corners: false,
            is_exact: true,
        };
        for conjunct in condition.conjuncts() {
            if let FormulaKind::Compare(left, Relation::Eq, right) = conjunct.kind()
                && let (Some(var), Some(_)) = (left.as_variable(), right.as_constant())
            {
                unrolled.now.insert(var, right.clone().into());
            }
        }
        for variable in system.variables() {
            if !unrolled.now.contains_key(&variable.var) {
                let value = unrolled.fresh(variable.var);
                unrolled.now.insert(variable.var, value.into());
            }
        }
        unrolled.require(condition);
        unrolled
    }

    fn fresh(&mut self, like: Var) -> Var {
        let unknown = Var { version: Version::At(self.history.len() as u32), ..like };
        self.unknowns.push(unknown);
        unknown
    }

    fn record(&mut self, stage: Stage, control: &Control) {
        self.history.push((stage, control.clone(), self.now.clone()));
    }

    fn require(&mut self, formula: &Formula) {
        self.conditions.push(formula.substitute(&self.now));
    }

    pub fn formula(&self) -> Formula {
        Formula::all(self.conditions.iter().cloned())
    }

    fn step(&mut self, step: &Step) {
        let mut both = self.now.clone();
        for &var in &step.chosen {
            let value = Expr::from(self.fresh(var));
            both.insert(var.next(), value.clone());
            self.now.insert(var, value);
        }
        self.conditions.push((&step.guard & &step.constraint).substitute(&both));
        for (var, value) in &step.assignments {
            let mut value = value.substitute(&both);
            let size = value.as_term().map_or(0, Term::size);
            if size + value.as_formula().map_or(0, Formula::size) > MAX_VALUE_SIZE {
                let name = Expr::from(self.fresh(*var));
                self.conditions.push(name.equals(&value));
                value = name;
            }
            self.now.insert(*var, value);
        }
    }

    /// One straight piece, and the unknown that is its duration. `None` if the flow is curved.
    fn flow(&mut self, stay: &Stay, flow: &Flow) -> Option<Var> {
        let delay = self.fresh(Var::real("#delay"));
        let (duration, before) = (Term::from(delay), self.now.clone());
        let rated = flow.rates.iter().map(|(var, _)| var);
        let moving: BTreeSet<Var> = rated.chain(&flow.loose).copied().collect();
        let moves = |var| moving.contains(&var);
        // A rate that switches is one more constraint, if each of its branches is straight.
        let varying = flow.rates.iter().filter(|(_, rate)| rate.mentions_any(moves));
        let switched =
            varying.map(|(var, rate)| Term::from(var.rate()).equals(rate).split_pieces());
        let (switched, mut is_curved) = (Formula::all(switched), false);
        on_atoms(&switched, true, &mut |term, _| {
            is_curved |= term.mentions_any(is_rate) && term.mentions_any(moves);
            true.into()
        });
        if is_curved {
            return None;
        }
        let constraint = flow.constraint.split_pieces() & switched;
        self.is_exact &= !constraint.mentions_any(moves);
        self.has_corners |= constraint.mentions_any(moves);
        let (mut changes, mut at_rest) = (before.clone(), before.clone());
        let mut unmoved = vec![duration.equals(&Term::zero())];
        for &var in &moving {
            let (old, new) = (Term::from(var).substitute(&before), Term::from(self.fresh(var)));
            if flow.loose.contains(&var) || constraint.mentions(var.rate()) {
                unmoved.push(new.equals(&old));
                changes.insert(var.rate(), (&new - &old).into());
                at_rest.insert(var.rate(), Term::zero().into());
            } else {
                let change = flow.rate_of(var).substitute(&before) * &duration;
                self.conditions.push(new.equals(&(old + change)));
            }
            self.now.insert(var, new.into());
        }
        let mut is_exact = true;
        let rates = on_atoms(&constraint, true, &mut |term, relation| {
            if !term.mentions_any(is_rate) {
                return between(relation, &term.substitute(&before), &term.substitute(&self.now));
            }
            is_exact &= is_affine(term, &is_rate);
            let offset = term.substitute(&at_rest);
            let scaled = term.substitute(&changes) - &offset + offset * &duration;
            Formula::compare(scaled, relation, Term::zero())
        });
        let closed = &stay.invariant & &flow.throughout;
        let inside = on_atoms(&(&closed & &flow.before_end), true, &mut |term, relation| {
            is_exact &= is_affine(term, &moves);
            between(relation, &term.substitute(&before), &term.substitute(&self.now))
        });
        let conditions = &closed & &flow.before_end;
        self.has_corners |= !is_exact || conditions.conjuncts().iter().any(|part| {
            part.mentions_any(moves)
                && !matches!(part.kind(), FormulaKind::Compare(_, how, _) if *how != Relation::Ne)
        });
        self.is_exact &= is_exact;
        let passes = Formula::all([
            duration.above(&Term::zero()),
            (rates & inside & conditions).substitute(&before),
            closed.substitute(&self.now),
        ]);
        self.conditions.push(Formula::all(unmoved) | passes);
        Some(delay)
    }

    pub fn waypoints(&self, mut solution: Valuation) -> Option<Vec<Waypoint>> {
        for &unknown in &self.unknowns {
            solution.entry(unknown).or_insert(match unknown.sort {
                Sort::Bool => false.into(),
                Sort::Int | Sort::Real => Rational::ZERO.into(),
            });
        }
        let waypoint = |(stage, control, values): &(Stage, Control, Substitution)| {
            let by = match stage {
                Stage::Start => Leg::Start,
                Stage::Delay(delay) => {
                    Leg::Delay(solution.get(delay).and_then(Value::as_number)?.clone())
                }
                Stage::Step(index) => Leg::Step(*index),
            };
            let values = values.iter().map(|(var, it)| Some((*var, it.evaluate(&solution).ok()?)));
            Some(Waypoint { by, control: control.clone(), values: values.collect::<Option<_>>()? })
        };
        self.history.iter().map(waypoint).collect()
    }
}

fn is_rate(var: Var) -> bool {
    var.version == Version::Rate
}

/// Pushes negations down to the comparisons, and replaces each, given as `term relation 0`.
pub fn on_atoms(
    formula: &Formula,
    positive: bool,
    replace: &mut dyn FnMut(&Term, Relation) -> Formula,
) -> Formula {
    match formula.kind() {
        FormulaKind::Constant(_) | FormulaKind::Variable(_) => formula.with_polarity(positive),
        FormulaKind::Compare(left, relation, right) => {
            replace(&(left - right), if positive { *relation } else { relation.negated() })
        }
        FormulaKind::Not(inner) => on_atoms(inner, !positive, replace),
        FormulaKind::And(parts) | FormulaKind::Or(parts) => {
            let parts = Vec::from_iter(parts.iter().map(|part| on_atoms(part, positive, replace)));
            let is_and = matches!(formula.kind(), FormulaKind::And(_));
            if is_and == positive { Formula::all(parts) } else { Formula::any(parts) }
        }
        FormulaKind::Iff(left, right) => {
            on_atoms(&((left & right) | (!left & !right)), positive, replace)
        }
    }
}

/// That an affine function has this relation to 0 strictly between two points, by its values there.
fn between(relation: Relation, from: &Term, to: &Term) -> Formula {
    let compare = |end: &Term, relation| Formula::compare(end.clone(), relation, Term::zero());
    let both = |relation| compare(from, relation) & compare(to, relation);
    match relation {
        _ if from == to => compare(from, relation),
        Relation::Eq | Relation::Le | Relation::Ge => both(relation),
        Relation::Lt => both(Relation::Le) & compare(&(from + to), relation),
        Relation::Gt => both(Relation::Ge) & compare(&(from + to), relation),
        Relation::Ne => between(Relation::Lt, from, to) | between(Relation::Gt, from, to),
    }
}
