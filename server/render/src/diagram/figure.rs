//! Drawings that know their size, and can be put inside others.

use hybrid_protocol::Place;

use crate::svg;

/// Of a character and of a line, in the class `code`.
const GLYPH: f64 = 6.95;
const LINE: f64 = 15.0;
const PADDING: f64 = 9.0;

/// Where text is wrapped, and after how many lines it is cut.
const COLUMNS: usize = 46;
const MOST_LINES: usize = 12;

#[derive(Default)]
pub(super) struct Figure {
    pub width: f64,
    pub height: f64,
    body: String,
}

impl Figure {
    pub fn text(text: &str, class: &str) -> Self {
        let mut lines = wrap(text);
        if lines.len() > MOST_LINES {
            lines.splice(MOST_LINES - 1.., ["…".to_owned()]);
        }
        let mut figure = Self::default();
        for (index, line) in lines.iter().enumerate() {
            let indent = if index > 0 && !line.starts_with("do ") { 2.0 * GLYPH } else { 0.0 };
            figure.body += &svg::text(indent, figure.height + 11.5, &format!("code {class}"), line);
            figure.width = figure.width.max(indent + line.chars().count() as f64 * GLYPH);
            figure.height += LINE;
        }
        figure
    }

    pub fn linked(self, place: Option<&Place>) -> Self {
        Self { body: format!("<g{}>{}</g>", svg::link(place), self.body), ..self }
    }

    /// Grows to hold it.
    pub fn put(&mut self, x: f64, y: f64, other: &Self) {
        self.body += &format!(r#"<g transform="translate({x:.1} {y:.1})">{}</g>"#, other.body);
        self.width = self.width.max(x + other.width);
        self.height = self.height.max(y + other.height);
    }

    /// For what lies within the figure's present size.
    pub fn draw(&mut self, shape: &str) {
        self.body += shape;
    }

    pub fn stack(figures: impl IntoIterator<Item = Self>, gap: f64) -> Self {
        let mut stack = Self::default();
        for figure in figures.into_iter().filter(|figure| figure.height > 0.0) {
            stack.put(0.0, if stack.height > 0.0 { stack.height + gap } else { 0.0 }, &figure);
        }
        stack
    }

    pub fn framed(self, class: &str) -> Self {
        let (width, height) = (self.width + 2.0 * PADDING, self.height + 1.5 * PADDING);
        let mut frame =
            Self { width, height, body: svg::rect((0.0, 0.0), (width, height), class, "") };
        frame.put(PADDING, 0.75 * PADDING, &self);
        frame
    }

    pub fn finish(self, label: &str) -> String {
        let mut whole = Self::default();
        whole.put(PADDING, PADDING, &self);
        svg::standalone(&svg::inline(
            whole.width + PADDING,
            whole.height + PADDING,
            label,
            &whole.body,
        ))
    }
}

/// A line ends before `do`, and where it must end, after a comma if it can.
fn wrap(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    let length = |text: &str| text.chars().count();
    for phrase in text.split_inclusive(", ").flat_map(|phrase| phrase.split_inclusive(" and ")) {
        let until_do = phrase.split(" do ").next().unwrap_or(phrase).trim();
        for (index, word) in phrase.split_whitespace().enumerate() {
            let needed = if index == 0 { length(until_do) } else { length(word) };
            match lines.last_mut() {
                Some(line)
                    if (word != "do" || !line.contains(' ')) && length(line) + needed < COLUMNS =>
                {
                    *line += &format!(" {word}");
                }
                _ => lines.push(word.to_owned()),
            }
        }
    }
    lines
}
