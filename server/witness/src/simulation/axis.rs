//! Picks one value that meets a formula, when all its other variables are known.

use hybrid_logic::{Formula, Sort, Term, Var, Version};

use super::choices::share;
use super::gauge::{Gauge, Readings};
use super::rounded;
use crate::condition::{Atoms, Condition, is_affine};
use crate::layout::{Layout, Tape};
use crate::plan::Pick;

/// How near a value comes to a strict bound, as a share of its range.
const NEAREST: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(super) enum Wish {
    /// So far through the possible values, from 0 to 1.
    Share(f64),
    /// No change, or a rate of zero; failing that, the nearest to it.
    Rest,
}

pub(super) struct Axis {
    pub var: Var,
    pub slot: usize,
    present_slot: usize,
    condition: Condition,
    gauge: Gauge,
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

impl Axis {
    pub fn new(var: Var, formula: &Formula, layout: &Layout) -> Self {
        let mut atoms = Atoms::default();
        let condition = atoms.condition(formula, &|it| it == var && var.sort != Sort::Bool);
        let straight =
            atoms.terms.iter().filter(|it| it.mentions(var) && is_affine(it, &|it| it == var));
        let roots = Vec::from_iter(straight.map(|term| {
            let offset = term.replace_vars(|it| (it == var).then(|| Term::zero().into()));
            -offset / term.partial_derivative(var)
        }));
        let (gauge, root_tape) = (Gauge::new(&atoms.terms, layout), layout.tape(roots.clone()));
        let (slot, present_slot) = (layout.slot(var), layout.slot(var.now()));
        Self { var, slot, present_slot, condition, gauge, roots, root_tape }
    }

    pub fn choose(
        &self,
        frame: &mut Vec<f64>,
        wish: Wish,
        readings: &mut Readings,
    ) -> Option<Pick> {
        let is_rate = self.var.version == Version::Rate;
        let rest = if is_rate { 0.0 } else { frame[self.present_slot] };
        if matches!(wish, Wish::Rest) && self.allows(frame, rest, readings) {
            return Some(match self.var.sort {
                Sort::Real if !is_rate => {
                    Pick { base: Some(self.var.now().into()), ..Pick::plain(self.var, 0.0) }
                }
                _ => Pick::plain(self.var, rest),
            });
        }
        let ranges = self.ranges(frame, readings);
        let (index, share) = match wish {
            Wish::Share(answer) => share(answer, ranges.len()),
            Wish::Rest => match ranges.iter().position(|[low, _]| low.value >= rest) {
                Some(above) => (above, 0.0),
                None => (ranges.len().saturating_sub(1), 1.0),
            },
        };
        let (pick, value) = self.pick(*ranges.get(index)?, share);
        self.allows(frame, value, readings).then_some(pick)
    }

    fn allows(&self, frame: &mut Vec<f64>, value: f64, readings: &mut Readings) -> bool {
        frame[self.slot] = value;
        self.gauge.read(frame, readings);
        self.condition.holds(&readings.signs)
    }

    /// The possible values, as the longest stretches, in order.
    fn ranges(&self, frame: &mut Vec<f64>, readings: &mut Readings) -> Vec<[End; 2]> {
        let open = |value| End { value, root: None, is_closed: false };
        let closed = |value| End { value, root: None, is_closed: true };
        if self.var.sort == Sort::Bool {
            let allowed = [0.0, 1.0].into_iter().filter(|&it| self.allows(frame, it, readings));
            return allowed.map(|value| [closed(value); 2]).collect();
        }
        let roots = self.root_tape.run(frame).enumerate().filter(|(_, value)| value.is_finite());
        let mut cuts = Vec::from_iter(roots.map(|(root, it)| End { root: Some(root), ..open(it) }));
        cuts.sort_by(|left, right| left.value.total_cmp(&right.value));
        cuts.dedup_by(|later, kept| later.value - kept.value <= 1e-13 * kept.value.abs());
        cuts.push(open(f64::INFINITY));
        let (mut ranges, mut low, mut joins) =
            (Vec::<[End; 2]>::new(), open(f64::NEG_INFINITY), false);
        for high in cuts {
            let inside = match (low.root, high.root) {
                (Some(_), Some(_)) => 0.5 * (low.value + high.value),
                (Some(_), None) => low.value + 1.0 + low.value.abs(),
                (None, Some(_)) => high.value - 1.0 - high.value.abs(),
                (None, None) => 0.0,
            };
            let on_cut = high.root.map(|_| (high.value, [End { is_closed: true, ..high }; 2]));
            for (probe, part) in [(inside, [low, high])].into_iter().chain(on_cut) {
                let is_allowed = self.allows(frame, probe, readings);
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
