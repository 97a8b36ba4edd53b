//! Picks one value that meets a formula, when all its other variables are known.

use hybrid_logic::{Formula, Sort, Term, Var, Version};

use super::Wishes;
use crate::atoms::{Atoms, is_affine};
use crate::floats::rounded;
use crate::layout::{Layout, Tape};
use crate::plan::Pick;
use crate::simulation::choices::share;
use crate::simulation::signs::Predicate;
use crate::tuning::NEAREST;

pub struct Scalar {
    pub var: Var,
    pub slot: usize,
    present_slot: usize,
    predicate: Predicate,
    /// The values at which an atom changes its sign.
    roots: Vec<Term>,
    root_tape: Tape,
}

#[derive(Clone, Copy)]
struct End {
    value: f64,
    root: Option<usize>,
    is_closed: bool,
}

impl Scalar {
    pub fn new(var: Var, formula: &Formula, layout: &Layout) -> Self {
        let mut atoms = Atoms::default();
        let condition = atoms.condition(formula, &|it| it == var && var.sort != Sort::Bool);
        let straight =
            atoms.terms.iter().filter(|it| it.mentions(var) && is_affine(it, &|it| it == var));
        let roots = Vec::from_iter(straight.map(|term| {
            let offset = term.replace_vars(|it| (it == var).then(|| Term::zero().into()));
            -offset / term.partial_derivative(var)
        }));
        let predicate = Predicate::new(condition, &atoms, layout);
        let (slot, present_slot) = (layout.slot(var), layout.slot(var.now()));
        Self { var, slot, present_slot, predicate, root_tape: layout.tape(roots.clone()), roots }
    }

    pub fn wish(&self, wishes: &Wishes) -> Option<f64> {
        wishes.iter().find(|(var, _)| *var == self.var).map(|(_, share)| *share)
    }

    pub fn sample(&self, frame: &mut Vec<f64>, wish: Option<f64>) -> Option<Pick> {
        let is_rate = self.var.version == Version::Rate;
        let rest = if is_rate { 0.0 } else { frame[self.present_slot] };
        if wish.is_none() && self.allows(frame, rest) {
            return Some(match self.var.sort {
                Sort::Real if !is_rate => Pick::exactly(self.var, self.var.now().into()),
                _ => Pick::plain(self.var, rest),
            });
        }
        let ranges = self.ranges(frame);
        let (index, share) = match (wish, ranges.iter().position(|[low, _]| low.value >= rest)) {
            (Some(answer), _) => share(answer, ranges.len()),
            (None, Some(above)) => (above, 0.0),
            (None, None) => (ranges.len().saturating_sub(1), 1.0),
        };
        let (pick, value) = self.pick(*ranges.get(index)?, share);
        self.allows(frame, value).then_some(pick)
    }

    fn allows(&self, frame: &mut Vec<f64>, value: f64) -> bool {
        frame[self.slot] = value;
        self.predicate.holds(frame)
    }

    /// The possible values, as the longest stretches, in order.
    fn ranges(&self, frame: &mut Vec<f64>) -> Vec<[End; 2]> {
        let open = |value| End { value, root: None, is_closed: false };
        let closed = |value| End { value, root: None, is_closed: true };
        if self.var.sort == Sort::Bool {
            let allowed = [0.0, 1.0].into_iter().filter(|&it| self.allows(frame, it));
            return allowed.map(|value| [closed(value); 2]).collect();
        }
        let roots = self.root_tape.run(frame).enumerate().filter(|(_, value)| value.is_finite());
        let mut cuts = Vec::from_iter(roots.map(|(root, it)| End { root: Some(root), ..open(it) }));
        cuts.sort_by(|left, right| left.value.total_cmp(&right.value));
        cuts.dedup_by(|later, kept| later.value - kept.value <= 1e-13 * kept.value.abs());
        cuts.push(open(f64::INFINITY));
        let mut ranges = Vec::<[End; 2]>::new();
        let (mut low, mut joins) = (open(f64::NEG_INFINITY), false);
        for high in cuts {
            let inside = match (low.root, high.root) {
                (Some(_), Some(_)) => 0.5 * (low.value + high.value),
                (Some(_), None) => low.value + 1.0 + low.value.abs(),
                (None, Some(_)) => high.value - 1.0 - high.value.abs(),
                (None, None) => 0.0,
            };
            let on_cut = high.root.map(|_| (high.value, [End { is_closed: true, ..high }; 2]));
            for (probe, part) in [(inside, [low, high])].into_iter().chain(on_cut) {
                let is_allowed = self.allows(frame, probe);
                match ranges.last_mut() {
                    Some(last) if is_allowed && joins => last[1] = part[1],
                    _ => ranges.extend(is_allowed.then_some(part)),
                }
                joins = is_allowed;
            }
            low = high;
        }
        if self.var.sort == Sort::Int {
            let whole = |end: End, way: f64| {
                let nearest = end.value.round();
                if (nearest - end.value).abs() < 1e-9 {
                    closed(nearest + if end.is_closed { 0.0 } else { way })
                } else {
                    closed(way * (way * end.value).ceil())
                }
            };
            ranges.iter_mut().for_each(|it| *it = [whole(it[0], 1.0), whole(it[1], -1.0)]);
            ranges.retain(|[low, high]| low.value <= high.value);
        }
        ranges
    }

    fn pick(&self, [low, high]: [End; 2], share: f64) -> (Pick, f64) {
        let inset = |end: End| if end.is_closed || end.value.is_infinite() { 0.0 } else { NEAREST };
        let share = share.clamp(inset(low), 1.0 - inset(high));
        let term = |end: End| end.root.map(|root| self.roots[root].clone());
        let (base, toward, amount, value) = match (low.value.is_finite(), high.value.is_finite()) {
            (true, true) if self.var.sort != Sort::Real => {
                let value = low.value + (share * (high.value - low.value + 1.0)).floor();
                (None, None, 0.0, value.min(high.value))
            }
            (true, true) if low.value == high.value => (term(low), None, 0.0, low.value),
            (true, true) => {
                (term(low), term(high), share, (1.0 - share) * low.value + share * high.value)
            }
            (true, false) => (term(low), None, far(share), low.value + far(share)),
            (false, true) => (term(high), None, -far(1.0 - share), high.value - far(1.0 - share)),
            (false, false) => {
                let value = far((2.0 * share - 1.0).abs()).copysign(share - 0.5) * 2.0;
                (None, None, value, value)
            }
        };
        match self.var.sort {
            Sort::Real => (Pick { var: self.var, base, toward, amount }, value),
            Sort::Int | Sort::Bool => (Pick::plain(self.var, value.round()), value.round()),
        }
    }
}

/// Spreads the shares over all distances. A share of few digits gives a distance of few.
fn far(share: f64) -> f64 {
    let distance = if share < 1.0 { share / (1.0 - share) } else { 1000.0 };
    if (rounded(share, 2) - share).abs() < 1e-12 { rounded(distance, 2) } else { distance }
}
