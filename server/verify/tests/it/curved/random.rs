//! Random automata. What the oracle's runs reach, no prover may rule out; and where there is only one
//! run, the falsifier may find nothing beyond it.

use hybrid_verify::problem::Finding;
use itertools::Itertools;
use rand::rngs::SmallRng;

use rand::{Rng, SeedableRng};

use super::oracle::{CLOCK, Edge, INPUT, Location, Model, NAMES, State, Term, Timing};
use super::{Question, Tally, seeds};

/// Well above the oracle's own error, kinks included.
const SLACK: f64 = 2e-4;

struct Maker {
    random: SmallRng,
    dimension: usize,
    is_linear: bool,
    /// Whether it has just one run.
    is_certain: bool,
    has_input: bool,
}

fn binary(left: Term, operator: &'static str, right: Term) -> Term {
    Term::Binary(operator, Box::new([left, right]))
}

impl Maker {
    fn number(&mut self, tenths: std::ops::RangeInclusive<i32>) -> f64 {
        f64::from(self.random.random_range(tenths)) / 10.0
    }

    fn variable(&mut self) -> Term {
        Term::Variable(self.random.random_range(0..self.dimension))
    }

    fn scaled(&mut self, term: Term) -> Term {
        binary(Term::Number(self.number(-12..=12)), "*", term)
    }

    fn ingredient(&mut self) -> Term {
        let (first, second) = (self.variable(), self.variable());
        let call = |name, argument| Term::Call(name, Box::new(argument));
        let positive = binary(Term::Number(1.0), "+", binary(second.clone(), "*", second.clone()));
        match self.random.random_range(0..if self.is_linear { 4 } else { 16 }) {
            0 | 1 => first,
            2 => Term::Variable(4),
            3 if self.has_input => Term::Variable(INPUT),
            3 => Term::Number(1.0),
            4 | 5 => binary(first, "*", second),
            6 => binary(first, "*", Term::Variable(if self.has_input { INPUT } else { 4 })),
            7 => call("sin", binary(first, "+", Term::Variable(CLOCK))),
            8 => call("cos", first),
            9 => binary(first, "/", positive),
            10 => call("sqrt", positive),
            11 => call("ln", positive),
            12 => call("exp", binary(Term::Number(0.0), "-", positive)),
            13 => call("abs", first),
            14 => binary(first, "min", Term::Number(self.number(-5..=10))),
            _ => binary(first, "max", self.scaled(second)),
        }
    }

    fn rate(&mut self, own: usize) -> Term {
        if self.random.random_bool(0.12) {
            return Term::Number(self.number(-10..=10));
        }
        let pull = binary(Term::Number(self.number(0..=15)), "*", Term::Variable(own));
        let rest = binary(Term::Number(self.number(-20..=20)), "-", pull);
        (0..self.random.random_range(1..=2)).fold(rest, |sum, _| {
            let ingredient = self.ingredient();
            binary(sum, "+", self.scaled(ingredient))
        })
    }

    fn level(&mut self) -> Term {
        let (first, second) = (self.variable(), self.variable());
        let quantity = match self.random.random_range(0..8) {
            0 | 1 => return binary(Term::Variable(CLOCK), "-", Term::Number(self.number(2..=15))),
            2 => binary(first, "+", self.scaled(second)),
            3 => binary(first, "+", Term::Variable(4)),
            4 if !self.is_linear => binary(first, "*", second),
            _ => first,
        };
        let bound = Term::Number(self.number(-10..=10) + 0.03125);
        if self.random.random() {
            binary(quantity, "-", bound)
        } else {
            binary(bound, "-", quantity)
        }
    }

    fn edge(&mut self, level: Term, timing: Timing, target: usize) -> Edge {
        let mut resets = Vec::new();
        if level.to_string().contains('c') || self.random.random_bool(0.2) {
            resets.push((CLOCK, Term::Number(0.0)));
        }
        if self.random.random_bool(0.4) {
            let (old, offset) = (self.variable(), Term::Number(self.number(-5..=5)));
            resets.push((
                self.random.random_range(0..self.dimension),
                binary(self.scaled(old), "+", offset),
            ));
        }
        Edge { level, timing, target, resets }
    }

