//! The states, flows and steps of one side, as formulas over the common variables.

use std::collections::BTreeSet;
use std::sync::Arc;

use hybrid_core::{Control, Role, Step, StepKind, System, Unsupported, Variable};
use hybrid_logic::{Expr, Formula, Sort, Term, Var, Version};

use super::pairing::Pairing;
use crate::Side;
use crate::lasting::{Certainty, lasts, may_jump};

pub(super) struct Player {
    pub name: String,
    pub system: Arc<dyn System>,
    pairing: Pairing,
}

/// When time can pass, over the state and the rates.
pub(super) struct Passing {
    /// At each instant before the end.
    pub demand: Formula,
    /// Holds at each such instant of every flow.
    pub possible: Formula,
    /// Where this holds, a flow begins.
    pub certain: Formula,
}

/// True where the formula is true and all that it evaluates is defined, and false elsewhere.
fn total(formula: Formula) -> Formula {
    Formula::all(formula.hazards().iter().map(|hazard| !&hazard.undefined_when)) & formula
}

impl Player {
    pub fn new(side: &Side, pairing: Pairing) -> Self {
        Self { name: side.name.clone(), system: side.system.clone(), pairing }
    }

    pub fn common(&self, var: Var) -> Var {
        self.pairing.get(&var.now()).map_or(var, |common| Var { version: var.version, ..*common })
    }

    fn renamed(&self, formula: Formula) -> Formula {
        total(formula).map_vars(|var| self.common(var))
    }

    pub fn variables(&self) -> impl Iterator<Item = (Var, &Variable)> {
        self.system.variables().iter().map(|variable| (self.common(variable.var), variable))
    }

    /// The types, and the ranges of the constants.
    pub fn domain(&self) -> Formula {
        let of = |it: &Variable| {
            if it.role == Role::Constant { it.start() } else { it.domain_of(it.var) }
        };
        self.renamed(Formula::all(self.system.variables().iter().map(of)))
    }

    /// The invariant with the definitions.
    pub fn states(&self, control: &Control) -> Result<Formula, Unsupported> {
        let stay = self.system.stay(control)?;
        let defined = stay.definitions.iter().map(|(var, value)| Expr::from(*var).equals(value));
        Ok(self.renamed(&stay.invariant & Formula::all(defined)))
    }

    pub fn starts(&self) -> Result<Vec<(Control, Formula)>, Unsupported> {
        let start = |it: hybrid_core::Start| {
            Ok((it.control.clone(), self.renamed(it.condition) & self.states(&it.control)?))
        };
        self.system.starts()?.into_iter().map(start).collect()
    }

    pub fn terminal(&self, control: &Control) -> Result<Formula, Unsupported> {
        Ok(self.renamed(self.system.terminal(control)?))
    }

    /// The variables of `others` that this side lacks.
    fn foreign(&self, others: &BTreeSet<Var>) -> Vec<Var> {
        others.iter().copied().filter(|var| self.variables().all(|(own, _)| own != *var)).collect()
    }

    /// `all` are the variables of both sides. One that this side lacks stands still.
    pub fn passing(&self, control: &Control, all: &BTreeSet<Var>) -> Result<Passing, Unsupported> {
        let stay = self.system.stay(control)?;
        let Some(flow) = &stay.flow else {
            return Ok(Passing {
                demand: false.into(),
                possible: false.into(),
                certain: false.into(),
            });
        };
        let reals =
            self.system.variables().iter().map(|it| it.var).filter(|var| var.sort == Sort::Real);
        let rate_of = |var: Var| match stay.value_of(var) {
            Expr::Number(value) => value.derivative_along(&|read| flow.rate_of(read)),
            Expr::Truth(_) => Term::zero(),
        };
        let rates = Vec::from_iter(reals.map(|var| (var, rate_of(var))));
        let equations =
            Formula::all(rates.iter().map(|(var, rate)| Term::from(var.rate()).equals(rate)));
        let conditions =
            total(&stay.invariant & &flow.throughout & &flow.before_end & &flow.constraint);
        let defined = Formula::all(rates.iter().map(|(_, rate)| rate.domain()));
        // To show that a flow exists, loose rates are held constant. To rule one out, they are not known.
        let held = |var: Var| {
            Some(if var.version == Version::Rate { Term::zero() } else { flow.rate_of(var) })
        };
        let varying = |var: Var| {
            Some(flow.rate_of(var))
                .filter(|rate| var == var.now() && !rate.mentions_any(|it| it != it.now()))
        };
        let jumps =
            |rate: &Term| may_jump(rate) && rate.mentions_any(|var| !flow.rate_of(var).is_zero());
        let is_continuous = !flow.rates.iter().any(|(_, rate)| jumps(rate));
        let foreign = self.foreign(all).into_iter().filter(|var| var.sort == Sort::Real);
        let still = Formula::all(foreign.map(|var| Term::from(var.rate()).equals(&Term::zero())));
        let with_rates = |formula: Formula| self.renamed(formula & &equations) & &still;
        Ok(Passing {
            possible: with_rates(lasts(&conditions, &varying, Certainty::Possibly)),
            certain: with_rates(
                lasts(&(&conditions & defined), &held, Certainty::Certainly)
                    & Formula::from(is_continuous),
            ),
            demand: with_rates(conditions),
        })
    }

    /// The relation between the values before and after a step.
    pub fn relation(&self, step: &Step, all: &BTreeSet<Var>) -> Result<Formula, Unsupported> {
        let target = self.system.stay(&step.target)?;
        // Whatever drives an input may move it during an action.
        let is_open =
            |it: &Variable| it.role == Role::Input && matches!(step.kind, StepKind::Action(_));
        let stored =
            self.system.variables().iter().filter(|it| !target.definitions.contains_key(&it.var));
        let values = stored.map(|it| match is_open(it) {
            true => it.domain_of(it.var.next()),
            false => Expr::from(it.var.next()).equals(&step.next_value(it.var)),
        });
        let kept =
            self.foreign(all).into_iter().map(|var| Expr::from(var.next()).equals(&var.into()));
        let own = self.renamed(&step.guard & &step.constraint & Formula::all(values));
        Ok(own & self.states(&step.target)?.map_vars(Var::next) & Formula::all(kept))
    }
}
