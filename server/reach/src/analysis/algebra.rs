//! Rewriting of terms and formulas into the shapes that enclosures need.

use hybrid_logic::{
    Formula, FormulaKind, Function, Linear, Rational, Relation, Term, TermKind, Var,
};

/// The term as a sum of multiples of terms that are neither sums nor multiples.
pub fn spread(term: &Term) -> Linear<Term> {
    match term.kind() {
        TermKind::Constant(value) => value.clone().into(),
        TermKind::Sum(parts) => {
            parts.iter().fold(Rational::ZERO.into(), |sum, part| &sum + &spread(part))
        }
        TermKind::Product(parts) => match parts[0].as_constant() {
            Some(factor) => spread(&Term::product(parts[1..].iter().cloned())).scaled(factor),
            None => Linear::unknown(term.clone()),
        },
        _ => Linear::unknown(term.clone()),
    }
}

/// With a first coefficient of 1, so that multiples of one term come out equal; and whether that
/// changed its sign.
pub fn normalised(sum: &Linear<Term>) -> (Linear<Term>, bool) {
    match sum.terms().first() {
        Some((_, lead)) => (sum.scaled(&(Rational::ONE / lead)), lead.is_negative()),
        None => (sum.clone(), false),
    }
}

/// The negation normal form: with negations on variables only, and no equivalences.
pub fn positive(formula: &Formula) -> Formula {
    hybrid_logic::closure(formula, &|_| false, &[])
}

pub fn conjuncts_where(formula: &Formula, is_kept: impl Fn(&Formula) -> bool) -> Formula {
    Formula::all(formula.conjuncts().iter().filter(|part| is_kept(part)).cloned())
}

/// The conjuncts that mention no excluded variable.
pub fn free_of(formula: &Formula, is_excluded: impl Fn(Var) -> bool) -> Formula {
    conjuncts_where(formula, |part| !part.mentions_any(&is_excluded))
}

/// With each strict comparison made weak. Unlike [`hybrid_logic::closure`], it keeps the comparisons of
/// terms that may jump or be undefined.
pub fn closure(formula: &Formula) -> Formula {
    let formula = positive(formula);
    match formula.kind() {
        FormulaKind::Compare(left, Relation::Lt, right) => left.at_most(right),
        FormulaKind::Compare(left, Relation::Gt, right) => left.at_least(right),
        FormulaKind::Compare(_, Relation::Ne, _) => true.into(),
        FormulaKind::And(_) | FormulaKind::Or(_) => formula.map_children(closure),
        _ => formula,
    }
}

/// Conjunctions whose disjunction is the formula. Past a limit, some keep disjunctions within them.
pub fn cases(formula: &Formula) -> Vec<Formula> {
    split(&positive(formula))
}

fn split(formula: &Formula) -> Vec<Formula> {
    const MAX_CASES: usize = 64;
    match formula.kind() {
        _ if formula.is_false() => Vec::new(),
        FormulaKind::Or(parts) => parts.iter().flat_map(split).collect(),
        FormulaKind::And(parts) => parts.iter().fold(vec![true.into()], |cases, part| {
            let mut options = split(part);
            if cases.len() * options.len() > MAX_CASES {
                options = vec![part.clone()];
            }
            cases.iter().flat_map(|case| options.iter().map(move |option| case & option)).collect()
        }),
        _ => vec![formula.clone()],
    }
}

/// What the conjuncts of a formula say of one variable, in terms of those that are `known`.
#[derive(Default)]
pub struct Limits {
    pub equal: Option<Term>,
    pub lower: Option<Term>,
    pub upper: Option<Term>,
}

impl Limits {
    pub fn of(var: Var, formula: &Formula, known: &dyn Fn(Var) -> bool) -> Self {
        let (mut limits, key) = (Self::default(), Term::from(var));
        for conjunct in formula.conjuncts().iter().filter(|conjunct| conjunct.mentions(var)) {
            let FormulaKind::Compare(left, relation, right) = conjunct.kind() else { continue };
            let lead = spread(&(left - right));
            let Some(limit) = lead.solved_for(&key).map(|limit| limit.to_term()) else { continue };
            if limit.mentions_any(|other| other == var || !known(other)) {
                continue;
            }
            let is_flipped = lead.coefficient(&key).is_some_and(Rational::is_negative);
            let (side, tighter): (_, fn(Term, Term) -> Term) =
                match if is_flipped { relation.flipped() } else { *relation } {
                    Relation::Eq => (&mut limits.equal, |first, _| first),
                    Relation::Lt | Relation::Le => (&mut limits.upper, Term::min),
                    Relation::Gt | Relation::Ge => (&mut limits.lower, Term::max),
                    Relation::Ne => continue,
                };
            *side = side.take().into_iter().chain([limit]).reduce(tighter);
        }
        limits
    }
}

/// 0 if the term stays bounded as the `large` variables grow, 1 if it grows at most in proportion
/// to them, and more if it may grow faster.
pub fn growth(term: &Term, large: &dyn Fn(Var) -> bool) -> u32 {
    let of_children = || term.children().map(|child| growth(child, large));
    match term.kind() {
        TermKind::Variable(var) => u32::from(large(*var)),
        TermKind::Apply(Function::Sin | Function::Cos, _) => 0,
        TermKind::Product(_) => of_children().sum::<u32>().min(2),
        TermKind::Quotient(top, bottom) if !bottom.mentions_any(large) => growth(top, large),
        TermKind::Sum(_)
        | TermKind::Min(..)
        | TermKind::Max(..)
        | TermKind::Ite(..)
        | TermKind::Apply(Function::Abs | Function::Sqrt, _) => of_children().max().unwrap_or(0),
        TermKind::Power(base, 0..) | TermKind::Apply(Function::Exp, base) => {
            2 * growth(base, large).min(1)
        }
        _ => 2 * u32::from(term.mentions_any(large)),
    }
}
