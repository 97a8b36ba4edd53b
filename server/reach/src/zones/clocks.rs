//! Reads the automaton as a timed automaton.
//!
//! Each axis becomes a clock that counts ticks. An axis whose rate varies within positive bounds
//! may be below a number if it would be at its least rate, and above it if it would be at its
//! greatest. That adds runs, so a path to the goal has to be replayed.

use std::rc::Rc;

use hybrid_logic::{Constraint, Linear, Rational, Term, Var};
use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;

use super::tuning::MAX_CASES;
use super::zone::{Bound, Test};
use crate::automaton::{Automaton, Condition, Halt, Result};

/// With the limit on the number of zones, this keeps all sums of bounds within a word.
const MAX_TICKS: i64 = 1 << 34;

/// Conjunctions, of which one must hold.
pub(super) type Cases = Vec<Vec<Test>>;

pub(super) struct TimedLocation {
    pub invariant: Cases,
    pub goal: Cases,
    /// What holds as a delay begins, and as it ends. `None` if time cannot pass.
    pub delay: Option<(Vec<Test>, Cases)>,
    pub edges: Vec<Edge>,
}

pub(super) struct Edge {
    pub step: usize,
    pub guard: Cases,
    pub resets: Vec<(usize, i64)>,
    pub target: usize,
}

pub(super) struct Clocks {
    ticks_per_unit: Rational,
    /// For each axis, its least and greatest rate so far. Until one is seen, both are taken as 1.
    rates: Vec<Option<[Rational; 2]>>,
    tests: FxHashMap<Constraint, Rc<[Test]>>,
}

impl Clocks {
    pub fn new(axes: usize) -> Self {
        Self { ticks_per_unit: Rational::ONE, rates: vec![None; axes], tests: FxHashMap::default() }
    }

    pub fn location(&mut self, automaton: &mut Automaton, id: usize) -> Result<TimedLocation> {
        let (location, behaviour) = (automaton.location(id)?, automaton.behaviour(id)?);
        let cells = behaviour.delay.as_ref().map(|delay| (&delay.cells[..], &delay.ending));
        let delay = match cells {
            _ if !behaviour.hazards.is_empty() => return Err(Halt::Failed),
            None | Some(([], _)) => None,
            Some(([cell], ending)) => {
                for axis in (0..self.rates.len()).filter(|axis| !location.idle.contains(axis)) {
                    let least = |form: Linear<usize>| cell.motion.rates().infimum(&form);
                    let range = least(Linear::unknown(axis)).zip(least(-&Linear::unknown(axis)));
                    let (least, most) =
                        range.filter(|it| it.0.is_positive()).ok_or(Halt::Failed)?;
                    self.note_rates(axis, [least, -most])?;
                }
                let closure = self.all(&cell.closure)?;
                let mut ends = self.cases(ending)?;
                ends.iter_mut().for_each(|end| end.extend(&closure));
                Some((self.all(&cell.inside)?, ends))
            }
            Some(_) => return Err(Halt::Failed),
        };
        let mut edges = Vec::new();
        for edge in &behaviour.edges {
            let constants = edge.update.constants().ok_or(Halt::Failed)?;
            let resets = constants.into_iter().map(|(axis, value)| self.reset(axis, value));
            let (resets, guard) = (resets.try_collect()?, self.cases(&edge.guard)?);
            edges.push(Edge { step: edge.step, guard, resets, target: edge.target });
        }
        let (invariant, goal) = (self.cases(&location.invariant)?, self.cases(&behaviour.goal.1)?);
        Ok(TimedLocation { invariant, goal, delay, edges })
    }

