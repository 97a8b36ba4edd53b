//! Checks and their claims.

use super::{Bounds, Expr, Ident, Path, Span, SystemExpr};

#[derive(Clone, Debug, PartialEq)]
pub struct Check {
    /// The system on the left of the claim.
    pub subject: SystemExpr,
    pub claim: Claim,
    /// The claim's keyword, such as `refines`.
    pub keyword: Span,
    pub within: Option<Expr>,
    pub ranges: Vec<ForRange>,
    /// `expect refuted`
    pub expect_refuted: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Claim {
    Always(Expr),
    Reaches(Expr),
    /// `contract` is normally an instance: `C` or `C(1)`.
    Satisfies {
        contract: SystemExpr,
        using: Vec<Using>,
    },
    Refines {
        specification: SystemExpr,
        by: Option<(Rule, Span)>,
    },
    Dominates {
        other: SystemExpr,
        on: Vec<Path>,
        tolerance: Option<Expr>,
    },
    Bisimilar(SystemExpr),
}

/// `A: CA`
#[derive(Clone, Debug, PartialEq)]
pub struct Using {
    pub part: Ident,
    pub contract: SystemExpr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Direct,
    Compositionality,
    AssumeGuarantee,
}

/// `x in [a, b] split N`
#[derive(Clone, Debug, PartialEq)]
pub struct ForRange {
    pub name: Ident,
    pub bounds: Bounds,
    pub split: Option<Expr>,
}
