//! How numbers, texts, containers and expressions are packed. What is shared stays shared.

use std::any::Any;
use std::hash::Hash;
use std::path::PathBuf;
use std::sync::Arc;

use hybrid_core::deep;
use hybrid_logic::{Formula, FormulaKind, Name, Rational, Term, TermKind};
use hybrid_protocol::{ItemId, Span};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

pub(super) trait Pack: Sized {
    fn write(&self, writer: &mut Writer);

    fn read(reader: &mut Reader) -> Option<Self>;
}

#[derive(Default)]
pub(super) struct Writer {
    pub bytes: Vec<u8>,
    /// All that were written.
    pub spans: Vec<Span>,
    /// The number of each shared value, from 1, in the order in which their writing ended.
    names: FxHashMap<Name, usize>,
    terms: FxHashMap<Term, usize>,
    formulas: FxHashMap<Formula, usize>,
    addresses: FxHashMap<*const (), usize>,
}

#[derive(Default)]
pub(super) struct Reader<'a> {
    bytes: &'a [u8],
    names: Vec<Name>,
    terms: Vec<Term>,
    formulas: Vec<Formula>,
    pointers: Vec<Arc<dyn Any>>,
}

impl Writer {
    /// Writes the number of a value that has one, and else 0 and the value.
    fn shared<Key: Eq + Hash + Clone>(
        &mut self,
        table: fn(&mut Self) -> &mut FxHashMap<Key, usize>,
        key: &Key,
        write: impl FnOnce(&mut Self),
    ) {
        let known = table(self).get(key).copied();
        known.unwrap_or(0).write(self);
        if known.is_none() {
            deep(|| write(self));
            let number = table(self).len() + 1;
            table(self).insert(key.clone(), number);
        }
    }

    fn list<'a, T: Pack + 'a>(&mut self, items: impl ExactSizeIterator<Item = &'a T>) {
        items.len().write(self);
        items.for_each(|item| item.write(self));
    }

    fn text(&mut self, text: &str) {
        text.len().write(self);
        self.bytes.extend(text.as_bytes());
    }
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, ..Self::default() }
    }

    fn shared<T: Clone>(
        &mut self,
        table: fn(&mut Self) -> &mut Vec<T>,
        read: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        if let Some(index) = usize::read(self)?.checked_sub(1) {
            return table(self).get(index).cloned();
        }
        let value = deep(|| read(self))?;
        table(self).push(value.clone());
        Some(value)
    }

    fn pointer<T: Clone + 'static>(&mut self, read: fn(&mut Self) -> Option<T>) -> Option<T> {
        let pointer = self.shared(|it| &mut it.pointers, |it| Some(Arc::new(read(it)?)))?;
        pointer.downcast_ref().cloned()
    }

    fn text(&mut self) -> Option<&'a str> {
        let length = usize::read(self)?;
        std::str::from_utf8(self.bytes.split_off(..length)?).ok()
    }
}

/// Packs structs field by field, and enums after the position of their variant. A field or a
/// variant that is not listed is an error of compilation.
macro_rules! pack {
    ($(struct $name:ident { $($field:ident),* })*) => {$(
        impl Pack for $name {
            fn write(&self, writer: &mut Writer) {
                let Self { $($field),* } = self;
                $($field.write(writer);)*
            }

            fn read(reader: &mut Reader) -> Option<Self> {
                Some(Self { $($field: Pack::read(reader)?),* })
            }
        }
    )*};
    ($(enum $name:ident {
        $($variant:ident $(($($item:ident),*))? $({$($field:ident),*})?),*
    })*) => {$(const _: () = {
        enum Tag { $($variant),* }

        impl Pack for $name {
            fn write(&self, writer: &mut Writer) {
                match self {$(
                    Self::$variant $(($($item),*))? $({$($field),*})? => {
                        (Tag::$variant as usize).write(writer);
                        $($($item.write(writer);)*)?
                        $($($field.write(writer);)*)?
                    }
                )*}
            }

            fn read(reader: &mut Reader) -> Option<Self> {
                Some(match [$(Tag::$variant),*].get(usize::read(reader)?)? {$(
                    Tag::$variant => {
                        $($(let $item = Pack::read(reader)?;)*)?
                        $($(let $field = Pack::read(reader)?;)*)?
                        Self::$variant $(($($item),*))? $({$($field),*})?
                    }
                )*})
            }
        }
    };)*};
}

pub(super) use pack;

