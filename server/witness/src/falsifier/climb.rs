//! Local search over a run's choices.
//!
//! Most margins are greatest where each choice is at an end of its range, so single choices are
//! first flipped. Those that matter are then tuned together by Nelder and Mead's method, which can
//! follow the ridge that leads into a narrow goal.

use itertools::Itertools;

use super::Falsifier;
use crate::CertifiedRun;
use crate::floats::rounded;
use crate::simulation::{Kind, Site, Stop, Task, Trial};
use crate::tuning::{LONGEST_RUN, MOST_TUNED};

impl Falsifier<'_> {
    pub(super) fn climb(&mut self, start: Trial) -> Trial {
        let mut best = self.prolong(start);
        if knobs(&best).iter().filter(|(site, _)| site.kind == Kind::Signal).count() > 8 {
            best = self.tune(best, &[Site::pace()], 0.05);
            best = self.prolong(best);
        }
        let reserve = self.fuel / 3;
        self.fuel -= reserve;
        let (best, mut effects) = self.flip(best);
        self.fuel += reserve;
        effects.sort_by(|left, right| right.1.total_cmp(&left.1));
        let knobs = effects.into_iter().map(|it| it.0).unique().take(MOST_TUNED).collect_vec();
        [0.2, 0.02].into_iter().fold(best, |best, size| self.tune(best, &knobs, size))
    }

    /// Lets a run go on that was still gaining when its work ran out. That costs no fuel.
    fn prolong(&mut self, mut best: Trial) -> Trial {
        let fuel = self.fuel;
        let gains = |it: &Trial| it.best.score.is_some() && it.best.time >= 0.7 * it.duration;
        while best.stop == Stop::Interrupted && gains(&best) && best.task.work < LONGEST_RUN {
            let task = Task { work: 3 * best.task.work, until: f64::INFINITY, ..best.task };
            let bar = (best.holds(), best.margin() + 1e-3 * best.margin().abs());
            match self.run(best.choices.clone(), task) {
                Some(longer) if longer.score() > bar => best = longer,
                _ => break,
            }
        }
        self.fuel = fuel.max(30 * best.work);
        best
    }

    /// The best run that this much effort finds, from 1.
    pub fn best(&mut self, task: Task, effort: usize) -> Option<Trial> {
        self.refuel(3 * effort * effort);
        let start = self.sample(8 * effort, task)?;
        Some(self.climb(start))
    }

    /// A certified run, if one of so many new ones meets the goal, with a few choices flipped.
    pub fn quick_witness(&mut self, count: usize, work: usize) -> Option<CertifiedRun> {
        let best = self.sample(count, Task::meet(work))?;
        let (best, _) = self.flip(best);
        self.witness(&best)
    }

    /// Also gives the graded choices that made a difference, and how much.
    pub(super) fn flip(&mut self, mut best: Trial) -> (Trial, Vec<(Site, f64)>) {
        let mut effects = Vec::new();
        for _ in 0..8 {
            let before = best.score();
            for (site, answer) in knobs(&best) {
                let values: &[f64] = match site.kind {
                    Kind::Value | Kind::Wait | Kind::Signal | Kind::Pass => &[0.0, 1.0],
                    Kind::Branch => &[0.0, 1.0, 0.4, 0.6],
                    Kind::Pace => &[0.1, 0.5, 0.9],
                };
                for &value in values.iter().filter(|&&value| value != answer) {
                    if self.is_spent() || best.is_done() {
                        return (best, effects);
                    }
                    let Some(other) = self.vary(&best, &[(site, value)]) else { continue };
                    let effect = (other.margin() - best.margin()).abs();
                    let is_graded = !matches!(site.kind, Kind::Branch | Kind::Pass);
                    effects.extend(
                        (is_graded && effect > self.noise(&best)).then_some((site, effect)),
                    );
                    if other.score() > (best.holds(), best.margin() + self.noise(&best)) {
                        best = other;
                        break;
                    }
                }
            }
            if best.score() <= before {
                break;
            }
        }
        (best, effects)
    }

    fn noise(&self, trial: &Trial) -> f64 {
        let noise = self.simulator.tolerance * (1e-3 + trial.margin().abs());
        if noise.is_finite() { noise } else { 0.0 }
    }

    /// What comes long after the best point is not simulated again.
    fn vary(&mut self, from: &Trial, changes: &[(Site, f64)]) -> Option<Trial> {
        let mut choices = from.choices.clone();
        choices.set.extend(changes.iter().copied());
        let (time, is_long) = (from.best.time, from.work > 60 || from.task.until.is_finite());
        let until = if time > 0.0 && is_long { rounded(1.6 * time, 2) } else { from.task.until };
        self.run(choices, Task { until, ..from.task })
    }

    fn tune(&mut self, mut best: Trial, knobs: &[Site], size: f64) -> Trial {
        let origin = knobs.iter().map(|&site| answer_of(&best, site)).collect_vec();
        let mut simplex = vec![(best.margin(), origin.clone())];
        let mut evaluate = |point: Vec<f64>| {
            if self.is_spent() || best.is_done() {
                return None;
            }
            let changes =
                knobs.iter().zip(&point).map(|(&site, value)| (site, value.clamp(0.0, 1.0)));
            let other = self.vary(&best, &changes.collect_vec());
            // Outside the box the margin would be flat, and the simplex would drift off.
            let outside: f64 = point.iter().map(|it| (it - it.clamp(0.0, 1.0)).abs()).sum();
            let margin = other.as_ref().map_or(f64::NEG_INFINITY, Trial::margin);
            if let Some(other) = other.filter(|it| it.score() > best.score()) {
                best = other;
            }
            Some((if outside > 0.0 { margin - outside * margin.abs() } else { margin }, point))
        };
        for axis in 0..knobs.len() {
            let mut point = origin.clone();
            point[axis] += if point[axis] > 0.5 { -size } else { size };
            simplex.extend(evaluate(point));
        }
        for _ in 0..80 * knobs.len() {
            if simplex.len() <= knobs.len() || improve(&mut simplex, &mut evaluate).is_none() {
                break;
            }
        }
        best
    }
}

