//! Zonotopes against the bounds of a case: whether they meet, and in which part.

use hybrid_logic::Interval;
use hybrid_numerics::Zonotope;
use itertools::Itertools;

use super::bounds::Case;
use super::model::{LinearModel, Row};

/// Forms that were projected out, each with how the state moves as its value changes.
pub(super) type Gains = Vec<(usize, Vec<f64>)>;

impl LinearModel<'_> {
    /// The forms whose bounds cut the set, each with those bounds and with its range over the set.
    /// `None` if no point of the set meets the case.
    pub fn cuts(&self, set: &Zonotope, case: &Case) -> Option<Vec<(usize, Interval, Interval)>> {
        let ranges = case.hulls().map(|(form, bounds)| (form, bounds, set.range(&self.row(form))));
        let cuts = ranges.filter(|(_, bounds, range)| !bounds.encloses(*range)).collect_vec();
        let rows = cuts.iter().map(|(form, bounds, _)| (self.row(*form), *bounds)).collect_vec();
        let is_apart = cuts.iter().any(|(_, bounds, range)| range.intersect(*bounds).is_none());
        let rows = rows.iter().map(|(row, bounds)| (row.as_slice(), *bounds)).collect_vec();
        (!is_apart && (rows.len() < 2 || !set.misses(&rows))).then_some(cuts)
    }

    /// Contains the part of a set that meets a case. If the set is a flowpipe segment, `heading` is
    /// half its displacement, and a form that this crosses is projected out along it.
    pub fn intersection(
        &self,
        mut set: Zonotope,
        case: &Case,
        mut heading: Option<&[f64]>,
    ) -> Option<(Zonotope, Gains)> {
        // Of the range of a form: the share that the bounds keep, and the share that the heading makes.
        let rated = self.cuts(&set, case)?.into_iter().filter_map(|(form, bounds, range)| {
            let pace = heading.map_or(0.0, |heading| along(&self.row(form), heading));
            let kept = range.intersect(bounds)?.width() / range.width();
            Some((kept, 2.0 * pace.abs() / range.width(), form, bounds))
        });
        let rated = rated.sorted_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
        let mut gains = Vec::new();
        for (kept, crossed, form, bounds) in rated {
            let row = self.row(form);
            set = set.narrowed(&row, bounds)?;
            let gain = match heading.take_if(|_| crossed > 0.2 && kept < 0.6 * crossed) {
                Some(heading) => heading.iter().map(|it| it / along(&row, heading)).collect(),
                None if kept < 0.1 => set.best_gain(&row),
                None => continue,
            };
            set = set.projected(&row, set.range(&row).intersect(bounds)?, &gain);
            gains.push((form, gain));
        }
        Some((set, gains))
    }
}

/// An estimate of the value of a form.
pub(super) fn along(form: &Row, vector: &[f64]) -> f64 {
    form.iter().map(|&(index, factor)| factor.mid() * vector[index]).sum()
}
