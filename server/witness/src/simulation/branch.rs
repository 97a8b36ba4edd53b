//! The smooth branches of a flow whose rates switch.

use std::cell::RefCell;
use std::rc::Rc;

use hybrid_core::{Condition, Flow, Signs};
use hybrid_logic::{Formula, FormulaKind, Relation, Term, Var};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::sampler::{Sampler, Wishes};
use crate::atoms::Atoms;
use crate::layout::{Layout, Tape};
use crate::plan::elapsed;

/// The comparisons that choose between the rates of one flow.
pub struct Switches {
    flow: Flow,
    /// Each switch, and the conditions that it is false and that it is true.
    pub tests: Vec<(Formula, [Condition; 2])>,
    /// By the truth of each switch.
    branches: RefCell<FxHashMap<Vec<bool>, Rc<Branch>>>,
}

pub struct Branch {
    /// The truth of the switches that matter to it.
    pub truths: Vec<(Formula, bool)>,
    /// That one of them has changed.
    ends: Condition,
    /// The atoms that its rates keep as they are, such as the level of a surface that it slides on.
    pub held: Vec<usize>,
    /// With only those loose rates that keep a run on its surfaces, which chance would not pick.
    pub sliding: Option<Rc<Branch>>,
    /// Of the variables that move: those with a rate, the loose ones, then the time.
    pub slots: Vec<usize>,
    /// In the same order.
    rates: Tape,
    /// Of the whole flow, for a step that overshoots a switch to where `rates` are undefined.
    fallback: Option<Tape>,
    /// Picks the loose rates that are constrained, which are `bounded`.
    pub sampler: Sampler,
    pub bounded: Vec<Var>,
    /// The loose variables that may move at any rate.
    pub free: Vec<Var>,
    /// Whether the constraint mentions a variable that moves.
    bounds_move: bool,
}

impl Switches {
    pub fn new(flow: &Flow, atoms: &mut Atoms) -> Self {
        let tests = flow.switches().into_iter().map(|switch| {
            let cases = [!&switch, switch.clone()];
            (switch, cases.map(|case| atoms.condition(&case, &|var| flow.moves(var))))
        });
        Self { flow: flow.clone(), tests: tests.collect(), branches: RefCell::default() }
    }

    /// All the ways to leave, or stay on, the surfaces that a state with these signs lies on.
    pub fn ways_on(&self, signs: Vec<Signs>) -> impl Iterator<Item = Vec<Signs>> + use<> {
        let levels = self.tests.iter().filter_map(|(_, [_, holds])| match *holds {
            Condition::Sign(atom, Signs::ZERO) if signs[atom] == Signs::ZERO => Some(atom),
            _ => None,
        });
        let sides = |atom| [Signs::ZERO, Signs::POSITIVE, Signs::NEGATIVE].map(|it| (atom, it));
        levels.unique().map(sides).multi_cartesian_product().map(move |way| {
            let mut signs = signs.clone();
            way.into_iter().for_each(|(atom, side)| signs[atom] = side);
            signs
        })
    }

    /// The one in which the atoms have these signs.
    pub fn branch(&self, signs: &[Signs], atoms: &Atoms, layout: &Layout) -> Rc<Branch> {
        let truths = self.tests.iter().map(|(_, [_, holds])| holds.is_certain(signs)).collect();
        let compile = |truths: &Vec<bool>| self.compile(truths, atoms, layout);
        self.branches.borrow_mut().entry(truths).or_insert_with_key(compile).clone()
    }

    fn compile(&self, all: &[bool], atoms: &Atoms, layout: &Layout) -> Rc<Branch> {
        let (mut flow, mut truths, mut ends) = (self.flow.clone(), Vec::new(), Vec::new());
        for ((switch, cases), &truth) in self.tests.iter().zip(all) {
            if flow.switches().contains(switch) {
                flow = flow.with_branch(switch, truth);
                truths.push((switch.clone(), truth));
                ends.push(cases[usize::from(!truth)].clone());
            }
        }
        let surfaces = truths.iter().filter_map(|(switch, truth)| match switch.kind() {
            FormulaKind::Compare(left, Relation::Eq, right) if *truth => Some(left - right),
            _ => None,
        });
        let stays = surfaces.map(|level| flow.slope(&level).equals(&Term::zero()));
        let stays = Formula::all(stays.filter(|it| it.mentions_any(|var| var != var.now())));
        let is_held = |term: &Term| {
            !all.is_empty() && !term.mentions(elapsed()) && flow.slope(term).is_identically_zero()
        };
        let moving = Vec::from_iter(flow.moving());
        let rates = |flow: &Flow| {
            layout.tape(moving.iter().map(|&var| flow.rate_of(var)).chain([Term::one()]))
        };
        let branch = |constraint: &Formula, sliding| {
            let (bounded, free): (Vec<Var>, _) =
                flow.loose.iter().partition(|var| constraint.mentions(var.rate()));
            let bounded = Vec::from_iter(bounded.into_iter().map(Var::rate));
            Rc::new(Branch {
                truths: truths.clone(),
                ends: Condition::Any(ends.clone()),
                held: atoms.terms.iter().positions(is_held).collect(),
                sliding,
                slots: moving.iter().map(|var| layout.slot(*var)).chain([layout.time]).collect(),
                rates: rates(&flow),
                fallback: (!all.is_empty()).then(|| rates(&self.flow)),
                sampler: Sampler::new(constraint, &bounded, layout),
                bounded,
                free,
                bounds_move: constraint.mentions_any(|var| moving.contains(&var)),
            })
        };
        let sliding = (!stays.is_true()).then(|| branch(&(&flow.constraint & &stays), None));
        branch(&flow.constraint, sliding)
    }
}

impl Branch {
    /// By the signs just after an event. An atom that is still 0 may have yet to show its side.
    pub fn is_over(&self, after: &[Signs]) -> bool {
        let known = after.iter().enumerate().map(|(atom, &signs)| {
            if signs == Signs::ZERO && !self.held.contains(&atom) { Signs::DEFINED } else { signs }
        });
        !self.truths.is_empty() && self.ends.is_certain(&Vec::from_iter(known))
    }

    /// The rates at the state in the frame, in the order of `slots`.
    pub fn rates(&self, frame: &mut Vec<f64>, wishes: &Wishes, rates: &mut [f64]) {
        if self.bounds_move && self.sampler.sample(frame, wishes).is_none() {
            return rates.fill(f64::NAN);
        }
        rates.iter_mut().zip(self.rates.run(frame)).for_each(|(rate, value)| *rate = value);
        if let Some(whole) = self.fallback.as_ref().filter(|_| rates.iter().any(|it| it.is_nan())) {
            rates.iter_mut().zip(whole.run(frame)).for_each(|(rate, value)| *rate = value);
        }
    }
}
