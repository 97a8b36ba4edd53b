//! Suggestions for misspelt names.

use hybrid_logic::Name;

use crate::Diagnostic;

/// Adds a hint with the nearest of `known`, if one is near.
pub(crate) fn suggest(
    diagnostic: Diagnostic,
    wrong: Name,
    known: impl IntoIterator<Item = Name>,
) -> Diagnostic {
    let wanted = wrong.to_lowercase();
    let distance =
        |name: Name| (strsim::osa_distance(&wanted, &name.to_lowercase()), name.as_str());
    match known.into_iter().filter(|name| *name != wrong).map(distance).min() {
        Some((distance, name)) if distance <= wanted.chars().count() / 3 => {
            diagnostic.hint(format!("did you mean `{name}`?"))
        }
        _ => diagnostic,
    }
}
