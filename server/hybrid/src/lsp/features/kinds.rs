//! LSP's nearest words for our kinds of symbol.

use hybrid_ide::{Access, CompletionKind, Kind};
use hybrid_syntax::ast::{BlockKind, Role};
use tower_lsp_server::ls_types::*;

pub const TOKEN_TYPES: [SemanticTokenType; 11] = [
    SemanticTokenType::VARIABLE,
    SemanticTokenType::PROPERTY,
    SemanticTokenType::PARAMETER,
    SemanticTokenType::FUNCTION,
    SemanticTokenType::ENUM,
    SemanticTokenType::ENUM_MEMBER,
    SemanticTokenType::CLASS,
    SemanticTokenType::INTERFACE,
    SemanticTokenType::STRUCT,
    SemanticTokenType::EVENT,
    SemanticTokenType::NAMESPACE,
];

/// In the order of their bits.
pub const TOKEN_MODIFIERS: [SemanticTokenModifier; 3] = [
    SemanticTokenModifier::DECLARATION,
    SemanticTokenModifier::MODIFICATION,
    SemanticTokenModifier::READONLY,
];

fn words(kind: Kind) -> (SymbolKind, CompletionItemKind, SemanticTokenType) {
    use {CompletionItemKind as Item, SemanticTokenType as Token, SymbolKind as Symbol};
    match kind {
        Kind::Constant => (Symbol::CONSTANT, Item::CONSTANT, Token::VARIABLE),
        Kind::Function | Kind::Check => (Symbol::FUNCTION, Item::FUNCTION, Token::FUNCTION),
        Kind::Enum => (Symbol::ENUM, Item::ENUM, Token::ENUM),
        Kind::Variant | Kind::Location | Kind::Entry | Kind::Exit | Kind::Submode => {
            (Symbol::ENUM_MEMBER, Item::ENUM_MEMBER, Token::ENUM_MEMBER)
        }
        Kind::System => (Symbol::STRUCT, Item::STRUCT, Token::STRUCT),
        Kind::Block(BlockKind::Contract) => (Symbol::INTERFACE, Item::INTERFACE, Token::INTERFACE),
        Kind::Block(_) => (Symbol::CLASS, Item::CLASS, Token::CLASS),
        Kind::Parameter => (Symbol::VARIABLE, Item::VARIABLE, Token::PARAMETER),
        Kind::Variable(Role::Private) => (Symbol::VARIABLE, Item::VARIABLE, Token::VARIABLE),
        Kind::Variable(_) => (Symbol::FIELD, Item::FIELD, Token::PROPERTY),
        Kind::Action(_) => (Symbol::EVENT, Item::EVENT, Token::EVENT),
        Kind::Instance => (Symbol::OBJECT, Item::MODULE, Token::NAMESPACE),
    }
}

pub fn symbol_kind(kind: Kind) -> SymbolKind {
    words(kind).0
}

pub fn completion_kind(kind: CompletionKind) -> CompletionItemKind {
    match kind {
        CompletionKind::Symbol(kind) => words(kind).1,
        CompletionKind::Keyword => CompletionItemKind::KEYWORD,
        CompletionKind::File => CompletionItemKind::FILE,
    }
}

pub fn token_type(kind: Kind) -> u32 {
    TOKEN_TYPES.iter().position(|known| *known == words(kind).2).unwrap_or_default() as u32
}

pub fn token_modifiers(kind: Kind, access: Access) -> u32 {
    let is_readonly = matches!(kind, Kind::Constant | Kind::Variable(Role::Input));
    let bits = [access == Access::Declare, access == Access::Write, is_readonly];
    bits.into_iter().rfold(0, |set, bit| set << 1 | u32::from(bit))
}
