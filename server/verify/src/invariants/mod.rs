//! Proofs for all time that need no flowpipe: invariants that are guessed, and checked by logic.
//!
//! Each control gets a list of guesses (`guesses`, `levels`). Those that a start, a step or a flow
//! may break are struck out until the rest hold together, as in the Houdini algorithm. If they
//! exclude the goal, it is unreachable. This decides what enclosures cannot: starts without bounds,
//! quantities that are conserved, and claims whose bound is met or approached.

mod flows;
mod guesses;
mod levels;

use std::collections::BTreeMap;
use std::sync::Arc;

use hybrid_logic::{Budget, Expr, Formula, Interval, Var, is_satisfiable, satisfy};
use hybrid_model::core::{Stay, Step};
use indexmap::{IndexMap, IndexSet};

use crate::Context;
use crate::nonlinear::escape::escaping;
use crate::nonlinear::ranges::Ranges;
use crate::nonlinear::survey::slots;
use crate::outline;
use crate::problem::{Finding, Reachability};

const MAX_CONTROLS: usize = 200;
/// The work for one question to the logic, and for all of them.
const QUESTION_WORK: u64 = 1_500_000;
const TOTAL_WORK: u64 = 400_000_000;
const TIGHTENING_WORK: u64 = 300_000;

#[derive(Clone)]
struct Site {
    stay: Arc<Stay>,
    steps: Arc<[Step]>,
    /// The conjuncts of the stay's invariant that are defined everywhere.
    given: Formula,
    /// `None` until something is found to lead here.
    facts: Option<Vec<Formula>>,
    guesses: Vec<Formula>,
}

/// The index of a control, and the constants that the step into it assigned. Keeping these apart
/// proves what holds for a different reason after each such step.
type Key = (usize, Vec<(Var, Expr)>);

struct Found {
    /// For each control, a site that nothing leads to yet.
    blanks: Vec<Site>,
    sites: IndexMap<Key, Site>,
    pending: IndexSet<usize>,
}

impl Found {
    fn enter(
        &mut self,
        key: Key,
        premise: &Formula,
        claim: impl Fn(&Formula) -> Formula,
        logic: &Logic,
    ) {
        let (blank, entry) = (&self.blanks[key.0], self.sites.entry(key));
        let index = entry.index();
        if entry.or_insert_with(|| blank.clone()).enter(premise, claim, logic) {
            self.pending.insert(index);
        }
    }
}

struct Logic(Budget);

impl Logic {
    fn excludes(&self, formula: &Formula) -> bool {
        is_satisfiable(formula, &self.0.portion(QUESTION_WORK)) == Some(false)
    }

    /// The facts whose `claim` follows from the premise. One example often refutes many.
    fn consequences(
        &self,
        premise: &Formula,
        mut facts: Vec<Formula>,
        claim: impl Fn(&Formula) -> Formula,
    ) -> Vec<Formula> {
        let mut index = 0;
        while let Some(fact) = facts.get(index) {
            let claimed = claim(fact);
            if premise.conjuncts().contains(&claimed) {
                index += 1;
                continue;
            }
            let answer = satisfy(&(premise & !claimed), &self.0.portion(QUESTION_WORK));
            if answer == hybrid_logic::Answer::Unsat {
                index += 1;
                continue;
            }
            facts.remove(index);
            if let hybrid_logic::Answer::Sat(example) = answer {
                let unchecked = facts.split_off(index).into_iter();
                facts.extend(unchecked.filter(|fact| claim(fact).evaluate(&example) != Ok(false)));
            }
        }
        facts
    }
}

/// `None` if no invariant was found that excludes the goal.
pub(crate) fn prove(problem: &Reachability, context: &Context) -> Option<Finding> {
    // Level sets are nonlinear, and slow down every question.
    let bounds =
        [false, true].into_iter().find_map(|it| bounds(problem, it, TOTAL_WORK, context))?;
    Some(Finding::Unreachable { method: "an inductive invariant".into(), bounds })
}

/// Narrows bounds on the observed variables, if that takes next to no work.
pub(crate) fn tighten(
    problem: &Reachability,
    known: &mut BTreeMap<Var, Interval>,
    context: &Context,
) {
    if problem.observed.is_empty() {
        return;
    }
    for (var, range) in bounds(problem, true, TIGHTENING_WORK, context).into_iter().flatten() {
        let known = known.entry(var).or_insert(range);
        *known = known.intersect(range).unwrap_or(range);
    }
}

