//! Splits a flow that slides into locations, one for each way its switches can stand.
//!
//! An enclosure of both branches of an `if` grows for as long as a set lies on the switch. In a
//! location of its own, the sliding flow is smooth. The split system has every run of the original.

use std::cell::LazyCell;
use std::sync::Arc;

use hybrid_core::rewrite::solve;
use hybrid_core::{
    Control, Flow, Query, Start, Stay, Step, System, Transform, Unsupported, ranges_of_constants,
};
use hybrid_logic::{Budget, Formula, FormulaKind, Linear, Relation, Term, Var, is_satisfiable};
use rustc_hash::FxHashMap;

use crate::analysis::algebra::{cases, closure};
use crate::analysis::cone::{controls, slots};
use crate::taylor::tuning::{MAX_REGIMES, REGIME_WORK};

/// A control is one of the original's, and a last word: one more than the index of a regime, or 0.
/// With 0, no time passes if the control has regimes, and steps lead on to them.
struct Split(FxHashMap<Control, Vec<Regime>>);

/// One way for the switches of a flow to stand.
struct Regime {
    flow: Flow,
    /// Closed comparisons that hold for as long as it lasts.
    region: Formula,
    /// Holds wherever it can begin, and last for a while.
    onset: Formula,
}

/// The query itself if no flow slides.
pub fn split(query: &Query) -> Query {
    let system = &*query.system;
    let constants = ranges_of_constants(system.variables());
    let slots = LazyCell::new(|| slots(query, &system.starts().unwrap_or_default()));
    let matters = |var: Var| slots.iter().any(|slot| slot.var == var);
    let of_control = |control: Control| {
        let stay = system.stay(&control).ok()?;
        let flow = stay.flow.as_ref().filter(|flow| slides(flow))?;
        let given = (&constants & &stay.invariant & &flow.throughout).total_part();
        Some((control, regimes(flow, &given, &matters)?))
    };
    let regimes =
        FxHashMap::from_iter(controls(query).into_iter().flatten().filter_map(of_control));
    if regimes.is_empty() { query.clone() } else { query.transformed(Split(regimes)) }
}

/// Whether some rates are for a surface alone.
fn slides(flow: &Flow) -> bool {
    let is_surface = |switch: &Formula| {
        matches!(switch.kind(), FormulaKind::Compare(_, Relation::Eq | Relation::Ne, _))
    };
    flow.switches().iter().any(|switch| is_surface(switch) && is_steady(switch, flow))
}

/// Whether a run changes it only by coming to its border, and no loose variable does so at will.
fn is_steady(switch: &Formula, flow: &Flow) -> bool {
    let FormulaKind::Compare(left, _, right) = switch.kind() else { return false };
    (left - right).first_test().is_none() && !switch.mentions_any(|var| flow.loose.contains(&var))
}

/// By its comparisons, with an unknown for each monomial. That is quick, and enough for most.
fn may_hold(formula: &Formula) -> bool {
    let linear = formula.conjuncts().iter().filter_map(|part| {
        let FormulaKind::Compare(left, relation, right) = part.kind() else { return None };
        let gap = (left - right).polynomial();
        let unknown = |monomial: &Term| Var::real(monomial.to_string().as_str());
        let terms =
            gap.terms().iter().map(|(monomial, factor)| (unknown(monomial), factor.clone()));
        Some(Linear::new(terms, gap.constant.clone()).compared(*relation))
    });
    is_satisfiable(&Formula::all(linear), &Budget::new(REGIME_WORK)) != Some(false)
}

/// By the switches on variables that matter. `None` if there are too many.
fn regimes(flow: &Flow, given: &Formula, matters: &dyn Fn(Var) -> bool) -> Option<Vec<Regime>> {
    let (mut pending, mut done) = (vec![(flow.clone(), Formula::from(true))], Vec::new());
    for _ in 0..50 * MAX_REGIMES {
        let Some((flow, region)) = pending.pop() else {
            return (done.len() <= MAX_REGIMES).then_some(done);
        };
        let splits = |it: &Formula| is_steady(it, &flow) && !it.mentions_any(|var| !matters(var));
        let Some(switch) = flow.switches().into_iter().find(splits) else {
            done.extend(Regime::new(flow, &region, given));
            continue;
        };
        for truth in [true, false] {
            let case = switch.with_polarity(truth);
            let is_settled = !may_hold(&(given & &region & !&case));
            let sides = match case.kind() {
                _ if is_settled => vec![true.into()],
                FormulaKind::Compare(left, Relation::Ne, right) => {
                    vec![left.below(right), left.above(right)]
                }
                _ => vec![case.clone()],
            };
            let regions = sides.into_iter().map(|side| &region & side);
            let regions = regions.filter(|region| may_hold(&(given & region)));
            pending.extend(regions.map(|region| (flow.with_branch(&switch, truth), region)));
        }
    }
    None
}

