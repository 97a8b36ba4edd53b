//! `unknown-name`: respell it, import it or declare it.

use hybrid_model::Diagnostic;
use hybrid_syntax::ast::{Name, Span};
use itertools::Itertools;

use super::{Fix, Site, declare};
use crate::context::{Context, Expected};
use crate::edit::{Edit, relative};
use crate::names::{Home, Kind, Names, Symbol};
use crate::vocabulary;

const MAX_SPELLINGS: usize = 3;

/// Other languages' names for what is built in.
const SYNONYMS: &[(&str, &str)] = &[
    ("log", "ln"),
    ("fabs", "abs"),
    ("float", "real"),
    ("double", "real"),
    ("integer", "int"),
    ("boolean", "bool"),
];

pub(super) fn resolve<'a>(
    names: &Names<'a>,
    site: Site<'a>,
    diagnostic: &Diagnostic,
) -> Option<Vec<Fix>> {
    if let [(declared, _)] = diagnostic.related[..] {
        return declare::for_nested(names, site, diagnostic.span, declared);
    }
    let (home, known) = (site.home, names.occurrences(site.home));
    let tokens = home.item.token_range(diagnostic.span);
    let words = home.item.tokens[tokens.start as usize..tokens.end as usize].iter().step_by(2);
    let mut fixes = Vec::new();
    // Of a dotted name, the first segment that no candidate has is the wrong one.
    for &word in words.filter(|word| known.iter().all(|found| found.span != **word)) {
        let context = Context::at(site.source, home.range(word).start);
        let candidates = names.candidates(home, word, &context);
        if candidates.iter().any(|symbol| symbol.name == site.slice(word)) {
            fixes.extend(qualified(names, site, word, &candidates));
            continue;
        }
        fixes.extend(imports(names, home, site.slice(word).into()));
        fixes.extend(spellings(site, word, &context, &candidates));
        if let Some(first) = fixes.first_mut() {
            first.is_preferred = true;
        }
        fixes.extend(declare::at_use(site, word, &context).unwrap_or_default());
        break;
    }
    Some(fixes)
}

fn spellings(site: Site, word: Span, context: &Context, candidates: &[Symbol]) -> Vec<Fix> {
    let is_call = context.is_before_parenthesis && !matches!(context.expected, Expected::System(_));
    let built_in = match context.expected {
        Expected::Type { .. } => vocabulary::TYPES.to_vec(),
        Expected::Value(_) | Expected::Member(..) if is_call => {
            vocabulary::FUNCTIONS.iter().map(|function| function.name).collect()
        }
        Expected::Value(_) => vec!["pi", "true", "false"],
        _ => Vec::new(),
    };
    let fitting = candidates.iter().filter(|symbol| (symbol.kind == Kind::Function) == is_call);
    let wrong = site.slice(word).to_lowercase();
    let distance = |name: &str| match SYNONYMS.contains(&(&wrong, name)) {
        true => 0,
        false => strsim::osa_distance(&wrong, &name.to_lowercase()),
    };
    let near = (fitting.map(|symbol| symbol.name.as_str()).chain(built_in).unique())
        .map(|name| (distance(name), name))
        .filter(|(distance, _)| *distance <= (wrong.chars().count() + 1) / 3);
    let change =
        |(_, name)| Fix::new(format!("Change to `{name}`"), [Edit::replace(site.home, word, name)]);
    near.sorted().take(MAX_SPELLINGS).map(change).collect()
}

/// A variant that several enums have.
fn qualified(names: &Names, site: Site, word: Span, candidates: &[Symbol]) -> Vec<Fix> {
    let variants =
        candidates.iter().filter(|it| it.kind == Kind::Variant && it.name == site.slice(word));
    let full = variants.filter_map(|variant| Some(names.declaration(*variant)?.summary()));
    full.map(|name| Fix::new(format!("Change to `{name}`"), [Edit::replace(site.home, word, name)]))
        .collect()
}

fn imports<'a>(names: &Names<'a>, home: Home<'a>, name: Name) -> Vec<Fix> {
    let offers =
        names.importable_files(home.path).into_iter().filter_map(|(other, source, edit)| {
            let mut symbols = Home::all(other, source).flat_map(|it| {
                Symbol::of_item(it.item).into_iter().chain(Symbol::variants_of(it.item))
            });
            symbols.find(|symbol| symbol.name == name && symbol.kind != Kind::Check)?;
            Some(Fix::new(format!("Import \"{}\"", relative(home.path, other)?), [edit]))
        });
    offers.collect()
}
