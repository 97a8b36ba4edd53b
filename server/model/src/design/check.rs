//! Checks, their claims, and contracts.

use hybrid_logic::{Formula, Name, Rational, Term, Var};
use hybrid_syntax::ast::Span;

pub use hybrid_syntax::ast::Rule;

use super::{Fingerprint, Part, Unknown, Unknowns, Variable};

#[derive(Clone, Debug)]
pub struct Check {
    pub name: Name,
    /// Every part in it knows the unknowns of the whole claim, and of `ranges`.
    pub claim: Claim,
    /// `within`
    pub horizon: Option<Rational>,
    /// The `for` clause.
    pub ranges: Vec<Range>,
}

/// Properties and observed variables use the names of the lowered system, and
/// [`hybrid_core::Stay::meaning`] reads them.
#[derive(Clone, Debug)]
pub enum Claim {
    Always {
        system: Part,
        property: Formula,
    },
    Reaches {
        system: Part,
        property: Formula,
    },
    /// [`crate::lower::lower_under`] puts the system in the contract's environment.
    Satisfies {
        system: Part,
        contract: Contract,
        /// Operands of `system`, each with its contract.
        using: Vec<(Part, Contract)>,
    },
    Refines {
        design: Part,
        specification: Part,
        rule: Option<Rule>,
    },
    ContractRefines {
        design: Contract,
        specification: Contract,
    },
    /// All that `narrow` reaches, `wide` reaches too.
    Dominates {
        narrow: Part,
        wide: Part,
        /// Each observed variable, in `narrow` and in `wide`.
        on: Vec<(Var, Var)>,
        tolerance: Option<Rational>,
    },
    Bisimilar(Part, Part),
}

/// `x in [from, to] split N`
#[derive(Clone, Debug)]
pub struct Range {
    /// Has `Version::Fixed`. [`hybrid_core::constant`] finds it in a lowered system.
    pub var: Var,
    pub from: Rational,
    pub to: Rational,
    pub split: Option<u32>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Contract {
    /// With its arguments.
    pub name: String,
    pub span: Span,
    pub variables: Vec<Variable>,
    pub environment: Option<Part>,
    /// Over the contract's own variables and unknowns, as is the guarantee.
    pub assumption: Formula,
    pub guarantee: Formula,
    pub unknowns: Unknowns,
    pub structure: Fingerprint,
}

impl Range {
    pub fn unknown(&self) -> Unknown {
        let (value, bound) = (Term::from(self.var), |end: &Rational| Term::from(end.clone()));
        let range = value.at_least(&bound(&self.from)) & value.at_most(&bound(&self.to));
        Unknown { var: self.var, range, is_parameter: false, span: self.span }
    }
}

impl Check {
    /// The same check for other values of its `for` variables, such as one cell of a map.
    pub fn over(&self, ranges: Vec<Range>) -> Check {
        let mut claim = self.claim.clone();
        ranges.iter().for_each(|range| claim.set_unknown(&range.unknown()));
        Check { name: self.name, claim, horizon: self.horizon.clone(), ranges }
    }
}

impl Claim {
    pub(crate) fn has_unknown(&self, var: Var) -> bool {
        let unknowns = match self {
            Self::Always { system, .. } | Self::Reaches { system, .. } => {
                [&system.interface.unknowns; 2]
            }
            Self::Satisfies { system, contract, .. } => {
                [&system.interface.unknowns, &contract.unknowns]
            }
            Self::ContractRefines { design, specification } => {
                [&design.unknowns, &specification.unknowns]
            }
            Self::Refines { design: left, specification: right, .. }
            | Self::Dominates { narrow: left, wide: right, .. }
            | Self::Bisimilar(left, right) => [&left.interface.unknowns, &right.interface.unknowns],
        };
        unknowns.iter().flat_map(|unknowns| unknowns.iter()).any(|unknown| unknown.var == var)
    }

    pub(crate) fn set_unknown(&mut self, unknown: &Unknown) {
        let in_part = |part: &mut Part| *part = part.clone().with_unknown(unknown.clone());
        let in_contract = |contract: &mut Contract| {
            contract.unknowns.insert(unknown.clone());
            contract.environment.iter_mut().for_each(in_part);
        };
        match self {
            Self::Always { system, .. } | Self::Reaches { system, .. } => in_part(system),
            Self::Satisfies { system, contract, using } => {
                in_part(system);
                in_contract(contract);
                for (part, contract) in using {
                    in_part(part);
                    in_contract(contract);
                }
            }
            Self::ContractRefines { design, specification } => {
                in_contract(design);
                in_contract(specification);
            }
            Self::Refines { design: left, specification: right, .. }
            | Self::Dominates { narrow: left, wide: right, .. }
            | Self::Bisimilar(left, right) => {
                in_part(left);
                in_part(right);
            }
        }
    }
}
