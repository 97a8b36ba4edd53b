//! The circular rule, for any number of holes in a parallel context.
//!
//! Each part of the design must refine its specification beside the specifications of the others.
//! To break the circle on flows the holes are put in an order, and a hole assumes the later ones
//! only relaxed. The order is found round by round: what is proved with all open holes relaxed
//! comes first. A premise takes in no more neighbours than it needs, which Theorem 1 allows, so
//! the cost follows the number of holes.

use std::collections::BTreeSet;

use hybrid_core::{Context, Fingerprint, Role};
use hybrid_logic::Name;
use hybrid_model::design::Part;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::matching::Hole;
use super::relax::{Relaxation, relax};
use super::{
    ASSUME_GUARANTEE, COMPOSITIONALITY, Method, Question, linear, premise, side_conditions,
};
use crate::premises::parts::with_role;
use crate::verdict::{Decision, Discharged};

/// How many parts a premise may assume besides those that drive its inputs: if the rule is forced,
/// and if the direct check is still to come.
const MOST_ASSUMED: [usize; 2] = [8, 3];

/// Which other holes a premise assumes.
#[derive(Clone, Copy, PartialEq)]
enum Assumed {
    Nothing,
    Drivers,
    /// Those that are joined to it by at most so many wires, in either direction.
    Within(usize),
    Everything,
}

const WIDENINGS: [Assumed; 6] = [
    Assumed::Nothing,
    Assumed::Drivers,
    Assumed::Within(1),
    Assumed::Within(2),
    Assumed::Within(4),
    Assumed::Everything,
];

struct Argument<'a> {
    whole: &'a Question,
    holes: &'a [Hole],
    /// For each hole, those that drive its inputs.
    drivers: Vec<BTreeSet<usize>>,
    /// For each hole, its specification as later holes see it. `None` if it may not be assumed.
    relaxed: Vec<Option<Part>>,
    /// The holes whose premise is not proved yet.
    open: BTreeSet<usize>,
    obligations: FxHashMap<usize, Discharged>,
    tried: FxHashSet<(usize, Vec<Fingerprint>)>,
    is_circular: bool,
}

pub(super) fn decide(
    whole: &Question,
    holes: &[Hole],
    is_forced: bool,
    context: &Context,
) -> Decision {
    let open: BTreeSet<usize> = holes.iter().positions(Hole::differs).collect();
    let sound = if open.len() > 1 { side_conditions::circular(whole, holes) } else { Ok(()) };
    let is_linear = linear::check(&whole.design).and_then(|()| linear::check(&whole.specification));
    let is_linear = is_linear.and_then(|()| {
        let mut sides = [&whole.design, &whole.specification].into_iter();
        sides.try_for_each(|side| side_conditions::within_ranges(side, &whole.unknowns))
    });
    let (relaxation, rule) = match is_linear {
        Ok(()) => (Relaxation::Invariants, format!("{ASSUME_GUARANTEE} with rlax' (Theorem 3)")),
        Err(_) => (Relaxation::Predicates, format!("{ASSUME_GUARANTEE} with rlax (Theorem 2)")),
    };
    let relaxed =
        holes.iter().map(|hole| match hole.differs() && open.len() > 1 && sound.is_ok() {
            true => relax(&hole.specification, relaxation),
            false => None,
        });
    let mut argument = Argument {
        whole,
        holes,
        drivers: drivers(holes),
        relaxed: relaxed.collect(),
        open,
        obligations: FxHashMap::default(),
        tried: FxHashSet::default(),
        is_circular: false,
    };
    for extent in WIDENINGS {
        let most = if extent == Assumed::Drivers {
            usize::MAX
        } else {
            MOST_ASSUMED[usize::from(!is_forced)]
        };
        while !context.should_stop() && argument.round(extent, most, context) {}
    }
    if let Some(untried) =
        argument.open.iter().find(|hole| !argument.obligations.contains_key(hole))
    {
        return Decision::unmet(
            &rule,
            format!("time ran out before `{}`", holes[*untried].question(whole)),
        );
    }
    let obligations =
        argument.obligations.into_iter().sorted_by_key(|it| it.0).map(|it| it.1).collect();
    let rule = if is_forced || argument.is_circular { &rule } else { COMPOSITIONALITY };
    Decision::by_rule(rule, obligations).annotated(|it| match (&mut it.reason, sound, is_linear) {
        (Some(_), Err(failure), _) => it.reason.clone_from(&Decision::unmet(rule, failure).reason),
        (Some(reason), _, Err(why)) => {
            *reason += &format!(". Theorem 3 does not apply, because {why}")
        }
        _ => {}
    })
}

