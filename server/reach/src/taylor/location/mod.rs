//! Locations, compiled for the evaluation of Taylor models.
//!
//! A location is a control together with a [`Repr`] for each variable that matters: an exact value,
//! a range, or a dimension of the sets. All its formulas become conditions on the signs of `atoms`.

mod atoms;
mod cache;
mod dynamics;
mod initial;
mod jump;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use hybrid_core::{Condition, Signs, Stay, Unsupported};
use hybrid_logic::{Formula, Interval, Rational, Term, Var};
use hybrid_numerics::{Field, Signature, Tape};
use itertools::Itertools;

pub use self::atoms::{Atom, Atoms, Literal};
pub use self::cache::{Key, LocationCache, Repr, time};
use self::dynamics::Dynamics;
pub use self::initial::InitialSet;
pub use self::jump::{Jump, Reset, Update};
use super::failure::Cause;
use crate::analysis::algebra::{cases, free_of};
use crate::analysis::cone::unread;

pub struct Location {
    /// Of two locations of one cache, the one that was compiled first has the lesser.
    pub id: usize,
    /// Such as ` in Tank.Normal, Valve.Open`, or empty.
    pub description: String,
    /// For each dimension, its slot.
    pub slots: Vec<usize>,
    pub atoms: Arc<Atoms>,
    /// What atoms imply of each other, in any state.
    pub order: Condition,
    pub invariant: Condition,
    /// Holds in each state of a flow.
    pub flowing: Condition,
    /// Holds in each state of a flow but the last.
    pub may_wait: Condition,
    /// What must not be reached: the goal, and where an operation is undefined.
    pub forbidden: Vec<(Condition, Cause)>,
    pub jumps: Vec<Jump>,
    /// Changes nothing. Taking it is the way to stop tracking a variable.
    pub identity: Jump,
    /// For each dimension: its rate, the value of that if it is constant, and its possible signs.
    pub rates: Vec<Term>,
    pub constant_rates: Vec<Option<Rational>>,
    pub rate_signs: Vec<Signs>,
    pub is_linear: bool,
    /// A Poincaré section: an atom that is one of the rates, and so is zero in each turn of an orbit.
    pub section: Option<usize>,
    /// Whether all that matters is exact or tracked, but for free inputs.
    pub is_exact: bool,
    /// An untracked variable that may escape to infinity in finite time.
    pub escaping: Option<Var>,
    /// If states are judged here: the observed variables, and their bounds if the goal is unreachable.
    pub observed: Option<(Tape, Vec<Interval>)>,
    flow_signature: Signature,
    field: OnceLock<Field>,
}

impl Location {
    fn new(dynamics: &Dynamics, stay: &Stay) -> Result<Self, Unsupported> {
        static COMPILED: AtomicUsize = AtomicUsize::new(0);
        let Dynamics { cache, key, exact, tracked, ranges, .. } = dynamics;
        let mut atoms = Atoms::new(cache.signature(tracked, ranges), ranges.clone());
        let invariant = atoms.condition(&dynamics.invariant, true);
        let mut within_invariant = |formula: &Formula| {
            Condition::All(vec![invariant.clone(), atoms.condition(formula, true)])
        };
        let may_wait = within_invariant(&(&dynamics.throughout & &dynamics.before_end));
        // The inputs may jump as soon as a flow has ended.
        let flowing = within_invariant(&free_of(&dynamics.throughout, |var| cache.is_input(var)));

        let steps = cache.query.system.steps(&key.control)?;
        let goal = cache.query.goal_in(stay).assign(exact);
        let hazards = [stay.hazards(), goal.hazards()].into_iter();
        let hazards = hazards.chain(steps.iter().map(|step| step.hazards())).flatten().unique();
        let undefined = hazards.map(|it| (it.undefined_when, Cause::Undefined(it.operation)));
        let (mut forbidden, mut jumps) = (Vec::new(), Vec::new());
        for (formula, cause) in undefined.chain([(goal.clone(), Cause::Goal)]) {
            let cases = cases(&formula.assign(exact));
            let possible = cases.iter().filter(|case| ranges.within(case).is_some());
            forbidden.extend(possible.map(|case| (atoms.condition(case, false), cause.clone())));
        }
        for step in steps.iter() {
            jumps.extend(Jump::all(dynamics, step, &mut atoms)?);
        }

        let rates = Vec::from_iter(tracked.iter().map(|&var| dynamics.rate_of(var)));
        let is_linear = rates.iter().all(|rate| rate.linear().is_some());
        let coupled = rates.iter().filter(|rate| rate.mentions_any(|var| tracked.contains(&var)));
        let may_orbit = !is_linear && coupled.clone().count() > 1;
        let simplest = coupled.min_by_key(|rate| rate.size()).filter(|_| may_orbit);
        let section = simplest.and_then(|rate| atoms.uncompared(rate));
        atoms.differentiate(&rates);

        let observed = stay.judged.then(|| {
            let value = |&var: &Var| Some(stay.value_of(var).as_term()?.assign(exact));
            let terms = cache.query.observed.iter().map(|it| value(it).unwrap_or_else(Term::zero));
            let terms = Vec::from_iter(terms);
            let safe = ranges.within(&(&dynamics.invariant & !&goal)).unwrap_or_default();
            (Tape::over(&terms, &atoms.signature), terms.iter().map(|it| safe.of(it)).collect())
        });
        let (dead, in_flow) = (unread(&cache.query, &key.control)?, dynamics.flow_ranges());
        let lead = if stay.places.is_empty() { "" } else { " in " };
        Ok(Self {
            id: COMPILED.fetch_add(1, Ordering::Relaxed),
            description: format!("{lead}{}", stay.places.iter().join(", ")),
            slots: key.reprs.iter().positions(|repr| *repr == Repr::Tracked).collect(),
            order: atoms.order(),
            atoms: atoms.into(),
            invariant,
            flowing,
            may_wait,
            forbidden,
            jumps,
            identity: Jump::identity(dynamics),
            constant_rates: rates.iter().map(|rate| rate.as_constant().cloned()).collect(),
            rate_signs: rates.iter().map(|rate| Signs::within(in_flow.of(rate))).collect(),
            rates,
            is_linear,
            section,
            is_exact: cache.slots.iter().zip(&key.reprs).all(|(slot, repr)| {
                let is_free = slot.is_input || dynamics.is_free(slot.var);
                is_free || dead.contains(&slot.var) || !matches!(repr, Repr::Range(_))
            }),
            escaping: dynamics.escaping(),
            observed,
            flow_signature: cache.signature(tracked, &in_flow),
            field: OnceLock::new(),
        })
    }

    pub fn field(&self) -> &Field {
        self.field.get_or_init(|| Field::new(&self.rates, &self.flow_signature))
    }

    /// The variable of each dimension.
    pub fn tracked(&self) -> &[Var] {
        &self.atoms.signature.states
    }

    /// The dimension that counts the time, if there is a horizon.
    pub fn time_dim(&self) -> Option<usize> {
        self.atoms.dim(time())
    }
}
