//! The two sides for one box of the `for` variables, and how a point tells them apart.

use hybrid_core::{Context, Query, Unsupported};
use hybrid_logic::{Formula, Rational, Sort, Term, Var};
use hybrid_model::design::{Check, Claim, Range};
use hybrid_reach::{Finding, Scheduler, Wanted};
use hybrid_witness::plan::tidy;
use hybrid_witness::rounded;
use hybrid_witness::run::{show_estimate, tell};
use hybrid_witness::{CertifiedRun, falsifier};
use itertools::Itertools;

use super::side::{Point, Side};
use crate::boxes;
use crate::verdict::Decision;

pub(super) struct Comparison<'a> {
    pub check: &'a Check,
    pub narrow: Side,
    pub wide: Side,
    pub tolerance: Rational,
    /// With this, the work is fixed, and a refutation must hold for all values of the `for` variables.
    pub effort: Option<u32>,
    pub context: &'a Context<'a>,
}

/// No runs of the wide side serve all values of the `for` variables.
pub(super) struct TooWide;

pub(super) type Answer = Result<Decision, TooWide>;

impl<'a> Comparison<'a> {
    pub fn new(
        check: &'a Check,
        effort: Option<u32>,
        context: &'a Context<'a>,
    ) -> Result<Self, Unsupported> {
        let Claim::Dominates { narrow, wide, on, tolerance } = &check.claim else {
            return Err(Unsupported("this claim is not about dominance".into()));
        };
        let name = |index: usize| {
            let is_whole = on[index].0.sort == Sort::Int && on[index].1.sort == Sort::Int;
            Var::new(
                format!("#observed{index}").as_str(),
                if is_whole { Sort::Int } else { Sort::Real },
            )
        };
        let narrow = Side::new(
            check,
            narrow,
            on.iter().enumerate().map(|(index, it)| (name(index), it.0)).collect(),
        )?;
        let wide = Side::new(
            check,
            wide,
            on.iter().enumerate().map(|(index, it)| (name(index), it.1)).collect(),
        )?;
        Ok(Self {
            check,
            narrow,
            wide,
            tolerance: tolerance.clone().unwrap_or_default(),
            effort,
            context,
        })
    }

    pub fn reach(&self, query: &Query, context: &Context) -> Finding {
        match self.effort {
            Some(effort) => {
                Scheduler::new(query).attempt(&[], Wanted::Either, effort, context).finding()
            }
            None => hybrid_reach::decide(query, context),
        }
    }

    /// For a question that the comparison can do without.
    fn try_reach(&self, query: &Query) -> Finding {
        match self.effort {
            Some(_) => self.reach(query, self.context),
            None => self.context.rationed(|context| self.reach(query, context)),
        }
    }

    /// The check with the `for` variables as they are in the point.
    pub fn at(&self, point: &Point) -> Check {
        let pinned = |(range, value): (&Range, &Rational)| {
            boxes::side(range).at(value.clone().clamp(range.from.clone(), range.to.clone()))
        };
        boxes::narrowed(self.check, self.check.ranges.iter().zip(&point.constants).map(pinned))
    }

    pub fn pinned(&self, point: &Point) -> Formula {
        let constants = self.wide.constants.iter().zip(&point.constants);
        Formula::all(
            constants.map(|((name, _), value)| Term::from(*name).equals(&value.clone().into())),
        )
    }

    /// Refutes the claim, if the narrow side comes within `radius` of the point, and the wide side
    /// never comes within that and the tolerance.
    pub fn separate(&self, point: &Point, radius: f64) -> Option<Decision> {
        let check = if self.effort.is_some() { self.check.clone() } else { self.at(point) };
        let Comparison { narrow, wide, .. } =
            Comparison::new(&check, self.effort, self.context).ok()?;
        let radius = tidy(rounded(radius, 1));
        let slack = &radius / Rational::from(10);
        let centre = point
            .values
            .iter()
            .map(|it| Rational::simplest_in(it - &slack..=it + &slack))
            .collect::<Option<Vec<_>>>()?;
        let there = narrow.around(&centre, &radius);
        let run = match self.effort {
            Some(effort) => falsifier::glance_over(
                &narrow.asking(&there),
                &narrow.parameters,
                2 + effort as usize,
                self.context,
            )?,
            None => (narrow.deepest(&there, 2, self.context))
                .or_else(|| self.try_reach(&narrow.asking(&there)).run())?,
        };
        let near = wide.around(&centre, &(radius + &self.tolerance));
        let proof = self.try_reach(&wide.asking(&near)).proof()?;
        Some(self.refutation(&narrow, &run, format!("a certified run, and {}", proof.method())))
    }

    pub fn refutation(&self, narrow: &Side, run: &CertifiedRun, method: String) -> Decision {
        let trace = match tell(&*narrow.problem.system, run, self.context) {
            Ok(trace) => trace,
            Err(unsupported) => return Decision::unknown(unsupported.0),
        };
        let values = |vars: &[(Var, Var)]| {
            let shown = vars.iter().filter_map(|(_, var)| {
                Some(format!("{} = {}", var.name, trace.last()?.values.get(var.name.as_str())?))
            });
            shown.format(", ").to_string()
        };
        let when = if narrow.constants.is_empty() {
            String::new()
        } else {
            format!(" when {}", values(&narrow.constants))
        };
        let never = if self.tolerance.is_zero() {
            "never does".into()
        } else {
            format!("never comes within {} of that", self.tolerance)
        };
        let reason = format!(
            "`{}` reaches {}{when}, and `{}` {never}",
            narrow.title,
            values(&narrow.observed),
            self.wide.title
        );
        Decision::refuted(run, method, reason, trace)
    }

    pub fn undecided(&self, point: &Point) -> Answer {
        let values =
            self.narrow.observed.iter().zip(&point.values).map(|((_, var), value)| {
                format!("{} = {}", var.name, show_estimate(value.to_f64()))
            });
        Ok(Decision::unknown(format!(
            "`{}` may reach {}, and it was neither shown nor ruled out that `{}` does; if their borders touch there, a `tolerance` helps",
            self.narrow.title,
            values.format(", "),
            self.wide.title
        )))
    }
}