    /// A start must keep each axis that matters from being negative, and a drifting one at zero.
    pub fn start(&mut self, states: &Condition, idle: &[usize]) -> Result<Cases> {
        let tests = self.all(&states.state)?;
        for axis in (0..self.rates.len()).filter(|axis| !idle.contains(axis)) {
            let is_floor = |it: &Test| it.other == axis + 1 && it.bound.limit() <= 0;
            let is_zero = |it: &Test| it.clock == axis + 1 && it.bound.limit() <= 0;
            if !tests.iter().any(is_floor) || (self.drifts(axis) && !tests.iter().any(is_zero)) {
                return Err(Halt::Failed);
            }
        }
        // What is idle may start anywhere, and so also where a clock cannot.
        let mut cases = self.cases(states)?;
        let matters = |test: &Test| !idle.contains(&(test.clock + test.other).wrapping_sub(1));
        cases.iter_mut().for_each(|case| case.retain(matters));
        Ok(cases)
    }

    /// The clock of an axis, as a term in its variable. It is only a guess if the axis drifts.
    pub fn in_ticks(&self, axis: usize, var: Var) -> Term {
        Term::from(&self.ticks_per_unit / &self.rates(axis)[0]) * Term::from(var)
    }

    fn rates(&self, axis: usize) -> [Rational; 2] {
        self.rates[axis].clone().unwrap_or([Rational::ONE; 2])
    }

    fn drifts(&self, axis: usize) -> bool {
        self.rates[axis].as_ref().is_some_and(|[least, most]| least != most)
    }

    fn note_rates(&mut self, axis: usize, [least, most]: [Rational; 2]) -> Result {
        let before = self.rates(axis);
        self.rates[axis] = Some(match self.rates[axis].take() {
            Some([low, high]) => [low.min(least), high.max(most)],
            None => [least, most],
        });
        if self.rates(axis) == before { Ok(()) } else { Err(self.rescaled()) }
    }

    fn rescaled(&mut self) -> Halt {
        self.tests.clear();
        Halt::Rescaled
    }

    fn ticks(&mut self, time: Rational) -> Result<i64> {
        let ticks = time * &self.ticks_per_unit;
        if !ticks.is_integer() {
            self.ticks_per_unit *= ticks.denominator();
            return Err(self.rescaled());
        }
        ticks.to_i64().filter(|ticks| ticks.unsigned_abs() < MAX_TICKS as u64).ok_or(Halt::Failed)
    }

    fn reset(&mut self, axis: usize, value: &Rational) -> Result<(usize, i64)> {
        if value.is_negative() || (self.drifts(axis) && !value.is_zero()) {
            return Err(Halt::Failed);
        }
        Ok((axis + 1, self.ticks(value / &self.rates(axis)[0])?))
    }

    fn cases(&mut self, condition: &Condition) -> Result<Cases> {
        let mut cases = vec![self.all(&condition.state)?];
        for options in &condition.choices {
            let options: Vec<Cases> = options.iter().map(|it| self.cases(it)).try_collect()?;
            let pairs = iproduct!(&cases, options.iter().flatten());
            cases = pairs.map(|(case, option)| [&case[..], option].concat()).collect();
            if cases.len() > MAX_CASES {
                return Err(Halt::Failed);
            }
        }
        Ok(cases)
    }

    fn all(&mut self, constraints: &[Constraint]) -> Result<Vec<Test>> {
        let mut all = Vec::new();
        for constraint in constraints {
            if !self.tests.contains_key(constraint) {
                let tests = constraint.halves().iter().map(|half| self.test(half)).try_collect()?;
                self.tests.insert(constraint.clone(), tests);
            }
            all.extend(&*self.tests[constraint]);
        }
        Ok(all)
    }

    fn test(&mut self, half: &Constraint) -> Result<Test> {
        let form = half.form();
        let (clock, other, limit) = match form.terms() {
            [] => (0, 0, form.constant.sign() as i64),
            [(axis, factor)] => {
                let ([least, most], room) = (self.rates(*axis), &form.constant / factor.abs());
                match factor.is_negative() {
                    true => (axis + 1, 0, self.ticks(room / least)?),
                    false => (0, axis + 1, self.ticks(room / most)?),
                }
            }
            _ => return Err(Halt::Failed),
        };
        Ok(Test { clock, other, bound: Bound::new(limit, half.is_strict()) })
    }
}
