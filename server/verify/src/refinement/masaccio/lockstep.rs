//! Masaccio's relation for the monitor: steps match one for one, exits agree, and a specification
//! that leaves has followed a prefix.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hybrid_core::{Control, Memo, Role, Start, Stay, Step, System, Unsupported, Variable};
use hybrid_logic::{Formula, Name, Var};
use hybrid_model::component::{Kind, Machine, Move, Position};
use hybrid_relations::lockstep::{Explanation, Lockstep, Stuck};
use indexmap::IndexSet;
use itertools::Itertools;

use super::obstacles;

/// A position, and which of its moves is the flow that is under way.
type Site = (Position, Option<usize>);

/// Which part of a move a step is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Jump,
    Begin,
    During,
    End,
}

struct Expansion {
    position: Position,
    steps: Arc<[Step]>,
    /// What each step belongs to.
    moves: Vec<(Stage, Move)>,
}

/// A component, lowered as [`Lockstep`] asks.
pub(super) struct Lowered {
    machine: Machine,
    /// For a specification, the exits to which the prefix clause does not apply.
    sealed: Option<BTreeSet<Name>>,
    starts: Vec<Start>,
    sites: Mutex<IndexSet<Site>>,
    idle: Memo<Control, Vec<Var>>,
    stays: Memo<Control, Arc<Stay>>,
    expansions: Memo<Control, Arc<Expansion>>,
}

pub(super) struct Components {
    pub design: Arc<Lowered>,
    pub specification: Arc<Lowered>,
}

impl Components {
    /// `shared` are the constants of the specification whose ranges are the design's to keep.
    pub fn new(
        design: Machine,
        specification: Machine,
        sealed: BTreeSet<Name>,
        shared: &[Var],
    ) -> Result<Self, Unsupported> {
        let (mut design, mut specification) =
            (Lowered::new(design, None), Lowered::new(specification, Some(sealed)));
        let constants = specification.variables().iter().filter(|it| it.role == Role::Constant);
        let ranges =
            Formula::all(constants.filter(|it| !shared.contains(&it.var)).map(Variable::start));
        for entry in design.machine.entries().to_vec() {
            let [ours, theirs] =
                [&design, &specification].map(|it| it.control((Position::Entry(entry), None)));
            let own = design.steps(&ours)?;
            let both = [own.clone(), specification.steps(&theirs)?].concat();
            let first = |variable: &Variable| {
                let is_seen = specification.variables().iter().any(|it| it.var == variable.var);
                Start::anywhere(std::slice::from_ref(variable), if is_seen { &both } else { &own })
            };
            let condition = Formula::all(design.variables().iter().map(first));
            design.starts.push(Start { control: ours, condition });
            specification.starts.push(Start { control: theirs, condition: ranges.clone() });
        }
        Ok(Self { design: design.into(), specification: specification.into() })
    }
}

/// The steps of the specification that are of one stage, and from the same entry as the design's.
fn like_steps(ours: &Expansion, stage: Stage, theirs: &Expansion) -> Vec<usize> {
    let is_elsewhere =
        matches!(ours.position, Position::Entry(_)) && ours.position != theirs.position;
    theirs.moves.iter().positions(|it| it.0 == stage && !is_elsewhere).collect()
}

impl Lockstep for Components {
    fn steps(&self, design: &Control, in_place: bool) -> Result<Vec<usize>, Unsupported> {
        let unneeded = if in_place { Stage::Begin } else { Stage::During };
        Ok(self.design.expansion(design)?.moves.iter().positions(|it| it.0 != unneeded).collect())
    }

    fn answers(
        &self,
        design: &Control,
        step: usize,
        specification: &Control,
    ) -> Result<Vec<(usize, bool)>, Unsupported> {
        let (ours, theirs) =
            (self.design.expansion(design)?, self.specification.expansion(specification)?);
        let (stage, step) = &ours.moves[step];
        let answer = |index: usize| {
            let answer = &theirs.moves[index].1;
            let may_follow = match (&step.target, &answer.target) {
                (Position::Exit(_), target) => step.target == *target,
                (_, Position::Exit(_)) => self.specification.ends_at(&answer.target),
                _ => true,
            };
            let mut pairs = step.clauses.iter().cartesian_product(&answer.clauses);
            may_follow.then(|| {
                (index, pairs.all(|(a, b)| a.instance != b.instance || a.origin == b.origin))
            })
        };
        Ok(like_steps(&ours, *stage, &theirs).into_iter().filter_map(answer).collect())
    }

    fn explain(
        &self,
        design: &Control,
        step: Option<usize>,
        runs: &[Stuck],
    ) -> Result<Explanation, Unsupported> {
        let ours = self.design.expansion(design)?;
        let step = step.or(ours.moves.iter().position(|it| it.0 == Stage::During));
        let (stage, step) = &ours.moves[step.unwrap_or_default()];
        let (mut answers, mut places) = (Vec::new(), Vec::new());
        for run in runs {
            let theirs = self.specification.expansion(&run.control)?;
            let like = like_steps(&ours, *stage, &theirs);
            answers.extend(like.into_iter().map(|index| (run, theirs.moves[index].1.clone())));
            places.extend(&self.specification.stay(&run.control)?.places);
        }
        Ok(obstacles::explain(step, &answers, &places, self.specification.variables()))
    }
}

