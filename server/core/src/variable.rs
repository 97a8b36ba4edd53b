//! Variables and their types.

use std::fmt;
use std::sync::Arc;

use hybrid_logic::{Formula, Name, Sort, Term, Value, Var, Version};
use hybrid_protocol::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    /// As declared. In a whole system, `var` has the qualified name.
    pub name: Name,
    pub var: Var,
    pub ty: Type,
    pub role: Role,
    /// What the declaration says of the first value. For a constant, its range.
    pub initial: Option<Formula>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// Written elsewhere. In a whole system: driven by nothing, so it is free.
    Input,
    Output,
    Shared,
    /// A `var`, or in a whole system anything hidden.
    Private,
    /// Unknown, and fixed during a run.
    Constant,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Real,
    Clock,
    DiscreteReal,
    Bool,
    Int,
    Nat,
    /// Stored as the index of the variant.
    Enum(Arc<Enumeration>),
    /// Stored as a boolean that each occurrence flips.
    Event,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Enumeration {
    pub name: Name,
    pub variants: Vec<Name>,
}

impl Variable {
    /// Whether other parts can see it.
    pub fn is_visible(&self) -> bool {
        matches!(self.role, Role::Input | Role::Output | Role::Shared)
    }

    pub fn is_writable(&self) -> bool {
        matches!(self.role, Role::Output | Role::Shared | Role::Private)
    }

    /// The values that the type allows for `version`, a version of this variable.
    pub fn domain_of(&self, version: Var) -> Formula {
        match version.version {
            Version::Rate => true.into(),
            _ => self.ty.domain(version),
        }
    }

    /// The first values, with the default of a clock.
    pub fn start(&self) -> Formula {
        let default = match (&self.ty, self.role) {
            (Type::Clock, role) if role != Role::Input => {
                Term::from(self.var).equals(&Term::zero())
            }
            _ => true.into(),
        };
        self.initial.clone().unwrap_or(default) & self.ty.domain(self.var)
    }
}

impl Type {
    /// The widest type of a sort that stays constant while time passes.
    pub fn of_constant(sort: Sort) -> Self {
        match sort {
            Sort::Real => Self::DiscreteReal,
            Sort::Int => Self::Int,
            Sort::Bool => Self::Bool,
        }
    }

    pub fn sort(&self) -> Sort {
        match self {
            Self::Real | Self::Clock | Self::DiscreteReal => Sort::Real,
            Self::Int | Self::Nat | Self::Enum(_) => Sort::Int,
            Self::Bool | Self::Event => Sort::Bool,
        }
    }

    pub fn enumeration(&self) -> Option<&Arc<Enumeration>> {
        match self {
            Self::Enum(enumeration) => Some(enumeration),
            _ => None,
        }
    }

    /// Whether it can change while time passes.
    pub fn is_continuous(&self) -> bool {
        matches!(self, Self::Real | Self::Clock)
    }

    /// Whether an input of this type can be driven by a variable of type `source`.
    pub fn accepts(&self, source: &Type) -> bool {
        self == source || (*self == Self::Real && source.sort() == Sort::Real)
    }

    /// The values of `var` that belong to this type.
    pub fn domain(&self, var: Var) -> Formula {
        match self {
            Self::Nat => Term::from(var).at_least(&Term::zero()),
            Self::Enum(enumeration) => {
                let last = Term::from(enumeration.variants.len() as i64 - 1);
                Term::from(var).at_least(&Term::zero()) & Term::from(var).at_most(&last)
            }
            _ => true.into(),
        }
    }

    /// A value as the user would write it.
    pub fn show(&self, value: &Value) -> String {
        let variant = |enumeration: &Enumeration| {
            let index = usize::try_from(value.as_number()?.to_i64()?).ok()?;
            enumeration.variants.get(index).map(Name::to_string)
        };
        match self {
            Self::Enum(enumeration) => variant(enumeration).unwrap_or_else(|| value.to_string()),
            _ => value.to_string(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Real => "real",
            Self::Clock => "clock",
            Self::DiscreteReal => "discrete real",
            Self::Bool => "bool",
            Self::Int => "int",
            Self::Nat => "nat",
            Self::Enum(enumeration) => enumeration.name.as_str(),
            Self::Event => "event",
        })
    }
}

impl fmt::Display for Role {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Input => "input",
            Self::Output => "output",
            Self::Shared => "shared",
            Self::Private => "var",
            Self::Constant => "const",
        })
    }
}
