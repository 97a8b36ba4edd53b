//! A flowpipe segment: the states that a set passes through in a window of time.
//!
//! The set moves exactly to the start of the window. Across it, the centre and each generator
//! follow their chords, and their deviation from those goes into the box. The inputs add what they
//! can reach by the end of the window, which includes all that they reach earlier.

use hybrid_logic::Interval;

use super::solution::{Expansion, Solution};
use super::{Direction, LinearFlow};
use crate::matrix::Matrix;
use crate::rounding::{above, add_scaled, length, points, roundoff};
use crate::zonotope::{Zonotope, applied};

/// The path of one vector through a window, in the coordinates of the user.
struct Parabola {
    from: Vec<f64>,
    to: Vec<f64>,
    /// At a share `θ` of the window it is within `deviation` of its chord plus `4 θ (1 - θ) sag`.
    sag: Vec<f64>,
    deviation: Vec<f64>,
}

impl LinearFlow {
    /// Also gives half the displacement of the centre. `tolerance` is relative, and for the steps.
    pub fn swept(
        &self,
        set: &Zonotope,
        inputs: &[(usize, f64)],
        window: Interval,
        tolerance: f64,
    ) -> (Zonotope, Vec<f64>) {
        let start = self.set_after(set, window.lo());
        let (generators, slack) = start.unboxed(|index| self.feeds(index));
        let centre = self.path(&start.centre, window.width(), tolerance);
        let half = |path: &Parabola, sign: f64| -> Vec<Interval> {
            points(&path.to).zip(&path.from).map(|(to, from)| (to + sign * from) * 0.5).collect()
        };
        let sag: Vec<_> = points(&centre.sag).map(|sag| sag * 0.5).collect();
        let middle: Vec<_> =
            half(&centre, 1.0).into_iter().zip(&sag).map(|(middle, sag)| middle + *sag).collect();
        let (mut result, heading) = (Zonotope::from_box(&middle), half(&centre, -1.0));
        result.add_box(slack);
        result.add_box(centre.deviation);
        result.add_generator(heading.iter().copied());
        result.add_generator(sag);
        for generator in generators.columns() {
            let path = self.path(generator, window.width(), tolerance.max(1e-2));
            for part in [half(&path, 1.0), half(&path, -1.0), points(&path.sag).collect()] {
                result.add_generator(part);
            }
            result.add_box(path.deviation);
        }
        for &(index, radius) in inputs.iter().filter(|(_, radius)| *radius > 0.0) {
            self.add_input(&mut result, index, radius, window.hi(), tolerance);
        }
        (result, heading.iter().map(|entry| entry.mid()).collect())
    }

    fn feeds(&self, index: usize) -> bool {
        self.entries.iter().any(|(_, column, _)| *column == index)
    }

    /// The value after a time of a coordinate whose rate is constant.
    fn at_constant_rate(&self, index: usize, vector: &[f64], time: f64) -> Option<Interval> {
        self.constant_rates[index].as_ref().map(|rate| applied(rate, vector) * time + vector[index])
    }

    pub(super) fn unscaled(&self, vector: &[f64]) -> Vec<f64> {
        vector.iter().zip(&self.scales).map(|(entry, scale)| entry * scale).collect()
    }

