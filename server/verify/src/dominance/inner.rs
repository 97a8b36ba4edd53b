//! Values that the wide side certainly reaches, or comes within the tolerance of, as a formula.
//!
//! Where rates are constant, a path gives all the values that it can end with. On one variable, a
//! certified run gives all between the ends of each continuous stretch. Nothing else is ever filled in.

use hybrid_core::Context;
use hybrid_logic::{Expr, Formula, Rational, Term, Valuation, Var, eliminate};
use hybrid_reach::Finding;
use hybrid_witness::plan::Plan;
use hybrid_witness::replay;
use hybrid_witness::run::Visit;
use itertools::Itertools;

use super::parallelotope::Parallelotope;
use super::side::{Point, Side, near};
use super::tuning::MOST_PATHS;

pub(super) struct Inner<'a> {
    wide: &'a Side,
    tolerance: &'a Rational,
    context: &'a Context<'a>,
    /// Without the tolerance, and with it.
    reached: Formula,
    regions: Formula,
    /// In order, apart, and with the tolerance.
    spans: Vec<[Rational; 2]>,
    /// Whether the wide side has constant rates.
    pub is_straight: bool,
    /// Whether it reaches nothing else.
    pub is_complete: bool,
}

impl<'a> Inner<'a> {
    pub fn new(wide: &'a Side, tolerance: &'a Rational, context: &'a Context<'a>) -> Self {
        let (reached, regions) = (false.into(), false.into());
        let mut inner = Self {
            wide,
            tolerance,
            context,
            reached,
            regions,
            spans: Vec::new(),
            is_straight: false,
            is_complete: false,
        };
        context.rationed(|context| inner.saturate(context));
        if !inner.is_straight {
            inner.add_starts();
        }
        inner
    }

    pub fn formula(&self) -> Formula {
        let value = Term::from(self.wide.observed[0].0);
        let span = |[from, to]: &[Rational; 2]| {
            value.at_least(&from.clone().into()) & value.at_most(&to.clone().into())
        };
        Formula::any(self.spans.iter().map(span)) | &self.regions
    }

    pub fn hull(&self) -> Option<[Rational; 2]> {
        Some([self.spans.first()?[0].clone(), self.spans.last()?[1].clone()])
    }

    pub fn contains(&self, point: &Point) -> bool {
        let values = point.values.iter().chain(&point.constants).map(|it| it.clone().into());
        self.formula()
            .evaluate(&Valuation::from_iter(self.wide.names().iter().map(|it| it.0).zip(values)))
            == Ok(true)
    }

    fn saturate(&mut self, context: &Context) {
        for _ in 0..MOST_PATHS {
            match hybrid_reach::explore(&self.wide.asking(&!&self.reached), context) {
                Some(Finding::Reached { run, .. }) if self.add_path(&run) => {
                    self.is_straight = true
                }
                Some(Finding::Unreachable(_)) => {
                    return (self.is_straight, self.is_complete) = (true, true);
                }
                Some(Finding::Unknown { .. }) => return,
                // A flow that is not straight has come up.
                _ => return self.is_straight = false,
            }
        }
    }

    pub fn add_path(&mut self, run: &[Visit]) -> bool {
        replay::endings(&self.wide.problem, run, &self.wide.names(), self.context)
            .is_some_and(|region| self.add_region(region))
    }

    fn add_region(&mut self, region: Formula) -> bool {
        let names = self.wide.observed.iter().map(|it| it.0).collect_vec();
        let own = |var: Var| if names.contains(&var) { var.at(0) } else { var };
        let close = Formula::all(
            names.iter().map(|&name| near(&name.into(), &own(name).into(), self.tolerance)),
        );
        let widened = match self.tolerance.is_zero() {
            true => Some(region.clone()),
            false => eliminate(
                &names.iter().map(|&it| own(it)).collect_vec(),
                &(region.map_vars(own) & close),
                &self.context.budget(),
            ),
        };
        let Some(widened) = widened else { return false };
        (self.reached, self.regions) = (&self.reached | region, &self.regions | widened);
        true
    }

    fn add_starts(&mut self) {
        let system = &self.wide.problem.system;
        let all = system.variables().iter().map(|variable| variable.var).collect_vec();
        let mut regions = Vec::new();
        for start in system.starts().unwrap_or_default().into_iter().take(MOST_PATHS) {
            let Some(stay) = system.stay(&start.control).ok().filter(|stay| stay.judged) else {
                continue;
            };
            let names = self.wide.names().into_iter().filter(|(name, var)| {
                self.wide.observed.contains(&(*name, *var))
                    || self.wide.parameters.iter().any(|it| it.var == *var)
            });
            let named = start.condition
                & Formula::all(
                    names.map(|(name, var)| Expr::from(name).equals(&stay.value_of(var))),
                );
            let budget = self.context.budget().portion(200_000);
            regions.extend(eliminate(&all, &named, &budget).filter(|_| !named.is_partial()));
        }
        for region in regions.into_iter().unique() {
            match self.as_span(&region) {
                Some([from, to]) => self.add_span([from, to]),
                None => drop(self.add_region(region)),
            }
        }
    }

    fn as_span(&self, region: &Formula) -> Option<[Rational; 2]> {
        let &[(name, _)] = self.wide.observed.as_slice() else { return None };
        let range = hybrid_core::Parameter::within(name, region)
            .filter(|_| name.sort == hybrid_logic::Sort::Real)?;
        Some([range.from, range.to])
    }

    /// On one variable, adds the runs that go furthest down and up.
    pub fn add_extremes(&mut self, effort: usize) {
        let value = Term::from(self.wide.observed[0].0);
        for goal in [value.below(&Term::zero()), value.above(&Term::zero())] {
            let plan =
                self.wide.best_trial(&goal, effort, self.context).and_then(|best| best.proposal());
            plan.iter().for_each(|plan| self.add_run(plan));
        }
    }

    pub fn add_run(&mut self, plan: &Plan) {
        let Side { problem, observed, parameters, .. } = self.wide;
        for span in replay::spans(problem, plan, observed[0].1, parameters, self.context) {
            self.add_span(span);
        }
    }

    pub fn add_parallelotope(&mut self, parallelotope: &Parallelotope) {
        parallelotope.span().into_iter().for_each(|span| self.add_span(span));
    }

    fn add_span(&mut self, [from, to]: [Rational; 2]) {
        let mut span = [from - self.tolerance, to + self.tolerance];
        if span[0] > span[1] {
            return;
        }
        for [from, to] in
            Vec::from_iter(self.spans.extract_if(.., |it| it[0] <= span[1] && span[0] <= it[1]))
        {
            span = [from.min(span[0].clone()), to.max(span[1].clone())];
        }
        self.spans.push(span);
        self.spans.sort();
    }
}
