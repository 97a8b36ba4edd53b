//! The whole steps of agents and modes: edges in a row, until control rests or leaves.

use std::collections::BTreeSet;

use hybrid_core::{Control, Origin, Step, StepKind, System, Unsupported, deep};
use hybrid_logic::{Budget, Formula, Name, Var, is_satisfiable};

use super::effect::{Effect, exists};
use super::rest::Rest;
use super::{NOWHERE, Network, OUTSIDE, check_count};
use crate::design::{Guard, Mode, ModeEdge, PointKind, Port};

/// How often one step may take the same edge.
const ROUNDS: usize = 32;

/// The steps that begin in one way.
struct Walk<'a> {
    network: &'a Network,
    source: &'a Rest,
    /// The named entry by which an open mode was entered, or `Some(None)` for its default entry.
    entry: Option<Option<Name>>,
    steps: Vec<Step>,
}

impl Network {
    pub(super) fn mode_steps(&self, control: &Control) -> Result<Vec<Step>, Unsupported> {
        let rest = self.rest(control)?;
        let mut walk = Walk { network: self, source: &rest, entry: None, steps: Vec::new() };
        for &index in &rest.active {
            if self.mode(index).is_some() && self.nested(index, control.0[index]).is_some() {
                let interrupted = Port { submode: Some(control.0[index] as usize), point: None };
                walk.leave(index, interrupted, Effect::new(control, &rest))?;
            }
        }
        if let Some(mode) = self.mode(0).filter(|_| self.is_open_mode()) {
            let named = mode
                .points
                .iter()
                .filter(|point| point.kind == PointKind::Entry)
                .map(|point| Some(point.name));
            for point in named.chain((control.0[0] == OUTSIDE).then_some(None)) {
                walk.entry = Some(point.map(|point| self.wiring.root.part.point_outside(point)));
                let mut effect = Effect::new(control, &rest);
                effect.slots[0] = NOWHERE;
                if point.is_some() {
                    let own = self
                        .variables()
                        .iter()
                        .filter(|known| !known.is_visible())
                        .cloned()
                        .collect::<Vec<_>>();
                    effect.slots.fill(NOWHERE);
                    let initial = effect.reset(&own, self.variables());
                    effect.require(&initial);
                }
                walk.enter(0, point, effect)?;
            }
        }
        Ok(walk.steps)
    }

    /// The steps by which agents start. One whose start commutes with the others' goes first.
    pub(super) fn first_steps(&self, control: &Control) -> Result<Vec<Step>, Unsupported> {
        let rest = self.rest(control)?;
        let mut starts = Vec::new();
        for index in (0..control.0.len()).filter(|index| control.0[*index] == OUTSIDE) {
            let mut walk = Walk { network: self, source: &rest, entry: None, steps: Vec::new() };
            walk.enter(index, Some("start".into()), Effect::new(control, &rest))?;
            let (mut read, mut written) = (rest.invariant.variables(), BTreeSet::<Var>::new());
            for step in &walk.steps {
                let target = self.rest(&step.target)?;
                let defined = target
                    .definitions
                    .iter()
                    .filter(|(var, value)| rest.definitions.get(var) != Some(value));
                let values =
                    step.assignments.iter().map(|(var, value)| (var, value)).chain(defined);
                for (var, value) in values {
                    written.insert(*var);
                    read.extend(value.variables());
                }
                written.extend(&step.chosen);
                read.extend((&step.guard & &step.constraint).variables());
            }
            starts.push((walk.steps, read, written));
        }
        let commutes = |own: usize| {
            let (_, read, written) = &starts[own];
            let mut others = starts.iter().enumerate().filter(|(other, _)| *other != own);
            others.all(|(_, (_, reads, writes))| {
                written.is_disjoint(reads)
                    && written.is_disjoint(writes)
                    && read.is_disjoint(writes)
            })
        };
        let early = if self.has_early_neighbour() { self.environment_step(control)? } else { None };
        Ok(match (0..starts.len()).find(|own| early.is_none() && commutes(*own)) {
            Some(first) => starts.swap_remove(first).0,
            None => starts.into_iter().flat_map(|(steps, ..)| steps).chain(early).collect(),
        })
    }
}

