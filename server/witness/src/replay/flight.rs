//! Validated integration of one flow, for a given time or up to a crossing.

use hybrid_core::Context;
use hybrid_logic::{Interval, Rational, Term};
use hybrid_numerics::{Field, Regularity, Set, Step, Surface, Tape, TaylorModel};

use super::dynamics::Dynamics;
use super::state::{State, signs_of};
use super::{Accuracy, Flaw, Signs};

/// How many times a crossing is approached anew, each time with shorter steps.
const APPROACHES: usize = 7;

/// Every run from the set exists, and goes through the tubes in order to a state of `end`.
pub(super) struct Flight {
    pub steps: Vec<Step>,
    /// After the steps, the way to a crossing.
    pub passage: Vec<Vec<TaylorModel>>,
    pub end: Set,
}

pub(super) struct Pilot<'a> {
    state: &'a State,
    dynamics: &'a Dynamics,
    rates: Vec<Term>,
    field: Field,
    accuracy: Accuracy,
    context: &'a Context<'a>,
    flight: Flight,
    limit: f64,
}

impl<'a> Pilot<'a> {
    pub fn new(
        state: &'a State,
        dynamics: &'a Dynamics,
        accuracy: Accuracy,
        context: &'a Context<'a>,
    ) -> Self {
        let rate = |var| dynamics.rates.get(var).cloned().unwrap_or_else(Term::zero);
        let rates = Vec::from_iter(state.signature.states.iter().map(rate));
        let flight = Flight { steps: Vec::new(), passage: Vec::new(), end: state.set.clone() };
        let field = Field::new(&rates, &state.signature);
        Self { state, dynamics, rates, field, accuracy, context, flight, limit: f64::INFINITY }
    }

    fn step(&self, limit: f64) -> Result<Step, Flaw> {
        self.context.charge(2000);
        if self.context.should_stop() || self.flight.steps.len() >= self.accuracy.most_steps {
            return Err(Flaw::new("the flow needs too many steps"));
        }
        let step =
            self.field.step(&self.flight.end, limit.min(self.limit), self.accuracy.tolerance).ok();
        let step = step.filter(|step| step.regularity == Regularity::Continuous);
        step.ok_or_else(|| Flaw::new("the flow is not shown to go on"))
    }

    fn accept(&mut self, step: Step) {
        (self.limit, self.flight.end) = (step.next_limit, step.end.clone());
        self.flight.steps.push(step);
    }

    /// The last step may go on for a rounding error longer.
    pub fn fly_for(mut self, duration: &Rational) -> Result<Flight, Flaw> {
        let mut left = Interval::from(duration);
        loop {
            let step = self.step(left.hi())?;
            if step.duration >= left.hi() {
                self.flight.end = if left.is_point() { step.end.clone() } else { step.at(left) };
                self.flight.steps.push(step);
                return Ok(self.flight);
            }
            let step = if step.duration < left.lo() { step } else { self.step(0.5 * left.lo())? };
            left = left - step.duration;
            self.accept(step);
        }
    }

    /// Up to the first zero of `level`, which has the sign `before` until then.
    pub fn fly_to(mut self, level: &Term, before: Signs, estimate: f64) -> Result<Flight, Flaw> {
        let missed = || Flaw::new("a crossing is not shown to happen");
        let signature = &self.state.signature;
        let surface = Surface::new(&self.rates, level, signature).ok_or_else(missed)?;
        let [levels, slopes] =
            [level.clone(), self.dynamics.slope(level)].map(|it| Tape::over(&[it], signature));
        let keeps = |tape: &Tape, tube: &[TaylorModel], sign: Signs| {
            let enclosed = tape.enclose_defined(self.state.set.space(), tube).pop();
            enclosed.is_some_and(|(model, regularity)| {
                regularity >= Regularity::Defined && keeps_sign(model, sign, 12)
            })
        };
        let (mut flown, mut approaches) = (0.0, 0);
        while approaches < APPROACHES {
            // The passage is accurate and cheap if it is short, but it must begin before any run arrives.
            let left =
                estimate * (1.0 - self.accuracy.run_up * 0.25f64.powi(approaches as i32)) - flown;
            if left > 1e-9 * estimate {
                let step = self.step(left)?;
                if keeps(&levels, &step.tube, before) {
                    flown += step.duration;
                    self.accept(step);
                    continue;
                }
                self.limit = 0.4 * step.duration;
            }
            approaches += 1;
            let passage = surface.approach(&self.flight.end, self.accuracy.tolerance);
            let Some(passage) = passage.filter(|it| it.regularity == Regularity::Continuous) else {
                continue;
            };
            let count = signature.parameters.len() + signature.states.len();
            let tubes =
                Vec::from_iter(passage.steps.iter().map(|step| step.tube[..count].to_vec()));
            if tubes.iter().all(|tube| keeps(&slopes, tube, -before)) {
                return Ok(Flight { passage: tubes, end: passage.end, ..self.flight });
            }
        }
        Err(missed())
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
pub(super) fn halves() -> [Interval; 2] {
    let (first, second) = Interval::UNIT.bisect();
    [first, second]
}
