//! Shows a goal unreachable by an inductive invariant made of the system's own comparisons.
//!
//! Each control starts with every guess that holds when it is first reached, and loses those that a
//! step or its flow does not keep, until nothing changes (Flanagan and Leino's Houdini).
//! Counters and curved flows need no more than this wherever a guard already says what holds.

use hybrid_core::{Context, Control, Flow, Query, System, Unsupported};
use hybrid_logic::{
    Answer, Budget, Expr, Formula, FormulaKind, Function, Rational, Relation, Sort, Term, TermKind,
    Var, Version, entails, is_satisfiable, satisfy,
};
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

const MOST_CONTROLS: usize = 2000;
const MOST_GUESSES: usize = 400;
/// For one question. A guess that needs more is given up.
const WORK: u64 = 300_000;
/// How near to a boundary the rate of approach is examined, and the inverse of how fast it may be.
const MARGIN: i64 = 1000;

pub(super) fn proves(problem: &Query, context: &Context) -> bool {
    let search = Search { problem, context, budget: context.budget() };
    search.run().unwrap_or(false)
}

struct Search<'a> {
    problem: &'a Query,
    context: &'a Context<'a>,
    budget: Budget,
}

impl Search<'_> {
    fn run(&self) -> Result<bool, Unsupported> {
        let system = &*self.problem.system;
        let guesses = guesses(system, self.context)?;
        let mut held = IndexMap::<Control, Vec<Formula>>::new();
        let mut pending = IndexSet::new();
        // Says whether the control has to be looked at again.
        let arrive = |held: &mut IndexMap<_, Vec<_>>,
                      control: &Control,
                      given: &Formula,
                      after: &dyn Fn(&Formula) -> Formula| {
            let (old, stay) = (held.get(control), system.stay(control)?);
            let given = &(given & after(&stay.invariant));
            let mut kept = self.implied(given, old.unwrap_or(&guesses), after);
            if old.is_some_and(|old| old.len() == kept.len()) {
                return Ok(false);
            }
            if let Some(flow) = &stay.flow {
                kept = self.lasting(kept, flow, &stay.invariant);
            }
            held.insert(control.clone(), kept);
            Ok::<_, Unsupported>(true)
        };
        for start in system.starts()? {
            arrive(&mut held, &start.control, &start.condition, &Formula::clone)?;
            pending.insert(start.control);
        }
        while let Some(control) = pending.shift_remove_index(0) {
            let (stay, steps) = (system.stay(&control)?, system.steps(&control)?);
            let here = Formula::all(held[&control].iter().cloned()) & &stay.invariant;
            let hazards =
                stay.hazards().into_iter().chain(steps.iter().flat_map(|it| it.hazards()));
            let faults = hazards.map(|it| it.undefined_when).chain([self.problem.goal_in(&stay)]);
            if self.context.should_stop()
                || held.len() > MOST_CONTROLS
                || faults.into_iter().any(|fault| self.may_hold(&(&here & fault)))
            {
                return Ok(false);
            }
            for step in steps.iter() {
                let given = &here & &step.guard & &step.constraint;
                if self.may_hold(&given)
                    && arrive(&mut held, &step.target, &given, &|it| step.after(it))?
                {
                    pending.insert(step.target.clone());
                }
            }
        }
        Ok(true)
    }

    fn may_hold(&self, formula: &Formula) -> bool {
        is_satisfiable(formula, &self.budget.portion(10 * WORK)) != Some(false)
    }

    fn entails(&self, given: &Formula, goal: &Formula) -> bool {
        entails(given, goal, &self.budget.portion(WORK)) == Some(true)
    }

    /// The guesses that hold after a step. One counterexample usually disposes of many.
    fn implied(
        &self,
        given: &Formula,
        guesses: &[Formula],
        after: &dyn Fn(&Formula) -> Formula,
    ) -> Vec<Formula> {
        let mut open = guesses.iter().map(|guess| (guess, after(guess))).collect_vec();
        loop {
            let doubtful = open.iter().filter(|(_, it)| !given.conjuncts().contains(it));
            let fails = given & !Formula::all(doubtful.map(|(_, after)| after.clone()));
            let before = open.len();
            match satisfy(&fails, &self.budget.portion(WORK)) {
                Answer::Unsat => break,
                Answer::Sat(values) => open.retain(|(_, it)| it.evaluate(&values) != Ok(false)),
                _ => {}
            }
            if open.len() == before {
                open.retain(|(_, after)| self.entails(given, after));
                break;
            }
        }
        open.into_iter().map(|(guess, _)| guess.clone()).collect()
    }

    /// The guesses that a flow keeps. Each may rest on those that were shown before it, never on
    /// itself, for circular reasoning about rates is unsound.
    fn lasting(&self, guesses: Vec<Formula>, flow: &Flow, invariant: &Formula) -> Vec<Formula> {
        let (mut open, mut kept): (Vec<_>, Vec<_>) =
            guesses.into_iter().partition(|it| it.mentions_any(|var| !flow.rate_of(var).is_zero()));
        loop {
            let given = Formula::all(kept.iter().cloned())
                & invariant
                & &flow.throughout
                & &flow.constraint;
            let before = kept.len();
            kept.extend(open.extract_if(.., |guess| self.stays_true(guess, &given, flow)));
            if kept.len() == before {
                return kept;
            }
        }
    }

    /// By Grönwall's inequality, a gap that closes no faster than in proportion to its size never
    /// changes its sign.
    fn stays_true(&self, guess: &Formula, given: &Formula, flow: &Flow) -> bool {
        let FormulaKind::Compare(left, relation, right) = guess.kind() else { return false };
        let gap = if matches!(relation, Relation::Ge | Relation::Gt) {
            left - right
        } else {
            right - left
        };
        let rate = gap.derivative_along(&|var| flow.rate_of(var));
        let (zero, margin) = (Term::zero(), Term::from(Rational::new(1, MARGIN)));
        let (is_strict, limit) =
            (matches!(relation, Relation::Gt | Relation::Lt), Term::from(MARGIN) * &gap);
        let (near, slowly) = match is_strict {
            true => (gap.above(&zero) & gap.below(&margin), rate.at_least(&-limit)),
            false => (gap.below(&zero) & gap.above(&-margin), rate.at_least(&limit)),
        };
        self.entails(given, guess)
            || self.entails(given, &rate.at_least(&zero))
            || self.entails(&(given & near), &slowly)
            || self.entails(&(given & gap.equals(&zero)), &rate.above(&zero))
    }
}

