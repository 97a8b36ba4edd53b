//! The answers to a run's open questions: numbers from 0 to 1 that follow from a seed, unless set.
//!
//! A question has an address that does not depend on the other answers, so that a search can change
//! one answer and leave the rest.

use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Kind {
    /// A first value, or one that a step chooses.
    Value,
    /// Which start or step.
    Branch,
    /// Where in its window a step is taken.
    Wait,
    /// A loose rate, or the value of a free input.
    Signal,
    /// How often signals change, and how long a step may wait.
    Pace,
    /// Whether to let a chance go by.
    Pass,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Site {
    pub kind: Kind,
    pub subject: u64,
    /// How often it has come up before.
    pub turn: u32,
}

impl Site {
    pub fn new(kind: Kind, subject: impl Hash, turn: u32) -> Self {
        Self { kind, subject: FxBuildHasher.hash_one(subject), turn }
    }

    /// How often signals change.
    pub fn pace() -> Self {
        Self::new(Kind::Pace, "signals", 0)
    }

    /// How long a step that is enabled may wait.
    pub fn patience() -> Self {
        Self::new(Kind::Pace, "steps", 0)
    }

    /// Stands for all turns that have no answer of their own.
    pub fn habit(self) -> Self {
        Self { turn: u32::MAX, ..self }
    }
}

/// How signals change from one stretch of time to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Signal {
    Steady,
    Random,
    Square,
    /// At one extreme while some variable rises, or is positive, and else at the other. This feeds
    /// an oscillation whatever its frequency.
    Resonant {
        cue: usize,
        by_change: bool,
    },
}

/// How a variable that may move at any rate gets to its next value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ramp {
    /// In a step of the environment, where there is one.
    Jump,
    Quick,
    Slow,
}

#[derive(Clone, Debug)]
pub struct Choices {
    seed: u64,
    pub(crate) set: FxHashMap<Site, f64>,
    /// The chance that a value is at an end of its range.
    extremes: f64,
    /// Whether a question gets the same answer each time.
    is_habitual: bool,
    /// A chance goes by if its answer is above this.
    pub(crate) haste: f64,
    /// An input keeps its value in a step if its answer is below this.
    pub(crate) calm: f64,
    /// Whether the integrator takes short steps, which miss no spike in a rate.
    pub(crate) is_wary: bool,
    pub(crate) signal: Signal,
    pub(crate) ramp: Ramp,
}

impl Choices {
    /// For one run that is to be typical.
    pub fn typical(seed: u64) -> Self {
        let set = [(Site::pace(), 0.45), (Site::patience(), 0.45)].into_iter().collect();
        let (signal, ramp, haste, calm) = (Signal::Random, Ramp::Jump, 0.9, 0.8);
        Self {
            seed,
            set,
            extremes: 0.0,
            is_habitual: false,
            haste,
            calm,
            is_wary: true,
            signal,
            ramp,
        }
    }

    /// For one of many runs, of which each has a manner of its own.
    pub fn varied(seed: u64) -> Self {
        let pick = |what: u64, count: u64| (mix(seed, what) % count) as usize;
        let manner = Self {
            set: FxHashMap::default(),
            signal: match pick(1, 8) {
                0..=2 => Signal::Steady,
                3..=4 => Signal::Random,
                5 => Signal::Square,
                kind => Signal::Resonant { cue: pick(2, 1 << 20), by_change: kind == 6 },
            },
            ramp: [Ramp::Jump, Ramp::Jump, Ramp::Quick, Ramp::Slow][pick(3, 4)],
            haste: [0.98, 0.9, 0.5, 0.05][pick(4, 4)],
            calm: [0.995, 0.9, 0.5][pick(7, 3)],
            is_wary: seed > 32 && pick(8, 6) == 0,
            ..Self::typical(0)
        };
        manner.reseeded(seed)
    }

    /// The same answers where they are set, and others elsewhere.
    pub fn reseeded(self, seed: u64) -> Self {
        let extremes = [1.0, 1.0, 0.7, 0.2][(mix(seed, 5) % 4) as usize];
        Self { seed, extremes, is_habitual: mix(seed, 6).is_multiple_of(2), ..self }
    }

    pub(crate) fn answer(&self, site: Site) -> f64 {
        let is_steady = self.signal == Signal::Steady;
        let is_habit = if site.kind == Kind::Signal { is_steady } else { self.is_habitual };
        self.given(site).unwrap_or_else(|| self.drawn(if is_habit { site.habit() } else { site }))
    }

    pub(crate) fn given(&self, site: Site) -> Option<f64> {
        self.set.get(&site).or_else(|| self.set.get(&site.habit())).copied()
    }

    /// From the seed alone. It has few digits, so that traces have too.
    pub(crate) fn drawn(&self, site: Site) -> f64 {
        let bits = mix(self.seed, FxBuildHasher.hash_one(site));
        let chance = (bits >> 40) as f64 / f64::from(1 << 24);
        match site.kind {
            Kind::Value | Kind::Wait | Kind::Signal if chance < self.extremes => (bits & 1) as f64,
            // A run that never waits to the end of a window creeps up to it for ever.
            Kind::Wait if chance > 0.6 && self.extremes == 0.0 => 1.0,
            Kind::Branch => chance,
            _ => (1 + (bits >> 1) % 99) as f64 / 100.0,
        }
    }
}

/// Which of `count` things an answer picks, and the answer that is left within that one.
pub fn share(answer: f64, count: usize) -> (usize, f64) {
    let scaled = answer * count as f64;
    let index = (scaled as usize).min(count.saturating_sub(1));
    (index, scaled - index as f64)
}

/// SplitMix64.
fn mix(seed: u64, what: u64) -> u64 {
    let mut bits = seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        ^ what.wrapping_mul(0xd6e8_feb8_6659_fd93);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}
