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
use hybrid_model::design::Part;
use hybrid_model::lower;
use hybrid_protocol::Outcome;

use self::game::{Doubt, Game};
use self::predicates::Player;

const METHOD: &str = "stateless bisimulation";

pub fn decide(left: &Part, right: &Part, context: &Context) -> Outcome {
    compare(left, right, context).unwrap_or_else(|Unsupported(reason)| Outcome::unknown(reason))
}

fn compare(left: &Part, right: &Part, context: &Context) -> Result<Outcome, Unsupported> {
    let systems = [lower::lower(left)?, lower::lower(right)?];
    let (pairings, are_all) = pairing::pairings(systems[0].variables(), systems[1].variables());
    let (mut refuted, mut doubt) = (None, None);
    for pairing in pairings {
        let players = [
            Player::new(left, &systems[0], Default::default()),
            Player::new(right, &systems[1], pairing),
        ];
        let mut game = Game::new(players, context)?;
        let Some(suspicion) = game.challenge(Doubt::Counts)? else {
            return Ok(Outcome::proved(METHOD));
        };
        match game.challenge(Doubt::IsIgnored)? {
            Some(opening) if refuted.is_none() => {
                let (reason, trace) = play::tell(&game, &opening, context)?;
                refuted = Some(Outcome::refuted(METHOD, reason, trace));
            }
            Some(_) => {}
            None => doubt = Some(play::tell(&game, &suspicion, context)?.0),
        }
    }
    Ok(match (refuted, doubt) {
        (_, Some(doubt)) => Outcome::unknown(format!(
            "this could be neither shown nor ruled out: {doubt}; write the two conditions alike"
        )),
        (Some(refuted), None) if are_all => refuted,
        _ => Outcome::unknown(
            "the private variables can be paired in too many ways; give partners the same name",
        ),
    })
}
