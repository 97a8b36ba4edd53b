//! The enums, constants, variables and actions of a flat automaton.

use hybrid_core::{Role, System, Type, Variable};
use hybrid_logic::{Formula, FormulaKind, Relation, Term, Var};
use itertools::Itertools;

use super::names::Names;
use crate::design::Direction;
use crate::network::Network;
use crate::network::effect::stated_value;

pub(super) fn file_level(network: &Network, names: &Names) -> String {
    let enums = names.variables.iter().filter_map(|known| known.ty.enumeration()).unique();
    let enums = enums
        .map(|known| format!("enum {} {{ {} }}\n", known.name, known.variants.iter().format(", ")));
    let unknowns = network.variables().iter().filter(|known| network.wiring.is_unknown(known));
    let text = enums.chain(unknowns.map(|known| constant(known, names))).join("");
    if text.is_empty() { text } else { text + "\n" }
}

pub(super) fn of_block(network: &Network, names: &Names) -> String {
    let (mut lines, mut conditions) = (Vec::new(), Vec::new());
    for (whole, flat) in network
        .variables()
        .iter()
        .zip(&names.variables)
        .filter(|(whole, _)| !network.wiring.is_unknown(whole))
    {
        if whole.role == Role::Constant {
            lines.push(constant(whole, names));
            continue;
        }
        let start = names.beyond_types(&whole.start());
        let initial = match (stated_value(&start, whole.var), bounds(&start, whole.var)) {
            _ if whole.initial.is_none() && whole.ty == flat.ty => String::new(),
            (Some(value), _) if start.conjuncts().len() == 1 => {
                format!(" = {}", names.value(whole.var, &value))
            }
            (_, Some([low, high])) => format!(" in [{}, {}]", names.term(&low), names.term(&high)),
            _ => {
                conditions.extend(
                    (!start.is_true()).then(|| format!("init {};\n", names.formula(&start))),
                );
                if flat.ty == Type::Clock { " = any".into() } else { String::new() }
            }
        };
        lines.push(format!("{} {}: {}{initial};\n", flat.role, flat.name, flat.ty));
    }
    for action in network.wiring.root.part.interface.actions.values() {
        let direction = match action.direction {
            Some(Direction::Input) => "input ",
            Some(Direction::Output) => "output ",
            None => "",
        };
        lines.push(format!("{direction}action {};\n", action.name));
    }
    lines.iter().chain(&conditions).map(|line| format!("  {line}")).collect()
}

fn constant(variable: &Variable, names: &Names) -> String {
    let ends =
        bounds(&variable.start(), variable.var).into_iter().flatten().map(|end| names.term(&end));
    format!("const {} in [{}];\n", names.var(variable.var), ends.format(", "))
}

/// The ends of `var in [low, high]`.
fn bounds(condition: &Formula, var: Var) -> Option<[Term; 2]> {
    let end = |part: &Formula, wanted: Relation| match part.kind() {
        FormulaKind::Compare(left, relation, right)
            if left.as_variable() == Some(var) && *relation == wanted =>
        {
            Some(right.clone())
        }
        FormulaKind::Compare(left, relation, right)
            if right.as_variable() == Some(var) && relation.flipped() == wanted =>
        {
            Some(left.clone())
        }
        _ => None,
    };
    let [low, high] = condition.conjuncts() else { return None };
    Some([end(low, Relation::Ge)?, end(high, Relation::Le)?])
}
