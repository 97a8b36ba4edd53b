//! Remembers each elaboration with what it used, so that the cost of an edit follows the edit.

use std::sync::Arc;

use hybrid_core::deep;
use hybrid_logic::{Expr, Name};
use hybrid_syntax::ast::ItemId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::index::{Binding, Index};
use super::{Elaborated, Elaborator};
use crate::design::Unknowns;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Key {
    pub(super) item: ItemId,
    /// Empty for the definition on its own.
    pub(super) arguments: Vec<Expr>,
    /// Those that the arguments mention.
    pub(super) unknowns: Unknowns,
}

impl From<ItemId> for Key {
    fn from(item: ItemId) -> Self {
        Self { item, arguments: Vec::new(), unknowns: Unknowns::default() }
    }
}

/// Something outside an item that its elaboration rests on.
#[derive(Debug)]
pub(super) enum Use {
    Name(Name, Binding),
    Variant(Name, Vec<ItemId>),
    Result(Key, Arc<Elaborated>),
    /// The whole scope, or the order of work, as a suggested spelling or a circle does.
    Everything,
}

#[derive(Clone)]
struct Memo {
    result: Arc<Elaborated>,
    uses: Arc<[Use]>,
    checked_in: u64,
}

#[derive(Clone, Default)]
pub(crate) struct Store {
    memos: FxHashMap<Key, Memo>,
    /// The items that are being elaborated.
    active: FxHashSet<ItemId>,
    round: u64,
    /// Its items are elaborated for their names alone.
    pub(super) is_for_names: bool,
}

impl Store {
    pub fn for_names() -> Self {
        Self { is_for_names: true, ..Self::default() }
    }

    /// Goes on with a round, unless another has begun since. Gives the round that it is in.
    pub fn resume(&mut self, round: Option<u64>) -> u64 {
        if round == Some(self.round) && self.active.is_empty() {
            self.round
        } else {
            self.next_round()
        }
    }

    /// To be called whenever the index is another.
    pub fn next_round(&mut self) -> u64 {
        // Left over if a caller survived a panic.
        self.active.clear();
        self.round += 1;
        self.round
    }

    /// `None` if the item is being elaborated, and so contains itself.
    pub fn get(&mut self, index: &Index, key: &Key) -> Option<Arc<Elaborated>> {
        let earlier = match self.memos.get(key) {
            _ if self.active.contains(&key.item) => return None,
            Some(memo) if memo.checked_in == self.round => return Some(memo.result.clone()),
            memo => memo.map(|memo| (memo.result.clone(), memo.uses.clone())),
        };
        let (item, scope) = index.get(key.item)?;
        self.active.insert(key.item);
        let (result, uses) = deep(|| {
            let mut still_holds = |used: &Use| match used {
                Use::Name(name, binding) => scope.binding(*name) == *binding,
                Use::Variant(name, enums) => scope.enums_with(*name) == enums,
                Use::Result(key, old) => {
                    self.get(index, key).is_some_and(|new| Arc::ptr_eq(&new, old))
                }
                Use::Everything => false,
            };
            match earlier {
                Some((result, uses)) if uses.iter().all(&mut still_holds) => (result, uses),
                _ => {
                    let (result, uses) = Elaborator::new(self, index, scope, item).run(key);
                    (Arc::new(result), uses.into())
                }
            }
        });
        self.active.remove(&key.item);
        let memo = Memo { result: result.clone(), uses, checked_in: self.round };
        self.memos.insert(key.clone(), memo);
        Some(result)
    }

    /// Forgets all that these items do not use.
    pub fn keep_only(&mut self, items: impl IntoIterator<Item = ItemId>) {
        let mut pending: Vec<Key> = items.into_iter().map(Key::from).collect();
        let mut old = std::mem::take(&mut self.memos);
        while let Some(key) = pending.pop() {
            let Some(memo) = old.remove(&key) else { continue };
            pending.extend(memo.uses.iter().filter_map(|used| match used {
                Use::Result(key, _) => Some(key.clone()),
                _ => None,
            }));
            self.memos.insert(key, memo);
        }
    }
}
