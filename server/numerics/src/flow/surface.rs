//! Carries every run of a set to a surface `g = 0`, though each arrives at a time of its own.
//!
//! The method is Hénon's: let `g` itself be the clock. With `g₀` the value at the start, the runs
//! of `x' = -g₀ f / (∇g · f)` trace the same curves as those of `x' = f`, and `g` falls steadily from
//! `g₀` to zero in one unit of time. So ordinary steps end on the surface, with the dependence on
//! the start kept. They can be validated only if `∇g · f` is never zero on the way, which also shows
//! that the surface is met for the first time.

use hybrid_logic::{Interval, Linear, Term, TermKind, Var};

use super::{Field, Step};
use crate::map::{Map, Signature};
use crate::set::Set;
use crate::tape::Regularity;

/// A longer passage is nearly tangent to the surface.
const MAX_STEPS: usize = 48;
const SHORTEST_STEP: f64 = 1.0 / 256.0;

#[derive(Clone, Debug)]
pub struct Surface {
    /// Appends `g₀` as a state.
    lift: Map,
    field: Field,
    /// Drops `g₀`, and solves `g = 0` for a state if it can.
    land: Map,
}

/// The way from a set to a surface. A start from which `g` moves away from zero goes back in time.
#[derive(Clone, Debug)]
pub struct Passage {
    /// Their durations add up to 1, and are not real time. Their sets have one more state, the last.
    pub steps: Vec<Step>,
    /// Where the runs meet the surface. A clock among the states tells when.
    pub end: Set,
    pub regularity: Regularity,
}

impl Surface {
    /// The surface on which `level` is zero. `None` if it may jump, or never changes.
    pub fn new(rates: &[Term], level: &Term, signature: &Signature) -> Option<Self> {
        let index_of = |var: Var| signature.states.iter().position(|&state| state == var);
        let is_known = |var| index_of(var).is_some() || signature.parameters.contains(&var);
        let speed = level
            .derivative_along(&|var| index_of(var).map_or_else(Term::zero, |i| rates[i].clone()));
        if has_branch(level) || speed.is_zero() || level.mentions_any(|var| !is_known(var)) {
            return None;
        }
        let gap = Var::real("(gap)");
        let mut lifted = signature.clone();
        lifted.states.push(gap);
        let pace = -Term::from(gap) / &speed;
        let mut paced: Vec<Term> =
            rates.iter().map(|rate| Term::product([rate.clone(), pace.clone()])).collect();
        let mut states: Vec<Term> = signature.states.iter().map(|&state| state.into()).collect();
        let lift = Map::new(&[&states[..], std::slice::from_ref(level)].concat(), signature);
        paced
            .iter_mut()
            .zip(rates)
            .filter(|(_, rate)| rate.is_zero())
            .for_each(|(paced, _)| *paced = Term::zero());
        paced.push(Term::zero());
        let moving = |&(var, _): &(Var, _)| index_of(var).filter(|&index| !rates[index].is_zero());
        if let Some(linear) = level.linear()
            && let Some(pivot) = linear.terms().iter().find_map(moving)
            && let Some(solved) = linear.solved_for(&signature.states[pivot])
        {
            // The pivot's rate follows from those of `g` and the others. The zero term keeps it
            // undefined where the pace is.
            let rise = Term::from(gap) / Term::from(coefficient(&linear, signature.states[pivot]));
            let rate_of = |var| index_of(var).map_or_else(Term::zero, |index| paced[index].clone());
            paced[pivot] = solved.to_term().derivative_along(&rate_of) - rise + Term::zero() * pace;
            states[pivot] = solved.to_term();
        }
        Some(Self { lift, field: Field::new(&paced, &lifted), land: Map::new(&states, &lifted) })
    }

    /// `None` if some run may not get there, or only just does. `tolerance` is that of each step.
    pub fn approach(&self, set: &Set, tolerance: f64) -> Option<Passage> {
        let (mut set, mut regularity) = self.lift.image(set);
        let (mut steps, mut left, mut limit) = (Vec::new(), 1.0, 1.0_f64);
        while left > 0.0 {
            let step = self.field.step(&set, limit.min(left), tolerance).ok()?;
            let rest = Interval::point(left) - step.duration;
            let is_crawling = step.duration < SHORTEST_STEP.min(left) || steps.len() == MAX_STEPS;
            if is_crawling || step.regularity == Regularity::Partial || !rest.is_point() {
                return None;
            }
            regularity = regularity.min(step.regularity);
            (set, left, limit) = (step.end.clone(), rest.lo(), step.next_limit);
            steps.push(step);
        }
        Some(Passage { steps, end: self.land.image(&set).0, regularity })
    }
}

fn coefficient(linear: &Linear, var: Var) -> hybrid_logic::Rational {
    linear.coefficient(&var).cloned().unwrap_or_default()
}

fn has_branch(term: &Term) -> bool {
    matches!(term.kind(), TermKind::Ite(..)) || term.children().any(has_branch)
}
