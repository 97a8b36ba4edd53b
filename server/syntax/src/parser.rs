//! The calls to tree-sitter.

use std::cell::RefCell;
use std::num::NonZeroU16;
use std::ops::ControlFlow;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashMap;
use tree_sitter::{Language, LogType, ParseOptions, ParseState, Parser, Tree};

thread_local! {
    static PARSER: RefCell<Parser> = RefCell::new({
        let mut parser = Parser::new();
        parser.set_language(&language()).expect("the grammar's ABI is one that tree-sitter reads");
        parser
    });
}

fn language() -> Language {
    tree_sitter_hybrid::LANGUAGE.into()
}

/// Tree-sitter's own look-up compares the name with every field's.
pub(crate) fn field_id(name: &str) -> NonZeroU16 {
    static IDS: LazyLock<FxHashMap<String, NonZeroU16>> = LazyLock::new(|| {
        let (language, ids) = (language(), (1..=u16::MAX).filter_map(NonZeroU16::new));
        let named = |id: NonZeroU16| Some((language.field_name_for_id(id.get())?.to_owned(), id));
        ids.take(language.field_count()).filter_map(named).collect()
    });
    *IDS.get(name).expect("the grammar has each field that is asked for")
}

/// The tree of a text that has no error.
pub(crate) fn parse(text: &str) -> Option<Tree> {
    PARSER.with_borrow_mut(|parser| {
        // Tree-sitter's own recovery can take quadratic time, and its result is not used.
        let mut stop_at_error = |state: &ParseState| match state.has_error() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let options = ParseOptions::new().progress_callback(&mut stop_at_error);
        let mut read = |offset, _| text.as_bytes().get(offset..).unwrap_or_default();
        let tree = parser.parse_with_options(&mut read, None, Some(options));
        parser.reset();
        tree.filter(|tree| !tree.root_node().has_error())
    })
}

/// How far a text is the beginning of a valid one.
#[derive(Clone, Default)]
struct Reach {
    /// The end of the last token that was accepted.
    offset: usize,
    /// The parser's states there.
    states: Vec<u16>,
    failed: bool,
}

/// A tree shows what recovery made of an error, not where it was met. Only the parser's log does.
fn reach(line: &str) -> Reach {
    let shared = Arc::new(Mutex::new(Reach::default()));
    let logged = Arc::clone(&shared);
    let logger = move |kind, message: &str| {
        if kind == LogType::Parse {
            logged.lock().unwrap_or_else(PoisonError::into_inner).follow(message);
        }
    };
    PARSER.with_borrow_mut(|parser| parser.set_logger(Some(Box::new(logger))));
    parse(line);
    PARSER.with_borrow_mut(|parser| parser.set_logger(None));
    shared.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

impl Reach {
    fn follow(&mut self, message: &str) {
        self.failed |= message.starts_with("resume version:");
        if self.failed || !message.starts_with("process version:") {
            return;
        }
        let number = |key| {
            message.split(", ").find_map(|pair| pair.strip_prefix(key)?.parse::<usize>().ok())
        };
        let (Some(state), Some(offset)) = (number("state:"), number("col:")) else { return };
        if offset > self.offset {
            self.offset = offset;
            self.states.clear();
        }
        if offset == self.offset {
            self.states.push(state as u16);
        }
    }
}

/// The end of the last token that can stand where it does. The text is one line.
pub(crate) fn accepted_length(line: &str) -> usize {
    reach(line).offset
}

/// The tokens that can follow a valid beginning, on one line. A name is `identifier`, a number
/// `number` and a string `string`.
pub(crate) fn expected_after(line: &str) -> Vec<String> {
    /// Past this length, probing each candidate would be slow.
    const PROBED_BYTES: usize = 2000;
    let language = language();
    let mut candidates = Vec::new();
    for state in reach(&format!("{line} @")).states {
        let symbols = language.lookahead_iterator(state).into_iter().flatten();
        candidates.extend(symbols.filter_map(|symbol| {
            let name = language.node_kind_for_id(symbol)?;
            let is_literal =
                language.node_kind_is_visible(symbol) && !language.node_kind_is_named(symbol);
            (is_literal || matches!(name, "identifier" | "number" | "string"))
                .then(|| name.to_owned())
        }));
    }
    candidates.sort();
    candidates.dedup();
    // States are shared between contexts, so they allow more than this one does.
    candidates.retain(|candidate| {
        let sample = match candidate.as_str() {
            "identifier" | "number" | "string" => return true,
            literal => format!("{line} {literal}"),
        };
        line.len() > PROBED_BYTES || accepted_length(&sample) == sample.len()
    });
    candidates
}
