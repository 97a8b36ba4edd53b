//! The direct check of a refinement, in any notation.

use hybrid_core::{Context, Unsupported};
use hybrid_logic::Rational;
use hybrid_model::design::Check;
use hybrid_relations::{Answer, Sides};

use crate::verdict::Decision;

/// A claim of refinement whose sides can be lowered.
pub(crate) trait Lowering {
    fn sides(&self) -> Result<Sides, Unsupported>;

    fn horizon(&self) -> Option<&Rational>;
}

pub(crate) fn directly(question: &impl Lowering, context: &Context) -> Decision {
    let decide = |sides| hybrid_relations::refinement(sides, question.horizon(), context);
    question.sides().map_or_else(Answer::from, decide).into()
}

/// Whether the claim is shown to be false for every value of the check's `for` variables that are split.
pub(crate) fn fails_throughout(question: &impl Lowering, check: &Check, context: &Context) -> bool {
    let split =
        Vec::from_iter(check.ranges.iter().filter(|it| it.split.is_some()).map(|it| it.var));
    let fails =
        |sides| hybrid_relations::fails_throughout(sides, question.horizon(), &split, context);
    question.sides().is_ok_and(fails)
}
