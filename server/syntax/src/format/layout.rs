//! Line breaks and indentation.

use super::pieces::Piece;
use super::spacing::{break_cost, is_spaced};

const WIDTH: usize = 100;
const INDENT: usize = 2;
/// A line is broken before this column only if there is no other way.
const SHORT: usize = 30;

/// The space before each piece, and last that at the end of the file.
pub(super) fn gaps(mut pieces: Vec<Piece>, ending: &str) -> Vec<String> {
    limit_breaks(&mut pieces);
    let mut layout = Layout { pieces, owner: None, brackets: Vec::new() };
    let (mut gaps, mut comments, mut start, mut line) = (Vec::new(), Vec::new(), 0, 0);
    while start < layout.pieces.len() {
        let indent = layout.indent(start);
        let end = layout.end_of_line(start, indent);
        let pieces = &layout.pieces[start..end];
        line += pieces[0].breaks + pieces.iter().filter(|piece| piece.has_lines()).count();
        gaps.push(ending.repeat(pieces[0].breaks) + &" ".repeat(indent));
        gaps.extend(pieces.windows(2).map(|pair| " ".repeat(is_spaced(&pair[0], &pair[1]).into())));
        if pieces.len() > 1 && pieces[pieces.len() - 1].is_line_comment() {
            let column =
                (start..end - 1).fold(indent, |column, at| layout.advance(column, start, at));
            comments.push(Trailing { index: end - 1, line, depth: pieces[0].depth, column });
        }
        layout.follow_brackets(start..end, indent);
        start = end;
    }
    for run in comments
        .chunk_by(|first, second| (first.line + 1, first.depth) == (second.line, second.depth))
    {
        let column = run.iter().map(|comment| comment.column).max().unwrap_or(0);
        run.iter().for_each(|it| gaps[it.index] = " ".repeat(column + 1 - it.column));
    }
    gaps.push(if gaps.is_empty() { "" } else { ending }.into());
    gaps
}

/// A comment at the end of a line. Those of adjacent lines of one body are aligned.
struct Trailing {
    index: usize,
    line: usize,
    depth: usize,
    column: usize,
}

fn limit_breaks(pieces: &mut [Piece]) {
    for index in 1..pieces.len() {
        let (left, right) = (&pieces[index - 1], &pieces[index]);
        let is_empty = left.text == "{" && right.text == "}";
        let clings = matches!(right.text, "," | ";" | "{") || is_empty;
        let most = match () {
            () if clings && !left.is_comment => 0,
            () if !right.begins || left.is_brace("{") || right.is_brace("}") => 1,
            () => 2,
        };
        pieces[index].breaks = pieces[index].breaks.min(most);
    }
    for index in 0..pieces.len() {
        let piece = &pieces[index];
        if index > 0
            && piece.begins
            && piece.depth == 0
            && !piece.is_comment
            && !piece.is_brace("}")
        {
            start_line(pieces, index);
        }
        if let Some(&close) = pieces[index].body.last() {
            let mut inside =
                pieces[index..=close].iter().skip_while(|it| !it.is_brace("{")).skip(1);
            if inside.any(|it| it.breaks > 0 || it.has_lines()) {
                open_up(pieces, index);
            }
        }
    }
}

/// A comment that starts the line may stay before it.
fn start_line(pieces: &mut [Piece], index: usize) {
    let mut comments = pieces[..index].iter().enumerate().rev().take_while(|(_, it)| it.is_comment);
    if pieces[index].is_brace("}") || !comments.any(|(at, comment)| at == 0 || comment.breaks > 0) {
        pieces[index].breaks = pieces[index].breaks.max(1);
    }
}

/// Gives each statement of a body, and its `}`, a line.
fn open_up(pieces: &mut [Piece], owner: usize) {
    std::mem::take(&mut pieces[owner].body).into_iter().for_each(|index| start_line(pieces, index));
}

struct Layout<'a> {
    pieces: Vec<Piece<'a>>,
    /// The first token of the statement or definition that is being laid out.
    owner: Option<usize>,
    /// For each open bracket, the indentation of its line.
    brackets: Vec<usize>,
}

/// 1 if it opens a bracket, and -1 if it closes one. The braces of a body are no brackets.
fn nesting(piece: &Piece) -> isize {
    match piece.text {
        _ if piece.parent == "body" => 0,
        "(" | "[" | "|[" | "{" => 1,
        ")" | "]" | "]|" | "}" => -1,
        _ => 0,
    }
}

impl Layout<'_> {
    fn indent(&self, index: usize) -> usize {
        let piece = &self.pieces[index];
        match self.brackets.last() {
            Some(&opening) => opening + if nesting(piece) < 0 { 0 } else { INDENT },
            None => INDENT * (piece.depth + usize::from(!piece.begins)),
        }
    }

    fn follow_brackets(&mut self, line: std::ops::Range<usize>, indent: usize) {
        for piece in &self.pieces[line] {
            self.brackets.resize(self.brackets.len().saturating_add_signed(nesting(piece)), indent);
        }
    }

    /// The column after a piece of the line that begins at `start`.
    fn advance(&self, column: usize, start: usize, index: usize) -> usize {
        let piece = &self.pieces[index];
        match piece.text.rsplit_once(['\r', '\n']) {
            Some((_, last_line)) => last_line.chars().count(),
            None => {
                let is_spaced = index > start && is_spaced(&self.pieces[index - 1], piece);
                column + usize::from(is_spaced) + piece.text.chars().count()
            }
        }
    }

    /// The index of the first piece of the next line, which gets a break if it has none.
    fn end_of_line(&mut self, start: usize, indent: usize) -> usize {
        let (mut column, mut depth, mut best, mut has_owner) = (indent, 0, None, false);
        for index in start..self.pieces.len() {
            let piece = &self.pieces[index];
            if index > start && piece.breaks > 0 {
                return index;
            }
            if piece.begins && !piece.is_comment && !std::mem::replace(&mut has_owner, true) {
                self.owner = Some(index);
            }
            if index > start
                && let Some(cost) = break_cost(&self.pieces[index - 1], piece)
            {
                let candidate = (column < SHORT, depth, cost, std::cmp::Reverse(index));
                best = Some(best.map_or(candidate, |best| candidate.min(best)));
            }
            (column, depth) = (self.advance(column, start, index), depth + nesting(piece));
            if column <= WIDTH || piece.is_comment {
                continue;
            }
            if let Some(owner) = self.owner.filter(|owner| self.pieces[*owner].body.len() > 1) {
                open_up(&mut self.pieces, owner);
                return self.end_of_line(start, indent);
            }
            if let Some((.., std::cmp::Reverse(index))) = best {
                self.pieces[index].breaks = 1;
                return index;
            }
        }
        self.pieces.len()
    }
}
