//! The states that a region passes through in a window of time.
//!
//! The region moves exactly to the start of the window. Across it, the centre and each generator
//! follow their chords, and what they stray from those goes into the box. The inputs add what they
//! can reach by the end of the window, which includes all that they reach earlier.

use hybrid_logic::Interval;

use super::course::{Course, Stride};
use super::dense::length;
use super::region::applied;
use super::{LinearFlow, Region, Side};
use crate::matrix::Matrix;
use crate::rounding::{above, roundoff};

/// The way of one vector through a window, in the coordinates of the user.
struct Way {
    from: Vec<f64>,
    to: Vec<f64>,
    /// At a share `θ` of the window it is within `stray` of its chord plus `4 θ (1 - θ) sag`.
    sag: Vec<f64>,
    stray: Vec<f64>,
}

fn points(vector: &[f64]) -> impl Iterator<Item = Interval> + '_ {
    vector.iter().map(|entry| Interval::point(*entry))
}

impl LinearFlow {
    /// Also gives half the way that the centre goes. `tolerance` is relative, and for the steps.
    pub fn swept(
        &self,
        region: &Region,
        inputs: &[(usize, f64)],
        window: Interval,
        tolerance: f64,
    ) -> (Region, Vec<f64>) {
        let start = self.carried(region, window.lo());
        let (generators, slack) = start.spread(|index| self.feeds(index));
        let centre = self.way(&start.centre, window.width(), tolerance);
        let half = |way: &Way, sign: f64| -> Vec<Interval> {
            points(&way.to).zip(&way.from).map(|(to, from)| (to + sign * from) * 0.5).collect()
        };
        let sag: Vec<_> = points(&centre.sag).map(|sag| sag * 0.5).collect();
        let middle: Vec<_> =
            half(&centre, 1.0).into_iter().zip(&sag).map(|(middle, sag)| middle + *sag).collect();
        let (mut result, heading) = (Region::from_box(&middle), half(&centre, -1.0));
        result.add_box(slack);
        result.add_box(centre.stray);
        result.add_generator(heading.iter().copied());
        result.add_generator(sag);
        for generator in &generators {
            let way = self.way(generator, window.width(), tolerance.max(1e-2));
            for part in [half(&way, 1.0), half(&way, -1.0), points(&way.sag).collect()] {
                result.add_generator(part);
            }
            result.add_box(way.stray);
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
    fn straight_on(&self, index: usize, vector: &[f64], time: f64) -> Option<Interval> {
        self.straight[index].as_ref().map(|rate| applied(rate, vector) * time + vector[index])
    }

    fn unscaled(&self, vector: &[f64]) -> Vec<f64> {
        vector.iter().zip(&self.scales).map(|(entry, scale)| entry * scale).collect()
    }

    /// The box around a ball of errors. A frozen coordinate has none.
    pub(super) fn ball(&self, radius: f64) -> impl Iterator<Item = f64> + '_ {
        self.scales
            .iter()
            .zip(&self.is_frozen)
            .map(move |(scale, is_frozen)| if *is_frozen { 0.0 } else { above(radius * scale) })
    }

    /// The exponential, and for each column a ball of errors.
    pub(super) fn transition(&self, time: f64) -> (Matrix, Vec<f64>) {
        let (mut entries, mut errors) = (Vec::new(), Vec::new());
        for index in 0..self.size {
            let mut course = Course::new(self, Side::Forward, time, [(index, Interval::ONE)]);
            if self.feeds(index) {
                course.advance(time);
            }
            entries.extend(self.unscaled(&course.vector));
            errors.push(if self.feeds(index) { course.error() } else { 0.0 });
        }
        (Matrix { rows: self.size, entries }, errors)
    }

    fn carried(&self, region: &Region, time: f64) -> Region {
        if time == 0.0 {
            return region.clone();
        }
        let (map, errors) = self.transition(time);
        let (generators, slack) = region.spread(|index| self.feeds(index));
        let sizes: Vec<_> = region.sides().iter().map(|side| side.magnitude()).collect();
        let mut rounding = vec![0.0; self.size];
        map.add_absolute_product(&mut rounding, roundoff(self.size + 1, 1.0), &sizes);
        let image = |vector: &[f64]| {
            let moved = map.applied(vector).into_iter().enumerate();
            Vec::from_iter(moved.map(|(index, value)| {
                self.straight_on(index, vector, time).unwrap_or(Interval::point(value))
            }))
        };
        let mut result = Region::from_box(&image(&region.centre));
        result.add_box(slack);
        generators.iter().for_each(|generator| result.add_generator(image(generator)));
        self.spend(self.size * self.size * generators.len());
        let ball = above(errors.iter().zip(&sizes).map(|(error, size)| error * size).sum());
        let errors = self.ball(ball).zip(rounding).zip(&self.straight);
        result.add_box(errors.map(
            |((error, rounding), rate)| if rate.is_some() { 0.0 } else { above(error + rounding) },
        ));
        result
    }

    fn way(&self, vector: &[f64], time: f64, tolerance: f64) -> Way {
        let mut course = Course::new(self, Side::Forward, time, points(vector).enumerate());
        let size = length(&course.vector);
        let (mut nodes, mut elapsed) = (vec![(0.0, course.vector.clone())], 0.0);
        let (mut bends, mut ball) = (vec![0.0_f64; self.size], 0.0_f64);
        let strain = |course: &Course, stride: &Stride| {
            let allowed = tolerance
                * (size.max(length(&course.vector)) * 1e-2)
                    .min(length(&stride.first) * time / stride.time);
            (length(&stride.second) / 4.0 + length(&stride.higher) + stride.noise)
                / (allowed + 1e-14 * size)
        };
        course.march(
            time,
            1e-6 * tolerance * size * (self.norm * time).min(1.0).powi(2),
            strain,
            |course, stride| {
                elapsed += stride.time;
                nodes.push(((elapsed / time).min(1.0), stride.end.clone()));
                bends
                    .iter_mut()
                    .enumerate()
                    .for_each(|(index, bend)| *bend = bend.max(stride.bend(index)));
                ball =
                    ball.max(course.error_within(stride.time, stride.error) + 2.0 * stride.noise);
            },
        );
        let ball = ball + course.error();
        let (from, to) = (&nodes[0].1, &course.vector);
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
        let stray = self.ball(ball).enumerate().map(|(index, ball)| {
            let at_nodes =
                nodes.iter().map(|node| (off(node, index) - arch(node.0) * sag[index]).abs());
            let between = bends[index] + widest * widest * sag[index].abs();
            let rounding = roundoff(
                nodes.len() + 8,
                from[index].abs() + to[index].abs() + 4.0 * sag[index].abs(),
            );
            let stray = at_nodes.fold(0.0, f64::max) + between + rounding;
            above(stray * self.scales[index] + ball)
        });
        let mut way = Way {
            stray: stray.collect(),
            from: vector.to_vec(),
            to: self.unscaled(to),
            sag: self.unscaled(&sag),
        };
        for index in 0..self.size {
            if let Some(end) = self.straight_on(index, vector, time) {
                (way.to[index], way.sag[index], way.stray[index]) = (end.mid(), 0.0, end.radius());
            }
        }
        way
    }

    /// On each step, the input's effect has a mean and a slope, and each is a generator.
    fn add_input(&self, region: &mut Region, index: usize, radius: f64, time: f64, tolerance: f64) {
        let mut course = Course::new(self, Side::Forward, time, [(index, Interval::point(radius))]);
        let push = length(&self.times(Side::Forward, 1.0, &course.vector));
        let (mut rest, mut ball) = (vec![0.0; self.size], 0.0);
        let strain = |_: &Course, stride: &Stride| {
            let allowed = tolerance * (length(&stride.first) + 1e-3 * push * stride.time);
            (length(&stride.higher) + stride.noise) / allowed
        };
        let negligible = 1e-5 * tolerance * push * time.min(1.0 / self.norm);
        course.march(time, negligible, strain, |course, stride| {
            let mean =
                points(&stride.first).zip(&stride.second).map(|(first, second)| first + *second);
            region.add_generator(mean.zip(&self.scales).map(|(mean, scale)| mean * *scale));
            region.add_generator(points(&self.unscaled(&stride.second)).map(|second| second * 0.5));
            crate::rounding::add_scaled(&mut rest, 1.0 / 3.0, &stride.higher);
            ball += stride.noise + course.error_within(stride.time, 0.0) * self.norm * stride.time;
            self.spend(60 * self.size);
        });
        let errors = self
            .ball(ball + course.error())
            .zip(self.unscaled(&rest))
            .zip(self.support(Side::Forward, [index].into_iter()));
        region.add_box(
            errors.map(|((ball, rest), is_moved)| if is_moved { above(ball + rest) } else { 0.0 }),
        );
        region.add_box((0..self.size).map(|other| if other == index { radius } else { 0.0 }));
    }
}
