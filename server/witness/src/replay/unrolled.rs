//! A path as one formula.
//!
//! Each flow becomes a few straight pieces, and a piece keeps to a condition if it keeps to one
//! convex case of it, which shows at the piece's two ends.

use std::collections::BTreeSet;

use hybrid_core::rates::is_rate;
use hybrid_core::{Control, Flow, Query, Stay, Step};
use hybrid_logic::{
    Expr, Formula, FormulaKind, Rational, Relation, Sort, Substitution, Term, Valuation, Var,
};

use super::{Leg, Waypoint};
use crate::atoms::{is_affine, on_atoms};
use crate::plan::Path;
use crate::tuning::LARGEST_UNNAMED;

#[derive(Default)]
pub struct Unrolled {
    conditions: Vec<Formula>,
    pub unknowns: Vec<Var>,
    /// Each variable's value, over the unknowns.
    pub now: Substitution,
    /// How the run comes to each state, and its control and values. A delay has its unknown.
    history: Vec<(Leg, Option<Var>, Control, Substitution)>,
    /// Whether more pieces could allow more runs.
    pub has_corners: bool,
    /// Whether every solution is a run.
    pub is_exact: bool,
}

impl Unrolled {
    pub fn new(query: &Query, path: &Path, pieces: usize) -> Option<Self> {
        let (system, mut this) = (&*query.system, Self { is_exact: true, ..Self::default() });
        let start = system.starts().ok()?.into_iter().nth(path.start)?;
        // Values that the start fixes stay numbers, so that rates which depend on them do too.
        for conjunct in start.condition.conjuncts() {
            if let FormulaKind::Compare(left, Relation::Eq, right) = conjunct.kind()
                && let (Some(var), Some(_)) = (left.as_variable(), right.as_constant())
            {
                this.now.insert(var, right.clone().into());
            }
        }
        for variable in system.variables() {
            let value = this.now.remove(&variable.var);
            let value = value.unwrap_or_else(|| this.fresh(variable.var).into());
            this.now.insert(variable.var, value);
        }
        this.require(&start.condition);
        let (mut control, mut by) = (start.control, Leg::Start);
        for step in path.steps.iter().map(Some).chain([None]) {
            let stay = system.stay(&control).ok()?;
            this.history.push((by, None, control.clone(), this.now.clone()));
            this.require(&stay.invariant);
            for flow in stay.flow.iter().cycle().take(pieces) {
                let (by, delay) = (Leg::Delay(Rational::ZERO), this.flow(&stay, flow)?);
                this.history.push((by, Some(delay), control.clone(), this.now.clone()));
            }
            let Some(&index) = step else {
                this.require(&query.goal_in(&stay));
                break;
            };
            let steps = system.steps(&control).ok()?;
            this.step(steps.get(index)?);
            (control, by) = (steps[index].target.clone(), Leg::Step(index));
        }
        let time = Term::sum(this.history.iter().filter_map(|it| it.1).map(Term::from));
        this.conditions.extend(query.horizon.clone().map(|end| time.at_most(&end.into())));
        Some(this)
    }

    fn fresh(&mut self, like: Var) -> Var {
        self.unknowns.push(like.at(self.history.len() as u32));
        like.at(self.history.len() as u32)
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
            if size + value.as_formula().map_or(0, Formula::size) > LARGEST_UNNAMED {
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
        let moving = BTreeSet::from_iter(flow.moving());
        let moves = |var| moving.contains(&var);
        // A rate that switches is one more constraint, if each of its branches is straight.
        let varying = flow.rates.iter().filter(|(_, rate)| rate.mentions_any(moves));
        let switched =
            varying.map(|(var, rate)| Term::from(var.rate()).equals(rate).split_pieces());
        let (switched, mut is_curved) = (Formula::all(switched), false);
        on_atoms(&switched, &mut |term, _| {
            is_curved |= term.mentions_any(is_rate) && term.mentions_any(moves);
            true.into()
        });
        (!is_curved).then_some(())?;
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
        let rates = on_atoms(&constraint, &mut |term, relation| {
            if !term.mentions_any(is_rate) {
                return between(relation, &term.substitute(&before), &term.substitute(&self.now));
            }
            is_exact &= is_affine(term, &is_rate);
            let offset = term.substitute(&at_rest);
            let scaled = term.substitute(&changes) - &offset + offset * &duration;
            Formula::compare(scaled, relation, Term::zero())
        });
        let closed = &stay.invariant & &flow.throughout;
        let conditions = &closed & &flow.before_end;
        let inside = on_atoms(&conditions, &mut |term, relation| {
            is_exact &= is_affine(term, &moves);
            between(relation, &term.substitute(&before), &term.substitute(&self.now))
        });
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
        let waypoint =
            |(by, delay, control, values): &(Leg, Option<Var>, Control, Substitution)| {
                let delay = delay.and_then(|it| solution.get(&it)?.as_number());
                let by = delay.cloned().map_or(by.clone(), Leg::Delay);
                let values =
                    values.iter().map(|(var, it)| Some((*var, it.evaluate(&solution).ok()?)));
                Some(Waypoint {
                    by,
                    control: control.clone(),
                    values: values.collect::<Option<_>>()?,
                })
            };
        self.history.iter().map(waypoint).collect()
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
