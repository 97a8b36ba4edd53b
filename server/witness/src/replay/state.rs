//! What is known for certain about one state of a run, for every value of its parameters.
//!
//! Each variable has an exact value, a polynomial in symbols: the parameters, and numbers that are
//! only enclosed, such as the time of a crossing. So `x == 1` is known exactly after a crossing, and
//! two clocks stay a fixed distance apart. What the polynomials leave open, the enclosure decides.

use std::collections::BTreeMap;

use hybrid_core::{Parameter, Signs, System};
use hybrid_logic::{
    Budget, Expr, Formula, FormulaKind, Interval, Linear, Sort, Substitution, Term, TermKind,
    Truth, Var, Version, is_satisfiable,
};
use hybrid_numerics::{Map, Regularity, Search, Set, Signature, Tape, TaylorModel};

use super::truth::holds_given;
use super::{Accuracy, Flaw};
use crate::plan::elapsed;
use crate::tuning::{LARGEST_VALUE, MOST_BITS, MOST_FACTS, STATE_WORK};

#[derive(Clone)]
pub struct State {
    pub values: Substitution,
    /// Polynomials in the symbols that are zero.
    facts: Vec<Linear<Term>>,
    /// Others, whose signs are known from the way that the last flows came to them.
    sides: Vec<(Linear<Term>, Signs)>,
    symbols: u32,
    /// The ranges of the parameters.
    region: Formula,
    /// Its states include each variable that is neither a number nor a parameter.
    pub signature: Signature,
    pub set: Set,
    /// Whether the values are continuous functions of the parameters.
    pub is_continuous: bool,
    pub accuracy: Accuracy,
}

impl State {
    /// All the variables but the parameters are zero or false.
    pub fn new(system: &dyn System, parameters: &[Parameter], accuracy: Accuracy) -> Self {
        let variables = system.variables().iter().map(|it| it.var).chain([elapsed()]);
        let mut values = Substitution::from_iter(variables.map(|var| match var.sort {
            Sort::Bool => (var, Formula::from(false).into()),
            Sort::Int | Sort::Real => (var, Term::zero().into()),
        }));
        let (fixed, open): (Vec<_>, Vec<_>) = parameters.iter().partition(|it| it.is_point());
        values.extend(fixed.iter().map(|it| (it.var, Term::from(it.from.clone()).into())));
        values.extend(open.iter().map(|it| (it.var, it.var.into())));
        let (parameters, sides): (_, Vec<_>) =
            open.iter().map(|it| (it.var, it.enclosure())).unzip();
        Self {
            values,
            facts: Vec::new(),
            sides: Vec::new(),
            symbols: 0,
            region: Formula::all(open.iter().map(|it| it.range())),
            signature: Signature { parameters, ..Signature::default() },
            set: Set::from_box(&sides, &[], accuracy.degree, accuracy.order),
            is_continuous: true,
            accuracy,
        }
    }

    /// Without parameters: with another enclosure, in which each variable has a side of a box.
    pub fn with_box(&self, sides: BTreeMap<Var, Interval>) -> Self {
        let space = self.set.space();
        let models = sides.values().map(|side| TaylorModel::constant(space, *side)).collect();
        let signature = Signature { states: sides.into_keys().collect(), ..Signature::default() };
        Self { signature, set: Set::new(space, Vec::new(), models), ..self.clone() }
    }

    /// Without parameters: encloses each variable.
    pub fn ranges(&self, vars: &[Var]) -> Vec<Interval> {
        let bounds = self.set.bounds();
        let range = |var: &Var| match self.plain(*var).and_then(|it| it.as_term()?.as_constant()) {
            Some(number) => Some(number.into()),
            None => Some(bounds[self.signature.states.binary_search(var).ok()?]),
        };
        vars.iter().map(|var| range(var).unwrap_or(Interval::ENTIRE)).collect()
    }

    /// The value of a variable, if it is a plain number or truth value.
    pub fn plain(&self, var: Var) -> Option<&Expr> {
        let is_plain = |value: &&Expr| value.as_term().is_none_or(|it| it.as_constant().is_some());
        self.values.get(&var).filter(is_plain)
    }

    pub fn symbol(&mut self) -> Term {
        self.symbols += 1;
        Var::real("#symbol").at(self.symbols).into()
    }

    /// The term's value over the symbols, wherever it is defined.
    pub fn exactly(&self, term: &Term) -> Linear<Term> {
        self.reduced(self.decided(term).substitute(&self.values).polynomial())
    }

    fn reduced(&self, mut value: Linear<Term>) -> Linear<Term> {
        for fact in &self.facts {
            if let Some((monomial, factor)) = fact.terms().last()
                && let Some(own) = value.coefficient(monomial)
            {
                let rest = value.plus_scaled(&-(own / factor), fact);
                value = if rest.terms().len() < value.terms().len() { rest } else { value };
            }
        }
        value
    }