    /// The box around a ball of errors. A frozen coordinate has none.
    pub(super) fn ball(&self, radius: f64) -> impl Iterator<Item = f64> + '_ {
        let scales = self.scales.iter().zip(&self.is_frozen);
        scales.map(move |(scale, is_frozen)| if *is_frozen { 0.0 } else { above(radius * scale) })
    }

    /// The exponential, and for each column a ball of errors.
    pub(super) fn transition(&self, time: f64) -> (Matrix, Vec<f64>) {
        let (mut entries, mut errors) = (Vec::new(), Vec::new());
        for index in 0..self.size {
            let mut solution =
                Solution::new(self, Direction::Forward, time, [(index, Interval::ONE)]);
            if self.feeds(index) {
                solution.advance(time);
            }
            entries.extend(self.unscaled(&solution.vector));
            errors.push(if self.feeds(index) { solution.error() } else { 0.0 });
        }
        (Matrix { rows: self.size, entries }, errors)
    }

    /// The set after exactly this time, with the inputs held still.
    fn set_after(&self, set: &Zonotope, time: f64) -> Zonotope {
        if time == 0.0 {
            return set.clone();
        }
        let (map, errors) = self.transition(time);
        let sizes = set.magnitudes();
        let mut rounding = vec![0.0; self.size];
        map.add_absolute_product(&mut rounding, roundoff(self.size + 1, 1.0), &sizes);
        let image = |vector: &[f64], _| {
            let moved = map.applied(vector).into_iter().enumerate();
            Vec::from_iter(moved.map(|(index, value)| {
                self.at_constant_rate(index, vector, time).unwrap_or(Interval::point(value))
            }))
        };
        let mut result = set.image(|index| self.feeds(index), image);
        self.spend(self.size * self.size * result.generator_count());
        let ball = above(errors.iter().zip(&sizes).map(|(error, size)| error * size).sum());
        let errors = self.ball(ball).zip(rounding).zip(&self.constant_rates);
        result.add_box(errors.map(
            |((error, rounding), rate)| if rate.is_some() { 0.0 } else { above(error + rounding) },
        ));
        result
    }

    fn path(&self, vector: &[f64], time: f64, tolerance: f64) -> Parabola {
        let mut solution =
            Solution::new(self, Direction::Forward, time, points(vector).enumerate());
        let size = length(&solution.vector);
        let (mut nodes, mut elapsed) = (vec![(0.0, solution.vector.clone())], 0.0);
        let (mut bends, mut ball) = (vec![0.0_f64; self.size], 0.0_f64);
        let error_ratio = |solution: &Solution, expansion: &Expansion| {
            let allowed = tolerance
                * (size.max(length(&solution.vector)) * 1e-2)
                    .min(length(&expansion.first) * time / expansion.time);
            (length(&expansion.second) / 4.0 + length(&expansion.higher) + expansion.noise)
                / (allowed + 1e-14 * size)
        };
        let negligible = 1e-6 * tolerance * size * (self.norm * time).min(1.0).powi(2);
        solution.integrate(time, negligible, error_ratio, |solution, expansion| {
            elapsed += expansion.time;
            nodes.push(((elapsed / time).min(1.0), expansion.end.clone()));
            (0..self.size).for_each(|index| bends[index] = bends[index].max(expansion.bend(index)));
            ball = ball.max(
                solution.error_within(expansion.time, expansion.error) + 2.0 * expansion.noise,
            );
        });
        let ball = ball + solution.error();
        let (from, to) = (&nodes[0].1, &solution.vector);
        let off = |(share, node): &(f64, Vec<f64>), index: usize| {
            node[index] - from[index] - share * (to[index] - from[index])
        };
        let arch = |share: f64| 4.0 * share * (1.0 - share);
        let widest = nodes.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(0.0, f64::max);
        let top = nodes
            .iter()
            .max_by(|a, b| arch(a.0).total_cmp(&arch(b.0)))
            .filter(|top| widest <= 0.3 && arch(top.0) > 0.0);
        let sag: Vec<_> = (0..self.size)
            .map(|index| top.map_or(0.0, |top| off(top, index) / arch(top.0)))
            .collect();
        let deviation = self.ball(ball).enumerate().map(|(index, ball)| {
            let at_nodes =
                nodes.iter().map(|node| (off(node, index) - arch(node.0) * sag[index]).abs());
            let between = bends[index] + widest * widest * sag[index].abs();
            let rounding = roundoff(
                nodes.len() + 8,
                from[index].abs() + to[index].abs() + 4.0 * sag[index].abs(),
            );
            let deviation = at_nodes.fold(0.0, f64::max) + between + rounding;
            above(deviation * self.scales[index] + ball)
        });
        let mut path = Parabola {
            deviation: deviation.collect(),
            from: vector.to_vec(),
            to: self.unscaled(to),
            sag: self.unscaled(&sag),
        };
        for index in 0..self.size {
            if let Some(end) = self.at_constant_rate(index, vector, time) {
                (path.to[index], path.sag[index], path.deviation[index]) =
                    (end.mid(), 0.0, end.radius());
            }
        }
        path
    }

    /// On each step, the input's effect has a mean and a slope, and each is a generator.
    fn add_input(&self, set: &mut Zonotope, index: usize, radius: f64, time: f64, tolerance: f64) {
        let mut solution =
            Solution::new(self, Direction::Forward, time, [(index, Interval::point(radius))]);
        let push = length(&self.times(Direction::Forward, 1.0, &solution.vector));
        let (mut rest, mut ball) = (vec![0.0; self.size], 0.0);
        let error_ratio = |_: &Solution, expansion: &Expansion| {
            let allowed = tolerance * (length(&expansion.first) + 1e-3 * push * expansion.time);
            (length(&expansion.higher) + expansion.noise) / allowed
        };
        let negligible = 1e-5 * tolerance * push * time.min(1.0 / self.norm);
        solution.integrate(time, negligible, error_ratio, |solution, expansion| {
            let mean = points(&expansion.first)
                .zip(&expansion.second)
                .map(|(first, second)| first + *second);
            set.add_generator(mean.zip(&self.scales).map(|(mean, scale)| mean * *scale));
            set.add_generator(points(&self.unscaled(&expansion.second)).map(|second| second * 0.5));
            add_scaled(&mut rest, 1.0 / 3.0, &expansion.higher);
            ball += expansion.noise
                + solution.error_within(expansion.time, 0.0) * self.norm * expansion.time;
            self.spend(60 * self.size);
        });
        let errors = self
            .ball(ball + solution.error())
            .zip(self.unscaled(&rest))
            .zip(self.dependents(Direction::Forward, [index].into_iter()));
        set.add_box(
            errors.map(|((ball, rest), is_moved)| if is_moved { above(ball + rest) } else { 0.0 }),
        );
        set.add_box((0..self.size).map(|other| if other == index { radius } else { 0.0 }));
    }
}
