//! A flow with its switches standing one way, so that its rates are smooth.

use std::cell::RefCell;
use std::rc::Rc;

use hybrid_core::{Flow, Signs};
use hybrid_logic::{Formula, FormulaKind, Relation, Term};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::motion::Motion;
use super::place::Place;
use crate::condition::{Atoms, Condition};
use crate::layout::Layout;
use crate::plan::elapsed;

pub(super) struct Regime {
    /// The truth of the switches that matter to it.
    pub branches: Vec<(Formula, bool)>,
    /// That one of them has changed.
    ends: Condition,
    pub motion: Motion,
    /// The atoms that its rates keep as they are, as they do the level of a surface that it slides on.
    pub held: Vec<usize>,
    /// With only those loose rates that keep a run on its surfaces, which chance would not pick.
    pub steered: Option<Rc<Regime>>,
}

#[derive(Default)]
pub(super) struct Regimes {
    /// Each switch, and the conditions that it is false and that it is true.
    switches: Vec<(Formula, [Condition; 2])>,
    /// By the truth of each switch.
    known: RefCell<FxHashMap<Vec<bool>, Rc<Regime>>>,
}

impl Regime {
    /// By the signs just after a moment. An atom that is still 0 may have yet to show its side.
    pub fn is_over(&self, after: &[Signs]) -> bool {
        let known = after.iter().enumerate().map(|(atom, &signs)| {
            if signs == Signs::ZERO && !self.held.contains(&atom) { Signs::DEFINED } else { signs }
        });
        !self.branches.is_empty() && self.ends.holds(&Vec::from_iter(known))
    }
}

impl Regimes {
    pub fn new(flow: &Flow, atoms: &mut Atoms) -> Self {
        let switches = flow.switches().into_iter().map(|switch| {
            let cases = [!&switch, switch.clone()];
            (switch, cases.map(|case| atoms.condition(&case, &|var| flow.moves(var))))
        });
        Self { switches: switches.collect(), known: RefCell::default() }
    }

    /// All the ways to leave, or stay on, the surfaces that a state with these signs lies on.
    pub fn ways_on(&self, signs: &[Signs]) -> impl Iterator<Item = Vec<Signs>> + use<> {
        let levels = self.switches.iter().filter_map(|(_, [_, holds])| match holds {
            Condition::Atom { index, allowed: Signs::ZERO, .. } => Some(*index),
            _ => None,
        });
        let levels = Vec::from_iter(levels.filter(|atom| signs[*atom] == Signs::ZERO).unique());
        let sides = levels.iter().map(|_| [Signs::ZERO, Signs::POSITIVE, Signs::NEGATIVE]);
        let (ways, signs) = (sides.multi_cartesian_product(), signs.to_vec());
        ways.map(move |way| {
            let mut signs = signs.clone();
            levels.iter().zip(way).for_each(|(atom, side)| signs[*atom] = side);
            signs
        })
    }

    pub fn has_switches(&self) -> bool {
        !self.switches.is_empty()
    }
}

impl Place {
    /// The one in which the atoms have these signs. `None` if time cannot pass.
    pub(super) fn regime(&self, signs: &[Signs], layout: &Layout) -> Option<Rc<Regime>> {
        let (Regimes { switches, known }, whole) = (&self.regimes, self.stay.flow.as_ref()?);
        let truths = Vec::from_iter(switches.iter().map(|(_, [_, holds])| holds.holds(signs)));
        let compile = |truths: &Vec<bool>| {
            let (mut flow, mut branches, mut conditions) = (whole.clone(), Vec::new(), Vec::new());
            for ((switch, cases), &truth) in switches.iter().zip(truths) {
                if flow.switches().contains(switch) {
                    flow = flow.with_branch(switch, truth);
                    branches.push((switch.clone(), truth));
                    conditions.push(cases[usize::from(!truth)].clone());
                }
            }
            let surfaces = branches.iter().filter_map(|(switch, truth)| match switch.kind() {
                FormulaKind::Compare(left, Relation::Eq, right) if *truth => Some(left - right),
                _ => None,
            });
            let stays = surfaces.map(|level| flow.slope(&level).equals(&Term::zero()));
            let stays = Formula::all(stays.filter(|it| it.mentions_any(|var| var != var.now())));
            let regime = |flow: &Flow, steered| {
                let mut motion = Motion::new(&self.stay, flow, layout);
                let mut held = Vec::new();
                if !switches.is_empty() {
                    motion.fall_back_on(whole, layout);
                    held.extend(self.moving.iter().map(|it| it.atom).filter(|&atom| {
                        let term = &self.atoms[atom];
                        !term.mentions(elapsed()) && flow.slope(term).is_identically_zero()
                    }));
                }
                let (branches, ends) = (branches.clone(), Condition::Any(conditions.clone()));
                Rc::new(Regime { branches, ends, motion, held, steered })
            };
            let steered = Flow { constraint: &flow.constraint & &stays, ..flow.clone() };
            regime(&flow, (!stays.is_true()).then(|| regime(&steered, None)))
        };
        Some(known.borrow_mut().entry(truths).or_insert_with_key(compile).clone())
    }
}
