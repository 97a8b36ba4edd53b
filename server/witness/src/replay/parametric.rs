//! What follows from a replay for a whole range of parameters, by the intermediate value theorem.

use hybrid_core::{Context, Parameter, Query, Signs};
use hybrid_logic::{Formula, FormulaKind, Interval, Rational, Relation, Term, Var};
use hybrid_numerics::TaylorModel;
use itertools::Itertools;

use super::state::has_branch;
use super::{Accuracy, CertifiedRun, Replayer};
use crate::plan::{Act, Plan, in_time};
use crate::tuning::{MOST_VARIED_PICKS, VARIED_SHARES};

/// Certifies a goal with an equality that no short decimal meets. The run shown is the middle one.
///
/// One first value varies a little. If the rest of the goal holds for all those runs, and the two
/// sides of the equality change places from the first run to the last, then one between meets it.
pub fn certify_between(query: &Query, plan: &Plan, context: &Context) -> Option<CertifiedRun> {
    let picks = plan.picks.iter().positions(|pick| pick.toward.is_some()).take(MOST_VARIED_PICKS);
    VARIED_SHARES.into_iter().cartesian_product(picks.collect_vec()).find_map(|(radius, pick)| {
        let mut plan = plan.clone();
        let share = [plan.picks[pick].vary(Var::real("#share"), radius)?];
        let end = Replayer::follow(query, &plan, &share, Accuracy::SLIVER, context).ok()?;
        let is_met =
            query.goal_in(&end.stay).disjuncts().iter().any(|it| end.straddles(it).is_some());
        (is_met && end.is_in_time(query)).then(|| end.certified())
    })
}

/// For each stretch of the run on which the variable is continuous: a number that it gets down to,
/// and one that it gets up to. It takes all values between them. The plan counts as far as it is
/// certified.
pub fn spans(
    query: &Query,
    plan: &Plan,
    var: Var,
    parameters: &[Parameter],
    context: &Context,
) -> Vec<[Rational; 2]> {
    let start = Plan { picks: plan.picks.clone(), acts: Vec::new(), ..*plan };
    let accuracy = Accuracy::ladder(parameters)[1].moderated();
    let mut rest = Replayer::follow(query, &start, parameters, accuracy, context).ok();
    let (mut spans, mut before) = (Vec::<[Rational; 2]>::new(), None);
    for act in [None].into_iter().chain(plan.acts.iter().map(Some)) {
        rest = rest.and_then(|it| act.into_iter().try_fold(it, Replayer::act).ok());
        let Some(here) = rest.as_ref().filter(|it| it.is_in_time(query)) else { break };
        let value = here.value(var).and_then(|term| Some((here.bounds(&term)?, term)));
        let Some(([least, most], term)) = value else {
            before = None;
            continue;
        };
        let exact = here.state.exactly(&term);
        let is_joined = before.replace(exact.clone()).is_some_and(|before| match act {
            Some(Act::Flow { .. }) => !term.is_partial() && !has_branch(&term),
            _ => before == exact,
        });
        match spans.last_mut().filter(|_| is_joined) {
            Some([down, up]) => (*down, *up) = (most.min(down.clone()), least.max(up.clone())),
            None => spans.push([most, least]),
        }
    }
    spans
}

/// The variables at the end of the run, as continuous functions of the parameters.
pub fn last_values(
    query: &Query,
    plan: &Plan,
    vars: &[Var],
    parameters: &[Parameter],
    context: &Context,
) -> Option<Vec<TaylorModel>> {
    let accuracy = Accuracy::ladder(parameters)[0].moderated();
    let end = Replayer::follow(query, plan, parameters, accuracy, context).ok()?;
    end.is_in_time(query)
        .then(|| vars.iter().map(|&it| end.continuous(&end.value(it)?)).collect())?
}

impl Replayer<'_> {
    fn is_in_time(&self, query: &Query) -> bool {
        self.state.require(&in_time(query), "the horizon").is_ok()
    }

    /// `None` where properties are not judged.
    fn value(&self, var: Var) -> Option<Term> {
        let value = self.stay.value_of(var);
        value.as_term().filter(|it| self.stay.judged && self.state.is_defined(it)).cloned()
    }

    /// The term as a function of the parameters, if that is continuous.
    fn continuous(&self, term: &Term) -> Option<TaylorModel> {
        self.state.enclose(term).filter(|_| self.state.is_continuous && !has_branch(term))
    }

    pub(super) fn bounds(&self, term: &Term) -> Option<[Rational; 2]> {
        if let Some(number) = self.number(term) {
            return Some([number.clone(), number]);
        }
        let range = self.state.enclose(term)?.range();
        Some([Rational::from_f64(range.lo())?, Rational::from_f64(range.hi())?])
    }

    /// Whether all of the goal holds but one equality, whose sides change places.
    fn straddles(&self, goal: &Formula) -> Option<()> {
        let open = goal.conjuncts().iter().filter(|part| !self.state.truth(part).definitely());
        let FormulaKind::Compare(left, Relation::Eq, right) = open.exactly_one().ok()?.kind()
        else {
            return None;
        };
        let gap = self.continuous(&(left - right)).filter(|it| it.space().symbols() == 1)?;
        // The symbol may sweep a rounding error more than the range.
        let [first, last] = [-0.999, 0.999].map(|end| {
            let mut gap = gap.clone();
            gap.restrict(0, Interval::point(end));
            Signs::within(gap.range())
        });
        (first.is_one() && first == -last).then_some(())
    }
}
