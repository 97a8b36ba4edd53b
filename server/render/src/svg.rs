//! What all pictures share.

use hybrid_protocol::Place;

use crate::number::short;

/// Colours and classes, for an element of the class `hybrid` and all within it.
pub(crate) const STYLE: &str = include_str!("style.css");

/// For text and for attributes.
pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The attributes by which an editor's panel goes from a click to the source, with a space before.
pub(crate) fn link(place: Option<&Place>) -> String {
    place.map_or(String::new(), |Place { file, line, column, .. }| {
        format!(
            r#" data-file="{}" data-line="{line}" data-column="{column}""#,
            escape(&file.to_string_lossy())
        )
    })
}

/// For a page, which has the style.
pub(crate) fn inline(width: f64, height: f64, label: &str, body: &str) -> String {
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" class="hybrid" role="img" aria-label="{}" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}">{body}</svg>"#,
        escape(label)
    )
}

/// An inline picture as a file of its own.
pub(crate) fn standalone(inline: &str) -> String {
    inline.replacen('>', &format!("><style>{STYLE}</style>"), 1) + "\n"
}

pub(crate) fn text(x: f64, y: f64, class: &str, text: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" class="{class}">{}</text>"#, escape(text))
}

pub(crate) fn line((x1, y1): (f64, f64), (x2, y2): (f64, f64), class: &str) -> String {
    format!(r#"<line x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}" class="{class}"/>"#)
}

/// `tip` shows under the pointer.
pub(crate) fn rect(
    (x, y): (f64, f64),
    (width, height): (f64, f64),
    class: &str,
    tip: &str,
) -> String {
    let shape = format!(
        r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" class="{class}""#
    );
    if tip.is_empty() {
        shape + "/>"
    } else {
        format!("{shape}><title>{}</title></rect>", escape(tip))
    }
}

/// Maps values to pixels.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub values: [f64; 2],
    pub pixels: [f64; 2],
}

impl Scale {
    pub fn at(self, value: f64) -> f64 {
        let ([low, high], [from, to]) = (self.values, self.pixels);
        from + (to - from) * if high > low { (value - low) / (high - low) } else { 0.5 }
    }

    /// About so many round values, each with its pixel.
    pub fn ticks(self, count: usize) -> Vec<(f64, String)> {
        let [low, high] = self.values;
        let rough = (high - low) / count as f64;
        let unit = 10_f64.powf(rough.log10().floor());
        let Some(step) = [1.0, 2.0, 5.0, 10.0]
            .map(|factor| factor * unit)
            .into_iter()
            .find(|step| *step >= rough && *step > 0.0)
        else {
            return vec![(self.at(low), short(low))];
        };
        let values = (0..=count).map(|index| ((low / step - 1e-9).ceil() + index as f64) * step);
        values
            .filter(|value| *value <= high + step * 1e-9)
            .map(|value| (self.at(value), short(value)))
            .collect()
    }
}
