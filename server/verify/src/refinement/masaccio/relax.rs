//! `rlax` and `rlax'`: a component that lets time pass wherever it is, so that assuming it cannot
//! stop time for another.

use hybrid_core::rewrite::solve;
use hybrid_core::{Fingerprint, Role, Type, Variable, deep};
use hybrid_logic::{Expr, Formula, Name};
use hybrid_model::Report;
use hybrid_model::component::Kind;
use hybrid_model::design::{
    Block, Body, Component, Guard, Part, Point, PointKind, Shape, Transition, TransitionKind,
    Unknowns,
};
use itertools::Itertools;

use super::linear::is_own_rate;

/// What becomes `true` in each flow. A clock keeps its rate in both, since that is its type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Relaxation {
    /// `rlax`
    Predicates,
    /// `rlax'`
    Invariants,
}

impl Relaxation {
    fn name(self) -> &'static str {
        if self == Self::Predicates { "rlax" } else { "rlax'" }
    }
}

pub(super) fn relax(part: &Part, relaxation: Relaxation) -> Option<Part> {
    Some(relaxed(part, relaxation)?.named(format!("{}({part})", relaxation.name())))
}

fn relaxed(part: &Part, relaxation: Relaxation) -> Option<Part> {
    let report = &mut Report::default();
    let children = part.shape.children().iter().map(|child| deep(|| relaxed(child, relaxation)));
    let mut children: Vec<Part> = children.collect::<Option<_>>()?;
    match &part.shape {
        Shape::Block(block) => {
            let structure = Fingerprint::of(relaxation.name(), [part.structure]);
            let unknowns = part.interface.unknowns.clone();
            return Some(Part::block(
                relaxed_block(block, part.entries.predicates(), relaxation)?,
                unknowns,
                structure,
                report,
            ));
        }
        Shape::Hidden(_, names) => {
            let inner = &children[0];
            let has_flow =
                |at: Name| inner.entries.formula(at, Kind::Flow).is_some_and(|it| it.is_true());
            let points = names.iter().filter_map(|ident| inner.interface.points.get(&ident.name));
            let still = points.filter(|point| !has_flow(point.name)).copied().collect_vec();
            if !still.is_empty() {
                let idle = idle(inner, still, report);
                children = vec![Part::serial(vec![inner.clone(), idle], part.span, report)?];
            }
        }
        _ => {}
    }
    part.with_children(children, report)
}

fn relaxed_block(
    block: &Block,
    predicates: &[Option<Formula>],
    relaxation: Relaxation,
) -> Option<Block> {
    let Body::Component(component) = &block.body else { return None };
    let mut component = component.clone();
    for (step, predicate) in component.transitions.iter_mut().zip(predicates) {
        if step.step_kind() == Kind::Flow {
            let rates = match relaxation {
                Relaxation::Predicates => true.into(),
                Relaxation::Invariants => equations(block, predicate.as_ref()?),
            };
            (step.guard, step.kind) = (Guard::When(true.into()), flow(rates, &block.variables));
        }
    }
    let flows = component.transitions.iter().filter(|step| step.step_kind() == Kind::Flow);
    let flowing = flows.map(|step| step.source).collect_vec();
    let hidden = component.locations.iter().filter(|point| point.kind == PointKind::Hidden);
    let still = hidden.filter(|point| !flowing.contains(&point.name));
    component.transitions.extend(still.map(|point| any_flow(point, &block.variables)));
    Some(Block { deterministic: false, body: Body::Component(component), ..block.clone() })
}

/// The differential equations of a linear flow. An invariant may stand in its `do` too.
fn equations(block: &Block, predicate: &Formula) -> Formula {
    let (rates, _) = solve(predicate, |var| is_own_rate(block, var));
    Formula::all(rates.iter().map(|(rate, value)| Expr::from(*rate).equals(value)))
}

fn flow(rates: Formula, variables: &[Variable]) -> TransitionKind {
    let reals = variables.iter().filter(|it| it.is_writable() && it.ty == Type::Real);
    TransitionKind::Flow { rates, moving: reals.map(|it| it.var).collect() }
}

fn any_flow(point: &Point, variables: &[Variable]) -> Transition {
    let (guard, kind) = (Guard::When(true.into()), flow(true.into(), variables));
    Transition { source: point.name, target: point.name, guard, kind, span: point.span }
}

/// A component with the outputs of `like` that permits all flows from each location to itself.
fn idle(like: &Part, locations: Vec<Point>, report: &mut Report) -> Part {
    let outputs = like.interface.variables.values().filter(|it| it.role == Role::Output);
    let variables = outputs.cloned().collect_vec();
    let transitions = locations.iter().map(|point| any_flow(point, &variables)).collect();
    let structure =
        Fingerprint::of(&locations.iter().map(|it| it.name).join(","), [like.structure]);
    let body = Body::Component(Component { locations, transitions });
    let block =
        Block { name: "rlax".into(), span: like.span, deterministic: false, variables, body };
    Part::block(block, Unknowns::default(), structure, report)
}
