//! Collects diagnostics, and decides those that rest on a formula.

use hybrid_core::{Role, Type, Variable};
use hybrid_logic::{
    Answer, Budget, Formula, Valuation, Var, Version, eliminate, is_satisfiable, satisfy,
};
use itertools::Itertools;

use crate::design::Unknowns;
use crate::{Code, Diagnostic, Severity};

#[derive(Debug, Default)]
pub struct Report {
    pub diagnostics: Vec<Diagnostic>,
}

/// Whether a suspected fault is real.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suspicion {
    Cleared,
    Confirmed,
    /// It depends on a parameter, so each instance decides it.
    Deferred,
    Undecided,
}

impl Report {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        if !self.diagnostics.contains(&diagnostic) {
            self.diagnostics.push(diagnostic);
        }
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Reports `diagnostic` if `fault` can hold, with " when x = 1" added to its message.
    ///
    /// `variables` and `unknowns` give the types and ranges of what `fault` mentions. A `fault` of
    /// `None` is one that could not be computed, and is reported as `undecided`.
    pub fn suspect<'a>(
        &mut self,
        fault: impl Into<Option<Formula>>,
        variables: impl IntoIterator<Item = &'a Variable>,
        unknowns: &Unknowns,
        diagnostic: impl FnOnce() -> Diagnostic,
    ) -> Suspicion {
        let Some(fault) = fault.into() else { return self.undecided(diagnostic()) };
        if fault.is_false() {
            return Suspicion::Cleared;
        }
        let mentioned = fault.variables();
        let variables: Vec<_> = variables.into_iter().collect();
        let declaration = |var: Var| variables.iter().copied().find(|known| known.var == var.now());
        let domains = mentioned.iter().filter_map(|&var| Some(declaration(var)?.domain_of(var)));
        let fault = Formula::all(domains) & fault;
        let fault = constant_ranges(&fault, &variables) & fault;
        let fault = unknowns.ranges_for(&fault) & fault;
        let answer = satisfy(&fault, &Budget::default());
        let is_parameter = |var: Var| unknowns.is_parameter(var);
        match answer {
            Answer::Unsat => Suspicion::Cleared,
            Answer::Undecided if fault.mentions_any(is_parameter) => Suspicion::Deferred,
            Answer::Undecided => self.undecided(diagnostic()),
            Answer::Sat(_) | Answer::Near(_) if !holds_for_all(&fault, is_parameter) => {
                Suspicion::Deferred
            }
            Answer::Sat(values) | Answer::Near(values) => {
                self.push(with_witness(diagnostic(), &values, declaration));
                Suspicion::Confirmed
            }
        }
    }

    fn undecided(&mut self, diagnostic: Diagnostic) -> Suspicion {
        self.push(Diagnostic {
            code: Code::Undecided,
            severity: Severity::Warning,
            message: format!(
                "`{}` could be neither shown nor ruled out: {}",
                diagnostic.code, diagnostic.message
            ),
            hint: Some("linear conditions are easier to decide".into()),
            ..diagnostic
        });
        Suspicion::Undecided
    }
}

/// The ranges of a block's own unknown constants, if `fault` depends on one.
fn constant_ranges(fault: &Formula, variables: &[&Variable]) -> Formula {
    let constants = variables.iter().filter(|known| known.role == Role::Constant);
    if !constants.clone().any(|known| fault.mentions(known.var)) {
        return true.into();
    }
    Formula::all(constants.filter_map(|known| known.initial.clone()))
}

/// Whether the satisfiable `fault` can be met whatever values the parameters have.
fn holds_for_all(fault: &Formula, is_parameter: impl Fn(Var) -> bool) -> bool {
    let (parameters, states): (Vec<_>, Vec<_>) =
        fault.variables().into_iter().partition(|&var| is_parameter(var));
    let budget = Budget::default();
    parameters.is_empty()
        || eliminate(&states, fault, &budget)
            .is_some_and(|faulty| is_satisfiable(&!faulty, &budget) == Some(false))
}

fn with_witness<'a>(
    mut diagnostic: Diagnostic,
    values: &Valuation,
    declaration: impl Fn(Var) -> Option<&'a Variable>,
) -> Diagnostic {
    let shown = values.iter().filter(|(var, _)| !matches!(var.version, Version::At(_)));
    diagnostic.witness = shown
        .filter_map(|(&var, value)| match declaration(var) {
            // An event is a boolean that changes when it is issued.
            Some(Variable { ty: Type::Event, .. }) => (var != var.now()).then(|| {
                (format!("{}?", var.name), (values.get(&var.now()) != Some(value)).to_string())
            }),
            Some(variable) => Some((var.to_string(), variable.ty.show(value))),
            None => Some((var.to_string(), value.to_string())),
        })
        .collect();
    if !diagnostic.witness.is_empty() {
        let values = diagnostic.witness.iter().map(|(name, value)| format!("{name} = {value}"));
        diagnostic.message = format!("{} when {}", diagnostic.message, values.format(", "));
    }
    diagnostic
}
