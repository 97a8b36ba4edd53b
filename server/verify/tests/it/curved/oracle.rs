//! Hybrid automata of a simple shape, which print as text and run by Runge and Kutta's classic method.

use std::fmt;

use itertools::Itertools;
use rand::Rng;
use rand::rngs::SmallRng;

const STEP: f64 = 1.0 / 512.0;
/// The variables, then a clock, a constant and an input.
pub const NAMES: [&str; 6] = ["x", "y", "z", "c", "p", "u"];
pub const CLOCK: usize = 3;
pub const INPUT: usize = 5;

pub type Values = [f64; 6];

#[derive(Clone)]
pub enum Term {
    Number(f64),
    Variable(usize),
    Binary(&'static str, Box<[Term; 2]>),
    Call(&'static str, Box<Term>),
}

impl Term {
    pub fn value(&self, at: &Values) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Variable(index) => at[*index],
            Self::Binary(operator, sides) => {
                let (left, right) = (sides[0].value(at), sides[1].value(at));
                match *operator {
                    "+" => left + right,
                    "-" => left - right,
                    "*" => left * right,
                    "/" => left / right,
                    "min" => left.min(right),
                    _ => left.max(right),
                }
            }
            Self::Call(function, argument) => match (*function, argument.value(at)) {
                ("sin", it) => it.sin(),
                ("cos", it) => it.cos(),
                ("exp", it) => it.exp(),
                ("ln", it) => it.ln(),
                ("sqrt", it) => it.sqrt(),
                (_, it) => it.abs(),
            },
        }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(out, "{number}"),
            Self::Variable(index) => write!(out, "{}", NAMES[*index]),
            Self::Binary(name @ ("min" | "max"), it) => write!(out, "{name}({}, {})", it[0], it[1]),
            Self::Binary(operator, it) => write!(out, "({} {operator} {})", it[0], it[1]),
            Self::Call(function, argument) => write!(out, "{function}({argument})"),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Timing {
    /// The location's invariant is that the level is at most zero.
    Forced,
    Urgent,
    Free,
}

/// It is enabled where its level is at least zero.
pub struct Edge {
    pub level: Term,
    pub timing: Timing,
    pub target: usize,
    pub resets: Vec<(usize, Term)>,
}

pub struct Location {
    pub rates: Vec<Term>,
    /// The first is not free, and any other is.
    pub edges: Vec<Edge>,
}

pub struct Model {
    /// For each name. That of the input holds at all times.
    pub ranges: [[f64; 2]; 6],
    pub locations: Vec<Location>,
}

#[derive(Clone, Copy)]
pub struct State {
    pub location: usize,
    pub values: Values,
}

impl fmt::Display for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([least, most], [low, high]) = (self.ranges[4], self.ranges[INPUT]);
        writeln!(out, "automaton A {{\n  var c: clock; const p in [{least}, {most}];")?;
        if low < high {
            writeln!(out, "  input u: real; inv {low} <= u <= {high};")?;
        }
        for (name, [from, to]) in NAMES.iter().zip(self.ranges).take(self.dimension()) {
            writeln!(out, "  output {name}: real in [{from}, {to}];")?;
        }
        for (index, Location { rates, edges }) in self.locations.iter().enumerate() {
            let rates =
                NAMES.iter().zip(rates).map(|(name, rate)| format!("der({name}) == {rate}"));
            let forced = edges.iter().filter(|edge| edge.timing == Timing::Forced);
            let invariant = forced.map(|edge| format!(" inv {} <= 0;", edge.level)).join("");
            let init = if index == 0 { " init;" } else { "" };
            writeln!(
                out,
                "  location L{index} {{{init} flow {};{invariant} }}",
                rates.format(", ")
            )?;
            for Edge { level, timing, target, resets } in edges {
                let urgent = if *timing == Timing::Urgent { " urgent" } else { "" };
                let updates = resets.iter().map(|(it, value)| format!("{} := {value}", NAMES[*it]));
                let updates = if resets.is_empty() {
                    String::new()
                } else {
                    format!(" do {}", updates.format(", "))
                };
                writeln!(out, "  edge L{index} -> L{target}{urgent} when {level} >= 0{updates};")?;
            }
        }
        write!(out, "}}")
    }
}

impl Model {
    pub fn dimension(&self) -> usize {
        self.locations[0].rates.len()
    }

