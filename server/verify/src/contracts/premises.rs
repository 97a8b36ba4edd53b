//! The kinds of premises that arguments about contracts rest on.

use std::sync::Arc;

use hybrid_core::{
    Context, Control, Fingerprint, Start, Stay, System, Transform, Transformed, Type, Unsupported,
    Variable,
};
use hybrid_logic::{Formula, Rational, Valuation};
use hybrid_model::design::{Check, Claim, Contract, Notation, Part, Unknowns};
use hybrid_model::lower::{self, Environment};
use itertools::Itertools;

use crate::premises::parts::{leaves, starters};
use crate::premises::{Premise, neighbours};
use crate::property;
use crate::refinement;
use crate::refinement::charon::{self, Question};
use crate::refinement::masaccio::has_exits;
use crate::verdict::Decision;

/// The variables and unknowns that some contracts speak of.
#[derive(Default)]
pub(super) struct Vocabulary {
    pub variables: Vec<Variable>,
    unknowns: Unknowns,
}

impl Vocabulary {
    pub fn of<'a>(contracts: impl IntoIterator<Item = &'a Contract>) -> Self {
        let mut all = Self::default();
        for contract in contracts {
            all.variables.extend(contract.variables.iter().cloned());
            all.unknowns.include(&contract.unknowns);
        }
        // The writer's type may be the narrower one.
        all.variables.sort_by_key(|variable| !variable.is_writable());
        all.variables = all.variables.into_iter().unique_by(|variable| variable.name).collect();
        all
    }

    pub fn show(&self, formula: &Formula) -> String {
        hybrid_core::print::formula(formula, &self.variables)
    }

    /// If it is refuted, the reason gives values.
    pub fn entails(&self, facts: &Formula, conclusion: &Formula, context: &Context) -> Decision {
        let undefined = conclusion.hazards().into_iter().map(|hazard| hazard.undefined_when);
        let question = facts & Formula::any(undefined.chain([!conclusion]));
        let mentioned = self.variables.iter().filter(|it| question.mentions(it.var)).collect_vec();
        let domains = Formula::all(mentioned.iter().map(|it| it.ty.domain(it.var)));
        let posed = self.unknowns.ranges_for(&question) & domains & &question;
        let explain = |example: &Valuation| {
            let shown = example.iter().filter(|(var, _)| question.mentions(**var));
            let values =
                shown.map(|(var, value)| match mentioned.iter().find(|it| it.var == *var) {
                    Some(variable) => format!("{var} = {}", variable.ty.show(value)),
                    None => format!("{var} = {value}"),
                });
            let values = values.collect_vec().join(", ");
            let when = if values.is_empty() { "" } else { " when " };
            let failing = conclusion.conjuncts().iter().find(|it| it.evaluate(example) != Ok(true));
            format!("`{}` is false{when}{values}", self.show(failing.unwrap_or(conclusion)))
        };
        context.rationed(|context| Decision::by_logic(&posed, &context.budget(), explain))
    }

    /// A contract over these variables, with no environment.
    pub fn contract(&self, like: &Contract, assumption: Formula, guarantee: Formula) -> Contract {
        let mentions = |it: &&Variable| assumption.mentions(it.var) || guarantee.mentions(it.var);
        let variables = self.variables.iter().filter(mentions).cloned().collect_vec();
        let types = variables.iter().map(|it| format!("{}: {:?}", it.name, it.ty)).join(", ");
        let structure =
            Fingerprint::of(&format!("{types}; assume {assumption}; guarantee {guarantee}"), []);
        let (name, unknowns) = (like.name.clone(), self.unknowns.clone());
        Contract {
            name,
            span: like.span,
            variables,
            environment: None,
            assumption,
            guarantee,
            unknowns,
            structure,
        }
    }
}

/// The type of an input is an assumption too, so it has to allow all values that the input is `given`.
pub(super) fn accepts<'a>(
    contract: &Contract,
    given: impl Iterator<Item = &'a Variable> + Clone,
) -> Result<(), String> {
    for input in contract.variables.iter().filter(|it| !it.is_writable()) {
        // The writer gives the type, and among readers the most demanding one does.
        let declared = given.clone().filter(|it| it.name == input.name);
        let source = declared.min_by_key(|it| (!it.is_writable(), it.ty == Type::Real));
        let fits = |it: &&Variable| {
            input.ty.accepts(&it.ty) || (&input.ty, &it.ty) == (&Type::Int, &Type::Nat)
        };
        if let Some(Variable { name, ty, .. }) = source.filter(|it| !fits(it)) {
            return Err(format!(
                "`{}` takes `{name}` to be `{}`, but it is `{ty}` here",
                contract.name, input.ty
            ));
        }
    }
    Ok(())
}

/// What a contract says of the states before the first step of a component or an agent.
#[derive(Clone, Debug)]
pub(super) enum Outset {
    /// Its assumption holds there, and nothing is guaranteed.
    AsWritten,
    /// Only this much of its assumption holds there, as other parts have not set their outputs yet.
    Assuming(Formula),
    /// Its guarantee holds there too, as other parts rely on it.
    Guaranteed,
}

