//! Picks values that meet a formula.
//!
//! The unknowns are taken one at a time, each within the formula with the later ones eliminated.
//! Where that leaves a curved set with no solution in sight, the solver finds one point, and each
//! unknown in turn moves from there as far as its wish says.

mod scalar;

use std::collections::BTreeSet;

use hybrid_logic::{Budget, Formula, Sort, Value, Var, eliminate, independent, satisfy};

use self::scalar::Scalar;
use super::signs::Predicate;
use crate::atoms::{Atoms, is_affine};
use crate::floats::{bisect, tidy};
use crate::layout::Layout;
use crate::plan::Pick;
use crate::tuning::SAMPLER_WORK;

/// How far through its possible values each unknown is to be, from 0 to 1. One that is not listed
/// keeps its value or has the rate zero; failing that, it comes as near to that as it can.
pub type Wishes = [(Var, f64)];

pub struct Sampler(Vec<Group>);

/// Unknowns that the formula ties together.
struct Group {
    unknowns: Vec<Scalar>,
    formula: Formula,
    predicate: Predicate,
    /// The other variables of the formula, and their slots.
    known: Vec<(Var, usize)>,
    /// Whether the unknowns' own formulas leave no way into a dead end.
    is_complete: bool,
}

impl Sampler {
    pub fn new(formula: &Formula, unknowns: &[Var], layout: &Layout) -> Self {
        let alone = unknowns.iter().map(|&var| (BTreeSet::from([var]), Formula::from(true)));
        let ties = formula.conjuncts().iter().map(|part| {
            let vars = part.variables().into_iter().filter(|var| unknowns.contains(var));
            (vars.collect(), part.clone())
        });
        let groups = independent(alone.chain(ties), |(vars, _)| vars.clone()).into_iter();
        let group = |(vars, parts): (Vec<BTreeSet<Var>>, Vec<Formula>)| {
            Group::new(Formula::all(parts), &vars.into_iter().flatten().collect(), layout)
        };
        Self(groups.map(|members| group(members.into_iter().unzip())).collect())
    }

    /// In the order in which they are picked.
    pub fn unknowns(&self) -> impl Iterator<Item = Var> {
        self.0.iter().flat_map(|group| &group.unknowns).map(|it| it.var)
    }

    /// Writes the values into the frame. `None` if it finds none.
    pub fn sample(&self, frame: &mut Vec<f64>, wishes: &Wishes) -> Option<Vec<Pick>> {
        let mut picks = Vec::new();
        for group in &self.0 {
            let direct = group.unknowns.iter().map(|it| it.sample(frame, it.wish(wishes)));
            match direct.collect::<Option<Vec<_>>>() {
                Some(own) if !own.is_empty() || group.predicate.holds(frame) => picks.extend(own),
                _ if group.is_complete => return None,
                _ => picks.extend(group.around_a_solution(frame, wishes)?),
            }
        }
        Some(picks)
    }
}

impl Group {
    fn new(formula: Formula, vars: &BTreeSet<Var>, layout: &Layout) -> Self {
        let mut atoms = Atoms::default();
        let condition = atoms.condition(&formula, &|var| vars.contains(&var));
        let is_straight = |var: Var| {
            var.sort == Sort::Bool || atoms.terms.iter().all(|it| is_affine(it, &|it| it == var))
        };
        // Those that can be solved for come last.
        let mut order = Vec::from_iter(vars.iter().copied());
        order.sort_by_cached_key(|&var| (var.sort, is_straight(var)));
        let mut is_complete = order.iter().all(|&var| is_straight(var));
        let (mut unknowns, mut rest) = (Vec::new(), formula.clone());
        for (index, &var) in order.iter().enumerate().rev() {
            unknowns.insert(0, Scalar::new(var, &rest, layout));
            if index > 0 {
                let exact = eliminate(&[var], &rest, &Budget::new(SAMPLER_WORK));
                let others = rest.conjuncts().iter().filter(|part| !part.mentions(var));
                is_complete &= exact.is_some();
                rest = exact.unwrap_or_else(|| Formula::all(others.cloned()));
            }
        }
        let known = (&formula.variables() - vars).into_iter().map(|var| (var, layout.slot(var)));
        let predicate = Predicate::new(condition, &atoms, layout);
        Self { unknowns, predicate, formula, known: known.collect(), is_complete }
    }

    fn around_a_solution(&self, frame: &mut Vec<f64>, wishes: &Wishes) -> Option<Vec<Pick>> {
        let known = self.known.iter().map(|&(var, slot)| match var.sort {
            Sort::Bool => (var, Value::from(frame[slot] > 0.5)),
            Sort::Int | Sort::Real => (var, tidy(frame[slot]).into()),
        });
        let answer = satisfy(&self.formula.assign(&known.collect()), &Budget::new(SAMPLER_WORK));
        let (solution, mut picks) = (answer.example()?, Vec::new());
        for &Scalar { var, slot, .. } in &self.unknowns {
            frame[slot] = solution.get(&var).map_or(0.0, Layout::float);
            picks.push(match solution.get(&var).and_then(Value::as_number) {
                Some(number) if var.sort == Sort::Real => Pick::exactly(var, number.clone().into()),
                _ => Pick::plain(var, frame[slot]),
            });
        }
        // The solution may lie on the border, with no room to move in some direction.
        for is_centring in [true, true, false] {
            for (it, pick) in self.unknowns.iter().zip(&mut picks) {
                let (Some(share), Sort::Real) = (it.wish(wishes), it.var.sort) else { continue };
                let old = frame[it.slot];
                let mut allows = |value| {
                    frame[it.slot] = value;
                    self.predicate.holds(frame)
                };
                let [down, up] = [-1.0, 1.0].map(|way| room(old, |by| allows(old + way * by)));
                let shift = if is_centring { 0.5 } else { share } * (up + down) - down;
                let shift = if allows(old + shift) { shift } else { 0.0 };
                (frame[it.slot], pick.amount) = (old + shift, pick.amount + shift);
            }
        }
        Some(picks)
    }
}

/// How far a value can move, a little short of the border.
fn room(value: f64, mut allows: impl FnMut(f64) -> bool) -> f64 {
    let scale = 1.0 + value.abs();
    let (mut inside, mut outside) = (0.0, 1e-6 * scale);
    while outside < 1e3 * scale && allows(outside) {
        (inside, outside) = (outside, 4.0 * outside);
    }
    bisect([inside, outside], if inside > 0.0 { 24 } else { 0 }, allows)[0] * (1.0 - 1e-6)
}
