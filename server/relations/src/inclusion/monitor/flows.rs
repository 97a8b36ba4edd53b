//! How the threads follow a flow.
//!
//! At any instant the monitor may drop the threads that cannot flow on, or one whose rates the
//! design then breaks, and must let time pass before anything else. Not doing so only helps the
//! specification, so the monitor fails on some run exactly if the threads cannot follow.

use hybrid_core::{Flow, Stay, Step, Unsupported};
use hybrid_logic::{Expr, Formula, FormulaKind, Relation, Term, Var};

use super::course::{Course, is_rate};
use super::{Monitor, Phase, State, Thread, is_own, timer, total_time};
use crate::inclusion::instant::{Cursor, Instant, is_choice};
use crate::inclusion::lasting::{Certainty, lasts, on_comparisons};

/// The rate of a variable of the monitor, unless it is loose.
pub(super) fn known_rate(flow: &Flow) -> impl Fn(Var) -> Option<Term> {
    |var| Some(flow.rate_of(var)).filter(|rate| !rate.mentions_any(is_rate))
}

impl Monitor {
    /// The monitor's flow. Adds the steps that drop threads.
    pub(super) fn follow_flow(
        &self,
        state: &State,
        stay: &Stay,
        steps: &mut Vec<Step>,
    ) -> Result<Option<Flow>, Unsupported> {
        let Some(motion) = &stay.flow else { return Ok(None) };
        let courses = state.threads.iter().map(|thread| self.demands(thread, stay, motion));
        let courses = courses.collect::<Result<Vec<_>, _>>()?;
        let mut flow = motion.clone();
        state
            .threads
            .iter()
            .zip(&courses)
            .for_each(|(thread, course)| carry(thread, course, &mut flow));
        flow.rates.extend(self.settings.is_timed.then(|| (total_time(), Term::one())));
        if state.phase == Phase::Reviewed {
            self.depart(state, stay, &flow, true.into(), steps)?;
            return Ok(None);
        }
        let pause = self.pause(state, stay, &flow, &courses)?;
        let now = Term::from(timer());
        if let Phase::Leaving(rates) = &state.phase {
            flow.rates.push((timer(), Term::one()));
            flow.constraint = &flow.constraint & rates;
            flow.before_end = &flow.before_end & (!pause | now.at_most(&Term::zero()));
            self.arrive(state, stay, &courses, steps)?;
            return Ok(Some(flow));
        }
        let instant = self.instant(&stay.invariant & design_lasts(stay) & &motion.constraint);
        let mut reasons = vec![pause.clone()];
        let here = Step::silent(state.design.clone(), true.into());
        for (index, course) in courses.iter().enumerate() {
            let all = &course.closed & &course.open;
            self.watch(
                &instant,
                (&all & Formula::all(course.on_rates.clone())).hazards(),
                &here,
                &[],
                steps,
            );
            reasons.push(!lasts(&all, &known_rate(&flow), Certainty::Possibly));
            reasons.push(may_fail_at_the_end(&course.closed, &flow, &instant).into());
            let mut others = state.threads.clone();
            others.remove(index);
            for rates in
                course.on_rates.iter().flat_map(breaches).filter(|rates| instant.may_hold(rates))
            {
                let target = State {
                    threads: others.clone(),
                    phase: Phase::Leaving(rates),
                    ..state.clone()
                };
                steps.push(Step::silent(self.control(target), !&pause));
            }
        }
        reasons.retain(|reason| instant.may_hold(reason));
        if !reasons.is_empty() {
            self.depart(state, stay, &flow, Formula::any(reasons), steps)?;
        }
        flow.before_end = &flow.before_end & !pause;
        Ok(Some(flow))
    }

    /// The course of a thread, without what every flow of the design meets.
    fn demands(&self, thread: &Thread, stay: &Stay, motion: &Flow) -> Result<Course, Unsupported> {
        let unmet = |demand: &Formula, given: Formula| {
            let instant = self.instant(given);
            Formula::all(
                demand
                    .conjuncts()
                    .iter()
                    .filter(|it| it.is_partial() || instant.may_hold(&!*it))
                    .cloned(),
            )
        };
        let (course, closed) =
            (self.course(thread, stay, motion)?, &stay.invariant & &motion.throughout);
        let open = unmet(&course.open, &closed & &motion.before_end);
        Ok(Course { closed: unmet(&course.closed, closed), open, ..course })
    }

