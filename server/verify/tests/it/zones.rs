//! The search by zones on its own, against all runs of random automata on a grid of times.

use std::collections::HashSet;

use hybrid_protocol::Verdict::{Proved, Refuted};
use hybrid_verify::{polyhedra, property};
use itertools::Itertools;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::affine::{holds, within};
use crate::curved::seeds;
use crate::support::{check, expect};

const LOCATIONS: usize = 6;
const LARGEST: u8 = 4;
const TICKS_PER_UNIT: u8 = 3;

type Clocks = [u8; 3];
type Test = (usize, &'static str, u8);

struct Edge {
    ends: [usize; 2],
    guard: Vec<Test>,
    settings: Vec<(usize, u8)>,
}

struct Timed {
    invariants: Vec<Vec<Test>>,
    edges: Vec<Edge>,
    /// Whether the rate of the first clock is anything from 1 to 2.
    drifts: bool,
}

fn tests(random: &mut SmallRng, most: usize, relations: &[&'static str]) -> Vec<Test> {
    let count = random.random_range(0..=most);
    let mut below = |limit: usize| random.random_range(0..limit);
    (0..count).map(|_| (below(3), relations[below(relations.len())], below(5) as u8)).collect()
}

fn pass(tests: &[Test], clocks: Clocks) -> bool {
    tests.iter().all(|&(clock, relation, limit)| {
        match clocks[clock].cmp(&(limit * TICKS_PER_UNIT)) {
            std::cmp::Ordering::Less => relation.contains('<'),
            std::cmp::Ordering::Equal => relation.contains('='),
            std::cmp::Ordering::Greater => relation.contains('>'),
        }
    })
}

fn written(tests: &[Test]) -> String {
    let parts = tests.iter().map(|(clock, relation, limit)| format!("c{clock} {relation} {limit}"));
    parts.chain(["true".into()]).join(" and ")
}

impl Timed {
    fn new(seed: u64) -> Self {
        let random = &mut SmallRng::seed_from_u64(seed);
        let drifts = seed.is_multiple_of(4);
        let mut invariants = Vec::from_iter((0..LOCATIONS).map(|_| tests(random, 1, &["<=", "<"])));
        invariants[0].retain(|test| test.2 > 0);
        let mut edge = |index: usize| {
            let source = index % LOCATIONS;
            let next =
                if index < LOCATIONS { source + 1 } else { random.random_range(0..=source + 1) };
            let guard = tests(random, 2, &["<=", "<", "==", ">", ">=", ">="]);
            let mut setting = |clock: usize| {
                let value = u8::from(clock > 0 && random.random_bool(0.2));
                random.random_bool(0.3).then_some((clock, value))
            };
            let settings = (0..3).filter_map(&mut setting).collect();
            Edge { ends: [source, next % LOCATIONS], guard, settings }
        };
        Self { edges: (0..3 * LOCATIONS).map(&mut edge).collect(), invariants, drifts }
    }

    fn source(&self) -> String {
        let locations = self.invariants.iter().enumerate().map(|(index, invariant)| {
            format!("location L{index} {{ init {}; inv {}; }}", index == 0, written(invariant))
        });
        let edges = self.edges.iter().map(|Edge { ends: [source, target], guard, settings }| {
            let settings = settings.iter().map(|(clock, value)| format!("c{clock} := {value}"));
            let update = Some(settings.format(", ").to_string()).filter(|all| !all.is_empty());
            let update = update.map_or(String::new(), |update| format!(" do {update}"));
            format!("edge L{source} -> L{target} when {}{update};", written(guard))
        });
        let fastest = 1 + u8::from(self.drifts);
        let head = format!("var c0: real = 0; var c1, c2: clock; flow der(c0) in [1, {fastest}];");
        format!("automaton A {{ {head}\n{} }}", locations.chain(edges).join("\n"))
    }

    /// Each is reached by a real run. A clock stops counting once it is past all numbers.
    fn states(&self) -> HashSet<(usize, Clocks)> {
        let (mut seen, mut pending) = (HashSet::new(), vec![(0, [0; 3])]);
        while let Some((at, clocks)) = pending.pop() {
            if !pass(&self.invariants[at], clocks) || !seen.insert((at, clocks)) {
                continue;
            }
            for rate in 1..=1 + u8::from(self.drifts) {
                let later = [clocks[0] + rate, clocks[1] + 1, clocks[2] + 1];
                pending.push((at, later.map(|ticks| ticks.min(LARGEST * TICKS_PER_UNIT + 1))));
            }
            for edge in self.edges.iter().filter(|it| it.ends[0] == at && pass(&it.guard, clocks)) {
                let mut after = clocks;
                edge.settings.iter().for_each(|&(clock, to)| after[clock] = to * TICKS_PER_UNIT);
                pending.push((edge.ends[1], after));
            }
        }
        seen
    }
}

/// Whether the goal is unreachable, if zones tell.
fn rules_out(source: &str, goal: &str) -> Option<bool> {
    let check = check(&format!("{source}\ncheck asked: A reaches {goal};"), "asked");
    holds(within(120, |it| polyhedra::explore_zones(&property::pose(&check).unwrap(), it)))
}

#[test]
fn what_a_run_on_the_grid_reaches_is_never_ruled_out() {
    let (mut ruled_out, mut reached) = (0, 0);
    for seed in seeds(150) {
        let (timed, random) = (Timed::new(seed), &mut SmallRng::seed_from_u64(!seed));
        let (source, states) = (timed.source(), timed.states());
        for place in 1..LOCATIONS {
            let goal = tests(random, 3, &["<=", "<", "==", ">", ">="]);
            let is_reached = states.iter().any(|&(at, clocks)| at == place && pass(&goal, clocks));
            let goal = format!("at(L{place}) and {}", written(&goal));
            let found = rules_out(&source, &goal);
            assert!(found.is_some() || timed.drifts, "seed {seed}: {goal} is undecided\n{source}");
            assert!(!is_reached || found != Some(true), "seed {seed}: {goal} is reached\n{source}");
            ruled_out += usize::from(found == Some(true));
            reached += usize::from(found == Some(false));
        }
    }
    println!("{ruled_out} goals ruled out, {reached} reached");
    assert!(ruled_out.min(reached) > seeds(150).count());
}

#[test]
fn only_clocks_are_taken() {
    let with = |body: &str| format!("automaton A {{ var t: clock; var x: real; {body} }}");
    for body in [
        "init x == 0; flow der(x) == -1;",
        "init x == 0; flow der(x) in [0, 1];",
        "init x <= 0; flow der(x) == 1;",
        "init x in [0, 5]; flow der(x) in [1, 2];",
        "location L { init x == 0; flow der(x) == 1; } edge L -> L do x := -1;",
        "location L { init x == 0; flow der(x) == 1; } edge L -> L do x := x - 1;",
        "location L { init x == 0; flow der(x) == 1; } edge L -> L when x - t > 1;",
    ] {
        assert_eq!(rules_out(&with(body), "x < 0"), None, "{body}");
    }
}

#[test]
fn rates_and_fractions_that_show_only_later() {
    let source = "automaton A { var t: clock; var x: real = 0;
      location Slow { init; flow der(x) == 0.5; inv t <= 1; }
      location Fast { flow der(x) == 3; inv t <= 4/3; }
      edge Slow -> Fast; }";
    assert_eq!(rules_out(source, "x > 4"), Some(true));
    assert_eq!(rules_out(source, "x >= 4"), Some(false));
}

fn fischer(processes: usize, wait: &str) -> String {
    let all = (1..=processes).map(|id| format!("Process({id}) as p{id}")).join(" || ");
    format!(
        "automaton Process(id: int) {{ shared lock: int = 0; var x: clock;
           location Idle {{ init; }} location Asking {{ inv x <= 2; }}
           location Waiting; location Inside;
           edge Idle, Waiting -> Asking when lock == 0 do x := 0;
           edge Asking -> Waiting do lock := id, x := 0;
           edge Waiting -> Inside when {wait} and lock == id;
           edge Inside -> Idle do lock := 0; }}
         system All = {all};"
    )
}

#[test]
fn mutual_exclusion_of_many() {
    let claim = "All always not (at(p1.Inside) and at(p2.Inside))";
    assert_eq!(expect(Proved, &fischer(6, "x > 2"), claim).method.unwrap(), "zones of clocks");
    expect(Refuted, &fischer(6, "x >= 2"), claim);
}