/// Both sides of each comparison that the system makes, of each value that it assigns, and of the
/// sign of each number; and the order of each two integers.
fn guesses(system: &dyn System, context: &Context) -> Result<Vec<Formula>, Unsupported> {
    let mut controls: IndexSet<_> = system.starts()?.into_iter().map(|it| it.control).collect();
    let mut gaps = IndexSet::new();
    let mut index = 0;
    while index < controls.len().min(MOST_CONTROLS / 10) && !context.should_stop() {
        let (stay, steps) = (system.stay(&controls[index])?, system.steps(&controls[index])?);
        stay.flow.iter().for_each(|flow| collect(&flow.throughout, &mut gaps));
        for step in steps.iter() {
            collect(&(&step.guard & step.constraint.map_vars(Var::now)), &mut gaps);
            for (var, value) in &step.assignments {
                collect(&Expr::from(*var).equals(value), &mut gaps);
            }
            controls.insert(step.target.clone());
        }
        index += 1;
    }
    let vars = || system.variables().iter().map(|variable| variable.var);
    system.variables().iter().for_each(|variable| collect(&variable.start(), &mut gaps));
    gaps.extend(vars().filter(|var| var.sort != Sort::Bool).map(Term::from));
    let integers = vars().filter(|var| var.sort == Sort::Int).map(Term::from).collect_vec();
    gaps.extend(integers.iter().tuple_combinations().map(|(one, other)| one - other));
    let flags = vars().filter(|var| var.sort == Sort::Bool).map(Formula::from);
    let sides =
        gaps.iter().cartesian_product([Relation::Ge, Relation::Le, Relation::Gt, Relation::Lt]);
    let sides = sides.map(|(gap, relation)| Formula::compare(gap.clone(), relation, Term::zero()));
    Ok(flags.flat_map(|flag| [!&flag, flag]).chain(sides).take(MOST_GUESSES).collect())
}

fn collect(formula: &Formula, gaps: &mut IndexSet<Term>) {
    match formula.kind() {
        FormulaKind::Compare(left, _, right) => {
            let gap = left - right;
            if is_smooth(&gap) && !gap.mentions_any(|var| var.version != Version::Now) {
                let form = gap.polynomial();
                let Some((_, leading)) = form.terms().first() else { return };
                gaps.extend(
                    Rational::ONE.checked_div(leading).map(|it| form.scaled(&it).to_term()),
                );
            }
        }
        FormulaKind::Not(inner) => collect(inner, gaps),
        FormulaKind::And(parts) | FormulaKind::Or(parts) => {
            parts.iter().for_each(|part| collect(part, gaps))
        }
        FormulaKind::Iff(left, right) => [left, right].iter().for_each(|it| collect(it, gaps)),
        FormulaKind::Constant(_) | FormulaKind::Variable(_) => {}
    }
}

fn is_smooth(term: &Term) -> bool {
    use TermKind::{Apply, Ite, Max, Min};
    !term.is_partial()
        && !matches!(term.kind(), Min(..) | Max(..) | Ite(..) | Apply(Function::Abs, _))
        && term.children().all(is_smooth)
}