fn bounds(
    problem: &Reachability,
    with_levels: bool,
    work: u64,
    context: &Context,
) -> Option<BTreeMap<Var, Interval>> {
    let (system, logic) = (&problem.system, Logic(context.budget().portion(work)));
    let starts = system.starts().ok()?;
    let controls = outline::controls(&**system, MAX_CONTROLS).ok()?;
    let mut sites = Vec::new();
    for control in &controls {
        let (stay, steps) = (system.stay(control).ok()?, system.steps(control).ok()?);
        let given = Formula::all(
            stay.invariant.conjuncts().iter().filter(|part| !part.is_partial()).cloned(),
        );
        sites.push(Site { stay, steps, given, facts: None, guesses: Vec::new() });
    }
    guesses::fill(problem, &starts, &slots(problem, &starts), &mut sites, with_levels);
    let mut found = Found { blanks: sites, sites: IndexMap::new(), pending: IndexSet::new() };
    for start in &starts {
        let key = (controls.get_index_of(&start.control)?, Vec::new());
        let condition = start.condition.substitute(&found.blanks[key.0].stay.definitions);
        found.enter(key, &condition, Formula::clone, &logic);
    }
    while let Some(index) = found.pending.shift_remove_index(0) {
        (!context.should_stop() && !logic.0.is_exhausted()).then_some(())?;
        let ((control, settings), site) = found.sites.get_index_mut(index)?;
        site.facts =
            Some(flows::preserved(system.variables(), &site.stay, site.facts.take()?, &logic));
        // The facts only get weaker.
        site.is_safe(problem, &logic).then_some(())?;
        let (source, known, steps) =
            ((*control, settings.clone()), site.invariant(), site.steps.clone());
        for step in steps.iter() {
            let target = controls.get_index_of(&step.target)?;
            let premise =
                &known & &step.guard & &step.constraint & step.after(&found.blanks[target].given);
            let settings =
                step.assignments.iter().filter(|(_, value)| value.variables().is_empty());
            let key = match Vec::from_iter(settings.cloned()) {
                _ if with_levels => (target, Vec::new()),
                none if none.is_empty() && target == source.0 => source.clone(),
                settings => (target, settings),
            };
            found.enter(key, &premise, |fact| step.after(fact), &logic);
        }
    }
    let mut bounds = BTreeMap::<Var, Interval>::new();
    for site in found.sites.values().filter(|site| site.facts.is_some()) {
        let Some(ranges) = Ranges::default().within(&site.invariant()) else { continue };
        site.stay
            .flow
            .as_ref()
            .and_then(|flow| escaping(&flow.rates, &ranges))
            .is_none()
            .then_some(())?;
        for &var in problem.observed.iter().filter(|_| site.stay.judged) {
            let range = ranges.of(site.stay.value_of(var).as_term()?);
            bounds.entry(var).and_modify(|all| *all = all.hull(range)).or_insert(range);
        }
    }
    bounds.retain(|_, range| range.is_bounded());
    Some(bounds)
}

impl Site {
    fn invariant(&self) -> Formula {
        &self.given & Formula::all(self.facts.iter().flatten().cloned())
    }

    /// Weakens the facts to cover the states that a premise leads to. Tells whether they changed.
    fn enter(
        &mut self,
        premise: &Formula,
        claim: impl Fn(&Formula) -> Formula,
        logic: &Logic,
    ) -> bool {
        if logic.excludes(premise) {
            return false;
        }
        let before = self.facts.as_ref().map(Vec::len);
        let facts = self.facts.take().unwrap_or_else(|| self.guesses.clone());
        before != Some(self.facts.insert(logic.consequences(premise, facts, claim)).len())
    }

    fn is_safe(&self, problem: &Reachability, logic: &Logic) -> bool {
        let (known, goal) = (self.invariant(), problem.goal_in(&self.stay));
        let hazards = [self.stay.hazards(), goal.hazards()]
            .into_iter()
            .chain(self.steps.iter().map(Step::hazards));
        let mut forbidden = hazards
            .flatten()
            .map(|hazard| hazard.undefined_when)
            .chain([&self.stay.invariant & goal]);
        forbidden.all(|formula| logic.excludes(&(&known & formula)))
    }
}
