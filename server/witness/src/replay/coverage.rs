//! The values that a replayed run certainly takes.

use hybrid_core::{Context, Parameter, Query};
use hybrid_logic::{Rational, Term, Var};
use hybrid_numerics::TaylorModel;

use super::Accuracy;
use super::replayer::Replayer;
use super::state::has_branch;
use crate::plan::{Act, Plan};

/// For each stretch of the run on which the variable is continuous: a number that it gets down to,
/// and one that it gets up to. It takes all values between them. The plan counts as far as it is
/// certified.
pub fn spans(
    problem: &Query,
    plan: &Plan,
    var: Var,
    parameters: &[Parameter],
    context: &Context,
) -> Vec<[Rational; 2]> {
    let [_, accuracy] = Accuracy::ladder(parameters);
    let Ok(mut replayer) =
        Replayer::start(problem, plan, parameters, accuracy.moderated(), context)
    else {
        return Vec::new();
    };
    let (mut spans, mut before) = (Vec::<[Rational; 2]>::new(), None);
    for act in [None].into_iter().chain(plan.acts.iter().map(Some)) {
        if act.is_some_and(|act| replayer.act(act).is_err()) || replayer.require_in_time().is_err()
        {
            break;
        }
        let Some((term, [least, most])) =
            replayer.value(var).and_then(|term| Some((term.clone(), replayer.bounds(&term)?)))
        else {
            before = None;
            continue;
        };
        let exact = replayer.state.exactly(&term);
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
    problem: &Query,
    plan: &Plan,
    vars: &[Var],
    parameters: &[Parameter],
    context: &Context,
) -> Option<Vec<TaylorModel>> {
    let [accuracy, _] = Accuracy::ladder(parameters);
    let mut replayer =
        Replayer::start(problem, plan, parameters, accuracy.moderated(), context).ok()?;
    plan.acts.iter().try_for_each(|act| replayer.act(act)).ok()?;
    replayer.require_in_time().ok()?;
    let models = vars
        .iter()
        .map(|&var| replayer.state.enclose(&replayer.value(var).filter(|it| !has_branch(it))?));
    models.collect::<Option<Vec<_>>>().filter(|_| replayer.state.is_continuous)
}

impl Replayer<'_> {
    /// `None` where properties are not judged.
    fn value(&self, var: Var) -> Option<Term> {
        self.stay
            .value_of(var)
            .as_term()
            .filter(|it| self.stay.judged && self.state.is_defined(it))
            .cloned()
    }

    pub(super) fn bounds(&self, term: &Term) -> Option<[Rational; 2]> {
        if let Some(number) = self.state.exactly(term).as_constant() {
            return Some([number.clone(), number.clone()]);
        }
        let range = self.state.enclose(term)?.range();
        Some([Rational::from_f64(range.lo())?, Rational::from_f64(range.hi())?])
    }
}
