//! Ways to replace sets by larger ones. Each is sound whatever it guesses, since it only adds states.

use hybrid_logic::{Budget, Constraint, Exhausted, Linear, Polyhedron, Rational};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::condition::Compiler;

const MAX_THRESHOLDS: usize = 400;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Merge {
    Never,
    /// A site that a step leads to has all states, whatever the guard.
    Everything,
    /// A site has one set, bounded by the comparisons of the model that hold on arrival and that no
    /// rate there can break.
    AlongThresholds,
    /// The sets that arrive at a site become one, with only faces parallel to theirs.
    AlongFaces,
    Convex,
}

#[derive(Clone, Copy)]
pub(super) struct Strategy {
    pub merge: Merge,
    /// A site is widened once it has been merged, or met on one path, this often.
    pub patience: Option<usize>,
    /// Whether bounds beyond all constants of the model are dropped, as for timed automata.
    pub extrapolates: bool,
    /// A variable that takes more values becomes an axis.
    pub max_values: usize,
}

impl Strategy {
    pub const EXACT: Self =
        Self { merge: Merge::Never, patience: None, extrapolates: false, max_values: usize::MAX };

    pub const MERGING: &[Self] = &[
        Self::coarse(Merge::Everything, usize::MAX, false, 24),
        Self::coarse(Merge::AlongThresholds, usize::MAX, false, 24),
        Self::coarse(Merge::AlongFaces, 12, false, 24),
        Self::coarse(Merge::Convex, 3, false, 12),
        Self::coarse(Merge::Convex, 24, false, 100),
    ];

    pub const WIDENING: &[Self] = &[
        Self::coarse(Merge::Never, 2, false, 12),
        Self::coarse(Merge::Never, 24, true, 24),
        Self::coarse(Merge::Never, 12, false, 100),
        Self::coarse(Merge::Never, 200, true, 2000),
    ];

    /// The merging ones but the coarsest, which give no bounds worth having.
    pub fn with_bounds() -> &'static [Self] {
        let is_too_coarse =
            |it: &Self| matches!(it.merge, Merge::Everything | Merge::AlongThresholds);
        &Self::MERGING[Self::MERGING.partition_point(is_too_coarse)..]
    }

    const fn coarse(merge: Merge, patience: usize, extrapolates: bool, max_values: usize) -> Self {
        Self { merge, patience: Some(patience), extrapolates, max_values }
    }

    pub fn is_exact(&self) -> bool {
        self.patience.is_none()
    }

    /// What it is charged for a unit of work. The surer a search is to end, the more it may do.
    pub const fn slowness(&self) -> u64 {
        match (self.merge, self.patience) {
            (Merge::Everything, _) => 4,
            (Merge::AlongThresholds, _) => 8,
            (Merge::AlongFaces | Merge::Convex, _) => 16,
            (Merge::Never, None) => 32,
            (Merge::Never, Some(_)) => 96,
        }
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
) -> Result<Polyhedron, Exhausted> {
    if how == Merge::Convex || others.is_empty() {
        return others.iter().try_fold(first.clone(), |hull, set| hull.hull(set, budget));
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
    hull.ok_or(Exhausted)
}

pub(super) fn widened(
    old: &Polyhedron,
    larger: &Polyhedron,
    compiler: &Compiler,
    budget: &Budget,
) -> Result<Polyhedron, Exhausted> {
    old.widened(larger, &thresholds(compiler, |_| true), budget)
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
            let beyond = &form + &form.content().into();
            thresholds.extend(
                compiler
                    .layout
                    .is_whole(&form)
                    .then(|| Constraint::at_least_zero(dimension, &beyond)),
            );
            thresholds.extend([side.closure(), side]);
        }
    }
    thresholds.extend(
        (0..dimension).map(|axis| Constraint::at_least_zero(dimension, &Linear::unknown(axis))),
    );
    thresholds
}

/// Forgets how far a set lies beyond the largest constant that each axis is compared with.
pub(super) fn extrapolated(
    set: Polyhedron,
    compiler: &Compiler,
    budget: &Budget,
) -> Result<Polyhedron, Exhausted> {
    let dimension = set.dimension();
    let mut limits = vec![Rational::ZERO; dimension];
    for form in compiler.seen.iter().map(Constraint::form) {
        for (axis, factor) in form.terms() {
            limits[*axis] = (&form.constant / factor).abs().max(limits[*axis].clone());
        }
    }
    budget.spend((8 * (compiler.seen.len() + set.size())) as u64)?;
    let (mut bounds, mut has_changed) = (Vec::new(), false);
    let axes = (0..dimension).filter_map(|axis| {
        set.loosened(&Constraint::at_least_zero(dimension, &Linear::unknown(axis)))
    });
    for bound in set.constraints().iter().flat_map(Constraint::halves).chain(axes) {
        let mut form = bound.form();
        let reach: Rational =
            form.terms().iter().map(|(axis, factor)| factor.abs() * &limits[*axis]).sum();
        if form.constant.abs() <= reach
            || compiler.layout.time.is_some_and(|time| form.coefficient(&time).is_some())
        {
            bounds.push(bound);
            continue;
        }
        has_changed = true;
        if form.constant.is_negative() {
            form.constant = -reach;
            bounds.extend(Constraint::new(dimension, &form, hybrid_logic::Relation::Gt));
        }
    }
    if !has_changed {
        return Ok(set);
    }
    Ok(Polyhedron::universe(dimension).meet(&bounds, budget)?.unwrap_or(set))
}
