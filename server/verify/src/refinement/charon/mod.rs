//! CHARON's compositionality rules (Alur, Grosu, Lee and Sokolsky, Theorems 2 to 4).
//!
//! Both sides are taken apart in step. Parts that are the same need no proof, and each pair that
//! differs is a premise, so the cost follows the change and not the model.

mod context;
mod crossings;
mod question;
mod side_conditions;
mod surroundings;

use hybrid_core::Context;
use hybrid_model::design::{Part, Shape};
use itertools::Itertools;

use super::direct::directly;
use crate::premises::neighbours::explained;
use crate::premises::parts::leaves;
use crate::premises::{Premise, apply, by_rule_or_directly};
use crate::verdict::Decision;

pub(crate) use self::question::Question;

const RULE: &str = "compositionality";

/// A side condition that fails, as the end of a sentence.
type Unmet = String;

pub(super) fn by_any(question: &Question, context: &Context) -> Decision {
    by_rule_or_directly(
        |it| by_compositionality(question, it),
        |it| directly(question, it),
        context,
    )
}

pub(super) fn by_compositionality(question: &Question, context: &Context) -> Decision {
    match premises(question) {
        Ok((rule, premises)) => apply(rule, &premises, context),
        Err(why) => Decision::unmet(RULE, why),
    }
}

fn premises(question: &Question) -> Result<(&'static str, Vec<Premise<'static>>), Unmet> {
    let (design, specification) = (&question.design, &question.specification);
    if design.structure == specification.structure {
        return Ok(("identity", Vec::new()));
    }
    if design.notation != specification.notation {
        return Err(format!("`{design}` and `{specification}` are in different notations"));
    }
    let (rule, pairs, around) = match (&design.shape, &specification.shape) {
        (Shape::Block(_), Shape::Block(_)) => context::submodes(question)?,
        _ => ("agent compositionality", operands(design, specification)?, None),
    };
    let (same, differing): (Vec<_>, Vec<_>) =
        pairs.into_iter().partition(|(own, other)| own.structure == other.structure);
    let context = same.into_iter().map(|(own, _)| own).collect_vec();
    differing
        .iter()
        .try_for_each(|(own, other)| side_conditions::can_replace(question, own, other))?;
    let environments = surroundings::environments(question, &differing, &context)?;
    let premises = differing.iter().zip(environments);
    let premises = premises
        .map(|((own, other), environment)| premise(question.about(own, other, environment)));
    Ok((rule, premises.chain(around).collect()))
}

pub(crate) fn premise(question: Question) -> Premise<'static> {
    Premise::new(question.to_string(), question.fingerprints(), move |context| {
        explained(by_any(&question, context), &question.design, question.environment.as_ref())
    })
}

/// The operands of one operator on both sides, in pairs.
fn operands(design: &Part, specification: &Part) -> Result<Vec<(Part, Part)>, Unmet> {
    let names = |idents: &[hybrid_syntax::ast::Ident]| {
        idents.iter().map(|it| it.name).sorted().collect_vec()
    };
    let renamed = |all: &[hybrid_syntax::ast::Renaming]| {
        all.iter().map(|it| (it.from.name, it.to.name)).sorted().collect_vec()
    };
    let is_alike = match (&design.shape, &specification.shape) {
        (Shape::Aliased(inner, _), _) => {
            return Ok(vec![((**inner).clone(), specification.clone())]);
        }
        (_, Shape::Aliased(inner, _)) => return Ok(vec![(design.clone(), (**inner).clone())]),
        (Shape::Parallel(_), Shape::Parallel(_)) => {
            return matched(leaves(design), leaves(specification));
        }
        (Shape::Synchronised(_, own), Shape::Synchronised(_, other))
        | (Shape::Hidden(_, own), Shape::Hidden(_, other)) => names(own) == names(other),
        (Shape::Renamed(_, own), Shape::Renamed(_, other)) => renamed(own) == renamed(other),
        _ => false,
    };
    if !is_alike {
        return Err(format!("`{design}` and `{specification}` are not built by the same operator"));
    }
    Ok(design
        .shape
        .children()
        .iter()
        .cloned()
        .zip(specification.shape.children().iter().cloned())
        .collect())
}

/// Pairs equal operands, and then those with equal interfaces, in order.
fn matched(mut own: Vec<&Part>, mut others: Vec<&Part>) -> Result<Vec<(Part, Part)>, Unmet> {
    let mut pairs = Vec::new();
    let tests: [fn(&Part, &Part) -> bool; 2] = [
        |own, other| own.structure == other.structure,
        |own, other| side_conditions::same_interface(own, other).is_ok(),
    ];
    for fits in tests {
        own.retain(|part| {
            let partner = others.iter().position(|other| fits(part, other));
            pairs.extend(partner.map(|index| (Part::clone(part), others.remove(index).clone())));
            partner.is_none()
        });
    }
    match own.first().or(others.first()) {
        Some(part) => Err(format!("no part on the other side has the interface of `{part}`")),
        None => Ok(pairs),
    }
}
