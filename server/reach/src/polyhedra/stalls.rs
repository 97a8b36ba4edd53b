//! The polyhedra in which time may be unable to go on.

use hybrid_logic::{Constraint, Formula, Polyhedron};

use super::explore::Explorer;
use crate::automaton::{Automaton, Borders, Edge, Location};

impl<'a> Borders<'a, Polyhedron> for Explorer<'a> {
    fn automaton(&mut self) -> &mut Automaton<'a> {
        &mut self.automaton
    }

    fn borders(&mut self, id: usize, set: &Polyhedron) -> Option<Vec<Polyhedron>> {
        let behaviour = self.automaton.behaviour(id).ok()?;
        let mut cells = behaviour.delay.iter().flat_map(|delay| &delay.cells);
        let Some(cell) = cells.find(|cell| cell.closure.iter().all(|it| set.satisfies(it))) else {
            return Some(vec![set.clone()]);
        };
        let (compiler, mut borders) = (&self.automaton.compiler, Vec::new());
        for bound in cell.inside.iter().flat_map(Constraint::halves) {
            let (form, is_kept) = (bound.form(), cell.motion.keeps(&bound));
            let is_horizon =
                compiler.layout.time().is_some_and(|it| form.coefficient(&it).is_some());
            if is_horizon || (is_kept && !bound.is_strict()) {
                continue;
            }
            let face =
                set.meet(&[Constraint::zero(set.dimension(), &form)], &compiler.budget).ok()?;
            // The set may come ever closer to a face that it lacks.
            let is_near = || !is_kept && set.infimum(&form).is_some_and(|least| least.is_zero());
            borders.extend(face.or_else(|| is_near().then(|| set.clone())));
        }
        Some(borders)
    }

    fn exits(&mut self, id: usize, set: &Polyhedron) -> Option<Vec<(usize, Polyhedron)>> {
        let mut exits = Vec::new();
        for Edge { guard, update, target, .. } in &self.automaton.behaviour(id).ok()?.edges {
            let is_move = *target != id || !update.is_identity();
            if is_move && !update.is_relational && guard.plainly_holds_in(set) {
                let invariant = &self.automaton.location(*target).ok()?.invariant;
                let after = update.apply(set.clone(), &self.automaton.compiler.budget).ok()?.pop();
                exits.extend(
                    after.filter(|it| invariant.plainly_holds_in(it)).map(|it| (*target, it)),
                );
            }
        }
        Some(exits)
    }

    fn formula(&self, _: &Location, set: &Polyhedron) -> Option<Formula> {
        let (layout, mut set) = (self.automaton.layout(), set.clone());
        set.forget(layout.time(), &self.automaton.compiler.budget).ok()?;
        Some(layout.formula(&set.constraints()))
    }
}
