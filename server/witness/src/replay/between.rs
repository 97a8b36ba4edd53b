//! Certifies a goal with an equality that no short decimal meets.
//!
//! One first value varies a little. If the rest of the goal holds for all those runs, and the two
//! sides of the equality change places from the first run to the last, then some run between meets it.

use hybrid_core::{Context, Query};
use hybrid_logic::{Formula, FormulaKind, Interval, Relation, Var};
use itertools::Itertools;

use super::replayer::Replayer;
use super::state::has_branch;
use super::{Accuracy, Signs};
use crate::CertifiedRun;
use crate::plan::Plan;

/// The shares of a value's range by which it is varied.
const RADII: [f64; 2] = [1e-6, 1e-4];
const MOST_PICKS: usize = 4;

/// The run that is told is the one in the middle.
pub fn certify_between(problem: &Query, plan: &Plan, context: &Context) -> Option<CertifiedRun> {
    let picks = plan.picks.iter().positions(|pick| pick.toward.is_some()).take(MOST_PICKS);
    RADII.into_iter().cartesian_product(picks.collect_vec()).find_map(|(radius, pick)| {
        let mut plan = plan.clone();
        let share = plan.picks[pick].vary(Var::real("#share"), radius)?;
        let [accuracy, _] = Accuracy::ladder(&[]);
        let mut replayer =
            Replayer::start(problem, &plan, &[share], accuracy.for_a_sliver(), context).ok()?;
        plan.acts.iter().try_for_each(|act| replayer.act(act)).ok()?;
        replayer.require_in_time().ok()?;
        let goal = problem.goal_in(&replayer.stay);
        goal.disjuncts().iter().any(|case| replayer.straddles(case)).then(|| replayer.into_run())
    })
}

impl Replayer<'_> {
    fn straddles(&self, goal: &Formula) -> bool {
        let open = goal.conjuncts().iter().filter(|part| !self.state.truth(part).definitely());
        let Ok(FormulaKind::Compare(left, Relation::Eq, right)) =
            open.map(Formula::kind).exactly_one()
        else {
            return false;
        };
        let gap = left - right;
        let is_continuous = self.state.is_continuous && !has_branch(&gap);
        let Some(model) =
            self.state.enclose(&gap).filter(|it| is_continuous && it.space().symbols() == 1)
        else {
            return false;
        };
        // The symbol may sweep a rounding error more than the range.
        let [first, last] = [-0.999, 0.999].map(|end| {
            let mut model = model.clone();
            model.restrict(0, Interval::point(end));
            Signs::within(model.range())
        });
        first.is_one() && first == -last
    }
}