/// That `part` satisfies `contract`, in an environment if it is a premise about one part of several.
pub(super) fn keeps<'a>(
    claim: String,
    check: &Check,
    part: &Part,
    contract: &Contract,
    outset: Outset,
    environment: Option<Environment>,
) -> Premise<'a> {
    let environment = environment.filter(|_| part.notation != Notation::Component);
    let ranges = contract.unknowns.iter().map(|it| format!("{}: {}", it.var, it.range)).join(", ");
    let horizon = check.horizon.as_ref().map(Rational::to_string);
    let setting = format!("{ranges} {horizon:?} {outset:?} {environment:?}");
    let keys = [
        part.fingerprint(),
        contract.structure,
        Fingerprint::of(&setting, contract.environment.iter().map(Part::fingerprint)),
    ];
    let (check, part, contract) = (check.clone(), part.clone(), contract.clone());
    Premise::new(claim, keys, move |context| {
        let decide = || {
            let assumption = match &outset {
                Outset::Assuming(early) => early.clone(),
                _ => contract.assumption.clone(),
            };
            let early = Contract { assumption, ..contract.clone() };
            let (mut system, guarantee) = match &environment {
                Some(environment) => lower::lower_under_within(&part, &early, environment)?,
                None => lower::lower_under(&part, &early)?,
            };
            let adjusted = |inner, later, is_judged_early| {
                Transformed::new(inner, Adjusted { later, is_judged_early })
            };
            match &outset {
                Outset::AsWritten => {}
                Outset::Assuming(_) => {
                    let guarantee = contract.assumption.clone();
                    let assumed =
                        Contract { assumption: true.into(), guarantee, ..contract.clone() };
                    system = adjusted(system, lower::lower_under(&part, &assumed)?.1, false);
                }
                Outset::Guaranteed => system = adjusted(system, true.into(), true),
            }
            property::always(&property::posed(system, !guarantee, &check), None, context)
        };
        let decision = decide().unwrap_or_else(|unsupported: Unsupported| unsupported.into());
        let decision =
            decision.annotated(|it| it.horizon = check.horizon.as_ref().map(Rational::to_f64));
        neighbours::explained(decision, &part, environment.as_ref())
    })
}

/// That `driver` does nothing that the environment of a contract does not. `None` if it is plain.
pub(super) fn stands_for<'a>(
    check: &Check,
    driver: Option<&Part>,
    environment: &Part,
    owner: &str,
    around: Option<Environment>,
) -> Result<Option<Premise<'a>>, String> {
    let known = driver.into_iter().flat_map(leaves).map(|part| part.structure).collect_vec();
    if leaves(environment).iter().all(|part| known.contains(&part.structure)) {
        return Ok(None);
    }
    let is_component = |part: &Part| part.notation == Notation::Component;
    let fits = |driver: &&Part| {
        let drives = |wanted: &Variable| {
            driver.interface.variables.get(&wanted.name).is_some_and(|own| {
                own.is_writable() == wanted.is_writable() && own.var == wanted.var
            })
        };
        environment.interface.variables.values().all(drives)
            && environment.interface.actions.is_empty()
            && is_component(driver) == is_component(environment)
    };
    let driver = driver.filter(fits).ok_or_else(|| {
        format!("`{owner}` expects the environment `{environment}`, and nothing here is that environment or has its interface")
    })?;
    if has_exits(environment) {
        return Err(format!(
            "`{environment}` may exit, and says nothing of what `{driver}` does after that"
        ));
    }
    if let Some(around) = around.filter(|_| !is_component(driver)) {
        if let Some(group) = [driver, environment].into_iter().find(|it| starters(it) > 1) {
            return Err(format!("another agent may start between those of `{group}`"));
        }
        let whole = Question::new(driver, environment, None);
        return Ok(Some(charon::premise(whole.about(driver, environment, around))));
    }
    let claim =
        Claim::Refines { design: driver.clone(), specification: environment.clone(), rule: None };
    let refines = Check { claim, horizon: None, ..check.clone() };
    let keys = [driver.fingerprint(), environment.fingerprint()];
    Ok(Some(Premise::new(format!("{driver} refines {environment}"), keys, move |context| {
        refinement::argue(&refines, context)
    })))
}

struct Adjusted {
    /// Is assumed in the judged states.
    later: Formula,
    is_judged_early: bool,
}

impl Transform for Adjusted {
    fn starts(&self, original: &dyn System) -> Result<Vec<Start>, Unsupported> {
        let mut starts = original.starts()?;
        for start in &mut starts {
            start.condition = &start.condition & &self.stay(original, &start.control)?.invariant;
        }
        Ok(starts)
    }

    fn stay(&self, original: &dyn System, control: &Control) -> Result<Arc<Stay>, Unsupported> {
        let mut stay = Stay::clone(&*original.stay(control)?);
        if stay.judged {
            stay.invariant = &stay.invariant & stay.meaning(&self.later);
        }
        stay.judged |= self.is_judged_early;
        Ok(Arc::new(stay))
    }
}
