//! What can be typed at a place.

mod snippets;

use std::ops::Range;
use std::path::Path;

use hybrid_model::Workspace;
use hybrid_syntax::ast::{BlockKind, TypeKind};
use itertools::Itertools;

use crate::context::{Context, Expected, Member, Usage};
use crate::declaration::Declaration;
use crate::edit::{Edit, relative};
use crate::names::{Home, Kind, Names, Symbol};
use crate::{tree, vocabulary};

#[derive(Clone, Debug)]
pub struct Completions {
    /// The bytes that a choice replaces.
    pub range: Range<usize>,
    /// The likeliest first. The editor filters them by what is typed.
    pub choices: Vec<Completion>,
}

#[derive(Clone, Debug)]
pub struct Completion {
    pub label: String,
    pub kind: CompletionKind,
    pub detail: Option<String>,
    pub doc: Option<String>,
    /// What to insert in place of the label, in the snippet syntax of LSP.
    pub snippet: Option<String>,
    /// The import that it needs.
    pub import: Option<Edit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompletionKind {
    Symbol(Kind),
    Keyword,
    File,
}

impl Completion {
    fn new(label: &str, kind: CompletionKind) -> Self {
        Self { label: label.into(), kind, detail: None, doc: None, snippet: None, import: None }
    }

    fn keyword(label: &str) -> Self {
        let doc = vocabulary::meaning(label).map(String::from);
        Self { doc, ..Self::new(label, CompletionKind::Keyword) }
    }
}

/// Files that the workspace has, and `path` does not import, offer their definitions too.
pub fn completions(workspace: &Workspace, path: &Path, offset: usize) -> Option<Completions> {
    let mut context = Context::at(workspace.file(path)?, offset);
    let names = Names::new(workspace);
    let mut choices = Vec::new();
    if let Some(home) = names.home_at(path, offset) {
        choices.extend(symbols(&names, home, &context));
    }
    if context.qualifiers.is_empty() {
        choices.extend(built_in(workspace, path, &context));
        choices.extend(importable(&names, path, &context));
    }
    let choices = choices
        .into_iter()
        .unique_by(|it| (it.label.clone(), it.import.as_ref().map(|it| it.text.clone())));
    // A word right after the cursor is the next one, and not the rest of this one.
    if context.word.start == offset && !matches!(context.expected, Expected::ImportPath) {
        context.word.end = offset;
    }
    Some(Completions { range: context.word, choices: choices.collect() })
}

fn symbols<'a>(names: &Names<'a>, home: Home<'a>, context: &Context) -> Vec<Completion> {
    let candidates = names.candidates(home, home.point(context.word.start), context);
    let mut declarations = candidates.iter().filter_map(|it| names.declaration(*it)).collect_vec();
    // An instance that is named in text that does not parse has no declaration.
    let instances = candidates.iter().filter(|symbol| symbol.kind == Kind::Instance);
    let instances = instances.map(|it| Completion::new(&it.name, CompletionKind::Symbol(it.kind)));
    if matches!(context.expected, Expected::Variable { for_rate: true }) {
        declarations.retain(|it| it.ty().is_some_and(|ty| ty.kind == TypeKind::Real));
    }
    let compared = declarations.iter().find(|it| Some(it.symbol.name) == context.compared);
    if let Some(wanted) = compared.and_then(|it| it.type_name()) {
        let is_likely = |it: &Declaration| {
            it.symbol.kind == Kind::Variant && it.type_name().as_ref() == Some(&wanted)
        };
        declarations.sort_by_key(|declaration| !is_likely(declaration));
    }
    let choice = |declaration: Declaration| {
        let Symbol { name, kind, .. } = declaration.symbol;
        let is_ambiguous =
            kind == Kind::Variant && names.workspace.variants(home.path, name).len() > 1;
        match is_ambiguous && context.qualifiers.is_empty() {
            true => {
                Completion { label: declaration.summary(), ..of_declaration(declaration, context) }
            }
            false => of_declaration(declaration, context),
        }
    };
    declarations.into_iter().map(choice).chain(instances).collect()
}

fn of_declaration(declaration: Declaration, context: &Context) -> Completion {
    let Symbol { name, kind, .. } = declaration.symbol;
    let is_used = matches!(context.expected, Expected::System(_)) || kind == Kind::Function;
    let parameters = tree::parameters(declaration.item).iter().map(|it| it.name.name.as_str());
    Completion {
        detail: Some(declaration.summary()),
        doc: declaration.doc().map(String::from),
        snippet: call(&name, parameters.filter(|_| is_used), context),
        ..Completion::new(&name, CompletionKind::Symbol(kind))
    }
}

