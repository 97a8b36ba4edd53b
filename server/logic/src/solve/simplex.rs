//! Feasibility of bounds on linear forms, exactly.
//!
//! This is the simplex of Dutertre and de Moura ("A fast linear-arithmetic solver for DPLL(T)").
//! Each form is a column that a row defines. Columns outside the basis always respect their bounds,
//! and pivots repair those inside. Taking a bound back needs no pivot. A strict bound is a closed
//! one that is moved by an infinitesimal.

use crate::{Budget, Exhausted, Linear, Rational};

/// After this many pivots in one check, Bland's rule takes over, which cannot cycle.
const GREEDY_PIVOTS: usize = 50;

/// `real + epsilons * ε` for an infinitesimal `ε > 0`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Delta {
    pub real: Rational,
    pub epsilons: Rational,
}

impl Delta {
    pub fn new(real: Rational, epsilons: i32) -> Self {
        Self { real, epsilons: epsilons.into() }
    }

    fn add_scaled(&mut self, factor: &Rational, other: &Self) {
        self.real += factor * &other.real;
        if !other.epsilons.is_zero() {
            self.epsilons += factor * &other.epsilons;
        }
    }

    fn minus(&self, other: &Self) -> Self {
        Self { real: &self.real - &other.real, epsilons: &self.epsilons - &other.epsilons }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Lower,
    Upper,
}

impl Side {
    fn opposite(self) -> Self {
        if self == Self::Lower { Self::Upper } else { Self::Lower }
    }

    /// Whether `value` lies strictly on the wrong side of a bound of this side.
    fn excludes(self, bound: &Delta, value: &Delta) -> bool {
        if self == Self::Lower { value < bound } else { value > bound }
    }
}

type Bound<Reason> = Option<(Delta, Reason)>;

struct Column<Reason> {
    value: Delta,
    bounds: [Bound<Reason>; 2],
    /// The row that defines it, if it is in the basis.
    row: Option<usize>,
}

/// The reasons of some bounds that cannot hold together.
pub(super) type Conflict<Reason> = Vec<Reason>;

pub(super) struct Simplex<Reason> {
    columns: Vec<Column<Reason>>,
    rows: Vec<(usize, Linear<usize>)>,
    undo: Vec<(usize, Side, Bound<Reason>)>,
}

impl<Reason: Copy> Simplex<Reason> {
    pub fn new() -> Self {
        Self { columns: Vec::new(), rows: Vec::new(), undo: Vec::new() }
    }

    pub fn add_column(&mut self) -> usize {
        self.columns.push(Column { value: Delta::default(), bounds: [None, None], row: None });
        self.columns.len() - 1
    }

    /// A column that always equals a form with no constant.
    pub fn add_form(&mut self, form: &Linear<usize>) -> usize {
        let (mut terms, mut value) = (Vec::new(), Delta::default());
        for (column, factor) in form.terms() {
            value.add_scaled(factor, &self.columns[*column].value);
            match self.columns[*column].row {
                Some(row) => terms.extend_from_slice(self.rows[row].1.scaled(factor).terms()),
                None => terms.push((*column, factor.clone())),
            }
        }
        self.columns.push(Column { value, bounds: [None, None], row: Some(self.rows.len()) });
        self.rows.push((self.columns.len() - 1, Linear::new(terms, Rational::ZERO)));
        self.columns.len() - 1
    }

    pub fn mark(&self) -> usize {
        self.undo.len()
    }

    /// Takes back the bounds that were given since `mark`.
    pub fn restore(&mut self, mark: usize) {
        for (column, side, bound) in self.undo.drain(mark..).rev() {
            self.columns[column].bounds[side as usize] = bound;
        }
    }

    pub fn bound(
        &mut self,
        column: usize,
        side: Side,
        limit: &Delta,
        reason: Reason,
    ) -> Result<(), Conflict<Reason>> {
        let Column { bounds, value, row } = &mut self.columns[column];
        if bounds[side as usize].as_ref().is_some_and(|(old, _)| !side.excludes(limit, old)) {
            return Ok(());
        }
        if let Some((other, other_reason)) = &bounds[side.opposite() as usize]
            && side.excludes(limit, other)
        {
            return Err(vec![reason, *other_reason]);
        }
        self.undo.push((column, side, bounds[side as usize].replace((limit.clone(), reason))));
        if row.is_none() && side.excludes(limit, value) {
            let change = limit.minus(value);
            self.shift(column, &change);
        }
        Ok(())
    }

