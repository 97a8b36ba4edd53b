//! Why a trial proved nothing, and which symbol is most to blame.

use hybrid_core::Unsupported;
use hybrid_logic::{Interval, Term, Var};
use hybrid_numerics::{Set, TaylorModel};
use hybrid_witness::run::show_estimate;
use itertools::Itertools;

use super::set::halves;
use super::tuning::scale_of;
use super::{Location, State, time};

#[derive(Clone, Debug)]
pub enum Cause {
    /// The enclosure meets the goal.
    Goal,
    Undefined(Term),
    Escape(Var),
    /// No step could be validated.
    Stall,
    /// The allowance of work ran out before a fixpoint.
    Endless,
    Stopped,
    Unsupported(String),
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub cause: Cause,
    /// Where it happened, as a phrase that begins with a space.
    pub site: String,
    /// Whether a real run seems to fail too, so that no accuracy would help.
    pub seems_real: bool,
    /// For each symbol, how much its bisection is likely to help.
    pub blame: Vec<f64>,
    /// The variables that the symbols stand for, if no parallelotope lay on the way.
    pub symbols: Option<std::sync::Arc<[Var]>>,
}

pub type Result<T, E = Failure> = std::result::Result<T, E>;

impl From<Cause> for Failure {
    fn from(cause: Cause) -> Self {
        Self { cause, site: String::new(), seems_real: false, blame: Vec::new(), symbols: None }
    }
}

impl From<Unsupported> for Failure {
    fn from(unsupported: Unsupported) -> Self {
        Cause::Unsupported(unsupported.0).into()
    }
}

impl State {
    pub fn failure(&self, cause: Cause) -> Failure {
        let ranges = Vec::from_iter(self.set.models().iter().map(TaylorModel::range));
        Failure::at(cause, self, &ranges, &[])
    }
}

impl Failure {
    /// `ranges` encloses the parameters and the dimensions. What was met lies within the constraints.
    pub fn at(cause: Cause, state: &State, ranges: &[Interval], met: &[TaylorModel]) -> Self {
        let is_met = matches!(cause, Cause::Goal | Cause::Undefined(_));
        Self {
            site: site(&state.location, &ranges[state.set.parameters().len()..]),
            seems_real: is_met && state.history.is_faithful && is_surely_met(&state.set, met),
            blame: blame(state, met),
            symbols: state.history.symbols.clone(),
            cause,
        }
    }

    /// Whether it only says that the work or the time ran out.
    pub fn ran_out(&self) -> bool {
        matches!(self.cause, Cause::Endless | Cause::Stopped)
    }

    /// The most blamed of these symbols.
    pub fn culprit(&self, symbols: std::ops::Range<usize>) -> Option<usize> {
        let blamed = symbols.filter(|&it| self.blame.get(it).is_some_and(|&blame| blame > 0.0));
        blamed.max_by(|&a, &b| self.blame[a].total_cmp(&self.blame[b]))
    }

    /// Says what failed, where, and what to try.
    pub fn reason(&self, has_horizon: bool) -> String {
        let (site, seems) = (&self.site, if self.seems_real { "seems to be" } else { "may be" });
        let shorter = if has_horizon { "a shorter horizon" } else { "a horizon (`within`)" };
        match &self.cause {
            Cause::Goal if self.seems_real => format!(
                "a run seems to reach the states in question{site}, but none was certified; try a longer time limit"
            ),
            Cause::Goal => format!(
                "the enclosure of the reachable states touches the states in question{site}; try more margin, narrower ranges, {shorter} or a longer time limit"
            ),
            Cause::Undefined(operation) => format!(
                "`{operation}` {seems} undefined{site}; keep its operands in its domain, with an invariant or `max`"
            ),
            Cause::Escape(var) => format!(
                "`{}` may escape to infinity{site}; bound it with an invariant or its initial range, or try {shorter}",
                var.name
            ),
            Cause::Stall => format!(
                "the flow could not be enclosed any further{site}: it may escape to infinity or be singular there; try narrower ranges or {shorter}"
            ),
            Cause::Endless | Cause::Stopped => format!(
                "the reachable states were not all enclosed in time{site}; try {shorter} or a longer time limit"
            ),
            Cause::Unsupported(reason) => reason.clone(),
        }
    }
}

fn site(location: &Location, ranges: &[Interval]) -> String {
    const MOST_SHOWN: usize = 6;
    let short = |end: f64| show_estimate(format!("{end:.3e}").parse().unwrap_or(end));
    // No model can name a variable with `#`: those are a monitor's or an observer's own.
    let dims = location
        .tracked()
        .iter()
        .zip(ranges)
        .filter(|(var, _)| **var == time() || !var.name.as_str().starts_with('#'));
    let dims = dims.sorted_by_key(|(var, _)| **var != time());
    let mut shown = dims.take(MOST_SHOWN).map(|(var, range)| {
        let name = if *var == time() { "the time" } else { var.name.as_str() };
        match (short(range.lo()), short(range.hi())) {
            (lo, hi) if lo == hi => format!("{name} is {lo}"),
            (lo, hi) => format!("{name} is in [{lo}, {hi}]"),
        }
    });
    let lead = if shown.len() == 0 { "" } else { ", where " };
    format!("{}{lead}{}", location.description, shown.join(", "))
}

/// Whether some likely point meets all the constraints, by more than their remainders.
fn is_surely_met(set: &Set, constraints: &[TaylorModel]) -> bool {
    let symbols = set.space().symbols();
    let corner = |it: &TaylorModel| (0..symbols).map(|axis| -it.slope(axis).signum()).collect();
    let points = constraints.iter().map(corner).chain([vec![0.0; symbols]]);
    points.cartesian_product(-8..=8).any(|(mut point, eighths)| {
        point.push(f64::from(eighths) / 8.0);
        constraints.iter().all(|it| it.estimate(&point) + it.error() < 0.0)
    })
}

/// Mostly, the share of the rates' error that goes when a symbol is halved, in the worst step. Where
/// there is no such error, the share of the constraints and the dimensions that the symbol explains.
fn blame(state: &State, constraints: &[TaylorModel]) -> Vec<f64> {
    let mut blame = vec![0.0; state.set.space().symbols()];
    let models = Vec::from_iter(constraints.iter().chain(state.set.polynomials()));
    for model in &models {
        let (extent, bends) = (model.range().width() * models.len() as f64, model.bends());
        for (symbol, blame) in blame.iter_mut().enumerate().filter(|_| extent.is_normal()) {
            *blame += 0.05 * (model.slope(symbol).abs() + bends[symbol]) / extent;
        }
    }
    let Some((_, location, set)) = &state.history.worst_step else { return blame };
    let error = |part: &Set| {
        let errors = location.field().rate_errors(part).into_iter().zip(set.bounds());
        errors.map(|(error, side)| error / scale_of(side)).sum::<f64>()
    };
    let whole = error(set);
    for (symbol, blame) in (0..).zip(&mut blame).filter(|_| whole > 1e-9 && whole.is_finite()) {
        let halves = halves().map(|half| error(&set.restricted(symbol, half))).iter().sum::<f64>();
        *blame += (1.0 - 0.5 * halves / whole).max(0.0);
    }
    blame
}
