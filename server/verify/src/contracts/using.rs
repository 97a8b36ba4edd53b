//! `satisfies … using …`: each part keeps its contract, each assumption is met, and the guarantees
//! add up to that of the whole.
//!
//! Assumptions are met in rounds, from the guarantees of the parts whose own assumptions are already
//! met. The environment and any parts without a contract are *the rest*, whose behaviour is used
//! where logic alone falls short. What is left forms a circle.

use hybrid_core::{Context, Unsupported};
use hybrid_logic::Formula;
use hybrid_model::design::{Check, Contract, Notation, Part};
use itertools::Itertools;

use super::circle::Circle;
use super::operands::Operands;
use super::premises::{Outset, Vocabulary, accepts, keeps, stands_for};
use crate::premises::parts::{joined, leaves, starters};
use crate::premises::{Premise, switches};
use crate::verdict::{Decision, Discharged};

const RULE: &str = "the composition of contracts";

struct Argument<'a> {
    check: &'a Check,
    system: &'a Part,
    contract: &'a Contract,
    using: &'a [(Part, Contract)],
    rest: Option<Part>,
    operands: Operands<'a>,
    vocabulary: Vocabulary,
    context: &'a Context<'a>,
    /// What is shown to hold always, given the parts' contracts.
    facts: Formula,
    /// The facts that hold only once all agents have started.
    late: Vec<Formula>,
    obligations: Vec<Discharged>,
}

pub(super) fn decide(
    check: &Check,
    system: &Part,
    contract: &Contract,
    using: &[(Part, Contract)],
    context: &Context,
) -> Decision {
    let argued = rest(system, contract, using).and_then(|rest| {
        let argument = Argument {
            check,
            system,
            contract,
            using,
            operands: Operands::new(system, contract),
            rest,
            vocabulary: Vocabulary::of(
                [contract].into_iter().chain(using.iter().map(|(_, it)| it)),
            ),
            context,
            facts: contract.assumption.clone(),
            late: Vec::new(),
            obligations: Vec::new(),
        };
        argument.premises()
    });
    argued.map_or_else(
        |why| Decision::unmet(RULE, why),
        |obligations| Decision::by_rule(RULE, obligations),
    )
}

fn rest(
    system: &Part,
    contract: &Contract,
    using: &[(Part, Contract)],
) -> Result<Option<Part>, Unsupported> {
    let mut left = leaves(system);
    for leaf in using.iter().flat_map(|(part, _)| leaves(part)) {
        let found = left
            .iter()
            .position(|it| it.structure == leaf.structure && it.to_string() == leaf.to_string());
        left.remove(
            found.ok_or_else(|| Unsupported(format!("`{leaf}` falls under two contracts")))?,
        );
    }
    let parts = left.into_iter().chain(&contract.environment).cloned().collect_vec();
    let rest = joined(&parts).map_err(Unsupported)?;
    Ok(rest.map(|rest| system.interface.unknowns.iter().cloned().fold(rest, Part::with_unknown)))
}

