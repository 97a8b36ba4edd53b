//! Random affine systems: simulated runs stay inside the bounds, and other engines agree.

use hybrid_verify::problem::Finding;
use hybrid_verify::{affine, nonlinear};
use itertools::Itertools;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::affine::{holds, problem, within};

const HORIZON: f64 = 3.0;
const STEPS: usize = 3000;

/// The rows have a column for each variable, for the input and for 1.
struct Model {
    flows: [Vec<Vec<f64>>; 2],
    start: Vec<[f64; 2]>,
    /// The first flow lasts while this variable, or the time if it is past the last, is below a level.
    switch: Option<(usize, f64)>,
}

fn tenths(random: &mut SmallRng, most: i32) -> f64 {
    f64::from(random.random_range(-most..=most)) / 10.0
}

impl Model {
    fn random(random: &mut SmallRng, switches: bool) -> Self {
        let size = random.random_range(2..=5);
        let input = if random.random_bool(0.6) { 3 } else { 0 };
        let mut entry = |row: usize, column: usize| match column {
            _ if column == row => tenths(random, 10) - 1.0,
            _ if column == size => tenths(random, input),
            _ => tenths(random, 20) * f64::from(random.random_bool(0.7)),
        };
        let flows = [0, 1].map(|_| {
            (0..size).map(|row| (0..size + 2).map(|column| entry(row, column)).collect()).collect()
        });
        let start = (0..size)
            .map(|_| (tenths(random, 10), tenths(random, 1).abs()))
            .map(|(low, width)| [low, low + width])
            .collect_vec();
        let watched = random.random_range(1..=size);
        let switch =
            switches.then(|| (watched, start.get(watched).map_or(1.0, |[_, high]| high + 0.25)));
        Self { flows, start, switch }
    }

    fn source(&self) -> String {
        let size = self.start.len();
        let name = |index: usize| if index < size { format!("x{index}") } else { "t".into() };
        let flow = |rows: &Vec<Vec<f64>>| {
            let term = |(column, factor): (usize, &f64)| match column.checked_sub(size) {
                None => format!("({factor:.1}) * x{column}"),
                Some(0) => format!("({factor:.1}) * u"),
                Some(_) => format!("({factor:.1})"),
            };
            rows.iter()
                .enumerate()
                .map(|(row, rate)| {
                    format!("der(x{row}) == {}", rate.iter().enumerate().map(term).join(" + "))
                })
                .join(", ")
        };
        let variables =
            self.start.iter().enumerate().map(|(index, [low, high])| {
                format!("output x{index}: real in [{low:.1}, {high:.1}];")
            });
        let (limit, edge) = self.switch.map_or(Default::default(), |(watched, level)| {
            let watched = name(watched);
            (
                format!("inv {watched} <= {level:.2};"),
                format!(
                    "edge First -> Second when {watched} >= {level:.2} do x0 := 0.5 * x0 + x1;"
                ),
            )
        });
        format!(
            "automaton A {{ input u: real; var t: clock; {} inv -1 <= u <= 1;
               location First {{ init; {limit} flow {}; }} location Second {{ flow {}; }} {edge} }}",
            { variables }.join(" "),
            flow(&self.flows[0]),
            flow(&self.flows[1]),
        )
    }

    /// By the midpoint method.
    fn stepped(&self, flow: usize, state: &[f64], input: f64, step: f64) -> Vec<f64> {
        let moved = |at: &[f64], step: f64| {
            let rate = |row: &Vec<f64>| {
                row.iter().zip(at.iter().chain(&[input, 1.0])).map(|(a, b)| a * b).sum::<f64>()
            };
            state
                .iter()
                .zip(&self.flows[flow])
                .map(|(value, row)| value + step * rate(row))
                .collect_vec()
        };
        moved(&moved(state, step / 2.0), step)
    }

    /// The least and the greatest `x0` of a run from a corner, under an input that jumps between its ends.
    fn simulate(&self, random: &mut SmallRng) -> [f64; 2] {
        let mut state = self.start.iter().map(|ends| ends[random.random_range(0..2)]).collect_vec();
        let (mut flow, mut time, mut input) = (0, 0.0, [-1.0, 1.0][random.random_range(0..2)]);
        let mut seen = [state[0]; 2];
        while time < HORIZON {
            input *= if random.random_ratio(1, 800) { -1.0 } else { 1.0 };
            let mut step = (HORIZON / STEPS as f64).min(HORIZON - time);
            let mut next = self.stepped(flow, &state, input, step);
            if let Some((watched, level)) = self.switch.filter(|_| flow == 0) {
                let [before, after] = [(&state, time), (&next, time + step)]
                    .map(|(at, time)| at.get(watched).copied().unwrap_or(time));
                if after >= level {
                    step *= (level - before) / (after - before);
                    next = self.stepped(flow, &state, input, step);
                    seen = [seen[0].min(next[0]), seen[1].max(next[0])];
                    (next[0], flow) = (0.5 * next[0] + next[1], 1);
                }
            }
            (state, time) = (next, time + step);
            seen = [seen[0].min(state[0]), seen[1].max(state[0])];
        }
        seen
    }

    fn extremes(&self, random: &mut SmallRng) -> [f64; 2] {
        (0..12)
            .map(|_| self.simulate(random))
            .reduce(|all, one| [all[0].min(one[0]), all[1].max(one[1])])
            .unwrap()
    }
}

