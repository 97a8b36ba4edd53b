//! Regions against the bounds of a case: whether they meet, and in which part.

use hybrid_numerics::Region;
use itertools::Itertools;

use super::bounds::Case;
use super::space::{Row, Space};

/// Forms that were projected out, each with how the state moves as its value changes.
pub(super) type Gains = Vec<(usize, Vec<f64>)>;

impl Space<'_> {
    pub fn may_hold(&self, case: &Case, facts: &Case, region: &Region) -> bool {
        let rows =
            case.bounds.iter().map(|(form, bounds)| (self.row(*form), bounds.hull())).collect_vec();
        let ranges = rows.iter().map(|(row, bounds)| (region.range(row), *bounds)).collect_vec();
        let binding =
            rows.iter().zip(&ranges).filter(|(_, (range, bounds))| !bounds.encloses(*range));
        let binding = binding.map(|((row, bounds), _)| (row.as_slice(), *bounds)).collect_vec();
        case.meet(facts).is_some()
            && ranges.iter().all(|(range, bounds)| range.intersect(*bounds).is_some())
            && (binding.len() < 2 || !region.misses(&binding))
    }

    /// Contains the part of a region that meets a case. The states move by `heading` in half a window.
    pub fn restricted(
        &self,
        mut region: Region,
        case: &Case,
        heading: Option<&[f64]>,
    ) -> Option<(Region, Gains)> {
        if !self.may_hold(case, &Case::default(), &region) {
            return None;
        }
        let rows = case.bounds.iter().map(|(form, bounds)| (*form, self.row(*form), bounds.hull()));
        // How much of the range of a form the bounds keep, and how much of it the heading makes.
        let rated = rows.filter_map(|(form, row, bounds)| {
            let range = region.range(&row);
            let (kept, pace) =
                (range.intersect(bounds)?, heading.map_or(0.0, |heading| along(&row, heading)));
            (!bounds.encloses(range)).then(|| {
                (
                    kept.width() / range.width(),
                    pace,
                    2.0 * pace.abs() / range.width(),
                    form,
                    row,
                    bounds,
                )
            })
        });
        let rated =
            rated.sorted_by(|a, b| a.0.total_cmp(&b.0).then(b.2.total_cmp(&a.2))).collect_vec();
        let (mut gains, mut heading) = (Vec::new(), heading);
        for (kept, pace, paced, form, row, bounds) in rated {
            region = region.narrowed(&row, bounds)?;
            let gain = match heading.take_if(|_| paced > 0.2 && kept < 0.6 * paced) {
                Some(heading) => heading.iter().map(|entry| entry / pace).collect(),
                None if kept < 0.1 => region.best_gain(&row),
                None => continue,
            };
            region = region.projected(&row, region.range(&row).intersect(bounds)?, &gain);
            gains.push((form, gain));
        }
        Some((region, gains))
    }
}

/// An estimate of the value of a form.
pub(super) fn along(form: &Row, vector: &[f64]) -> f64 {
    form.iter().map(|&(index, factor)| factor.mid() * vector[index]).sum()
}
