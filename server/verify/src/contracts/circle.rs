//! Assumptions that rest on each other's guarantees, shown by induction over time.
//!
//! Suppose that they hold at the start, and up to some time. Then so do the guarantees, whose closure
//! holds at that very time. If the closure implies the assumptions, they hold then, and so do the
//! guarantees. If those lie strictly inside the assumptions, whose variables never jump, then the
//! assumptions hold for a while longer. So there is no first time at which they fail.

use hybrid_core::{Context, Unsupported};
use hybrid_logic::{Formula, Sort, Var, Version, closure};
use hybrid_model::design::{Contract, Notation, Part};
use hybrid_model::lower;

use super::operands::Operands;
use super::premises::Vocabulary;
use crate::verdict::Discharged;

pub(super) struct Circle<'a> {
    pub system: &'a Part,
    pub contract: &'a Contract,
    pub operands: &'a Operands<'a>,
    pub vocabulary: &'a Vocabulary,
    /// What is known to hold always.
    pub facts: Formula,
    /// What is left to show of the assumptions, and the guarantees that wait for it.
    pub assumptions: Formula,
    pub guarantees: Formula,
}

impl Circle<'_> {
    /// The premises of the induction, or the side condition that fails.
    pub fn induction(&self, context: &Context) -> Result<Vec<Discharged>, Unsupported> {
        for var in self.assumptions.variables() {
            if !self.operands.is_continuous(var) {
                return Err(Unsupported(format!(
                    "the assumptions form a circle, and `{var}` in them can jump"
                )));
            }
        }
        let mut rough = Vec::from_iter(self.guarantees.variables());
        rough.retain(|var| !self.operands.flows_smoothly(*var));
        let moves = |var: Var| var.sort == Sort::Real && var.version == Version::Now;
        let limit = closure(&self.guarantees, &moves, &rough);
        let inside = !closure(&!&self.assumptions, &moves, &[]);
        let shown = self.vocabulary.show(&self.assumptions);
        let entails = |facts, conclusion| {
            self.vocabulary.entails(&(&self.facts & facts), conclusion, context)
        };
        Ok(vec![
            self.at_the_start(format!("{shown} at the start"), context)?,
            entails(&self.guarantees, &inside)
                .of_premise(format!("the guarantees lie strictly inside {shown}")),
            entails(&limit, &self.assumptions)
                .of_premise(format!("the guarantees imply {shown} on their borders too")),
        ])
    }

    fn at_the_start(&self, claim: String, context: &Context) -> Result<Discharged, Unsupported> {
        let wanted = self.vocabulary.contract(
            self.contract,
            self.contract.assumption.clone(),
            self.assumptions.clone(),
        );
        let wanted = Contract { environment: self.contract.environment.clone(), ..wanted };
        let (system, property) = lower::lower_under(self.system, &wanted)?;
        let mut cases = Vec::new();
        for start in system.starts()? {
            if self.system.notation != Notation::Component {
                cases.push((start.condition, system.stay(&start.control)?.meaning(&property)));
                continue;
            }
            for step in system.steps(&start.control)?.iter() {
                let target = system.stay(&step.target)?;
                let taken = &start.condition
                    & &step.guard
                    & &step.constraint
                    & step.after(&target.invariant);
                cases.push((taken, step.after(&target.meaning(&property))));
            }
        }
        let mut outcomes = cases
            .iter()
            .map(|(facts, conclusion)| self.vocabulary.entails(facts, conclusion, context));
        let failed = outcomes.find(|outcome| !outcome.is_proved());
        Ok(failed
            .unwrap_or_else(|| self.vocabulary.entails(&true.into(), &true.into(), context))
            .of_premise(claim))
    }
}
