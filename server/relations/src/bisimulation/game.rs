//! The pairs of controls, and which of them the challenger wins from.

use std::collections::BTreeSet;
use std::rc::Rc;

use hybrid_core::{Context, Control, Step, StepKind, Unsupported};
use hybrid_logic::{Answer, Formula, Valuation, Var, is_satisfiable, satisfy};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::predicates::Player;
use crate::tuning::CHALLENGE_WORK;

/// What to make of a challenge that can be neither confirmed nor ruled out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    Counts,
    IsIgnored,
}

#[derive(Clone)]
pub(super) enum Challenge {
    Start(Control),
    State,
    Final,
    Flow,
    Step(Step),
}

/// Something that one side can do, and the like moves of the other.
#[derive(Clone)]
pub(super) struct Attack {
    pub side: usize,
    pub challenge: Challenge,
    /// Where it is possible: at least, and for certain.
    possible: Formula,
    certain: Formula,
    pub replies: Vec<Reply>,
}

#[derive(Clone)]
pub(super) struct Reply {
    pub condition: Formula,
    pub step: Option<Step>,
    /// The pair that it leads to, if it leads on.
    pub pair: Option<usize>,
}

/// An attack, and values with which each reply leads to a pair that was lost before.
#[derive(Clone)]
pub(super) struct Win {
    pub attack: Rc<Attack>,
    pub values: Valuation,
    pub rank: usize,
}

pub(super) struct Game<'a> {
    pub players: [Player; 2],
    pub pairs: IndexSet<[Control; 2]>,
    /// For each pair, how the challenger wins from it, if that is known.
    pub wins: Vec<Option<Win>>,
    openings: Vec<Rc<Attack>>,
    attacks: Vec<Vec<Rc<Attack>>>,
    variables: BTreeSet<Var>,
    answers: FxHashMap<Formula, Answer>,
    context: &'a Context<'a>,
}

impl<'a> Game<'a> {
    pub fn new(players: [Player; 2], context: &'a Context<'a>) -> Result<Self, Unsupported> {
        let variables = players.iter().flat_map(Player::variables).map(|(var, _)| var).collect();
        let (pairs, answers) = Default::default();
        let mut game = Self {
            players,
            pairs,
            wins: Vec::new(),
            openings: Vec::new(),
            attacks: Vec::new(),
            variables,
            answers,
            context,
        };
        let starts = [game.players[0].starts()?, game.players[1].starts()?];
        for side in [0, 1] {
            for (control, condition) in &starts[side] {
                let replies = starts[1 - side]
                    .iter()
                    .map(|(other, reply)| (None, other.clone(), reply.clone()));
                let attack = game.attack(
                    side,
                    Challenge::Start(control.clone()),
                    control,
                    condition.clone(),
                    replies,
                );
                game.openings.push(attack);
            }
        }
        while let Some(pair) = game.pairs.get_index(game.attacks.len()).cloned() {
            let attacks = game.attacks_at(&pair)?;
            game.attacks.push(attacks);
            game.in_time()?;
        }
        Ok(game)
    }

    fn in_time(&self) -> Result<(), Unsupported> {
        match self.context.should_stop() {
            true => Err(Unsupported(format!(
                "time ran out after {} pairs of locations; raise the time limit",
                self.pairs.len()
            ))),
            false => Ok(()),
        }
    }

    fn attack(
        &mut self,
        side: usize,
        challenge: Challenge,
        target: &Control,
        possible: Formula,
        replies: impl Iterator<Item = (Option<Step>, Control, Formula)>,
    ) -> Rc<Attack> {
        let budget = self.context.budget();
        let replies = replies.filter(|(_, _, reply)| {
            is_satisfiable(&(&possible & reply), &budget.portion(CHALLENGE_WORK)) != Some(false)
        });
        let replies = replies.map(|(step, other, condition)| {
            let pair = if side == 0 { [target.clone(), other] } else { [other, target.clone()] };
            Reply { condition, step, pair: Some(self.pairs.insert_full(pair).0) }
        });
        let replies = replies.collect();
        Rc::new(Attack { side, challenge, certain: possible.clone(), possible, replies })
    }

