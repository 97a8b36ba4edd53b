//! Why an exploration proved nothing, and which symbol is most to blame.

use hybrid_core::Unsupported;
use hybrid_logic::{Interval, Term, Var};
use hybrid_numerics::{Set, TaylorModel};
use hybrid_witness::run::show_estimate;
use itertools::Itertools;

use super::atlas::time;
use super::location::Location;
use super::piece::Piece;

#[derive(Clone, Debug)]
pub(super) enum Cause {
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
pub(super) struct Failure {
    pub cause: Cause,
    /// Where it happened, as a phrase that begins with a space.
    pub site: String,
    /// Whether a real run seems to fail too, so that no accuracy would help.
    pub seems_real: bool,
    /// For each symbol, how much its bisection is likely to help.
    pub blame: Vec<f64>,
    /// The variables that the symbols stand for, if no cell lay on the way.
    pub symbols: Option<std::sync::Arc<[Var]>>,
}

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

impl Failure {
    /// `ranges` encloses the parameters and the states. `limits` describe what was met.
    pub fn at(cause: Cause, piece: &Piece, ranges: &[Interval], limits: &[TaylorModel]) -> Self {
        let is_met = matches!(cause, Cause::Goal | Cause::Undefined(_));
        Self {
            site: site(&piece.place, ranges),
            seems_real: is_met && piece.history.is_faithful && is_surely_met(piece, limits),
            blame: blame(piece, limits),
            symbols: piece.history.symbols.clone(),
            cause,
        }
    }

    /// The most blamed of these symbols.
    pub fn culprit(&self, symbols: std::ops::Range<usize>) -> Option<usize> {
        let blamed =
            symbols.filter(|&symbol| self.blame.get(symbol).is_some_and(|&blame| blame > 0.0));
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

fn site(place: &Location, ranges: &[Interval]) -> String {
    const MOST_SHOWN: usize = 6;
    let short = |end: f64| show_estimate(format!("{end:.3e}").parse().unwrap_or(end));
    let states = place.states().iter().zip(&ranges[place.atoms.signature.parameters.len()..]);
    let mut shown =
        states.sorted_by_key(|(var, _)| **var != time()).take(MOST_SHOWN).map(|(var, range)| {
            let name = if *var == time() { "the time" } else { var.name.as_str() };
            match (short(range.lo()), short(range.hi())) {
                (lo, hi) if lo == hi => format!("{name} is {lo}"),
                (lo, hi) => format!("{name} is in [{lo}, {hi}]"),
            }
        });
    let lead = if place.states().is_empty() { "" } else { ", where " };
    format!("{}{lead}{}", place.description, shown.join(", "))
}

/// Whether some likely point meets all the limits, by more than their errors.
fn is_surely_met(piece: &Piece, limits: &[TaylorModel]) -> bool {
    let axes = piece.set.space().symbols() + 1;
    let corner =
        |limit: &TaylorModel| Vec::from_iter((0..axes).map(|axis| -limit.slope(axis).signum()));
    let at_times = |point: Vec<f64>| {
        (-8..=8).map(move |eighths| [&point[..axes - 1], &[f64::from(eighths) / 8.0]].concat())
    };
    let mut points = limits.iter().map(corner).chain([vec![0.0; axes]]).flat_map(at_times);
    points.any(|point| limits.iter().all(|limit| limit.estimate(&point) + limit.error() < 0.0))
}

/// Mostly, the share of the rates' error that goes when a symbol is halved, where that error was
/// worst. Where there is none, the share of the limits and the states that the symbol explains.
fn blame(piece: &Piece, limits: &[TaylorModel]) -> Vec<f64> {
    let mut blame = vec![0.0; piece.set.space().symbols()];
    let models = Vec::from_iter(limits.iter().chain(piece.set.polynomials()));
    for model in &models {
        let (extent, bends) = (model.range().width() * models.len() as f64, model.bends());
        for (symbol, blame) in blame.iter_mut().enumerate().filter(|_| extent.is_normal()) {
            *blame += 0.05 * (model.slope(symbol).abs() + bends[symbol]) / extent;
        }
    }
    if let Some((_, place, set)) = &piece.history.roughest {
        let scales = Vec::from_iter(
            set.bounds().iter().map(|bounds| bounds.width() + 1e-3 * bounds.magnitude() + 1e-12),
        );
        let error = |set: &Set| {
            place
                .field()
                .rate_errors(set)
                .iter()
                .zip(&scales)
                .map(|(error, scale)| error / scale)
                .sum::<f64>()
        };
        let whole = error(set);
        for (symbol, blame) in
            blame.iter_mut().enumerate().filter(|_| whole > 1e-9 && whole.is_finite())
        {
            let halves = <[_; 2]>::from(Interval::UNIT.bisect())
                .map(|half| error(&set.restricted(symbol, half)));
            *blame += (1.0 - 0.5 * (halves[0] + halves[1]) / whole).max(0.0);
        }
    }
    blame
}