impl Argument<'_> {
    fn premises(mut self) -> Result<Vec<Discharged>, Unsupported> {
        let mut premises = Vec::new();
        let parts = self.using.iter().map(|(part, _)| part);
        switches::are_apart(parts.chain(&self.rest)).map_err(Unsupported)?;
        for (part, contract) in self.using {
            let drivers = [self.system].into_iter().chain(&self.contract.environment);
            let given = drivers.flat_map(|it| it.interface.variables.values());
            accepts(contract, given.chain(&self.contract.variables)).map_err(Unsupported)?;
            let stand_in = match &contract.environment {
                Some(driver) => {
                    let around = self.rest.as_ref().map(|rest| self.operands.around(rest));
                    stands_for(self.check, self.rest.as_ref(), driver, &contract.name, around)
                        .map_err(Unsupported)?
                }
                None => None,
            };
            let environment = self.operands.around_under(part, contract, stand_in.is_none())?;
            let claim = format!("{part} satisfies {}", contract.name);
            let group = [part].into_iter().chain(&contract.environment);
            let has_first_step = group.map(starters).sum::<usize>() > 0;
            let outset = self.outset(part, &contract.assumption, has_first_step);
            if has_first_step && matches!(outset, Outset::AsWritten) {
                self.late.extend_from_slice(contract.guarantee.conjuncts());
            }
            premises.push(keeps(claim, self.check, part, contract, outset, Some(environment)));
            premises.extend(stand_in);
        }
        self.obligations = self.context.each(&premises, Premise::discharge);
        if self.meet_assumptions()? {
            let claim = format!("the guarantee of {} follows", self.contract.name);
            let follows = self.follows(claim, &self.contract.guarantee, self.context);
            self.obligations.push(follows);
        }
        Ok(self.obligations)
    }

    fn is_implied(&self, facts: &Formula, conclusion: &Formula) -> bool {
        self.vocabulary.entails(facts, conclusion, self.context).is_proved()
    }

    fn outset(&self, part: &Part, assumption: &Formula, has_first_step: bool) -> Outset {
        let given = self.contract.assumption.conjuncts().iter();
        let given = Formula::all(
            given.filter(|it| !it.mentions_any(|var| self.operands.is_driven(var))).cloned(),
        );
        let needs_others =
            |(_, contract): &(Part, Contract)| !self.is_implied(&given, &contract.assumption);
        let rest = self.rest.iter().filter(|rest| rest.structure != part.structure);
        let mut read =
            rest.flat_map(|rest| rest.interface.variables.values()).filter(|it| !it.is_writable());
        let is_read_by_rest = read
            .any(|it| part.interface.variables.get(&it.name).is_some_and(|own| own.is_writable()));
        let mut others = self.using.iter().filter(|it| it.0.structure != part.structure);
        match part.notation {
            Notation::Component if !self.is_implied(&given, assumption) => {
                Outset::Assuming(Formula::all(
                    assumption.conjuncts().iter().filter(|it| self.is_implied(&given, it)).cloned(),
                ))
            }
            _ if has_first_step && (is_read_by_rest || others.any(needs_others)) => {
                Outset::Guaranteed
            }
            _ => Outset::AsWritten,
        }
    }

    /// From the facts by logic, or else as a guarantee of the rest.
    fn follows(&self, claim: String, conclusion: &Formula, context: &Context) -> Discharged {
        let by_logic = self.vocabulary.entails(&self.facts, conclusion, self.context);
        let Some(rest) = self.rest.as_ref().filter(|_| !by_logic.is_proved()) else {
            return by_logic.of_premise(claim);
        };
        let open = Formula::all(
            conclusion.conjuncts().iter().filter(|it| !self.is_implied(&self.facts, it)).cloned(),
        );
        let is_written = |var: hybrid_logic::Var| {
            rest.interface.variables.get(&var.name).is_some_and(|it| it.is_writable())
        };
        if !(&open & &self.facts).mentions_any(is_written) {
            return by_logic.of_premise(claim);
        }
        // A fact about its outputs alone would stop the rest, where it should be judged.
        let assumed =
            self.facts.conjuncts().iter().filter(|it| it.mentions_any(|var| !is_written(var)));
        let assumed = Formula::all(assumed.filter(|it| !self.late.contains(it)).cloned());
        let outset = self.outset(rest, &assumed, starters(rest) > 0);
        let contract = self.vocabulary.contract(self.contract, assumed, open);
        match self.operands.around_under(rest, &contract, true) {
            Ok(environment) => keeps(
                format!("{claim}, with {rest}"),
                self.check,
                rest,
                &contract,
                outset,
                Some(environment),
            )
            .discharge(context),
            Err(Unsupported(why)) => Decision::unknown(why).of_premise(claim),
        }
    }

    /// Tells whether the guarantees of all the parts are then facts.
    fn meet_assumptions(&mut self) -> Result<bool, Unsupported> {
        let mut waiting = self.using.iter().map(|(_, contract)| contract).collect_vec();
        let claim = |contract: &Contract| format!("the assumption of {} is met", contract.name);
        while !waiting.is_empty() {
            let plain = waiting.iter().position(|it| self.is_implied(&self.facts, &it.assumption));
            let mut order = plain.into_iter().chain(0..waiting.len());
            let met = order.find_map(|index| {
                let obligation = self.context.rationed(|it| {
                    self.follows(claim(waiting[index]), &waiting[index].assumption, it)
                });
                (obligation.decision.is_proved()).then_some((index, obligation))
            });
            let Some((index, obligation)) = met else { break };
            let contract = waiting.remove(index);
            self.obligations.extend((!contract.assumption.is_true()).then_some(obligation));
            self.facts = &self.facts & &contract.assumption & &contract.guarantee;
        }
        if waiting.is_empty() {
            return Ok(true);
        }
        let guarantees = Formula::all(waiting.iter().map(|it| it.guarantee.clone()));
        let mut circular = Vec::new();
        for contract in &waiting {
            for conjunct in contract.assumption.conjuncts() {
                let alone = self.context.rationed(|it| self.follows(claim(contract), conjunct, it));
                if alone.decision.is_proved() {
                    self.obligations
                        .extend((!self.is_implied(&self.facts, conjunct)).then_some(alone));
                    self.facts = &self.facts & conjunct;
                } else if self.is_implied(&(&self.facts & &guarantees), conjunct) {
                    circular.push(conjunct.clone());
                } else {
                    let by_all = self.vocabulary.entails(
                        &(&self.facts & &guarantees),
                        conjunct,
                        self.context,
                    );
                    self.obligations.push(if alone.decision.trace.is_empty() {
                        by_all.of_premise(claim(contract))
                    } else {
                        alone
                    });
                    return Ok(false);
                }
            }
        }
        let Self { system, contract, operands, vocabulary, .. } = &*self;
        let (facts, assumptions) = (self.facts.clone(), Formula::all(circular));
        let circle =
            Circle { system, contract, operands, vocabulary, facts, assumptions, guarantees };
        let (premises, shown) =
            (circle.induction(self.context)?, circle.assumptions & circle.guarantees);
        let names = waiting.iter().map(|it| &it.name).join(" and ");
        self.obligations.push(
            Decision::by_rule("induction over time", premises)
                .of_premise(format!("the assumptions of {names} are met")),
        );
        self.facts = &self.facts & shown;
        Ok(true)
    }
}
