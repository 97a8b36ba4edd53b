//! Suggestions for misspelt names.

use hybrid_logic::Name;

use crate::Diagnostic;

/// Adds a hint with the nearest of `known`, if one is near.
pub(crate) fn suggest(
    diagnostic: Diagnostic,
    wrong: Name,
    known: impl IntoIterator<Item = Name>,
) -> Diagnostic {
    match nearest(wrong, known) {
        Some(name) => diagnostic.hint(format!("did you mean `{name}`?")),
        None => diagnostic,
    }
}

/// The one of `known` that `wrong` is most likely a slip for.
pub fn nearest(wrong: Name, known: impl IntoIterator<Item = Name>) -> Option<Name> {
    let wanted = wrong.to_lowercase();
    let distance =
        |name: Name| (strsim::osa_distance(&wanted, &name.to_lowercase()), name.as_str());
    let (limit, own) = (wanted.chars().count() / 3, letters(&wanted));
    // One edit brings one letter and takes one at most, which rules out most names cheaply.
    let may_be_near = |name: &Name| {
        own.zip(letters(name)).is_none_or(|(own, other)| {
            (own & !other).count_ones().max((other & !own).count_ones()) as usize <= limit
        })
    };
    let others = known.into_iter().filter(|name| *name != wrong && may_be_near(name));
    others.min_by_key(|name| distance(*name)).filter(|name| distance(*name).0 <= limit)
}

/// The set of its characters, without their case, if all are ASCII.
fn letters(name: &str) -> Option<u64> {
    let add = |set: u64, byte: u8| set | 1 << (byte.to_ascii_uppercase() % 64);
    name.is_ascii().then(|| name.bytes().fold(0, add))
}
