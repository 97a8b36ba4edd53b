//! Validated integration of one flow, for a given time or up to a crossing.

use hybrid_core::Signs;
use hybrid_logic::{Interval, Rational, Term};
use hybrid_numerics::{Field, Regularity, Set, Step, Surface, Tape, TaylorModel};

use super::dynamics::Dynamics;
use super::state::signs_of;
use super::{Flaw, Replayer};
use crate::tuning::{APPROACHES, TAYLOR_STEP_WORK};

/// Every run from the first set exists, and goes through the tubes in order to a state of `end`.
pub struct Flowpipe {
    pub steps: Vec<Step>,
    /// After the steps, the tubes on the way to a crossing.
    pub passage: Vec<Vec<TaylorModel>>,
    pub end: Set,
}

pub struct Integrator<'a> {
    replayer: &'a Replayer<'a>,
    dynamics: &'a Dynamics,
    /// Of the states of the signature.
    rates: Vec<Term>,
    field: Field,
    flowpipe: Flowpipe,
    /// On the length of the next step.
    limit: f64,
}

impl<'a> Integrator<'a> {
    pub fn new(replayer: &'a Replayer<'a>, dynamics: &'a Dynamics) -> Self {
        let state = &replayer.state;
        let rate = |var| dynamics.rates.get(var).cloned().unwrap_or_else(Term::zero);
        let rates = Vec::from_iter(state.signature.states.iter().map(rate));
        let flowpipe = Flowpipe { steps: Vec::new(), passage: Vec::new(), end: state.set.clone() };
        let field = Field::new(&rates, &state.signature);
        Self { replayer, dynamics, rates, field, flowpipe, limit: f64::INFINITY }
    }

    fn step(&self, limit: f64) -> Result<Step, Flaw> {
        let accuracy = self.replayer.state.accuracy;
        self.replayer.charge(TAYLOR_STEP_WORK * (1 + self.rates.len().pow(2) / 32) as u64)?;
        Flaw::unless(self.flowpipe.steps.len() < accuracy.most_steps, "the limit on steps")?;
        let step = self.field.step(&self.flowpipe.end, limit.min(self.limit), accuracy.tolerance);
        Flaw::without(step.ok().filter(|it| it.regularity == Regularity::Continuous), "a flow")
    }

    fn accept(&mut self, step: Step) {
        (self.limit, self.flowpipe.end) = (step.next_limit, step.end.clone());
        self.flowpipe.steps.push(step);
    }

    /// The last step may go on for a rounding error longer.
    pub fn run_for(mut self, duration: &Rational) -> Result<Flowpipe, Flaw> {
        let mut left = Interval::from(duration);
        loop {
            let step = self.step(left.hi())?;
            if step.duration >= left.hi() {
                self.flowpipe.end = if left.is_point() { step.end.clone() } else { step.at(left) };
                self.flowpipe.steps.push(step);
                return Ok(self.flowpipe);
            }
            let step = if step.duration < left.lo() { step } else { self.step(0.5 * left.lo())? };
            left = left - step.duration;
            self.accept(step);
        }
    }

    /// Up to the first zero of `level`, which has the sign `before` until then.
    pub fn run_to(mut self, level: &Term, before: Signs, estimate: f64) -> Result<Flowpipe, Flaw> {
        let state = &self.replayer.state;
        let (signature, accuracy) = (&state.signature, state.accuracy);
        let surface = Flaw::without(Surface::new(&self.rates, level, signature), "a crossing")?;
        let [levels, slopes] =
            [level.clone(), self.dynamics.slope(level)].map(|it| Tape::over(&[it], signature));
        let keeps = |tape: &Tape, tube: &[TaylorModel], sign: Signs| {
            state.enclose_on(tape, tube).is_some_and(|model| keeps_sign(model, sign, 12))
        };
        let (mut done, mut approaches) = (0.0, 0);
        while approaches < APPROACHES {
            // The passage is accurate and cheap if it is short, but it must begin before any run arrives.
            let left = estimate * (1.0 - accuracy.run_up * 0.25f64.powi(approaches)) - done;
            if left > 1e-9 * estimate {
                let step = self.step(left)?;
                if keeps(&levels, &step.tube, before) {
                    done += step.duration;
                    self.accept(step);
                    continue;
                }
                self.limit = 0.4 * step.duration;
            }
            approaches += 1;
            let passage = surface.approach(&self.flowpipe.end, accuracy.tolerance);
            let Some(passage) = passage.filter(|it| it.regularity == Regularity::Continuous) else {
                continue;
            };
            let count = signature.parameters.len() + signature.states.len();
            let tubes =
                Vec::from_iter(passage.steps.iter().map(|step| step.tube[..count].to_vec()));
            if tubes.iter().all(|tube| keeps(&slopes, tube, -before)) {
                return Ok(Flowpipe { passage: tubes, end: passage.end, ..self.flowpipe });
            }
        }
        Flaw::without(None, "a crossing")
    }
}

fn keeps_sign(model: TaylorModel, sign: Signs, depth: u32) -> bool {
    let half = |part| {
        let mut half = model.clone();
        half.restrict(model.space().symbols(), part);
        keeps_sign(half, sign, depth - 1)
    };
    let is_hopeful = depth > 0
        && model.space().symbols() == 0
        && Signs::within(Interval::symmetric(model.error()) + model.centre()) == sign;
    signs_of(&model, 12) == sign || (is_hopeful && halves().into_iter().all(half))
}

/// Of the time axis.
pub fn halves() -> [Interval; 2] {
    let (first, second) = Interval::UNIT.bisect();
    [first, second]
}
