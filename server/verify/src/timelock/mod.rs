//! Warnings for a proof that holds, or may hold, because the model cannot go on.
//!
//! A state is time-locked if no run from it lets time grow without bound, or come to the horizon.
//! Three kinds are found: those from which no steps lead to where time passes (`traps`), those that
//! creep up to a strict bound (`creep`), and those with only ever faster steps left (`zeno`).
//! `inputs` asks the first question of each free input that a contract allows, and `environment`
//! looks at the other inputs.
//!
//! The search is short, so silence proves nothing.

mod creep;
mod environment;
mod inputs;
mod operands;
mod passage;
mod search;
mod traps;
mod tuning;
mod zeno;

use std::time::Duration;

use hybrid_core::{Context, Control, Query, Slice, Start};
use hybrid_logic::{Budget, Formula, Rational, is_satisfiable};
use hybrid_model::design::{Check, Claim, Notation, Part};
use hybrid_model::{Code, lower};
use hybrid_protocol::Warning;
use hybrid_reach::Explored;
use hybrid_witness::CertifiedRun;
use hybrid_witness::run::{show_estimate, tell};

use self::passage::{can_flow_freely, obstacle};
use self::search::{Caught, Search};
use self::traps::Traps;
use self::tuning::{EXTENSION_WORK, LEAST_TIME, WORK};

pub(crate) use passage::can_flow;
pub(crate) use traps::way_out;

/// A run to a time-locked state.
struct Lock {
    run: CertifiedRun,
    /// No run from its end gets past this time.
    time: f64,
    cause: String,
}

/// The part whose runs a claim is about. A mode has none of its own: its parent may interrupt it.
fn subject(check: &Check) -> Option<&Part> {
    match &check.claim {
        Claim::Always { system, .. }
        | Claim::Reaches { system, .. }
        | Claim::Satisfies { system, .. }
        | Claim::Refines { design: system, .. }
        | Claim::Dominates { narrow: system, .. }
        | Claim::Bisimilar(system, _) => (system.notation != Notation::Mode).then_some(system),
        Claim::ContractRefines { .. } => None,
    }
}

/// For a check whose proof took this long, and may have posed a query and explored the system.
pub(crate) fn warnings(
    check: &Check,
    posed: Option<Query>,
    explored: Option<Explored>,
    proof: Duration,
    context: &Context,
) -> Vec<Warning> {
    let Some(part) = subject(check) else { return Vec::new() };
    let context = &context.at_most(LEAST_TIME + proof / 4);
    // Time need not go on from the horizon itself.
    let horizon = check.horizon.as_ref().map(|end| end * Rational::new(999_999, 1_000_000));
    let pose = |system| Query {
        system,
        goal: false.into(),
        horizon: horizon.clone(),
        observed: Vec::new(),
    };
    let contract = match &check.claim {
        Claim::Satisfies { contract, .. } => Some(contract),
        _ => None,
    };
    let system = match (&posed, contract) {
        (Some(query), _) => Ok(query.system.clone()),
        _ if operands::is_too_wide(part) => {
            return Vec::from_iter(operands::warning(part, &pose, context));
        }
        (None, Some(contract)) => lower::lower_under(part, contract).map(|(system, _)| system),
        (None, None) => lower::lower(part),
    };
    let Ok(problem) = system.map(pose) else { return Vec::new() };
    let search = Search::new(&problem, context);
    let time_stops = match Slice::of(posed.as_ref().unwrap_or(&problem), &[]) {
        Some(slice) => in_factors(&slice, explored, &search),
        None => find_lock(&search, explored).and_then(|lock| lock.warning(&search)),
    };
    let blocks_inputs = contract.and_then(|contract| {
        inputs::warning(contract, &search).or_else(|| environment::warning(part, contract, &search))
    });
    time_stops.into_iter().chain(blocks_inputs).collect()
}

