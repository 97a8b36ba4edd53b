//! Sliding along one surface, where the switch chooses between sets of rates.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use hybrid_logic::{Budget, Expr, Formula, FormulaKind, Term, Var, entails, simplify_given};

use super::may_hold;
use crate::rates::{groups, is_rate};
use crate::rewrite::exists;
use crate::switches::Surface;
use crate::{Flow, Unsupported};

const WORK: u64 = 20_000_000;

/// `None` if sliding allows no rates that the flow does not.
pub(super) fn along(
    surface: &Surface,
    flow: &Flow,
    given: &Formula,
) -> Result<Option<Flow>, Unsupported> {
    let equations = flow.rates.iter().map(|(var, rate)| Term::from(var.rate()).equals(rate));
    let is_switched =
        |part: &Formula| surface.formula_at(Greater, part) != surface.formula_at(Less, part);
    let parts = flow.constraint.conjuncts().iter().cloned().chain(equations.filter(is_switched));
    let (switched, others): (Vec<_>, Vec<_>) =
        groups(parts.collect()).into_iter().map(Formula::all).partition(is_switched);
    let (switched, others) = (Formula::all(switched), Formula::all(others));
    let mut slid = flow.clone();
    let freed = slid.rates.extract_if(.., |(var, _)| switched.mentions(var.rate()));
    slid.loose.extend(freed.map(|(var, _)| var));
    let rates = Vec::from_iter(switched.variables().into_iter().filter(|var| is_rate(*var)));
    let sides = Sides { surface, switched: &switched, slope: slid.slope(&surface.level), rates };
    let known = given & others.total_part() & surface.is_met();
    if !sides.slope.mentions_any(|var| sides.rates.contains(&var))
        || !may_hold(&(&known & sides.push()))
    {
        return Ok(None);
    }
    let budget = Budget::new(WORK);
    let mixes = sides.mixes(&budget).ok_or_else(|| {
        Unsupported(format!(
            "a run may slide along `{}`, and its rates there could not be worked out: give each rate by an equation or constant bounds",
            surface.is_met()
        ))
    })?;
    if entails(&(&known & &mixes), &surface.formula_at(Equal, &switched), &budget) == Some(true) {
        return Ok(None);
    }
    let slides = surface.is_met() & simplify_given(&mixes, &known, &budget);
    slid.constraint = others & (switched | slides);
    Ok(Some(slid))
}

struct Sides<'a> {
    surface: &'a Surface,
    /// What the flow says of `rates`.
    switched: &'a Formula,
    rates: Vec<Var>,
    /// Of the surface's level.
    slope: Term,
}

/// An unknown that stands for a rate on one side.
fn on_side(rate: Var, side: Ordering) -> Var {
    rate.at(u32::from(side == Greater))
}

impl Sides<'_> {
    /// What a side allows, and that it does not lead away.
    fn toward(&self, side: Ordering) -> Formula {
        let inward = if side == Greater { -&self.slope } else { self.slope.clone() };
        self.surface.formula_at(side, self.switched) & inward.at_least(&Term::zero())
    }

    fn with_rates(&self, value: impl Fn(Var) -> Term) -> impl Fn(Var) -> Option<Expr> {
        move |var| self.rates.contains(&var).then(|| value(var).into())
    }

    /// Over the unknowns of [`on_side`]: neither side leads away, and one leads back.
    fn push(&self) -> Formula {
        let [above, below] =
            [Greater, Less].map(|side| self.with_rates(move |rate| on_side(rate, side).into()));
        self.toward(Greater).replace_vars(&above)
            & self.toward(Less).replace_vars(&below)
            & self.slope.replace_vars(above).below(&self.slope.replace_vars(below))
    }

    /// The mixes of such rates that keep a run on the surface.
    fn mixes(&self, budget: &Budget) -> Option<Formula> {
        let (share, zero) = (Var::real("#share").at(0), Term::zero());
        let is_unknown = |var: Var| var != var.now() && !is_rate(var);
        let stays = self.slope.equals(&zero);
        if self.rates.len() == 1 {
            return Some(stays & exists(is_unknown, &self.push(), budget)?);
        }
        let all_of = |side| {
            let same = |rate: &Var| Term::from(*rate).equals(&on_side(*rate, side).into());
            self.push() & Formula::all(self.rates.iter().map(same))
        };
        // With each side's rates multiplied by its share, a proper mix is their sum.
        let (upper, lower) = (Term::from(share), Term::one() - Term::from(share));
        let part = |rate: Var| Term::from(on_side(rate, Greater));
        let above = self.toward(Greater) & self.slope.below(&zero);
        let proper = upper.above(&zero)
            & lower.above(&zero)
            & self.scaled(&above.split_pieces(), &upper, &part)?
            & self.scaled(&self.toward(Less).split_pieces(), &lower, &|it| {
                Term::from(it) - part(it)
            })?;
        let ways = [all_of(Greater), all_of(Less), proper];
        let ways = ways.iter().map(|way| exists(is_unknown, &(&stays & way), budget));
        Some(Formula::any(ways.collect::<Option<Vec<_>>>()?))
    }

    /// That `part / share` meets the formula. `None` unless it is affine in the rates.
    fn scaled(
        &self,
        formula: &Formula,
        share: &Term,
        part: &dyn Fn(Var) -> Term,
    ) -> Option<Formula> {
        let is_own = |var: Var| self.rates.contains(&var);
        let FormulaKind::Compare(left, relation, right) = formula.kind() else {
            let mut is_affine = true;
            let scaled = formula.map_children(|inner| {
                let scaled = self.scaled(inner, share, part);
                is_affine &= scaled.is_some();
                scaled.unwrap_or_else(|| inner.clone())
            });
            return is_affine.then_some(scaled);
        };
        if !formula.mentions_any(is_own) {
            return Some(formula.clone());
        }
        let gap = left - right;
        let offset = gap.replace_vars(self.with_rates(|_| Term::zero()));
        let scaled = gap.replace_vars(self.with_rates(part)) - &offset + offset * share;
        let mut factors = self.rates.iter().map(|rate| gap.partial_derivative(*rate));
        factors.all(|it| !it.mentions_any(is_own)).then(|| scaled.polynomial().compared(*relation))
    }
}