fn call<'p>(
    name: &str,
    parameters: impl Iterator<Item = &'p str>,
    context: &Context,
) -> Option<String> {
    let holes = parameters.zip(1..).map(|(name, stop)| format!("${{{stop}:{name}}}")).join(", ");
    (!holes.is_empty() && !context.is_before_parenthesis).then(|| format!("{name}({holes})"))
}

fn built_in(workspace: &Workspace, path: &Path, context: &Context) -> Vec<Completion> {
    let keywords = |words: &[&str]| words.iter().map(|word| Completion::keyword(word)).collect();
    let skeletons = |snippets: &[snippets::Snippet]| {
        let choice = |&(label, text): &snippets::Snippet| Completion {
            snippet: Some(text.into()),
            ..Completion::keyword(label)
        };
        snippets.iter().map(choice).collect()
    };
    match (&context.expected, context.block) {
        (Expected::Item, _) => skeletons(snippets::ITEMS),
        (Expected::Statement(body), _) => skeletons(&snippets::statements(*body)),
        (Expected::Keywords(words), _) => keywords(words),
        (Expected::Type { of_parameter: true }, _) => keywords(&["real", "bool", "int", "nat"]),
        (Expected::Type { .. }, Some(BlockKind::Component | BlockKind::Contract)) => {
            keywords(vocabulary::TYPES)
        }
        (Expected::Type { .. }, _) => {
            keywords(&vocabulary::TYPES.iter().copied().filter(|ty| *ty != "event").collect_vec())
        }
        (Expected::Endpoint { is_source: true }, Some(BlockKind::Agent)) => {
            keywords(&["start", "default"])
        }
        (Expected::Endpoint { is_source: true }, Some(BlockKind::Mode)) => keywords(&["default"]),
        (Expected::Value(Usage::Flow), _) => values(&["der", "any"], context),
        (Expected::Value(Usage::Update), _) => values(&["any"], context),
        (Expected::Value(_), _) => values(&[], context),
        (Expected::Member(_, Member::Value), _) => values(&["at"], context),
        (Expected::ImportPath, _) => {
            let others = workspace.files().filter(|(other, _)| *other != path);
            let paths = others.filter_map(|(other, _)| relative(path, other));
            paths.map(|path| Completion::new(&path, CompletionKind::File)).collect()
        }
        _ => Vec::new(),
    }
}

/// `special` are the words that only this context allows.
fn values(special: &[&str], context: &Context) -> Vec<Completion> {
    let functions = vocabulary::FUNCTIONS.iter().map(|function| function.name);
    let general = functions.filter(|name| !matches!(*name, "der" | "at"));
    let words = special.iter().copied().chain(general).chain(["pi", "true", "false", "not", "if"]);
    let choice = |word| match vocabulary::function(word) {
        Some(function) => Completion {
            kind: CompletionKind::Symbol(Kind::Function),
            detail: Some(format!("{word}({})", function.parameters.join(", "))),
            snippet: call(word, function.parameters.iter().copied(), context),
            ..Completion::keyword(word)
        },
        None if word == "if" => Completion {
            snippet: Some("if $1 then $2 else $0".into()),
            ..Completion::keyword(word)
        },
        None => Completion::keyword(word),
    };
    words.map(choice).collect()
}

fn importable<'a>(names: &Names<'a>, path: &'a Path, context: &Context) -> Vec<Completion> {
    let admits = |kind| match &context.expected {
        Expected::System(wanted) => wanted.admits(kind),
        Expected::Type { .. } => kind == Kind::Enum,
        Expected::Value(_) => matches!(kind, Kind::Constant | Kind::Function | Kind::Enum),
        _ => false,
    };
    let mut choices = Vec::new();
    for (other, source, import) in names.importable_files(path) {
        for Home { item, .. } in Home::all(other, source) {
            let Some(symbol) = Symbol::of_item(item).filter(|symbol| admits(symbol.kind)) else {
                continue;
            };
            let choice = of_declaration(Declaration { symbol, item, statement: None }, context);
            let detail = relative(path, other).map(|path| format!("import \"{path}\""));
            choices.push(Completion { detail, import: Some(import.clone()), ..choice });
        }
    }
    choices
}
