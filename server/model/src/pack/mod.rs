//! A checked claim as bytes, so that another process need not parse and check its text again.
//!
//! The format is private to one version of the program, and is never stored.

mod codec;
mod design;

use std::sync::Arc;

use hybrid_protocol::{Place, Span};
use rustc_hash::FxHashMap;

use self::codec::{Pack, Reader, Writer};
use crate::Workspace;
use crate::design::Check;

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A check, with all that its verification asks of the text.
pub struct Checked {
    pub check: Arc<Check>,
    places: FxHashMap<Span, Place>,
}

impl Workspace {
    /// Of a check that this workspace has handed out.
    pub fn pack(&self, check: &Arc<Check>) -> Vec<u8> {
        let mut writer = Writer::default();
        VERSION.to_owned().write(&mut writer);
        check.write(&mut writer);
        let mut spans = std::mem::take(&mut writer.spans);
        spans.sort_unstable();
        spans.dedup();
        let places = spans.into_iter().filter_map(|span| Some((span, self.place(span)?)));
        Vec::from_iter(places).write(&mut writer);
        writer.bytes
    }
}

impl Checked {
    /// `None` if the bytes are cut short, or another version packed them.
    pub fn unpack(bytes: &[u8]) -> Option<Self> {
        let reader = &mut Reader::new(bytes);
        String::read(reader).filter(|version| version == VERSION)?;
        Some(Self { check: Pack::read(reader)?, places: Vec::read(reader)?.into_iter().collect() })
    }

    /// As [`Workspace::place`] gave it.
    pub fn place(&self, span: Span) -> Option<Place> {
        self.places.get(&span).cloned()
    }
}
