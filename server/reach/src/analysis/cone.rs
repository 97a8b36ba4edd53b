//! Which variables matter to a problem, and which of them ever change.

use std::collections::{BTreeMap, BTreeSet};

use hybrid_core::{Control, Query, Role, Start, Stay, Step, Unsupported, Variable};
use hybrid_logic::{Expr, Formula, FormulaKind, Interval, Sort, Var};
use indexmap::IndexSet;

use super::algebra::growth;
use super::ranges::enclosure;

/// With more controls than this, only the declarations are trusted.
const MAX_CONTROLS: usize = 2000;

/// A variable that matters.
#[derive(Clone, Debug)]
pub struct Slot {
    pub var: Var,
    pub is_input: bool,
    /// Whether a flow may change it, and whether a flow or a step may.
    pub moves: bool,
    pub changes: bool,
    /// Whether a flow or a step leaves its value open to choice.
    pub is_noisy: bool,
    /// Whether it is only ever compared: no rate and no other variable depends on it.
    pub is_inert: bool,
    /// The constants that it is compared with, in order.
    pub thresholds: Vec<f64>,
}

#[derive(Default)]
struct Findings {
    needed: BTreeSet<Var>,
    sources: BTreeMap<Var, BTreeSet<Var>>,
    influential: BTreeSet<Var>,
    moving: BTreeSet<Var>,
    assigned: BTreeSet<Var>,
    noisy: BTreeSet<Var>,
    thresholds: BTreeMap<Var, Vec<f64>>,
    seen: rustc_hash::FxHashSet<Formula>,
}

/// The controls that steps lead to, whatever their guards, unless there are too many.
pub fn controls(problem: &Query) -> Option<IndexSet<Control>> {
    hybrid_core::outline::controls(&*problem.system, MAX_CONTROLS).ok()
}

/// The variables whose stored value in a control is never read.
pub fn unread(problem: &Query, control: &Control) -> Result<Vec<Var>, Unsupported> {
    let stay = problem.system.stay(control)?;
    let mut named = problem.goal.variables();
    named.extend(&problem.observed);
    let idle = problem.system.idle(control).into_iter().filter(|&var| !named.contains(&var));
    Ok(stay.definitions.keys().copied().chain(idle).collect())
}

pub fn slots(problem: &Query, starts: &[Start]) -> Vec<Slot> {
    let mut found = Findings::default();
    starts.iter().for_each(|start| found.note_thresholds(&start.condition));
    found.note_thresholds(&problem.goal);
    let visit = |control: &Control| {
        found.note_stay(problem, &*problem.system.stay(control).ok()?);
        problem.system.steps(control).ok()?.iter().for_each(|step| found.note_step(step));
        Some(())
    };
    let is_whole = controls(problem).and_then(|all| all.iter().try_for_each(visit)).is_some();
    let mut pending = Vec::from_iter(found.needed.iter().copied());
    while let Some(var) = pending.pop() {
        let sources = found.sources.get(&var).into_iter().flatten();
        pending.extend(sources.filter(|&&source| found.needed.insert(source)));
    }
    let variables = problem.system.variables().iter();
    let matter = variables.filter(|variable| !is_whole || found.needed.contains(&variable.var));
    matter.map(|variable| found.slot(variable, is_whole)).collect()
}

impl Findings {
    fn note_stay(&mut self, problem: &Query, stay: &Stay) {
        self.need(&stay.invariant);
        self.need(&problem.goal_in(stay));
        stay.hazards().iter().for_each(|hazard| self.need(&hazard.undefined_when));
        self.needed.extend(problem.observed.iter().flat_map(|&var| stay.value_of(var).variables()));
        self.assigned.extend(stay.definitions.keys());
        let Some(flow) = &stay.flow else { return };
        [&flow.throughout, &flow.before_end, &flow.constraint]
            .into_iter()
            .for_each(|f| self.need(f));
        self.influential.extend(flow.constraint.variables());
        self.moving.extend(&flow.loose);
        self.noisy.extend(&flow.loose);
        for (var, rate) in &flow.rates {
            self.moving.insert(*var);
            self.note_source(*var, &rate.clone().into());
            self.influential.extend(rate.variables());
            // Its escape to infinity would block a proof.
            if growth(rate, &|_| true) > 1 {
                self.needed.insert(*var);
            }
        }
    }

    fn note_step(&mut self, step: &Step) {
        self.need(&step.guard);
        self.need(&step.constraint);
        step.hazards().iter().for_each(|hazard| self.need(&hazard.undefined_when));
        self.assigned.extend(&step.chosen);
        self.noisy.extend(&step.chosen);
        for (var, value) in
            step.assignments.iter().filter(|(var, value)| *value != Expr::from(*var))
        {
            self.assigned.insert(*var);
            self.note_source(*var, value);
            self.influential.extend(value.variables().into_iter().filter(|source| source != var));
        }
    }

    fn note_source(&mut self, var: Var, value: &Expr) {
        self.sources.entry(var).or_default().extend(value.variables().into_iter().map(Var::now));
    }

    fn need(&mut self, formula: &Formula) {
        if self.seen.insert(formula.clone()) {
            self.needed.extend(formula.variables().into_iter().map(Var::now));
            self.note_thresholds(formula);
        }
    }

    fn note_thresholds(&mut self, formula: &Formula) {
        match formula.kind() {
            FormulaKind::Compare(left, _, right) => {
                if let Some(lead) = (left - right).linear()
                    && let [(var, by)] = lead.terms()
                {
                    let value = enclosure(&(-&lead.constant / by));
                    self.thresholds.entry(var.now()).or_default().extend([value.lo(), value.hi()]);
                }
            }
            FormulaKind::Not(inner) => self.note_thresholds(inner),
            FormulaKind::And(parts) | FormulaKind::Or(parts) => {
                parts.iter().for_each(|part| self.note_thresholds(part))
            }
            FormulaKind::Iff(left, right) => {
                [left, right].into_iter().for_each(|part| self.note_thresholds(part))
            }
            FormulaKind::Constant(_) | FormulaKind::Variable(_) => {}
        }
    }

    fn slot(&self, variable: &Variable, is_whole: bool) -> Slot {
        let (var, is_input) = (variable.var, variable.role == Role::Input);
        let may_change = !is_whole && variable.role != Role::Constant;
        let moves = self.moving.contains(&var) || (may_change && variable.ty.is_continuous());
        let mut thresholds = self.thresholds.get(&var).cloned().unwrap_or_default();
        thresholds.push(0.0);
        if var.sort != Sort::Real {
            thresholds = thresholds
                .iter()
                .flat_map(|at| [-1.0, 0.0, 1.0].map(|by| at.round() + by))
                .collect();
        }
        thresholds.sort_by(f64::total_cmp);
        thresholds.dedup();
        Slot {
            var,
            is_input,
            moves,
            changes: is_input || moves || may_change || self.assigned.contains(&var),
            is_noisy: var.sort == Sort::Real && self.noisy.contains(&var),
            is_inert: is_whole && !self.influential.contains(&var),
            thresholds,
        }
    }
}

impl Slot {
    /// Widens a range to thresholds, so that only finitely many ranges occur.
    pub fn rounded_out(&self, range: Interval) -> Interval {
        let lo = self.thresholds.iter().rfind(|&&at| at <= range.lo());
        let hi = self.thresholds.iter().find(|&&at| at >= range.hi());
        Interval::new(*lo.unwrap_or(&f64::NEG_INFINITY), *hi.unwrap_or(&f64::INFINITY))
    }
}
