//! What a sweep keeps of one form: its meter, the levels that matter, and the values seen.

use std::collections::BTreeMap;

use hybrid_logic::Interval;
use itertools::Itertools;

use super::meter::Meter;

pub(super) struct Watch<'a> {
    pub meter: Meter<'a>,
    /// The bounds that conditions put on it.
    pub levels: Vec<f64>,
    pub seen: Option<Interval>,
    /// Its rate, for as long as that has had one sign, and the sign.
    pub trend: Option<(Meter<'a>, f64)>,
}

/// Finds the proofs that the curved forms settle. Returns by when they all have.
pub(super) fn settle(watches: &mut BTreeMap<usize, Watch>) -> Option<f64> {
    let gauges = watches.values_mut().filter_map(|watch| match &mut watch.meter {
        Meter::Curved(gauge) => Some((&mut **gauge, watch.levels.is_empty())),
        Meter::Straight { .. } => None,
    });
    let (mut done, mut latest) = (Vec::new(), 0.0_f64);
    for (gauge, is_optional) in gauges.sorted_by_key(|(_, is_optional)| *is_optional) {
        gauge.find_decay(&done);
        latest = latest.max(gauge.settling_time().or(is_optional.then_some(0.0))?);
        done.push(gauge);
    }
    Some(latest)
}

impl Watch<'_> {
    /// The size against which its errors are measured.
    pub fn scale(&self, time: f64) -> f64 {
        let now = self.meter.now(time);
        let gap = self
            .levels
            .iter()
            .map(|level| (now - *level).magnitude())
            .fold(f64::INFINITY, f64::min);
        let spread = self.seen.map_or(now, |seen| seen.hull(now)).width();
        spread
            .max(if gap.is_finite() { 0.05 * gap } else { 0.0 })
            .max(1e-9 * now.magnitude())
            .max(1e-30)
    }

    pub fn see(&mut self, range: Interval) {
        self.seen = Some(self.seen.map_or(range, |seen| seen.hull(range)));
    }

    pub fn follow_trend(&mut self, time: f64, step: f64) {
        let Some((meter, sign)) = &mut self.trend else { return };
        let (chord, reading) = meter.read(time, step, 1e-3 * meter.now(time).magnitude());
        if (chord.range() * *sign).lo() <= 0.0 {
            self.trend = None;
        } else if let (Meter::Curved(gauge), Some(reading)) = (meter, reading) {
            gauge.take(reading);
        }
    }
}
