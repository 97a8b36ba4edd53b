//! Ways to replace sets by larger ones. Each is sound whatever it guesses, since it only adds states.

use hybrid_logic::{Budget, Constraint, Linear, Polyhedron, Rational, Relation};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::tuning::MAX_THRESHOLDS;
use crate::automaton::{Compiler, Halt, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Merge {
    Never,
    /// A location that a step leads to has all states, whatever the guard.
    Everything,
    /// A location has one set, bounded by the comparisons of the model that hold on arrival and that no
    /// rate there can break.
    AlongThresholds,
    /// The sets that arrive at a location become one, with only faces parallel to theirs.
    AlongFaces,
    Convex,
}

#[derive(Clone, Copy)]
pub(super) struct Strategy {
    pub merge: Merge,
    /// A location is widened once it has been merged, or met on one path, this often.
    pub patience: Option<usize>,
    /// Whether bounds beyond all constants of the model are dropped, as for timed automata.
    pub extrapolates: bool,
    /// A variable that takes more values becomes an axis.
    pub max_values: usize,
    /// Of its lane, if it has one of its own.
    pub slowness: Option<u64>,
}

impl Strategy {
    pub fn is_exact(&self) -> bool {
        self.patience.is_none()
    }

    pub fn method(&self) -> &'static str {
        match self.merge {
            _ if self.is_exact() => "exact polyhedra",
            Merge::Never => "polyhedra with widening",
            Merge::Everything => "the graph of locations",
            _ => "polyhedra with merging",
        }
    }
}

/// One set that includes `first` and all the others.
pub(super) fn merged(
    how: Merge,
    first: &Polyhedron,
    others: &[Polyhedron],
    budget: &Budget,
) -> Result<Polyhedron> {
    if how == Merge::Convex || others.is_empty() {
        return Ok(others.iter().try_fold(first.clone(), |hull, set| hull.hull(set, budget))?);
    }
    let sets = || [first].into_iter().chain(others);
    let faces = sets().flat_map(Polyhedron::constraints).flat_map(|it| it.halves());
    let faces = IndexSet::<_, FxBuildHasher>::from_iter(faces);
    budget.spend(
        (faces.len() * sets().map(Polyhedron::size).sum::<usize>() * first.dimension() / 16) as u64,
    )?;
    let bounds =
        faces.into_iter().filter_map(|face| sets().try_fold(face, |face, set| set.loosened(&face)));
    let hull = Polyhedron::universe(first.dimension()).meet(&Vec::from_iter(bounds), budget)?;
    hull.ok_or(Halt::Failed)
}

pub(super) fn widened(
    old: &Polyhedron,
    new: &Polyhedron,
    compiler: &Compiler,
    budget: &Budget,
) -> Result<Polyhedron> {
    Ok(old.widened(new, &thresholds(compiler, |_| true), budget)?)
}

/// The comparisons of the model, which are the likely ends of a growth.
pub(super) fn thresholds(
    compiler: &Compiler,
    is_wanted: fn(&&Constraint) -> bool,
) -> Vec<Constraint> {
    let (dimension, mut thresholds) = (compiler.layout.dimension(), Vec::new());
    for seen in compiler.seen.iter().filter(is_wanted).take(MAX_THRESHOLDS) {
        for side in seen.halves().into_iter().chain(seen.complement()) {
            // A counter passes its guard by one step.
            let form = side.form();
            if compiler.layout.is_whole(&form) {
                thresholds
                    .push(Constraint::at_least_zero(dimension, &(&form + &form.content().into())));
            }
            thresholds.extend([side.closure(), side]);
        }
    }
    thresholds.extend(floors(dimension));
    thresholds
}

/// That each axis is not negative.
fn floors(dimension: usize) -> impl Iterator<Item = Constraint> {
    (0..dimension).map(move |axis| Constraint::at_least_zero(dimension, &Linear::unknown(axis)))
}

/// Forgets how far a set lies beyond the largest constant that each axis is compared with.
pub(super) fn extrapolated(
    set: Polyhedron,
    compiler: &Compiler,
    budget: &Budget,
) -> Result<Polyhedron> {
    let dimension = set.dimension();
    let mut limits = vec![Rational::ZERO; dimension];
    for form in compiler.seen.iter().map(Constraint::form) {
        for (axis, factor) in form.terms() {
            limits[*axis] = (&form.constant / factor).abs().max(limits[*axis].clone());
        }
    }
    budget.spend((8 * (compiler.seen.len() + set.size())) as u64)?;
    let (mut bounds, mut has_changed) = (Vec::new(), false);
    let axes = floors(dimension).filter_map(|floor| set.loosened(&floor));
    for bound in set.constraints().iter().flat_map(Constraint::halves).chain(axes) {
        let mut form = bound.form();
        let reach: Rational =
            form.terms().iter().map(|(axis, factor)| factor.abs() * &limits[*axis]).sum();
        if form.constant.abs() <= reach
            || compiler.layout.time().is_some_and(|time| form.coefficient(&time).is_some())
        {
            bounds.push(bound);
            continue;
        }
        has_changed = true;
        if form.constant.is_negative() {
            form.constant = -reach;
            bounds.extend(Constraint::new(dimension, &form, Relation::Gt));
        }
    }
    if !has_changed {
        return Ok(set);
    }
    Ok(Polyhedron::universe(dimension).meet(&bounds, budget)?.unwrap_or(set))
}
