//! The initial states, as boxes with side conditions.

use hybrid_core::{Control, Query, Signs, Start, Unsupported};
use hybrid_logic::{Formula, Interval, Rational, Sort, Term, Valuation, Value, Var};
use hybrid_numerics::{Set, Space, TaylorModel};

use super::atlas::{Knowledge, Situation, time};
use super::atoms::Atoms;
use super::piece::{Facts, History, Piece};
use super::reading::Reading;
use super::scope::Scope;
use crate::analysis::algebra::{Limits, cases};
use crate::analysis::cone::{Slot, unread};
use crate::analysis::ranges::Ranges;

/// A discrete variable with more values than this, or one that would make more origins, is known by
/// its range.
const MAX_VALUES: f64 = 64.0;
const MAX_ORIGINS: usize = 2048;

/// One case of a start.
#[derive(Clone)]
pub(super) struct Origin {
    control: Control,
    condition: Formula,
    pub ranges: Ranges,
    exact: Valuation,
    unread: Vec<Var>,
}

pub(super) fn start_cases(problem: &Query, starts: &[Start]) -> Result<Vec<Origin>, Unsupported> {
    let mut origins = Vec::new();
    for Start { control, condition } in starts {
        let stay = problem.system.stay(control)?;
        let begins = Term::from(time()).equals(&Term::zero());
        for condition in cases(&(condition.substitute(&stay.definitions) & begins)) {
            let Some(ranges) = Ranges::default().within(&condition) else { continue };
            let (exact, unread) = (Valuation::new(), unread(problem, control)?);
            origins.push(Origin { control: control.clone(), condition, ranges, exact, unread });
        }
    }
    Ok(origins)
}

/// With a value for each discrete slot that has few.
pub(super) fn origins(mut origins: Vec<Origin>, slots: &[Slot]) -> Vec<Origin> {
    for slot in slots.iter().filter(|slot| !slot.is_input) {
        let room = MAX_ORIGINS / origins.len().max(1);
        origins = origins.into_iter().flat_map(|origin| origin.by_value(slot.var, room)).collect();
    }
    origins
}

/// The values of a discrete variable in a range, if they are few.
pub(super) fn values_in(var: Var, range: Interval, most: usize) -> Option<Vec<Value>> {
    let is_few = range.width() < MAX_VALUES.min(most as f64) && range.magnitude() < 1e15;
    let value = |whole: i64| {
        if var.sort == Sort::Bool { (whole == 1).into() } else { Rational::from(whole).into() }
    };
    (is_few && var.sort != Sort::Real)
        .then(|| (range.lo() as i64..=range.hi() as i64).map(value).collect())
}

impl Origin {
    fn by_value(mut self, var: Var, room: usize) -> Vec<Self> {
        if var.sort == Sort::Real {
            let value = Limits::of(var, &self.condition, &|_| false).equal;
            self.exact
                .extend(value.and_then(|value| Some((var, value.as_constant()?.clone().into()))));
            return vec![self];
        }
        let values = values_in(var, self.ranges.get(var), room.max(1))
            .filter(|_| !self.unread.contains(&var));
        let Some(values) = values else { return vec![self] };
        let with = |value: Value| {
            let mut exact = self.exact.clone();
            let condition = self.condition.assign(&[(var, value.clone())].into());
            exact.insert(var, value);
            Some(Self { ranges: self.ranges.within(&condition)?, condition, exact, ..self.clone() })
        };
        values.into_iter().filter_map(with).collect()
    }

    fn knowledge(&self, slot: &Slot) -> Knowledge {
        let range = self.ranges.get(slot.var);
        match self.exact.get(&slot.var) {
            _ if slot.is_input => Knowledge::Range(Ranges::default().get(slot.var)),
            _ if self.unread.contains(&slot.var) && !slot.moves => Knowledge::unused(slot.var),
            _ if self.unread.contains(&slot.var) => Knowledge::Range(Interval::ENTIRE),
            Some(value) if !slot.moves => Knowledge::Exact(value.clone()),
            _ if slot.var.sort == Sort::Real && range.is_bounded() => Knowledge::Tracked,
            _ => Knowledge::Range(range),
        }
    }

    /// The part of it that lies in the scope's sector.
    pub fn piece(&self, scope: &Scope) -> Result<Option<Piece>, Unsupported> {
        let atlas = scope.atlas;
        let situation = Situation {
            control: self.control.clone(),
            knowledge: atlas.slots.iter().map(|slot| self.knowledge(slot)).collect(),
        };
        let Some(place) =
            atlas.locate(situation, &|slot| self.ranges.get(atlas.slots[slot].var))?
        else {
            return Ok(None);
        };
        let side = |&var: &Var| self.ranges.get(var).intersect(scope.sector.get(var));
        let Some(known) = place.states().iter().map(side).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let mut symbols = scope.symbols.clone();
        symbols.extend(
            place
                .states()
                .iter()
                .zip(&known)
                .filter(|(_, side)| Set::needs_symbol(**side))
                .map(|(var, _)| *var),
        );
        let space = scope.space(symbols.len());
        let model =
            |(var, &side): (&Var, &Interval)| match symbols.iter().position(|symbol| symbol == var)
            {
                Some(symbol) => TaylorModel::sweep(space, symbol, side),
                None => TaylorModel::constant(space, side),
            };
        let set = Set::new(
            space,
            scope.parameters(space),
            place.states().iter().zip(&known).map(model).collect(),
        );
        let exact =
            place.states().iter().map(|var| self.exact.get(var)?.as_number().cloned()).collect();

        let mut own = Atoms::new(place.atoms.signature.clone(), place.ranges.clone());
        let is_known = |var| place.states().contains(&var) || atlas.parameters.contains(&var);
        let conjuncts = self
            .condition
            .conjuncts()
            .iter()
            .filter(|part| !part.mentions_any(|var| !is_known(var)));
        let condition = own.condition(&Formula::all(conjuncts.cloned()), false);
        let Some((set, limits, signs)) = conditioned(set, space, &own, &condition, &known) else {
            return Ok(None);
        };
        let signs =
            place.atoms.list.iter().map(|atom| own.identify(&atom.term).signs(&signs)).collect();
        let history = History {
            is_faithful: place.is_exact,
            symbols: Some(symbols.into()),
            ..History::default()
        };
        Ok(Piece { place, set, limits, facts: Facts { signs, known, exact }, history }.admitted())
    }
}

fn conditioned(
    mut set: Set,
    space: Space,
    atoms: &Atoms,
    condition: &super::condition::Condition,
    known: &[Interval],
) -> Option<(Set, Vec<TaylorModel>, Vec<Signs>)> {
    let (models, mut limits) = (set.models(), Vec::new());
    let reading = Reading::new(atoms, space, &models, known);
    let mut signs = Vec::from_iter((0..atoms.list.len()).map(|atom| reading.signs(atom)));
    condition.assume(&mut signs)?;
    reading.add_limits(&signs, None, &mut limits)?;
    for atom in (0..signs.len()).filter(|&atom| {
        signs[atom] == Signs::ZERO && super::reading::is_telling(reading.value(atom))
    }) {
        set = atoms.projection(atom).map_or(set.clone(), |projection| projection.image(&set).0);
    }
    Some((set, limits, signs))
}
