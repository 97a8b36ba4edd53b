//! What `refines` asks of the interfaces of two components.

use hybrid_core::{Role, Variable};
use hybrid_logic::Name;
use hybrid_syntax::ast::Span;
use rustc_hash::FxHashSet;

use crate::design::{Dependency, Part};
use crate::{Code, Diagnostic, Report};

/// Reports `incompatible-refinement`, for the first condition that fails.
pub(crate) fn check_refinement(
    design: &Part,
    specification: &Part,
    span: Span,
    report: &mut Report,
) {
    let fault = |problem: String| {
        let message = format!("`{design}` cannot refine `{specification}`: {problem}");
        Diagnostic::error(Code::IncompatibleRefinement, span, message)
    };
    let mut variables = specification.interface.variables.values();
    if let Some(fault) = variables.find_map(|wanted| unfit_variable(design, wanted, fault)) {
        return report.push(fault);
    }
    let mut dependencies = specification.interface.dependencies.iter();
    if let Some(Dependency { from, to, span }) = dependencies.find(|it| !awaits(design, it)) {
        let problem = format!("`{to}` depends without delay on `{from}` in the specification only");
        let fault = fault(problem)
            .related(*span, format!("`{to}` depends on `{from}` here"))
            .related(design.interface.variables[to].span, "but not in the design");
        return report.push(fault.hint(format!("let both read `{from}'`, or neither")));
    }
    for (location, _, condition) in design.entries.iter() {
        if !specification.interface.points.contains_key(&location) {
            let fault = fault(format!("the specification has no entry `{location}`"))
                .related(condition.span, "the design is entered here")
                .related(specification.span, "the specification");
            return report.push(fault.hint("rename the entries of one side, as in `A[a := b]`"));
        }
    }
}

fn unfit_variable(
    design: &Part,
    wanted: &Variable,
    fault: impl Fn(String) -> Diagnostic,
) -> Option<Diagnostic> {
    let Variable { name, role, ty, span, .. } = wanted;
    let fault = match design.interface.variables.get(name) {
        None => fault(format!("the design lacks the {role} `{name}`"))
            .related(design.span, "the design")
            .hint("every variable of the specification must be visible in the design"),
        Some(found) if *role == Role::Output && found.role != Role::Output => {
            fault(format!("`{name}` is an output of the specification but an input of the design"))
                .related(found.span, "an input here")
        }
        Some(found) if !ty.accepts(&found.ty) => {
            let other = &found.ty;
            fault(format!("`{name}` is `{ty}` in the specification but `{other}` in the design"))
                .related(found.span, format!("declared `{other}` here"))
        }
        Some(_) => return None,
    };
    Some(fault.related(*span, "the specification declares it here"))
}

/// Whether `part` has the dependency, directly or through other variables.
fn awaits(part: &Part, wanted: &Dependency) -> bool {
    let (mut pending, mut seen) = (vec![wanted.from], FxHashSet::<Name>::default());
    while let Some(name) = pending.pop() {
        let next = part.interface.dependencies.iter().filter(|known| known.from == name);
        pending.extend(next.map(|known| known.to).filter(|to| seen.insert(*to)));
        if seen.contains(&wanted.to) {
            return true;
        }
    }
    false
}