/// Seven bits in each byte, the lowest first. The top bit says that more follow.
impl Pack for u128 {
    fn write(&self, writer: &mut Writer) {
        let mut rest = *self;
        while rest >= 0x80 {
            writer.bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        writer.bytes.push(rest as u8);
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        let mut number = 0;
        for shift in (0..128).step_by(7) {
            let byte = *reader.bytes.split_off_first()?;
            number |= Self::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }
}

macro_rules! pack_as {
    ($($number:ty => $wide:ty),*) => {$(
        impl Pack for $number {
            fn write(&self, writer: &mut Writer) {
                (*self as $wide).write(writer);
            }

            fn read(reader: &mut Reader) -> Option<Self> {
                Some(<$wide>::read(reader)? as Self)
            }
        }
    )*};
}

pack_as!(u64 => u128, u32 => u128, usize => u128, i64 => u64, i32 => u32);

impl Pack for bool {
    fn write(&self, writer: &mut Writer) {
        u32::from(*self).write(writer);
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        Some(u32::read(reader)? != 0)
    }
}

impl Pack for String {
    fn write(&self, writer: &mut Writer) {
        writer.text(self);
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        reader.text().map(Self::from)
    }
}

impl Pack for Arc<str> {
    fn write(&self, writer: &mut Writer) {
        writer.text(self);
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        reader.text().map(Self::from)
    }
}

impl Pack for Name {
    fn write(&self, writer: &mut Writer) {
        writer.shared(|it| &mut it.names, self, |it| it.text(self));
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        reader.shared(|it| &mut it.names, |it| it.text().map(Self::from))
    }
}

impl Pack for PathBuf {
    fn write(&self, writer: &mut Writer) {
        Name::from(&*self.to_string_lossy()).write(writer);
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        Some(Name::read(reader)?.as_str().into())
    }
}

impl Pack for Span {
    fn write(&self, writer: &mut Writer) {
        writer.spans.push(*self);
        (self.item.0, (self.start, self.end)).write(writer);
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        let (item, (start, end)) = Pack::read(reader)?;
        Some(Self { item: ItemId(item), start, end })
    }
}

/// The numerator and the denominator, each by its digits in this base, the lowest first.
const BASE: i64 = 1 << 62;

impl Pack for Rational {
    fn write(&self, writer: &mut Writer) {
        for mut rest in [self * self.denominator(), self.denominator()] {
            let mut digits = Vec::new();
            while rest.to_i64().is_none() {
                let higher = (&rest / Self::from(BASE)).floor();
                digits.extend((rest - &higher * Self::from(BASE)).to_i64());
                rest = higher;
            }
            digits.extend(rest.to_i64());
            digits.write(writer);
        }
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        let mut whole = || {
            let digits = Vec::<i64>::read(reader)?.into_iter().rev().map(Self::from);
            digits.reduce(|higher, digit| higher * Self::from(BASE) + digit)
        };
        whole()?.checked_div(&whole()?)
    }
}

impl Pack for Term {
    fn write(&self, writer: &mut Writer) {
        writer.shared(|it| &mut it.terms, self, |it| self.kind().write(it));
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        reader.shared(|it| &mut it.terms, |it| TermKind::read(it).map(Self::from_kind))
    }
}

impl Pack for Formula {
    fn write(&self, writer: &mut Writer) {
        writer.shared(|it| &mut it.formulas, self, |it| self.kind().write(it));
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        reader.shared(|it| &mut it.formulas, |it| FormulaKind::read(it).map(Self::from_kind))
    }
}

impl<T: Pack + 'static> Pack for Arc<T> {
    fn write(&self, writer: &mut Writer) {
        writer.shared(|it| &mut it.addresses, &Arc::as_ptr(self).cast(), |it| T::write(self, it));
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        reader.pointer(|it| T::read(it).map(Self::new))
    }
}

impl<T: Pack + 'static> Pack for Arc<[T]> {
    fn write(&self, writer: &mut Writer) {
        writer.shared(|it| &mut it.addresses, &Arc::as_ptr(self).cast(), |it| it.list(self.iter()));
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        reader.pointer(|it| Vec::read(it).map(Self::from))
    }
}

impl<T: Pack> Pack for Vec<T> {
    fn write(&self, writer: &mut Writer) {
        writer.list(self.iter());
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        (0..usize::read(reader)?).map(|_| T::read(reader)).collect()
    }
}

impl<T: Pack> Pack for [T; 2] {
    fn write(&self, writer: &mut Writer) {
        self.iter().for_each(|item| item.write(writer));
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        Some([T::read(reader)?, T::read(reader)?])
    }
}

impl<T: Pack> Pack for Option<T> {
    fn write(&self, writer: &mut Writer) {
        writer.list(self.iter());
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        if bool::read(reader)? { T::read(reader).map(Some) } else { Some(None) }
    }
}

impl<A: Pack, B: Pack> Pack for (A, B) {
    fn write(&self, writer: &mut Writer) {
        self.0.write(writer);
        self.1.write(writer);
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        Some((A::read(reader)?, B::read(reader)?))
    }
}

impl<Key: Pack + Eq + Hash, T: Pack> Pack for IndexMap<Key, T> {
    fn write(&self, writer: &mut Writer) {
        self.len().write(writer);
        for (key, value) in self {
            key.write(writer);
            value.write(writer);
        }
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        Some(Vec::read(reader)?.into_iter().collect())
    }
}
