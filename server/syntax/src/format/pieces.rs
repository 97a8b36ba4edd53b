//! The tokens of a file, each with what its layout depends on.

use tree_sitter::Tree;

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

impl Piece<'_> {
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

pub(super) fn of<'a>(tree: &'a Tree, text: &'a str) -> Vec<Piece<'a>> {
    let mut pieces = leaves(tree, text);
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
    pieces
}

/// Chains of operators are as deep as they are long, so this does not recurse.
fn leaves<'a>(tree: &'a Tree, text: &'a str) -> Vec<Piece<'a>> {
    let (mut pieces, mut parents, mut cursor) = (Vec::new(), Vec::new(), tree.walk());
    let (mut begins, mut end) = (false, 0);
    loop {
        let node = cursor.node();
        let parent = parents.last().copied().unwrap_or_default();
        begins |= matches!(parent, "source_file" | "body") && node.is_named() && !node.is_extra();
        if cursor.goto_first_child() {
            parents.push(node.kind());
            continue;
        }
        if !parents.is_empty() {
            let (start, own) = (node.start_byte(), text[node.byte_range()].trim_end());
            let gap = &text[end..start];
            pieces.push(Piece {
                text: own,
                start,
                parent,
                is_comment: node.is_extra(),
                breaks: (gap.matches(['\r', '\n']).count() - gap.matches("\r\n").count()).min(2),
                depth: 0,
                begins: std::mem::take(&mut begins),
                body: Vec::new(),
            });
            end = start + own.len();
        }
        while !cursor.goto_next_sibling() {
            if !cursor.goto_parent() {
                return pieces;
            }
            parents.pop();
        }
    }
}
