//! The ranges of a check's `for` variables, as a box of parameters.

use hybrid_core::{Parameter, System};
use hybrid_model::design::{Check, Range};

pub(crate) fn side(range: &Range) -> Parameter {
    Parameter { var: range.var, from: range.from.clone(), to: range.to.clone() }
}

/// The sides that a lowered system has a constant for, in terms of those constants.
pub(crate) fn sides_in<'a>(
    system: &dyn System,
    ranges: impl IntoIterator<Item = &'a Range>,
) -> Vec<Parameter> {
    let lowered = |range: &Range| {
        Some(Parameter {
            var: hybrid_core::constant(system.variables(), range.var)?,
            ..side(range)
        })
    };
    ranges.into_iter().filter_map(lowered).collect()
}

/// `sides` has one for each range.
pub(crate) fn narrowed(check: &Check, sides: impl IntoIterator<Item = Parameter>) -> Check {
    let narrow =
        |(range, Parameter { from, to, .. }): (&Range, _)| Range { from, to, ..range.clone() };
    check.over(check.ranges.iter().zip(sides).map(narrow).collect())
}
