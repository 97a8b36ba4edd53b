//! What an [`Environment`] changes in the lowering of a part.

use std::collections::BTreeSet;

use hybrid_core::{Control, Role, Stay, Step, System, Type, Unsupported, Variable};
use hybrid_logic::{Expr, Formula, Name, Var, closure};

use super::Network;
use super::automaton_moves::Move;
use super::effect::{Effect, exists};
use super::rest::Rest;
use crate::design::Part;
use crate::lower::{Bound, Environment, Veto};

pub(super) struct Embedding {
    pub environment: Environment,
    pub bound: Bound,
}

impl Network {
    pub fn embedded(part: &Part, open: bool, environment: &Environment, bound: Bound) -> Self {
        let embedding = Some(Embedding { environment: environment.clone(), bound });
        let mut network = Self { embedding, ..Self::new(part, open) };
        let written = network.named(&environment.written).map(|known| known.var);
        let shared = Vec::from_iter(written.filter(|var| !network.external.contains(var)));
        network.external.extend(shared);
        for known in network.wiring.variables.iter_mut().filter(|it| it.ty == Type::DiscreteReal) {
            if known.is_visible() && environment.gliding.contains(&known.name) {
                known.ty = Type::Real;
            }
        }
        network
    }

    fn named<'a>(&'a self, names: &'a BTreeSet<Name>) -> impl Iterator<Item = &'a Variable> {
        self.variables().iter().filter(|known| known.is_visible() && names.contains(&known.name))
    }

    /// The variables that the environment defines in terms of one that has `changed`.
    fn fed_back(&self, environment: &Environment, changed: impl Fn(Var) -> bool) -> BTreeSet<Name> {
        let sources = environment.defined.iter().map(|link| link.0).collect();
        let sources = self.named(&sources).filter(|known| changed(known.var));
        let sources = BTreeSet::from_iter(sources.map(|known| known.name));
        environment.defined.iter().filter(|link| sources.contains(&link.0)).map(|it| it.1).collect()
    }

    /// Adds the variables that the environment may change within a move: as its partner, or at once
    /// by a definition. What the move writes itself, a neighbour can only agree with.
    fn moved_with(
        &self,
        environment: &Environment,
        one: &Move,
        control: &Control,
        mut moved: BTreeSet<Name>,
    ) -> Result<Vec<&Variable>, Unsupported> {
        let partner = one.action.and_then(|action| environment.partners.get(&action));
        moved.extend(partner.iter().flat_map(|partner| &partner.written));
        if !environment.defined.is_empty() {
            let held = self.automaton_step(&one.unrivalled(), control, &[])?;
            let (source, target) = (self.rest(control)?, self.rest(&held.target)?);
            let changed = |var| source.value_of(var) != held.value_after(&target.value_of(var));
            moved.extend(self.fed_back(environment, changed));
        }
        let is_moved = |known: &&Variable| known.is_visible() && moved.contains(&known.name);
        let is_own = |known: &&Variable| one.updates.iter().any(|it| it.writes(known.var));
        Ok(self.variables().iter().filter(is_moved).filter(|known| !is_own(known)).collect())
    }

    pub(super) fn embedded_step(
        &self,
        Embedding { environment, bound }: &Embedding,
        one: &Move,
        control: &Control,
    ) -> Result<Step, Unsupported> {
        let moved = self.moved_with(environment, one, control, environment.loose.clone())?;
        // A trace does not show who wrote a shared variable, so a specification cannot count on it.
        let moved =
            moved.into_iter().filter(|known| *bound == Bound::May || known.role == Role::Input);
        let released = Vec::from_iter(moved.map(|known| known.var));
        let mut step = self.bounded_step(one, control, &released, *bound)?;
        // Nor can it count on a free input to move in time for a step that reads its next value.
        for known in self.named(&environment.loose).filter(|_| *bound == Bound::Must) {
            if step.awaits(known) {
                let stays = Expr::from(known.var.next()).equals(&known.var.into());
                step.constraint = &step.constraint & stays;
            }
        }
        Ok(step)
    }

