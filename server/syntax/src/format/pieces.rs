//! The tokens of a file, each with what its layout depends on.

use tree_sitter::Tree;

use crate::ast::Name;
use crate::{PlacedItem, SourceFile, parser, tokenize};

pub(super) struct Piece<'a> {
    /// A comment has no space at its end.
    pub text: &'a str,
    pub start: usize,
    /// The kind of the node that it is a child of.
    pub parent: &'a str,
    pub is_comment: bool,
    /// The line breaks before it: 2 stands for a blank line.
    pub breaks: usize,
    /// How many bodies are around it.
    pub depth: usize,
    /// It starts a definition or a statement, ends a body, or is a comment before one of these.
    pub begins: bool,
    /// If it starts something with a body: the first token of each statement in that, and the `}`.
    pub body: Vec<usize>,
}

impl<'a> Piece<'a> {
    fn new(text: &'a str, start: usize, parent: &'a str, is_comment: bool) -> Self {
        let text = text.trim_end();
        Self {
            text,
            start,
            parent,
            is_comment,
            breaks: 0,
            depth: 0,
            begins: false,
            body: Vec::new(),
        }
    }

    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn is_brace(&self, brace: &str) -> bool {
        self.text == brace && self.parent == "body"
    }

    pub fn has_lines(&self) -> bool {
        self.text.contains(['\r', '\n'])
    }

    pub fn is_line_comment(&self) -> bool {
        self.text.starts_with("//")
    }
}

pub(super) fn of<'a>(source: &SourceFile, text: &'a str) -> Option<Vec<Piece<'a>>> {
    let (mut pieces, mut end) = (Vec::new(), 0);
    let comments = |start: usize, end: usize| {
        let tokens = tokenize(&text[start..end]).into_iter();
        tokens.map(move |token| Piece::new(token.text, start + token.start, "", true))
    };
    // A tree takes far more memory than its tokens, so there is one for each item in turn.
    for PlacedItem { offset, item } in source.items() {
        pieces.extend(comments(end, *offset));
        end = offset + item.text.len();
        add_leaves(&mut pieces, &parser::parse(&item.text)?, &text[*offset..end], *offset);
    }
    pieces.extend(comments(end, text.len()));
    for index in 1..pieces.len() {
        let gap = &text[pieces[index - 1].end()..pieces[index].start];
        let breaks = gap.matches(['\r', '\n']).count() - gap.matches("\r\n").count();
        pieces[index].breaks = breaks.min(2);
    }
    find_bodies(&mut pieces);
    Some(pieces)
}

fn find_bodies(pieces: &mut [Piece]) {
    // For each open body, the first token of what it belongs to.
    let (mut owners, mut last_begun) = (Vec::<usize>::new(), 0);
    for index in 0..pieces.len() {
        let closes = pieces[index].is_brace("}");
        pieces[index].begins |= closes;
        if pieces[index].begins {
            owners.last().into_iter().for_each(|&owner| pieces[owner].body.push(index));
            last_begun = index;
        }
        owners.truncate(owners.len() - usize::from(closes));
        pieces[index].depth = owners.len();
        owners.extend(pieces[index].is_brace("{").then_some(last_begun));
    }
    let mut next_begins = true;
    for piece in pieces.iter_mut().rev() {
        piece.begins |= piece.is_comment && next_begins;
        next_begins = piece.begins;
    }
}

/// Chains of operators are as deep as they are long, so this does not recurse.
fn add_leaves<'a>(pieces: &mut Vec<Piece<'a>>, tree: &Tree, text: &'a str, offset: usize) {
    let (mut parents, mut cursor, mut begins) = (Vec::new(), tree.walk(), false);
    loop {
        let node = cursor.node();
        let parent = parents.last().copied().unwrap_or_default();
        begins |= matches!(parent, "source_file" | "body") && node.is_named() && !node.is_extra();
        if cursor.goto_first_child() {
            parents.push(Name::from(node.kind()).as_str());
            continue;
        }
        let start = offset + node.start_byte();
        let piece = Piece::new(&text[node.byte_range()], start, parent, node.is_extra());
        pieces.push(Piece { begins: std::mem::take(&mut begins), ..piece });
        while !cursor.goto_next_sibling() {
            if !cursor.goto_parent() {
                return;
            }
            parents.pop();
        }
    }
}