type Vertex = (f64, Vec<f64>);

/// One move of the simplex. `None` when there is nothing more to gain.
fn improve(
    simplex: &mut [Vertex],
    evaluate: &mut dyn FnMut(Vec<f64>) -> Option<Vertex>,
) -> Option<()> {
    simplex.sort_by(|left, right| right.0.total_cmp(&left.0));
    let (worst, others) = simplex.split_last_mut()?;
    let (best, second_worst) = (others[0].0, others[others.len() - 1].0);
    if best - worst.0 <= 1e-3 * best.abs() || !best.is_finite() {
        return None;
    }
    let centre = (0..worst.1.len())
        .map(|axis| others.iter().map(|it| it.1[axis]).sum::<f64>() / others.len() as f64)
        .collect_vec();
    let between = |from: &[f64], to: &[f64], share: f64| {
        from.iter().zip(to).map(|(a, b)| a + share * (b - a)).collect_vec()
    };
    let reflected = evaluate(between(&centre, &worst.1, -1.0))?;
    if reflected.0 > best {
        let expanded = evaluate(between(&centre, &worst.1, -2.0))?;
        *worst = if expanded.0 > reflected.0 { expanded } else { reflected };
    } else if reflected.0 > second_worst {
        *worst = reflected;
    } else {
        let contracted =
            evaluate(between(&centre, &worst.1, if reflected.0 > worst.0 { -0.5 } else { 0.5 }))?;
        if contracted.0 > worst.0.max(reflected.0) {
            *worst = contracted;
        } else {
            for index in 1..simplex.len() {
                simplex[index] = evaluate(between(&simplex[0].1, &simplex[index].1, 0.5))?;
            }
        }
    }
    Some(())
}

/// The choices that came up before the best point, with their answers. Those that stand for a
/// recurring question as a whole come first.
fn knobs(trial: &Trial) -> Vec<(Site, f64)> {
    let count = if trial.best.time > 0.0 { trial.best.asked } else { trial.asked.len() };
    let asked = trial.asked[..count].iter().copied().unique_by(|(site, _)| *site).collect_vec();
    let habits = asked.iter().map(|(site, _)| site.habit()).duplicates();
    let habits = habits.map(|habit| (habit, trial.choices.given(habit).unwrap_or(f64::NAN)));
    let is_timed = |kind| matches!(kind, Kind::Signal | Kind::Wait | Kind::Pass);
    let is_paced = asked.iter().any(|(site, _)| is_timed(site.kind));
    habits.chain(asked.iter().copied().filter(|it| is_paced || it.0.kind != Kind::Pace)).collect()
}

fn answer_of(trial: &Trial, knob: Site) -> f64 {
    let asked = trial.asked.iter().find(|(site, _)| *site == knob || site.habit() == knob);
    trial.choices.given(knob).or(asked.map(|(_, answer)| *answer)).unwrap_or(0.5)
}
