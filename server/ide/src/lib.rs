//! Editor features, on plain Rust types.
//!
//! Invariants: places are bytes of a file; every feature works on broken text; and nothing here
//! does input or output, or knows LSP.

mod completion;
mod constants;
mod context;
mod declaration;
mod edit;
mod fixes;
mod folding;
mod hierarchy;
mod hints;
mod hover;
mod links;
mod names;
mod navigation;
mod rename;
mod selection;
mod semantic;
mod signature;
mod status;
mod symbols;
mod tree;
mod vocabulary;

pub use completion::{Completion, CompletionKind, Completions, completions};
pub use edit::Edit;
pub use fixes::{Fix, fixes};
pub use folding::{Fold, FoldKind, folds};
pub use hierarchy::{Related, hierarchy_node, used, users};
pub use hints::{Hint, hints};
pub use hover::{Hover, hover};
pub use links::{imports, links, move_files};
pub use names::{Access, Kind};
pub use navigation::{counterparts, definition, highlights, references, type_definition};
pub use rename::{prepare_rename, rename};
pub use selection::selections;
pub use semantic::{SemanticToken, semantic_tokens};
pub use signature::{Signature, signature};
pub use status::Status;
pub use symbols::{Outline, outline, search};
