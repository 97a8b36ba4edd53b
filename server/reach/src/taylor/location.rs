//! A situation, compiled.

use std::sync::OnceLock;

use hybrid_core::{Signs, Stay, Unsupported};
use hybrid_logic::{Formula, Hazard, Interval, Rational, Term, Var};
use hybrid_numerics::{Field, Signature, Tape};
use itertools::Itertools;

use super::atlas::{Atlas, Knowledge, Situation};
use super::atoms::Atoms;
use super::condition::Condition;
use super::jump::Jump;
use super::motion::Motion;
use crate::analysis::algebra::cases;
use crate::analysis::cone::unread;
use crate::analysis::ranges::Ranges;

pub(super) struct Location {
    pub id: usize,
    /// Such as ` in Tank.Normal, Valve.Open`, or empty.
    pub description: String,
    /// For each state, its slot.
    pub slots: Vec<usize>,
    pub atoms: Atoms,
    /// The parameters and the inputs.
    pub ranges: Ranges,
    /// Always holds.
    pub order: Condition,
    pub invariant: Condition,
    /// Holds in each state of a flow, and `may_wait` in each but the last.
    pub flowing: Condition,
    pub may_wait: Condition,
    /// What must not be reached: the goal, or else the undefined value of an operation.
    pub forbidden: Vec<(Condition, Option<Term>)>,
    pub jumps: Vec<Jump>,
    /// Changes nothing, but may stop tracking some states.
    pub standstill: Jump,
    pub rates: Vec<Term>,
    /// For each state, its rate if that is constant, and the signs that the rate may have.
    pub paces: Vec<(Option<Rational>, Signs)>,
    pub is_linear: bool,
    /// The atom that is the rate of some state, and so is zero in each turn of a periodic orbit.
    pub section: Option<usize>,
    /// Whether all that matters is exact or tracked, but for free inputs.
    pub is_exact: bool,
    pub escaping: Option<Var>,
    /// The observed variables, and what the invariant and the claim say of each, if they are judged.
    pub observed: Option<(Tape, Vec<Interval>)>,
    flow_signature: Signature,
    field: OnceLock<Field>,
}

impl Location {
    pub fn new(
        atlas: &Atlas,
        situation: &Situation,
        stay: &Stay,
        motion: Motion,
    ) -> Result<Self, Unsupported> {
        let values = situation.exact_values(&atlas.slots);
        let slots = Vec::from_iter(situation.tracked());
        let states = Vec::from_iter(slots.iter().map(|&slot| atlas.slots[slot].var));
        let in_flow =
            motion.ranges.within(&motion.throughout).unwrap_or_else(|| motion.ranges.clone());
        let flow_signature = signature(atlas, &states, &in_flow);
        let mut atoms =
            Atoms::new(signature(atlas, &states, &motion.ranges), motion.ranges.clone());
        let invariant = atoms.condition(&motion.invariant, true);
        let throughout =
            Condition::All(vec![invariant.clone(), atoms.condition(&motion.throughout, true)]);
        let may_wait = Condition::All(vec![throughout, atoms.condition(&motion.before_end, true)]);

        // The inputs may jump as soon as a flow has ended.
        let is_input = |var| atlas.slots.iter().any(|slot| slot.is_input && slot.var == var);
        let lasting =
            motion.throughout.conjuncts().iter().filter(|part| !part.mentions_any(is_input));
        let flowing = Condition::All(vec![
            invariant.clone(),
            atoms.condition(&Formula::all(lasting.cloned()), true),
        ]);

        let steps = atlas.problem.system.steps(&situation.control)?;
        let goal = atlas.problem.goal_in(stay).assign(&values);
        let hazards = [stay.hazards(), goal.hazards()]
            .into_iter()
            .chain(steps.iter().map(|step| step.hazards()));
        let hazards = hazards.flatten().unique().map(|Hazard { operation, undefined_when }| {
            (undefined_when.assign(&values), Some(operation))
        });
        let mut forbidden = Vec::new();
        for (formula, operation) in hazards.chain([(goal.clone(), None)]) {
            for case in cases(&formula).iter().filter(|case| motion.ranges.within(case).is_some()) {
                forbidden.push((atoms.condition(case, false), operation.clone()));
            }
        }
        let mut jumps = Vec::new();
        for step in steps.iter() {
            jumps.extend(Jump::all(atlas, situation, &motion, step, &mut atoms)?);
        }
        let rates = Vec::from_iter(states.iter().map(|&state| motion.rate_of(state)));
        let is_linear = rates.iter().all(|rate| rate.linear().is_some());
        let turning = Vec::from_iter(
            rates.iter().filter(|rate| rate.mentions_any(|var| states.contains(&var))),
        );
        let simplest = turning
            .iter()
            .min_by_key(|rate| rate.size())
            .filter(|_| !is_linear && turning.len() > 1);
        let section = simplest.and_then(|rate| atoms.extra(rate));
        atoms.differentiate(&rates);
        let unread = unread(&atlas.problem, &situation.control)?;
        let pace = |rate: &Term| (rate.as_constant().cloned(), Signs::within(in_flow.of(rate)));
        let observed = stay.judged.then(|| {
            let value = |&var: &Var| {
                stay.value_of(var).as_term().map_or_else(Term::zero, |term| term.assign(&values))
            };
            let terms = Vec::from_iter(atlas.problem.observed.iter().map(value));
            (Tape::over(&terms, &atoms.signature), claimed(&terms, &motion, &goal))
        });
        Ok(Self {
            id: 0,
            description: if stay.places.is_empty() {
                String::new()
            } else {
                format!(" in {}", stay.places.iter().join(", "))
            },
            standstill: Jump::standstill(atlas, situation, &motion),
            slots,
            order: atoms.order(),
            atoms,
            invariant,
            flowing,
            may_wait,
            forbidden,
            jumps,
            paces: rates.iter().map(pace).collect(),
            is_linear,
            section,
            is_exact: (atlas.slots.iter().zip(&situation.knowledge)).all(|(slot, knowledge)| {
                slot.is_input
                    || unread.contains(&slot.var)
                    || motion.is_free(slot.var)
                    || !matches!(knowledge, Knowledge::Range(_))
            }),
            rates,
            escaping: motion.escaping(&states),
            observed,
            flow_signature,
            field: OnceLock::new(),
            ranges: motion.ranges,
        })
    }

    pub fn field(&self) -> &Field {
        self.field.get_or_init(|| Field::new(&self.rates, &self.flow_signature))
    }

    pub fn states(&self) -> &[Var] {
        &self.atoms.signature.states
    }
}

pub(super) fn signature(atlas: &Atlas, states: &[Var], ranges: &Ranges) -> Signature {
    let inputs =
        ranges.0.iter().filter(|(var, _)| !states.contains(var) && !atlas.parameters.contains(var));
    let inputs = inputs.map(|(&var, &range)| (var, range)).collect();
    Signature { parameters: atlas.parameters.clone(), states: states.to_vec(), inputs }
}

/// Bounds that hold once the goal is shown unreachable.
fn claimed(terms: &[Term], motion: &Motion, goal: &Formula) -> Vec<Interval> {
    let safe = motion.ranges.within(&(&motion.invariant & !goal)).unwrap_or_default();
    terms.iter().map(|term| safe.of(term)).collect()
}