fn drivers(holes: &[Hole]) -> Vec<BTreeSet<usize>> {
    let driver: FxHashMap<Name, usize> = (holes.iter().enumerate())
        .flat_map(|(index, it)| {
            with_role(&it.specification, Role::Output).map(move |name| (name, index))
        })
        .collect();
    let of_hole = |hole: &Hole| {
        let inputs =
            with_role(&hole.design, Role::Input).chain(with_role(&hole.specification, Role::Input));
        inputs.filter_map(|name| driver.get(&name).copied()).collect()
    };
    holes.iter().map(of_hole).collect()
}

impl Argument<'_> {
    /// Tries the premises that are new at this extent, and says whether one was proved.
    fn round(&mut self, extent: Assumed, most: usize, context: &Context) -> bool {
        let (mut posed, mut premises) = (Vec::new(), Vec::new());
        for hole in self.open.clone() {
            let assumed = self.neighbours(hole, extent).into_iter().filter(|other| *other != hole);
            let assumed = assumed.filter_map(|other| self.assumption(other)).collect_vec();
            let question = self.holes[hole].question(self.whole).assuming(assumed);
            let size = question.assumptions.len();
            if size <= most && self.tried.insert((hole, question.fingerprints())) {
                posed.push((hole, size > 0));
                premises
                    .push(premise(question, if size == 0 { Method::Any } else { Method::Direct }));
            }
        }
        let before = self.open.len();
        // A premise that never ends may yet be easy with more assumed.
        let discharged = context.each(&premises, |premise, context| match extent {
            Assumed::Everything => premise.discharge(context),
            _ => context.rationed(|context| premise.discharge(context)),
        });
        for ((hole, assumes), obligation) in posed.into_iter().zip(discharged) {
            if obligation.decision.is_proved() {
                self.open.remove(&hole);
                self.is_circular |= assumes;
            }
            // A counterexample to a smaller premise says more than a larger one that ran out of time.
            if obligation.decision.is_decided()
                || !context.should_stop()
                || !self.obligations.contains_key(&hole)
            {
                self.obligations.insert(hole, obligation);
            }
        }
        self.open.len() < before
    }

    fn assumption(&self, hole: usize) -> Option<Part> {
        let Hole { specification, .. } = &self.holes[hole];
        let relaxed = self.relaxed[hole].clone();
        match (self.holes[hole].differs(), self.open.contains(&hole)) {
            (false, _) => Some(specification.clone()),
            (true, false) => relaxed.map(|_| specification.clone()),
            (true, true) => relaxed,
        }
    }

    fn neighbours(&self, hole: usize, extent: Assumed) -> BTreeSet<usize> {
        let all = 0..self.holes.len();
        match extent {
            Assumed::Nothing => BTreeSet::new(),
            Assumed::Drivers => self.drivers[hole].clone(),
            Assumed::Everything => all.collect(),
            Assumed::Within(wires) => (0..wires).fold([hole].into(), |near: BTreeSet<_>, _| {
                let readers = all.clone().filter(|&other| !self.drivers[other].is_disjoint(&near));
                let drivers = near.iter().flat_map(|&known| &self.drivers[known]).copied();
                readers.chain(drivers).chain(near.iter().copied()).collect()
            }),
        }
    }
}