impl Lowered {
    fn new(machine: Machine, sealed: Option<BTreeSet<Name>>) -> Self {
        Self {
            machine,
            sealed,
            starts: Vec::new(),
            sites: Mutex::default(),
            idle: Memo::default(),
            stays: Memo::default(),
            expansions: Memo::default(),
        }
    }

    fn sites(&self) -> MutexGuard<'_, IndexSet<Site>> {
        self.sites.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn control(&self, site: Site) -> Control {
        Control([self.sites().insert_full(site).0 as u32].into())
    }

    fn site(&self, control: &Control) -> Site {
        self.sites()[control.0[0] as usize].clone()
    }

    /// Whether a specification that gets here has followed far enough, whatever the design does next.
    fn ends_at(&self, position: &Position) -> bool {
        matches!((position, &self.sealed), (Position::Exit(exit), Some(sealed)) if !sealed.contains(exit))
    }

    fn expansion(&self, control: &Control) -> Result<Arc<Expansion>, Unsupported> {
        self.expansions.get_or_try(control, || self.expand(control).map(Arc::new))
    }

    /// Which move lets time pass at a site: the one under way, or the only flow if it returns there.
    fn flow_at(&self, (position, flowing): &Site) -> Result<Option<usize>, Unsupported> {
        let moves = self.machine.moves(position)?;
        let sole = moves.iter().positions(|it| it.kind == Kind::Flow).exactly_one().ok();
        Ok(flowing
            .or(sole.filter(|&it| moves[it].target == *position && moves[it].lost.is_empty())))
    }

    fn expand(&self, control: &Control) -> Result<Expansion, Unsupported> {
        let (flow, (position, flowing)) = (self.flow_at(&self.site(control))?, self.site(control));
        let (all, mut steps, mut moves) = (self.machine.moves(&position)?, Vec::new(), Vec::new());
        for (index, it) in all.iter().enumerate() {
            let target = || self.control((it.target.clone(), None));
            let mut add = |stage, step| (steps.push(step), moves.push((stage, it.clone())));
            if flow == Some(index) {
                add(Stage::During, Step::silent(control.clone(), it.enabled()?));
            }
            if flowing == Some(index) {
                add(
                    Stage::End,
                    Step { origins: it.origins(), ..Step::silent(target(), true.into()) },
                );
            } else if flowing.is_none() && it.kind == Kind::Jump {
                add(Stage::Jump, self.machine.jump(it)?.into_step(it.origins(), target()));
            } else if flowing.is_none() {
                // Any shorter flow is a prefix, so one that leaves may as well do so at once.
                let target = if self.ends_at(&it.target) {
                    target()
                } else {
                    self.control((position.clone(), Some(index)))
                };
                add(Stage::Begin, self.machine.evolution(it)?.onset.into_step(Vec::new(), target));
            }
        }
        Ok(Expansion { position, steps: steps.into(), moves })
    }
}

impl System for Lowered {
    fn variables(&self) -> &[Variable] {
        self.machine.variables()
    }

    fn starts(&self) -> Result<Vec<Start>, Unsupported> {
        Ok(self.starts.clone())
    }

    fn stay(&self, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        self.stays.get_or_try(control, || {
            let site = self.site(control);
            let (moves, places) = (self.machine.moves(&site.0)?, self.machine.places(&site.0));
            let evolution = self.flow_at(&site)?.map(|it| self.machine.evolution(&moves[it]));
            let (flow, invariant) = (evolution.transpose()?.map(|it| it.flow), true.into());
            Ok(Arc::new(Stay { places, judged: true, invariant, definitions: [].into(), flow }))
        })
    }

    fn steps(&self, control: &Control) -> Result<Arc<[Step]>, Unsupported> {
        Ok(self.expansion(control)?.steps.clone())
    }

    fn idle(&self, control: &Control) -> Vec<Var> {
        self.idle.get_or(control, || {
            let (position, flowing) = self.site(control);
            let entered = flowing
                .and_then(|index| Some(self.machine.moves(&position).ok()?[index].lost.clone()));
            let hidden =
                self.variables().iter().filter(|it| it.role == Role::Private).map(|it| it.var);
            hidden
                .filter(|var| {
                    !self.machine.is_live(*var, &position)
                        && !entered.iter().flatten().contains(var)
                })
                .collect()
        })
    }

    fn is_synchronous(&self) -> bool {
        true
    }

    fn terminal(&self, control: &Control) -> Result<Formula, Unsupported> {
        Ok(matches!(self.site(control), (Position::Exit(_), None)).into())
    }
}
