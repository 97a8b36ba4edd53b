//! Proposes the run that some choices make to the replay, one act at a time.

use hybrid_logic::{Budget, Expr, Linear, Rational, Relation, Sort, Substitution, Term, Var};
use hybrid_witness::CertifiedRun;
use hybrid_witness::plan::elapsed;
use hybrid_witness::replay::{AffineFlow, Input, Replayer};

use super::super::bounds::{Bounds, inclusion};
use super::super::explore::Sojourn;
use super::super::initial::InitialBox;
use super::super::location::Location;
use super::super::model::{LinearModel, time};
use super::Choices;

pub(super) struct Proposal<'a> {
    pub model: &'a LinearModel<'a>,
    pub start: &'a InitialBox,
    pub path: &'a [Sojourn],
    /// For each sojourn, the time in which an input goes from one value to the next.
    pub steps: &'a [f64],
}

impl Proposal<'_> {
    /// The error has an estimate of the last state, if the run exists and only misses the goal.
    pub fn replay(&self, choices: &Choices) -> Result<CertifiedRun, Option<Vec<f64>>> {
        let end = self.model.with_budget(|budget| self.follow(choices, budget)).ok_or(None)?;
        let estimates = [end.estimates(&self.coordinates()), vec![1.0]].concat();
        end.finish(self.model.query).map_err(|_| Some(estimates))
    }

    fn follow(&self, choices: &Choices, budget: Budget) -> Option<Replayer<'_>> {
        let (system, control) = (&*self.model.query.system, &self.start.location.key.0);
        let point = self.start.point(self.model, &choices.start)?;
        let values = point.into_iter().map(|(var, value)| (var, value.into())).collect();
        let mut run = Replayer::new(system, control, values, budget).ok()?;
        for (index, sojourn) in self.path.iter().enumerate() {
            if sojourn.exit.progress.is_some() {
                let flow = self.flow(&run, sojourn, self.steps[index], &choices.inputs[index])?;
                if !flow.duration.is_zero() {
                    run = run.flow_affine(&flow, &self.model.exponentials).ok()?;
                }
            }
            let (Some(edge), Some(next)) = (sojourn.exit.edge, self.path.get(index + 1)) else {
                break;
            };
            let edge = &sojourn.location.edges[edge];
            let known = |var: Var| Some(Term::from(run.number(&var.into())?).into());
            let is_real = |var: Var| var.sort == Sort::Real;
            let constraint =
                edge.step.constraint.replace_vars(|it| is_real(it).then(|| known(it))?);
            let value = |(&var, share): (&Var, &f64)| {
                let (form, bounds) = inclusion(var.next(), &constraint).filter(|_| is_real(var))?;
                let wanted = next.location.input(var).and_then(|it| it.bounds.meet(&bounds));
                let offset = Term::from(wanted.unwrap_or(bounds).member_at(*share)?);
                Some((var.next(), Expr::from(form.to_term() + offset)))
            };
            let values = edge.step.chosen.iter().zip(&choices.chosen[index]).map(value);
            let values = values.collect::<Option<Substitution>>()?;
            run = run.step(edge.index, values).ok()?;
        }
        Some(run)
    }

    /// It ends where a form crosses a level, or else at an exact time that suits the clocks.
    fn flow(
        &self,
        run: &Replayer,
        sojourn: &Sojourn,
        step: f64,
        shares: &[Vec<f64>],
    ) -> Option<AffineFlow<'_>> {
        let here = Some(&*sojourn.location).filter(|it| it.is_exact)?;
        let moves = |var| here.rates.contains_key(&var) || here.input(var).is_some();
        let rate = |var| here.rates.get(&var).cloned().unwrap_or_else(Term::zero);
        let (mut times, mut until) = (Bounds::of(Relation::Ge, Rational::ZERO), None);
        for (form, bounds) in &sojourn.exit.case.bounds {
            let form = self.model.form(*form).to_term();
            let (slope, value) = (form.derivative_along(&rate), form.map_vars(replayed));
            if form.mentions_any(|var| here.input(var).is_some()) {
                continue;
            }
            match (run.number(&slope).filter(|_| !slope.mentions_any(moves)), run.number(&value)) {
                (Some(pace), _) if pace.is_zero() => {}
                (Some(pace), Some(start)) => times = times.meet(&bounds.preimage(&pace, &start))?,
                _ => {
                    until = until.or(bounds.point().map(|level| value - Term::from(level.clone())))
                }
            }
        }
        let duration =
            if until.is_some() { 3.0 * sojourn.dwell + 8.0 * step } else { sojourn.dwell };
        let (duration, observed) = (times.member_near(duration)?, &self.model.query.observed);
        let (inputs, coordinates) = (inputs(here, shares)?, self.coordinates());
        Some(AffineFlow { coordinates, inputs, step, duration, until, observed })
    }

    fn coordinates(&self) -> Vec<Var> {
        self.model.coordinates.iter().map(|&var| replayed(var)).collect()
    }
}

/// The replay has its own name for the time.
fn replayed(var: Var) -> Var {
    if var == time() { elapsed() } else { var }
}

/// `shares` has each input's values at the ends of the steps.
fn inputs(here: &Location, shares: &[Vec<f64>]) -> Option<Vec<Input>> {
    let flow = here.stay.flow.as_ref()?;
    let input = |&var: &Var| {
        let own = here.inputs.iter().zip(shares).find(|(input, _)| input.var.now() == var);
        let signal = own.map_or(Vec::new(), |(input, shares)| {
            let (lo, hi) = input.bounds.inner();
            let value = |share: &f64| (0.5 * (lo + hi) + share * 0.5 * (hi - lo)).clamp(lo, hi);
            shares.iter().filter(|_| lo < hi).map(value).collect()
        });
        if own.is_some_and(|(input, _)| input.var == var) {
            return Some(Input { var, rate: None, signal });
        }
        let (form, bounds) = inclusion(var.rate(), &flow.constraint.assign(&here.key.1))?;
        let offset = if signal.is_empty() { bounds.member_at(0.0)? } else { Rational::ZERO };
        Some(Input { var, rate: Some((&form + &Linear::from(offset)).to_term()), signal })
    };
    let is_driven =
        |var: &&Var| here.input(**var).is_some() || flow.constraint.mentions(var.rate());
    flow.loose.iter().filter(is_driven).map(input).collect()
}
