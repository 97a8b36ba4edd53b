//! Notices when steps pile up before some instant.

use super::Stop;
use crate::tuning::{CHATTER, INSTANT, MOST_AT_ONCE, MOST_FORCED};

#[derive(Default)]
pub struct ZenoDetector {
    /// How many steps were taken since time last passed.
    pub at_once: usize,
    /// How many of the last ones were the only way on.
    forced: usize,
    chatters: usize,
    last: f64,
    /// The latest pauses between steps, the last one first.
    pauses: [f64; 8],
}

impl ZenoDetector {
    /// Notes a step, and stops a run that seems never to get beyond this time.
    pub fn step(&mut self, time: f64, is_forced: bool) -> Option<Stop> {
        let pause = time - self.last;
        if pause > INSTANT * time {
            (self.at_once, self.forced, self.last) = (0, 0, time);
            self.pauses.rotate_right(1);
            self.pauses[0] = pause;
        } else {
            self.at_once += 1;
            self.forced = if is_forced { self.forced + 1 } else { 0 };
        }
        let piles_up = self.forced > MOST_FORCED && self.is_converging();
        (piles_up || self.at_once > MOST_AT_ONCE).then_some(Stop::Zeno)
    }

    /// Likewise, for a flow that ends because its rates switch.
    pub fn switch(&mut self, time: f64, duration: f64) -> Option<Stop> {
        self.chatters = if duration <= CHATTER * time { self.chatters + 1 } else { 0 };
        (self.chatters > MOST_FORCED).then_some(Stop::Zeno)
    }

    /// Whether the pauses keep shrinking, and have become too short to tell apart from none.
    pub fn is_converging(&self) -> bool {
        let [latest, earlier] =
            [&self.pauses[..4], &self.pauses[4..]].map(|it| it.iter().sum::<f64>());
        latest < earlier && self.pauses[0] < 1e-5 * self.last
    }
}
