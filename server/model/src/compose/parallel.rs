//! The interface of `A || B`.

use hybrid_core::{Role, Variable};
use hybrid_logic::Name;
use hybrid_syntax::ast::Ident;
use indexmap::IndexMap;

use super::two_types;
use crate::design::{Action, Direction, Interface, Part, PointKind};
use crate::spelling::suggest;
use crate::{Code, Diagnostic, Report};

pub(super) fn interface(parts: &[Part], report: &mut Report) -> Option<Interface> {
    let mut interface = join(parts, report, |first, second| {
        let drives = |variable: &Variable| variable.role != Role::Input;
        let both_shared = first.1.role == Role::Shared && second.1.role == Role::Shared;
        (drives(first.1) && drives(second.1) && !both_shared).then(|| {
            let what = format!("`{}`", first.1.name);
            output_conflict(&what, (first.0, first.1.span), (second.0, second.1.span))
        })
    })?;
    let mut declared: IndexMap<Name, (&Part, Action)> = IndexMap::new();
    for part in parts {
        for &action in part.interface.actions.values() {
            match declared.get_mut(&action.name) {
                None => drop(declared.insert(action.name, (part, action))),
                Some(earlier) if earlier.1.direction == Some(Direction::Input) => {
                    *earlier = (part, action)
                }
                Some(earlier) => unfit_actions(*earlier, (part, action))
                    .into_iter()
                    .for_each(|fault| report.push(fault)),
            }
        }
    }
    interface.actions = declared.into_iter().map(|(name, (_, action))| (name, action)).collect();
    Some(interface)
}

/// A variable or an action, with the part that declares it.
pub(super) type Declared<'a> = (&'a Part, &'a Variable);

/// The union of the parts' variables, points and dependencies. `None` if a variable has two types.
pub(super) fn join(
    parts: &[Part],
    report: &mut Report,
    conflict: impl Fn(Declared, Declared) -> Option<Diagnostic>,
) -> Option<Interface> {
    let mut interface = Interface::default();
    let mut declarations: IndexMap<Name, Vec<Declared>> = IndexMap::new();
    for part in parts {
        for variable in part.interface.variables.values() {
            declarations.entry(variable.name).or_default().push((part, variable));
        }
        for point in part.interface.points.values() {
            let joined = interface.points.entry(point.name).or_insert(*point);
            if joined.kind == PointKind::Exit {
                *joined = *point;
            }
        }
        interface.dependencies.extend(&part.interface.dependencies);
    }
    let mut well_typed = true;
    for (name, declared) in declarations {
        // The writer gives the type, and among readers the most demanding one does.
        let rank = |&at: &usize| {
            (!declared[at].1.is_writable(), declared[at].1.ty == hybrid_core::Type::Real)
        };
        let chosen = (0..declared.len()).min_by_key(rank)?;
        let source = declared[chosen];
        for (at, &other) in declared.iter().enumerate().filter(|(at, _)| *at != chosen) {
            let (first, second) = if at < chosen { (other, source) } else { (source, other) };
            let fits = other.1.ty == source.1.ty
                || (!other.1.is_writable() && other.1.ty.accepts(&source.1.ty));
            if !fits {
                report.push(two_types(name, first, second, second.0.span));
                well_typed = false;
            } else if let Some(fault) = conflict(first, second) {
                report.push(fault);
            }
        }
        interface.variables.insert(name, source.1.clone());
    }
    well_typed.then_some(interface)
}

type Writer<'a> = (&'a Part, hybrid_syntax::ast::Span);

fn output_conflict(what: &str, first: Writer, second: Writer) -> Diagnostic {
    let message = format!("`{}` and `{}` both drive {what}", first.0, second.0);
    Diagnostic::error(Code::OutputConflict, second.0.span, message)
        .related(first.1, format!("`{}` drives it here", first.0))
        .related(second.1, format!("`{}` drives it here", second.0))
        .hint("rename or hide one of the two")
}

/// `first` is no input.
fn unfit_actions(first: (&Part, Action), second: (&Part, Action)) -> Option<Diagnostic> {
    let name = first.1.name;
    match (first.1.direction, second.1.direction) {
        (_, Some(Direction::Input)) | (None, None) => None,
        (Some(_), Some(_)) => Some(output_conflict(
            &format!("the action `{name}`"),
            (first.0, first.1.span),
            (second.0, second.1.span),
        )),
        (sends, _) => {
            let (sender, partner) = if sends.is_some() { (first, second) } else { (second, first) };
            let message = format!(
                "`{name}` is an output action of `{}`, which is never blocked, but a rendezvous in `{}`",
                sender.0, partner.0
            );
            let fault = Diagnostic::error(Code::TypeMismatch, second.0.span, message)
                .related(sender.1.span, "an output here")
                .related(partner.1.span, "a rendezvous here");
            Some(fault.hint("declare the receiver's as `input action`, or both as `action`"))
        }
    }
}

pub(super) fn check_synchronised(interface: &Interface, actions: &[Ident], report: &mut Report) {
    for ident in actions.iter().filter(|ident| !interface.actions.contains_key(&ident.name)) {
        let message = format!("neither side declares an action `{}`", ident.name);
        let fault = Diagnostic::error(Code::UnknownName, ident.span, message);
        report.push(suggest(fault, ident.name, interface.actions.keys().copied()));
    }
}
