//! The cone of influence of a query: the variables that bear on it, and how each of them changes.

use std::collections::{BTreeMap, BTreeSet};

use hybrid_core::outline::{self, Outline};
use hybrid_core::{Control, Query, Role, Start, Stay, Step, Unsupported, Variable};
use hybrid_logic::{Expr, Formula, FormulaKind, Interval, Sort, Var};
use indexmap::IndexSet;

use super::algebra::growth;

/// With more controls than this, only the declarations are trusted.
const MAX_CONTROLS: usize = 2000;

/// A variable in the cone of influence.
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

/// How the stays and the steps use each variable.
#[derive(Default)]
struct Uses {
    /// Those that a condition reads, or that are observed.
    needed: BTreeSet<Var>,
    /// For each variable, those that its rates and its assignments read.
    sources: BTreeMap<Var, BTreeSet<Var>>,
    /// Those that a rate, or an assignment to another variable, reads.
    influential: BTreeSet<Var>,
    moving: BTreeSet<Var>,
    assigned: BTreeSet<Var>,
    noisy: BTreeSet<Var>,
    thresholds: BTreeMap<Var, Vec<f64>>,
    seen: rustc_hash::FxHashSet<Formula>,
}

/// The controls that steps lead to, whatever their guards, unless there are too many.
pub fn controls(query: &Query) -> Option<IndexSet<Control>> {
    outline::controls(&*query.system, MAX_CONTROLS).ok()
}

/// The dead variables of a control: those whose stored value is never read.
pub fn unread(query: &Query, control: &Control) -> Result<Vec<Var>, Unsupported> {
    let mut dead = query.system.idle(control);
    dead.retain(|var| !query.goal.mentions(*var) && !query.observed.contains(var));
    Ok(query.system.stay(control)?.definitions.keys().copied().chain(dead).collect())
}

pub fn slots(query: &Query, starts: &[Start]) -> Vec<Slot> {
    let (mut uses, outline) = (Uses::default(), Outline::up_to(query.system.clone(), MAX_CONTROLS));
    starts.iter().for_each(|start| uses.note_thresholds(&start.condition));
    uses.note_thresholds(&query.goal);
    for (stay, steps) in outline.iter().flat_map(|outline| &outline.places) {
        uses.note_stay(query, stay);
        steps.iter().for_each(|step| uses.note_step(step));
    }
    let mut pending = Vec::from_iter(uses.needed.iter().copied());
    while let Some(var) = pending.pop() {
        let sources = uses.sources.get(&var).into_iter().flatten();
        pending.extend(sources.filter(|&&source| uses.needed.insert(source)));
    }
    let matters = |variable: &&Variable| outline.is_err() || uses.needed.contains(&variable.var);
    let variables = query.system.variables().iter().filter(matters);
    variables.map(|variable| uses.slot(variable, outline.is_ok())).collect()
}

impl Uses {
    fn note_stay(&mut self, query: &Query, stay: &Stay) {
        self.need(&stay.invariant);
        self.need(&query.goal_in(stay));
        stay.hazards().iter().for_each(|hazard| self.need(&hazard.undefined_when));
        self.needed.extend(query.observed.iter().flat_map(|&var| stay.value_of(var).variables()));
        self.assigned.extend(stay.definitions.keys());
        let Some(flow) = &stay.flow else { return };
        [&flow.throughout, &flow.before_end, &flow.constraint].iter().for_each(|it| self.need(it));
        self.influential.extend(flow.constraint.variables());
        self.moving.extend(&flow.loose);
        self.noisy.extend(&flow.loose);
        for (var, rate) in &flow.rates {
            self.moving.insert(*var);
            self.note_sources(*var, rate.variables());
            self.influential.extend(rate.variables());
            // Its escape to infinity would block a proof.
            self.needed.extend((growth(rate, &|_| true) > 1).then_some(var));
        }
    }

    fn note_step(&mut self, step: &Step) {
        self.need(&step.guard);
        self.need(&step.constraint);
        step.hazards().iter().for_each(|hazard| self.need(&hazard.undefined_when));
        self.assigned.extend(&step.chosen);
        self.noisy.extend(&step.chosen);
        for (var, value) in step.assignments.iter().filter(|(var, it)| *it != Expr::from(*var)) {
            self.assigned.insert(*var);
            self.note_sources(*var, value.variables());
            self.influential.extend(value.variables().into_iter().filter(|source| source != var));
        }
    }

    fn note_sources(&mut self, var: Var, sources: BTreeSet<Var>) {
        self.sources.entry(var).or_default().extend(sources.into_iter().map(Var::now));
    }

    fn need(&mut self, formula: &Formula) {
        if self.seen.insert(formula.clone()) {
            self.needed.extend(formula.variables().into_iter().map(Var::now));
            self.note_thresholds(formula);
        }
    }

    fn note_thresholds(&mut self, formula: &Formula) {
        let parts = match formula.kind() {
            FormulaKind::Compare(left, _, right)
                if let Some(gap) = (left - right).linear()
                    && let [(var, by)] = gap.terms() =>
            {
                let at = Interval::from(&(-&gap.constant / by));
                return self.thresholds.entry(var.now()).or_default().extend([at.lo(), at.hi()]);
            }
            FormulaKind::Not(inner) => vec![inner],
            FormulaKind::And(parts) | FormulaKind::Or(parts) => parts.iter().collect(),
            FormulaKind::Iff(left, right) => vec![left, right],
            _ => return,
        };
        parts.into_iter().for_each(|part| self.note_thresholds(part));
    }

    /// Unless the uses are `complete`, the variable may do all that its declaration allows.
    fn slot(&self, variable: &Variable, complete: bool) -> Slot {
        let (var, is_input) = (variable.var, variable.role == Role::Input);
        let may_change = !complete && variable.role != Role::Constant;
        let moves = self.moving.contains(&var) || (may_change && variable.ty.is_continuous());
        let mut thresholds = self.thresholds.get(&var).cloned().unwrap_or_default();
        thresholds.push(0.0);
        if var.sort != Sort::Real {
            let neighbours = |at: f64| [-1.0, 0.0, 1.0].map(|by| at.round() + by);
            thresholds = thresholds.into_iter().flat_map(neighbours).collect();
        }
        thresholds.sort_by(f64::total_cmp);
        thresholds.dedup();
        let changes = is_input || moves || may_change || self.assigned.contains(&var);
        let is_noisy = var.sort == Sort::Real && self.noisy.contains(&var);
        let is_inert = complete && !self.influential.contains(&var);
        Slot { var, is_input, moves, changes, is_noisy, is_inert, thresholds }
    }
}

impl Slot {
    /// For a clock that an engine adds.
    pub fn clock(var: Var) -> Self {
        let (is_input, is_noisy, is_inert, thresholds) = (false, false, false, vec![0.0]);
        Self { var, is_input, moves: true, changes: true, is_noisy, is_inert, thresholds }
    }

    /// Widens a range to thresholds, so that only finitely many ranges occur.
    pub fn rounded_out(&self, range: Interval) -> Interval {
        let lo = self.thresholds.iter().rfind(|&&at| at <= range.lo());
        let hi = self.thresholds.iter().find(|&&at| at >= range.hi());
        Interval::new(*lo.unwrap_or(&f64::NEG_INFINITY), *hi.unwrap_or(&f64::INFINITY))
    }
}
