//! Notices when steps pile up before some instant.

/// This many steps with no time between them count as endless.
const MOST_AT_ONCE: usize = 20_000;
/// So do this many, if there was no choice and the pauses before them were dying out.
const MOST_FORCED: usize = 20;
/// Less time than this, as a share of all that has passed, is none.
const INSTANT: f64 = 1e-9;
/// A flow between two switches of its rates that is shorter than this share is a chatter.
const CHATTER: f64 = 1e-5;

#[derive(Default)]
pub(super) struct Rhythm {
    /// How many steps were taken since time last passed.
    pub at_once: usize,
    /// How many of the last ones were the only way on.
    forced: usize,
    chatters: usize,
    last: f64,
    /// The latest pauses between steps, the last one first.
    pauses: [f64; 8],
}

impl Rhythm {
    /// Notes a step, and tells whether the run seems never to get beyond this time.
    pub fn step(&mut self, time: f64, is_forced: bool) -> bool {
        let pause = time - self.last;
        if pause > INSTANT * time {
            (self.at_once, self.forced, self.last) = (0, 0, time);
            self.pauses.rotate_right(1);
            self.pauses[0] = pause;
        } else {
            self.at_once += 1;
            self.forced = if is_forced { self.forced + 1 } else { 0 };
        }
        self.at_once > MOST_AT_ONCE || (self.forced > MOST_FORCED && self.is_converging())
    }

    /// Likewise, for a flow that ends because its rates switch.
    pub fn switch(&mut self, time: f64, duration: f64) -> bool {
        self.chatters = if duration <= CHATTER * time { self.chatters + 1 } else { 0 };
        self.chatters > MOST_FORCED
    }

    /// Whether the pauses keep shrinking, and have become too short to tell apart from none.
    pub fn is_converging(&self) -> bool {
        let [latest, earlier] =
            [&self.pauses[..4], &self.pauses[4..]].map(|it| it.iter().sum::<f64>());
        latest < earlier && self.pauses[0] < 1e-5 * self.last
    }
}
