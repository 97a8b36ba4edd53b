//! The atoms over dimensions with exact values and constant rates. Their signs need no enclosure, so
//! two clocks that expire together are known to.

use hybrid_core::Signs;
use hybrid_logic::{Interval, Rational};

use crate::taylor::{Location, time};

pub struct Schedule {
    /// These atoms have these signs until the deadline.
    pub signs: Vec<(usize, Signs)>,
    pub deadline: Option<Deadline>,
}

/// The first time at which one of those signs changes.
pub struct Deadline {
    pub time_left: Interval,
    /// The exact values of the dimensions then.
    pub exact: Vec<Option<Rational>>,
    pub is_horizon: bool,
}

impl Schedule {
    /// For a flow that starts with these exact values.
    pub fn new(location: &Location, exact: &[Option<Rational>]) -> Self {
        let (mut signs, mut zeros, rates) = (Vec::new(), Vec::new(), &location.constant_rates);
        for (index, atom) in location.atoms.list[..location.atoms.compared].iter().enumerate() {
            if let (Some(value), Some(linear)) = (atom.exact_value(exact), &atom.linear)
                && let Some(rate) = atom.exact_value(rates).map(|it| it - &linear.constant)
            {
                signs.push((index, Signs::of(value.sign().then(rate.sign()))));
                let delay = (-value).checked_div(&rate).filter(Rational::is_positive);
                zeros.extend(delay.map(|delay| (delay, atom.term.mentions(time()))));
            }
        }
        let deadline = zeros.into_iter().min().map(|(delay, is_horizon)| {
            let then =
                exact.iter().zip(rates).map(|(at, by)| Some(at.as_ref()? + by.as_ref()? * &delay));
            Deadline { time_left: (&delay).into(), exact: then.collect(), is_horizon }
        });
        Self { signs, deadline }
    }
}