impl Walk<'_> {
    fn enter(
        &mut self,
        index: usize,
        point: Option<Name>,
        effect: Effect,
    ) -> Result<(), Unsupported> {
        let (network, port) = (self.network, Port { submode: None, point });
        let Some(mode) = network.mode(index) else { return Ok(()) };
        match (point, network.nested(index, effect.slots[index])) {
            (None, Some(history)) => deep(|| self.enter(history.instances.start, None, effect)),
            (None, None) if mode.submodes.is_empty() && mode.edges_from(port).next().is_none() => {
                self.finish(effect, None)
            }
            _ => self.leave(index, port, effect),
        }
    }

    /// Takes each edge from a port of a mode.
    fn leave(&mut self, index: usize, port: Port, mut effect: Effect) -> Result<(), Unsupported> {
        let network = self.network;
        let Some(mode) = network.mode(index).filter(|mode| mode.edges_from(port).next().is_some())
        else {
            return Ok(());
        };
        let instance = network.instance(index);
        self.define_between(index, &mut effect)?;
        if let Some(left) = port.submode.filter(|left| !is_resumed(mode, *left)) {
            // A history that no edge can resume would only tell equal controls apart.
            instance.nested[left]
                .iter()
                .for_each(|node| effect.slots[node.instances.clone()].fill(NOWHERE));
        }
        for edge in mode.edges_from(port) {
            let mut effect = effect.clone();
            let text = format!(
                "{}: {} -> {}",
                instance.path,
                mode.port_name(edge.source),
                mode.port_name(edge.target)
            );
            let origin = Origin { text, span: edge.span, is_loop: edge.source == edge.target };
            let rounds = effect.origins.iter().filter(|earlier| **earlier == origin).count();
            effect.origins.push(origin);
            effect.require(&self.guard(index, mode, edge, &effect.origins)?);
            effect.apply(&[instance.update(&edge.update)]);
            if effect.is_impossible()
                || (rounds > 0
                    && is_satisfiable(&effect.condition, &Budget::default()) == Some(false))
            {
                continue;
            }
            if rounds >= ROUNDS {
                let text = effect.origins.last().map_or("", |origin| &origin.text);
                return Err(Unsupported(format!(
                    "one step may take `{text}` more than {ROUNDS} times before control rests; let the loop rest in a submode"
                )));
            }
            deep(|| self.arrive(index, edge.target, effect))?;
        }
        Ok(())
    }

    fn guard(
        &self,
        index: usize,
        mode: &Mode,
        edge: &ModeEdge,
        origins: &[Origin],
    ) -> Result<Formula, Unsupported> {
        let instance = self.network.instance(index);
        if let Guard::When(condition) = &edge.guard {
            return Ok(instance.formula(condition));
        }
        let rivals = mode
            .edges_from(edge.source)
            .filter(|rival| rival.guard != Guard::Otherwise)
            .map(|rival| {
                let next: Vec<_> = rival.update.written().map(Var::next).collect();
                let possible = match rival.update.constraint.is_true() {
                    true => true.into(),
                    false => exists(&next, &rival.update.relation(), origins)?,
                };
                Ok(instance.formula(&(rival.guard.condition() & possible)))
            });
        Ok(!Formula::any(rivals.collect::<Result<Vec<_>, _>>()?))
    }

    fn arrive(&mut self, index: usize, port: Port, mut effect: Effect) -> Result<(), Unsupported> {
        let network = self.network;
        effect.slots[index] = port.submode.map_or(NOWHERE, |submode| submode as u32);
        let Some(node) = network.nested(index, effect.slots[index]) else {
            return self.exit(index, port.point.unwrap_or_default(), effect);
        };
        let inner = node.instances.start;
        let Some(outside) = port.point else { return self.enter(inner, None, effect) };
        effect.slots[node.instances.clone()].fill(NOWHERE);
        let initial =
            effect.reset(&network.variables()[node.variables.clone()], network.variables());
        self.define_between(inner, &mut effect)?;
        effect.require(&initial);
        let mut points = network.mode(inner).into_iter().flat_map(|mode| &mode.points);
        let point = points.find(|point| node.part.point_outside(point.name) == outside);
        self.enter(inner, point.map(|point| point.name), effect)
    }

    fn exit(&mut self, index: usize, point: Name, mut effect: Effect) -> Result<(), Unsupported> {
        let network = self.network;
        let Some((parent, submode)) = network.parents[index] else {
            effect.slots[index] = OUTSIDE;
            return self.finish(effect, Some(network.wiring.root.part.point_outside(point)));
        };
        // What it defines keeps the value that it has at the exit.
        self.define_between(index, &mut effect)?;
        let point =
            network.nested(parent, submode as u32).map(|node| node.part.point_outside(point));
        self.leave(parent, Port { submode: Some(submode), point }, effect)
    }

    /// Applies the definitions that hold while an edge of this instance is taken.
    fn define_between(&self, index: usize, effect: &mut Effect) -> Result<(), Unsupported> {
        let between = self.network.rest_in(&effect.slots, Some(index))?;
        self.network.redefine(effect, self.source, &between, false);
        Ok(())
    }

    fn finish(&mut self, mut effect: Effect, exit: Option<Name>) -> Result<(), Unsupported> {
        let kind = match (self.entry, exit) {
            (None, None) => StepKind::Silent,
            (entry, exit) => StepKind::Transfer { entry: entry.flatten(), exit },
        };
        let target = self.network.rest(&effect.target())?;
        self.network.redefine(&mut effect, self.source, &target, true);
        if !self.network.is_uncertain(&effect) {
            self.steps.push(effect.into_step(kind, &target, &true.into())?);
        }
        check_count(self.steps.len(), "steps from one state")
    }
}

/// Whether an edge enters the submode by its default entry.
fn is_resumed(mode: &Mode, submode: usize) -> bool {
    mode.edges.iter().any(|edge| edge.target == Port { submode: Some(submode), point: None })
}
