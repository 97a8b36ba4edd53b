//! Where in a sweep the goal seems most likely to be met.

use std::collections::BTreeMap;

use hybrid_logic::Interval;
use hybrid_numerics::Chord;

use super::bounds::Case;
use super::meter::Meter;
use super::watch::Watch;

#[derive(Clone, Copy)]
pub(super) struct Suspect {
    pub ending: usize,
    pub time: f64,
    /// How far the ranges reach into the goal, as a share of their size.
    pub depth: f64,
    /// Whether one curved form alone says so. The ranges of several may overlap in no state.
    pub is_plain: bool,
}

impl Suspect {
    pub fn new(
        ending: usize,
        case: &Case,
        (time, step, share): (f64, f64, Interval),
        chords: &BTreeMap<usize, Chord>,
        watches: &BTreeMap<usize, Watch>,
    ) -> Self {
        let curved = || {
            case.bounds.iter().filter(|(form, _)| matches!(watches[form].meter, Meter::Curved(_)))
        };
        let depth_at = |share: f64| {
            let depths = curved().map(|(form, bounds)| {
                let (range, bounds) =
                    (chords[form].from * (1.0 - share) + chords[form].to * share, bounds.hull());
                (range.hi() - bounds.lo()).min(bounds.hi() - range.lo()) / watches[form].scale(time)
            });
            (depths.fold(1.0, f64::min), share)
        };
        let depths = [share.hi(), share.lo(), share.mid()].map(depth_at);
        let (depth, share) =
            depths.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let is_binding = |(form, bounds): &(&usize, &super::bounds::Bounds)| {
            !bounds.hull().encloses(chords[form].range())
        };
        Self {
            ending,
            time: time + share * step,
            depth,
            is_plain: curved().filter(is_binding).count() <= 1,
        }
    }
}
