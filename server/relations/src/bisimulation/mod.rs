//! Stateless bisimilarity (Beohar et al., Definition 4.2).
//!
//! It relates controls, and for all values of the variables: related controls have the same
//! invariant, flows and final states, and each step of one has a like step of the other to related
//! controls. The pairs that like steps reach are listed, and those that fail are struck out until
//! none does. The order in which they were struck out is a winning strategy for the challenger.

mod game;
mod pairing;
mod play;
mod predicates;

use hybrid_core::{Context, Unsupported};

use self::game::{Doubt, Game};
use self::predicates::Player;
use crate::{Answer, Side};

const METHOD: &str = "stateless bisimulation";

pub fn bisimilarity([left, right]: &[Side; 2], context: &Context) -> Result<Answer, Unsupported> {
    let (pairings, are_all) = pairing::pairings(left.system.variables(), right.system.variables());
    let (mut play, mut doubt) = (None, None);
    for pairing in pairings {
        let players = [Player::new(left, Default::default()), Player::new(right, pairing)];
        let mut game = Game::new(players, context)?;
        let Some(suspicion) = game.challenge(Doubt::Counts)? else {
            return Ok(Answer::Holds { method: METHOD.into(), proof: None });
        };
        match game.challenge(Doubt::IsIgnored)? {
            Some(opening) if play.is_none() => play = Some(play::tell(&game, &opening, context)?),
            Some(_) => {}
            None => doubt = Some(play::tell(&game, &suspicion, context)?.0),
        }
    }
    let reason = match (play, doubt) {
        (_, Some(doubt)) => {
            format!(
                "this could be neither shown nor ruled out: {doubt}; write the two conditions alike"
            )
        }
        (Some((reason, trace)), None) if are_all => {
            return Ok(Answer::Fails { method: METHOD.into(), reason, trace, run: None });
        }
        _ => "the private variables can be paired in too many ways; give partners the same name"
            .into(),
    };
    Ok(Answer::Unknown { reason })
}
