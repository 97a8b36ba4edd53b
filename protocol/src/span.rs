//! Where something stands in a model's text.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

/// Identifies one text of one top-level item. It is unique in the process, and survives edits for
/// as long as that text (documentation included) is unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ItemId(pub u64);

impl ItemId {
    pub fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// Bytes relative to the start of a top-level item, so that edits elsewhere do not move it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub item: ItemId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// A span that belongs to no item.
    pub const NOWHERE: Span = Span { item: ItemId(0), start: 0, end: 0 };

    /// From the start of this span to the end of `last`, which is in the same item.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}
