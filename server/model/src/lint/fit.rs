//! `incompatible-refinement`: the two sides of a claim have interfaces that do not fit.

use hybrid_core::{Role, Variable};
use hybrid_syntax::ast::Span;

use crate::compose::mixed_notation;
use crate::design::{Contract, Notation, Part, PointKind};
use crate::{Code, Diagnostic, Report, component};

/// One side of a claim.
struct Side<'a> {
    name: String,
    variables: Vec<&'a Variable>,
}

impl<'a> From<&'a Part> for Side<'a> {
    fn from(part: &'a Part) -> Self {
        Self { name: part.to_string(), variables: part.interface.variables.values().collect() }
    }
}

impl<'a> From<&'a Contract> for Side<'a> {
    fn from(contract: &'a Contract) -> Self {
        Self { name: contract.name.clone(), variables: contract.variables.iter().collect() }
    }
}

/// Reports the faults of one claim, all at one place.
struct Comparison<'a> {
    span: Span,
    report: &'a mut Report,
}

impl Comparison<'_> {
    fn fault(&mut self, message: String, declared: &[Span]) {
        let fault = Diagnostic::error(Code::IncompatibleRefinement, self.span, message);
        self.report
            .push(declared.iter().fold(fault, |fault, span| fault.related(*span, "declared here")));
    }

    /// Compares each variable of `wanted` with its namesake in `given`.
    fn variables(
        &mut self,
        given: &Side,
        wanted: &Side,
        may_lack: impl Fn(&Variable) -> bool,
        roles_fit: impl Fn(Role, Role) -> bool,
    ) {
        for theirs in &wanted.variables {
            let (name, given_name, wanted_name) = (theirs.name, &given.name, &wanted.name);
            match given.variables.iter().find(|own| own.name == name) {
                None if may_lack(theirs) => {}
                None => self.fault(
                    format!(
                        "`{wanted_name}` has the {} `{name}`, which `{given_name}` lacks",
                        theirs.role
                    ),
                    &[theirs.span],
                ),
                Some(own) if !roles_fit(own.role, theirs.role) => self.fault(
                    format!(
                        "`{name}` is `{}` in `{given_name}` but `{}` in `{wanted_name}`",
                        own.role, theirs.role
                    ),
                    &[own.span, theirs.span],
                ),
                Some(own) if !theirs.ty.accepts(&own.ty) && !own.ty.accepts(&theirs.ty) => self
                    .fault(
                        format!(
                            "`{name}` is `{}` in `{given_name}` but `{}` in `{wanted_name}`",
                            own.ty, theirs.ty
                        ),
                        &[own.span, theirs.span],
                    ),
                Some(_) => {}
            }
        }
    }

    fn same_variables(&mut self, left: &Part, right: &Part) {
        let (left, mut right_only) = (Side::from(left), Side::from(right));
        self.variables(&left, &right_only, |_| false, same_direction);
        let mut left_only = left;
        left_only.variables.retain(|own| !right.interface.variables.contains_key(&own.name));
        right_only.variables.clear();
        self.variables(&right_only, &left_only, |_| false, same_direction);
    }

    fn points(&mut self, given: &Part, wanted: &Part) {
        for point in wanted.interface.points.values() {
            if given.interface.points.get(&point.name).is_none_or(|own| own.kind != point.kind) {
                let kind = if point.kind == PointKind::Entry { "entry" } else { "exit" };
                self.fault(
                    format!("`{wanted}` has the {kind} `{}`, which `{given}` lacks", point.name),
                    &[point.span],
                );
            }
        }
    }

    fn actions(&mut self, given: &Part, wanted: &Part) {
        for action in wanted.interface.actions.values() {
            if !given.interface.actions.contains_key(&action.name) {
                self.fault(
                    format!("`{wanted}` has the action `{}`, which `{given}` lacks", action.name),
                    &[action.span],
                );
            }
        }
    }
}

fn same_direction(own: Role, theirs: Role) -> bool {
    (own == Role::Input) == (theirs == Role::Input)
}

pub(crate) fn refines(design: &Part, specification: &Part, span: Span, report: &mut Report) {
    use Notation::{Agent, Component, Mode};
    let mut compare = Comparison { span, report };
    match (design.notation, specification.notation) {
        (Component, Component) => component::check_refinement(design, specification, span, report),
        (Component, _) | (_, Component) => {
            report.push(mixed_notation(design, specification, "cannot refine"))
        }
        (Mode, Mode) | (Agent, Agent) => {
            compare.same_variables(design, specification);
            compare.points(design, specification);
            compare.points(specification, design);
            compare.actions(design, specification);
        }
        (own @ Mode, theirs) | (own, theirs @ Mode) => {
            compare.fault(
                format!(
                    "`{design}` is {}, but `{specification}` is {}",
                    own.describe(),
                    theirs.describe()
                ),
                &[],
            );
        }
        _ => {
            let roles_fit = |own, theirs| own != Role::Input || theirs == Role::Input;
            compare.variables(&design.into(), &specification.into(), |_| false, roles_fit);
            compare.actions(design, specification);
        }
    }
}

pub(crate) fn bisimilar(left: &Part, right: &Part, span: Span, report: &mut Report) {
    match [left, right].into_iter().find(|part| part.notation != Notation::Automaton) {
        Some(part) => {
            let message = format!(
                "`bisimilar` compares automata, but `{part}` is {}",
                part.notation.describe()
            );
            report.push(Diagnostic::error(Code::TypeMismatch, part.span, message));
        }
        None => Comparison { span, report }.same_variables(left, right),
    }
}

pub(crate) fn satisfies(system: &Part, contract: &Contract, span: Span, report: &mut Report) {
    let is_input = |variable: &Variable| variable.role == Role::Input;
    Comparison { span, report }.variables(
        &system.into(),
        &contract.into(),
        is_input,
        same_direction,
    );
    if let Some(environment) = &contract.environment {
        Part::parallel(vec![system.clone(), Part { span, ..environment.clone() }], span, report);
    }
}

/// An environment drives inputs of its contract, and may read the outputs.
pub(crate) fn environment(contract: &Contract, report: &mut Report) {
    if let Some(environment) = &contract.environment {
        let roles_fit = |own, theirs| own == Role::Input || theirs == Role::Input;
        Comparison { span: environment.span, report }.variables(
            &environment.into(),
            &contract.into(),
            |_| true,
            roles_fit,
        );
    }
}

pub(crate) fn contract_refines(
    design: &Contract,
    specification: &Contract,
    span: Span,
    report: &mut Report,
) {
    let is_input = |variable: &Variable| variable.role == Role::Input;
    Comparison { span, report }.variables(
        &design.into(),
        &specification.into(),
        is_input,
        same_direction,
    );
}
