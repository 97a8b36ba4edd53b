//! Maps are compared with closed forms, and shards with the whole.

use std::sync::Mutex;
use std::time::Duration;

use hybrid_protocol::{Cell, CellVerdict, Map, Outcome, Progress, Shard};
use hybrid_verify::{Context, Host, maps};

use crate::support::check;

const FILLING: &str = "automaton Tank(inflow, leak) {
  output level: real in [0, 0.1];
  flow der(level) == inflow - leak * level^2;
}";
const GRID: &str = "for inflow in [1, 2] split 6, leak in [1, 2] split 5";

#[derive(Default)]
struct Listener(Mutex<Vec<Cell>>);

impl Host for Listener {
    fn progress(&self, progress: Progress) {
        self.0.lock().expect("nothing panics").extend(progress.cells);
    }
}

fn run(source: &str, claim: &str, shard: Option<Shard>, host: &dyn Host, seconds: u64) -> Outcome {
    let context = Context::new(host, &|_| None, Duration::from_secs(seconds));
    maps::map(&check(&format!("{source}\ncheck mapped: {claim};"), "mapped"), shard, &context)
}

fn map(source: &str, claim: &str) -> Map {
    run(source, claim, None, &(), 300).map.expect("the claim can be mapped")
}

/// The claim holds where `margin` is positive, and `margin` is monotone along each axis.
#[track_caller]
fn assert_matches(map: &Map, margin: impl Fn(&[f64]) -> f64) {
    assert_eq!(map.cells.len(), map.size());
    for (index, cell) in map.cells.iter().enumerate() {
        let corner = |bits: usize| {
            Vec::from_iter(
                (0..cell.from.len()).map(|axis| [&cell.from, &cell.to][bits >> axis & 1][axis]),
            )
        };
        let holding = (0..1 << cell.from.len()).filter(|&bits| margin(&corner(bits)) > 0.0).count();
        let truth = match holding {
            0 => CellVerdict::Fails,
            all if all == 1 << cell.from.len() => CellVerdict::Holds,
            _ => CellVerdict::Mixed,
        };
        assert_eq!((map.index_of(cell), cell.verdict), (index, truth), "{cell:?}");
    }
    assert!(
        [CellVerdict::Holds, CellVerdict::Fails, CellVerdict::Mixed]
            .iter()
            .all(|&verdict| map.count(verdict) > 0)
    );
}

#[test]
fn a_map_of_always_follows_the_equilibrium() {
    let map = map(FILLING, &format!("Tank(inflow, leak) always level < 1.04 {GRID}"));
    assert_matches(&map, |at| 1.04 - (at[0] / at[1]).sqrt());
}

#[test]
fn a_map_of_reaches_is_its_opposite() {
    let map = map(FILLING, &format!("Tank(inflow, leak) reaches level >= 1.04 {GRID}"));
    assert_matches(&map, |at| (at[0] / at[1]).sqrt() - 1.04);
}

#[test]
fn a_range_without_split_is_claimed_whole() {
    let map = map(
        FILLING,
        "Tank(inflow, leak) always level < 1.1 for leak in [1, 2], inflow in [1, 2] split 8",
    );
    assert_matches(&map, |at| 1.21 - at[0]);
}

#[test]
fn constant_rates_are_mapped_on_three_axes() {
    let source = "automaton Ramp(a, b, c) {
      output x: real = a; var t: clock;
      flow der(x) == 1; inv t <= b + c;
    }";
    let grid = "for a in [0, 1] split 3, b in [0, 1] split 3, c in [0, 1] split 3";
    assert_matches(&map(source, &format!("Ramp(a, b, c) always x < 1.5 {grid}")), |at| {
        1.5 - at.iter().sum::<f64>()
    });
}

#[test]
fn refinement_is_mapped() {
    let source = "automaton Ramp(most) { output x: real = 0; flow der(x) == 1; inv x <= most; }";
    assert_matches(&map(source, "Ramp(most) refines Ramp(2.2) for most in [1, 4] split 6"), |at| {
        2.2 - at[0]
    });
}

