//! Proofs for all time that need no flowpipe: invariants that are guessed, and checked by logic.
//!
//! Each control gets a list of guesses (`guesses`, `arrival`). Those that a start, a step or a flow
//! may break are struck out until the rest hold together, as in the Houdini algorithm. If they
//! exclude the goal, it is unreachable. This decides what enclosures cannot: starts without bounds,
//! quantities that are conserved, and claims whose bound is met or approached.

mod arrival;
mod boxes;
mod flows;
mod guesses;
mod integrals;
mod levels;

use std::collections::BTreeMap;
use std::sync::Arc;

use hybrid_core::{Context, Lane, Pace, Query, Stay, Step, outline};
use hybrid_logic::{Budget, Expr, Formula, Interval, Term, Var, is_satisfiable, satisfy};
use indexmap::{IndexMap, IndexSet};

use self::arrival::Arrival;
use crate::analysis::cone::{Slot, slots};
use crate::analysis::escape::escaping;
use crate::analysis::ranges::Ranges;
use crate::{Attempt, Engine, Finding, Proof, Task, Wanted};

const MAX_CONTROLS: usize = 200;
/// The work for one question to the logic, and for all of them.
const QUESTION_WORK: u64 = 1_500_000;
const TOTAL_WORK: u64 = 400_000_000;
/// Of each family over the next.
const HEAD_START: u64 = 4_000_000;
const TIGHTENING_WORK: u64 = 300_000;

/// What is guessed besides the model's own comparisons. Curved facts slow down every question, so
/// each family has a search of its own.
#[derive(Clone, Copy, PartialEq)]
enum Family {
    /// A box.
    Plain,
    /// What the flows conserve.
    Conserved,
    /// Level sets of energies and of Lyapunov functions.
    Levels,
}

#[derive(Clone)]
struct Site {
    stay: Arc<Stay>,
    steps: Arc<[Step]>,
    /// The conjuncts of the stay's invariant that are defined everywhere.
    given: Formula,
    /// Of the variables that matter and move here.
    rates: BTreeMap<Var, Term>,
    /// The variables that matter, and whose values are the system's own to keep.
    stored: Vec<Var>,
    /// The guesses that are not struck out yet.
    facts: Vec<Formula>,
}

/// The index of a control, and the constants that the step into it assigned. Keeping these apart
/// proves what holds for a different reason after each such step.
type Key = (usize, Vec<(Var, Expr)>);

struct Found {
    family: Family,
    /// For each control, a site that nothing leads to yet.
    blanks: Vec<Site>,
    sites: IndexMap<Key, Site>,
    pending: IndexSet<usize>,
}

impl Found {
    fn enter(&mut self, key: Key, premise: &Formula, entered: &dyn Fn(Var) -> Expr, logic: &Logic) {
        if logic.excludes(premise) {
            return;
        }
        let (blank, entry) = (&self.blanks[key.0], self.sites.entry(key));
        let (index, is_new) = (entry.index(), matches!(entry, indexmap::map::Entry::Vacant(_)));
        let site = entry.or_insert_with(|| blank.clone());
        if is_new && self.family == Family::Conserved {
            let guesses = Arrival { rates: &site.rates, premise, entered }.guesses();
            let guesses = Vec::from_iter(guesses.into_iter().filter(|it| site.can_keep(it)));
            site.facts.extend(guesses);
        }
        let before = site.facts.len();
        let claim = |fact: &Formula| surely(fact).replace_vars(|var| Some(entered(var)));
        site.facts = logic.consequences(premise, std::mem::take(&mut site.facts), claim);
        if is_new || site.facts.len() < before {
            self.pending.insert(index);
        }
    }
}

