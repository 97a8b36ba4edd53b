//! One claim of refinement: the check itself, or a premise of a rule.

use std::fmt;

use hybrid_core::Fingerprint;
use hybrid_logic::Rational;
use hybrid_model::design::{Notation, Part, Unknowns};
use hybrid_model::lower::Environment;

#[derive(Clone)]
pub struct Question {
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

impl fmt::Display for Question {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} refines {}", self.design, self.specification)
    }
}