impl Regime {
    /// `None` if no run stays in the region for any time.
    fn new(mut flow: Flow, region: &Formula, given: &Formula) -> Option<Self> {
        // A position then stands exactly still while its speed is held at 0, and does not drift.
        let fixed = region.conjuncts().iter().filter(|it| it.variables().len() == 1);
        let (fixed, _) = solve(&Formula::all(fixed.cloned()), |_| true);
        flow.rates.iter_mut().for_each(|(_, rate)| *rate = rate.substitute(&fixed));
        let slope = |term: &Term| {
            let slope = flow.slope(term);
            let is_smooth = slope.first_test().is_none();
            let is_known = !slope.mentions_any(|var| var != var.now());
            let slope = if slope.is_identically_zero() { Term::zero() } else { slope };
            (is_smooth && is_known).then(|| slope.polynomial())
        };
        let (mut lasts, mut inward) = (Vec::new(), Vec::new());
        for border in region.conjuncts() {
            let FormulaKind::Compare(left, relation, right) = border.kind() else { continue };
            let Some(speed) = slope(&(left - right)) else { continue };
            if *relation == Relation::Eq {
                let bend = slope(&speed.to_term()).filter(|it| !it.to_term().is_partial());
                lasts.extend([speed].into_iter().chain(bend).map(|it| it.compared(Relation::Eq)));
            } else {
                let (inside, enters) = (!closure(&!border), speed.compared(*relation));
                let may_turn = enters.mentions_any(|var| flow.moves(var));
                inward.push(inside | if may_turn { closure(&enters) } else { enters });
            }
        }
        let lasts = Formula::all(lasts);
        let all = (given & region & &lasts).total_part();
        let is_real = || is_satisfiable(&all, &Budget::new(REGIME_WORK)) != Some(false);
        (may_hold(&all) && is_real()).then(|| {
            let region = closure(region) & lasts;
            Self { flow, onset: &region & Formula::all(inward), region }
        })
    }
}

fn within(control: &Control, word: usize) -> Control {
    Control(control.0.iter().copied().chain([word as u32]).collect())
}

impl Split {
    /// The original control, its regimes, and the index of the present one.
    fn read(&self, Control(words): &Control) -> (Control, &[Regime], Option<usize>) {
        let control = Control(words[..words.len() - 1].into());
        let regimes = self.0.get(&control).map_or(&[][..], Vec::as_slice);
        (control, regimes, (words[words.len() - 1] as usize).checked_sub(1))
    }
}

impl Transform for Split {
    fn starts(&self, original: &dyn System) -> Result<Vec<Start>, Unsupported> {
        let starts = original.starts()?.into_iter();
        Ok(starts.map(|start| Start { control: within(&start.control, 0), ..start }).collect())
    }

    fn stay(&self, original: &dyn System, here: &Control) -> Result<Arc<Stay>, Unsupported> {
        let (control, regimes, present) = self.read(here);
        let mut stay = original.stay(&control)?;
        if !regimes.is_empty() {
            let (stay, regime) = (Arc::make_mut(&mut stay), present.map(|index| &regimes[index]));
            stay.invariant = &stay.invariant & Formula::all(regime.map(|it| it.region.clone()));
            stay.flow = regime.map(|it| it.flow.clone());
        }
        Ok(stay)
    }

    fn steps(&self, original: &dyn System, here: &Control) -> Result<Arc<[Step]>, Unsupported> {
        let (control, regimes, present) = self.read(here);
        let region = Formula::all(present.map(|index| regimes[index].region.clone()));
        let (stay, mut steps) = (original.stay(&control)?, original.steps(&control)?.to_vec());
        for step in &mut steps {
            let stays = step.target == control && step.after(&region) == region;
            step.target = if stays { here.clone() } else { within(&step.target, 0) };
        }
        for (index, regime) in regimes.iter().enumerate().filter(|it| Some(it.0) != present) {
            let ways = cases(&regime.onset).into_iter();
            let ways = ways.filter(|way| may_hold(&(&stay.invariant & &region & way)));
            steps.extend(ways.map(|way| Step::silent(within(&control, index + 1), way)));
        }
        // An idle step that is undefined where the original flow is, in a branch that was left out too.
        let hazards = stay.hazards().into_iter().filter(|_| !regimes.is_empty());
        steps.extend(hazards.map(|it| {
            Step::silent(here.clone(), it.undefined_when & it.operation.equals(&it.operation))
        }));
        Ok(steps.into())
    }

    fn idle(&self, original: &dyn System, here: &Control) -> Vec<Var> {
        original.idle(&self.read(here).0)
    }
}
