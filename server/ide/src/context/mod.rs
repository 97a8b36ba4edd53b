//! What may stand at a place, judged by the tokens before it, since the text there seldom parses.

mod check;
mod operand;
mod phrase;
mod statement;

use std::ops::Range;

use hybrid_syntax::ast::{BlockKind, Name, SystemExpr};
use hybrid_syntax::keywords::{STATEMENTS, block_kind};
use hybrid_syntax::{SourceFile, Token, TokenKind, tokenize};

use operand::{in_expression, in_system};
use phrase::Phrase;

#[derive(Debug)]
pub(crate) struct Context {
    /// The bytes of the word at the place, or of the path in an import's quotes. Perhaps empty.
    pub word: Range<usize>,
    pub expected: Expected,
    /// The kind of the block around it.
    pub block: Option<BlockKind>,
    /// The `a` and `b` of `a.b.`
    pub qualifiers: Vec<Name>,
    /// The innermost open list of arguments: whose it is, and how many are complete.
    pub call: Option<(Name, usize)>,
    /// The `x` of `x ==`, `x !=` or `x :=`.
    pub compared: Option<Name>,
    pub is_before_parenthesis: bool,
}

#[derive(Debug)]
pub(crate) enum Expected {
    /// A new name, punctuation, or the inside of a comment.
    Nothing,
    Item,
    Statement(Body),
    Keywords(Vec<&'static str>),
    ImportPath,
    Type {
        of_parameter: bool,
    },
    Value(Usage),
    /// One that the block may write, or after `der(` any that has a rate.
    Variable {
        for_rate: bool,
    },
    Action,
    /// Of an edge, a jump or a flow.
    Endpoint {
        is_source: bool,
    },
    System(Wanted),
    /// Of the operand of a renaming or a hiding.
    Port {
        of: SystemExpr,
        is_hidden: bool,
    },
    /// After `:=` in a renaming, or in `|[`: a port of some part of the composition.
    PortNearby {
        only_actions: bool,
    },
    /// After `for`.
    Unknown,
    /// Of the subject of a check.
    Member(SystemExpr, Member),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Body {
    Block(BlockKind),
    Location,
    Submode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    Constant,
    State,
    Flow,
    /// The right side of an assignment.
    Update,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wanted {
    Any,
    Runnable,
    Contract,
    Mode,
    Automaton,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Member {
    /// Any value that a property can name.
    Value,
    Variable,
    Place,
    /// After `using`.
    Part,
}

impl Context {
    pub fn at(source: &SourceFile, offset: usize) -> Self {
        let items = source.items();
        let next = items.partition_point(|placed| placed.offset <= offset);
        let start = next.checked_sub(1).map_or(0, |index| items[index].offset);
        let end = items.get(next).map_or(source.text().len_bytes(), |placed| placed.offset);
        let text = source.text().byte_slice(start..end).to_string();
        let context = Self::among(&tokenize(&text), offset.min(end) - start);
        Self { word: start + context.word.start..start + context.word.end, ..context }
    }

    /// `tokens` start with an item's first.
    pub fn among(tokens: &[Token], offset: usize) -> Self {
        let mut context = Self {
            word: offset..offset,
            expected: Expected::Nothing,
            block: None,
            qualifiers: Vec::new(),
            call: None,
            compared: None,
            is_before_parenthesis: false,
        };
        let touched = tokens.iter().find(|token| match token.kind {
            TokenKind::Word => (token.start..=token.end()).contains(&offset),
            _ => token.start < offset && offset < token.end() + usize::from(is_open_ended(token)),
        });
        if touched.is_some_and(Token::is_comment) {
            return context;
        }
        context.word = touched.map_or(offset..offset, Token::range);
        let code = || tokens.iter().filter(|token| !token.is_comment());
        let before: Vec<Token> =
            code().take_while(|token| token.start < context.word.start).copied().collect();
        let after = code().find(|token| token.start >= context.word.end);
        context.is_before_parenthesis = after.is_some_and(|token| token.text == "(");
        context.read(&before);
        match (touched.map(|token| token.kind), &before[..]) {
            (Some(TokenKind::String), [keyword]) if keyword.text == "import" => {
                context.word = context.word.start + 1..context.word.end - 1;
                context.expected = Expected::ImportPath;
            }
            (_, [keyword, quote, ..]) if (keyword.text, quote.text) == ("import", "\"") => {
                context.word.start = quote.end();
                context.expected = Expected::ImportPath;
            }
            (None | Some(TokenKind::Word), _) => {}
            _ => context.expected = Expected::Nothing,
        }
        context
    }

    fn read(&mut self, before: &[Token]) {
        let (bodies, mut tokens) = last_phrase(before);
        self.block = bodies.first().and_then(|keyword| block_kind(keyword));
        let body = match (bodies.last(), self.block) {
            (None, _) => None,
            (_, None) => return,
            (Some(&"location"), _) => Some(Body::Location),
            (Some(&"submode"), _) => Some(Body::Submode),
            (_, Some(kind)) => Some(Body::Block(kind)),
        };
        while let [rest @ .., name, dot] = tokens
            && dot.text == "."
            && name.is_word()
        {
            self.qualifiers.insert(0, name.text.into());
            tokens = rest;
        }
        if tokens.is_empty() {
            self.expected = body.map_or(Expected::Item, Expected::Statement);
            return;
        }
        let phrase = Phrase::read(tokens);
        let is_header = body.is_none() && phrase.clause.is_empty();
        let calls = phrase.brackets.iter().rev().filter(|_| !is_header);
        self.call = calls
            .filter_map(|bracket| Some((phrase.callee(bracket)?.into(), bracket.commas)))
            .next();
        self.compared = matches!(phrase.back(0), "==" | "!=" | ":=")
            .then(|| phrase.back(if phrase.back(1) == "'" { 2 } else { 1 }).into());
        self.expected = match (self.block, phrase.head) {
            // The point of a number.
            _ if phrase.back(0) == "." => Expected::Nothing,
            (Some(kind), _) => statement::expected(&phrase, kind),
            (None, "check") => check::expected(&phrase),
            (None, _) => in_definition(&phrase),
        };
    }
}

/// What is typed right after it becomes a part of it.
fn is_open_ended(token: &Token) -> bool {
    token.kind == TokenKind::Number || token.text.starts_with("//")
}

/// The keyword of each body that is open, and the tokens of the statement that is not complete.
fn last_phrase<'t>(tokens: &'t [Token<'t>]) -> (Vec<&'t str>, &'t [Token<'t>]) {
    let (mut bodies, mut start, mut is_hiding) = (Vec::new(), 0, false);
    for (index, token) in tokens.iter().enumerate() {
        let previous = index.checked_sub(1).map_or("", |index| tokens[index].text);
        match token.text {
            "{" if previous == "\\" => is_hiding = true,
            "}" if std::mem::take(&mut is_hiding) => {}
            "{" => {
                let mut words = tokens[start..].iter().map(|token| token.text);
                bodies.extend(words.find(|word| *word != "deterministic"));
                start = index + 1;
            }
            "}" | ";" => {
                bodies.truncate(bodies.len().saturating_sub(usize::from(token.text == "}")));
                (start, is_hiding) = (index + 1, false);
            }
            // The statement before may lack its `;`.
            word if token.indent.is_some() && !bodies.is_empty() && STATEMENTS.contains(&word) => {
                start = index;
            }
            _ => {}
        }
    }
    (bodies, &tokens[start..])
}

fn in_definition(phrase: &Phrase) -> Expected {
    match (phrase.head, phrase.clause) {
        ("deterministic", _) => Expected::Keywords(vec!["automaton", "mode", "agent", "component"]),
        ("const" | "fn", "=") => in_expression(phrase, Usage::Constant, &[]),
        ("system", "=") => in_system(phrase, Wanted::Runnable, &[]),
        (_, "") if phrase.back(0) == ":" => Expected::Type { of_parameter: true },
        _ => Expected::Nothing,
    }
}
