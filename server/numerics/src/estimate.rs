//! Linear equations in floating point, for guesses and simulation. No bound rests on them.

/// Each equation ends with its right-hand side.
pub fn solve(equations: Vec<Vec<f64>>) -> Option<Vec<f64>> {
    Some(eliminate(equations)?.concat())
}

/// By rows.
pub fn inverse(mut rows: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    let size = rows.len();
    for (index, row) in rows.iter_mut().enumerate() {
        row.extend((0..size).map(|column| f64::from(column == index)));
    }
    eliminate(rows)
}

/// Gauss-Jordan elimination. Returns what stands to the right of the square.
fn eliminate(mut rows: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    let size = rows.len();
    for done in 0..size {
        let best =
            (done..size).max_by(|&a, &b| rows[a][done].abs().total_cmp(&rows[b][done].abs()))?;
        rows.swap(done, best);
        let pivot = Vec::from_iter(rows[done].iter().map(|entry| entry / rows[done][done]));
        for row in rows.iter_mut().filter(|row| row[done] != 0.0) {
            let factor = row[done];
            row.iter_mut().zip(&pivot).for_each(|(entry, by)| *entry -= factor * by);
        }
        rows[done] = pivot;
    }
    let sides = Vec::from_iter(rows.iter_mut().map(|row| row.split_off(size)));
    sides.iter().flatten().all(|value| value.is_finite()).then_some(sides)
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

pub fn subtract_multiple(own: &mut [f64], factor: f64, other: &[f64]) {
    own.iter_mut().zip(other).for_each(|(own, part)| *own -= factor * part);
}
