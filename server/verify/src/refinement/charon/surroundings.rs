//! The environment of each part that is replaced: its neighbours on both sides, and what is around them.

use std::ops::Range;

use hybrid_core::Role;
use hybrid_logic::Name;
use hybrid_model::design::{Part, Shape};
use hybrid_model::lower::{Environment, Partner, Veto};
use hybrid_model::renamed;
use hybrid_model::wiring::Wiring;
use itertools::Itertools;

use super::side_conditions::is_indifferent;
use super::{Question, Unmet};
use crate::premises::influence::{influence, of_definitions};
use crate::premises::neighbours::{around, outside};
use crate::premises::parts::{joined, with_role};
use crate::premises::switches;

/// One for each pair that differs. `context` has the parts that are the same on both sides.
pub(super) fn environments(
    whole: &Question,
    differing: &[(Part, Part)],
    context: &[Part],
) -> Result<Vec<Environment>, Unmet> {
    let both =
        |(own, other): &(Part, Part)| Environment::union([&influence(own), &influence(other)]);
    let outer = whole.environment.clone().unwrap_or_else(|| {
        let sides = (whole.design.clone(), whole.specification.clone());
        match with_role(&whole.design, Role::Input).collect_vec().as_slice() {
            [] => Environment::default(),
            free => outside(free.iter().copied(), &both(&sides)),
        }
    });
    let inner = match (&whole.design.shape, &whole.specification.shape) {
        (Shape::Aliased(..) | Shape::Hidden(..), _) | (_, Shape::Aliased(..)) => outer,
        (Shape::Block(_), _) => return of_submodes(whole, &outer, differing),
        (Shape::Renamed(inner, renamings), _) => {
            let names = inner.interface.variables.keys().chain(inner.interface.actions.keys());
            outer.renamed(|name| {
                names.clone().copied().filter(|it| renamed(renamings, *it) == name).collect()
            })
        }
        _ => {
            let (own, others): (Vec<_>, Vec<_>) = differing.iter().cloned().unzip();
            let members = differing.iter().map(both).chain(context.iter().map(influence));
            let operands = Operands::new(whole, outer, members.collect(), differing.len());
            let joined = joined(context)?;
            for side in [&own, &others] {
                switches::are_apart(side.iter().chain(&joined))?;
            }
            operands.require_indifferent(context, joined.as_ref(), own.len())?;
            let around = |(index, part)| operands.around(part, index..index + 1);
            return Ok(own.iter().enumerate().map(around).collect());
        }
    };
    match context.iter().find(|part| is_indifferent(part, &inner) != Ok(true)) {
        Some(part) => Err(minds(part)),
        None => Ok(vec![inner]),
    }
}

fn minds(part: &Part) -> Unmet {
    format!(
        "what `{part}` does may depend on what its neighbours refuse, or on their values within a \
         step, which traces do not show"
    )
}

/// The operands of `||`, each as the environment of the others.
struct Operands {
    outer: Environment,
    members: Vec<Environment>,
    /// The actions that they take together, if not all that they have in common.
    listed: Option<Vec<Name>>,
}

impl Operands {
    fn new(
        whole: &Question,
        mut outer: Environment,
        members: Vec<Environment>,
        holes: usize,
    ) -> Self {
        // Only one part at a time could answer the outside world with a silent step.
        if holes > 1 {
            outer.written.extend(with_role(&whole.design, Role::Input));
            outer.written.extend(with_role(&whole.design, Role::Shared));
        }
        let listed = match &whole.design.shape {
            Shape::Synchronised(_, listed) => Some(listed.iter().map(|it| it.name).collect()),
            _ => None,
        };
        Self { outer: outer.facing(&whole.design.interface), members, listed }
    }

    /// `part` is made of the members in `own`.
    fn around(&self, part: &Part, own: Range<usize>) -> Environment {
        let mut others =
            Environment::union(self.members[..own.start].iter().chain(&self.members[own.end..]));
        if let Some(listed) = &self.listed {
            others.partners.retain(|action, _| listed.contains(action));
            for action in listed {
                others
                    .partners
                    .entry(*action)
                    .or_insert(Partner { veto: Veto::Action, ..Default::default() });
            }
        }
        around(part, &Environment::union(&self.members[own]), [&others, &self.outer])
    }

    /// Each part of the context is asked alone first, as that explores no product.
    fn require_indifferent(
        &self,
        context: &[Part],
        joined: Option<&Part>,
        first: usize,
    ) -> Result<(), Unmet> {
        let may_mind = |part: &Part, own| is_indifferent(part, &self.around(part, own)) != Ok(true);
        let minding = context.iter().zip(first..).find(|(part, at)| may_mind(part, *at..at + 1));
        match minding.zip(joined) {
            Some(((part, _), joined))
                if context.len() == 1 || may_mind(joined, first..self.members.len()) =>
            {
                Err(minds(part))
            }
            _ => Ok(()),
        }
    }
}

/// A mode and its submode take one step together, so no definition may lead back into that step.
fn of_submodes(
    whole: &Question,
    outer: &Environment,
    differing: &[(Part, Part)],
) -> Result<Vec<Environment>, Unmet> {
    let no_feedback = |part: &Part, environment: &Environment| match environment.defined.first() {
        Some((_, name)) => Err(format!(
            "`{name}` is defined outside `{part}` from what it writes, and so changes within its steps"
        )),
        None => Ok(()),
    };
    no_feedback(&whole.design, outer)?;
    let wiring = Wiring::of(&whole.design);
    let mut parent = of_definitions(&wiring, &wiring.instances[..1]);
    // A submode knows the parent's variables by their declared names.
    let declared = |name| {
        wiring.instances[0]
            .block
            .variables
            .iter()
            .zip(&wiring.instances[0].variables)
            .filter(move |(_, var)| var.name == name)
            .map(|(own, _)| own.name)
            .collect_vec()
    };
    parent = parent.renamed(declared);
    [&whole.design, &whole.specification].into_iter().try_for_each(switches::are_nested_apart)?;
    let environment = |(own, other): &(Part, Part)| {
        let environment = around(
            own,
            &Environment::union([&influence(own), &influence(other)]),
            [&parent, outer],
        );
        no_feedback(own, &environment)?;
        Ok(Environment {
            switched: environment.switched,
            gliding: environment.gliding,
            ..Environment::default()
        })
    };
    differing.iter().map(environment).collect()
}
