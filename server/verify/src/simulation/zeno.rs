//! Notices when steps pile up before some instant.

/// This many steps with no time between them count as endless.
const MOST_AT_ONCE: usize = 20_000;
/// Less time than this, as a share of all that has passed, is none.
const INSTANT: f64 = 1e-9;

#[derive(Default)]
pub(super) struct Rhythm {
    /// How many steps were taken since time last passed.
    pub at_once: usize,
    last: f64,
    /// The latest pauses between steps, the last one first.
    pauses: [f64; 8],
}

impl Rhythm {
    /// Notes a step, and tells whether the run seems never to get beyond this time.
    pub fn step(&mut self, time: f64) -> bool {
        let pause = time - self.last;
        if pause > INSTANT * time {
            (self.at_once, self.last) = (0, time);
            self.pauses.rotate_right(1);
            self.pauses[0] = pause;
        } else {
            self.at_once += 1;
        }
        self.at_once > MOST_AT_ONCE || (self.at_once > 100 && self.is_converging())
    }

    /// Whether the pauses keep shrinking, and have become too short to tell apart from none.
    pub fn is_converging(&self) -> bool {
        let [latest, earlier] =
            [&self.pauses[..4], &self.pauses[4..]].map(|it| it.iter().sum::<f64>());
        latest < earlier && self.pauses[0] < 1e-5 * self.last
    }
}
