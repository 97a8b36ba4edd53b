//! The questions that the search asks, each with a limit on its work.

use hybrid_logic::{Answer, Budget, Formula, is_satisfiable, satisfy};

use super::tuning::QUESTION_WORK;

/// That a fact is defined, and holds.
pub(super) fn surely(fact: &Formula) -> Formula {
    Formula::all(fact.hazards().into_iter().map(|hazard| !hazard.undefined_when)) & fact
}

pub(super) struct Logic {
    pub budget: Budget,
    /// How many facts are asked about at once, until that fails. Curved ones are easier alone.
    pub batch: usize,
}

impl Logic {
    pub fn excludes(&self, formula: &Formula) -> bool {
        is_satisfiable(formula, &self.budget.portion(QUESTION_WORK)) == Some(false)
    }

    /// The facts whose `claim` follows from the premise. One example often refutes many.
    pub fn consequences(
        &self,
        premise: &Formula,
        facts: Vec<Formula>,
        claim: impl Fn(&Formula) -> Formula,
    ) -> Vec<Formula> {
        let mut claims = Vec::from_iter(facts.into_iter().map(|fact| (claim(&fact), fact)));
        let (mut shown, mut batch) = (0, self.batch);
        while shown < claims.len() {
            let (before, size) = (claims.len(), batch.min(claims.len() - shown));
            let asked = claims[shown..][..size].iter().map(|(claim, _)| claim.clone());
            let asked = Formula::all(asked.filter(|claim| !premise.conjuncts().contains(claim)));
            let answer = satisfy(&(premise & !asked), &self.budget.portion(QUESTION_WORK));
            if answer == Answer::Unsat {
                shown += size;
                continue;
            } else if size == 1 {
                claims.remove(shown);
            }
            if let Answer::Sat(example) = answer {
                let open = claims.split_off(shown).into_iter();
                claims.extend(open.filter(|(claim, _)| claim.evaluate(&example) != Ok(false)));
            }
            if claims.len() == before {
                batch = 1;
            }
        }
        claims.into_iter().map(|(_, fact)| fact).collect()
    }
}