    /// Moves a column outside the basis, and those in the basis with it.
    fn shift(&mut self, column: usize, change: &Delta) {
        self.columns[column].value.add_scaled(&Rational::ONE, change);
        for (basic, form) in &self.rows {
            if let Some(factor) = form.coefficient(&column) {
                self.columns[*basic].value.add_scaled(factor, change);
            }
        }
    }

    fn violation(&self, column: usize) -> Option<(Side, &Delta, Reason)> {
        let Column { bounds, value, .. } = &self.columns[column];
        [Side::Lower, Side::Upper].into_iter().find_map(|side| {
            let (limit, reason) = bounds[side as usize].as_ref()?;
            side.excludes(limit, value).then_some((side, limit, *reason))
        })
    }

    /// Finds values within all bounds, or else a conflict.
    pub fn check(&mut self, budget: &Budget) -> Result<Option<Conflict<Reason>>, Exhausted> {
        let mut pivots = 0;
        loop {
            let is_greedy = pivots < GREEDY_PIVOTS;
            let violated = self.rows.iter().enumerate().filter_map(|(row, (basic, form))| {
                let rank = (if is_greedy { form.terms().len() } else { 0 }, *basic);
                Some((rank, row, self.violation(*basic)?))
            });
            let Some(((_, basic), row, (side, limit, reason))) = violated.min_by_key(|it| it.0)
            else {
                return Ok(None);
            };
            let mut conflict = vec![reason];
            let mut entering: Option<(usize, &Rational)> = None;
            for (column, factor) in self.rows[row].1.terms() {
                let towards = if factor.is_positive() { side.opposite() } else { side };
                let Column { bounds, value, .. } = &self.columns[*column];
                match &bounds[towards as usize] {
                    Some((limit, reason)) if limit == value => conflict.push(*reason),
                    None if is_greedy => {
                        entering = Some((*column, factor));
                        break;
                    }
                    _ => entering = entering.or(Some((*column, factor))),
                }
            }
            let Some((entering, factor)) = entering else { return Ok(Some(conflict)) };
            let mut change = Delta::default();
            change.add_scaled(&(Rational::ONE / factor), &limit.minus(&self.columns[basic].value));
            self.shift(entering, &change);
            budget.spend(self.pivot(row, entering))?;
            pivots += 1;
        }
    }

    /// Returns the work done.
    fn pivot(&mut self, row: usize, entering: usize) -> u64 {
        let (leaving, form) = &self.rows[row];
        let (leaving, zero) = (*leaving, form - &Linear::unknown(*leaving));
        let Some(unit) = zero.coefficient(&entering).map(|lead| -Rational::ONE / lead) else {
            return 0;
        };
        let zero = zero.scaled(&unit);
        let weight: usize = zero.terms().iter().map(|(_, factor)| 1 + factor.bits() / 16).sum();
        let mut work = self.rows.len() / 4;
        for (_, form) in &mut self.rows {
            if let Some(factor) = form.coefficient(&entering) {
                *form = form.plus_scaled(factor, &zero);
                work += weight;
            }
        }
        self.rows[row] = (entering, &zero + &Linear::unknown(entering));
        self.columns[leaving].row = None;
        self.columns[entering].row = Some(row);
        work as u64
    }

    /// A value for the infinitesimal with which all bounds still hold.
    pub fn epsilon(&self) -> Rational {
        let mut epsilon = Rational::ONE;
        for Column { bounds: [lower, upper], value, .. } in &self.columns {
            let below = lower.iter().map(|(limit, _)| (limit, value));
            for (small, large) in below.chain(upper.iter().map(|(limit, _)| (value, limit))) {
                if small.epsilons > large.epsilons {
                    let room = large.minus(small);
                    epsilon = epsilon.min(-room.real / room.epsilons);
                }
            }
        }
        epsilon
    }

    pub fn value(&self, column: usize, epsilon: &Rational) -> Rational {
        let value = &self.columns[column].value;
        &value.real + &value.epsilons * epsilon
    }
}
