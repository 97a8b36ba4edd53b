//! The operators of composition. Each computes the interface of its result and checks that the
//! operands fit. A part that is returned with errors is good enough to go on checking with.

mod dependencies;
mod hide;
mod parallel;
mod rename;
mod serial;

use std::sync::Arc;

use hybrid_core::{Fingerprint, Variable};
use hybrid_logic::Name;
use hybrid_syntax::ast::{Ident, Renaming, Span};
use itertools::Itertools;

use crate::design::{Block, Body, Interface, Notation, Part, PointKind, Shape, Unknowns};
use crate::{Code, Diagnostic, Report, component};

pub use rename::renamed;

impl Part {
    /// A block on its own. `unknowns` are those that it mentions and does not declare.
    pub fn block(
        block: Block,
        unknowns: Unknowns,
        structure: Fingerprint,
        report: &mut Report,
    ) -> Part {
        let mut interface = Interface { unknowns, ..Interface::default() };
        let visible = block.variables.iter().filter(|variable| variable.is_visible());
        interface.variables = visible
            .map(|known| (known.name, Variable { initial: None, ..known.clone() }))
            .collect();
        let (notation, points) = match &block.body {
            Body::Automaton(automaton) => {
                interface.actions = automaton.actions.clone();
                (Notation::Automaton, [].as_slice())
            }
            Body::Mode(mode) if mode.is_agent => (Notation::Agent, [].as_slice()),
            Body::Mode(mode) => (Notation::Mode, mode.points.as_slice()),
            Body::Component(component) => (Notation::Component, component.locations.as_slice()),
        };
        let points = points.iter().filter(|point| point.kind != PointKind::Hidden);
        interface.points = points.map(|point| (point.name, *point)).collect();
        interface.dependencies = dependencies::of_block(&block, report);
        let span = block.span;
        assemble(notation, Shape::Block(Arc::new(block)), interface, structure, span, report)
    }

    /// `None` if the operands are of notations that do not compose.
    pub fn parallel(parts: Vec<Part>, span: Span, report: &mut Report) -> Option<Part> {
        Self::compose(Shape::Parallel(parts.into()), span, report)
    }

    pub fn serial(parts: Vec<Part>, span: Span, report: &mut Report) -> Option<Part> {
        Self::compose(Shape::Serial(parts.into()), span, report)
    }

    pub fn renamed(self, renamings: &[Renaming], span: Span, report: &mut Report) -> Option<Part> {
        Self::compose(Shape::Renamed(Arc::new(self), renamings.into()), span, report)
    }

    pub fn hidden(self, names: &[Ident], span: Span, report: &mut Report) -> Option<Part> {
        Self::compose(Shape::Hidden(Arc::new(self), names.into()), span, report)
    }

    /// The same operator on other operands, as a proof rule needs it. A block has none.
    pub fn with_children(&self, children: Vec<Part>, report: &mut Report) -> Option<Part> {
        let sole = || children.first().cloned().map(Arc::new);
        let shape = match &self.shape {
            Shape::Block(_) => return Some(self.clone()),
            Shape::Parallel(_) => Shape::Parallel(children.into()),
            Shape::Serial(_) => Shape::Serial(children.into()),
            Shape::Synchronised(_, actions) => {
                Shape::Synchronised(Arc::new(children.try_into().ok()?), actions.clone())
            }
            Shape::Renamed(_, renamings) => Shape::Renamed(sole()?, renamings.clone()),
            Shape::Hidden(_, names) => Shape::Hidden(sole()?, names.clone()),
            Shape::Aliased(_, name) => Shape::Aliased(sole()?, *name),
        };
        Self::compose(shape, self.span, report)
    }

    /// Any operator. `None` if its operands are so unfit that the result has no interface.
    pub fn compose(shape: Shape, span: Span, report: &mut Report) -> Option<Part> {
        let notation = notation_of(&shape, span, report)?;
        let mut faults = Vec::new();
        let (mut interface, operator) = interface_of(&shape, report, &mut faults)?;
        if !faults.is_empty() {
            faults.into_iter().for_each(|fault| report.push(fault));
            return None;
        }
        let children = shape.children();
        children.iter().for_each(|child| interface.unknowns.include(&child.interface.unknowns));
        if dependencies::check_acyclic(&interface.dependencies, Some(span), report) {
            // The circle is reported once, and not again in every system that has this part.
            interface.dependencies.clear();
        }
        let structure = Fingerprint::of(&operator, children.iter().map(|child| child.structure));
        Some(assemble(notation, shape, interface, structure, span, report))
    }

    /// The same whether or not the operands fit. Only the names of the result mean anything.
    pub(crate) fn compose_names(shape: Shape, span: Span) -> Option<Part> {
        let report = &mut Report::default();
        let (interface, _) = interface_of(&shape, report, &mut Vec::new())?;
        Some(assemble(Notation::Automaton, shape, interface, Fingerprint::default(), span, report))
    }
}

