//! What holds while control rests in one place.

use hybrid_logic::{Expr, Formula, Hazard, Name, Substitution, Term, Var};

use crate::place_of;

#[derive(Clone, Debug)]
pub struct Stay {
    /// The active places, such as `Tank.Normal`, outermost first.
    pub places: Vec<Name>,
    /// Whether properties are judged here. They are not before the first step of a component or an agent.
    pub judged: bool,
    /// Holds in every state: at the start, after each step and throughout each flow.
    pub invariant: Formula,
    /// The defined variables. No value mentions one of them.
    pub definitions: Substitution,
    /// `None` where time cannot pass.
    pub flow: Option<Flow>,
}

/// How time passes. A delay of 0 changes nothing and is always possible.
///
/// The rates of a run that slides along a switch are among the branches. At an instant at which a
/// run crosses a switch, its rate may be that of either side.
#[derive(Clone, Debug)]
pub struct Flow {
    /// The variables whose rate is a term in the present values, unless that term is 0.
    pub rates: Vec<(Var, Term)>,
    /// The variables whose rate is anything that `constraint` allows, and may vary.
    /// A variable that is neither here, nor in `rates`, nor defined, stands still.
    pub loose: Vec<Var>,
    /// Over the rates of `loose` and present values; each conjunct mentions a rate.
    pub constraint: Formula,
    /// Besides the invariant, holds on `[0, t]` of a delay `t > 0`.
    pub throughout: Formula,
    /// Holds on `[0, t)`. It includes that no urgent step is enabled.
    pub before_end: Formula,
}

impl Stay {
    /// What a property says here, with its places decided and its defined variables replaced.
    pub fn meaning(&self, property: &Formula) -> Formula {
        property.replace_vars(|var| match place_of(var) {
            Some(place) => Some(Formula::from(self.places.iter().any(|at| *at == place)).into()),
            None => self.definitions.get(&var).cloned(),
        })
    }

    /// The value of a variable here: its definition, or itself.
    pub fn value_of(&self, var: Var) -> Expr {
        self.definitions.get(&var).cloned().unwrap_or_else(|| var.into())
    }

    /// The states here in which something is undefined. Reaching one blocks `proved`.
    pub fn hazards(&self) -> Vec<Hazard> {
        let mut hazards = self.invariant.hazards();
        hazards.extend(self.definitions.values().flat_map(Expr::hazards));
        if let Some(flow) = &self.flow {
            hazards.extend(flow.throughout.hazards());
            hazards.extend(flow.before_end.hazards());
            let rates = flow.rates.iter().flat_map(|(_, rate)| rate.hazards());
            hazards.extend(rates.chain(flow.constraint.hazards()).map(|hazard| Hazard {
                undefined_when: &flow.throughout & hazard.undefined_when,
                ..hazard
            }));
        }
        hazards
    }
}

impl Flow {
    /// The rate of a variable that is not defined: a term, or `der(x)` if it is loose.
    pub fn rate_of(&self, var: Var) -> Term {
        match self.rates.iter().find(|(moving, _)| *moving == var) {
            Some((_, rate)) => rate.clone(),
            None if self.loose.contains(&var) => var.rate().into(),
            None => Term::zero(),
        }
    }
}