/// A factor in which time stops does so for the whole, unless another has before.
fn in_factors(slice: &Slice, mut explored: Option<Explored>, whole: &Search) -> Option<Warning> {
    let context = whole.context;
    let pose = |it: &(_, Query)| Query { system: it.1.system.clone(), ..whole.problem.clone() };
    let problems = Vec::from_iter(slice.factors.iter().map(pose));
    let find = |(index, problem)| {
        let search = Search::among(if index == 0 { 1 } else { problems.len() }, problem, context);
        // It is quicker to see that a few controls have no trap than to explore them.
        let explored = match index {
            0 => explored.take(),
            _ => search.has_few_controls().then(Explored::default),
        };
        Some((index, find_lock(&search, explored)?))
    };
    let locks = problems.iter().enumerate().filter_map(find);
    let (index, lock) =
        locks.min_by(|(_, first), (_, second)| first.time.total_cmp(&second.time))?;
    match hybrid_reach::extend(
        slice,
        index,
        &lock.run,
        &context.limited(EXTENSION_WORK * problems.len() as u64),
    ) {
        Ok(run) => Lock { run, ..lock }.warning(whole),
        Err(_) => Lock { cause: format!("in a run of some parts alone, {}", lock.cause), ..lock }
            .warning(&Search::new(&problems[index], context)),
    }
}

impl Lock {
    fn warning(self, search: &Search) -> Option<Warning> {
        let (time, cause) = (rounded(self.time), self.cause);
        let message = format!(
            "time stops at {time}, so the proof says nothing of what would follow: {cause}"
        );
        let trace = tell(&*search.problem.system, &self.run, search.context).ok()?;
        Some(Warning { time: Some(self.time), trace, ..Warning::new(Code::TimeStops, message) })
    }
}

fn find_lock(search: &Search, explored: Option<Explored>) -> Option<Lock> {
    let (system, budget) = (&*search.problem.system, search.context.budget().portion(WORK));
    let goes_on = |control: &Control| {
        let flows = can_flow_freely(&*system.stay(control).ok()?, &budget);
        Some(flows | system.terminal(control).ok()?)
    };
    // Before the first step of a component or an agent, no run has begun.
    let has_begun = |control: &Control| Some(system.stay(control).ok()?.judged.into());
    let mut traps = Traps::new(system, &goes_on, &has_begun, &budget);
    search
        .catch(&mut traps, explored, &|caught| confirm(search, caught, &budget))
        .or_else(|| zeno::lock(search, &budget))
}

/// The trap may be one in which a little time can still pass.
fn confirm(search: &Search, Caught { run, states, .. }: Caught, budget: &Budget) -> Option<Lock> {
    let system = &*search.problem.system;
    let (control, time) = run.last().map(|end| (end.control.clone(), end.time))?;
    let stay = system.stay(&control).ok()?;
    let mut flows = |control: &Control| Some(can_flow(&*system.stay(control).ok()?, budget));
    let way = way_out(system, vec![(control.clone(), states.clone())], &mut flows, budget)?;
    let left = match way {
        None => 0.0,
        Some(_) => {
            let start = Start { control: control.clone(), condition: states.clone() };
            creep::time_left(search, vec![start], time, time.max(1.0))?
        }
    };
    let steps = system.steps(&control).ok()?;
    let mut taken = steps.iter().filter(|step| !step.origins.is_empty()).filter(|step| {
        let lands = system.stay(&step.target).map(|stay| step.after(&stay.invariant));
        let enabled = Formula::all([&states, &step.guard, &step.constraint].map(Formula::clone));
        lands.is_ok_and(|lands| is_satisfiable(&(enabled & lands), budget) != Some(false))
    });
    let (is_urgent, steps) = match taken.next() {
        None => (false, "no step can be taken"),
        Some(first) => (first.urgent || taken.any(|it| it.urgent), "no step helps"),
    };
    let obstacle = match obstacle(&stay, &states, budget) {
        Some(bound) if !is_urgent => {
            format!(
                "`{}` lets it go no further",
                hybrid_core::print::formula(&bound, system.variables())
            )
        }
        _ if is_urgent => "an urgent edge does not let it pass".into(),
        _ => "no flow lets it pass".into(),
    };
    let place = match stay.places.as_slice() {
        [only] => format!(" in {only}"),
        _ => String::new(),
    };
    Some(Lock { run, time: time + left, cause: format!("{obstacle}{place}, and {steps}") })
}

/// Six significant digits, as in the verdict's line.
fn rounded(time: f64) -> String {
    show_estimate(hybrid_witness::rounded(time, 6))
}