/// That a fact is defined, and holds.
fn surely(fact: &Formula) -> Formula {
    Formula::all(fact.hazards().into_iter().map(|hazard| !hazard.undefined_when)) & fact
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

pub(crate) struct Invariants;

impl Engine for Invariants {
    fn accept(_: &Query, _: &Context) -> Option<Self> {
        Some(Self)
    }

    fn run(&self, task: &Task, context: &Context) -> Attempt {
        if task.wanted == Wanted::Run {
            return Attempt::Declined;
        }
        let families = [Family::Plain, Family::Levels, Family::Conserved].into_iter().zip(0..);
        let lanes = families.map(|(family, rank)| {
            Lane::new(Pace { delay: rank * HEAD_START, slowness: 1 }, move |context| {
                bounds(task.query, family, &Logic(context.budget().portion(TOTAL_WORK)))
            })
        });
        let bounds = context.race(lanes, Option::is_some).ok().flatten();
        bounds.map(|it| Finding::Unreachable(Proof::new("an inductive invariant", it))).into()
    }
}

/// Narrows bounds on the observed variables, if that takes next to no work.
pub fn tighten(problem: &Query, known: &mut BTreeMap<Var, Interval>, context: &Context) {
    if problem.observed.is_empty() {
        return;
    }
    let logic = Logic(context.budget().portion(TIGHTENING_WORK));
    for (var, range) in bounds(problem, Family::Levels, &logic).into_iter().flatten() {
        let known = known.entry(var).or_insert(range);
        *known = known.intersect(range).unwrap_or(range);
    }
}

fn bounds(problem: &Query, family: Family, logic: &Logic) -> Option<BTreeMap<Var, Interval>> {
    let system = &problem.system;
    let starts = system.starts().ok()?;
    let controls = outline::controls(&**system, MAX_CONTROLS).ok()?;
    let slots = slots(problem, &starts);
    let site =
        |control| Some(Site::new(system.stay(control).ok()?, system.steps(control).ok()?, &slots));
    let mut blanks = controls.iter().map(site).collect::<Option<Vec<_>>>()?;
    guesses::fill(problem, &starts, &slots, &mut blanks, family);
    let mut found = Found { family, blanks, sites: IndexMap::new(), pending: IndexSet::new() };
    for start in &starts {
        let key = (controls.get_index_of(&start.control)?, Vec::new());
        let condition = start.condition.substitute(&found.blanks[key.0].stay.definitions);
        found.enter(key, &condition, &Expr::from, logic);
    }
    while let Some(index) = found.pending.shift_remove_index(0) {
        (!logic.0.is_exhausted()).then_some(())?;
        let ((control, settings), site) = found.sites.get_index_mut(index)?;
        let facts = std::mem::take(&mut site.facts);
        site.facts = flows::preserved(system.variables(), &site.stay, facts, logic);
        // The facts only get weaker.
        site.is_safe(problem, logic).then_some(())?;
        let (source, known, steps) =
            ((*control, settings.clone()), site.invariant(), site.steps.clone());
        for step in steps.iter() {
            let target = controls.get_index_of(&step.target)?;
            let premise =
                &known & &step.guard & &step.constraint & step.after(&found.blanks[target].given);
            let settings =
                step.assignments.iter().filter(|(_, value)| value.variables().is_empty());
            let key = match Vec::from_iter(settings.cloned()) {
                _ if family == Family::Levels => (target, Vec::new()),
                none if none.is_empty() && target == source.0 => source.clone(),
                settings => (target, settings),
            };
            found.enter(key, &premise, &|var| step.next_value(var), logic);
        }
    }
    let mut bounds = BTreeMap::<Var, Interval>::new();
    for site in found.sites.values() {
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
    fn new(stay: Arc<Stay>, steps: Arc<[Step]>, slots: &[Slot]) -> Self {
        let own = slots.iter().filter(|slot| !slot.is_input).map(|slot| slot.var);
        let stored = Vec::from_iter(own.filter(|var| !stay.definitions.contains_key(var)));
        let rates = stay.flow.iter().flat_map(|flow| {
            let moving = flow.rates.iter().map(|(var, _)| var).chain(&flow.loose);
            let moving = moving.filter(|var| slots.iter().any(|slot| slot.var == **var));
            moving.map(|&var| (var, flow.rate_of(var)))
        });
        Self {
            given: stay.invariant.total_part(),
            rates: rates.collect(),
            stored,
            stay,
            steps,
            facts: Vec::new(),
        }
    }

    fn invariant(&self) -> Formula {
        &self.given & Formula::all(self.facts.iter().cloned())
    }

    fn can_keep(&self, guess: &Formula) -> bool {
        guess.as_constant().is_none() && !guess.mentions_any(|var| !self.stored.contains(&var))
    }

    fn is_safe(&self, problem: &Query, logic: &Logic) -> bool {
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
