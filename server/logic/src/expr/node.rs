//! What every term and formula remembers about itself, so that common questions need no walk.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::Var;

#[derive(Clone, Copy, Default)]
pub(super) struct Summary {
    /// A Bloom filter of the variables; zero exactly if there are none.
    pub variables: u64,
    pub partial: bool,
    /// The number of nodes, counting a shared one each time that it is used.
    pub size: u32,
}

impl Summary {
    pub fn of_variable(var: Var) -> Self {
        Self { variables: 1 << (FxBuildHasher.hash_one(var) >> 20 & 63), ..Self::default() }
    }

    pub fn merge(self, other: Self) -> Self {
        Self {
            variables: self.variables | other.variables,
            partial: self.partial || other.partial,
            size: self.size.saturating_add(other.size),
        }
    }
}

pub(super) struct Node<Kind> {
    pub kind: Kind,
    pub summary: Summary,
    hash: u64,
}

impl<Kind: Hash> Node<Kind> {
    pub fn new(kind: Kind, below: Summary) -> Arc<Self> {
        let summary = Summary { size: below.size.saturating_add(1), ..below };
        Arc::new(Self { hash: FxBuildHasher.hash_one(&kind), kind, summary })
    }
}

impl<Kind: PartialEq> PartialEq for Node<Kind> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || (self.hash == other.hash && self.kind == other.kind)
    }
}

impl<Kind: Eq> Eq for Node<Kind> {}

impl<Kind> Hash for Node<Kind> {
    fn hash<State: Hasher>(&self, state: &mut State) {
        state.write_u64(self.hash);
    }
}

impl<Kind: Ord> Ord for Node<Kind> {
    fn cmp(&self, other: &Self) -> Ordering {
        if std::ptr::eq(self, other) { Ordering::Equal } else { self.kind.cmp(&other.kind) }
    }
}

impl<Kind: Ord> PartialOrd for Node<Kind> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
