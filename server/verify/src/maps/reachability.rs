//! Judges claims that come down to reachability, with the system lowered once for the whole map.

use hybrid_core::narrowed::narrowed;
use hybrid_core::{Context, Parameter, Query, Unsupported};
use hybrid_logic::{Formula, Term, Var};
use hybrid_model::design::Range;
use hybrid_reach::analysis::ranges::enclosure;
use hybrid_reach::taylor::{Doubt, Prover};
use hybrid_reach::{Finding, invariants, polyhedra};
use hybrid_witness::falsifier;

use super::judge::{Attempt, Judge};

/// From this effort on, invariants are sought too.
const THOROUGH: u32 = 10;

pub(super) struct ReachabilityJudge {
    to_clear: Query,
    to_reach: Query,
    prover: Prover,
    claims_reach: bool,
}

impl ReachabilityJudge {
    /// The two problems are over one system.
    pub fn new([to_clear, to_reach]: [Query; 2], claims_reach: bool) -> Result<Self, Unsupported> {
        let to_clear = Query { observed: Vec::new(), ..to_clear };
        Ok(Self { prover: Prover::new(&to_clear)?, to_clear, to_reach, claims_reach })
    }

    fn parameters<'a>(&self, ranges: impl Iterator<Item = &'a Range>) -> Vec<Parameter> {
        let parameter = |range: &Range| {
            let var = hybrid_core::constant(self.to_clear.system.variables(), range.var)?;
            Some(Parameter { var, from: range.from.clone(), to: range.to.clone() })
        };
        ranges.filter_map(parameter).collect()
    }
}

fn within(parameters: &[Parameter]) -> Vec<(Var, Formula)> {
    let within = |Parameter { var, from, to }: &Parameter| {
        let (value, from, to) =
            (Term::from(*var), Term::from(from.clone()), Term::from(to.clone()));
        (
            *var,
            if from == to {
                value.equals(&from)
            } else {
                value.at_least(&from) & value.at_most(&to)
            },
        )
    };
    parameters.iter().map(within).collect()
}

impl Judge for ReachabilityJudge {
    fn clear(&self, region: &[Range], effort: u32, context: &Context) -> Attempt {
        let parameters = self.parameters(region.iter());
        let problem = narrowed(&self.to_clear, within(&parameters));
        match polyhedra::explore(&problem, &super::limited(context, effort + 2)) {
            Some(Finding::Unreachable { .. }) => return Attempt::Shown,
            Some(Finding::Reached { .. }) => return Attempt::Doubted,
            _ => {}
        }
        let sides = parameters
            .iter()
            .map(|side| (side.var, enclosure(&side.from).hull(enclosure(&side.to))));
        match self.prover.clears(&Vec::from_iter(sides), effort, context) {
            Ok(()) => Attempt::Shown,
            Err(Doubt::SeemsReached) => Attempt::Doubted,
            Err(Doubt::Undecided) if self.prover.needs_invariants() || effort >= THOROUGH => {
                invariants::prove(&problem, context).map_or(Attempt::Undecided, |_| Attempt::Shown)
            }
            Err(Doubt::Undecided) => Attempt::Undecided,
        }
    }

    fn reach(&self, region: &[Range], effort: u32, context: &Context) -> bool {
        // `reaches` is claimed for every value of the other ranges too, and one value refutes `always`.
        let parameters = self
            .parameters(region.iter().filter(|range| self.claims_reach || range.split.is_some()));
        if falsifier::glance_over(&self.to_reach, &parameters, 1 + effort as usize / 2, context)
            .is_some()
        {
            return true;
        }
        let (problem, context) =
            (narrowed(&self.to_reach, within(&parameters)), super::limited(context, effort));
        let is_reached = |finding| matches!(finding, Some(Finding::Reached { .. }));
        let is_exact = is_reached(polyhedra::explore(&problem, &context));
        if parameters.iter().all(|parameter| parameter.from == parameter.to) {
            return is_exact;
        }
        let constants = Vec::from_iter(parameters.iter().map(|parameter| parameter.var));
        (is_exact || effort > 0)
            && is_reached(hybrid_reach::reach_for_all(&problem, &constants, &context))
    }

    fn reach_somewhere(&self, region: &[Range], effort: u32, context: &Context) -> bool {
        let (problem, context) = (
            narrowed(&self.to_reach, within(&self.parameters(region.iter()))),
            super::limited(context, effort),
        );
        let search = || {
            polyhedra::explore(&problem, &context)
                .or_else(|| falsifier::glance(&problem, &context).map(Finding::simulated))
        };
        let is_all_split =
            region.iter().all(|range| range.split.is_some() || range.from == range.to);
        (is_all_split || !self.claims_reach) && matches!(search(), Some(Finding::Reached { .. }))
    }

    fn claims_reach(&self) -> bool {
        self.claims_reach
    }
}