    /// The steps to those threads that can flow on, after any unseen steps.
    fn depart(
        &self,
        state: &State,
        stay: &Stay,
        flow: &Flow,
        guard: Formula,
        steps: &mut Vec<Step>,
    ) -> Result<(), Unsupported> {
        let guard = design_lasts(stay) & guard;
        let (instant, view) = (self.instant(&stay.invariant & &guard), self.view(stay));
        let mut cursors =
            Vec::from_iter(state.threads.iter().map(|thread| self.cursor(thread, &view)));
        if state.phase == Phase::Running && !self.close(&instant, &mut cursors, &view)? {
            return Ok(());
        }

        for (cursor, thread) in cursors.iter_mut().zip(&state.threads) {
            let Some(motion) = &stay.flow else { continue };
            let course = self.demands(thread, stay, motion)?;
            cursor.condition = &cursor.condition
                & lasts(&(course.closed & course.open), &known_rate(flow), Certainty::Possibly);
        }
        for cursor in cursors.iter_mut().skip(state.threads.len()) {
            cursor.condition = &cursor.condition & self.may_flow(cursor)?;
        }
        let step = Step::silent(state.design.clone(), guard);
        let has_grown = cursors.len() > state.threads.len();
        let phase = if has_grown { Phase::Reviewed } else { Phase::Leaving(true.into()) };
        self.split(&instant, &step, cursors, &state.threads, &phase, steps)
    }

    /// Holds at least where the specification lets time pass.
    fn may_flow(&self, cursor: &Cursor) -> Result<Formula, Unsupported> {
        let stay = self.sides.specification.stay(&cursor.control)?;
        let Some(flow) = &stay.flow else { return Ok(false.into()) };
        let all = &stay.invariant & &flow.throughout & &flow.before_end;
        Ok(lasts(&all, &known_rate(flow), Certainty::Possibly).substitute(&cursor.values))
    }

    /// The steps that end [`Phase::Leaving`], and drop the threads that fail at this instant.
    fn arrive(
        &self,
        state: &State,
        stay: &Stay,
        courses: &[Course],
        steps: &mut Vec<Step>,
    ) -> Result<(), Unsupported> {
        let (view, now) = (self.view(stay), Term::from(timer()));
        let cursors = state.threads.iter().zip(courses).map(|(thread, course)| {
            let mut cursor = self.cursor(thread, &view);
            cursor.condition = &cursor.condition & &course.closed;
            cursor
        });
        let assignments = vec![(timer(), Expr::from(Term::zero()))];
        let step =
            Step { assignments, ..Step::silent(state.design.clone(), now.above(&Term::zero())) };
        let throughout = stay.flow.iter().map(|flow| flow.throughout.clone());
        let instant = self.instant(&stay.invariant & Formula::all(throughout));
        self.split(&instant, &step, cursors.collect(), &state.threads, &Phase::Running, steps)
    }
}

/// Holds at least where time can pass in the design.
fn design_lasts(stay: &Stay) -> Formula {
    let Some(flow) = &stay.flow else { return false.into() };
    lasts(
        &(&stay.invariant & &flow.throughout & &flow.before_end),
        &known_rate(flow),
        Certainty::Possibly,
    )
}

/// Gives the thread's registers their rates.
fn carry(thread: &Thread, course: &Course, flow: &mut Flow) {
    for (var, home) in &thread.values {
        let register = home.as_term().and_then(Term::as_variable).filter(|it| is_own(&it.name));
        match register.zip(course.rates.get(var)) {
            Some((register, rate)) if rate.mentions_any(is_rate) => {
                flow.loose.push(register);
                flow.constraint = &flow.constraint & Term::from(register.rate()).equals(rate);
            }
            Some((register, rate)) if !rate.is_zero() => flow.rates.push((register, rate.clone())),
            _ => {}
        }
    }
}

/// Whether a condition may hold all along a flow of the design, but for its last instant.
fn may_fail_at_the_end(condition: &Formula, flow: &Flow, instant: &Instant) -> bool {
    let moves = |var: Var| is_choice(var) || !flow.rate_of(var).is_zero();
    let mut is_open = false;
    on_comparisons(condition, &mut |gap, relation| {
        is_open |= gap.mentions_any(moves)
            && matches!(relation, Relation::Lt | Relation::Gt | Relation::Ne);
        Formula::compare(gap, relation, Term::zero())
    });
    is_open && Instant { given: true.into(), ..*instant }.may_hold(&!condition)
}

/// The ways to break a demand on rates. Each is convex if the demand is a linear comparison.
fn breaches(demand: &Formula) -> Vec<Formula> {
    match demand.kind() {
        FormulaKind::Compare(left, Relation::Eq, right) => {
            vec![left.above(right), left.below(right)]
        }
        _ => vec![!demand],
    }
}
