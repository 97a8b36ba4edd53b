//! Variables, and the versions of them that relations speak of.

use std::cmp::Ordering;

use crate::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sort {
    Bool,
    Int,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Version {
    /// `x`
    Now,
    /// `x'`
    Next,
    /// `der(x)`
    Rate,
    /// A numbered copy, for unrolled runs and intermediate values.
    At(u32),
    /// A symbol that is the same at all times, and so has no other versions.
    Fixed,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Var {
    pub name: Name,
    pub sort: Sort,
    pub version: Version,
}

impl Var {
    pub fn new(name: impl Into<Name>, sort: Sort) -> Self {
        Self { name: name.into(), sort, version: Version::Now }
    }

    pub fn real(name: impl Into<Name>) -> Self {
        Self::new(name, Sort::Real)
    }

    pub fn int(name: impl Into<Name>) -> Self {
        Self::new(name, Sort::Int)
    }

    pub fn bool(name: impl Into<Name>) -> Self {
        Self::new(name, Sort::Bool)
    }

    pub fn fixed(self) -> Self {
        self.in_version(Version::Fixed)
    }

    fn in_version(self, version: Version) -> Self {
        if self.version == Version::Fixed { self } else { Self { version, ..self } }
    }

    pub fn now(self) -> Self {
        self.in_version(Version::Now)
    }

    pub fn next(self) -> Self {
        self.in_version(Version::Next)
    }

    pub fn rate(self) -> Self {
        self.in_version(Version::Rate)
    }

    pub fn at(self, index: u32) -> Self {
        self.in_version(Version::At(index))
    }
}

/// By the text of the name, so that no result depends on the order of interning.
impl Ord for Var {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_name = if self.name == other.name {
            Ordering::Equal
        } else {
            self.name.as_str().cmp(other.name.as_str())
        };
        by_name.then(self.version.cmp(&other.version)).then(self.sort.cmp(&other.sort))
    }
}

impl PartialOrd for Var {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
