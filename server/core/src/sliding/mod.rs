//! Where the rates on both sides of a switch push toward it, a run slides along it (Filippov).
//!
//! The lowering writes the sliding rates into the flow as further branches, so all that reads the
//! core has the same runs. Surfaces whose switches bear on each other's levels are taken together.
//! Such clusters are taken in turn, and each mixes the rates that the others have left.

mod equations;
mod meetings;
mod ranges;

use std::cmp::Ordering::{Greater, Less};

use hybrid_logic::{Budget, Formula, Term, is_satisfiable};
use itertools::Itertools;

use crate::rates::{self, is_rate};
use crate::switches::{Surface, plain};
use crate::{Flow, Unsupported};

/// In nodes. A larger sliding rate is refused, as any expression of that size is.
const LARGEST_RATE: usize = 100_000;
/// A question that it leaves open costs only a branch that is never taken.
const QUESTION_WORK: u64 = 30_000;

impl Flow {
    /// The flow with its sliding rates, or `None` if it has none. `given` holds in every state.
    pub fn sliding(&self, given: impl FnOnce() -> Formula) -> Result<Option<Self>, Unsupported> {
        if self.switches().is_empty() {
            return Ok(None);
        }
        let given = (given() & &self.throughout).total_part();
        let written = self.solved(&given).map_tests(&mut plain);
        let (surfaces, mut flow) = (Surface::all(&written), written.clone());
        let (exact, ranged): (Vec<_>, Vec<_>) = surfaces.iter().partition(|surface| {
            [Greater, Less]
                .map(|side| surface.formula_at(side, &flow.constraint))
                .iter()
                .all_equal()
        });
        // Ranges are mixed last and one surface at a time, so they may not decide an earlier mix.
        for (&one, other) in
            ranged.iter().cartesian_product(&surfaces).filter(|(one, other)| **one != *other)
        {
            let steered = if exact.contains(&other) { other } else { one };
            let meeting = one.is_met() & other.is_met();
            if steers(one, other, &written)
                && steers(other, steered, &written)
                && may_hold(&(&given & &meeting))
            {
                return Err(no_shares(&meeting));
            }
        }
        let mut slippery = Vec::new();
        for cluster in clusters(&exact, &written) {
            let Some(slid) = equations::along(&cluster, &flow, &given)? else { continue };
            if slid.rates.iter().any(|(_, rate)| rate.size() > LARGEST_RATE) {
                return Err(too_entangled(cluster[0]));
            }
            flow = slid;
            slippery.extend(cluster);
        }
        // Sliding along one of these may push toward another that has had its turn.
        for &surface in ranged.iter().chain(ranged.iter().rev().skip(1)) {
            let Some(slid) = ranges::along(surface, &flow, &given)? else { continue };
            flow = slid;
            slippery.push(surface);
        }
        Ok((!slippery.is_empty()).then(|| flow.loosened(&written, &slippery)))
    }

    /// With the equations that its constraint has, case by case, among its rates.
    fn solved(&self, given: &Formula) -> Self {
        let solved = rates::solve(self.constraint.conjuncts().to_vec(), given);
        let mut flow = self.clone();
        if solved.rest.iter().all(rates::mentions_rate) {
            flow.loose.retain(|var| !solved.rates.contains_key(&var.rate()));
            flow.rates.extend(solved.rates.into_iter().map(|(rate, value)| (rate.now(), value)));
            flow.constraint = Formula::all(solved.rest);
        }
        flow
    }

    /// A variable that follows a loose one along a surface is loose too. Its rate is also given
    /// bounds that mention no other, since enclosures can use only those.
    fn loosened(mut self, written: &Self, slippery: &[&Surface]) -> Self {
        for (var, value) in self.rates.extract_if(.., |(_, rate)| rate.mentions_any(is_rate)) {
            let bound = |outer: fn(Term, Term) -> Term| {
                slippery.iter().unique_by(|it| &it.level).fold(written.rate_of(var), |bound, at| {
                    let sides = outer(at.term_at(Greater, &bound), at.term_at(Less, &bound));
                    Term::ite(at.is_met(), outer(sides, bound.clone()), bound)
                })
            };
            let rate = Term::from(var.rate());
            let bounds = rate.at_least(&bound(Term::min)) & rate.at_most(&bound(Term::max));
            self.constraint = &self.constraint & rate.equals(&value) & bounds;
            self.loose.push(var);
        }
        self
    }
}

/// Groups the surfaces so that no switch changes the slope of a level in another group.
fn clusters<'a>(surfaces: &[&'a Surface], flow: &Flow) -> Vec<Vec<&'a Surface>> {
    let bears_on = |one: &Surface, other: &Surface| changes(one, &flow.slope(&other.level));
    let mut clusters: Vec<Vec<&Surface>> = Vec::new();
    for &surface in surfaces {
        let is_tied = |other: &&Surface| bears_on(surface, other) || bears_on(other, surface);
        let joined = clusters.extract_if(.., |cluster| cluster.iter().any(is_tied));
        let joined = joined.flatten().chain([surface]).collect();
        clusters.push(joined);
    }
    clusters
}

fn changes(surface: &Surface, term: &Term) -> bool {
    surface.term_at(Greater, term) != surface.term_at(Less, term)
}

/// Whether the switch on one surface changes the slope of a level, or the range that it is in.
fn steers(one: &Surface, other: &Surface, flow: &Flow) -> bool {
    let slope = flow.slope(&other.level);
    let groups = rates::groups(flow.constraint.conjuncts().to_vec()).into_iter().map(Formula::all);
    let mut own =
        groups.filter(|group| slope.mentions_any(|var| is_rate(var) && group.mentions(var)));
    changes(one, &slope) || own.any(|it| one.formula_at(Greater, &it) != one.formula_at(Less, &it))
}

/// Whether it may be true, or undefined.
fn may_hold(formula: &Formula) -> bool {
    let undefined = formula.hazards().into_iter().map(|hazard| hazard.undefined_when);
    undefined
        .chain([formula.clone()])
        .any(|it| is_satisfiable(&it, &Budget::new(QUESTION_WORK)) != Some(false))
}

fn no_shares(meeting: &Formula) -> Unsupported {
    Unsupported(format!(
        "a run may be held where `{meeting}`, and the share of each `if` there could not be worked out; write one switch in one way, or use locations"
    ))
}

fn too_entangled(surface: &Surface) -> Unsupported {
    Unsupported(format!(
        "a run may slide along `{}`, and its rates there depend on too many other `if`s; use locations for some",
        surface.is_met()
    ))
}