#[test]
fn dominance_is_mapped() {
    let claim = "Tank(inflow, 1) dominates Tank(1.44, 1) on level for inflow in [1, 2] split 4";
    assert_matches(&map(FILLING, claim), |at| 1.44 - at[0]);
}

#[test]
fn the_tank_is_mapped_for_all_time() {
    let claim = "Switched(low, high) satisfies SafeLevel for low in [5.25, 6.25] split 8, high in [7.25, 8.25] split 8";
    assert_matches(&map("import \"water_tank.hyb\";", claim), |at| {
        (at[0] - 5.499).min(8.022 - at[1])
    });
}

#[test]
fn saturation_drawn_as_locations_is_mapped_like_its_formula() {
    let source = "import \"water_tank.hyb\";
      automaton Saturating(gain, target) {
        input reading: real;  output command: real;
        location Linear { init; define command = gain * (target - reading);
          inv target - 1 / gain <= reading <= target; }
        location Full { init; define command = 1; inv reading <= target - 1 / gain; }
        location Shut { init; define command = 0; inv reading >= target; }
        edge Linear -> Full;  edge Linear -> Shut;  edge Full, Shut -> Linear;
      }
      system Drawn(gain, target) = Tank || Sensor || Saturating(gain, target) || ServoValve;";
    let grid = "for gain in [0.2, 0.8] split 4, target in [5.25, 8.25] split 4";
    let [drawn, written] = ["Drawn", "Smooth"]
        .map(|system| map(source, &format!("{system}(gain, target) satisfies SafeLevel {grid}")));
    assert_eq!(drawn, written);
    assert_eq!([CellVerdict::Holds, CellVerdict::Fails].map(|it| drawn.count(it)), [5, 4]);
}

#[test]
fn shards_and_progress_add_up_to_the_map() {
    let claim = format!("Tank(inflow, leak) always level < 1.04 {GRID}");
    let (whole, listener) = (map(FILLING, &claim), Listener::default());
    let shard = |index| {
        run(FILLING, &claim, Some(Shard { index, count: 3 }), &listener, 300).map.unwrap().cells
    };
    let shards = [1, 2, 3].map(shard);
    assert!(shards.iter().all(|cells| !cells.is_empty()));
    for mut cells in [shards.concat(), listener.0.into_inner().unwrap()] {
        cells.sort_by_key(|cell| whole.index_of(cell));
        assert_eq!(cells, whole.cells);
    }
}

#[test]
fn a_map_without_time_says_so() {
    let outcome =
        run(FILLING, &format!("Tank(inflow, leak) always level < 1.04 {GRID}"), None, &(), 0);
    assert_eq!(outcome.map.unwrap().count(CellVerdict::Unknown), 30);
    assert!(outcome.reason.unwrap().contains("time ran out"));
}

#[test]
fn corners_that_agree_decide_nothing() {
    let source = "automaton A(p) { output x: real = 0; flow der(x) == 1 - (p - 1.5)^2 - x; }";
    let map = map(source, "A(p) always x < 0.9 for p in [0, 4] split 4");
    let (holds, mixed) = (CellVerdict::Holds, CellVerdict::Mixed);
    assert_eq!(Vec::from_iter(map.cells.iter().map(|it| it.verdict)), [holds, mixed, holds, holds]);
}

#[test]
fn a_dominated_side_is_followed_to_its_very_peak() {
    // The arc peaks at 100.5, after a time of 1.414.
    let source = "automaton Level(top) { output x: real in [100, top]; flow der(x) == 0; }
      automaton Arc { output x: real = 100; var v: real = 1;
        flow der(x) == v / sqrt(2), der(v) == -1 / sqrt(2); inv x >= 100; }";
    let map = map(source, "Level(top) dominates Arc on x for top in [100.485, 100.515] split 3");
    assert_matches(&map, |point| 100.5 - point[0]);
}
