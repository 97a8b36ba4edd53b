//! Random relays and friction. Euler's method with tiny steps chatters about each switch, and so
//! comes near the sliding run without knowing that there is one.

use itertools::Itertools;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::{Question, Tally, seeds};

const NAMES: [&str; 3] = ["x", "y", "z"];
const HORIZON: f64 = 3.0;
const STEPS: u32 = 60_000;
/// Well above the oracle's own error.
const SLACK: f64 = 0.02;

/// The factors of `x`, `y`, `t`, `sin(x)` and 1.
struct Form([f64; 5]);

impl Form {
    fn at(&self, [x, y, _]: [f64; 3], time: f64) -> f64 {
        let [a, b, c, d, e] = self.0;
        a * x + b * y + c * time + d * x.sin() + e
    }

    fn text(&self) -> String {
        let parts = self.0.iter().zip(["x", "y", "t", "sin(x)", "1"]);
        parts.map(|(factor, name)| format!("({factor}) * {name}")).join(" + ")
    }
}

struct Relay {
    level: Form,
    /// What it adds to each rate while its level is positive, and otherwise takes away.
    push: [f64; 3],
    /// An `if` with `LEVEL` and `PUSH` in it.
    spelling: &'static str,
}

struct Model {
    start: [f64; 3],
    drift: [Form; 3],
    relays: Vec<Relay>,
}

fn quarters(random: &mut SmallRng, most: i32) -> f64 {
    f64::from(random.random_range(-most..=most)) / 4.0
}

impl Model {
    /// Each relay pushes against its level, and two push straight at theirs, so there is just one run.
    fn random(random: &mut SmallRng) -> Self {
        let (degree, count) = (random.random_range(0..3), random.random_range(1..=2));
        let drift = [(); 3].map(|()| {
            let most = [3 * degree.min(1), 3 * degree.min(1), degree.min(1), 4 * (degree / 2), 4];
            Form(most.map(|most| quarters(random, most)))
        });
        let relay = |own: usize| {
            let mut level = [3, 3, 2, 0, 2].map(|most| quarters(random, most));
            (level[own], level[4]) = (1.0, level[4] + 0.0625);
            let gain = f64::from(random.random_range(2..=8)) / 4.0;
            let aside = if count == 1 && random.random() { 0.0 } else { 1.0 };
            let push = [-gain * level[0], -gain * level[1] * aside, quarters(random, 4)];
            let spellings = [
                "if LEVEL > 0 then PUSH else -PUSH",
                "if LEVEL >= 0 then PUSH else -PUSH",
                "if 0 > 2 * LEVEL then -PUSH else PUSH",
                "if LEVEL > 0 then PUSH else if LEVEL < 0 then -PUSH else 0",
            ];
            Relay { level: Form(level), push, spelling: spellings.choose(random).unwrap() }
        };
        let relays = (0..count).map(relay).collect();
        Self { start: [quarters(random, 4), quarters(random, 4), 0.0], drift, relays }
    }

    fn text(&self, notation: u64) -> String {
        let rate = |index: usize| {
            let pushes = self.relays.iter().map(|relay| {
                let text = relay.spelling.replace("LEVEL", &format!("({})", relay.level.text()));
                format!("({})", text.replace("PUSH", &format!("({})", relay.push[index])))
            });
            format!(
                "der({}) == {} + {}",
                NAMES[index],
                self.drift[index].text(),
                pushes.format(" + ")
            )
        };
        let (rates, [x, y, _]) = ((0..3).map(rate).join(", "), self.start);
        let outputs = format!(
            "output x: real = {x}; output y: real = {y}; output z: real = 0; output t: clock;"
        );
        match notation {
            0 => format!("automaton A {{ {outputs} flow {rates}; }}"),
            1 => format!("agent A {{ {outputs} submode M {{ flow {rates}; }} edge start -> M; }}"),
            _ => format!(
                "component A {{ output x, y, z: real; output t: clock; entry s; location l;
                   jump s -> l do x := {x}, y := {y}, z := 0, t := 0;
                   flow l -> l do {rates}; jump l -> l otherwise; }}"
            ),
        }
    }

    /// The last state, and whether the run chattered.
    fn run(&self) -> ([f64; 3], bool) {
        let (mut state, step) = (self.start, HORIZON / f64::from(STEPS));
        let (mut sides, mut flips) = ([0.0; 2], 0);
        for time in (0..STEPS).map(|index| f64::from(index) * step) {
            let mut rates = self.drift.each_ref().map(|form| form.at(state, time));
            for (relay, side) in self.relays.iter().zip(&mut sides) {
                let now = relay.level.at(state, time).signum();
                flips += u32::from(std::mem::replace(side, now) != now);
                rates.iter_mut().zip(relay.push).for_each(|(rate, push)| *rate += now * push);
            }
            state.iter_mut().zip(rates).for_each(|(value, rate)| *value += step * rate);
        }
        (state, flips > 100)
    }
}

#[test]
fn engines_agree_with_chattering_runs() {
    let (mut tally, mut sliding) = (Tally::default(), 0);
    for seed in seeds(24) {
        let model = Model::random(&mut SmallRng::seed_from_u64(seed));
        let (text, (end, slides)) = (model.text(seed % 3), model.run());
        sliding += usize::from(slides);
        let near = NAMES
            .iter()
            .zip(end)
            .map(|(name, value)| format!("{:.4} <= {name} <= {:.4}", value - SLACK, value + SLACK));
        let near = near.format(" and ").to_string();
        let at_end =
            |goal| Question::new(&text, &format!("t >= {HORIZON} and {goal}"), Some(HORIZON));
        let elsewhere = at_end(format!("not ({near})"));
        tally.never_proved(seed, &at_end(near));
        tally.never_reached(seed, &elsewhere);
        tally.proofs(&elsewhere);
    }
    assert!(sliding >= seeds(24).count() / 2, "only {sliding} runs slide");
    tally.finish(60);
}