    /// With the branches that its `if`s certainly take.
    fn decided(&self, term: &Term) -> Term {
        match term.kind() {
            TermKind::Ite(test, then, otherwise) => match self.truth(test) {
                Truth::True => self.decided(then),
                Truth::False => self.decided(otherwise),
                Truth::Unknown => term.clone(),
            },
            _ if !has_branch(term) => term.clone(),
            _ => term.map_children(|child| self.decided(child), Formula::clone),
        }
    }

    /// The term over the variables of the signature.
    fn enclosable(&self, term: &Term) -> Term {
        self.decided(term).replace_vars(|var| self.plain(var).cloned())
    }

    pub fn enclose(&self, term: &Term) -> Option<TaylorModel> {
        let tape = Tape::over(&[self.enclosable(term)], &self.signature);
        self.enclose_on(&tape, &self.set.models())
    }

    /// The one output of a tape, if it is defined on all of these models of the signature.
    pub fn enclose_on(&self, tape: &Tape, models: &[TaylorModel]) -> Option<TaylorModel> {
        let (model, regularity) = tape.enclose_defined(self.set.space(), models).pop()?;
        (regularity >= Regularity::Defined).then_some(model)
    }

    pub fn is_defined(&self, term: &Term) -> bool {
        !term.is_partial()
            || term.hazards().iter().all(|it| self.truth(&it.undefined_when) == Truth::False)
    }

    pub fn signs(&self, term: &Term) -> Signs {
        if !self.is_defined(term) {
            return Signs::UNKNOWN;
        }
        let value = self.exactly(term);
        if let Some(number) = value.as_constant() {
            return Signs::of(number.sign());
        }
        let signs = self.enclose(term).map_or(Signs::DEFINED, |model| signs_of(&model, 16));
        let signs = self.sides.iter().fold(signs, |signs, (known, side)| match () {
            () if *known == value => signs & *side,
            () if -known == value => signs & -*side,
            () => signs,
        });
        let value = value.to_term();
        if signs.is_one() || value.mentions_any(is_symbol) {
            return signs;
        }
        let possible = [Signs::NEGATIVE, Signs::ZERO, Signs::POSITIVE].into_iter().filter(|sign| {
            let case = &self.region & sign.of_term(&value);
            sign.among(signs) && is_satisfiable(&case, &Budget::new(STATE_WORK)) != Some(false)
        });
        possible.reduce(|all, sign| all | sign).unwrap_or(Signs::UNKNOWN)
    }

    pub fn truth(&self, formula: &Formula) -> Truth {
        let junction = |parts: &[Formula], decisive: Truth| {
            let mut truths = parts.iter().map(|part| self.truth(part));
            let open = truths.try_fold(!decisive, |all, one| {
                (one != decisive).then(|| if one == Truth::Unknown { one } else { all })
            });
            open.unwrap_or(decisive)
        };
        match formula.kind() {
            FormulaKind::Constant(truth) => (*truth).into(),
            FormulaKind::Variable(var) => {
                let value = self.values.get(var).and_then(Expr::as_formula);
                value.and_then(Formula::as_constant).map_or(Truth::Unknown, Truth::from)
            }
            FormulaKind::Compare(left, relation, right) => {
                let signs = self.signs(&(left - right));
                let meets = |relation| signs.among(Signs::meeting(relation));
                Truth::shown(meets(*relation), meets(relation.negated()))
            }
            FormulaKind::Not(inner) => !self.truth(inner),
            FormulaKind::And(parts) => junction(parts, Truth::False),
            FormulaKind::Or(parts) => junction(parts, Truth::True),
            FormulaKind::Iff(left, right) => {
                let (left, right) = (self.truth(left), self.truth(right));
                left & right | !left & !right
            }
        }
    }

    /// Whether it follows from the exact values alone.
    pub fn is_valid(&self, formula: &Formula) -> bool {
        let facts = self.facts.iter().map(|fact| fact.to_term().equals(&Term::zero()));
        let given = &self.region & Formula::all(facts).total_part();
        holds_given(given, &formula.substitute(&self.values), &Budget::new(STATE_WORK))
    }

    pub fn require(&self, formula: &Formula, what: &str) -> Result<(), Flaw> {
        let truth = self.truth(formula);
        Flaw::unless(truth.definitely() || (truth.possibly() && self.is_valid(formula)), what)
    }

    /// That proposed values have the sorts of their variables, and mention no others than these.
    pub fn require_valid(&self, values: &Substitution) -> Result<(), Flaw> {
        let fits = |(var, value): (&Var, &Expr)| match (var.sort, value.as_term()) {
            _ if value.mentions_any(|read| !self.values.contains_key(&read)) => false,
            (Sort::Bool, None) | (Sort::Real, Some(_)) => true,
            (Sort::Int, Some(term)) => term.as_constant().is_some_and(|it| it.is_integer()),
            _ => false,
        };
        Flaw::unless(values.iter().all(fits), "the type of a variable")
    }

