//! Linear arithmetic as a theory of the SAT solver: some of its variables stand for bounds.

use batsat::{Lit, Theory, TheoryArg};

use super::simplex::{Delta, Side, Simplex};
use crate::{Budget, Rational};

/// A variable of the SAT solver that says `column <= at_most`, and if false `column >= at_least`.
pub(super) struct Atom {
    pub column: usize,
    pub at_most: Delta,
    pub at_least: Delta,
    /// Whether a formula needs it false, and true. The simplex is told nothing that none needs.
    pub needed: [bool; 2],
}

pub(super) struct Arithmetic {
    pub simplex: Simplex<Lit>,
    /// By variable of the SAT solver.
    pub atoms: Vec<Option<Atom>>,
    /// What the infinitesimal is in the last model.
    pub epsilon: Rational,
    pub budget: Budget,
    /// How much of the SAT solver's trail the simplex knows.
    told: usize,
    levels: Vec<(usize, usize)>,
}

impl Arithmetic {
    pub fn new(budget: Budget) -> Self {
        let (atoms, levels) = (Vec::new(), Vec::new());
        Self { simplex: Simplex::new(), atoms, epsilon: Rational::ONE, budget, told: 0, levels }
    }

    pub fn forget_bounds(&mut self) {
        self.simplex.restore(0);
        self.told = 0;
    }

    pub fn tell(&mut self, literal: Lit) -> Result<(), Vec<Lit>> {
        match self.atoms.get(literal.var().idx() as usize) {
            Some(Some(atom)) if atom.needed[usize::from(literal.sign())] => match literal.sign() {
                true => self.simplex.bound(atom.column, Side::Upper, &atom.at_most, literal),
                false => self.simplex.bound(atom.column, Side::Lower, &atom.at_least, literal),
            },
            _ => Ok(()),
        }
    }

    pub fn value(&self, column: usize) -> Rational {
        self.simplex.value(column, &self.epsilon)
    }
}

/// Running out of budget raises no conflict, so the caller must not trust a model found after it.
impl Theory for Arithmetic {
    fn partial_check(&mut self, solver: &mut TheoryArg) {
        let news = &solver.model()[self.told..];
        let _ = self.budget.spend(1 + news.len() as u64);
        let conflict = match news.iter().try_for_each(|literal| self.tell(*literal)) {
            Ok(()) => self.simplex.check(&self.budget).unwrap_or_default(),
            Err(conflict) => Some(conflict),
        };
        match conflict {
            None => self.told = solver.model().len(),
            Some(reasons) => {
                solver.raise_conflict(&Vec::from_iter(reasons.into_iter().map(|it| !it)), false);
            }
        }
    }

    fn final_check(&mut self, _: &mut TheoryArg) {
        if !self.budget.is_exhausted() {
            self.epsilon = self.simplex.epsilon();
        }
    }

    fn create_level(&mut self) {
        self.levels.push((self.simplex.mark(), self.told));
    }

    fn pop_levels(&mut self, count: usize) {
        if let Some((mark, told)) = self.levels.drain(self.levels.len() - count..).next() {
            self.simplex.restore(mark);
            self.told = told;
        }
    }

    fn n_levels(&self) -> usize {
        self.levels.len()
    }

    fn explain_propagation(&mut self, _: Lit) -> &[Lit] {
        &[]
    }
}