    /// Where a move may be enabled, or must be. A rival is compared with another move beside the
    /// same step of the partner, so the condition for one may mention what that step writes.
    pub(super) fn embedded_enabled(
        &self,
        environment: &Environment,
        one: &Move,
        control: &Control,
        bound: Bound,
        is_rival: bool,
    ) -> Result<Formula, Unsupported> {
        let veto = environment.veto(one.action);
        if bound == Bound::Must && veto >= if is_rival { Veto::Edges } else { Veto::Action } {
            return Ok(false.into());
        }
        let moved = self.moved_with(environment, one, control, BTreeSet::new())?;
        let released = Vec::from_iter(moved.iter().map(|known| known.var));
        let step = self.bounded_step(one, control, &released, bound)?;
        let mut condition = &step.guard & &step.constraint & self.demands(&step, control)?;
        if bound == Bound::Must {
            let (source, target) = (self.rest(control)?, self.rest(&step.target)?);
            for known in self.named(&environment.watched) {
                let before = source.value_of(known.var);
                let after = step.value_after(&target.value_of(known.var));
                condition =
                    if before == after { condition } else { condition & before.equals(&after) };
            }
        }
        let own =
            step.chosen.iter().filter(|var| !one.given.contains(var) && !released.contains(var));
        let enabled =
            exists(&Vec::from_iter(own.map(|var| var.next())), &condition, &step.origins)?;
        let is_given = |known: &&Variable| {
            let is_fed_back = environment.defined.iter().any(|link| link.1 == known.name);
            let is_steady = !is_fed_back && !environment.loose.contains(&known.name);
            is_rival && veto < Veto::Edges && is_steady
        };
        let unknown = moved.into_iter().filter(|known| !is_given(known));
        let domains = Formula::all(unknown.clone().map(|known| known.domain_of(known.var.next())));
        let unknown = Vec::from_iter(unknown.map(|known| known.var.next()));
        Ok(match bound {
            Bound::May => exists(&unknown, &enabled, &step.origins)?,
            Bound::Must => !exists(&unknown, &(domains & !enabled), &step.origins)?,
        })
    }

    /// Applies the definitions of `rest` between two edges of a mode, or after the last one. The
    /// environment's apply there too, so its variables may take values that no trace shows.
    pub(super) fn redefine(&self, effect: &mut Effect, source: &Rest, rest: &Rest, is_last: bool) {
        if let Some(Embedding { environment, bound }) = &self.embedding
            && !environment.defined.is_empty()
        {
            let mut held = effect.clone();
            held.define(&rest.definitions);
            let mut moved =
                self.fed_back(environment, |var| held.value_of(var) != source.value_of(var));
            moved.extend(effect.blurred());
            for known in self.named(&moved) {
                match is_last && (*bound == Bound::May || known.role == Role::Input) {
                    true => effect.release(known),
                    false => effect.blur(known),
                }
            }
        }
        effect.define(&rest.definitions);
    }

    /// Whether the effect rests on values that a specification cannot count on.
    pub(super) fn is_uncertain(&self, effect: &Effect) -> bool {
        self.embedding.as_ref().is_some_and(|it| it.bound == Bound::Must) && effect.is_blurred()
    }

    /// Whether a neighbour may take its first step before the part has taken its own.
    pub(super) fn has_early_neighbour(&self) -> bool {
        self.embedding.as_ref().is_some_and(|it| it.environment.starts)
    }

    /// Where an input switches during a flow, the part alone takes a step. That step starts or
    /// ends in a state that the whole only approaches, so a condition on states lets those in.
    pub(super) fn with_limit(&self, condition: &Formula) -> Formula {
        let switched = match &self.embedding {
            Some(Embedding { environment, bound: Bound::May })
                if !environment.switched.is_empty() =>
            {
                Vec::from_iter(self.named(&environment.switched).map(|known| known.var))
            }
            _ => return condition.clone(),
        };
        let moves = |var| self.variables().iter().any(|it| it.var == var && it.ty.is_continuous());
        Formula::all(condition.conjuncts().iter().map(|part| {
            if !part.mentions_any(|var| switched.contains(&var)) {
                return part.clone();
            }
            // What may be undefined stays, so that it is still reported.
            let closed = closure(part, &moves, &[]);
            if part.is_partial() { part | closed } else { closed }
        }))
    }

    pub(super) fn with_limits(&self, mut stay: Stay) -> Stay {
        stay.invariant = self.with_limit(&stay.invariant);
        if let Some(flow) = &mut stay.flow {
            flow.throughout = self.with_limit(&flow.throughout);
            flow.before_end = self.with_limit(&flow.before_end);
        }
        stay
    }
}
