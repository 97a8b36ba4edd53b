use std::fmt;

/// A hash of what something means, which ignores layout, comments and unrelated definitions.
/// It is the same in every process.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fingerprint(pub u128);

impl Fingerprint {
    /// Combines a text with other fingerprints, in order.
    pub fn of(text: &str, parts: impl IntoIterator<Item = Fingerprint>) -> Self {
        let mut bytes = (text.len() as u64).to_le_bytes().to_vec();
        bytes.extend(text.as_bytes());
        bytes.extend(parts.into_iter().flat_map(|part| part.0.to_le_bytes()));
        Self(xxhash_rust::xxh3::xxh3_128(&bytes))
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:032x}", self.0)
    }
}