    /// The states of one run, and whether it got to the end. It stops wherever it is in doubt.
    pub fn run(&self, duration: f64, random: &mut SmallRng) -> (Vec<State>, bool) {
        let pick = |[from, to]: [f64; 2], random: &mut SmallRng| {
            [from, to, random.random_range(from..=to)][random.random_range(0..3)]
        };
        let mut state = State { location: 0, values: self.ranges.map(|range| pick(range, random)) };
        let (mut states, mut time, mut jumps) = (Vec::new(), 0.0, 0);
        let [restless, eager] =
            [(); 2].map(|()| [0.0, 0.003, 0.03, 0.5][random.random_range(0..4)]);
        if !self.admits(&state, false) {
            return (states, false);
        }
        while jumps < 60 && state.values.iter().all(|value| value.abs() < 30.0) {
            states.push(state);
            if time >= duration {
                // An edge that is due at the very end still counts, and rounding may hide it.
                let mut edges = self.locations[state.location].edges.iter();
                return (states, edges.all(|edge| edge.level.value(&state.values) < -1e-5));
            }
            if random.random_bool(restless) {
                state.values[INPUT] = pick(self.ranges[INPUT], random);
            }
            let (edges, length) =
                (&self.locations[state.location].edges, STEP.min(duration - time));
            let free = edges
                .iter()
                .find(|edge| edge.timing == Timing::Free && edge.level.value(&state.values) > 1e-6);
            let mut taken = free.filter(|_| random.random_bool(eager));
            if taken.is_none() {
                let Some((next, passed, is_due)) = self.flow(&state, length) else { break };
                (state, time, taken) = (next, time + passed, edges.first().filter(|_| is_due));
            }
            if let Some(edge) = taken {
                states.push(state);
                let before = state;
                edge.resets
                    .iter()
                    .for_each(|(it, value)| state.values[*it] = value.value(&before.values));
                (state.location, jumps) = (edge.target, jumps + 1);
                if !self.admits(&state, edge.resets.is_empty() && edge.timing != Timing::Free) {
                    break;
                }
            }
        }
        (states, false)
    }

    /// With `may_touch`, a state that is on the border but for rounding is taken to be on it.
    fn admits(&self, state: &State, may_touch: bool) -> bool {
        let first = self.locations[state.location].edges.first();
        first.is_none_or(|edge| match edge.level.value(&state.values) {
            level if level.abs() < 1e-5 => {
                may_touch && level.abs() < 1e-12 && edge.timing == Timing::Forced
            }
            level => level < 0.0 || edge.timing == Timing::Urgent,
        })
    }

    /// The next state, the time to it, and whether the first edge is due there.
    fn flow(&self, state: &State, length: f64) -> Option<(State, f64, bool)> {
        let Location { rates, edges } = &self.locations[state.location];
        let after = |time: f64| State { values: integrate(rates, &state.values, time), ..*state };
        let Some(edge) = edges.first() else { return Some((after(length), length, false)) };
        let level = |time: f64| edge.level.value(&after(time).values);
        let (first, last) = (level(0.0), level(length));
        let is_steep = (last - first).abs() > 0.05 * length;
        if first > 1e-5 {
            return Some((*state, 0.0, true));
        }
        if last < -1e-4 && first < -1e-4 || last < 0.0 && is_steep {
            return Some((after(length), length, false));
        }
        (is_steep && first < -1e-12).then_some(())?;
        let mut bracket = [0.0, length];
        for _ in 0..50 {
            let middle = (bracket[0] + bracket[1]) / 2.0;
            bracket[usize::from(level(middle) > 0.0)] = middle;
        }
        Some((after(bracket[0]), bracket[0], true))
    }
}

fn integrate(rates: &[Term], from: &Values, time: f64) -> Values {
    let slope = |at: Values| -> Values {
        std::array::from_fn(|it| {
            rates.get(it).map_or(f64::from(it == CLOCK), |rate| rate.value(&at))
        })
    };
    let along = |slope: &Values, time: f64| std::array::from_fn(|it| from[it] + time * slope[it]);
    let first = slope(*from);
    let second = slope(along(&first, time / 2.0));
    let third = slope(along(&second, time / 2.0));
    let fourth = slope(along(&third, time));
    along(
        &std::array::from_fn(|it| first[it] + 2.0 * (second[it] + third[it]) + fourth[it]),
        time / 6.0,
    )
}
