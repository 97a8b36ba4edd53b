//! Scales the coordinates by powers of two, so that each row weighs about as much as its column.

use hybrid_logic::Interval;

const ROUNDS: usize = 24;
/// Keeps the scaled entries far from underflow.
const WIDEST: f64 = (1_u128 << 100) as f64;

/// `entries` has the row, the column and the value of each entry.
pub(super) fn scales(size: usize, entries: &[(usize, usize, Interval)]) -> Vec<f64> {
    let (mut rows, mut columns) = (vec![Vec::new(); size], vec![Vec::new(); size]);
    for &(row, column, value) in entries {
        rows[row].push((column, value.magnitude()));
        columns[column].push((row, value.magnitude()));
    }
    // Constants, inputs and clocks feed or are fed, but not both, so they have nothing to balance.
    let is_inner: Vec<_> =
        (0..size).map(|index| !rows[index].is_empty() && !columns[index].is_empty()).collect();
    let mut scales = vec![1.0; size];
    let row = |scales: &[f64], index: usize, counts: &dyn Fn(usize) -> bool| -> f64 {
        let counted = rows[index].iter().filter(|(other, _)| counts(*other));
        counted.map(|&(other, value)| value * scales[other] / scales[index]).sum()
    };
    let column = |scales: &[f64], index: usize| -> f64 {
        let inner = columns[index].iter().filter(|(other, _)| is_inner[*other]);
        inner.map(|&(other, value)| value * scales[index] / scales[other]).sum()
    };
    let rescale = |scale: &mut f64, factor: f64| {
        if factor.is_normal() {
            *scale =
                (*scale * 2_f64.powi(factor.log2().round() as i32)).clamp(1.0 / WIDEST, WIDEST);
        }
    };
    for _ in 0..ROUNDS {
        for index in (0..size).filter(|index| is_inner[*index]) {
            let ratio = row(&scales, index, &|other| is_inner[other]) / column(&scales, index);
            if !(0.4..2.5).contains(&ratio) {
                rescale(&mut scales[index], ratio.sqrt());
            }
        }
    }
    let inner = (0..size).filter(|index| is_inner[*index]);
    let heaviest = inner.map(|index| column(&scales, index)).fold(0.0, f64::max);
    let weight = if heaviest > 0.0 { heaviest } else { 1.0 };
    for index in (0..size).filter(|index| rows[*index].is_empty()) {
        let factor = weight / 8.0 / column(&scales, index);
        rescale(&mut scales[index], factor);
    }
    for index in (0..size).filter(|index| columns[*index].is_empty()) {
        // A clock would otherwise make the exponential large, and with it every error.
        let share =
            if rows[index].iter().any(|(other, _)| is_inner[*other]) { 16.0 } else { 65536.0 };
        let factor = row(&scales, index, &|_| true) * share / weight;
        rescale(&mut scales[index], factor);
    }
    scales
}