    fn attacks_at(&mut self, pair: &[Control; 2]) -> Result<Vec<Rc<Attack>>, Unsupported> {
        let domain = self.players[0].domain() & self.players[1].domain();
        let mut facts = Vec::new();
        for (player, control) in self.players.iter().zip(pair) {
            let steps = player.system.steps(control)?;
            let steps = steps.iter().filter(|step| step.kind != StepKind::Environment);
            let moves =
                steps.map(|step| Ok((step.clone(), player.relation(step, &self.variables)?)));
            let moves = moves.collect::<Result<Vec<_>, Unsupported>>()?;
            facts.push((
                player.states(control)?,
                player.terminal(control)?,
                player.passing(control, &self.variables)?,
                moves,
            ));
        }
        let (mut local, mut moving) = (Vec::new(), Vec::new());
        for side in [0, 1] {
            let ((states, terminal, passing, moves), other) = (&facts[side], &facts[1 - side]);
            let here = &domain & states;
            let plain = |challenge, possible: &Formula, certain: &Formula, reply: &Formula| {
                let replies = vec![Reply { condition: reply.clone(), step: None, pair: None }];
                Rc::new(Attack {
                    side,
                    challenge,
                    possible: &here & possible,
                    certain: &here & certain,
                    replies,
                })
            };
            local.push(plain(Challenge::State, states, states, &other.0));
            local.push(plain(Challenge::Final, terminal, terminal, &other.1));
            moving.push(plain(
                Challenge::Flow,
                &passing.possible,
                &passing.certain,
                &other.2.demand,
            ));
            for (step, relation) in moves {
                let like = other.3.iter().filter(|(reply, _)| reply.kind == step.kind);
                let like = like.map(|(reply, relation)| {
                    (Some(reply.clone()), reply.target.clone(), relation.clone())
                });
                moving.push(self.attack(
                    side,
                    Challenge::Step(step.clone()),
                    &step.target,
                    &here & relation,
                    like,
                ));
            }
        }
        Ok([local, moving].concat())
    }

    /// Values with which no reply leads to a pair that is not lost.
    fn succeeds(&mut self, attack: &Attack, doubt: Doubt) -> Option<Valuation> {
        let own = if doubt == Doubt::Counts { &attack.possible } else { &attack.certain };
        let open = attack
            .replies
            .iter()
            .filter(|reply| reply.pair.is_none_or(|pair| self.wins[pair].is_none()));
        let unlike = |reply: &Reply| {
            !Formula::all(
                reply
                    .condition
                    .conjuncts()
                    .iter()
                    .filter(|it| !own.conjuncts().contains(it))
                    .cloned(),
            )
        };
        let question = own & Formula::all(open.map(unlike));
        if question.is_false() {
            return None;
        }
        let budget = self.context.budget().portion(CHALLENGE_WORK);
        match self.answers.entry(question).or_insert_with_key(|question| satisfy(question, &budget))
        {
            Answer::Undecided => (doubt == Doubt::Counts).then(Valuation::new),
            answer => answer.example().cloned(),
        }
    }

    /// The start from which the challenger wins, if there is one.
    pub fn challenge(&mut self, doubt: Doubt) -> Result<Option<Win>, Unsupported> {
        self.wins = vec![None; self.pairs.len()];
        let mut changed = BTreeSet::new();
        for rank in 0.. {
            for attack in self.openings.clone() {
                if let Some(values) = self.succeeds(&attack, doubt) {
                    return self.in_time().map(|()| Some(Win { attack, values, rank }));
                }
            }
            let mut won = Vec::new();
            for pair in 0..self.pairs.len() {
                let is_affected = |it: &&Rc<Attack>| {
                    rank == 0
                        || it
                            .replies
                            .iter()
                            .any(|it| it.pair.is_some_and(|it| changed.contains(&it)))
                };
                let attacks = Vec::from_iter(
                    self.attacks[pair]
                        .iter()
                        .filter(|_| self.wins[pair].is_none())
                        .filter(is_affected)
                        .cloned(),
                );
                let win = attacks.into_iter().find_map(|attack| {
                    Some(Win { values: self.succeeds(&attack, doubt)?, attack, rank })
                });
                won.extend(win.map(|win| (pair, win)));
                self.in_time()?;
            }
            changed = won.iter().map(|(pair, _)| *pair).collect();
            won.into_iter().for_each(|(pair, win)| self.wins[pair] = Some(win));
            if changed.is_empty() {
                break;
            }
        }
        Ok(None)
    }
}
