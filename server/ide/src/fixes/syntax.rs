//! The parser's own fixes, for habits such as `&&` and `≤`.

use hybrid_model::Diagnostic;

use super::{Fix, Site};
use crate::edit::Edit;
use crate::names::Home;

/// A statement reports one error at a time, so mending all takes a round for each.
const MAX_ROUNDS: usize = 16;

pub(super) fn mend(site: Site, diagnostic: &Diagnostic) -> Option<Vec<Fix>> {
    let error = site.home.item.errors.iter().find(|error| error.span == diagnostic.span)?;
    let fix = error.fix.as_ref()?;
    let title = match (site.slice(fix.span).trim(), fix.replacement.trim()) {
        ("", new) => format!("Insert `{new}`"),
        (old, "") => format!("Remove `{old}`"),
        (old, new) => format!("Replace `{old}` with `{new}`"),
    };
    let one = Fix::new(title, [Edit::replace(site.home, fix.span, &fix.replacement)]).preferred();
    Some([one].into_iter().chain(mend_all(site)).collect())
}

fn mend_all(Site { home: Home { path, .. }, source }: Site) -> Option<Fix> {
    let (mut mended, mut count) = (source.clone(), 0);
    for _ in 0..MAX_ROUNDS {
        let mut edits: Vec<Edit> = Vec::new();
        for home in Home::all(path, &mended) {
            for fix in home.item.errors.iter().filter_map(|error| error.fix.as_ref()) {
                let edit = Edit::replace(home, fix.span, &fix.replacement);
                if edits.last().is_none_or(|last| last.range.end < edit.range.start) {
                    edits.push(edit);
                }
            }
        }
        if edits.is_empty() {
            break;
        }
        count += edits.len();
        mended = Edit::apply(&edits, path, &mended);
    }
    let (old, new) = (source.text().to_string(), mended.text().to_string());
    let lines = |text| str::split_inclusive(text, '\n');
    let same = |(first, second): &(&str, &str)| first == second;
    let start: usize = lines(&old).zip(lines(&new)).take_while(same).map(|it| it.0.len()).sum();
    let (old_rest, new_rest) = (lines(&old[start..]).rev(), lines(&new[start..]).rev());
    let kept: usize = old_rest.zip(new_rest).take_while(same).map(|it| it.0.len()).sum();
    let edit = Edit {
        path: path.into(),
        range: start..old.len() - kept,
        text: new[start..new.len() - kept].into(),
    };
    (count > 1).then(|| Fix::new(format!("Mend all {count} such slips in this file"), [edit]))
}