/// With the operator as text. `faults` gets those of a renaming or a hiding, which spoil the result.
fn interface_of(
    shape: &Shape,
    report: &mut Report,
    faults: &mut Vec<Diagnostic>,
) -> Option<(Interface, String)> {
    let names = |idents: &[Ident]| idents.iter().map(|ident| ident.name).join(",");
    Some(match shape {
        Shape::Block(_) => return None,
        Shape::Parallel(parts) => (parallel::interface(parts, report)?, "||".into()),
        Shape::Synchronised(parts, actions) => {
            let interface = parallel::interface(parts.as_slice(), report)?;
            parallel::check_synchronised(&interface, actions, report);
            (interface, format!("|[{}]|", names(actions)))
        }
        Shape::Serial(parts) => (serial::interface(parts, report)?, "+".into()),
        Shape::Renamed(inner, renamings) => {
            let pairs: Vec<_> = renamings.iter().flat_map(|pair| [pair.from, pair.to]).collect();
            (rename::interface(inner, renamings, faults), format!("[{}]", names(&pairs)))
        }
        Shape::Hidden(inner, hidden) => {
            (hide::interface(inner, hidden, faults), format!("\\{}", names(hidden)))
        }
        Shape::Aliased(inner, name) => ((*inner.interface).clone(), format!("as {name}")),
    })
}

fn assemble(
    notation: Notation,
    shape: Shape,
    interface: Interface,
    structure: Fingerprint,
    span: Span,
    report: &mut Report,
) -> Part {
    let (own, inner): (usize, Vec<&Part>) = match &shape {
        Shape::Block(block) => (1, block.nested().into_iter().flatten().collect()),
        shape => (0, shape.children().iter().collect()),
    };
    let size = inner.iter().fold(own, |size, part| size.saturating_add(part.size));
    let depth = 1 + inner.iter().map(|part| part.depth).max().unwrap_or(0);
    let entries = match notation {
        Notation::Component => component::entries_of(&shape, &interface, span, report),
        _ => Default::default(),
    };
    let (interface, entries) = (Arc::new(interface), Arc::new(entries));
    Part {
        notation,
        shape,
        interface,
        entries,
        span,
        name: None,
        alias_span: Span::NOWHERE,
        structure,
        size,
        depth,
    }
}

/// The notation of an operator's result, if its operands allow one.
fn notation_of(shape: &Shape, span: Span, report: &mut Report) -> Option<Notation> {
    let parts = shape.children();
    let first = parts.first()?;
    if parts.len() == 1 {
        return Some(first.notation);
    }
    let is_component = |part: &Part| part.notation == Notation::Component;
    let fault = if let Some(other) =
        parts.iter().find(|part| is_component(part) != is_component(first))
    {
        mixed_notation(first, other, "cannot be composed with")
    } else if let Some(mode) = parts.iter().find(|part| part.notation == Notation::Mode) {
        Diagnostic::error(
            Code::TypeMismatch,
            mode.span,
            format!("`{mode}` is a mode, which cannot be composed"),
        )
        .hint("make it a submode of an `agent`, and compose the agent")
    } else if matches!(shape, Shape::Serial(_)) && !is_component(first) {
        let message =
            format!("`+` joins components only, but `{first}` is {}", first.notation.describe());
        Diagnostic::error(Code::MixedNotation, span, message)
            .hint("compose automata and agents with `||`")
    } else if matches!(shape, Shape::Synchronised(..)) && is_component(first) {
        Diagnostic::error(Code::MixedNotation, span, "components have no actions to synchronise on")
            .hint("compose components with `||`")
    } else {
        let has_agent = parts.iter().any(|part| part.notation == Notation::Agent);
        return Some(if has_agent { Notation::Agent } else { first.notation });
    };
    report.push(fault);
    None
}

/// `mixed-notation` at `second`. `relation` goes between the two parts in the message.
pub(crate) fn mixed_notation(first: &Part, second: &Part, relation: &str) -> Diagnostic {
    let (first_kind, second_kind) = (first.notation.describe(), second.notation.describe());
    let message = format!("`{first}`, {first_kind}, {relation} `{second}`, {second_kind}");
    Diagnostic::error(Code::MixedNotation, second.span, message)
        .related(first.span, format!("this is {first_kind}"))
}

/// `unknown-name` for something that an operator names and its operand does not have.
fn not_in_interface(part: &Part, ident: &Ident) -> Diagnostic {
    let Interface { variables, actions, points, .. } = &*part.interface;
    let known = variables.keys().chain(actions.keys()).chain(points.keys()).copied();
    let message =
        format!("`{part}` has no visible variable, action or interface location `{}`", ident.name);
    crate::spelling::suggest(
        Diagnostic::error(Code::UnknownName, ident.span, message),
        ident.name,
        known,
    )
}

/// `type-mismatch` between two declarations of one variable, reported at `span`.
fn two_types(
    name: Name,
    first: (&Part, &Variable),
    second: (&Part, &Variable),
    span: Span,
) -> Diagnostic {
    let message = format!(
        "`{name}` is `{}` in `{}` but `{}` in `{}`",
        first.1.ty, first.0, second.1.ty, second.0
    );
    Diagnostic::error(Code::TypeMismatch, span, message)
        .related(first.1.span, format!("declared `{}` here", first.1.ty))
        .related(second.1.span, format!("declared `{}` here", second.1.ty))
}

impl Notation {
    pub(crate) fn describe(self) -> &'static str {
        match self {
            Self::Automaton => "an automaton",
            Self::Agent => "an agent",
            Self::Mode => "a mode",
            Self::Component => "a component",
        }
    }
}