fn models(count: u64) -> impl Iterator<Item = (String, [f64; 2])> {
    (0..count).map(|seed| {
        let mut random = SmallRng::seed_from_u64(seed);
        let model = Model::random(&mut random, seed % 2 == 1);
        (model.source(), model.extremes(&mut random))
    })
}

fn decide(source: &str, claim: &str) -> Option<Finding> {
    within(120, |context| {
        affine::prove_any_size(&problem(source, &format!("{claim} within {HORIZON}")), context)
    })
}

#[test]
fn simulated_runs_stay_inside_the_bounds() {
    for (source, [low, high]) in models(60) {
        let Some(Finding::Unreachable { bounds, .. }) =
            decide(&source, &format!("x0 < {:.3}", high + 20.0 * (high - low) + 1.0))
        else {
            panic!("not proved: {source}")
        };
        let (bound, noise) = (bounds.values().next().unwrap(), 1e-4 * (1.0 + high - low));
        assert!(
            bound.lo() <= low + noise && high - noise <= bound.hi(),
            "{low} to {high} leaves {bound:?}: {source}"
        );
    }
}

#[test]
fn what_a_simulated_run_violates_is_refuted() {
    let verdicts = models(30).map(|(source, [low, high])| {
        let verdict =
            holds(decide(&source, &format!("x0 < {:.5}", high - 0.002 * (1.0 + high - low))));
        assert_ne!(verdict, Some(true), "{source}");
        verdict
    });
    let refuted = verdicts.flatten().count();
    assert!(refuted >= 27, "only {refuted} were refuted");
}

#[test]
fn taylor_models_agree() {
    let (mut decided, mut compared) = (0, 0);
    for ((source, [low, high]), room) in models(16).zip([0.01, 0.03, 0.2].into_iter().cycle()) {
        let claim = format!("x0 < {:.4}", high + room * (high - low));
        let own = holds(decide(&source, &claim));
        let posed = problem(&source, &format!("{claim} within {HORIZON}"));
        decided += usize::from(own.is_some());
        // Until a few are compared, a slow machine gets more time.
        let seconds = if compared < 3 { 20 } else { 1 };
        if holds(Some(within(seconds, |context| nonlinear::prove(&posed, context)))) == Some(true) {
            assert_ne!(own, Some(false), "{claim}: {source}");
            compared += 1;
        }
    }
    assert!(decided >= 12 && compared >= 3, "{decided} were decided, and {compared} compared");
}
