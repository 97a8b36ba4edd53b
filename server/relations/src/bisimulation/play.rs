//! Tells how the challenger wins against the longest defence.
//!
//! The relation is stateless, so the challenger picks new values before each move.

use std::collections::BTreeMap;

use hybrid_core::{Context, Control, Step, Unsupported};
use hybrid_logic::{Valuation, Var};
use hybrid_protocol::{Trace, TraceKind, TraceStep};
use itertools::Itertools;

use super::game::{Challenge, Game, Reply, Win};

/// The reason, and the play.
pub(super) fn tell(
    game: &Game,
    opening: &Win,
    context: &Context,
) -> Result<(String, Trace), Unsupported> {
    let (mut win, mut trace, mut at) = (opening, Trace::new(), Vec::new());
    loop {
        let (own, other) =
            (&game.players[win.attack.side].name, &game.players[1 - win.attack.side].name);
        let next = |reply: &&Reply| {
            reply.pair.and_then(|pair| game.wins[pair].as_ref()).filter(|next| next.rank < win.rank)
        };
        let replies = win
            .attack
            .replies
            .iter()
            .filter(|reply| reply.condition.evaluate(&win.values) != Ok(false));
        let reply = replies
            .filter_map(|reply| Some((reply, next(&reply)?)))
            .max_by_key(|(_, next)| next.rank);
        let (kind, deed) = match &win.attack.challenge {
            Challenge::Start(control) => {
                (TraceKind::Start, format!("starts{}", place(game, win.attack.side, control)?))
            }
            Challenge::State => (TraceKind::Jump, "allows these values".into()),
            Challenge::Final => (TraceKind::Jump, "is final".into()),
            Challenge::Flow => (TraceKind::Flow, "lets time pass".into()),
            Challenge::Step(step) => (TraceKind::Jump, takes(step)),
        };
        let values = shown(game, &win.values);
        let answer = match reply {
            Some((Reply { step: Some(step), .. }, _)) => takes(step),
            Some(_) => "starts too".into(),
            None => "cannot do the same".into(),
        };
        let before = std::mem::take(&mut at);
        for (player, control) in game
            .players
            .iter()
            .zip(reply.and_then(|(it, _)| it.pair).into_iter().flat_map(|it| &game.pairs[it]))
        {
            at.extend(player.system.stay(control)?.places.iter().map(ToString::to_string));
        }
        let challenge =
            if let Challenge::Step(step) = &win.attack.challenge { Some(step) } else { None };
        let steps = challenge.into_iter().chain(reply.and_then(|(reply, _)| reply.step.as_ref()));
        let sources = steps
            .flat_map(|step| &step.origins)
            .filter_map(|origin| context.place(origin.span))
            .collect();
        let text = format!("`{own}` {deed}, and `{other}` {answer}");
        let places = if reply.is_some() { at.clone() } else { before.clone() };
        trace.push(TraceStep {
            kind,
            time: 0.0,
            text: text.clone(),
            at: places,
            values: values.clone(),
            sources,
            samples: Vec::new(),
        });
        let Some((_, next)) = reply else {
            let when = values.iter().map(|(name, value)| format!("{name} = {value}")).join(", ");
            let when = if when.is_empty() { when } else { format!(" when {when}") };
            let there = if before.is_empty() {
                String::new()
            } else {
                format!("in {}, ", before.iter().map(|it| format!("`{it}`")).join(" and "))
            };
            return Ok((format!("{there}{text}{when}"), trace));
        };
        win = next;
    }
}

fn takes(step: &Step) -> String {
    match step.origins.iter().map(|origin| &origin.text).join("; ") {
        edges if edges.is_empty() => "takes a step that changes no location".into(),
        edges => format!("takes `{edges}`"),
    }
}

fn place(game: &Game, side: usize, control: &Control) -> Result<String, Unsupported> {
    let places = game.players[side]
        .system
        .stay(control)?
        .places
        .iter()
        .map(|it| format!("`{it}`"))
        .join(", ");
    Ok(if places.is_empty() { places } else { format!(" in {places}") })
}

/// The values, with each next value that differs and each rate.
fn shown(game: &Game, values: &Valuation) -> BTreeMap<String, String> {
    let variables =
        game.players.iter().flat_map(|player| player.variables()).unique_by(|(var, _)| *var);
    let entries = variables.flat_map(|(var, variable)| {
        let versions: [fn(Var) -> Var; 3] = [Var::now, Var::next, Var::rate];
        versions.into_iter().filter_map(move |version| {
            let is_news =
                |value: &&_| version(var) != var.next() || values.get(&var) != Some(*value);
            let is_relevant = version(var) != var.rate() || variable.ty.is_continuous();
            let value = values.get(&version(var)).filter(is_news).filter(|_| is_relevant)?;
            Some((version(variable.var).to_string(), variable.ty.show(value)))
        })
    });
    entries.collect()
}
