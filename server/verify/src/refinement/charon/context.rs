//! A mode as a context with holes for its submodes (Theorems 2 and 3).
//!
//! One context refines another if it does so whatever fills the holes. That is shown in the same
//! state of both: each edge has a match, and the flow and the invariant are no weaker.

use hybrid_core::{Context, Role};
use hybrid_logic::{Formula, Var};
use hybrid_model::design::{Block, Guard, Mode, ModeEdge, Part};
use hybrid_reach::Proof;
use itertools::Itertools;

use super::{Question, Unmet, crossings};
use crate::premises::Premise;
use crate::verdict::Decision;

/// The rule's name, the submodes in pairs, and the premise about the contexts if they differ.
type Decomposition = (&'static str, Vec<(Part, Part)>, Option<Premise<'static>>);

pub(super) fn submodes(question: &Question) -> Result<Decomposition, Unmet> {
    let (design, specification) = (&question.design, &question.specification);
    let modes = design.sole_mode().zip(specification.sole_mode());
    let Some(((own_block, own), (other_block, other))) =
        modes.filter(|((_, own), _)| !own.submodes.is_empty())
    else {
        return Err(format!("`{design}` has no parts or submodes to compare one by one"));
    };
    let namesake = |name| other.submodes.iter().find(|submode| submode.name == name);
    let pairs = own
        .submodes
        .iter()
        .map(|submode| Some((submode.part.clone(), namesake(submode.name)?.part.clone())));
    let pairs =
        pairs.collect::<Option<Vec<_>>>().filter(|pairs| pairs.len() == other.submodes.len());
    let pairs = pairs
        .ok_or_else(|| format!("`{design}` and `{specification}` do not have the same submodes"))?;
    for (index, (submode, replacement)) in pairs.iter().enumerate() {
        if submode.structure != replacement.structure {
            crossings::are_plain([own, other], own.submodes[index].name, [submode, replacement])?;
        }
    }
    let demands = demands((own_block, own), (other_block, other))?;
    if demands.iter().all(|demand| {
        demand.conclusion.conjuncts().iter().all(|it| demand.premise.conjuncts().contains(it))
    }) {
        return Ok(("submode compositionality", pairs, None));
    }
    let ranges = design.interface.unknowns.iter().chain(specification.interface.unknowns.iter());
    let known = own_block
        .variables
        .iter()
        .map(|it| if it.role == Role::Constant { it.start() } else { it.domain_of(it.var) });
    let given = Formula::all(ranges.map(|unknown| unknown.range.clone()).chain(known));
    let claim = format!("the context of {design} refines that of {specification}");
    let premise = Premise::new(claim, question.fingerprints(), move |context| {
        decide(&demands, &given, context)
    });
    Ok(("context compositionality", pairs, Some(premise)))
}

struct Demand {
    what: String,
    premise: Formula,
    conclusion: Formula,
}

fn decide(demands: &[Demand], given: &Formula, context: &Context) -> Decision {
    let shown = |Demand { what, premise, conclusion }: &Demand| {
        let own = conclusion.conjuncts().iter().filter(|it| !premise.conjuncts().contains(it));
        let own = Formula::all(own.cloned());
        let is_total = own.is_true() || !(own.is_partial() || premise.is_partial());
        let proof =
            is_total.then(|| Proof::by_logic(&(given & premise & !own), &context.budget()).ok());
        proof.flatten().ok_or_else(|| format!("{what} is not shown to have a match in every state"))
    };
    match demands.iter().map(shown).try_collect() {
        Ok(proofs) => Decision::proved(&Proof::of_cases("implication, edge by edge", proofs)),
        Err(reason) => Decision::unknown(reason),
    }
}

fn demands(
    (own_block, own): (&Block, &Mode),
    (other_block, other): (&Block, &Mode),
) -> Result<Vec<Demand>, Unmet> {
    let declared = |block: &Block| {
        let mut all = Vec::from_iter(
            block.variables.iter().map(|it| (it.var, it.role, it.ty.clone(), it.start())),
        );
        all.sort_by_key(|it| it.0);
        all
    };
    let defined = |mode: &Mode| {
        Vec::from_iter(mode.behaviour.definitions.iter().map(|it| (it.var, it.value.clone())))
    };
    if declared(own_block) != declared(other_block) || defined(own) != defined(other) {
        return Err(format!(
            "`{}` and `{}` do not declare and define the same variables",
            own_block.name, other_block.name
        ));
    }
    let demand = |what: &str, premise: &Formula, conclusion: &Formula| Demand {
        what: what.into(),
        premise: premise.clone(),
        conclusion: conclusion.clone(),
    };
    let flowing = |mode: &Mode| &mode.behaviour.invariant & &mode.behaviour.flow;
    let mut demands = vec![
        demand("the start", &own.initial, &other.initial),
        demand("the flow", &flowing(own), &flowing(other)),
    ];
    let ends =
        |mode: &Mode, edge: &ModeEdge| (mode.port_name(edge.source), mode.port_name(edge.target));
    for edge in &own.edges {
        let matches =
            Vec::from_iter(other.edges.iter().filter(|it| ends(other, it) == ends(own, edge)));
        let is_plain = |it: &&ModeEdge| {
            it.update == edge.update && guard(other, it, true) == guard(own, edge, false)
        };
        if matches.iter().any(is_plain) {
            continue;
        }
        let written =
            |edge: &ModeEdge| edge.update.written().collect::<std::collections::BTreeSet<Var>>();
        let relation =
            |mode, edge: &ModeEdge, at_most| guard(mode, edge, at_most) & edge.update.relation();
        let (source, target) = ends(own, edge);
        // A submode may define what an edge writes, and then writing it is not the same as keeping it.
        let answers = matches.iter().filter(|it| written(it) == written(edge));
        let conclusion = Formula::any(answers.map(|it| relation(other, it, true)));
        demands.push(demand(
            &format!("the edge `{source} -> {target}`"),
            &relation(own, edge, false),
            &conclusion,
        ));
    }
    Ok(demands)
}

/// The guard of an edge. For `otherwise`, it holds at most, or at least, where that does.
fn guard(mode: &Mode, edge: &ModeEdge, at_most: bool) -> Formula {
    let rivals = mode.edges_from(edge.source).filter(|rival| rival.guard != Guard::Otherwise);
    let rivals = rivals.filter(|rival| at_most || rival.update.constraint.is_true());
    match &edge.guard {
        Guard::When(condition) => condition.clone(),
        Guard::Otherwise => !Formula::any(rivals.map(|rival| rival.guard.condition())),
    }
}
