//! Picks values that meet a formula.
//!
//! The unknowns are taken one at a time, each within the formula with the later ones eliminated.
//! Where that leaves a curved set with no solution in sight, the solver finds one point, and each
//! unknown in turn moves from there as far as its wish says.

use std::collections::BTreeSet;

use hybrid_logic::{Budget, Formula, Rational, Sort, Valuation, Value, Var, eliminate, satisfy};

use super::axis::{Axis, Wish};
use super::gauge::{Gauge, Readings};
use crate::condition::{Atoms, Condition, is_affine};
use crate::layout::Layout;
use crate::plan::{Pick, tidy};

const SOLVER_WORK: u64 = 200_000;

pub(super) struct Chooser {
    groups: Vec<Group>,
}

/// Unknowns that the formula ties together.
struct Group {
    axes: Vec<Axis>,
    formula: Formula,
    condition: Condition,
    gauge: Gauge,
    /// The other variables of the formula, and their slots.
    known: Vec<(Var, usize)>,
    /// Whether the axes' own formulas leave no way into a dead end.
    is_complete: bool,
}

impl Chooser {
    pub fn new(formula: &Formula, unknowns: &[Var], layout: &Layout) -> Self {
        let mut groups: Vec<(BTreeSet<Var>, Vec<Formula>)> =
            unknowns.iter().map(|&var| ([var].into(), Vec::new())).collect();
        let mut closed = Vec::new();
        for conjunct in formula.conjuncts() {
            let mentioned = conjunct.variables();
            let tied = groups.extract_if(.., |(vars, _)| !vars.is_disjoint(&mentioned));
            let tied = tied.reduce(|mut all, (vars, parts)| {
                all.0.extend(vars);
                all.1.extend(parts);
                all
            });
            match tied {
                Some((vars, mut parts)) => {
                    parts.push(conjunct.clone());
                    groups.push((vars, parts));
                }
                None => closed.push(conjunct.clone()),
            }
        }
        groups.extend((!closed.is_empty()).then(|| (BTreeSet::new(), closed)));
        let group = |(vars, parts)| Group::new(Formula::all(parts), &vars, layout);
        Self { groups: groups.into_iter().map(group).collect() }
    }

    /// Writes the values into the frame. `None` if it finds none.
    pub fn choose(
        &self,
        frame: &mut Vec<f64>,
        wish: &mut dyn FnMut(Var) -> Wish,
    ) -> Option<Vec<Pick>> {
        let (mut picks, mut readings) = (Vec::new(), Readings::default());
        for group in &self.groups {
            let wishes: Vec<Wish> = group.axes.iter().map(|axis| wish(axis.var)).collect();
            let direct = group
                .axes
                .iter()
                .zip(&wishes)
                .map(|(axis, wish)| axis.choose(frame, *wish, &mut readings));
            match direct.collect::<Option<Vec<_>>>() {
                Some(found) if !found.is_empty() || group.holds(frame) => picks.extend(found),
                _ if group.is_complete => return None,
                _ => picks.extend(group.around_a_solution(frame, &wishes)?),
            }
        }
        Some(picks)
    }
}

impl Group {
    fn new(formula: Formula, unknowns: &BTreeSet<Var>, layout: &Layout) -> Self {
        let mut atoms = Atoms::default();
        let condition = atoms.condition(&formula, &|var| unknowns.contains(&var));
        let is_straight = |var: Var| {
            var.sort == Sort::Bool
                || atoms.terms.iter().all(|term| is_affine(term, &|it| it == var))
        };
        // Those that can be solved for come last.
        let mut order = Vec::from_iter(unknowns.iter().copied());
        order.sort_by_cached_key(|&var| (var.sort, is_straight(var)));
        let mut is_complete = order.iter().all(|&var| is_straight(var));
        let (mut axes, mut rest) = (Vec::new(), formula.clone());
        for (index, &var) in order.iter().enumerate().rev() {
            axes.push(Axis::new(var, &rest, layout));
            if index > 0 {
                rest = eliminate(&[var], &rest, &Budget::new(SOLVER_WORK)).unwrap_or_else(|| {
                    is_complete = false;
                    Formula::all(
                        rest.conjuncts().iter().filter(|part| !part.mentions(var)).cloned(),
                    )
                });
            }
        }
        axes.reverse();
        let known = formula.variables().into_iter().filter(|var| !unknowns.contains(var));
        let known = known.map(|var| (var, layout.slot(var))).collect();
        Self {
            axes,
            condition,
            gauge: Gauge::new(&atoms.terms, layout),
            formula,
            known,
            is_complete,
        }
    }

    fn holds(&self, frame: &mut Vec<f64>) -> bool {
        let mut readings = Readings::default();
        self.gauge.read(frame, &mut readings);
        self.condition.holds(&readings.signs)
    }

    fn around_a_solution(&self, frame: &mut Vec<f64>, wishes: &[Wish]) -> Option<Vec<Pick>> {
        let known = self.known.iter().map(|&(var, slot)| match var.sort {
            Sort::Bool => (var, Value::from(frame[slot] > 0.5)),
            Sort::Int | Sort::Real => (var, tidy(frame[slot]).into()),
        });
        let question = self.formula.assign(&Valuation::from_iter(known));
        let answer = satisfy(&question, &Budget::new(SOLVER_WORK));
        let solution = answer.example()?;
        let mut picks = Vec::new();
        for axis in &self.axes {
            let value = match solution.get(&axis.var) {
                Some(Value::Number(number)) => number.clone(),
                Some(Value::Truth(true)) => Rational::ONE,
                _ => Rational::ZERO,
            };
            frame[axis.slot] = value.to_f64();
            picks.push(match axis.var.sort {
                Sort::Real => Pick { base: Some(value.into()), ..Pick::plain(axis.var, 0.0) },
                Sort::Int | Sort::Bool => Pick::plain(axis.var, frame[axis.slot]),
            });
        }
        // The solution may lie on the border, with no room to move in some direction.
        for is_centring in [true, true, false] {
            for ((axis, wish), pick) in self.axes.iter().zip(wishes).zip(&mut picks) {
                let (&Wish::Share(share), Sort::Real) = (wish, axis.var.sort) else { continue };
                let old = frame[axis.slot];
                let [down, up] = [-1.0, 1.0].map(|way| self.room(frame, axis.slot, old, way));
                let shift = if is_centring { 0.5 } else { share } * (up + down) - down;
                frame[axis.slot] = old + shift;
                if self.holds(frame) {
                    pick.amount += shift;
                } else {
                    frame[axis.slot] = old;
                }
            }
        }
        Some(picks)
    }

    /// How far one value can move in one direction, a little short of the border.
    fn room(&self, frame: &mut Vec<f64>, slot: usize, centre: f64, way: f64) -> f64 {
        let scale = 1.0 + centre.abs();
        let mut allows = |distance: f64| {
            frame[slot] = centre + way * distance;
            self.holds(frame)
        };
        let (mut inside, mut outside) = (0.0, 1e-6 * scale);
        while outside < 1e3 * scale && allows(outside) {
            (inside, outside) = (outside, 4.0 * outside);
        }
        for _ in 0..if inside > 0.0 { 24 } else { 0 } {
            let middle = 0.5 * (inside + outside);
            *(if allows(middle) { &mut inside } else { &mut outside }) = middle;
        }
        inside * (1.0 - 1e-6)
    }
}