    /// Gives the variables these values, all at once.
    pub fn assign(&mut self, changes: &Substitution) -> Result<(), Flaw> {
        let (mut values, mut sources) = (Vec::new(), Substitution::new());
        for (&var, expr) in changes {
            match expr {
                Expr::Truth(formula) => {
                    let truth = self.truth(formula);
                    Flaw::unless(truth != Truth::Unknown, "the value of a condition")?;
                    values.push((var, Formula::from(truth.definitely()).into()));
                }
                Expr::Number(term) => {
                    Flaw::unless(self.is_defined(term), "the domain of an update")?;
                    self.is_continuous &= !has_branch(&self.decided(term));
                    let value = self.exactly(term).to_term();
                    let is_known = !value.mentions_any(is_symbol);
                    let source = if is_known { value.clone() } else { self.enclosable(term) };
                    sources.insert(var, source.into());
                    values.push((var, self.kept(value).into()));
                }
            }
        }
        self.values.extend(values);
        self.lay_out(&|_| false, &sources);
        Ok(())
    }

    /// The value, or a symbol for it if it has grown too large.
    pub fn kept(&mut self, value: Term) -> Term {
        let is_long =
            |it: &Term| it.factors()[0].as_constant().is_some_and(|it| it.bits() > MOST_BITS);
        let is_large = value.size() > LARGEST_VALUE || value.summands().iter().any(is_long);
        if is_large && !self.accuracy.is_exact { self.symbol() } else { value }
    }

    /// Makes room in the enclosure for the variables that are about to move.
    pub fn track(&mut self, moves: &dyn Fn(Var) -> bool) {
        self.lay_out(moves, &Substitution::new());
    }

    /// Lays the enclosure out anew. `sources` has the changed values, over the old signature.
    fn lay_out(&mut self, also: &dyn Fn(Var) -> bool, sources: &Substitution) {
        let is_tracked = |var: &Var| {
            (also(*var) || self.plain(*var).is_none()) && !self.signature.parameters.contains(var)
        };
        let states = Vec::from_iter(self.values.keys().copied().filter(is_tracked));
        let source = |var| sources.get(&var).or(self.plain(var)).cloned();
        let terms = Vec::from_iter(states.iter().map(|&var| Term::from(var).replace_vars(source)));
        let unchanged = self.signature.states.iter().copied().map(Some);
        if !terms.iter().map(Term::as_variable).eq(unchanged) {
            self.set = Map::new(&terms, &self.signature).image(&self.set).0;
        }
        self.signature.states = states;
    }

    /// Notes signs that the terms have here, where the enclosure does not show them.
    pub fn learn_signs(&mut self, signs: &[(Term, Signs)]) {
        for (term, side) in signs {
            if self.signs(term).among(*side) {
                continue;
            } else if *side == Signs::ZERO {
                self.learn_zero(term);
            } else {
                self.sides.insert(0, (self.exactly(term), *side));
                self.sides.truncate(MOST_FACTS);
            }
        }
    }

    /// Notes that the term is zero here.
    pub fn learn_zero(&mut self, term: &Term) {
        let fact = self.exactly(term);
        let symbols = fact.terms().iter().filter_map(|(monomial, _)| monomial.as_variable());
        let solution = symbols.filter(|it| is_symbol(*it)).rev().find_map(|symbol| {
            let value = fact.solved_for(&symbol.into())?.to_term();
            (!value.mentions(symbol)).then(|| Substitution::from([(symbol, value.into())]))
        });
        let solution = solution.unwrap_or_else(|| {
            self.facts.insert(0, fact);
            self.facts.truncate(MOST_FACTS);
            Substitution::new()
        });
        for fact in &mut self.facts {
            *fact = fact.to_term().substitute(&solution).polynomial();
        }
        for var in self.signature.states.clone() {
            if let Some(Expr::Number(value)) = self.values.get(&var) {
                let value = self.reduced(value.substitute(&solution).polynomial()).to_term();
                self.values.insert(var, value.into());
            }
        }
    }
}

fn is_symbol(var: Var) -> bool {
    matches!(var.version, Version::At(_))
}

pub fn has_branch(term: &Term) -> bool {
    term.first_test().is_some()
}

/// Looks closer, with so many bisections, if the model's range leaves the sign open.
pub fn signs_of(model: &TaylorModel, splits: usize) -> Signs {
    let signs = Signs::within(model.range());
    if signs.is_one() || model.space().symbols() == 0 {
        return signs;
    }
    let is_positive = model.centre() > 0.0;
    let search = Search { enough: -f64::MIN_POSITIVE, tolerance: 0.0, splits };
    match search.maximum(&if is_positive { -model.clone() } else { model.clone() }, &[]) {
        Some(most) if most < 0.0 && is_positive => Signs::POSITIVE,
        Some(most) if most < 0.0 => Signs::NEGATIVE,
        _ => signs,
    }
}