    fn model(&mut self) -> Model {
        let count = [1, 2, 2, 2, 3][self.random.random_range(0..5)];
        let mut locations: Vec<Location> = Vec::new();
        for index in 0..count {
            let (rates, mut edges) =
                ((0..self.dimension).map(|own| self.rate(own)).collect(), Vec::new());
            if count > 1 || self.random.random() {
                // Two locations often share a border.
                let shared = locations
                    .last()
                    .and_then(|it| it.edges.first())
                    .filter(|_| self.random.random_bool(0.3));
                let level = shared.map(|edge| binary(Term::Number(0.0), "-", edge.level.clone()));
                let (level, is_urgent) =
                    (level.unwrap_or_else(|| self.level()), self.random.random_bool(0.4));
                edges.push(self.edge(
                    level,
                    if is_urgent { Timing::Urgent } else { Timing::Forced },
                    (index + 1) % count,
                ));
                if !self.is_certain && self.random.random_bool(0.25) {
                    let (level, target) = (self.level(), self.random.random_range(0..count));
                    edges.push(self.edge(level, Timing::Free, target));
                }
            }
            locations.push(Location { rates, edges });
        }
        let ranges = std::array::from_fn(|index| {
            let (from, width) = (
                self.number(-10..=10),
                [0.0, 0.015625, 0.125, 0.5][self.random.random_range(0..4)],
            );
            match index {
                CLOCK => [0.0; 2],
                INPUT => [0.0, if self.has_input { 0.25 + width } else { 0.0 }],
                _ => [from, if self.is_certain { from } else { from + width }],
            }
        });
        Model { ranges, locations }
    }
}

/// `reached` has the least and the greatest value of each observed variable.
pub fn compare_bounds(tally: &mut Tally, seed: u64, question: &Question, reached: &[[f64; 2]]) {
    for proof in tally.proofs(question) {
        let Finding::Unreachable { bounds, .. } = proof else { continue };
        for (var, bound) in bounds {
            let index = NAMES
                .iter()
                .position(|name| *name == var.name.as_str())
                .expect("the variable is known");
            if bound.lo() > reached[index][0] || bound.hi() < reached[index][1] {
                tally.fault(
                    seed,
                    &format!("{var} reaches {:?}, outside {bound:?}", reached[index]),
                    question,
                );
            }
        }
    }
}

fn extent(states: &[State], index: usize) -> [f64; 2] {
    states
        .iter()
        .map(|state| state.values[index])
        .minmax()
        .into_option()
        .expect("there are states")
        .into()
}

#[test]
fn engines_agree_with_simulated_runs() {
    let mut tally = Tally::default();
    for seed in seeds(60) {
        let mut random = SmallRng::seed_from_u64(seed);
        let (dimension, is_linear, is_certain) =
            (random.random_range(1..=3), random.random_bool(0.3), random.random_bool(0.3));
        let has_input = !is_certain && random.random_bool(0.25);
        let horizon = random.random_bool(0.7).then(|| f64::from(random.random_range(1..=8)) / 2.0);
        let mut maker = Maker { random, dimension, is_linear, is_certain, has_input };
        let (model, runs) = loop {
            let model = maker.model();
            let runs = (0..if is_certain { 1 } else { 6 })
                .map(|_| model.run(horizon.unwrap_or(8.0), &mut maker.random))
                .collect_vec();
            if runs.iter().any(|(states, _)| states.len() > 200) {
                break (model, runs);
            }
        };
        let (text, states) =
            (model.to_string(), runs.iter().flat_map(|run| run.0.clone()).collect_vec());
        let extents = (0..dimension).map(|index| extent(&states, index)).collect_vec();

        let far = extents.iter().zip(NAMES).map(|([least, most], name)| {
            format!("{name} < {:.1} or {name} > {:.1}", least - 1.0, most + 1.0)
        });
        let certain =
            extents.iter().map(|[least, most]| [least + SLACK, most - SLACK]).collect_vec();
        compare_bounds(
            &mut tally,
            seed,
            &Question::new(&text, &far.format(" or ").to_string(), horizon),
            &certain,
        );

        let (run, _) = runs
            .iter()
            .max_by_key(|(states, _)| {
                states.iter().map(|it| it.location).dedup().count() * 1000 + states.len() / 8
            })
            .unwrap();
        let State { location, values } = run[maker.random.random_range(run.len() / 2..run.len())];
        let near = (0..dimension).chain([CLOCK]).map(|it| {
            format!("{:.5} <= {} <= {:.5}", values[it] - SLACK, NAMES[it], values[it] + SLACK)
        });
        tally.never_proved(
            seed,
            &Question::new(
                &text,
                &format!("at(A.L{location}) and {}", near.format(" and ")),
                horizon,
            ),
        );

        if is_certain && runs[0].1 && horizon.is_some() {
            let beyond = extents.iter().zip(NAMES).map(|([least, most], name)| {
                format!("{name} < {:.5} or {name} > {:.5}", least - 5.0 * SLACK, most + 5.0 * SLACK)
            });
            tally.never_reached(
                seed,
                &Question::new(&text, &beyond.format(" or ").to_string(), horizon),
            );
        }
    }
    tally.finish(50);
}
