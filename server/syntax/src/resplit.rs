//! Splits only the text around an edit, where the rest of the file plainly stays as it was.

use std::ops::Range;

use crate::source_file::PlacedItem;
use crate::split::item_ranges;

/// The same as `item_ranges(new)`. `None` if that takes the whole text.
///
/// A window reaches from an item before the edit to one after it. If both come out of it as they
/// were, the items beyond them do too.
pub(crate) fn ranges_after_edit(
    items: &[PlacedItem],
    old: &str,
    new: &str,
) -> Option<Vec<Range<usize>>> {
    // A file that was refused in part has items for only some of its text.
    items.last().filter(|last| !last.item.text.is_empty())?;
    let head = old.bytes().zip(new.bytes()).take_while(|(old, new)| old == new).count();
    let ends = old.as_bytes()[head..].iter().rev().zip(new.as_bytes()[head..].iter().rev());
    let tail = ends.take_while(|(old, new)| old == new).count();
    let range = |placed: &PlacedItem| placed.offset..placed.offset + placed.item.text.len();
    let moved = |placed: &PlacedItem| {
        let start = placed.offset + new.len() - old.len();
        start..start + placed.item.text.len()
    };
    let before = &items[..items.partition_point(|placed| range(placed).end < head)];
    let after = &items[items.partition_point(|placed| placed.offset <= old.len() - tail)..];
    (!before.iter().chain(after).any(|placed| placed.item.broken)).then_some(())?;

    let (first, last) = (before.last().map(range), after.first());
    let start = first.as_ref().map_or(0, |first| first.start);
    let [old_end, end] =
        last.map_or([old.len(), new.len()], |last| [range(last).end, moved(last).end]);
    // These change how the text after them is read, and an item's margin is that of its line.
    let reaches_out = |window: &str| window.contains("/*") || window.contains("|[");
    let is_closed = !reaches_out(&old[start..old_end]) && !reaches_out(&new[start..end]);
    (is_closed && (start == 0 || new[..start].ends_with(['\n', '\r']))).then_some(())?;

    let inside = item_ranges(&new[start..end]).into_iter();
    let inside = Vec::from_iter(inside.map(|range| range.start + start..range.end + start));
    let is_framed = first.is_none_or(|first| inside.first() == Some(&first))
        && last.is_none_or(|last| inside.last() == Some(&moved(last)));
    let earlier = before[..before.len().saturating_sub(1)].iter().map(range);
    is_framed.then(|| earlier.chain(inside).chain(after.iter().skip(1).map(moved)).collect())
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::SourceFile;

    const ITEMS: &[&str] = &[
        "const a = 1;\n",
        "/// Says é.\nautomaton A {\n  const b = 2;\n  location L { init; }\n}\n",
        "system S = A |[x]| A[x := y]|| A;\n",
        "system T = A[x := y]|| A; // why\n",
        "  enum E { P, Q } const c = 3;\n",
        "/* aside */\ndeterministic mode M {\n}\r\n",
        "check c: A always true;\n\n",
    ];
    const KEYS: &[&str] = &[
        "",
        "\n",
        " ",
        "{",
        "}",
        ";",
        "/",
        "*",
        "/*",
        "*/",
        "//",
        "///",
        "|[",
        "\"",
        "è",
        "x",
        "const ",
        "\nconst d",
        "\nautomaton B {",
        "location K;",
        "deterministic ",
    ];

    #[test]
    fn a_window_splits_as_the_whole_text_does() {
        let (random, mut windows) = (&mut SmallRng::seed_from_u64(0), 0);
        for _ in 0..1500 {
            let mut text: String = (0..7).map(|_| *ITEMS.choose(random).unwrap()).collect();
            let mut file = SourceFile::parse(&text);
            let near = random.random_range(0..=text.len());
            for _ in 0..4 {
                let from = text.floor_char_boundary(near + random.random_range(0..4));
                let to = text.floor_char_boundary(from + random.random_range(0..3_usize).pow(3));
                let (old, key) = (text.clone(), KEYS.choose(random).unwrap());
                text.replace_range(from..to, key);
                if let Some(ranges) = ranges_after_edit(file.items(), &old, &text) {
                    assert_eq!(ranges, item_ranges(&text), "{old:?} became {text:?}");
                    windows += 1;
                }
                file.edit(from..to, key);
            }
        }
        assert!(windows > 1000, "{windows}");
    }
}
