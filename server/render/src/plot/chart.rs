//! One variable's plot.

use itertools::Itertools;

use super::Canvas;
use crate::number::{bound, short};
use crate::svg::{self, Scale};

pub(super) struct Chart<'a> {
    pub name: &'a str,
    pub curves: Vec<Vec<(f64, f64)>>,
    pub limits: &'a [f64],
    /// A proved enclosure. The curves are then only samples.
    pub band: Option<[f64; 2]>,
    pub height: f64,
}

impl Chart<'_> {
    pub fn draw(&self, canvas: &mut Canvas) {
        let ([left, right], top) = (canvas.across.pixels, canvas.height + 18.0);
        let upward = Scale { values: self.extent(), pixels: [top + self.height, top] };
        let body = &mut canvas.body;
        *body += &svg::text(left, top - 5.0, "name", self.name);
        let mut labels = Vec::new();
        if let Some([low, high]) = self.band {
            let (above, below) = (upward.at(high), upward.at(low));
            *body +=
                &svg::rect((left, above), (right - left, (below - above).max(1.0)), "band", "");
            labels.push((above, "bound", bound(high, 1.0)));
            labels.push((below, "bound", bound(low, -1.0)));
        }
        for (y, label) in upward.ticks((self.height / 28.0).ceil() as usize) {
            *body += &svg::line((left, y), (right, y), "gridline");
            *body += &svg::text(left - 6.0, y + 4.0, "faint end", &label);
        }
        *body += &svg::rect((left, top), (right - left, self.height), "frame", "");

        for limit in self.limits {
            *body += &svg::line((left, upward.at(*limit)), (right, upward.at(*limit)), "limit");
            labels.push((upward.at(*limit), "limit", format!("limit {}", short(*limit))));
        }
        for curve in &self.curves {
            let pixels = curve.iter().map(|(at, value)| {
                format!("{:.1},{:.1}", canvas.across.at(*at), upward.at(*value))
            });
            let class = if self.band.is_some() { "sample" } else { "curve" };
            *body +=
                &format!(r#"<polyline class="{class}" points="{}"/>"#, pixels.dedup().join(" "));
            if let (Some((at, value)), None) = (curve.last(), self.band) {
                let (x, y) = (canvas.across.at(*at), upward.at(*value));
                *body += &format!(r#"<circle class="dot" cx="{x:.1}" cy="{y:.1}" r="3"/>"#);
                labels.push((y, "", short(*value)));
            }
        }
        labels.sort_by(|one, other| one.0.total_cmp(&other.0));
        let mut free = f64::MIN;
        for (y, class, label) in labels {
            *body += &svg::text(right + 7.0, y.max(free) + 4.0, class, &label);
            free = y.max(free) + 13.0;
        }
        canvas.height = top + self.height + 4.0;
    }

    /// All that is drawn, with a margin.
    fn extent(&self) -> [f64; 2] {
        let values = self
            .curves
            .iter()
            .flatten()
            .map(|(_, value)| value)
            .chain(self.limits)
            .chain(self.band.iter().flatten());
        let (low, high) = values.copied().minmax().into_option().unwrap_or_default();
        // Ticks have six digits, so a narrower range could not be read.
        let least = if low == 0.0 && high == 0.0 { 1.0 } else { low.abs() * 1e-4 };
        let margin = ((high - low) * 0.08).max(least);
        [low - margin, high + margin]
    }
}
