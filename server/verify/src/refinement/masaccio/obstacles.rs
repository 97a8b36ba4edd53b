//! Words what the moves of a specification lack to follow one of the design.

use hybrid_core::{Origin, Type, Variable, print};
use hybrid_logic::{
    Budget, Expr, Formula, FormulaKind, Name, Relation, Valuation, Value, Var, Version,
    is_satisfiable,
};
use hybrid_model::component::{Move, Position};
use hybrid_relations::lockstep::{Explanation, Stuck};
use hybrid_witness::run::show_estimate;
use itertools::Itertools;

/// How many of the specification's transitions are named.
const MOST_OBSTACLES: usize = 3;

/// `answers` are the moves of the same kind from the `places` that the specification may be in.
pub(super) fn explain(
    step: &Move,
    answers: &[(&Stuck, Move)],
    places: &[Name],
    variables: &[Variable],
) -> Explanation {
    let all = answers.iter().map(|(run, answer)| obstacles(step, run, answer, variables));
    let nearest = all.min_set_by_key(Vec::len).into_iter().flatten();
    let nearest = nearest.unique_by(|it| it.1.clone()).take(MOST_OBSTACLES).collect_vec();
    let origins = match step.clauses.as_slice() {
        [sole] => vec![sole.origin.clone()],
        _ => step.origins(),
    };
    let is_named = step.clauses.len() == 1 || step.clauses.iter().any(|clause| !clause.is_idle);
    let (kind, names) = (step.kind, origins.iter().map(|origin| &origin.text).join("; "));
    Explanation {
        step: if is_named { format!("the {kind} `{names}`") } else { format!("the {kind}") },
        step_spans: origins.iter().map(|origin| origin.span).collect(),
        obstacles: match nearest.as_slice() {
            [] => format!("it has no {kind} from `{}`", places.iter().unique().join("`, `")),
            _ => nearest.iter().map(|it| &it.1).join("; "),
        },
        obstacle_spans: nearest.iter().map(|it| it.0.span).collect(),
    }
}

/// For each part of the specification's move that fails, the first thing that it lacks.
fn obstacles(
    step: &Move,
    run: &Stuck,
    answer: &Move,
    variables: &[Variable],
) -> Vec<(Origin, String)> {
    let (mut given, mut found) = (run.given.clone(), Vec::new());
    for clause in &answer.clauses {
        for part in clause.predicate.conjuncts() {
            let more = &given & part.substitute(&run.values);
            if is_satisfiable(&more, &Budget::default()) == Some(false) {
                let lack = describe(part, run, variables);
                found.push((clause.origin.clone(), format!("`{}` {lack}", clause.origin.text)));
                break;
            }
            given = more;
        }
    }
    let Some(clause) = answer.clauses.first().filter(|_| found.is_empty()) else { return found };
    let text = answer.clauses.iter().map(|clause| &clause.origin.text).join("; ");
    let text = match (&step.target, &answer.target) {
        (Position::Exit(ours), Position::Exit(theirs)) if ours != theirs => {
            format!("`{text}` leaves at `{theirs}`, and the design at `{ours}`")
        }
        (Position::Exit(ours), Position::Inside(_)) => {
            format!("`{text}` goes on, and the design leaves at `{ours}`")
        }
        (Position::Inside(_), Position::Exit(theirs)) => {
            format!(
                "`{text}` leaves at `{theirs}`, which is hidden further out, and the design goes on"
            )
        }
        _ => format!("no values of the hidden variables fit `{text}`"),
    };
    vec![(clause.origin.clone(), text)]
}

fn describe(part: &Formula, run: &Stuck, variables: &[Variable]) -> String {
    let is_event = |var: &Var| variables.iter().any(|it| it.var == *var && it.ty == Type::Event);
    let flipped = part.variables().into_iter().filter(is_event).find(|event| {
        let (before, after) = (Formula::from(*event), Formula::from(event.next()));
        [!Formula::iff(after.clone(), before.clone()), Formula::iff(after, !before)].contains(part)
    });
    let needs = match (flipped, kept_by(part)) {
        (Some(event), _) => return format!("needs the event `{event}`, which does not occur"),
        (_, Some(var)) if is_event(&var) => {
            return format!("needs a step without the event `{var}`");
        }
        (_, Some(var)) => format!("leaves `{var}` as it is"),
        _ => format!("needs `{}`", print::formula(part, variables)),
    };
    let shown = |var: Var| {
        let declared = variables.iter().find(|known| known.var == var.now())?;
        Some(match run.values.get(&var)?.evaluate(&Valuation::new()).ok()? {
            Value::Number(it) if it.to_string().len() > 12 => {
                format!("{var} = {}", show_estimate(it.to_f64()))
            }
            value => format!("{var} = {}", declared.ty.show(&value)),
        })
    };
    let values = part.variables().into_iter().filter_map(shown).join(", ");
    if values.is_empty() { needs } else { format!("{needs}, but {values}") }
}

/// The variable of which a conjunct says that it keeps its value.
fn kept_by(part: &Formula) -> Option<Var> {
    let is_equation =
        matches!(part.kind(), FormulaKind::Iff(..) | FormulaKind::Compare(_, Relation::Eq, _));
    let var = part.variables().into_iter().find(|var| var.version == Version::Next)?;
    (is_equation && *part == Expr::from(var).equals(&var.now().into())).then_some(var.now())
}
