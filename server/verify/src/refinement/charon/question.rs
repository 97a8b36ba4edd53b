//! One claim of refinement: the check itself, or a premise of a rule.

use std::collections::BTreeSet;
use std::fmt;

use hybrid_core::{Fingerprint, Role, Unsupported};
use hybrid_logic::Rational;
use hybrid_model::design::{Notation, Part, Unknowns};
use hybrid_model::lower::{self, Bound, Environment};
use hybrid_relations::{Semantics, Side, Sides};

use crate::refinement::direct::Lowering;

#[derive(Clone)]
pub(crate) struct Question {
    pub design: Part,
    pub specification: Part,
    pub horizon: Option<Rational>,
    /// Of a premise: what the parts around it may do, on either side.
    pub environment: Option<Environment>,
    /// The ranges that the check gives, which override those that its operands were built with.
    unknowns: Unknowns,
}

impl Question {
    pub fn new(design: &Part, specification: &Part, horizon: Option<Rational>) -> Self {
        let mut unknowns = design.interface.unknowns.clone();
        unknowns.include(&specification.interface.unknowns);
        Self {
            design: design.clone(),
            specification: specification.clone(),
            horizon,
            environment: None,
            unknowns,
        }
    }

    /// The premise about a part of each side. Both know the unknowns of either.
    pub fn about(&self, design: &Part, specification: &Part, environment: Environment) -> Self {
        let mut unknowns = Self::new(design, specification, None).unknowns;
        for ranged in self.unknowns.iter() {
            if unknowns.iter().any(|own| own.var == ranged.var) {
                unknowns.insert(ranged.clone());
            }
        }
        let knowing = |part: &Part| unknowns.iter().cloned().fold(part.clone(), Part::with_unknown);
        let (design, specification) = (knowing(design), knowing(specification));
        Self {
            design,
            specification,
            horizon: self.horizon.clone(),
            environment: Some(environment),
            unknowns,
        }
    }

    /// Whether every step is seen, as in CHARON, even if it changes nothing visible.
    pub fn is_strict(&self) -> bool {
        self.design.notation != Notation::Automaton
            && self.specification.notation != Notation::Automaton
    }

    pub fn fingerprints(&self) -> [Fingerprint; 3] {
        let setting = Fingerprint::of(&format!("{:?} {:?}", self.horizon, self.environment), []);
        [self.design.fingerprint(), self.specification.fingerprint(), setting]
    }
}

impl Lowering for Question {
    fn sides(&self) -> Result<Sides, Unsupported> {
        let (interface, environment) = (&self.specification.interface, self.environment.as_ref());
        let is_open = interface.variables.values().any(|variable| variable.role == Role::Shared);
        let side = |part: &Part, bound| {
            let system = match environment {
                Some(environment) => lower::lower_within(part, is_open, environment, bound),
                None if is_open => lower::lower_open(part),
                None => lower::lower(part),
            };
            Ok(Side { name: part.to_string(), system: system? })
        };
        let without_limits = environment.filter(|it| !it.switched.is_empty()).map(|it| {
            let environment = Environment { switched: BTreeSet::new(), ..it.clone() };
            lower::lower_within(&self.design, is_open, &environment, Bound::May)
        });
        let semantics = Semantics {
            actions: interface.actions.keys().copied().collect(),
            is_strict: self.is_strict(),
            is_mode: self.design.notation == Notation::Mode,
            awaits_inputs: environment.is_some(),
            has_writing_neighbours: environment.is_some_and(|it| {
                !(it.written.is_empty()
                    && it.loose.is_empty()
                    && it.switched.is_empty()
                    && it.defined.is_empty())
            }),
            without_limits: without_limits.transpose()?,
            lockstep: None,
        };
        let sides = [side(&self.design, Bound::May)?, side(&self.specification, Bound::Must)?];
        let unknowns = Vec::from_iter(interface.unknowns.iter().map(|it| it.var));
        Sides::new(sides, &unknowns, semantics, self.design.span)
    }

    fn horizon(&self) -> Option<&Rational> {
        self.horizon.as_ref()
    }
}

impl fmt::Display for Question {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} refines {}", self.design, self.specification)
    }
}
